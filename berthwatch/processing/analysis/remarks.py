"""What a fit shows of the sensors, the fenders and the call, for the whole of a berthing."""

from collections.abc import Iterator

import numpy as np

from berthwatch.model.call import Call
from berthwatch.processing.analysis.channels import Gauge
from berthwatch.processing.analysis.fit import Fit
from berthwatch.processing.analysis.physics import CG, GAIN, GYRATION, LAG
from berthwatch.processing.analysis.review import Caveat, listed

_SOFT = 0.9  # of the rated pressure
_MISFIT, _BAD_MISFIT = 3.0, 10.0  # times a sensor's own noise
_LEARNT = 0.7  # of a prior's spread: with more left, a figure mostly repeats the prior


def remarks(fit: Fit, call: Call) -> list[Caveat]:
    """What they withhold or doubt holds for every impact."""
    return [
        *map(Caveat, fit.scene.ship.flags),
        *_of_call(fit, call),
        *_of_absent_sensors(fit),
        *_of_wrong_sensors(fit),
        *_of_misfits(fit),
        *_of_conditions(fit),
        *_of_ship(fit),
    ]


def _of_call(fit: Fit, call: Call) -> Iterator[Caveat]:
    if call.displacement_t is None:
        yield Caveat("Added mass needs her displacement.")
    elif call.displacement_estimated:
        yield Caveat("Her displacement is an estimate, which widens the interval of her added mass.")
    if call.displacement_t and not fit.scene.ship.placed:
        yield Caveat("The Saldanha study's added mass needs her length and bow chainage.")


def _of_absent_sensors(fit: Fit) -> Iterator[Caveat]:
    scene = fit.scene
    used = {channel.sensor.id for channel in scene.channels}
    kinds = ("range", "pressure", "deflection")
    if absent := [each.id for each in scene.berth.sensors if each.measures in kinds and each.id not in used]:
        yield Caveat(f"No usable readings came from {listed(absent)}.")
    if len(scene.beams) < 2:
        seen = "Only one range sensor" if scene.beams else "No range sensor"
        yield Caveat(f"{seen} saw her, so her motion rests on the fenders, and light touches may be missed.")


def _of_wrong_sensors(fit: Fit) -> Iterator[Caveat]:
    scene, sd = fit.scene, np.sqrt(np.diag(fit.solution.covariance))

    def plain(place: int, least: float) -> float:
        return float(fit.constants[place]) * bool(abs(fit.constants[place]) > max(least, 2 * sd[place]))

    for beam, place in zip(scene.beams, scene.setbacks, strict=False):
        if off_m := plain(place, 0.08):
            cause = "its beam met her curved end, or its zero is wrong" if off_m > 0 else "check its zero"
            way = "long" if off_m > 0 else "short"
            yield Caveat(f"{beam.sensor.id} read {abs(off_m):.2f} m {way}, which was allowed for: {cause}.")
    for channel, lag, gain in zip(scene.channels, scene.own(LAG), scene.own(GAIN), strict=True):
        if lag_s := plain(lag, 0.3):
            way = "behind" if lag_s > 0 else "ahead of"
            yield Caveat(f"The clock of {channel.sensor.id} was {abs(lag_s):.1f} s {way} the others.")
        if off := plain(gain, 0.05):
            yield Caveat(
                f"{channel.sensor.id} read {abs(off):.0%} {'high' if off > 0 else 'low'} for her motion."
            )
    for fender, place, struck in zip(scene.berth.fenders, scene.fender_setbacks, scene.struck, strict=True):
        if struck and plain(place, 0.1) < 0:
            yield Caveat(
                f"{fender.id} took load before the range sensors put her there. Check their zeros.",
                doubtful=True,
            )


def _of_misfits(fit: Fit) -> Iterator[Caveat]:
    for channel, rows in zip(fit.scene.channels, fit.observations.rows, strict=True):
        weight = fit.observations.readings[rows, 2].max(initial=0)
        if weight and (misfit := 1 / (weight * channel.noise)) > _MISFIT:
            flag = f"{channel.sensor.id} strayed from the fitted motion by {misfit:.0f} times its noise."
            # A relief valve that opens is cause enough, and the beams still tell of her motion.
            relieved = isinstance(channel, Gauge) and (channel.ceiling < np.inf or channel.vented_s)
            yield Caveat(flag, doubtful=misfit > _BAD_MISFIT and not relieved)


def _of_conditions(fit: Fit) -> Iterator[Caveat]:
    scene = fit.scene
    for gauge in scene.gauges:
        rated_kpa, fender = (gauge.curve.type.table.pressure_kpa or [0])[0], gauge.sensor.fender
        if gauge.reads_pressure and gauge.vented_s is not None:
            yield Caveat(f"The relief valve of {fender} opened, and left it at {gauge.rest:.0f} kPa.")
        elif gauge.reads_pressure and gauge.rest < _SOFT * rated_kpa:
            yield Caveat(f"{fender} was soft, at {gauge.rest:.0f} kPa of its rated {rated_kpa:.0f}.")
    if scene.swell:
        yield Caveat(
            f"A swell of about {scene.swell.period_s:.0f} s moved her, so her velocity is less sure."
        )
    if scene.cut_short:
        yield Caveat(
            f"She was still moving on the fenders after {scene.knots_s[-1]:.0f} s, where measuring ends."
        )


def _of_ship(fit: Fit) -> Iterator[Caveat]:
    left = np.sqrt(np.diag(fit.solution.covariance) / np.diag(fit.prior.covariance))
    figures = {
        GYRATION: ("gyration_radius_m", "radius of gyration"),
        CG: ("cg_chainage_m", "centre of gravity"),
    }
    if unknown := [figure for place, figure in figures.items() if left[place] > _LEARNT]:
        names, words = zip(*unknown, strict=True)
        yield Caveat(f"The readings do not fix her {' or '.join(words)}.", names)
