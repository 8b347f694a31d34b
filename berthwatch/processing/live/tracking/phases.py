"""The berth's phase, as a state machine on the ship's motion. No rule is switched off by a phase.

The constants are by judgement, checked by tests/live.
"""

from math import inf
from typing import NamedTuple

from berthwatch.model.live import Phase

UNDER_WAY_M_S = 0.015
ALONGSIDE_M = 1.0  # the ship's nearer end is within this of the fenders
CLOSE_M = 15.0  # a ship this near is berthing, moving or not; no rebound takes it farther
NEARBY_M = 30.0  # something still that is farther off is a waiting ship or the far shore
TURNED_M = 5.0  # the ship has gone back this far from the nearest or farthest that it came
STILL_M, STILL_S = 0.5, 90.0  # the ship is moored once neither end has moved so far for so long
HELD_M, HELD_S = 3.0, 300.0  # or once the ship has kept this near for so long, and come no nearer by STILL_M
JUST_SEEN_S = 5.0  # a ship that is first seen closing was that much of its run farther off
LEAVING_M_S = 0.03  # both ends open so briskly when the ship is taken off
EMPTY_S, SEARCH_S = 3.0, 70.0  # at the start: how long beams see nothing, or nothing like a ship
GONE_S = 30.0
GONE_FROM_ALONGSIDE_S = 300.0  # a moored ship does not vanish: it is likelier that the echoes failed


class EndDistances(NamedTuple):
    """The ship's two ends, the nearer first."""

    near_m: float
    far_m: float
    near_m_s: float
    far_m_s: float
    sd_m_s: float


class PhaseMachine:
    def __init__(self, now_s: float, ranging_m: float) -> None:
        self._ranging_m = ranging_m
        self.phase: Phase = "unknown"
        self.since_s = now_s
        self._seen_s = now_s  # the ship, or a load on a fender
        self._blind_s = now_s
        self._nearest_m, self._farthest_m = inf, -inf
        self._still: tuple[float, float, float] | None = None  # since when, and where the ship's ends were
        self._held: tuple[float, float] | None = None  # since when, and how near the ship's middle had come

    def enter(self, phase: Phase, now_s: float) -> None:
        if phase != self.phase:
            self.phase, self.since_s = phase, now_s
            self._nearest_m, self._farthest_m, self._still, self._held = inf, -inf, None, None

    def update_with_hull(self, now_s: float, ends: EndDistances, touching: bool) -> None:
        """The ship's ends are measured. `touching` says that a fender is loaded."""
        found_again = now_s - self._seen_s > GONE_S and ends.near_m > CLOSE_M
        if found_again and self.phase in ("contact", "moored"):
            self.enter("unknown", now_s)  # the ship left unseen, and this may be another
        self._seen_s = now_s
        self._nearest_m = min(self._nearest_m, max(ends.near_m, 0.0))
        self._farthest_m = max(self._farthest_m, ends.near_m)
        self.enter(self._next(now_s, ends, touching), now_s)

    def update_with_load(self, now_s: float) -> None:
        """A fender is loaded, but no beam is on the ship."""
        self._seen_s = now_s
        if self.phase != "contact" or now_s - self.since_s > 2 * STILL_S:
            self.enter("moored", now_s)

    def update_while_hidden(self, now_s: float) -> None:
        """The ship is still there, or is reckoned to be, but cannot be measured."""
        self._blind_s = now_s

    def update_with_nothing(self, now_s: float, *, watching: bool, echoes: bool) -> None:
        """No sign of a ship. `watching` says that some beam works, and `echoes` that it sees something."""
        if not watching:
            self._blind_s = now_s
        unseen_s = now_s - max(self._seen_s, self._blind_s)
        if self.phase in ("contact", "moored"):
            wait_s = GONE_FROM_ALONGSIDE_S
        elif self.phase == "unknown":
            wait_s = SEARCH_S if echoes else EMPTY_S
        else:
            wait_s = SEARCH_S if echoes else GONE_S
        if unseen_s > wait_s:
            self.enter("vacant", now_s)
        elif not watching and now_s - self._seen_s > wait_s:
            self.enter("unknown", now_s)

    def _next(self, now_s: float, ends: EndDistances, touching: bool) -> Phase:
        closing = ends.near_m_s > max(UNDER_WAY_M_S, 2 * ends.sd_m_s)
        opening = -ends.near_m_s > max(UNDER_WAY_M_S, 2 * ends.sd_m_s)
        still = self._lies_still(now_s, ends, touching) | self._is_held(now_s, ends)
        match self.phase:
            case "unknown" | "vacant":
                return self._first_phase(ends, touching, closing, opening)
            case "moored":
                fast = max(ends.near_m_s, ends.far_m_s) < -LEAVING_M_S - ends.sd_m_s
                leaving = ends.near_m > CLOSE_M or (fast and ends.near_m > self._nearest_m + self._ranging_m)
                return "departing" if leaving else "moored"
            case _ if still:
                return "moored"
            case "contact":
                return "departing" if ends.near_m > CLOSE_M and not touching else "contact"
            case "approaching":
                return "departing" if opening and ends.near_m > self._nearest_m + TURNED_M else "approaching"
        back_m = min(TURNED_M, self._farthest_m / 4)
        return "approaching" if closing and ends.near_m < self._farthest_m - back_m else "departing"

    @staticmethod
    def _first_phase(ends: EndDistances, touching: bool, closing: bool, opening: bool) -> Phase:
        ranging = ends.near_m + JUST_SEEN_S * ends.near_m_s < ALONGSIDE_M
        if touching or ranging or (ends.near_m < HELD_M and not closing):
            return "moored"
        if ends.near_m < CLOSE_M and opening:
            return "departing"
        # Anything else is passing by, or is the far shore.
        return "approaching" if closing or ends.near_m < CLOSE_M else "vacant"

    def _lies_still(self, now_s: float, ends: EndDistances, touching: bool) -> bool:
        since_s, near_m, far_m = self._still or (now_s, inf, inf)
        alongside = touching or ends.near_m < ALONGSIDE_M
        if not alongside or max(abs(ends.near_m - near_m), abs(ends.far_m - far_m)) > STILL_M:
            self._still = (now_s, ends.near_m, ends.far_m)
            return False
        return now_s - since_s >= STILL_S

    def _is_held(self, now_s: float, ends: EndDistances) -> bool:
        """A ship that ranges on its lines never lies still."""
        middle_m = (ends.near_m + ends.far_m) / 2
        since_s, nearest_m = self._held or (now_s, inf)
        if ends.near_m > HELD_M or middle_m < nearest_m - STILL_M:
            self._held = (now_s, middle_m)
            return False
        return now_s - since_s >= HELD_S
