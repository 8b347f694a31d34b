"""Each fender's load in an impact, from the impact's draws.

The models work in the hull's travel x. A support of compliance c takes c F of it.
"""

from datetime import datetime
from math import hypot

import numpy as np

from berthwatch.model.results import FenderLoad, Quantity
from berthwatch.processing.analysis.estimation import allowances
from berthwatch.processing.analysis.estimation.intervals import (
    instant,
    never_negative,
    reaching,
    rounded,
    summarise,
)
from berthwatch.processing.analysis.estimation.posterior import ImpactDraws
from berthwatch.processing.analysis.estimation.smoother import Smoother

_GAUGE_SHARE = 0.02  # twice the standard deviation of a class 1 gauge
# By judgement, checked by the coverage in benchmarks.accuracy.
_DEFLECTION_SHARE = 0.01
_LOADED_SHARE = 0.005  # of rated deflection, from which a fender is listed
_FIRST_STEP_SHARE = 0.01  # hull pressure is 0 / 0 at no deflection, so it is taken this far into the table


def loaded_fenders(fit: Smoother, draws: ImpactDraws) -> list[int]:
    loaded = np.median(draws.deflection_m, axis=0) > _LOADED_SHARE * fit.problem.rated_m
    return np.flatnonzero(loaded).tolist()


def fender_load(fit: Smoother, draws: ImpactDraws, index: int) -> FenderLoad:
    problem, curve, travel_m = fit.problem, draws.curves[index], draws.deflection_m[:, index]
    mounting = problem.mountings[index]
    share = hypot(allowances.table_share(curve.type, mounting), allowances.disagreement_share(fit, index))
    beyond_m = np.maximum(travel_m - problem.rated_m[index], 0)
    overload_times = np.exp(draws.theta[:, fit.model.layout["log_overload"]])
    stiffer_kn = (overload_times - 1) * curve.overload_kn_m * beyond_m
    # A buckling fender's force peaks on the way in.
    way_m = np.union1d(curve.type.table.deflection_m, [travel_m.max()])
    force_kn = np.interp(travel_m, way_m, np.maximum.accumulate(curve.force_kn(way_m))) + stiffer_kn
    given_m = mounting.compliance_m_kn * (curve.force_kn(travel_m) + stiffer_kn)
    unsure_m = allowances.travel_allowance_m(problem, index)
    unsure_kn = float(np.ptp(curve.force_kn(np.median(travel_m) + np.array([-unsure_m, unsure_m])))) / 2
    unsure_kj = unsure_m * float(np.median(force_kn))
    if not problem.gauged[index]:  # how the travel is shared rests on the table
        unsure_m = hypot(unsure_m, share * np.median(given_m))
    figures = {
        "deflection_m": summarise(travel_m - given_m, _DEFLECTION_SHARE, unsure_m),
        "force_kn": summarise(force_kn, share, unsure_kn),
        "energy_kj": summarise(curve.energy_kj(travel_m) + stiffer_kn * beyond_m / 2, share, unsure_kj),
    }
    figures = {name: never_negative(each) for name, each in figures.items()}
    if mounting.compliance_m_kn:
        figures["support_deflection_m"] = summarise(mounting.compliance_m_kn * force_kn, share)
    elif allowances.support_unknown(problem, index):
        soft_m = allowances.soft_support_m(curve, figures["deflection_m"].low or 0.0)
        least = soft_m, (1 - share) * curve.force_kn(soft_m), (1 - share) * curve.energy_kj(soft_m)
        figures = {
            name: reaching(each, low) for (name, each), low in zip(figures.items(), least, strict=True)
        }
    gauges = (each for each in problem.gauges if each.reads_pressure and each.curve is curve)
    resting_kpa = next((round(each.rest, 2) for each in gauges), None)
    way_m[0] = _FIRST_STEP_SHARE * way_m[1]
    if (pressure_kpa := curve.hull_pressure_kpa(way_m)) is not None:
        pressure_kpa = np.interp(travel_m, way_m, np.maximum.accumulate(pressure_kpa))
        figures["hull_pressure_kpa"] = summarise(pressure_kpa, share if resting_kpa is None else _GAUGE_SHARE)
    landing_time, velocity_m_s = _landing(fit, draws, index)
    return FenderLoad(
        fender=problem.berth.fenders[index].id,
        landing_time=landing_time,
        velocity_m_s=velocity_m_s,
        energy_share=rounded(figures["energy_kj"].value / curve.type.rated_energy_kj),
        resting_pressure_kpa=resting_kpa,
        **figures,
    )


def _landing(fit: Smoother, draws: ImpactDraws, fender: int) -> tuple[datetime | None, Quantity | None]:
    """Unknown where, in most draws, she lay on this fender before the readings began."""
    landed = np.isfinite(draws.landing_s[:, fender])
    if landed.mean() < 0.5:
        return None, None
    # The time of one draw, never one between two separate landings.
    time_s = float(np.quantile(draws.landing_s[landed, fender], 0.5, method="nearest"))
    unseen = allowances.motion_allowance(fit, fender)
    velocity_m_s = summarise(draws.landing_m_s[landed, fender], unseen.share, unseen.velocity_m_s)
    return instant(fit.problem.epoch_s + time_s), velocity_m_s
