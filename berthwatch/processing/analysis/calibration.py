"""Learning from a fit's misfits how gusty the day was, how good each sensor, and which echoes were false."""

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.processing.analysis.channels import Beam
from berthwatch.processing.analysis.fit import Fit
from berthwatch.processing.analysis.physics import MASS, MASSES
from berthwatch.processing.analysis.priors import usual_gust
from berthwatch.processing.analysis.runs import spans
from berthwatch.processing.analysis.swell import Swell, find_swell

_FORCE_DOUBT = 0.03  # of each change in the fenders' push
_BELL = np.exp(-0.5 * np.linspace(-2.5, 2.5, 31) ** 2)  # the knots that share one gustiness
_TUGS_AT_WORK = 4.0  # the least wander once tugs may have taken hold, over that of an ordinary day
_LIGHT_SHARE = 0.05  # of rated deflection


def learn_gusts(fit: Fit) -> float:
    """MacKay's update of the outside push's wander, at each knot. Returns how much it changed in all.

    Where tugs change their push, the wander is large and the fenders' forces say less about her mass.
    The work of pinning her alongside is learnt apart, so that it does not blur her approach.
    """
    squares = (fit.wander.misfit**2).reshape(-1, 2).sum(axis=1) * fit.gust**2
    freedom = np.maximum(1 - fit.solution.leverage(fit.wander), 0).reshape(-1, 2).sum(axis=1)
    usual, held = usual_gust(fit.scene) ** 2, fit.held[1:]
    free = _local_variance(squares, freedom, 1 - held, usual)
    least = _TUGS_AT_WORK**2 * usual
    worked = np.maximum(_local_variance(squares, freedom, held, least), least)
    jerk = np.sum(np.diff(fit.push, axis=0) ** 2, axis=1) / np.diff(fit.scene.knots_s[1:-1])
    gust = np.sqrt(free + held * (worked - free) + _FORCE_DOUBT**2 * jerk)
    change, fit.gust = float(np.mean(np.log(gust / fit.gust))), gust
    return change


def _local_variance(squares: Floats, freedom: Floats, weight: Floats, expected: float) -> Floats:
    """Drawn towards the typical level, a geometric mean, which one sudden shove does not raise."""
    overall = (squares @ weight + 2 * expected) / (freedom @ weight + 2)
    squares, freedom = (
        np.convolve(each * weight, _BELL)[len(_BELL) // 2 :][: len(each)] for each in (squares, freedom)
    )
    if freedom @ weight > 0:
        rough = (squares + 0.3 * overall) / (freedom + 0.3)
        overall = np.exp(np.average(np.log(rough), weights=freedom * weight))
    return np.asarray((squares + overall) / (freedom + 1))


def learn_sensors(fit: Fit, *, discount: bool) -> None:
    """Take back every echo that lies on her side. With `discount`, count a drifting sensor for less."""
    seen = fit.observations
    for channel, rows in zip(fit.scene.channels, seen.rows, strict=True):
        residual, used = fit.residual[rows], seen.readings[rows, 2] > 0
        if isinstance(channel, Beam) and used.any():
            scatter = max(channel.noise, 1.5 * float(np.median(np.abs(residual[used]))))
            used = np.abs(residual) < 4.5 * scatter
        noise = max(channel.noise, _drift(residual[used])) if discount else channel.noise
        seen.readings[rows, 2] = used / noise


def _drift(residual: Floats) -> float:
    """The white noise that would upset a mean of ten readings as much as these misfits do."""
    tens = residual[: len(residual) // 10 * 10].reshape(-1, 10).sum(axis=1)
    return float(np.sqrt(np.mean(tens**2) / 10) / 1.3) if len(tens) >= 3 else 0.0


def notice_swell(fit: Fit) -> Swell | None:
    scene, misfits = fit.scene, []
    for beam, rows in zip(scene.beams, fit.observations.rows, strict=False):
        residual = fit.residual[rows][beam.on_track]
        if len(residual):
            most_m = 4 * np.median(np.abs(residual))
            misfits.append(Series(beam.time_s[beam.on_track], np.clip(residual, -most_m, most_m)))
    return find_swell(misfits, float(np.ptp(scene.knots_s)))


def part_impacts(fit: Fit) -> None:
    """Give each impact a virtual mass of its own, and let tugs take hold once the first has sprung back."""
    knots_s, share = fit.scene.knots_s, (fit.deflection_m / fit.scene.rated_m).max(axis=1)
    starts = [first for first, after in spans(share > 0) if share[first:after].max() > _LIGHT_SHARE]
    impact = np.searchsorted(starts, np.arange(len(share)) + 1, "right") - 1
    fit.mass_places = MASS + np.clip(impact, 0, MASSES - 1)
    if starts:
        falling = (np.diff(share, append=0) < 0) & (share > _LIGHT_SHARE)
        peak_s = knots_s[np.argmax(falling)]
        rise_s = peak_s - knots_s[max(starts[0] - 1, 0)] + 0.01
        fit.held = np.clip((knots_s[1:-1] - peak_s) / rise_s - 1, 0, 1)
