"""The force of a system of waves, as a sum of components with random phases (WG33 4.5.4).

Irregular waves have the JONSWAP spectrum, and long waves a flat one. With spreading, each component takes one
direction at random. The first-order force is Re Σ aⱼ Fⱼ exp(i φⱼ), with a the amplitude (m), φ = ω t + ε the
phase, and F from the hull's coefficients. The drift force is Newman's approximation,

    ½ ρ g |Σ aⱼ Rⱼ √(2 nⱼ) exp(i φⱼ)|² (⅔ B cos β (1 + 2 sin² β), L |sin β| sin β)

β is the direction of travel from her bow, and n the ratio of group speed to phase speed. R² is the share of
the wave's power that flows above her keel, all of which is taken as reflected (Wiegel's estimate for a fixed
barrier):

    R² = 1 − (sinh 2k(h − D) + 2k(h − D)) / (sinh 2kh + 2kh)

L, B and D are her length, beam and draught, h is the depth (m) and k the wavenumber. Long waves give no
drift.

Newman, "Second-order, slowly-varying forces on vessels in irregular waves" (1974). Wiegel, "Transmission of
waves past a rigid vertical thin barrier", Journal of the Waterways and Harbors Division 86 (1960).
"""

from math import pi

import numpy as np
from scipy import fft
from scipy.special import ndtri

from berthwatch.model.call import SEA_WATER_T_M3
from berthwatch.model.errors import InputError
from berthwatch.model.readings import Floats
from berthwatch.processing.design.ranges import warn
from berthwatch.processing.mooring.case import WaveSystem
from berthwatch.processing.mooring.dispersion import GRAVITY_M_S2, wavenumber
from berthwatch.processing.mooring.system import MooringSystem

_SPREAD = ndtri((np.arange(15) + 0.5) / 15)  # equally likely values of a standard normal
_LONG_WAVE_S = 30  # WG33 4.5.4
_LEAST_PERIODS = 10  # in a run
_BEYOND_COEFFICIENTS = 0.1  # the share of the energy above their highest frequency that brings a warning
_BREAKING_DEPTHS = 0.6  # the highest significant height that a depth carries


class WaveLoad:
    """One system of waves on one ship, over `count` samples."""

    def __init__(self, waves: WaveSystem, system: MooringSystem, count: int) -> None:
        sample_s = system.dynamics.sample_s
        self._regular, self._count, self._sample_s = waves.kind == "regular", count, sample_s
        longest_s = waves.period_s or waves.periods_s[1]
        if system.case.run.duration_h * 3600 < _LEAST_PERIODS * longest_s:
            raise InputError(f"must hold {_LEAST_PERIODS} waves of {longest_s:g} s", place="run.duration_h")
        if waves.height_m > _BREAKING_DEPTHS * system.depth_m:
            raise InputError(
                f"{waves.height_m:g} m would break in {system.depth_m:g} m of water", place="waves"
            )
        omega = 2 * pi * (np.array([1 / longest_s]) if self._regular else fft.rfftfreq(count, sample_s)[1:])
        energy = _spectrum(waves, omega)
        if not energy.any() or longest_s < 4 * sample_s:
            raise InputError(
                "their periods are too short, or their band too narrow, to simulate", place="waves"
            )
        share = energy / energy.sum()
        if (beyond := share[omega > system.ship.omega[-1]].sum()) > _BEYOND_COEFFICIENTS:
            warn(f"{beyond:.0%} of the {longest_s:g} s waves' energy is above the coefficients' frequencies")
        self._bins = np.flatnonzero(share > 1e-12)
        self._omega = omega = omega[self._bins]
        amplitude_m = waves.height_m * np.sqrt(share[self._bins] / (4 if self._regular else 8))

        spread = _SPREAD / _SPREAD.std() if waves.spreading_deg else np.zeros(1)
        directions_deg = system.travel_deg(waves.from_deg) + waves.spreading_deg * spread
        # The integrator joins the samples by straight lines, which weakens a component by this factor.
        joined = np.sinc(omega * sample_s / (2 * pi)) ** 2
        forces = np.array([system.ship.wave_force(omega, each) for each in directions_deg])
        self._forces = forces * (amplitude_m / joined)[:, None]
        self._reflected_m = amplitude_m * _reflection(omega, system) * (omega > 2 * pi / _LONG_WAVE_S)
        self._drift = waves.drift_factor * _drift(np.radians(directions_deg), system)
        self.mean = (self._reflected_m**2).sum() * self._drift

    def fluctuation(self, random: np.random.Generator) -> Floats:
        """The force at each sample of one random sea, less its mean."""
        components = np.arange(len(self._omega))
        phase = np.exp(2j * pi * random.random(len(components)))
        forces = self._forces[random.integers(len(self._forces), size=len(components)), components]
        if self._regular:
            turn = phase * np.exp(1j * self._omega * self._sample_s * np.arange(self._count))
            return np.asarray(np.outer(turn, forces).real)
        spectrum = np.zeros((self._count, 7), complex)
        spectrum[self._bins + 1] = np.column_stack([forces, self._reflected_m]) * phase[:, None]
        series = fft.ifft(spectrum, axis=0, norm="forward")
        return np.asarray(series[:, :6].real + np.outer(np.abs(series[:, 6]) ** 2, self._drift) - self.mean)


def _spectrum(waves: WaveSystem, omega: Floats) -> Floats:
    """Its shape alone. JONSWAP is from Hasselmann and others (1973)."""
    if waves.period_s is None:
        highest, lowest = 2 * pi / np.array(waves.periods_s)
        return np.asarray((lowest <= omega) & (omega <= highest), float)
    x = omega * waves.period_s / (2 * pi)
    peak = np.exp(-((x - 1) ** 2) / (2 * np.where(x < 1, 0.07, 0.09) ** 2))
    return np.asarray(x**-5 * np.exp(-1.25 * x**-4) * waves.peak_enhancement**peak)


def _reflection(omega: Floats, system: MooringSystem) -> Floats:
    """R √(2n), with each sinh divided by exp(2kh) so that nothing overflows."""
    whole = 2 * wavenumber(omega, system.depth_m) * system.depth_m
    below = whole * (1 - system.case.ship.draught_m / system.depth_m)

    def power(x: Floats) -> Floats:
        return np.asarray((np.exp(x - whole) - np.exp(-x - whole)) / 2 + x * np.exp(-whole))

    return np.asarray(np.sqrt((power(whole) - power(below)) * 2 / -np.expm1(-2 * whole)))


def _drift(directions: Floats, system: MooringSystem) -> Floats:
    """The force for 1 m² of reflected amplitude. It acts amidships, at the waterline."""
    ship, sine = system.case.ship, np.sin(directions)
    # The factor for oblique waves on her bow is fitted to Capytaine's drift in benchmarks.mooring_checks.
    x = 2 / 3 * ship.beam_m * (np.cos(directions) * (1 + 2 * sine**2)).mean()
    y = ship.length_m * (np.abs(sine) * sine).mean()
    arm_m = [-ship.cg_forward_m, 0, ship.draught_m - ship.cg_height_m]
    return np.asarray(SEA_WATER_T_M3 * GRAVITY_M_S2 / 2 * np.append([x, y, 0], np.cross(arm_m, [x, y, 0])))
