"""Retardation functions from added mass A and damping B, by Ogilvie's relations (WG33 4.5.1.2 and 4.5.1.3):

    K(t) = (2 / π) ∫ B(ω) cos ωt dω        A∞ = A(ω) + (1 / ω) ∫ K(t) sin ωt dt

The scan of WG33 has ½ in place of 2 / π, with which K would not give B back. The second relation holds at
every frequency ω (rad/s), so the scatter of A∞ shows whether the coefficients agree with each other.

Ogilvie, "Recent progress toward the understanding and prediction of ship motions", 5th Symposium on Naval
Hydrodynamics (1964).
"""

from math import pi
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from berthwatch.model.readings import Floats

_SAMPLES_A_PERIOD = 12  # at the highest frequency; benchmarks.mooring_checks checks this and the next
_TAIL_EXPONENTS = (
    1.5,
    2.0,
    3.0,
    4.0,
    7.0,
)  # above the highest frequency, B falls as one of these powers of ω
_MOST_LAGS = 600
_PROJECTIONS, _OVERSHOOT = 12, 1.8  # alternating projections converge for any overshoot below 2


class Retardation(NamedTuple):
    sample_s: float  # Δ
    infinite_mass: Floats  # A∞
    memory: Floats  # Δ K(k Δ), for k from 1
    damping: Floats  # ½ Δ K(0), with what keeps the damping positive at every frequency
    misfit: float  # the largest error in A or B / ω, as a share of mass and added mass


def retardation(
    omega: Floats, added_mass: Floats, damping: Floats, mass: Floats, memory_s: float
) -> Retardation:
    """The matrices are 6 by 6, and `added_mass` and `damping` have one for each frequency."""
    sample_s = 2 * pi / (_SAMPLES_A_PERIOD * omega[-1])
    time_s = sample_s * np.arange(np.clip(round(memory_s / sample_s), 8, _MOST_LAGS))
    # In this scale, a correction to B is shared among the motions in proportion to their own damping.
    greatest = np.abs(damping.diagonal(0, 1, 2)).max(axis=0) + 1e-9 * np.diag(mass)
    scale = np.sqrt(np.outer(greatest, greatest))
    added_mass, damping = (added_mass + added_mass.mT) / 2, scale * _positive_part(damping / scale)

    def fitted(exponents: Floats) -> tuple[Floats, Floats, Floats]:
        """The weights Δ K, then A∞, then the misfit in each degree of freedom."""
        weights = _weights(omega, damping, exponents, time_s)
        impedance = _transform(weights, time_s, omega) / omega[:, None, None]
        infinite = np.median(added_mass - impedance.imag, axis=0)
        error = impedance + 1j * (infinite - added_mass) - damping / omega[:, None, None]
        size = np.abs(mass + added_mass - 1j * damping / omega[:, None, None])
        return weights, infinite, (np.abs(error.diagonal(0, 1, 2)) / size.diagonal(0, 1, 2)).max(axis=0)

    misfits = [fitted(np.full(6, exponent))[2] for exponent in _TAIL_EXPONENTS]
    weights, infinite, misfit = fitted(np.take(_TAIL_EXPONENTS, np.argmin(misfits, axis=0)))
    weights = scale * _passive(weights / scale)
    return Retardation(sample_s, infinite, weights[1:], weights[0], float(misfit.max()))


def _passive(weights: Floats) -> Floats:
    """Cutting K short ripples B. Where that makes B negative, a slow motion would grow by itself.

    The negative part of B is removed and K is cut short again, several times. A constant damping covers
    the rest.
    """
    count = 4 * len(weights)

    def shortfall() -> Floats:
        return _positive_part(-np.fft.rfft(weights, count, axis=0).real)

    for _ in range(_PROJECTIONS):
        correction = 2 * np.fft.irfft(shortfall(), count, axis=0)[: len(weights)]
        correction[0] /= 2
        weights = weights + _OVERSHOOT * correction
    weights[0] += np.diag(np.abs(shortfall()).sum(axis=2).max(axis=0))  # enough, by Gershgorin's theorem
    return weights


def _weights(omega: Floats, damping: Floats, exponents: Floats, time_s: Floats) -> Floats:
    """K at each time, times its weight in the trapezoidal rule. Its second half is tapered to zero."""
    fine, step = np.linspace(0, pi / time_s[1], 4 * len(time_s), retstep=True)
    curve = CubicSpline(np.append(0, omega), np.concatenate([np.zeros((1, 6, 6)), damping]))
    tail = np.maximum(fine / omega[-1], 1)[:, None] ** (-exponents / 2)
    spectrum = curve(np.minimum(fine, omega[-1])) * tail[:, :, None] * tail[:, None, :]
    spectrum[-1] /= 2
    functions = 2 / pi * step * np.tensordot(np.cos(np.outer(time_s, fine)), spectrum, 1)
    taper = np.sin(pi * np.maximum(time_s / time_s[-1], 0.5)) ** 2
    taper[0] = 0.5
    return np.asarray(functions * time_s[1] * taper[:, None, None])


def _transform(weights: Floats, time_s: Floats, omega: Floats) -> Floats:
    """∫ K(t) exp(−i ω t) dt, which is B + i ω (A − A∞)."""
    return np.tensordot(np.exp(-1j * np.outer(omega, time_s)), weights, 1)


def _positive_part(matrices: Floats) -> Floats:
    """The nearest symmetric matrices with no negative eigenvalue."""
    values, vectors = np.linalg.eigh((matrices + matrices.mT) / 2)
    return np.asarray(vectors * np.maximum(values, 0)[:, None, :] @ vectors.mT)
