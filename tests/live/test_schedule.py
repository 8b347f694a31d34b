"""A tracker that is short of time sends fewer states, and never stops serving its connections."""

import asyncio
import time
from collections import Counter
from math import inf
from types import SimpleNamespace

import pytest

from benchmarks.soak_edge import port_of
from berthwatch.ingest.mqtt import Broker, Connection
from berthwatch.service.live import runner, schedule
from berthwatch.service.live.repository import TrackerRepository
from berthwatch.service.live.runner import BerthRunner
from berthwatch.service.live.schedule import StateSchedule
from berthwatch.service.tracker import TrackerWorker
from berthwatch.store.claims import Claims
from tests.live.test_shedding import PORT, readings


@pytest.fixture
def serve(monkeypatch):
    """Runs a schedule for a simulated minute. Gives the states a second by kind, and the longest slice."""
    clock = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(schedule, "time", SimpleNamespace(monotonic=lambda: clock.now_s))

    def run(cost_s, **counts):
        runners = {
            f"{kind} {n}": SimpleNamespace(
                sent_s=0.0, heard_s=inf, hand_over_now=False, quiet=kind == "quiet"
            )
            for kind, count in counts.items()
            for n in range(count)
        }
        shed = {name for name in runners if name.startswith("shed")}
        states, sent, longest_s = StateSchedule(), Counter(), 0.0
        while (began_s := clock.now_s) < 60:
            for name, each in runners.items():
                if not name.startswith(("shed", "silent")):
                    each.heard_s = min(each.heard_s, began_s)
            for name in states.due(runners, shed):
                clock.now_s += cost_s
                sent[name.split()[0]] += 1
            longest_s = max(longest_s, clock.now_s - began_s)
            clock.now_s += 0.0 if states.unfinished else 0.005
        return {kind: sent[kind] / count / 60 for kind, count in counts.items()}, longest_s, states.overdue_s

    return run


def test_with_time_to_spare_every_berth_is_served_alike_and_a_silent_one_too(serve):
    rates, _, overdue_s = serve(1e-4, approaching=2, quiet=2, silent=1)
    assert rates["approaching"] == pytest.approx(rates["quiet"], rel=0.01)
    assert (rates["quiet"] > 30, round(rates["silent"]), overdue_s < 0.01) == (True, 2, True)


def test_short_of_time_quiet_berths_give_way_and_all_get_a_state_a_second(serve):
    rates, longest_s, _ = serve(0.002, approaching=20, quiet=100, shed=100)
    assert rates["approaching"] == pytest.approx(1 / schedule.OVERLOADED_S, rel=0.1)
    assert 1 < rates["quiet"] < 0.75 * rates["approaching"]
    assert rates["shed"] > 1
    assert longest_s < 1.2 * schedule.SLICE_S


def test_with_far_too_little_time_the_slices_stay_short_and_the_delay_shows(serve):
    rates, longest_s, overdue_s = serve(0.01, approaching=100, quiet=100)
    assert min(rates.values()) > 0.4
    assert longest_s < 2 * schedule.SLICE_S
    assert overdue_s > 1


def test_a_takeover_without_the_database_lets_other_tasks_run(broker, monkeypatch):
    monkeypatch.setattr(schedule, "SLICE_S", 0)
    site = port_of(12)
    claims = Claims("", "tracker", [berth.id for berth in site.berths])

    async def scenario():
        worker, counts = TrackerWorker(site, claims, TrackerRepository(None)), set()
        async with asyncio.timeout(60), Connection(Broker.parse(broker), "test") as conn:
            session = asyncio.create_task(worker.session(conn))
            while len(site.berths) not in counts:
                counts.add(len(worker._runners))
                await asyncio.sleep(0)
            session.cancel()
            await asyncio.wait([session])
        return counts

    assert asyncio.run(scenario()) == set(range(13))


def test_a_berth_that_waits_long_for_its_state_loses_no_reading_and_holds_few(monkeypatch):
    monkeypatch.setattr(runner, "MOST_UNREAD", 7)
    berth, start_s = PORT.berths[0], time.time()
    late = BerthRunner(PORT, berth, start_s, None, None)
    for step in range(1, 201):
        now_s = start_s + step / 10
        late.take("readings", readings(berth, now_s, 60 - 0.01 * step), now_s)
        late.take("readings", b"[", now_s)
        assert len(late._unread) < 7
        if step % 40 == 0:
            late.advance(now_s)
    state = late.state()
    assert (state.phase, state.bow.velocity_m_s) == ("approaching", pytest.approx(0.1, abs=0.005))
    assert not [alert for alert in state.alerts if (alert.subject or "").startswith("range")]
