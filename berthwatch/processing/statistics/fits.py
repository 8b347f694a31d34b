"""Two-parameter distributions, fitted by maximum likelihood: the parameters maximise Σ ln f(x_i).

    Weibull    P(X > x) = exp(−(x / scale)^shape)
    Lognormal  P(X > x) = Φ((mu − ln x) / sigma)
    Gamma      P(X > x) = Γ(shape, x / scale) / Γ(shape)
    Gumbel     P(X > x) = 1 − exp(−exp(−(x − location) / scale))

f is the density, and Φ the standard normal distribution. Scale and location have the unit of x.
Johnson, Kotz and Balakrishnan, Continuous Univariate Distributions, volumes 1 and 2 (1994, 1995).

The estimators work along the last axis, so that a bootstrap refits all its samples in one call; the
parameters of such a fit are columns. That, and the import time, is why scipy.stats is not used.
"""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats

# By judgement. tests/research/test_fits.py compares the fits with SciPy's.
_GUMBEL_MAX_STEPS, _GUMBEL_TOLERANCE = 100, 1e-7  # of Newton's method; the tolerance is relative
_GAMMA_STEPS = 4
MIN_COUNT = 5
MIN_SPREAD = 1e-5  # relative; below it the likelihoods are rounding noise
MAX_SIZE = 1e30  # and its inverse: beyond these, a fitted tail can overflow

Numbers = Any
"""A float or an array of floats. A result has the shape of the argument."""


@dataclass(frozen=True)
class DistributionFit(ABC):
    name: ClassVar[str]
    logarithmic: ClassVar[bool] = True
    """Whether errors of estimation are best judged as ratios rather than as differences."""

    @classmethod
    @abstractmethod
    def estimate(cls, values: Floats) -> Self: ...

    @abstractmethod
    def log_density(self, value: Numbers) -> Numbers: ...

    @abstractmethod
    def exceedance(self, value: Numbers) -> Numbers:
        """The probability of a greater value."""

    @abstractmethod
    def exceeded_with(self, probability: Numbers) -> Numbers:
        """The value that is exceeded with this probability."""

    @abstractmethod
    def standard(self) -> Self:
        """The simplest member of the family whose errors of estimation are distributed like this one's."""

    def draw(self, rng: np.random.Generator, size: int | tuple[int, int]) -> Floats:
        return np.asarray(self.exceeded_with(rng.uniform(np.finfo(float).tiny, 1, size)))

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(value) for name, value in asdict(self).items()}


@dataclass(frozen=True)
class Gumbel(DistributionFit):
    name = "gumbel"
    logarithmic = False
    location: Numbers
    scale: Numbers

    @classmethod
    def estimate(cls, values: Floats) -> Self:
        """Newton's method on: scale = mean − the mean weighted by exp(−value / scale)."""
        lowest = values.min(axis=-1, keepdims=values.ndim > 1)
        above = values - lowest
        mean = scale = _mean(above)
        for _ in range(_GUMBEL_MAX_STEPS):
            weights = np.exp(-above / scale)
            total = _mean(weights)
            weighted = _mean(weights * above) / total
            variance = _mean(weights * above**2) / total - weighted**2
            step = (scale - mean + weighted) / (1 + variance / scale**2)
            scale = scale - step
            if np.all(np.abs(step) < _GUMBEL_TOLERANCE * scale):
                break
        return cls(lowest - scale * np.log(_mean(np.exp(-above / scale))), scale)

    def log_density(self, value: Numbers) -> Numbers:
        reduced = (value - self.location) / self.scale
        return -reduced - np.exp(-reduced) - np.log(self.scale)

    def exceedance(self, value: Numbers) -> Numbers:
        return -np.expm1(-np.exp(np.minimum((self.location - value) / self.scale, 700)))

    def exceeded_with(self, probability: Numbers) -> Numbers:
        return self.location - self.scale * np.log(-np.log1p(-probability))

    def standard(self) -> Self:
        return type(self)(0.0, 1.0)


@dataclass(frozen=True)
class Weibull(DistributionFit):
    name = "weibull"
    shape: Numbers
    scale: Numbers

    @classmethod
    def estimate(cls, values: Floats) -> Self:
        mirrored = Gumbel.estimate(-np.log(values))  # minus the logarithm of a Weibull value is Gumbel
        return cls(1 / mirrored.scale, np.exp(-mirrored.location))

    def log_density(self, value: Numbers) -> Numbers:
        reduced = self.shape * np.log(value / self.scale)
        return np.log(self.shape / value) + reduced - np.exp(reduced)

    def exceedance(self, value: Numbers) -> Numbers:
        with np.errstate(over="ignore"):
            return np.exp(-np.power(np.maximum(value, 0) / self.scale, self.shape))

    def exceeded_with(self, probability: Numbers) -> Numbers:
        return self.scale * (-np.log(probability)) ** (1 / self.shape)

    def standard(self) -> Self:
        return type(self)(1.0, 1.0)


@dataclass(frozen=True)
class Lognormal(DistributionFit):
    """`mu` and `sigma` are the mean and standard deviation of the natural logarithm."""

    name = "lognormal"
    mu: Numbers
    sigma: Numbers

    @classmethod
    def estimate(cls, values: Floats) -> Self:
        logs = np.log(values)
        return cls(_mean(logs), np.sqrt(_mean((logs - _mean(logs)) ** 2)))

    def log_density(self, value: Numbers) -> Numbers:
        reduced = (np.log(value) - self.mu) / self.sigma
        return -(reduced**2) / 2 - np.log(value * self.sigma * np.sqrt(2 * np.pi))

    def exceedance(self, value: Numbers) -> Numbers:
        with np.errstate(divide="ignore"):
            return special.ndtr((self.mu - np.log(np.maximum(value, 0))) / self.sigma)

    def exceeded_with(self, probability: Numbers) -> Numbers:
        return np.exp(self.mu - self.sigma * special.ndtri(probability))

    def standard(self) -> Self:
        return type(self)(0.0, 1.0)


@dataclass(frozen=True)
class Gamma(DistributionFit):
    name = "gamma"
    shape: Numbers
    scale: Numbers

    @classmethod
    def estimate(cls, values: Floats) -> Self:
        """Newton's method on: ln shape − ψ(shape) = ln mean − the mean logarithm, from a start within 2 %."""
        mean = _mean(values)
        gap = -_mean(np.log(values / mean))
        shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
        for _ in range(_GAMMA_STEPS):
            error = np.log(shape) - special.digamma(shape) - gap
            shape = shape - error / (1 / shape - special.polygamma(1, shape))
        return cls(shape, mean / shape)

    def log_density(self, value: Numbers) -> Numbers:
        reduced = value / self.scale
        return self.shape * np.log(reduced) - reduced - special.gammaln(self.shape) - np.log(value)

    def exceedance(self, value: Numbers) -> Numbers:
        return special.gammaincc(self.shape, np.maximum(value, 0) / self.scale)

    def exceeded_with(self, probability: Numbers) -> Numbers:
        return self.scale * special.gammainccinv(self.shape, probability)

    def standard(self) -> Self:
        # The errors depend on the shape, but weakly. Draws of a smaller shape underflow to zero.
        return type(self)(float(f"{np.clip(self.shape, 0.1, 1000):.1g}"), 1.0)

    def draw(self, rng: np.random.Generator, size: int | tuple[int, int]) -> Floats:
        return rng.gamma(self.shape, self.scale, size)


FAMILIES = (Weibull, Lognormal, Gamma, Gumbel)


def fit_all(values: ArrayLike) -> dict[str, DistributionFit]:
    """A fit of each family, by name."""
    sample = checked(values)
    return {family.name: family.estimate(sample) for family in FAMILIES}


def best_fit(values: ArrayLike) -> DistributionFit:
    """The likeliest family. All have two parameters, so it is also the best by AIC."""
    sample = checked(values)
    return max(fit_all(sample).values(), key=lambda fit: float(fit.log_density(sample).sum()))


def checked(values: ArrayLike) -> Floats:
    """The values as a flat array. Raises InputError unless a distribution can be fitted to them."""
    sample = np.asarray(values, dtype=np.float64).ravel()
    if len(sample) < MIN_COUNT:
        raise InputError(f"too few values to fit a distribution: {len(sample)}, where {MIN_COUNT} are needed")
    lowest, highest = sample.min(), sample.max()
    if lowest <= 0:
        raise InputError(f"{np.sum(sample <= 0)} of the values are zero or negative; all must be positive")
    if not 1 / MAX_SIZE < lowest <= highest < MAX_SIZE:
        raise InputError(f"the values must lie between {1 / MAX_SIZE:g} and {MAX_SIZE:g}")
    if sample.std() < MIN_SPREAD * highest:
        raise InputError(f"the values are constant at {highest:.5g}, so they have no distribution")
    return sample


def _mean(values: Floats) -> Numbers:
    return values.mean(axis=-1, keepdims=values.ndim > 1)
