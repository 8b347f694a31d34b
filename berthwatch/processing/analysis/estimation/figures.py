"""An impact's figures, in the signs and units of the results, from its draws.

    velocity = −b·q̇        angle = atan(−heading × yaw / (L / 4))        added mass = m / displacement

The energy ratio is the absorbed energy over ½ × displacement × velocity².
"""

from datetime import UTC, datetime
from math import degrees, hypot

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.readings import Floats
from berthwatch.model.results import FenderLoad, Impact, Quantity
from berthwatch.processing.analysis.estimation.intervals import rounded, summarise
from berthwatch.processing.analysis.estimation.posterior import ImpactDraws
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.rigid_body import SWAY, YAW, lever_m
from berthwatch.processing.worksheet import saldanha_added_mass

# 95 % bounds on what no fit can see.
_GAUGE_SHARE = 0.02  # twice the standard deviation of a class 1 gauge
_DISPLACEMENT_SHARE = {False: 0.005, True: 0.15}  # from a draught survey, or estimated from her dimensions
# By judgement, checked by the coverage in benchmarks.accuracy.
_TOLERANCE_TIMES = 1.1  # a table that reads 10 % low has a truth 11 % above it
_RATE_SHARE, _VELOCITY_FLOOR_M_S, _YAW_RATE_FLOOR_DEG_S = (
    0.005,
    0.0003,
    0.0001,
)  # from the spacing of the knots
_ANGLE_FLOOR_DEG, _CG_FLOOR_M, _DEFLECTION_SHARE = 0.002, 0.1, 0.01
_UNDETECTED_SHARE = 0.1  # of rated deflection: so far she may lean on a fender, or stand off it, undetected
_LOADED_SHARE = 0.005  # of rated deflection, from which a fender is listed
_LEAST_VELOCITY_M_S = 1e-4
_FIRST_STEP_SHARE = 0.01  # hull pressure is 0 / 0 at no deflection, so it is taken this far into the table


def instant(time_s: float) -> datetime:
    """A Unix time, to the millisecond."""
    return datetime.fromtimestamp(round(time_s, 3), UTC)


def measure(fit: Smoother, draws: ImpactDraws, call: Call, *, angle_observed: bool) -> Impact:
    """Every figure that the fit gives, however wide its interval."""
    problem, ship, layout = fit.problem, fit.problem.ship, fit.model.layout
    velocity_m_s = -np.sum(draws.velocity * problem.fender_influence[draws.fender], axis=1)
    cg, unit_m = draws.theta[:, layout["cg"]], lever_m(ship)
    slope, yaw_rate = -ship.heading / unit_m, draws.velocity[:, YAW]
    tolerance = _TOLERANCE_TIMES * max(curve.type.tolerance for curve in problem.curves)
    touch_s = float(np.median(draws.touch_s))
    undetected_deg = degrees(_UNDETECTED_SHARE * problem.rated_m.max() / unit_m)
    angle_deg = np.degrees(np.arctan(slope * draws.position[:, YAW]))
    impact = Impact(
        time=instant(problem.epoch_s + touch_s),
        fender=problem.berth.fenders[int(np.argmax(np.bincount(draws.fender)))].id,
        duration_s=round(float(np.median(draws.end_s)) - touch_s, 1),
        velocity_m_s=_velocity(velocity_m_s),
        angle_deg=summarise(angle_deg, floor=_ANGLE_FLOOR_DEG if angle_observed else undetected_deg),
        yaw_rate_deg_s=summarise(np.degrees(slope * yaw_rate), _RATE_SHARE, _YAW_RATE_FLOOR_DEG_S),
        cg_velocity_m_s=_velocity(-draws.velocity[:, SWAY] - yaw_rate * cg),
        energy_kj=summarise(draws.energy_kj, tolerance),
        reaction_kn=summarise(draws.reaction_kn, tolerance),
        gyration_radius_m=summarise(np.exp(draws.theta[:, layout["log_gyration"]]) * unit_m),
        cg_chainage_m=summarise(ship.midships_m + cg * unit_m, floor=_CG_FLOOR_M),
        fenders=tuple(_loads(problem, draws, np.exp(draws.theta[:, layout["log_overload"]]))),
    )
    if call.displacement_t is None:
        return impact
    tolerance = hypot(tolerance, _DISPLACEMENT_SHARE[call.displacement_estimated])
    mass_t = np.exp(draws.theta[:, layout["log_mass"][fit.impact[draws.knot]]])
    kinetic_kj = call.displacement_t * np.maximum(velocity_m_s, _LEAST_VELOCITY_M_S) ** 2 / 2
    return impact.model_copy(
        update={
            "added_mass": summarise(mass_t / call.displacement_t, tolerance),
            "energy_ratio": summarise(draws.energy_kj / kinetic_kj, tolerance),
        }
    )


def added_mass_saldanha(problem: EstimationProblem, impact: Impact, call: Call) -> float | None:
    """Haldenwang's equation 4.14, given the fitted motion and energy. None if any input is unknown."""
    ship, energy, velocity = problem.ship, impact.energy_kj, impact.velocity_m_s
    angle, rate = impact.angle_deg, impact.yaw_rate_deg_s
    if not (ship.placed and call.displacement_t and impact.fender and energy and velocity and angle and rate):
        return None
    forward_m = ship.heading * (problem.berth.fender(impact.fender).chainage_m - ship.midships_m)
    added_mass = saldanha_added_mass(
        energy_kj=energy.value,
        displacement_t=call.displacement_t,
        length_m=ship.length_m,
        beam_m=ship.beam_m,
        cg_to_impact_m=forward_m,
        cg_velocity_m_s=velocity.value - np.radians(rate.value) * forward_m,
        angle_deg=angle.value,
        yaw_rate_deg_s=rate.value,
    )
    return None if added_mass is None else rounded(added_mass)


def _velocity(draws_m_s: Floats) -> Quantity:
    return summarise(draws_m_s, _RATE_SHARE, _VELOCITY_FLOOR_M_S)


def _landing(epoch_s: float, draws: ImpactDraws, fender: int) -> tuple[datetime | None, Quantity | None]:
    """Unknown where, in most draws, she lay on this fender before the readings began."""
    landed = np.isfinite(draws.landing_s[:, fender])
    if landed.mean() < 0.5:
        return None, None
    # The time of one draw, never one between two separate landings.
    time_s = float(np.quantile(draws.landing_s[landed, fender], 0.5, method="nearest"))
    return instant(epoch_s + time_s), _velocity(draws.landing_m_s[landed, fender])


def _loads(problem: EstimationProblem, draws: ImpactDraws, overload_times: Floats) -> list[FenderLoad]:
    loads = []
    pressures = {
        each.fender: round(each.rest, 2)
        for each in problem.gauges
        if each.reads_pressure and each.curve in draws.curves
    }
    loaded = np.median(draws.deflection_m, axis=0) > _LOADED_SHARE * problem.rated_m
    for index in np.flatnonzero(loaded).tolist():
        curve, depth_m = draws.curves[index], draws.deflection_m[:, index]
        tolerance = _TOLERANCE_TIMES * curve.type.tolerance
        beyond_m = np.maximum(depth_m - problem.rated_m[index], 0)
        stiffer_kn = (overload_times - 1) * curve.overload_kn_m * beyond_m
        # A buckling fender's force peaks on the way in.
        way_m = np.union1d(curve.type.table.deflection_m, [depth_m.max()])
        force_kn = np.interp(depth_m, way_m, np.maximum.accumulate(curve.force_kn(way_m))) + stiffer_kn
        way_m[0] = _FIRST_STEP_SHARE * way_m[1]
        hull_pressure = None
        if (pressure_kpa := curve.hull_pressure_kpa(way_m)) is not None:
            pressure_kpa = np.interp(depth_m, way_m, np.maximum.accumulate(pressure_kpa))
            hull_pressure = summarise(pressure_kpa, _GAUGE_SHARE if index in pressures else tolerance)
        energy = summarise(curve.energy_kj(depth_m) + stiffer_kn * beyond_m / 2, tolerance)
        landing_time, velocity_m_s = _landing(problem.epoch_s, draws, index)
        loads.append(
            FenderLoad(
                fender=problem.berth.fenders[index].id,
                landing_time=landing_time,
                velocity_m_s=velocity_m_s,
                deflection_m=summarise(depth_m, _DEFLECTION_SHARE),
                force_kn=summarise(force_kn, tolerance),
                energy_kj=energy,
                hull_pressure_kpa=hull_pressure,
                energy_share=rounded(energy.value / curve.type.rated_energy_kj),
                resting_pressure_kpa=pressures.get(index),
            )
        )
    return loads
