"""Linear waves in water of depth h (m): ω² = g k tanh(k h), with ω in rad/s and the wavenumber k in rad/m."""

import numpy as np

from berthwatch.model.readings import Floats

GRAVITY_M_S2 = 9.81


def wavenumber(omega: Floats, depth_m: float) -> Floats:
    """By Newton's method, from Eckart's approximation. `omega` must be positive."""
    deep = omega**2 * depth_m / GRAVITY_M_S2
    kh = deep / np.sqrt(np.tanh(deep))
    for _ in range(4):
        tanh = np.tanh(kh)
        kh -= (kh * tanh - deep) / (tanh + kh * (1 - tanh**2))
    return np.asarray(kh / depth_m)


def frequency(k: float, depth_m: float) -> float:
    return float(np.sqrt(GRAVITY_M_S2 * k * np.tanh(k * depth_m)))
