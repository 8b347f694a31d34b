"""The load on each fender: from its gauge where that can tell, or else from the hull line.

The hull line gives the travel of the fender's face. On a flexible support only part of that is deflection.

The constants are by judgement, checked by tests/live.
"""

from typing import NamedTuple

from berthwatch.model.fender_type import FenderType
from berthwatch.model.live import Phase
from berthwatch.model.site import Fender
from berthwatch.processing.live.tracking.approach_limits import ApproachLimits
from berthwatch.processing.live.tracking.gauge import GaugeTracker, Load, LoadTable, rated_table
from berthwatch.processing.live.tracking.hull import HullLine

TOUCH_M = 0.06  # the beams must put the ship this far into a fender, since a zero is never exact
VALVE_SHARE = 0.9  # of rated deflection: from here a relief valve may be holding the pressure
PASSED_M = 0.25  # so far beyond what a gauge could miss, the ship's side is not at this fender at all
PASSED_SHARE = 1.3  # or, with no gauge, so many times its rated deflection
SLOWED_PARTS, SLOWED_M_S = 3, 0.02  # a fender with no gauge is loaded once the ship loses 1 part in 3
STIFFER_TIMES = 2.0  # a support may be this much stiffer than stated, since soil is poorly known


class LoadEstimate(NamedTuple):
    load: Load
    sure: bool  # false where it rests on a guess at the ship's shape or angle
    if_stiffer: Load | None = None  # where it rests on a support's stated stiffness


class FenderTracker:
    def __init__(self, fender: Fender, fender_type: FenderType, gauges: list[GaugeTracker]) -> None:
        self.fender, self.type = fender, fender_type
        # A deflection sensor is more direct, so it is used first.
        self.gauges = sorted(gauges, key=lambda gauge: gauge.pneumatic)
        self.air = next((gauge for gauge in gauges if gauge.pneumatic), None)
        self.estimate: LoadEstimate | None = None
        self._setback_m = max(fender.face_offset_m, 0.0)
        self._crossed_m_s = 0.0  # the ship's speed here when its line last lay clear of it
        self._table = rated_table(fender_type, fender.support_stiffness_kn_m)
        self._unloaded = LoadEstimate(self._table.load(0.0), sure=True)

    @property
    def table(self) -> LoadTable:
        """At the measured resting pressure, if there is a pressure gauge."""
        return self.air.table if self.air else self._table

    @property
    def touched(self) -> bool:
        return self.estimate is not None and self.estimate.load.deflection_m > 0

    def advance(
        self, now_s: float, working: set[str], hull: HullLine | None, limits: ApproachLimits, phase: Phase
    ) -> None:
        """Set `estimate`, which is None if the load is unknown. `working` has the ids of usable sensors."""
        gap_m = hull.face_gap_m(self.fender) if hull and hull.oriented else None
        # A gauge's load is never dismissed because the site file sets its face back.
        least_gap_m = None if gap_m is None else gap_m - self._setback_m
        # A carried-on angle may be out, so only a measured one can clear the ship of a rise in pressure.
        measured_gap_m = least_gap_m if hull is None or hull.whole else 0.0
        gauge, deflection_m = None, None
        for each in self.gauges:  # all must look, to follow their resting values
            shown_m = each.advance(now_s, measured_gap_m, phase == "vacant") if each.id in working else None
            if gauge is None and shown_m is not None:
                gauge, deflection_m = each, shown_m
        if deflection_m == 0 and (gap_m is None or gap_m > 0):  # as most fenders are, most of the time
            self.estimate = self._unloaded
            return
        sure = hull is not None and hull.whole and limits.surely_beside(self.fender, hull)
        if gauge and deflection_m is not None:
            if phase == "moored" and gauge.pneumatic and sure and least_gap_m is not None:
                # Over hours of leaning the sun moves the pressure, and the resting one cannot be measured.
                # The whole travel is the bound, so a wrong stiffness of the support cannot hide a load.
                deflection_m = min(deflection_m, max(PASSED_M - least_gap_m, 0.0))
            self.estimate = self._from_gauge(gauge, deflection_m, gap_m, sure, limits)
        elif hull and self.fender.id in limits.beside_ids and (hull.oriented or limits.lone_beam):
            self.estimate = self._from_hull(-hull.face_gap_m(self.fender), sure, limits)
        elif hull and hull.whole and self._stops_ship(hull, limits):
            deflection_m = self.table.deflection_at_travel_m(-hull.face_gap_m(self.fender))
            self.estimate = self._at(
                min(deflection_m, VALVE_SHARE * self.type.rated_deflection_m), sure=False
            )
        else:
            self.estimate = self._unloaded if phase == "vacant" or (hull and hull.whole) else None

    def _from_gauge(
        self,
        gauge: GaugeTracker,
        deflection_m: float,
        gap_m: float | None,
        sure: bool,
        limits: ApproachLimits,
    ) -> LoadEstimate:
        if gap_m is None:
            return self._at(deflection_m, sure=True)
        if not sure:
            if not deflection_m and -gap_m > self.table.travel_m(gauge.blind_m) + PASSED_M:
                limits.pass_by(self.fender)
        elif gauge.pneumatic and not deflection_m and -gap_m > TOUCH_M:
            # Pressure barely moves at first.
            deflection_m = min(self.table.deflection_at_travel_m(-gap_m), gauge.blind_m)
        elif gauge.pneumatic and deflection_m > VALVE_SHARE * self.type.rated_deflection_m:
            deflection_m = max(deflection_m, self.table.deflection_at_travel_m(-gap_m))
        return self._at(deflection_m, sure=True)

    def _from_hull(self, travel_m: float, sure: bool, limits: ApproachLimits) -> LoadEstimate:
        deflection_m = self.table.deflection_at_travel_m(travel_m)
        if not sure and deflection_m > PASSED_SHARE * self.type.rated_deflection_m:
            limits.pass_by(self.fender)
            return self._unloaded
        estimate = self._at(deflection_m if travel_m > TOUCH_M else 0.0, sure)
        if estimate.load.deflection_m and self.fender.support_stiffness_kn_m:
            most_m = self.table.deflection_at_travel_m(travel_m, STIFFER_TIMES)
            return estimate._replace(if_stiffer=self.table.load(most_m))
        return estimate

    def _stops_ship(self, hull: HullLine, limits: ApproachLimits) -> bool:
        """Whether a fender that the ship was not expected to reach, and that has no gauge, is stopping it."""
        x = self.fender.chainage_m
        if hull.face_gap_m(self.fender) > -TOUCH_M or not limits.reaches(x):
            self._crossed_m_s = hull.closing_m_s(x)
            return False
        lost_m_s = self._crossed_m_s - hull.closing_m_s(x)
        return self.touched or lost_m_s > max(
            self._crossed_m_s / SLOWED_PARTS, 2 * hull.closing_sd_m_s(x), SLOWED_M_S
        )

    def _at(self, deflection_m: float, sure: bool) -> LoadEstimate:
        if not deflection_m:
            return self._unloaded
        return LoadEstimate(self.table.load(deflection_m), sure)
