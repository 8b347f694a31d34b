"""Learning the process noise, each sensor's noise and the false echoes from a fit's residuals.

The process noise σ follows MacKay's fixed-point update of the evidence, over a window of knots:

    σ² = Σ (σ r)² / Σ (1 − leverage)

Where tugs change their push, σ is large, and the fenders' forces say less about her mass.
MacKay, "Bayesian interpolation", Neural Computation 4 (1992).
"""

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import spans
from berthwatch.processing.analysis.detection.channels import RangeChannel
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.headway import side_slopes
from berthwatch.processing.analysis.models.rigid_body import DOF, MASSES

_SD_OVER_MEDIAN = 1.5  # of the absolute value, for a normal distribution
# By judgement, checked by the cases gusts, changing-tugs and false-echoes of benchmarks.accuracy.
_WINDOW = np.exp(-0.5 * np.linspace(-2.5, 2.5, 31) ** 2)  # the weights of the knots that share one σ
# The degrees of freedom with which the usual, the overall and the typical variance count as prior knowledge.
_USUAL_WEIGHT, _OVERALL_WEIGHT, _TYPICAL_WEIGHT = 2, 0.3, 1
_STEADYING_TIMES = 4.0  # the least σ once tugs may be steadying her, over that of an ordinary day
_CONTACT_FORCE_SD = 0.03  # of each change in the contact forces
_GATE_SD = 4.5
_BATCH, _FEWEST_BATCHES, _DRIFT_MARGIN = 10, 3, 1.3
_IMPACT_SHARE = 0.05  # of rated deflection: a lighter touch has no virtual mass of its own
_SHORTEST_RISE_S = 0.01


def learn_process_noise(fit: Smoother) -> float:
    """Update σ at each knot, and return the mean change of its logarithm.

    The time after her first rebound is learnt apart, so that the tugs' work then does not blur her approach.
    """
    rows, steadying = fit.process_residuals, fit.steadying[1:]
    squares = (rows.value**2).reshape(-1, DOF).sum(axis=1) * fit.process_noise_sd**2
    freedom = np.maximum(1 - fit.solution.leverage(rows), 0).reshape(-1, DOF).sum(axis=1)
    usual = fit.model.usual_process_noise_sd**2
    before = _local_variance(squares, freedom, 1 - steadying, usual)
    least = _STEADYING_TIMES**2 * usual
    after = np.maximum(_local_variance(squares, freedom, steadying, least), least)
    contact = np.sum(np.diff(fit.contact_acceleration, axis=0) ** 2, axis=1) / np.diff(
        fit.problem.knots_s[1:-1]
    )
    sd = np.sqrt(before + steadying * (after - before) + _CONTACT_FORCE_SD**2 * contact)
    change, fit.process_noise_sd = float(np.mean(np.log(sd / fit.process_noise_sd))), sd
    return change


def _local_variance(squares: Floats, freedom: Floats, weight: Floats, usual: float) -> Floats:
    """It is shrunk towards the typical variance, a geometric mean, which one sudden push does not raise."""
    typical = (squares @ weight + _USUAL_WEIGHT * usual) / (freedom @ weight + _USUAL_WEIGHT)
    squares, freedom = (
        np.convolve(each * weight, _WINDOW)[len(_WINDOW) // 2 :][: len(each)] for each in (squares, freedom)
    )
    if freedom @ weight > 0:
        rough = (squares + _OVERALL_WEIGHT * typical) / (freedom + _OVERALL_WEIGHT)
        typical = np.exp(np.average(np.log(rough), weights=freedom * weight))
    return np.asarray((squares + _TYPICAL_WEIGHT * typical) / (freedom + _TYPICAL_WEIGHT))


def reweigh_readings(fit: Smoother, *, allow_for_drift: bool) -> None:
    """Accept each range that lies within the gate around the fitted hull, and set each sensor's noise."""
    weight = fit.measurements.weight
    for channel, model, rows in zip(
        fit.problem.channels, fit.measurements.sensors, fit.measurements.rows, strict=True
    ):
        trust = 1.0 if isinstance(channel, RangeChannel) else model.weight * channel.noise
        residual, used = trust * fit.residual[rows], weight[rows] > 0
        if isinstance(channel, RangeChannel) and used.any():
            scatter = max(channel.noise, _SD_OVER_MEDIAN * float(np.median(np.abs(residual[used]))))
            used = np.abs(residual) < _GATE_SD * scatter
        noise = max(channel.noise, _drift(residual[used])) if allow_for_drift else channel.noise
        weight[rows] = trust * used / noise


def _drift(residual: Floats) -> float:
    """The white noise whose batch means would scatter as much as those of these residuals."""
    sums = residual[: len(residual) // _BATCH * _BATCH].reshape(-1, _BATCH).sum(axis=1)
    return float(np.sqrt(np.mean(sums**2) / _BATCH) / _DRIFT_MARGIN) if len(sums) >= _FEWEST_BATCHES else 0.0


def segment_impacts(fit: Smoother) -> None:
    """Give each impact a virtual mass of its own, and ramp `steadying` up after the first has sprung back."""
    knots_s, share = fit.problem.knots_s, (fit.deflection_m / fit.problem.rated_m).max(axis=1)
    starts = [first for first, after in spans(share > 0) if share[first:after].max() > _IMPACT_SHARE]
    fit.impact = np.clip(np.searchsorted(starts, np.arange(len(share)) + 1, "right") - 1, 0, MASSES - 1)
    if starts:
        peak_s = knots_s[np.argmax((np.diff(share, append=0) < 0) & (share > _IMPACT_SHARE))]
        rise_s = peak_s - knots_s[max(starts[0] - 1, 0)] + _SHORTEST_RISE_S
        fit.steadying = np.clip((knots_s[1:-1] - peak_s) / rise_s - 1, 0, 1)


def follow_fit(fit: Smoother) -> None:
    """Renew what the sensor models take from the fit: the slope of her side, and the gauges' derivatives.

    The slope is used where the readings show the setback. Once a relief valve has opened, the misfit that it
    causes would pass for headway.
    """
    problem = fit.problem
    observed = problem.struck & all(gauge.ceiling == np.inf for gauge in problem.gauges)
    slopes = side_slopes(problem, fit.theta[fit.model.setbacks])
    fit.side_slope = np.where(np.append([True] * len(problem.ranges), observed), slopes, 0.0)
    fit.measurements.follow_gauges(len(problem.ranges))
