"""Notices through apprise, to a webhook of the test's own."""

import asyncio
import logging
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from berthwatch.model.live import Alert
from berthwatch.model.watch import Receiver
from berthwatch.service import notices
from berthwatch.service.notices import Notifier
from berthwatch.service.recipients import recipients_of
from tests.fixtures.instruments import write_site
from tests.fixtures.servers import wait_until
from tests.fixtures.web import running
from tests.live.receivers import SECRET, mail_server, webhook


def alert(**keys):
    usual = {
        "id": "a1",
        "berth": "ore-east",
        "kind": "approach_speed",
        "level": "alarm",
        "message": "Too fast",
    }
    return Alert(**usual | {"raised": datetime.now(UTC)} | keys)


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    monkeypatch.setattr(notices, "FIRST_RETRY_S", 0.02)
    monkeypatch.setattr(notices, "LAST_RETRY_S", 0.1)


@contextmanager
def telling(site, hooks, *alerts, **keys):
    receiver = Receiver(name="duty", url=" ".join(getattr(hook, "url", hook) for hook in hooks))
    notifiers = [Notifier(site, recipient, **keys) for recipient in recipients_of(receiver)]
    for notifier in notifiers:
        for each in alerts:
            notifier.offer(each)

    async def run():
        await asyncio.gather(*(notifier.run() for notifier in notifiers))

    with running(run()):
        yield notifiers


def test_a_notice_says_what_where_and_when_in_the_ports_time(site):
    raised = datetime(2026, 3, 1, 8, tzinfo=UTC)
    with webhook() as hook, telling(site, [hook], alert(vessel="<b>ORE</b> QUEEN", raised=raised)):
        (notice,) = wait_until(lambda: hook.notices)
    assert (notice["title"], notice["type"]) == ("ALARM at ore-east: approach speed", "failure")
    lines = ["Too fast.", "Ship: <b>ORE</b> QUEEN", f"{site.name}, 2026-03-01 10:00:00 SAST", "Alert a1"]
    assert notice["message"].splitlines() == lines


@pytest.mark.parametrize(
    ("wishes", "keys", "wanted"),
    [
        ({}, {}, True),
        ({}, {"level": "caution"}, False),
        ({"level": "caution"}, {"level": "caution"}, True),
        ({}, {"simulated": True}, False),
        ({"simulated": True}, {"simulated": True}, True),
        ({"berths": ["oil"]}, {}, False),
    ],
)
def test_a_receiver_gets_only_what_it_asked_for(site, wishes, keys, wanted):
    notifier = Notifier(site, *recipients_of(Receiver(name="duty", url="json://127.0.0.1", **wishes)))
    notifier.offer(alert(**keys))
    assert len(notifier.waiting) == wanted


def test_a_refused_notice_is_tried_again_and_the_url_is_never_logged(site, caplog):
    caplog.set_level(logging.DEBUG)
    with webhook("refuse") as hook, telling(site, [hook], alert(), alert(id="a2")) as (notifier,):
        wait_until(lambda: hook.tries > 3)
        hook.mood = "take"
        wait_until(lambda: len(hook.notices) > 1 and not notifier.waiting)
    assert sorted(notice["message"][-2:] for notice in hook.notices) == ["a1", "a2"]
    assert "Receiver duty did not take a notice" in caplog.text
    assert SECRET not in caplog.text


def test_a_notice_is_settled_once_it_is_taken_and_not_before(site):
    owed, settled = alert(), []
    with webhook("refuse") as hook, telling(site, [hook], owed, settled=settled.append):
        wait_until(lambda: hook.tries > 1)
        assert settled == []
        hook.mood = "take"
        assert wait_until(lambda: settled) == [owed]


def test_a_notice_is_given_up_after_six_hours(site, caplog):
    old = alert(raised=datetime.now(UTC) - timedelta(hours=7))
    with webhook("refuse") as hook, telling(site, [hook], old):
        wait_until(lambda: "Gave up telling duty of alert a1" in caplog.text)
    assert hook.tries == 1


def test_a_receiver_that_hangs_holds_up_no_other(site):
    alerts = [alert(id=f"a{number}") for number in range(3)]
    with webhook("hang") as stuck, webhook() as sound, telling(site, [stuck, sound], *alerts):
        wait_until(lambda: len(sound.notices) == 3 and stuck.tries)
        assert stuck.tries == 1


def test_each_address_gets_one_mail_though_another_is_refused(site):
    addresses = [f"{name}@port.example" for name in ("master", "away", "pilot")]
    with mail_server(addresses[1]) as mail:
        url = f"mailto://127.0.0.1:{mail.port}?from=berthwatch@port.example&to={','.join(addresses)}"
        with telling(site, [url], alert()) as notifiers:
            wait_until(lambda: mail.refusals > 3)
            mail.closed.clear()
            wait_until(lambda: not any(notifier.waiting for notifier in notifiers))
    assert sorted(mail.delivered) == sorted(addresses)


def test_a_slow_webhook_gets_one_notice(site):
    with webhook("dawdle") as slow, telling(site, [slow.url.partition("?")[0]], alert()) as (notifier,):
        wait_until(lambda: not notifier.waiting)
    assert len(slow.notices) == 1


def receivers(**urls):
    return "\n".join(f'[[notices]]\nname = "{name}"\n{keys}' for name, keys in urls.items())


def test_a_trial_reaches_each_receiver(berthwatch, tmp_path, monkeypatch):
    with webhook() as hook:
        monkeypatch.setenv("DUTY_URL", hook.url)
        site_file = write_site(tmp_path, more=receivers(duty='url_variable = "DUTY_URL"'))
        assert berthwatch.json("test-notices", "--site", site_file) == [{"receiver": "duty", "sent": True}]
    assert hook.notices[0]["title"] == "Trial notice"


def test_a_trial_names_each_receiver_that_fails_and_still_tries_the_rest(berthwatch, tmp_path):
    with webhook("refuse") as refusing, webhook() as sound:
        more = receivers(
            unset='url_variable = "BERTHWATCH_NO_SUCH_URL"',
            wrong=f'url = "nonsense-{SECRET}"',
            refusing=f'url = "{refusing.url}"',
            sound=f'url = "{sound.url}"',
        )
        message = berthwatch.error("test-notices", "--site", write_site(tmp_path, more=more))
    assert len(sound.notices) == 1
    assert all(words in message for words in ("BERTHWATCH_NO_SUCH_URL is not set", "'wrong'", "'refusing'"))
    assert SECRET not in message
