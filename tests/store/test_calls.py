from datetime import UTC, datetime, timedelta

import pytest

from berthwatch.model.call import Call
from berthwatch.model.errors import InputError
from berthwatch.model.results import Berthing
from berthwatch.store.berthings import latest_berthings, save_berthings
from berthwatch.store.calls import call_at, call_history, change_stamps, correct_call, expect_call, save_call


def at(minutes):
    return datetime(2026, 4, 5, tzinfo=UTC) + timedelta(minutes=minutes)


def touch(conn, minutes, **more):
    span = {"start": at(minutes - 10), "time": at(minutes), "end": at(minutes + 15)}
    save_berthings(conn, [Berthing(berth="a", impacts=(), method="test", **span, **more)])
    return latest_berthings(conn)[0].id


def test_a_berths_stamp_changes_with_its_call_or_berthings_and_with_nothing_else(conn):
    def stamps(minutes):
        return change_stamps(conn, {"a": at(minutes), "b": at(minutes)}, at(0))

    seen = [stamps(1)]
    save_call(conn, "a", Call(vessel="ORE ONE"), "ais", at(5), at(60), "collector")
    seen += [stamps(1), stamps(6)]  # before and after the call's span begins
    touch(conn, 10)
    seen += [stamps(10), stamps(40)]
    assert len({str(each["a"]) for each in seen}) == len(seen)
    assert len({str(each["b"]) for each in seen}) == 1
    assert stamps(41) == seen[-1]


def test_what_a_person_enters_wins_key_by_key_whichever_came_first(conn):
    expect_call(conn, "a", Call(displacement_t=90_000, pilot="Pilot One"), "controller", at(0))
    heard = Call(vessel="ORE ONE", length_m=280, displacement_t=70_000, displacement_estimated=True)
    save_call(conn, "a", heard, "ais", at(5), at(60), "collector")
    assert call_at(conn, "a", at(30)) == Call(
        vessel="ORE ONE", length_m=280, displacement_t=90_000, pilot="Pilot One"
    )
    assert call_at(conn, "b", at(30)) is None


@pytest.mark.parametrize("entered", [Call(mmsi=2, vessel="OTHER"), Call(length_m=30)])
def test_calls_of_two_different_ships_are_not_merged(conn, entered):
    save_call(conn, "a", Call(mmsi=1, length_m=280, beam_m=45), "ais", at(0), at(60), "collector")
    expect_call(conn, "a", entered, "controller", at(0))
    assert call_at(conn, "a", at(30)) == entered


@pytest.mark.parametrize(("source", "end"), [("entered", None), ("ais", None), ("ais", at(600))])
def test_a_call_applies_only_to_the_first_ship(conn, source, end):
    save_call(conn, "a", Call(vessel="FIRST"), source, at(0), end, "someone")
    touch(conn, 30)
    assert call_at(conn, "a", at(30.5)).vessel == "FIRST"
    assert call_at(conn, "a", at(40)) is None
    assert call_at(conn, "a", at(-1)) is None


def test_a_recordings_call_is_for_every_berthing_in_it(conn):
    save_call(conn, "a", Call(vessel="FERRY"), "recording", at(0), at(60), "replay")
    touch(conn, 10)
    assert call_at(conn, "a", at(50)).vessel == "FERRY"
    assert call_at(conn, "a", at(61)) is None


def test_the_call_of_a_ship_that_never_comes_lapses_or_is_withdrawn(conn):
    expect_call(conn, "a", Call(vessel="LATE"), "controller", at(0))
    assert call_at(conn, "a", at(11 * 60)).vessel == "LATE"
    assert call_at(conn, "a", at(13 * 60)) is None
    expect_call(conn, "a", Call(), "controller", at(5))
    assert call_at(conn, "a", at(30)) is None


def test_the_latest_issued_report_stands_in_any_order(conn):
    reports = [(Call(draught_m=9), None, at(1)), (Call(draught_m=10), at(20), at(2))]
    for berth, order in (("a", reports), ("b", reports[::-1] * 2)):
        for call, end, issued in order:
            save_call(conn, berth, call, "ais", at(0), end, "collector", issued)
        assert call_at(conn, berth, at(10)) == Call(draught_m=10)
        assert call_at(conn, berth, at(30)) is None


def test_a_correction_is_recorded_and_reaches_neither_neighbour(conn):
    touch(conn, 25)
    number = touch(conn, 30)
    touch(conn, 35)
    correct_call(conn, number, Call(vessel="WRONG", pilot="Pilot One"), "first")
    correct_call(conn, number, Call(vessel="RIGHT"), "second")
    assert [call_at(conn, "a", at(minutes)) for minutes in (25, 30, 35)] == [None, Call(vessel="RIGHT"), None]
    assert [change.changed_by for change in call_history(conn, "a", at(30))] == ["first", "second"]


def test_only_a_derived_berthing_can_be_corrected(conn):
    number = touch(conn, 30, origin="imported", reference="run 1")
    with pytest.raises(InputError, match="import it again"):
        correct_call(conn, number, Call(vessel="X"), "controller")
    with pytest.raises(InputError, match="no berthing"):
        correct_call(conn, number + 1, Call(vessel="X"), "controller")
