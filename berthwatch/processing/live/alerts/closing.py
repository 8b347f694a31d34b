"""Each beam by itself: whatever keeps closing in it is judged, and goes on being judged when it is lost.

These rules ask nothing of the hull, the phase or the other beams, so they hold when those are wrong.
"""

from collections.abc import Iterator
from math import inf

from berthwatch.model.site import Berth
from berthwatch.processing.live.alerts.approach import ON_FENDER_M, UNCERTAINTY_SD, speed_finding
from berthwatch.processing.live.alerts.manager import Finding, span_in_words
from berthwatch.processing.live.alerts.threshold import HysteresisThreshold
from berthwatch.processing.live.tracking.estimates import TrackId
from berthwatch.processing.live.tracking.reckoning import Fix, HullPoint
from berthwatch.processing.live.tracking.tracker import Tracker

# How long the ship may be unseen before someone is told. Wash and boats hide a ship for less.
LOST_CLOSING_S, LOST_STILL_S = 20.0, 30.0
GONE_S = 120.0  # a moored ship that no beam or fender has shown for so long may have left


class ClosingRules:
    def __init__(self, berth: Berth) -> None:
        self._settings = berth.watch
        self._thresholds: dict[TrackId, HysteresisThreshold] = {}
        self._resumed_s = -inf

    @property
    def undecided(self) -> bool:
        return any(each.undecided for each in self._thresholds.values())

    def resume(self, now_s: float) -> None:
        """After a takeover the beams need time to find the ship again."""
        self._resumed_s = now_s

    def judge(self, now_s: float, tracker: Tracker) -> list[Finding]:
        thresholds, self._thresholds = self._thresholds, {}
        findings = [*self._judge_seen(now_s, tracker, thresholds)]
        for fix in tracker.reckoning.lost:
            speed = [*self._judge_reckoned(now_s, tracker, fix, thresholds)]
            findings += speed
            if not (fix.explained or fix.candidate):
                findings += self._judge_loss(now_s, tracker, fix, too_fast=bool(speed))
        return findings

    def _threshold(
        self, name: TrackId, thresholds: dict[TrackId, HysteresisThreshold]
    ) -> HysteresisThreshold:
        return self._thresholds.setdefault(
            name, thresholds.get(name) or HysteresisThreshold(self._settings.caution_share)
        )

    def _judge_seen(
        self, now_s: float, tracker: Tracker, thresholds: dict[TrackId, HysteresisThreshold]
    ) -> Iterator[Finding]:
        for target in tracker.targets.seen.values():
            on_ship, point = target.id in tracker.ship_targets, tracker.hull_point(target)
            allowed_m_s = tracker.limits.speed_allowed_m_s(point.fender, point.distance_m)
            ranging = on_ship and tracker.stay.has_lain_in(target.beam) and tracker.stay.ranging(now_s)
            if ranging or not (target.established and allowed_m_s):
                continue
            landed = bool(tracker.loaded) and point.distance_m < ON_FENDER_M
            share = 0.0 if landed else point.velocity_m_s / allowed_m_s
            uncertainty = UNCERTAINTY_SD * target.velocity_sd_m_s / allowed_m_s
            level = self._threshold(target.id, thresholds).judge(now_s, share, uncertainty)
            if level in ("caution", "alarm"):
                who = "The ship" if on_ship else "Something"
                yield speed_finding(level, f"{who} is closing on {target.beam}", point, allowed_m_s)

    def _judge_reckoned(
        self, now_s: float, tracker: Tracker, fix: Fix, thresholds: dict[TrackId, HysteresisThreshold]
    ) -> Iterator[Finding]:
        limited: list[tuple[HullPoint, float]] = [
            (point, allowed_m_s)
            for point in fix.reckon(now_s)
            if (allowed_m_s := tracker.limits.speed_allowed_m_s(point.fender, point.distance_m))
        ]
        if not limited:
            return
        point, allowed_m_s = max(limited, key=lambda each: each[0].velocity_m_s / each[1])
        level = self._threshold((fix.beam, fix.born_s), thresholds).judge(
            now_s, point.velocity_m_s / allowed_m_s
        )
        if level in ("caution", "alarm"):
            what = f"Lost from {fix.beam}. By dead reckoning the ship is closing"
            yield speed_finding(level, what, point, allowed_m_s)

    def _judge_loss(self, now_s: float, tracker: Tracker, fix: Fix, *, too_fast: bool) -> Iterator[Finding]:
        unseen_s, was = now_s - fix.time_s, fix.points[0]
        if now_s - max(fix.time_s, self._resumed_s) < (LOST_CLOSING_S if fix.closing else LOST_STILL_S):
            return
        if not fix.closing and fix.beam not in tracker.working:
            return  # the sensor's own alert says all that is known
        text = f"No beam has seen the ship for {span_in_words(unseen_s)}"
        if fix.on_ship and tracker.stay.alongside and not fix.closing:
            gone = unseen_s > GONE_S and not tracker.loaded
            level = self._settings.undeclared_departure if gone else "caution"
            yield Finding("ship_lost", None, level, f"{text}. If it has left, declare its departure")
        # What only one beam saw, slow and well off, was probably a boat. The berth is unknown all the same.
        elif (
            fix.companions or too_fast or (fix.closing and was.distance_m < tracker.limits.final_zone_m(None))
        ):
            yield Finding(
                "ship_lost", None, "caution", f"{text}. It was then {max(was.distance_m, 0):.0f} m off"
            )
