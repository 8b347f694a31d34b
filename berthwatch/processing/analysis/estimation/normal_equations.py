"""Least squares whose normal equations are banded in time, with a dense border for the parameters.

A Gauss-Newton step for the motion q and the parameters θ solves JᵀJ (Δq, Δθ) = −Jᵀr, where r are the
residuals and J their Jacobian. A residual depends on four knots at most, so

    JᵀJ = | B   C |        B = UᵀU (banded Cholesky)        S = D − Cᵀ B⁻¹ C (Schur complement)
          | Cᵀ  D |

and a step takes time in proportion to the number of knots. S⁻¹ is the covariance of θ.
Golub and Van Loan, "Matrix Computations" (2013), 4.3; Takahashi, Fagan and Chin, 8th PICA Conference (1973).
"""

import math
from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints
from berthwatch.processing.analysis.estimation.cholesky import factorise, substitute
from berthwatch.processing.analysis.models.rigid_body import DOF
from berthwatch.processing.jit import kernel

WIDTH = 4 * DOF  # of the band
_LEAST_PIVOT = 1e-9  # rounding can empty a direction that nothing observes; this keeps it positive


@dataclass(frozen=True)
class Residuals:
    """Rows of r and J, each in units of its own standard deviation."""

    value: Floats
    first: Ints  # the entry of q at which each row's part of the band begins
    band: Floats
    border: Floats  # may stop short of the last parameters


class NormalEquations:
    """`band[i, d]` is B[i, i + d]. `border` is C and `corner` is D, each with Jᵀr as a last column."""

    def __init__(self, unknowns: int, parameters: int) -> None:
        self.band = np.zeros((unknowns, WIDTH))
        self.border = np.zeros((unknowns, parameters + 1))
        self.corner = np.zeros((parameters + 1, parameters + 1))

    def add(self, rows: Residuals) -> None:
        _add_rows(rows.value, rows.first, rows.band, rows.border, self.band, self.border, self.corner)


class Solution:
    """A Gauss-Newton step, and the normal distribution around it. It overwrites the equations."""

    def __init__(self, normal: NormalEquations) -> None:
        self._upper, self._border = normal.band, normal.border
        removed = np.zeros_like(normal.corner)
        _eliminate(self._upper, self._border, removed)
        corner = normal.corner - removed - np.tril(removed, -1).T
        schur, gradient = corner[:-1, :-1].copy(), corner[:-1, -1]
        of_schur, self._root = factorise(schur), np.eye(len(schur))
        if not math.isfinite(of_schur):
            raise np.linalg.LinAlgError("the fit has diverged")
        substitute(schur, self._root)  # L⁻ᵀ
        self.covariance = self._root @ self._root.T
        self.theta_step = -self.covariance @ gradient
        self.predicted_decrease = float(removed[-1, -1] - gradient @ self.theta_step) / 2
        self.log_determinant = float(2 * np.log(self._upper[:, 0]).sum() + of_schur)

    def motion_step(self) -> Floats:
        return self._motion(self.theta_step[:, None], -self._border[:, -1:].copy())[:, 0]

    def sample_errors(self, count: int) -> tuple[Floats, Floats]:
        """Random errors of q and of θ, a column for each draw. They are the same at every call."""
        random = np.random.default_rng(0)
        theta = self._root @ random.standard_normal((len(self._root), count))
        return self._motion(theta, random.standard_normal((len(self._upper), count))), theta

    def leverage(self, rows: Residuals) -> Floats:
        """The diagonal of J B⁻¹ Jᵀ: the share of each row's error that the motion absorbs."""
        leverage = np.zeros(len(rows.first))
        _leverage(self._upper, np.zeros_like(self._upper), rows.first, rows.band, leverage)
        return leverage

    def _motion(self, theta: Floats, right: Floats) -> Floats:
        _substitute(self._upper, self._border, np.ascontiguousarray(theta), right)
        return right


@kernel
def _add_rows(
    residual: Floats,
    first: Ints,
    in_band: Floats,
    in_border: Floats,
    band: Floats,
    border: Floats,
    corner: Floats,
) -> None:
    last = len(corner) - 1
    for row in range(len(first)):
        for i in range(WIDTH):
            border[first[row] + i, last] += in_band[row, i] * residual[row]
            for j in range(i, WIDTH):
                band[first[row] + i, j - i] += in_band[row, i] * in_band[row, j]
        for c in range(in_border.shape[1]):
            if in_border[row, c] != 0:
                corner[c, last] += in_border[row, c] * residual[row]
                for i in range(WIDTH):
                    border[first[row] + i, c] += in_band[row, i] * in_border[row, c]
                for d in range(in_border.shape[1]):
                    corner[c, d] += in_border[row, c] * in_border[row, d]


@kernel
def _eliminate(band: Floats, border: Floats, removed: Floats) -> None:
    """Replace B by U and C by U⁻ᵀC. `removed` gets the lower triangle of Cᵀ B⁻¹ C."""
    for i in range(len(band)):
        pivot = math.sqrt(max(band[i, 0], _LEAST_PIVOT))
        band[i, 0] = pivot
        for d in range(1, WIDTH):
            band[i, d] /= pivot
        for c in range(border.shape[1]):
            border[i, c] /= pivot
        for d in range(1, min(WIDTH, len(band) - i)):
            factor = band[i, d]
            for e in range(d, WIDTH):
                band[i + d, e - d] -= factor * band[i, e]
            for c in range(border.shape[1]):
                border[i + d, c] -= factor * border[i, c]
        for c in range(border.shape[1]):
            factor = border[i, c]
            if factor != 0:
                for e in range(c + 1):
                    removed[c, e] += factor * border[i, e]


@kernel
def _substitute(upper: Floats, border: Floats, theta: Floats, right: Floats) -> None:
    for i in range(len(upper) - 1, -1, -1):
        for c in range(len(theta)):
            factor = border[i, c]
            for column in range(right.shape[1]):
                right[i, column] -= factor * theta[c, column]
        for d in range(1, min(WIDTH, len(upper) - i)):
            factor = upper[i, d]
            for column in range(right.shape[1]):
                right[i, column] -= factor * right[i + d, column]
        for column in range(right.shape[1]):
            right[i, column] /= upper[i, 0]


@kernel
def _leverage(upper: Floats, inverse: Floats, first: Ints, in_band: Floats, leverage: Floats) -> None:
    """Takahashi's recurrence gives the band of the inverse without the rest of it."""
    for i in range(len(upper) - 1, -1, -1):
        reach = min(WIDTH, len(upper) - i)
        for d in range(reach - 1, -1, -1):
            total = 1 / upper[i, 0] if d == 0 else 0.0
            for e in range(1, reach):
                total -= upper[i, e] * inverse[i + min(d, e), abs(d - e)]
            inverse[i, d] = total / upper[i, 0]
    for row in range(len(first)):
        for i in range(WIDTH):
            for j in range(WIDTH):
                leverage[row] += (
                    in_band[row, i] * in_band[row, j] * inverse[first[row] + min(i, j), abs(i - j)]
                )
