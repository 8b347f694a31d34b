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
_ZERO_M, _LAG_S, _GAIN, _EARLY_LOAD_M = 0.08, 0.3, 0.05, 0.1  # the least errors that are reported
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
        *_check_sensor_errors(fit),
        *_check_residuals(fit),
        *_check_conditions(fit),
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


def _check_sensor_errors(fit: Smoother) -> Iterator[Caveat]:
    problem, model, sd = fit.problem, fit.model, np.sqrt(np.diag(fit.solution.covariance))

    def significant(index: int, least: float) -> float:
        """The parameter, or zero if it is small or within its own error."""
        return float(fit.theta[index]) * bool(abs(fit.theta[index]) > max(least, _SIGNIFICANT_SD * sd[index]))

    for each, index in zip(problem.ranges, model.setbacks, strict=False):
        if off_m := significant(index, _ZERO_M):
            cause = "its beam met her curved end, or its zero is wrong" if off_m > 0 else "check its zero"
            way = "long" if off_m > 0 else "short"
            text = f"{each.sensor.id} read {abs(off_m):.2f} m {way}, which was allowed for: {cause}."
            yield Caveat("range_offset", text)
    for channel, own in zip(problem.channels, model.layout["sensor"], strict=True):
        name = channel.sensor.id
        if lag_s := significant(own[LAG], _LAG_S):
            way = "behind" if lag_s > 0 else "ahead of"
            yield Caveat("clock_offset", f"The clock of {name} was {abs(lag_s):.1f} s {way} the others.")
        if off := significant(own[GAIN], _GAIN):
            way = "high" if off > 0 else "low"
            yield Caveat("gain_error", f"{name} read {abs(off):.0%} {way} for her motion.")
    for fender, index, struck in zip(
        problem.berth.fenders, model.fender_setbacks, problem.struck, strict=True
    ):
        if struck and significant(index, _EARLY_LOAD_M) < 0:
            text = f"{fender.id} took load before the range sensors put her there. Check their zeros."
            yield Caveat("early_load", text, doubtful=True)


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
        text = f"A swell of about {problem.swell.period_s:.0f} s moved her, so her velocity is less sure."
        yield Caveat("swell", text)
    if problem.cut_short:
        text = f"She was still moving on the fenders after {problem.knots_s[-1]:.0f} s, where measuring ends."
        yield Caveat("cut_short", text)


def _check_ship(fit: Smoother) -> Iterator[Caveat]:
    left = np.sqrt(np.diag(fit.solution.covariance) / np.diag(fit.prior.covariance))
    unknown = [each for name, each in _SHIP_FIGURES.items() if left[fit.model.layout[name]] > _LEARNT_SHARE]
    if unknown:
        fields, words = zip(*unknown, strict=True)
        yield Caveat("inertia_unknown", f"The readings do not determine her {' or '.join(words)}.", fields)
