"""An impact's figures, in the signs and units of the results, from its draws.

    velocity = −b·q̇        angle = atan(−heading × yaw / (L / 4))        added mass = m / displacement

The energy ratio is the absorbed energy over ½ × displacement × velocity².
"""

from math import degrees, hypot

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.readings import Floats
from berthwatch.model.results import FenderLoad, Impact, Quantity
from berthwatch.processing.analysis.estimation import allowances
from berthwatch.processing.analysis.estimation.equivalent_mass import equivalent_added_mass
from berthwatch.processing.analysis.estimation.intervals import instant, reaching, rounded, summarise
from berthwatch.processing.analysis.estimation.loads import fender_load, loaded_fenders
from berthwatch.processing.analysis.estimation.posterior import ImpactDraws
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.rigid_body import SWAY, YAW, lever_m
from berthwatch.processing.worksheet import saldanha_added_mass

# 95 % bounds on her displacement: from a draught survey, or estimated from her dimensions.
_DISPLACEMENT_SHARE = {False: 0.005, True: 0.15}
# By judgement, checked by the coverage in benchmarks.accuracy.
_CG_FLOOR_M = 0.1
_UNDETECTED_SHARE = 0.1  # of rated deflection: so far she may lean on a fender, or stand off it, undetected
_LEAST_VELOCITY_M_S = 1e-4


def measure(fit: Smoother, draws: ImpactDraws, call: Call, *, angle_observed: bool) -> Impact:
    """Every figure that the fit gives, however wide its interval."""
    problem, ship, layout = fit.problem, fit.problem.ship, fit.model.layout
    first, touch_s = int(np.argmax(np.bincount(draws.fender))), float(np.median(draws.touch_s))
    velocity_m_s = -np.sum(draws.velocity * fit.fender_influence[draws.fender], axis=1)
    cg, unit_m = draws.theta[:, layout["cg"]], lever_m(ship)
    slope, yaw_rate = -ship.heading / unit_m, draws.velocity[:, YAW]
    unseen = allowances.motion_allowance(fit, first)
    undetected_deg = 0.0 if angle_observed else degrees(_UNDETECTED_SHARE * problem.rated_m.max() / unit_m)
    angle_deg = np.degrees(np.arctan(slope * draws.position[:, YAW]))
    loads = {index: fender_load(fit, draws, index) for index in loaded_fenders(fit, draws)}
    return Impact(
        time=instant(problem.epoch_s + touch_s),
        fender=problem.berth.fenders[first].id,
        duration_s=round(float(np.median(draws.end_s)) - touch_s, 1),
        velocity_m_s=summarise(velocity_m_s, unseen.share, unseen.velocity_m_s),
        angle_deg=summarise(angle_deg, unseen.share, hypot(unseen.angle_deg, undetected_deg)),
        yaw_rate_deg_s=summarise(np.degrees(slope * yaw_rate), unseen.share, unseen.yaw_rate_deg_s),
        cg_velocity_m_s=summarise(
            -draws.velocity[:, SWAY] - yaw_rate * cg, unseen.share, unseen.velocity_m_s
        ),
        gyration_radius_m=summarise(np.exp(draws.theta[:, layout["log_gyration"]]) * unit_m),
        cg_chainage_m=summarise(ship.midships_m + cg * unit_m, floor=_CG_FLOOR_M),
        fenders=tuple(loads.values()),
    ).model_copy(update=_from_tables(fit, draws, call, loads, velocity_m_s))


def _from_tables(
    fit: Smoother, draws: ImpactDraws, call: Call, loads: dict[int, FenderLoad], velocity_m_s: Floats
) -> dict[str, Quantity]:
    """The figures that are in proportion to the fenders' forces."""
    problem, used = fit.problem, list(loads) or np.unique(draws.fender).tolist()
    share = max(allowances.table_share(draws.curves[index].type, problem.mountings[index]) for index in used)
    share = hypot(share, *_load_shares(fit, loads, float(np.median(draws.energy_kj))))
    figures = {
        "energy_kj": summarise(draws.energy_kj, share),
        "reaction_kn": summarise(draws.reaction_kn, share),
    }
    if any(problem.mountings[index].compliance_m_kn for index in used):
        figures["support_energy_kj"] = summarise(draws.support_energy_kj, 2 * share)  # it goes with F²
    if call.displacement_t:
        share = hypot(share, _DISPLACEMENT_SHARE[call.displacement_estimated])
        mass_t = np.exp(draws.theta[:, fit.model.layout["log_mass"][fit.impact[draws.knot]]])
        kinetic_kj = call.displacement_t * np.maximum(velocity_m_s, _LEAST_VELOCITY_M_S) ** 2 / 2
        figures["added_mass"] = summarise(mass_t / call.displacement_t, share)
        figures["energy_ratio"] = summarise(draws.energy_kj / kinetic_kj, share)
        if equivalent := equivalent_added_mass(fit, draws, call, share):
            figures["added_mass_equivalent"] = equivalent
    energies = [load.energy_kj for load in loads.values() if load.energy_kj]
    if energies and any(allowances.support_unknown(problem, index) for index in loads):
        least = sum(each.low or 0.0 for each in energies) / sum(each.value for each in energies)
        return {name: reaching(each, least * each.value) for name, each in figures.items()}
    return figures


def _load_shares(fit: Smoother, loads: dict[int, FenderLoad], energy_kj: float) -> tuple[float, float]:
    """Of the energy: from the travel into fenders with no gauge, and from gauges that the fit disputes."""
    unsure_kj = disputed_kj = total_kj = 0.0
    for index, load in loads.items():
        if load.force_kn and load.energy_kj:
            unsure_kj += allowances.travel_allowance_m(fit.problem, index) * load.force_kn.value
            disputed_kj += allowances.disagreement_share(fit, index) * load.energy_kj.value
            total_kj += load.energy_kj.value
    return unsure_kj / energy_kj, disputed_kj / (total_kj or np.inf)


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
