"""Silence is an alarm: notices and heartbeats about the service itself."""

import logging
from contextlib import ExitStack, suppress
from dataclasses import replace

import httpx
import pytest

from berthwatch.api.readiness import ServiceFault
from berthwatch.model.errors import InputError
from berthwatch.model.settings import External
from berthwatch.model.watch import Receiver
from berthwatch.service import heartbeat, tracker, watchdog
from berthwatch.service.network import listening
from berthwatch.service.watchdog import FaultDebouncer
from berthwatch.store.claims import Claims
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running
from tests.live.receivers import SECRET, webhook


def told(*spans, until_s=200):
    """Each span is a cause, its berths, and the seconds at which it begins and ends."""
    debouncer, changes = FaultDebouncer(0, "abc"), []
    for now_s in range(until_s):
        faults = [ServiceFault(cause, tuple(berths)) for cause, berths, a, b in spans if a <= now_s < b]
        for (cause, berths), ended in debouncer.update(now_s, faults):
            changes.append((now_s, cause, "".join(berths), "ended" if ended else "began"))
    return changes


def test_a_lasting_fault_is_told_once_for_all_its_berths_and_so_is_its_end():
    assert told(("tracker", "ab", 50, 100)) == [
        (62, "tracker", "ab", "began"),
        (104, "tracker", "ab", "ended"),
    ]


def test_a_start_a_takeover_and_a_restart_of_the_broker_are_not_told():
    assert told(("tracker", "a", 0, 24), ("tracker", "a", 50, 57), ("broker", "a", 90, 98)) == []


def test_a_tracker_that_never_starts_is_told_within_30_s():
    assert told(("tracker", "a", 0, 200)) == [(25, "tracker", "a", "began")]


def test_a_broker_that_hangs_is_named_within_30_s_though_it_first_looks_like_a_silent_tracker():
    assert told(("tracker", "a", 52, 61), ("broker", "a", 61, 200)) == [(64, "broker", "a", "began")]


def test_a_silence_whose_cause_keeps_changing_is_told():
    spans = [(("tracker", "broker")[turn % 2], "a", 50 + 9 * turn, 59 + 9 * turn) for turn in range(10)]
    assert told(*spans)[0] == (62, "broker", "a", "began")


def test_a_tracker_that_keeps_crashing_is_one_fault():
    crashes = [("tracker", "a", start_s, start_s + 5) for start_s in range(50, 200, 7)]
    assert [change[1:] for change in told(*crashes)] == [("tracker", "a", "began")]


def test_an_overload_is_told_once_for_the_site_while_the_shed_berths_change():
    spans = [("overload", "ab"[turn % 2], 50 + 20 * turn, 70 + 20 * turn) for turn in range(5)]
    assert told(*spans) == [(62, "overload", "abc", "began"), (154, "overload", "abc", "ended")]


def test_nothing_has_ended_while_another_cause_keeps_the_berth_silent():
    changes = told(("broker", "a", 50, 80), ("tracker", "a", 80, 120), ("analyst", "a", 50, 200))
    assert [change for change in changes if change[1] != "analyst"] == [
        (62, "broker", "a", "began"),
        (92, "tracker", "a", "began"),
        (124, "broker", "a", "ended"),
        (124, "tracker", "a", "ended"),
    ]


def test_people_hear_of_a_lost_tracker_and_broker_and_the_monitor_misses_its_heartbeat(
    settings, embedded_broker, monkeypatch, caplog
):
    caplog.set_level(logging.DEBUG, "berthwatch")
    for name, seconds in {"CHECK_S": 0.1, "LASTING_S": 1, "STARTING_S": 0, "STEADY_S": 0.5}.items():
        monkeypatch.setattr(watchdog, name, seconds)
    monkeypatch.setattr(heartbeat, "HEARTBEAT_S", 0.2)
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def get(path):
        return httpx.get(f"http://127.0.0.1:{settings.port}{path}", trust_env=False, timeout=60)

    def wait_for_notice(title):
        return wait_until(lambda: [each for each in duty.notices if each["title"] == title], title)[0]

    with ExitStack() as stack:
        duty, monitor = stack.enter_context(webhook()), stack.enter_context(webhook())
        site = settings.site.model_copy(update={"notices": (Receiver(name="duty", url=duty.url),)})
        external = External(heartbeat_url=f"http://127.0.0.1:{monitor.server_port}/{SECRET}")
        for role in ("writer", "analyst"):
            claims = Claims(settings.database, role, settings.berth_ids)
            claims._heartbeat()
            claims._conn.execute("SET idle_session_timeout = 0")
            stack.callback(claims._close)
        stack.enter_context(running(watchdog.run(replace(settings, site=site, external=external))))

        notice = wait_for_notice("ALARM at ore-east: no tracker is reporting")
        assert (notice["type"], monitor.tries) == ("failure", 0)
        assert "Screens show no data" in notice["message"]
        wait_until(lambda: "1 of 1 berths have no tracker" in get("/readyz").text)

        lacking = (Receiver(name="night", url_variable="BERTHWATCH_NO_SUCH_URL"),)
        stack.enter_context(
            running(tracker.run(replace(settings, site=site.model_copy(update={"notices": lacking}))))
        )
        wait_for_notice("ENDED at ore-east: no tracker is reporting")
        wait_until(lambda: get("/readyz").status_code == 200 and monitor.tries > 1)
        wait_until(lambda: "BERTHWATCH_NO_SUCH_URL is not set" in get("/").text)

        embedded_broker.child.kill()
        wait_for_notice("ALARM at ore-east: the broker cannot be reached")
        heartbeats, answer = monitor.tries, get("/readyz")
        assert (answer.status_code, "The broker cannot be reached." in answer.text) == (503, True)
        with suppress(AssertionError):
            wait_until(lambda: monitor.tries > heartbeats + 1, seconds=1)
        assert monitor.tries <= heartbeats + 1  # one may have been on its way
    assert not listening(settings.port)
    assert SECRET not in caplog.text


@pytest.mark.parametrize(
    ("keys", "flag"),
    [
        ({"proxies": ("nginx",)}, "--proxy"),
        ({"public_url": "berthwatch.example"}, "--public-url"),
        ({"public_url": "https://port.example/berthwatch"}, "--public-url"),
        ({"public_url": "https://port.example:https"}, "--public-url"),
        ({"heartbeat_url": f"file:///{SECRET}"}, "--heartbeat-url"),
        ({"heartbeat_url": f"https://user:{SECRET}@monitor.example/"}, "--heartbeat-url"),
    ],
)
def test_a_wrong_address_is_refused_by_its_flag(keys, flag):
    with pytest.raises(InputError, match=flag) as refusal:
        External(**keys)
    assert SECRET not in str(refusal.value)
