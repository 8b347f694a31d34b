"""Notes on what the monitor cannot confirm. A berth with any doubt is at best unknown."""

from collections.abc import Iterator
from math import inf

from berthwatch.model.live import Note
from berthwatch.processing.live.tracking.gauge import CLEAR_M
from berthwatch.processing.live.tracking.phases import NEARBY_M, UNDER_WAY_M_S
from berthwatch.processing.live.tracking.tracker import WITH_SHIP, Tracker

ZERO_AND_LAG_M = 1.0  # by which the beams and a gauge may disagree as the ship rebounds
# A checkpoint's "vacant" may be out of date. So for this long after a start, a single echo is a doubt.
STARTING_S = 10.0


def doubts(tracker: Tracker, now_s: float) -> Iterator[Note]:
    hull = tracker.hull
    if any(not fix.candidate for fix in tracker.reckoning.unexplained):
        yield Note("ship_lost", "The beams have lost the ship.")
    if hull and len(tracker.ship_targets) < 2 and not tracker.limits.lone_beam:
        yield Note("one_beam", "Only one beam sees the ship. Its angle and its other end are unknown.")
    if _moving_off(tracker, now_s):
        yield Note("moving_off", "The ship is moving off, and no departure is declared.")
    for name in tracker.beams:
        if doubt := _beam_doubt(tracker, name, now_s):
            yield doubt
    for each in tracker.loaded:
        if hull and hull.whole and hull.face_gap_m(each.fender) > CLEAR_M + ZERO_AND_LAG_M:
            yield Note(
                "unexplained_load", f"{each.fender.id} is loaded, though the beams put the ship clear of it."
            )


def remarks(tracker: Tracker, now_s: float) -> Iterator[Note]:
    """What the monitor has stopped believing, and goes on without."""
    limits, stay = tracker.limits, tracker.stay
    if limits.set_aside:
        yield Note(
            "call_set_aside", f"The call is set aside: {limits.set_aside}. The strictest limits apply."
        )
    for key in limits.implausible:
        yield Note(
            "call_implausible", f"The {key.removesuffix('_t')} in the call is impossible, and is ignored."
        )
    if tracker.phase in WITH_SHIP and limits.speed_allowed_m_s(limits.beside[0].id, 0.0) is None:
        yield Note("no_limit", "No speed limit is known for this ship at this berth.")
    if stay.alongside and stay.outdated:
        yield Note(
            "departure_outdated", "The departure in the call is from before the ship arrived, and is ignored."
        )


def _moving_off(tracker: Tracker, now_s: float) -> bool:
    stay = tracker.stay
    drifted = stay.moored and stay.drift is not None and stay.drift.most_m > tracker.berth.watch.drift_off_m
    return stay.alongside and (drifted or tracker.phase == "departing") and not stay.may_leave(now_s)


def _beam_doubt(tracker: Tracker, name: str, now_s: float) -> Note | None:
    if name not in tracker.working:
        whole = tracker.hull is not None and tracker.hull.whole
        return None if whole else Note("beam_unused", f"Nothing is known from {name}.")
    targets = [target for target in tracker.targets.seen.values() if target.beam == name]
    beam = tracker.beams[name]
    echoing = beam.echoing or (now_s - tracker.started_s < STARTING_S and beam.echo_s > -inf)
    if not all(each.established for each in targets) or (not targets and echoing):
        return Note("acquiring", f"Something is in {name} that cannot be judged yet.")
    for each in targets:
        matters = each.distance_m < NEARBY_M or each.velocity_m_s > UNDER_WAY_M_S + 2 * each.velocity_sd_m_s
        if matters and (each.id not in tracker.ship_targets or tracker.phase not in WITH_SHIP):
            what = "Something else" if tracker.phase in WITH_SHIP else "Something"
            return Note("other_vessel", f"{what} is in {name}, {max(each.distance_m, 0):.0f} m off.")
    return None
