"""The parameter vector θ: where each named parameter stands in it, and its Gaussian prior."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints

FIXED_SD = 1e-6  # a prior this narrow holds a parameter at its mean


@dataclass(frozen=True)
class Parameter:
    """One unknown that is constant over an arrival, or an array of them in the shape of `sd`."""

    mean: float
    sd: float | Floats
    shared_sd: float = 0.0  # of an error that all its entries have in common
    max_step: float = 1.0  # in one Gauss-Newton step


@dataclass(frozen=True)
class Prior:
    """A normal distribution of θ."""

    mean: Floats
    covariance: Floats

    @cached_property
    def precision(self) -> Floats:
        scale = np.outer(*[np.sqrt(np.diag(self.covariance))] * 2)
        return np.asarray(np.linalg.inv(self.covariance / scale) / scale)

    @cached_property
    def log_determinant(self) -> float:
        return float(np.linalg.slogdet(self.covariance)[1])

    def replacing(self, indices: Ints, mean: Floats, covariance: Floats) -> "Prior":
        """A copy in which these entries have another distribution, independent of the rest."""
        other = Prior(self.mean.copy(), self.covariance.copy())
        other.mean[indices] = mean
        other.covariance[indices] = other.covariance[:, indices] = 0
        other.covariance[np.ix_(indices, indices)] = covariance
        return other


class ParameterLayout:
    """`layout[name]` gives a parameter's indices in θ, in its own shape. Scalars stand before arrays."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self.size = sum(np.size(each.sd) for each in parameters.values())
        self.prior = Prior(np.zeros(self.size), np.zeros((self.size, self.size)))
        self.max_step = np.empty(self.size)
        self._indices: dict[str, Ints] = {}
        first = 0
        for name, each in sorted(parameters.items(), key=lambda item: np.ndim(item[1].sd) > 0):
            block = slice(first, first := first + np.size(each.sd))
            self._indices[name] = np.arange(block.start, block.stop).reshape(np.shape(each.sd))
            self.prior.mean[block], self.max_step[block] = each.mean, each.max_step
            self.prior.covariance[block, block] = each.shared_sd**2 + np.diag(np.ravel(each.sd) ** 2)

    def __getitem__(self, name: str) -> Ints:
        return self._indices[name]

    def indices(self, *names: str) -> Ints:
        """Of several parameters, one after another."""
        return np.concatenate([self[name].ravel() for name in names])
