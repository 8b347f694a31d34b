"""Hypotheses about the sensors' delays and gains, weighed against one fit (see `hypotheses`).

Four effects are usual on a jetty, in any combination: sonars that average, gauges that lag behind their air
lines, fender air that warms and cools, and headway, which looks like a lag. Besides, any one sensor may have
a wrong clock or gain, and the range sensors may share a wrong clock.
"""

import itertools
from functools import lru_cache

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints
from berthwatch.processing.analysis.estimation.hypotheses import FAULT_PROBABILITY, log_evidence, softmax
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.assembly import BerthingModel
from berthwatch.processing.analysis.models.headway import HEADWAY, HEADWAY_SD_M_S
from berthwatch.processing.analysis.models.hull import GaussianMixture
from berthwatch.processing.analysis.models.parameters import Prior
from berthwatch.processing.analysis.models.sensors import GAIN, LAG

# By judgement, checked by the cases wrong-clock, real-jetty and real-jetty-sonar of benchmarks.accuracy.
_USUAL_ODDS = 0.1  # of each usual error, against none
_FAULTY_LAG_SD_S, _FAULTY_GAIN_SD = 1.0, 0.12
# The mean, the standard deviation of what all sensors share, and that of what each has alone.
_SONAR_DELAY_S = (-1.0, 1.0, 0.0)
_HEADWAY_SHARES = np.array([0.8, 0.6])
_GAUGE_LAG_S, _DAMPING = (-1.0, 0.4, 0.5), (1.0, 0.15, 0.0)
_WARM_GAIN, _COOLING = (0.1, 0.05, 0.02), (0.25, 0.07, 0.0)


def prior_with_sensor_errors(fit: Smoother) -> Prior:
    """The fit's prior, widened for whichever errors the readings show."""
    indices, mixture = _hypotheses(fit.model)
    weight = softmax(np.log(mixture.weight) + log_evidence(fit, indices, mixture.mean, mixture.covariance))
    return fit.prior.replacing(indices, *mixture.collapse(weight))


@lru_cache(maxsize=1)
def _hypotheses(model: BerthingModel) -> tuple[Ints, GaussianMixture]:
    """The entries of θ that they concern, and a prior of those for each."""
    layout, problem, ranges = model.layout, model.problem, len(model.problem.ranges)
    lags, gains = layout["sensor"][:, LAG], layout["sensor"][ranges:, GAIN]
    of_air = gains[np.flatnonzero([gauge.reads_pressure for gauge in problem.gauges])]
    indices = np.concatenate([lags, gains, layout.indices("cooling", "damping", *HEADWAY)])

    def error(which: Ints, mean: float, shared_sd: float, own_sd: float) -> Floats:
        """Its mean, as the first row, and then its covariance."""
        has = (indices[:, None] == which).sum(axis=1)
        return np.vstack([mean * has, shared_sd**2 * np.outer(has, has) + own_sd**2 * np.diag(has)])

    usual = [
        error(lags[np.flatnonzero([each.acoustic for each in problem.ranges])], *_SONAR_DELAY_S),
        error(lags[ranges:], *_GAUGE_LAG_S) + error(layout["damping"], *_DAMPING),
        error(of_air, *_WARM_GAIN) + error(layout["cooling"], *_COOLING),
        error(layout.indices(*HEADWAY), 0.0, *_HEADWAY_SHARES * HEADWAY_SD_M_S),
    ]
    hypotheses = [
        (_USUAL_ODDS ** sum(present), np.tensordot(present, usual, 1))
        for present in itertools.product((0, 1), repeat=len(usual))
    ]
    hypotheses.append((FAULT_PROBABILITY, error(lags[:ranges], 0.0, _FAULTY_LAG_SD_S, 0.0)))
    for group, sd in ((lags, _FAULTY_LAG_SD_S), (gains, _FAULTY_GAIN_SD)):
        hypotheses += [(FAULT_PROBABILITY / len(group), error(one, 0.0, 0.0, sd)) for one in group]
    weight, errors = map(np.array, zip(*hypotheses, strict=True))
    ideal = layout.prior.covariance[np.ix_(indices, indices)]
    return indices, GaussianMixture(weight, errors[:, 0], errors[:, 1:] + ideal)
