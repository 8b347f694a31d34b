"""The true fenders: different from their tables, soft or leaking, and loaded past their rating.

    p(δ) = min(a p_T(δ), p_v)        F(δ) = F_T(δ) (p(δ) − p_a) / (p_T(δ) − p_a)

δ is the deflection (m), F the force (kN), and T marks the table's values. p is the absolute pressure, p_v
that of the relief valve and p_a the atmosphere's (kPa). By the gas law, a is the absolute resting pressure
over the rated one. Past its rating by a share u, a solid fender's force is multiplied by 1 + k1 u + k2 u².
"""

from dataclasses import dataclass

import numpy as np

from berthwatch.model.fender_type import FenderType
from berthwatch.model.readings import Floats
from berthwatch.simulation.dynamics import ATMOSPHERE_KPA, SPRING_BACK_M_S
from berthwatch.simulation.scenario import FenderCondition

# By judgement.
SOLID_STIFFENING = 4, 40  # k1, k2
POINTS = 991
FLAT_DEFLECTION = 1.8  # of the rated deflection: here a pneumatic fender is flat


@dataclass(frozen=True)
class SimulatedFender:
    """One fender. Its curves are on an even grid, at the rated inflation and with the valve shut.

    `air` is its absolute resting pressure over the rated one. A solid fender is given a constant
    pressure and no valve, so that one law serves both kinds.
    """

    kind: FenderType
    state: FenderCondition
    grid_m: Floats
    force_kn: Floats
    absolute_kpa: Floats
    relief_kpa: float

    def air(self, time_s: Floats, warming: Floats) -> Floats:
        if self.kind.kind != "pneumatic":
            return np.ones_like(time_s)
        share: Floats = np.interp(time_s, *np.array(self.state.inflation).T)
        rated_kpa = float(self.absolute_kpa[0])
        return (share * (rated_kpa - ATMOSPHERE_KPA) + ATMOSPHERE_KPA) / rated_kpa * warming

    def air_left(self, deflection_m: Floats, air: Floats) -> Floats:
        """The air through a history of deflections: air that the relief valve releases is lost."""
        shut_kpa = air * np.interp(deflection_m, self.grid_m, self.absolute_kpa)
        return air * np.minimum.accumulate(np.minimum(1, self.relief_kpa / shut_kpa))

    def gauge_kpa(self, deflection_m: Floats, air: Floats | float) -> Floats:
        shut_kpa = air * np.interp(deflection_m, self.grid_m, self.absolute_kpa)
        return np.maximum(np.minimum(shut_kpa, self.relief_kpa) - ATMOSPHERE_KPA, 0)

    def loading_kn(self, deflection_m: Floats, air: Floats | float) -> Floats:
        rated_kpa = np.interp(deflection_m, self.grid_m, self.absolute_kpa) - ATMOSPHERE_KPA
        return (
            np.interp(deflection_m, self.grid_m, self.force_kn)
            * self.gauge_kpa(deflection_m, air)
            / rated_kpa
        )

    def reaction_kn(self, deflection_m: Floats, closing_m_s: Floats, air: Floats) -> Floats:
        springing_back = np.tanh(np.maximum(-closing_m_s, 0) / SPRING_BACK_M_S)
        return self.loading_kn(deflection_m, air) * (1 - self.state.hysteresis * springing_back)

    def energy_kj(self, deflection_m: Floats, air: float) -> Floats:
        """The work that it takes to press it this far."""
        force_kn = self.loading_kn(self.grid_m, air)
        work_kj = np.cumsum((force_kn[1:] + force_kn[:-1]) / 2 * np.diff(self.grid_m))
        held_kj: Floats = np.interp(deflection_m, self.grid_m, np.concatenate([[0], work_kj]))
        return held_kj

    def area_m2(self, deflection_m: float) -> float | None:
        table = self.kind.table
        if table.contact_area_m2 is None:
            return self.kind.panel_area_m2
        return float(
            _extended(np.array([deflection_m]), table.deflection_m, np.array(table.contact_area_m2))[0]
        )


def simulated_fender(kind: FenderType, state: FenderCondition) -> SimulatedFender:
    table = kind.table
    grid_m = np.linspace(0, FLAT_DEFLECTION * kind.rated_deflection_m, POINTS)
    if kind.kind == "pneumatic" and table.pressure_kpa:
        gauge_kpa = np.array(table.pressure_kpa)
        absolute_kpa = np.exp(_extended(grid_m, table.deflection_m, np.log(gauge_kpa + ATMOSPHERE_KPA)))
        area_m2 = _extended(grid_m, table.deflection_m, np.array(table.force_kn) / gauge_kpa)
        force_kn = area_m2 * (absolute_kpa - ATMOSPHERE_KPA)
        relief_kpa = gauge_kpa[-1] + ATMOSPHERE_KPA
    else:
        over = np.maximum(grid_m / kind.rated_deflection_m - 1, 0)
        k1, k2 = SOLID_STIFFENING
        force_kn = np.interp(grid_m, table.deflection_m, table.force_kn) * (1 + k1 * over + k2 * over**2)
        absolute_kpa, relief_kpa = np.full(POINTS, 2 * ATMOSPHERE_KPA), np.inf
    return SimulatedFender(kind, state, grid_m, force_kn * state.stiffness, absolute_kpa, relief_kpa)


def _extended(grid_m: Floats, deflection_m: tuple[float, ...], column: Floats) -> Floats:
    """A table's column, carried on past its last row at its last slope."""
    slope = (column[-1] - column[-2]) / (deflection_m[-1] - deflection_m[-2])
    return np.interp(grid_m, deflection_m, column) + float(slope) * np.maximum(grid_m - deflection_m[-1], 0)
