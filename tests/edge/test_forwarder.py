"""The forwarder against a peer that speaks the protocol over a real broker, and answers as it pleases."""

import asyncio
import contextlib
import json
import math
import re
from pathlib import Path

import pytest

from berthwatch.ingest import forwarder as forwarder_module
from berthwatch.ingest import protocol
from berthwatch.ingest.forwarder import Forwarder
from berthwatch.ingest.mqtt import Broker, Connection, stay_connected
from berthwatch.ingest.protocol import Ack, Batch, CallReport, Health, decode
from berthwatch.ingest.spool import Spool
from berthwatch.model.errors import InputError


@pytest.fixture
def deliver(tmp_path, broker, monkeypatch):
    """Runs a forwarder until its backlog is gone. `answer(forwarder, berth, kind, batch)` gives the ack."""
    monkeypatch.setattr(forwarder_module, "ACK_WAIT_S", 0.6)

    async def run(backlog, answer, until=None):
        with contextlib.closing(Forwarder(Spool(tmp_path), ())) as forwarder:
            for berth, readings in backlog:
                forwarder.send_readings(berth, readings)
            async with Connection(Broker.parse(broker), "peer") as peer, asyncio.TaskGroup() as tasks:
                await peer.listen(protocol.topic("+", "readings"), protocol.topic("+", "backlog"))
                running = [
                    tasks.create_task(stay_connected(Broker.parse(broker), "test", forwarder.deliver)),
                    tasks.create_task(serve(peer, forwarder, answer)),
                ]
                async with asyncio.timeout(120):
                    while not (until() if until else await forwarder.is_done()):
                        await asyncio.sleep(0.05)
                for task in running:
                    task.cancel()
            return forwarder

    async def serve(peer, forwarder, answer):
        while True:
            for topic, payload in await peer.receive():
                (berth, kind), batch = protocol.split_topic(topic), decode(Batch, payload)
                if ack := answer(forwarder, berth, kind, batch):
                    peer.post(protocol.ack_topic(berth, batch.sender), b"not an acknowledgement")
                    peer.post(protocol.ack_topic(berth, batch.sender), ack.encode())

    return lambda *arguments: asyncio.run(run(*arguments))


def trickle(berth, count):
    return [(berth, [("s", time_us, 1.5)]) for time_us in range(count)]


def test_a_backlog_is_merged_and_what_is_lost_is_sent_again(deliver):
    stored, messages = set(), []

    def answer(forwarder, berth, kind, batch):
        messages.append(batch.id)
        if len(messages) not in (1, 3):
            stored.update(batch.readings["s"]["time_us"])
            return Ack(stored=[batch.id, batch.id])
        return None

    deliver(trickle("a", 20_000), answer)
    assert stored == set(range(20_000))
    assert len(messages) < 200


def test_fresh_readings_go_ahead_of_the_backlog(deliver):
    kinds = []

    def answer(forwarder, berth, kind, batch):
        if not kinds:
            forwarder.send_readings("a", [("fresh", 10**9, math.nan)])
        kinds.append(kind)
        assert kind == "backlog" or batch.readings["fresh"]["value"] == [None]
        return Ack(stored=[batch.id])

    deliver(trickle("a", 5000), answer)
    assert kinds[: kinds.index("readings")] in (["backlog"], ["backlog"] * 2)
    assert kinds[-1] == "backlog"


def test_berths_that_get_no_answer_hold_up_no_other(deliver):
    stored, unanswered = set(), set()

    def answer(forwarder, berth, kind, batch):
        (stored if berth == "z" else unanswered).update(batch.readings["s"]["time_us"])
        return Ack(stored=[batch.id]) if berth == "z" else None

    backlog = [each for berth in "abcdefghijz" for each in trickle(berth, 2000)]
    deliver(backlog, answer, lambda: len(stored) == 2000)
    assert 0 < len(unanswered) < 300  # one small message each, over and over


def test_it_warns_when_no_acknowledgement_ever_comes(deliver, monkeypatch, caplog):
    monkeypatch.setattr(forwarder_module, "UNANSWERED_WARNING_S", 0)
    deliver(trickle("a", 1), lambda *_: None, lambda: caplog.text.count("is acknowledged"))
    assert "may this login publish" in caplog.text


def test_a_late_answer_counts(deliver):
    seen = []

    def answer(forwarder, berth, kind, batch):
        seen.append(batch.id)
        return Ack(stored=seen[:1]) if len(seen) > 1 else None

    deliver(trickle("a", 1), answer)
    assert len(set(seen)) > 1


def test_a_message_set_aside_blocks_nothing_and_the_largest_fits(deliver):
    readings = [(f"{number:x>64}", 7 * 10**15, -1.2345678901234567e-100) for number in range(4000)]
    forwarder = deliver(
        [("a", readings)], lambda forwarder, berth, kind, batch: Ack(set_aside={batch.id: "why"})
    )
    assert list(forwarder.set_aside) == ["why"]


@pytest.mark.parametrize(
    ("readings", "cause"),
    [
        ('{"s": {"time_us": [1, 2], "value": [1]}}', "readings.s: has 2 times but 1 values"),
        ('{"s": {"time_us": [1.5], "value": [1]}}', "time_us[0]: should be a valid integer"),
        ('{"s": {"time_us": [1790000000000000000], "value": [1]}}', "time_us[0]: should be less than"),
        ('{"s": {"time_us": [1], "value": ["1"]}}', "value[0]: should be a valid number"),
        ('{"s": {"time_us": [1], "value": [true]}}', "value[0]: should be a valid number"),
        ('{"s": {"time_us": [1], "value": [NaN]}}', "value[0]"),
        ('{"s/#": {"time_us": [], "value": []}}', "is not an id"),
        ("{}" + " " * protocol.MAX_MESSAGE_BYTES, "the limit is 262144"),
    ],
    ids=range(8),
)
def test_a_malformed_message_has_a_cause_and_can_be_answered(readings, cause):
    payload = f'{{"sender": "gateway", "id": 4, "readings": {readings}}}'.encode()
    with pytest.raises(InputError, match=re.escape(cause)):
        decode(Batch, payload)
    assert protocol.envelope_of(payload).id == 4


def test_the_documented_payloads_are_valid():
    page = (Path(__file__).parents[2] / "docs/mqtt.md").read_text()
    examples = re.findall(r"```json\n(.*?)```", page, re.DOTALL)
    for kind, example in zip((Batch, Ack, CallReport, Health), examples, strict=True):
        assert json.loads(decode(kind, example.encode()).model_dump_json(exclude_unset=True)) == json.loads(
            example
        )


@pytest.mark.parametrize(
    "url",
    [
        "localhost",
        "http://u:secret@a",
        "mqtt://u:secret@a:x",
        "mqtt://u:secret@a?ca=f",
        "mqtts://u:secret@a?ca=f",
    ],
)
def test_a_bad_broker_url_never_shows_the_password(url):
    with pytest.raises(InputError) as error:
        Broker.parse(url)
    assert "secret" not in str(error.value)


def test_the_password_may_come_from_the_environment(monkeypatch):
    monkeypatch.setenv("BERTHWATCH_BROKER_PASSWORD", "secret")
    broker = Broker.parse("mqtts://quay%201@localhost")
    assert (broker.username, broker.password, str(broker)) == ("quay 1", "secret", "mqtts://localhost:8883")
    assert "secret" not in repr(broker)
