"""The peak fender load of each berthing, and the joint distribution of such loads: a Gaussian copula.

    E = ½ M V² ρ        x_i = F_i⁻¹(Φ(z_i))        z ~ N(0, C)

E is the energy (kJ), M the displacement (t), V the velocity (m/s), and ρ the energy ratio: added mass times
eccentricity. F_i is the marginal distribution of each of M, ρ and V, Φ the standard normal distribution, and
C the correlation matrix of their normal scores z. Heavy ships come in slowly and slow ships show a large
added mass, so independent draws would overstate the rare loads.

A berthing with no measured energy has no ρ. It counts in the distributions of M and V, and nothing else.

Nelsen, An Introduction to Copulas (2006).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.model.results import Berthing, Impact
from berthwatch.model.site import Berth, Site
from berthwatch.processing.statistics.fits import best_fit

VARIABLES = (
    "displacement",
    "energy_ratio",
    "velocity",
)  # velocity is last, because `exceedance` conditions it on the others
# Numerical bounds, by judgement.
_SCORES = np.linspace(-5, 8, 131)  # the normal scores at which a marginal is tabulated
_SLOWEST_M_S = 0.001  # slower than this, the energy ratio is not defined
_SHRINKAGE = 0.999  # of the correlations, which keeps C positive definite for any sample


class PeakLoad(NamedTuple):
    """The hardest load on any one fender in a berthing."""

    displacement_t: float
    velocity_m_s: float
    energy_kj: float | None
    """None if it was not measured. A formula would only return the design's own assumptions."""
    fender: str | None
    displacement_estimated: bool


def peak_load_of(site: Site, berth: Berth, berthing: Berthing) -> PeakLoad | None:
    """The load with the greatest share of a fender's rating. None without a displacement and a velocity."""
    call = berthing.call and berthing.call.believed()
    velocity_m_s = max(map(_velocity_m_s, berthing.impacts), default=0)
    if call is None or call.displacement_t is None or velocity_m_s < _SLOWEST_M_S:
        return None
    ratings_kj = {fender.id: site.type_of(fender).rated_energy_kj for fender in berth.fenders}
    loads = [load for impact in berthing.impacts for load in _loads(impact) if load[1] > 0]
    weakest_kj = min(ratings_kj.values())
    fender, energy_kj = (
        max(loads, key=lambda load: load[1] / ratings_kj.get(load[0] or "", weakest_kj))
        if loads
        else (max(berthing.impacts, key=_velocity_m_s).fender, None)
    )
    known = fender if fender in ratings_kj else None
    return PeakLoad(call.displacement_t, velocity_m_s, energy_kj, known, call.displacement_estimated)


def _velocity_m_s(impact: Impact) -> float:
    return highest.value if (highest := impact.highest_velocity_m_s) else 0.0


def _loads(impact: Impact) -> list[tuple[str | None, float]]:
    each: list[tuple[str | None, float]] = [
        (load.fender, load.energy_kj.value) for load in impact.fenders if load.energy_kj
    ]
    return each or ([(impact.fender, impact.energy_kj.value)] if impact.energy_kj else [])


def as_sample(loads: Sequence[PeakLoad]) -> Floats:
    """A row for each load, with the columns of `VARIABLES`. An unknown energy ratio is NaN."""
    mass_t, velocity_m_s, energy_kj = np.array([load[:3] for load in loads], dtype=float).T
    return np.column_stack([mass_t, 2 * energy_kj / (mass_t * velocity_m_s**2), velocity_m_s])


@dataclass(frozen=True)
class Marginal:
    """One variable, as its logarithm at each normal score."""

    logs: Floats

    @classmethod
    def fitted(cls, values: Floats) -> Self:
        try:
            levels = best_fit(values).exceeded_with(ndtr(-_SCORES))
        except InputError:  # they are all alike
            return cls.as_recorded(values)
        return cls(np.log(np.maximum(levels, values.min() / 100)))

    @classmethod
    def as_recorded(cls, values: Floats) -> Self:
        return cls(np.log(np.quantile(values, ndtr(_SCORES), method="hazen")))

    def value(self, scores: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(scores, _SCORES, self.logs)))

    def score(self, values: Floats) -> Floats:
        return np.asarray(np.interp(np.log(values), self.logs, _SCORES, left=-40, right=40))

    def exceedance(self, value: float) -> float:
        return float(ndtr(-self.score(np.array(value))))

    def exceeded_with(self, probability: float) -> float:
        return float(self.value(-ndtri(probability)))


class Draws(NamedTuple):
    displacement_t: Floats
    energy_ratio: Floats
    velocity_m_s: Floats
    expected_score: Floats
    """Of the velocity, given the other two."""

    @property
    def energy_kj(self) -> Floats:
        return self.displacement_t * self.energy_ratio * self.velocity_m_s**2 / 2


class JointDistribution:
    """The copula fitted to a sample from `as_sample`."""

    def __init__(self, sample: Floats) -> None:
        # A port's ships are of a few classes, and no larger than its channel: no fitted tail for them.
        measured = sample[~np.isnan(sample[:, 1])]
        self.energy_ratio, self._velocity = Marginal.fitted(measured[:, 1]), Marginal.fitted(sample[:, 2])
        self._marginals = [Marginal.as_recorded(sample[:, 0]), self.energy_ratio, self._velocity]
        self.correlation = _correlation(measured)
        self._cholesky = np.linalg.cholesky(self.correlation)

    def draw(self, normals: Floats) -> Draws:
        """A berthing for each row of three independent normal deviates."""
        scores = normals @ self._cholesky.T
        mass_t, ratio, velocity_m_s = map(Marginal.value, self._marginals, scores.T)
        return Draws(mass_t, ratio, velocity_m_s, normals[:, :2] @ self._cholesky[2, :2])

    def exceedance(self, draws: Draws, energy_kj: float) -> float:
        """P(E > energy), by conditional Monte Carlo: the mean of P(V is high enough | M, ρ).

        Counting the draws that exceed it has the same expectation, but gives zero for a rare overload.
        """
        threshold_m_s = np.sqrt(2 * energy_kj / (draws.displacement_t * draws.energy_ratio))
        scores = (draws.expected_score - self._velocity.score(threshold_m_s)) / self._cholesky[2, 2]
        return float(ndtr(scores).mean())

    def energy_per_tonne_kj_t(self, probability: float) -> float:
        """The ½ ρ V² that is exceeded with this probability. P(V is high enough | ρ) is summed over ρ."""
        r, weights = self.correlation[1, 2], np.exp(-(_SCORES**2) / 2)
        ratios = self.energy_ratio.value(_SCORES)

        def excess(log_energy: float) -> float:
            threshold = self._velocity.score(np.sqrt(2 * np.exp(log_energy) / ratios))
            given_ratio = ndtr((r * _SCORES - threshold) / np.sqrt(1 - r**2))
            return float(weights @ given_ratio / weights.sum()) - probability

        least, most = (self.energy_ratio.logs + 2 * self._velocity.logs - np.log(2))[[0, -1]]
        return float(np.exp(brentq(excess, least - 1, most + 1, xtol=1e-4)))


def _correlation(sample: Floats) -> Floats:
    scores = np.array([_normal_scores(column) for column in sample.T])
    scores -= scores.mean(axis=1, keepdims=True)
    scores /= np.maximum(np.linalg.norm(scores, axis=1, keepdims=True), 1e-9)
    correlation = _SHRINKAGE * scores @ scores.T
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation)


def _normal_scores(values: Floats) -> Floats:
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray(ndtri((np.cumsum(counts) - counts / 2) / len(values))[which])
