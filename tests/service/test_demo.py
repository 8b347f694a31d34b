"""The demo's ships, played through the live watch without waiting for them."""

from datetime import UTC, datetime
from itertools import groupby

from berthwatch.processing.live.playback import play
from berthwatch.service.demo import demo_site, demo_traffic

START = datetime(2026, 3, 1, tzinfo=UTC)


def first_ship(folder, *, breakaway_first=False):
    site = demo_site(folder)
    ship = next(demo_traffic(site, resumed=False, breakaway_first=breakaway_first, now=lambda: START))
    return list(play(site, site.berths[0], ship.readings, ship.call))


def test_the_first_ship_comes_in_stays_and_leaves_with_no_alert(tmp_path):
    states = first_ship(tmp_path)
    phases = [phase for phase, _ in groupby(state.phase for state in states) if phase != "unknown"]
    assert phases == ["approaching", "contact", "moored", "departing"]
    assert [alert for state in states for alert in state.alerts] == []
    assert (states[-1].level, bool(states[-1].departure)) == ("normal", True)


def test_the_breakaway_is_one_alarm_that_stays(tmp_path):
    states = first_ship(tmp_path, breakaway_first=True)
    alarms = [
        [(each.id, each.level) for each in state.alerts if each.kind == "breakaway"] for state in states
    ]
    before, ((_, level),) = (each for each, _ in groupby(alarms))
    assert (before, level, states[-1].level) == ([], "alarm", "alarm")
