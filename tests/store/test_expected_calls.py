"""Which ship an expected call applies to, and what is remembered of ships."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from berthwatch.model.call import Call
from berthwatch.model.errors import BerthwatchError
from berthwatch.model.expected_calls import LATE, CallEntry, ExpectedCall, match_calls, same_ship
from berthwatch.model.results import Berthing
from berthwatch.store.approach_profiles import lacking_profile, profiles_of, save_profile
from berthwatch.store.berthings import latest_berthings, save_berthings
from berthwatch.store.call_list import add_call, next_calls, with_status
from berthwatch.store.calls import call_at, change_stamps, correct_call, expect_call, save_call
from berthwatch.store.connection import connect
from berthwatch.store.expected_calls import change_entry, entries_between
from berthwatch.store.schema import migrate
from berthwatch.store.ships import find_ships, with_own_particulars

NOW = datetime.now(UTC).replace(microsecond=0)


def at(hours):
    return NOW + timedelta(hours=hours)


def listed(conn, vessel, hours, **particulars):
    expected = ExpectedCall(berth="a", arrival=at(hours), call=Call(vessel=vessel, **particulars))
    return add_call(conn, expected, "controller")


def touch(conn, hours):
    span = {"start": at(hours - 0.1), "time": at(hours), "end": at(hours + 0.1)}
    save_berthings(conn, [Berthing(berth="a", impacts=(), method="test", **span)])
    return latest_berthings(conn)[0].id


def statuses(conn, alongside=None):
    found = with_status(conn, entries_between(conn, at(-100)), {"a": alongside})
    return {each.call.vessel: each.status + "!" * each.in_force for each in found}


def entries(arrivals):
    stamp = {"withdrawn": False, "revision": 1, "changed_by": "", "changed_at": NOW}
    return [
        CallEntry(id=number, berth="a", arrival=at(hours), call=Call(vessel=vessel), **stamp)
        for number, (vessel, hours) in enumerate(arrivals)
    ]


@pytest.mark.parametrize(
    ("arrivals", "ships", "taken"),
    [
        ([("A", 0)], [(-2.1, None), (-1.9, None), (1, None)], [None, "A", None]),
        ([("A", 0)], [(11.9, None)], ["A"]),
        ([("A", 0)], [(12.1, "A")], [None]),
        ([("A", 0)], [(-8, "M/V a")], ["A"]),  # early, but known by name
        ([("A", 0)], [(0, "Bunker barge"), (1, None)], [None, "A"]),
        ([("A", 0), ("B", 1)], [(0.2, None), (1.1, None)], ["A", "B"]),
        ([("A", 0), ("B", 0)], [(-1, None)], [None]),
        ([("A", 0), ("B", 4)], [(4, "B"), (5, None)], ["B", "A"]),
        # A is late or never comes. Neither call is used, and the doubt does not pass on to C.
        ([("A", 0), ("B", 4), ("C", 8)], [(4, None), (5, None), (8, None)], [None, None, "C"]),
        ([("A", 0), ("B", 4)], [(4, None), (5, "A")], [None, "A"]),
        ([("Ferry", 0), ("Ferry", 1), ("Ferry", 2)], [(1, None), (2, None)], ["Ferry", "Ferry"]),
    ],
)
def test_which_ship_takes_which_call(arrivals, ships, taken):
    matches = match_calls(entries(arrivals), [(at(hours), Call(vessel=name)) for hours, name in ships])
    assert [match.entry and match.entry.call.vessel for match in matches] == taken


HOURS = st.floats(0, 30)


@given(
    st.lists(st.tuples(st.sampled_from("ABC"), HOURS), max_size=8),
    st.dictionaries(HOURS, st.sampled_from(["A", "B", "D", None]), max_size=8),
)
def test_a_call_is_used_once_near_its_time_and_never_for_a_ship_known_to_be_another(arrivals, ships):
    known = [(at(hours), Call(vessel=ships[hours])) for hours in sorted(ships)]
    matches = match_calls(entries(arrivals), known)
    used = [(match.entry, ship) for match, ship in zip(matches, known, strict=True) if match.entry]
    assert len({entry.id for entry, _ in used}) == len(used)
    for entry, (time, call) in used:
        assert abs(time - entry.arrival) <= LATE
        assert same_ship(entry.call, call) is not False
    assert match_calls(entries(arrivals), known[:-1]) == matches[:-1]  # no later ship changes it


def test_it_lies_between_ais_and_what_is_entered_for_that_ship(conn):
    listed(conn, "Ore One", 1, displacement_t=90_000, draught_m=9)
    heard = Call(vessel="ORE ONE", length_m=280, displacement_t=70_000, displacement_estimated=True)
    save_call(conn, "a", heard, "ais", at(0), None, "collector")
    expect_call(conn, "a", Call(draught_m=10), "controller", at(0))
    assert call_at(conn, "a", at(1)) == Call(
        vessel="Ore One", length_m=280, displacement_t=90_000, draught_m=10
    )
    assert call_at(conn, "b", at(1)) is None


def test_a_day_at_one_berth(conn):
    for vessel, hours in [("Gone", -30), ("Here", -3), ("Next", 1), ("Later", 30)]:
        listed(conn, vessel, hours)
    assert statuses(conn) == {"Gone": "lapsed", "Here": "overdue", "Next": "expected", "Later": "expected"}
    assert call_at(conn, "a", NOW) is None  # two are due
    day = {"Gone": "lapsed", "Here": "arrived", "Next": "expected!", "Later": "expected"}
    assert statuses(conn, alongside=at(-2.5)) == day  # before the analyst has her berthing
    number = touch(conn, -2.5)
    assert statuses(conn, alongside=at(-2.5)) == statuses(conn) == day
    assert [call_at(conn, "a", at(hours)).vessel for hours in (-2.5, 0)] == ["Here", "Next"]
    correct_call(conn, number, Call(vessel="A tug"), "controller")
    assert statuses(conn)["Here"] == "overdue"


def test_a_change_reaches_the_tracker_and_the_analyst_and_is_never_lost(conn):
    def stamp():
        return change_stamps(conn, {"a": NOW}, at(-0.5))

    entry = listed(conn, "A", -3)
    touch(conn, -4)
    before = stamp()
    conn.execute("DELETE FROM marks")
    change_entry(conn, entry, entry, "second", withdrawn=True)
    assert stamp() != before
    assert (at(-4), at(-4)) in conn.execute("SELECT start_time, end_time FROM marks").fetchall()
    assert call_at(conn, "a", at(-4)) is None
    with pytest.raises(BerthwatchError, match="meanwhile"):
        change_entry(conn, entry, entry.model_copy(update={"arrival": NOW}), "third")


def test_a_next_call_is_listed_until_its_ship_has_touched(conn):
    expect_call(conn, "a", Call(vessel="Coming"), "controller", at(-1))
    assert [each.call.vessel for each in next_calls(conn, {"a": at(-2)})] == ["Coming"]
    assert next_calls(conn, {"a": at(-0.5)}) == []
    expect_call(conn, "a", Call(), "controller", at(-0.1))
    assert next_calls(conn, {}) == []


def test_a_ship_keeps_her_own_particulars_and_not_those_of_a_voyage_or_a_namesake(conn):
    def filled(**known):
        return with_own_particulars(conn, [Call(**known)])[0].model_dump(exclude_defaults=True)

    own = {"length_m": 289.5, "beam_m": 45, "deadweight_t": 170_000}
    listed(conn, "Ore One", 1, **own, draught_m=9, displacement_t=90_000, side_to="port", pilot="Pilot A")
    save_call(conn, "a", Call(vessel="ORE ONE", mmsi=1, length_m=290), "ais", NOW, None, "collector")
    save_call(conn, "a", Call(vessel="Ore Two", length_m=99, simulated=True), "recording", NOW, None, "demo")
    assert filled(vessel="ore one") == {"vessel": "ore one", "mmsi": 1, **own}
    assert filled(vessel="Ore One", beam_m=46)["beam_m"] == 46
    assert filled(vessel="Ore One", length_m=120) == {"vessel": "Ore One", "length_m": 120}
    assert filled(vessel="Ore One", mmsi=2) == {"vessel": "Ore One", "mmsi": 2}
    assert find_ships(conn, "RE ") == [Call(vessel="Ore One", mmsi=1, **own)]
    save_call(conn, "b", Call(vessel="ORE ONE", mmsi=2, length_m=80), "ais", NOW, None, "collector")
    assert filled(vessel="Ore One") == {"vessel": "Ore One"}
    assert filled(vessel="Ore One", mmsi=2)["length_m"] == 80


def test_a_database_of_schema_9_keeps_its_calls_and_gets_profiles(databases):
    with databases.empty() as url, connect(url) as conn:
        migrate(conn, 9)
        expect_call(conn, "a", Call(vessel="Old", length_m=200), "controller", at(-1))
        number = touch(conn, -0.5)
        migrate(conn)
        assert call_at(conn, "a", at(-0.5)) == find_ships(conn, "old")[0] == Call(vessel="Old", length_m=200)
        ((lacking, derived_at),) = lacking_profile(conn, ["a"], 9)
        save_profile(conn, lacking, derived_at, {5.0: 0.1})
        save_profile(conn, lacking, derived_at, {})  # as after its readings were dropped
        assert (lacking_profile(conn, ["a"], 9), profiles_of(conn, [number])) == ([], {number: {5.0: 0.1}})
