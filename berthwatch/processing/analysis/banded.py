"""Normal equations that are banded in time, with a dense border for the constants."""

import math
from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.runs import Ints
from berthwatch.processing.jit import kernel

WIDTH = 8  # an equation reaches four knots, each with a sway and a yaw


@dataclass(frozen=True)
class Rows:
    """Equations that are zero when met, each in units of its own standard deviation."""

    misfit: Floats
    first: Ints  # the unknown at which each one's stretch of the band begins
    band: Floats
    border: Floats  # may stop short of the last constants


class Normal:
    """JᵀJ and Jᵀr. `band[i, d]` is the entry (i, i + d); the last column of `border` is Jᵀr."""

    def __init__(self, unknowns: int, constants: int) -> None:
        self.band = np.zeros((unknowns, WIDTH))
        self.border = np.zeros((unknowns, constants + 1))
        self.corner = np.zeros((constants + 1, constants + 1))

    def add(self, rows: Rows) -> None:
        _add_rows(rows.misfit, rows.first, rows.band, rows.border, self.band, self.border, self.corner)


class Solution:
    """A Gauss-Newton step and the normal distribution around it. Uses up the equations."""

    def __init__(self, normal: Normal) -> None:
        self._upper, self._border = normal.band, normal.border
        removed = np.zeros_like(normal.corner)
        _eliminate(self._upper, self._border, removed)
        corner = normal.corner - removed - np.tril(removed, -1).T
        information, gradient = corner[:-1, :-1], corner[:-1, -1]
        scale = np.sqrt(np.abs(np.diag(information)))
        strength, axes = np.linalg.eigh(information / np.outer(scale, scale))
        strength = np.maximum(strength, 1e-12)
        self._root = axes / np.sqrt(strength) / scale[:, None]
        self.covariance = self._root @ self._root.T
        self.constants_step = -self.covariance @ gradient
        self.gain = float(removed[-1, -1] - gradient @ self.constants_step) / 2
        self.log_determinant = float(2 * np.log(self._upper[:, 0]).sum() + np.log(strength * scale**2).sum())

    def motion_step(self) -> Floats:
        return self._motion(self.constants_step[:, None], -self._border[:, -1:].copy())[:, 0]

    def deviations(self, count: int) -> tuple[Floats, Floats]:
        """Draws of the errors of the motion and of the constants, a column each; the same every time."""
        random = np.random.default_rng(0)
        constants = self._root @ random.standard_normal((len(self._root), count))
        return self._motion(constants, random.standard_normal((len(self._upper), count))), constants

    def leverage(self, rows: Rows) -> Floats:
        """The share of each equation's misfit that the motion absorbs."""
        leverage = np.zeros(len(rows.first))
        _leverage(self._upper, np.zeros_like(self._upper), rows.first, rows.band, leverage)
        return leverage

    def _motion(self, constants: Floats, right: Floats) -> Floats:
        _substitute(self._upper, self._border, np.ascontiguousarray(constants), right)
        return right


@kernel
def _add_rows(
    misfit: Floats,
    first: Ints,
    near: Floats,
    far: Floats,
    band: Floats,
    border: Floats,
    corner: Floats,
) -> None:
    last = len(corner) - 1
    for row in range(len(first)):
        for i in range(WIDTH):
            border[first[row] + i, last] += near[row, i] * misfit[row]
            for j in range(i, WIDTH):
                band[first[row] + i, j - i] += near[row, i] * near[row, j]
        for c in range(far.shape[1]):
            if far[row, c] != 0:
                corner[c, last] += far[row, c] * misfit[row]
                for i in range(WIDTH):
                    border[first[row] + i, c] += near[row, i] * far[row, c]
                for d in range(far.shape[1]):
                    corner[c, d] += far[row, c] * far[row, d]


@kernel
def _eliminate(band: Floats, border: Floats, removed: Floats) -> None:
    """Cholesky's factor in place of the band, carried through the border. `removed` is a lower triangle."""
    for i in range(len(band)):
        pivot = math.sqrt(max(band[i, 0], 1e-9))  # rounding can empty a direction that nothing observes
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
def _substitute(upper: Floats, border: Floats, constants: Floats, right: Floats) -> None:
    for i in range(len(upper) - 1, -1, -1):
        for c in range(len(constants)):
            factor = border[i, c]
            for column in range(right.shape[1]):
                right[i, column] -= factor * constants[c, column]
        for d in range(1, min(WIDTH, len(upper) - i)):
            factor = upper[i, d]
            for column in range(right.shape[1]):
                right[i, column] -= factor * right[i + d, column]
        for column in range(right.shape[1]):
            right[i, column] /= upper[i, 0]


@kernel
def _leverage(upper: Floats, inverse: Floats, first: Ints, near: Floats, leverage: Floats) -> None:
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
                leverage[row] += near[row, i] * near[row, j] * inverse[first[row] + min(i, j), abs(i - j)]
