"""Impacts as they happen: the ship's motion at each first touch, and the fenders' peak loads.

The constants are by judgement, checked by tests/live.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from math import inf
from typing import NamedTuple

from berthwatch.model.live import Contact
from berthwatch.model.site import Fender
from berthwatch.processing.live.tracking.approach_limits import ApproachLimits
from berthwatch.processing.live.tracking.fenders import FenderTracker
from berthwatch.processing.live.tracking.hull import HullLine

HISTORY_S, HISTORY_STEP_S = 30.0, 0.1
LAG_M = 0.1  # by which a gauge may trail the ship, however quickly it reads
PARTED_S = 2.0  # unloaded for this long, a compression is over
# The ship must have been this far off a fender for a touch to be an impact, not a ranging on it.
CLEAR_M = 0.25


class Touch(NamedTuple):
    time_s: float
    fender: Fender
    hull: HullLine | None  # just before it


class Contacts:
    def __init__(self, fenders: Sequence[Fender]) -> None:
        self.summary: Contact | None = None
        self.compressed_since_s: float | None = None  # when the present spell of compression began
        self._history: deque[HullLine] = deque(maxlen=round(HISTORY_S / HISTORY_STEP_S))
        self._loaded_s = -inf
        self._fenders = {fender.id: fender for fender in fenders}
        # The fenders that the ship has been clear of since they last bore a load.
        self._cleared: set[str] = set()
        self._guessed = False  # a load of this berthing has rested on a guess at the ship's shape

    def advance(self, now_s: float, hull: HullLine | None, loaded: Sequence[FenderTracker]) -> Touch | None:
        """The touch, if an impact has just begun."""
        touch = self._begin_compression(now_s, hull, loaded)
        for name, fender in self._fenders.items():
            if hull and name not in self._cleared and hull.face_gap_m(fender) > CLEAR_M:
                self._cleared.add(name)
        for each in loaded:
            self._cleared.discard(each.fender.id)
        return touch

    def _begin_compression(
        self, now_s: float, hull: HullLine | None, loaded: Sequence[FenderTracker]
    ) -> Touch | None:
        if loaded:
            self._loaded_s = now_s
            if self.compressed_since_s is not None:
                return None
            touch = min((self._trace_back(now_s, each, hull) for each in loaded), key=lambda t: t.time_s)
            self.compressed_since_s = touch.time_s
            return touch if touch.fender.id in self._cleared else None
        if now_s - self._loaded_s >= PARTED_S:
            self.compressed_since_s = None
        if hull and (not self._history or now_s - self._history[-1].time_s >= HISTORY_STEP_S):
            self._history.append(hull)
        return None

    def expect_unseen(self) -> None:
        """No ship lies on the fenders, so a load will be an impact even if no beam sees it come."""
        self._cleared.update(self._fenders)

    def count(self, touch: Touch, limits: ApproachLimits) -> None:
        """Add an impact to the summary. The first one starts the summary."""
        if self.summary:
            self.summary = replace(self.summary, impacts=self.summary.impacts + 1)
            return
        hull, self._guessed = touch.hull, False
        self.summary = Contact(
            time=datetime.fromtimestamp(touch.time_s, UTC),
            fender=touch.fender.id,
            velocity_m_s=round(hull.closing_m_s(touch.fender.chainage_m), 4) if hull else None,
            allowed_m_s=limits.allowed_m_s[touch.fender.id],
            angle_deg=round(hull.angle_deg(limits.heading or 1), 2) if hull and hull.oriented else None,
        )

    def update_peaks(self, loaded: Sequence[FenderTracker]) -> None:
        """Keep the berthing's largest energy and reaction in the summary."""
        loads = [(each.estimate.load, each.type) for each in loaded if each.estimate]
        if not (self.summary and loads):
            return
        # Where the ship's side curves away, its straight line would put several times the true load on a
        # fender.
        self._guessed |= any(each.estimate and not each.estimate.sure for each in loaded)
        if self._guessed:
            self.summary = replace(self.summary, energy_kj=None, energy_share=None, reaction_kn=None)
            return
        now = {
            "energy_kj": round(sum(load.energy_kj for load, _ in loads), 1),
            "energy_share": round(max(load.energy_kj / kind.rated_energy_kj for load, kind in loads), 3),
            "reaction_kn": round(sum(load.force_kn for load, _ in loads), 1),
        }
        greater = {key: value for key, value in now.items() if value > (getattr(self.summary, key) or 0)}
        if greater:
            self.summary = replace(self.summary, **greater)  # type: ignore[arg-type]

    def _trace_back(self, now_s: float, loaded: FenderTracker, latest: HullLine | None) -> Touch:
        """A load shows only seconds after the touch, when the ship has already slowed."""
        fender, setback_m = loaded.fender, 0.0
        if latest and loaded.estimate:  # towards the ship's ends, its side lies back from its straight line
            lag_s = max((gauge.lag_s for gauge in loaded.gauges), default=0.0)
            lag_m = LAG_M + lag_s * max(latest.closing_m_s(fender.chainage_m), 0.0)
            travel_m = loaded.table.travel_m(loaded.estimate.load.deflection_m)
            setback_m = max(-latest.face_gap_m(fender) - travel_m - lag_m, 0.0)
        for hull in reversed(self._history):
            if now_s - hull.time_s > HISTORY_S:
                break
            gap_m, closing_m_s = hull.face_gap_m(fender) + setback_m, hull.closing_m_s(fender.chainage_m)
            if gap_m > 0:
                return Touch(min(hull.time_s + gap_m / max(closing_m_s, 1e-6), now_s), fender, hull)
        return Touch(now_s, fender, None)
