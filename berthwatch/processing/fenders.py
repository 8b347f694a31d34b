"""A fender's force, energy and pressure at a deflection, by linear interpolation in the maker's table.

For a pneumatic fender that rests at another pressure than the rated one, the gas law gives

    p(δ) + p_a = (p_T(δ) + p_a) (p_0 + p_a) / (p_T(0) + p_a)        F(δ) = F_T(δ) p(δ) / p_T(δ)

δ is the deflection (m), F the force (kN), p the gauge pressure, p_0 the resting pressure and p_a the
atmospheric pressure (kPa). T marks the table's values. Methods take single values or arrays.
"""

from typing import TypeVar, cast

import numpy as np

from berthwatch.model.fender_type import FenderType
from berthwatch.model.readings import Floats

ATMOSPHERE_KPA = 101.325

Values = TypeVar("Values", float, Floats)


class FenderCurve:
    """One fender at its present resting pressure, which is the rated one unless given.

    The air is compressed in the table's ratio whatever it starts from, and bears on the table's area,
    so a soft fender gives less force. The table ends at rated deflection. Beyond it the force rises at
    `overload_kn_m`, and the relief valve holds the pressure.
    """

    def __init__(self, fender_type: FenderType, resting_kpa: float | None = None) -> None:
        self.type = fender_type
        table = fender_type.table
        self._deflection_m = np.array(table.deflection_m)
        self._force_kn = np.array(table.force_kn)
        self._energy_kj = np.array(table.energy_kj)
        self._pressure_kpa = np.array(table.pressure_kpa or np.full(len(table.deflection_m), np.nan))
        self.resting_kpa = float(self._pressure_kpa[0])
        if table.pressure_kpa and resting_kpa is not None:
            self._inflate_to(max(resting_kpa, 0.0))
        self.overload_kn_m = self._overload_stiffness()

    def force_kn(self, deflection_m: Values) -> Values:
        overload_kn = self.overload_kn_m * self._past_rated_m(deflection_m)
        return self._look_up(deflection_m, self._force_kn) + overload_kn

    def energy_kj(self, deflection_m: Values) -> Values:
        beyond_m = self._past_rated_m(deflection_m)
        extra_kj = beyond_m * (float(self._force_kn[-1]) + self.overload_kn_m * beyond_m / 2)
        # Energy is not linear between rows, so it is interpolated by integrating the force.
        row = np.searchsorted(self._deflection_m[1:-1], deflection_m)
        start_m, step_m = self._deflection_m[row], np.diff(self._deflection_m)[row]
        part = np.clip((deflection_m - start_m) / step_m, 0, 1)
        before_kn, after_kn = self._force_kn[row], self._force_kn[row + 1]
        share = part * (2 * before_kn + part * (after_kn - before_kn)) / (before_kn + after_kn)
        return cast(Values, self._energy_kj[row] + share * np.diff(self._energy_kj)[row] + extra_kj)

    def pressure_kpa(self, deflection_m: Values) -> Values:
        """Gauge pressure inside the fender; NaN where the table has none."""
        return self._look_up(deflection_m, self._pressure_kpa)

    def hull_pressure_kpa(self, deflection_m: Values) -> Values | None:
        """Force over contact area, or None where neither the table nor the type gives an area."""
        if self.type.table.contact_area_m2:
            area_m2 = self._look_up(deflection_m, np.array(self.type.table.contact_area_m2))
            held_m = deflection_m - self._past_rated_m(deflection_m)
            # Past its rating a pneumatic fender spreads at the pressure that its valve holds.
            force_kn = self.force_kn(held_m if self.type.kind == "pneumatic" else deflection_m)
            return force_kn / (area_m2 + 1e-9)
        return self.force_kn(deflection_m) / self.type.panel_area_m2 if self.type.panel_area_m2 else None

    def deflection_at_pressure_m(self, pressure_kpa: Values) -> Values:
        """Poor below a tenth of rated deflection, where pressure barely moves; at most the rated one."""
        rising = np.diff(self._pressure_kpa, prepend=-np.inf) > 0
        return cast(Values, np.interp(pressure_kpa, self._pressure_kpa[rising], self._deflection_m[rising]))

    def deflection_at_energy_m(self, energy_kj: Values) -> Values:
        """At most twice the rated deflection."""
        deflection_m = np.linspace(0, 2 * self.type.rated_deflection_m, 801)
        return cast(Values, np.interp(energy_kj, self.energy_kj(deflection_m), deflection_m))

    def _look_up(self, deflection_m: Values, column: Floats) -> Values:
        return cast(Values, np.interp(deflection_m, self._deflection_m, column))

    def _past_rated_m(self, deflection_m: Values) -> Values:
        return cast(Values, np.maximum(deflection_m - self.type.rated_deflection_m, 0.0))

    def _inflate_to(self, resting_kpa: float) -> None:
        rated_kpa = np.maximum(self._pressure_kpa, 1e-3)
        ratio = (resting_kpa + ATMOSPHERE_KPA) / (self.resting_kpa + ATMOSPHERE_KPA)
        self._pressure_kpa = (self._pressure_kpa + ATMOSPHERE_KPA) * ratio - ATMOSPHERE_KPA
        strength = np.maximum(self._pressure_kpa, 1e-3) / rated_kpa
        self._force_kn = self._force_kn * strength
        self._energy_kj[1:] = np.cumsum(np.diff(self._energy_kj) * (strength[1:] + strength[:-1]) / 2)
        self.resting_kpa = resting_kpa

    def _overload_stiffness(self) -> float:
        rated_m, area_m2 = self.type.rated_deflection_m, self.type.table.contact_area_m2
        if self.type.kind == "pneumatic" and area_m2:  # the pressure is held and only the area grows
            return float(self._force_kn[-1] / rated_m)
        last_kn_m = np.diff(self._force_kn)[-1] / np.diff(self._deflection_m)[-1]
        return float(max(last_kn_m, self._force_kn[-1] / rated_m))
