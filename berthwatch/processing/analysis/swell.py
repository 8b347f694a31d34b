"""Noticing swell: it moves her by centimetres, less than a sounder's noise, yet by centimetres a second."""

from dataclasses import dataclass

import numpy as np

from berthwatch.model.readings import Floats, Series

_PERIODS_S = (5.0, 25.0)
_HALF_BAND = 0.25  # of the peak frequency
_MOST_WAVES = 24
_PLAIN = 4.5  # standard deviations by which a band must stand above the noise


@dataclass(frozen=True)
class Swell:
    """A band of sine waves, whose sizes and phases the fit finds."""

    period_s: float
    sway_m: float  # as a standard deviation
    rad_s: Floats

    def pushes(self, time_s: Floats) -> Floats:
        """The acceleration from each wave, a column each, scaled so that its constant is about one."""
        phase = time_s[:, None] * self.rad_s
        off_peak = (self.rad_s * self.period_s / (2 * np.pi) - 1) / _HALF_BAND
        share = np.exp(-(off_peak**2))
        size = 1.3 * self.sway_m * self.rad_s**2 * np.sqrt(share / share.sum())
        return np.hstack([size * np.cos(phase), size * np.sin(phase)])


def find_swell(misfits: list[Series], span_s: float) -> Swell | None:
    """From the beams' misfits to a motion without swell, if one band of periods stands out in them."""
    misfits = [each for each in misfits if len(each.value) >= 20]
    hertz = np.arange(1 / _PERIODS_S[1], 1 / _PERIODS_S[0], 1 / span_s)
    if not misfits or len(hertz) < 8:
        return None
    spectra = np.array([_spectrum_m2(each, hertz) for each in misfits])
    # The floor is the quieter part of the spectrum itself, so that a misfit at all periods is no swell.
    floors = np.maximum(np.quantile(spectra, 0.4, axis=1, keepdims=True), 1e-12) / -np.log(0.6)
    # The fit absorbs some of the noise at long periods, which must not make the rest stand out.
    floors = np.maximum(floors, [[np.var(np.diff(each.value)) / len(each.value)] for each in misfits])
    bands = np.abs(hertz / hertz[:, None] - 1) <= 0.15
    excess = bands @ (spectra / floors - 1).sum(axis=0) / np.sqrt(len(misfits) * bands.sum(axis=1))
    peak = int(np.argmax(excess))
    if excess[peak] < _PLAIN:
        return None
    power = np.maximum(spectra - floors, 0).mean(axis=0) * (np.abs(hertz / hertz[peak] - 1) <= _HALF_BAND)
    centre = float(power @ hertz / power.sum())
    waves = min(int(2.4 * _HALF_BAND * centre * span_s) + 2, _MOST_WAVES)
    rad_s = 2 * np.pi * centre * (1 + _HALF_BAND * np.linspace(-1, 1, waves))
    return Swell(1 / centre, float(np.sqrt(power.sum())), rad_s)


def _spectrum_m2(misfit: Series, hertz: Floats) -> Floats:
    """The variance at each frequency. Readings within a second are pooled, for speed."""
    second = (misfit.time_s - misfit.time_s[0]).astype(np.int64)
    count = np.bincount(second)
    time_s = np.bincount(second, misfit.time_s) / np.maximum(count, 1)
    phase, total_m = 2 * np.pi * hertz[:, None] * time_s, np.bincount(second, misfit.value)
    return np.asarray(
        2 * ((np.cos(phase) @ total_m) ** 2 + (np.sin(phase) @ total_m) ** 2) / len(second) ** 2
    )
