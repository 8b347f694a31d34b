"""Checks of the sensors, the fenders and the call. What they withhold or doubt holds for every impact."""

from collections.abc import Iterator

import numpy as np

from berthwatch.model.call import Call
from berthwatch.model.quantities import SHIP_MEASURES
from berthwatch.processing.analysis.detection.gauges import GaugeChannel
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.sensors import GAIN, LAG
from berthwatch.processing.analysis.quality.caveats import Caveat, listed

# By judgement, checked by the cases wrong-zero, wrong-clock and soft-fender of benchmarks.accuracy.
_SIGNIFICANT_SD = 2
_ZERO_M, _LAG_S, _GAIN, _EARLY_LOAD_M = 0.08, 0.3, 0.05, 0.15  # the least errors that are reported
_COOLING, _WARM_GAIN = 0.05, 0.2
_SOFT_SHARE = 0.9  # of the rated pressure
_MISFIT_TIMES, _DOUBTFUL_MISFIT_TIMES = 3.0, 10.0  # a sensor's own noise
_LEARNT_SHARE = 0.7  # of a prior's standard deviation: with more left, a figure mostly repeats the prior
_SHIP_FIGURES = {
    "log_gyration": ("gyration_radius_m", "radius of gyration"),
    "cg": ("cg_chainage_m", "centre of gravity"),
}


def check_berthing(fit: Smoother, call: Call) -> list[Caveat]:
    return [
        *(Caveat(*flag) for flag in fit.problem.ship.flags),
        *_check_call(fit, call),
        *_check_absent_sensors(fit),
        *_check_zeros(fit),
        *_check_lags_and_gains(fit),
        *_check_residuals(fit),
        *_check_conditions(fit),
        *_check_supports(fit),
        *_check_ship(fit),
    ]


def _check_call(fit: Smoother, call: Call) -> Iterator[Caveat]:
    if call.displacement_t is None:
        yield Caveat("no_displacement", "Added mass needs her displacement.")
    elif call.displacement_estimated:
        text = "Her displacement is an estimate, which widens the interval of her added mass."
        yield Caveat("displacement_estimated", text)
    if call.displacement_t and not fit.problem.ship.placed:
        yield Caveat("no_position", "The Saldanha study's added mass needs her length and bow chainage.")


def _check_absent_sensors(fit: Smoother) -> Iterator[Caveat]:
    problem = fit.problem
    used = {channel.sensor.id for channel in problem.channels}
    needed = [each.id for each in problem.berth.sensors if each.measures in SHIP_MEASURES]
    if absent := [name for name in needed if name not in used]:
        yield Caveat("sensor_absent", f"No usable readings came from {listed(absent)}.")
    if len(problem.ranges) < 2:
        seen = "Only one range sensor" if problem.ranges else "No range sensor"
        text = f"{seen} saw her, so her motion rests on the fenders, and light touches may be missed."
        yield Caveat("few_ranges", text)


def _significant(fit: Smoother, index: int, least: float) -> float:
    """The parameter, or zero if it is small or within its own error."""
    sd = fit.solution.covariance[index, index] ** 0.5
    return float(fit.theta[index]) * bool(abs(fit.theta[index]) > max(least, _SIGNIFICANT_SD * sd))


def _check_zeros(fit: Smoother) -> Iterator[Caveat]:
    problem, model = fit.problem, fit.model
    for each, index in zip(problem.ranges, model.setbacks, strict=False):
        if off_m := _significant(fit, index, _ZERO_M):
            cause = "its beam met her curved end, or its zero is wrong" if off_m > 0 else "check its zero"
            way = "long" if off_m > 0 else "short"
            text = f"{each.sensor.id} read {abs(off_m):.2f} m {way}, which was allowed for: {cause}."
            yield Caveat("range_offset", text)
    for fender, index, struck in zip(
        problem.berth.fenders, model.fender_setbacks, problem.struck, strict=True
    ):
        if struck and _significant(fit, index, _EARLY_LOAD_M - min(fender.face_offset_m, 0)) < 0:
            text = f"{fender.id} took load before the range sensors put her there. Check their zeros."
            yield Caveat("early_load", text, doubtful=True)


def _check_lags_and_gains(fit: Smoother) -> Iterator[Caveat]:
    late_s, layout = {}, fit.model.layout
    # Air that cools explains a gain, and then the gauge is not at fault.
    least_gain = _WARM_GAIN if fit.theta[layout["cooling"]] > _COOLING else _GAIN
    for channel, own in zip(fit.problem.channels, layout["sensor"], strict=True):
        name, lag_s = channel.sensor.id, _significant(fit, own[LAG], _LAG_S)
        if lag_s > 0:
            yield Caveat("clock_offset", f"The clock of {name} was {lag_s:.1f} s behind the others.")
        elif lag_s < 0:
            late_s[name] = -lag_s
        if off := _significant(fit, own[GAIN], least_gain):
            yield Caveat(
                "gain_error", f"{name} read {abs(off):.0%} {'high' if off > 0 else 'low'} for her motion."
            )
    if late_s:
        text = (
            f"{listed(late_s)} read up to {max(late_s.values()):.1f} s late, which was allowed for. "
            "The cause may be an air line, averaging, or a clock that is ahead."
        )
        yield Caveat("clock_offset", text)


def _check_residuals(fit: Smoother) -> Iterator[Caveat]:
    for channel, rows in zip(fit.problem.channels, fit.measurements.rows, strict=True):
        weight = fit.measurements.weight[rows].max(initial=0)
        if weight and (times := 1 / (weight * channel.noise)) > _MISFIT_TIMES:
            text = f"{channel.sensor.id} differed from the fitted motion by {times:.0f} times its noise."
            # A relief valve that opens explains it, and the ranges still tell of her motion.
            relieved = isinstance(channel, GaugeChannel) and (channel.ceiling < np.inf or channel.vented_s)
            yield Caveat("sensor_misfit", text, doubtful=times > _DOUBTFUL_MISFIT_TIMES and not relieved)


def _check_conditions(fit: Smoother) -> Iterator[Caveat]:
    problem = fit.problem
    for gauge in problem.gauges:
        rated_kpa, fender = (gauge.curve.type.table.pressure_kpa or [0])[0], gauge.sensor.fender
        if gauge.reads_pressure and gauge.vented_s is not None:
            text = f"The relief valve of {fender} opened, and left it at {gauge.rest:.0f} kPa."
            yield Caveat("fender_vented", text)
        elif gauge.reads_pressure and gauge.rest < _SOFT_SHARE * rated_kpa:
            text = f"{fender} was soft, at {gauge.rest:.0f} kPa of its rated {rated_kpa:.0f}."
            yield Caveat("fender_soft", text)
    if problem.swell:
        text = f"She rolled or swayed with a period of about {problem.swell.period_s:.0f} s, as in a swell."
        yield Caveat("swell", text)
    if problem.cut_short:
        text = f"She was still moving on the fenders after {problem.knots_s[-1]:.0f} s, where measuring ends."
        yield Caveat("cut_short", text)


def _check_supports(fit: Smoother) -> Iterator[Caveat]:
    pairs = zip(fit.problem.berth.fenders, fit.problem.mountings, strict=True)
    if giving := {fender.id: 1 / mounting.compliance_m_kn for fender, mounting in pairs if mounting.inferred}:
        stiffness_kn_m = float(f"{np.median(list(giving.values())):.2g}")
        text = (
            f"The structure behind {listed(giving)} seems to give, at about {stiffness_kn_m:,.0f} kN/m: "
            "her side moved in farther than the fenders' own sensors show. "
            "Give support_stiffness_kn_m in the site file."
        )
        yield Caveat("support_gives", text)


def _check_ship(fit: Smoother) -> Iterator[Caveat]:
    left = np.sqrt(np.diag(fit.solution.covariance) / np.diag(fit.prior.covariance))
    unknown = [each for name, each in _SHIP_FIGURES.items() if left[fit.model.layout[name]] > _LEARNT_SHARE]
    if unknown:
        fields, words = zip(*unknown, strict=True)
        yield Caveat("inertia_unknown", f"The readings do not determine her {' or '.join(words)}.", fields)
