"""Detecting swell in the range residuals of a fit that has none.

Swell moves her by centimetres, which is less than a sonar's noise, yet by centimetres a second. So it is
looked for in the periodogram of the N residuals r_i (m):

    P(f) = 2 |Σ r_i exp(2πi f t_i)|² / N²

For noise alone, P over its mean is exponentially distributed, with a mean and a variance of one. Swell is a
band in which the sum of that ratio's excess stands out. Scargle, Astrophysical Journal 263 (1982).
"""

import numpy as np

from berthwatch.model.readings import Floats, Series
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.forces.swell import HALF_BAND
from berthwatch.processing.analysis.models.problem import SwellBand

# By judgement, checked by the case swell of benchmarks.accuracy.
_PERIODS_S = (5.0, 25.0)
_FEWEST_READINGS, _FEWEST_FREQUENCIES = 20, 8
_CLIP_MEDIANS = 4  # a residual is cut off at so many times the median one
_FLOOR_QUANTILE, _LEAST_FLOOR_M2 = 0.4, 1e-12
_SEARCH_HALF_BAND = 0.15  # of the frequency
_THRESHOLD_SD = 4.5
_WAVES_PER_RESOLUTION, _MOST_WAVES = 1.2, 24  # the frequency resolution is 1 / duration


def detect_swell(fit: Smoother) -> SwellBand | None:
    residuals, span_s = _range_residuals(fit), float(np.ptp(fit.problem.knots_s))
    hertz = np.arange(1 / _PERIODS_S[1], 1 / _PERIODS_S[0], 1 / span_s)
    if not residuals or len(hertz) < _FEWEST_FREQUENCIES:
        return None
    spectra = np.array([_periodogram_m2(each, hertz) for each in residuals])
    # The noise floor comes from the quieter part of the spectrum, so a misfit at all periods is no swell.
    quiet = np.maximum(np.quantile(spectra, _FLOOR_QUANTILE, axis=1, keepdims=True), _LEAST_FLOOR_M2)
    # The fit absorbs some of the noise at long periods, which must not make the rest stand out.
    white = [[np.var(np.diff(each.value)) / len(each.value)] for each in residuals]
    floors = np.maximum(quiet / -np.log(1 - _FLOOR_QUANTILE), white)
    bands = np.abs(hertz / hertz[:, None] - 1) <= _SEARCH_HALF_BAND
    excess = bands @ (spectra / floors - 1).sum(axis=0) / np.sqrt(len(residuals) * bands.sum(axis=1))
    peak = int(np.argmax(excess))
    if excess[peak] < _THRESHOLD_SD:
        return None
    power = np.maximum(spectra - floors, 0).mean(axis=0) * (np.abs(hertz / hertz[peak] - 1) <= HALF_BAND)
    centre = float(power @ hertz / power.sum())
    waves = min(int(_WAVES_PER_RESOLUTION * 2 * HALF_BAND * centre * span_s) + 2, _MOST_WAVES)
    rad_s = 2 * np.pi * centre * (1 + HALF_BAND * np.linspace(-1, 1, waves))
    return SwellBand(1 / centre, float(np.sqrt(power.sum())), rad_s)


def _range_residuals(fit: Smoother) -> list[Series]:
    residuals = []
    for channel, rows in zip(fit.problem.ranges, fit.measurements.rows, strict=False):
        residual = fit.residual[rows][channel.on_track]
        if len(residual) >= _FEWEST_READINGS:
            most_m = _CLIP_MEDIANS * np.median(np.abs(residual))
            residuals.append(Series(channel.time_s[channel.on_track], np.clip(residual, -most_m, most_m)))
    return residuals


def _periodogram_m2(residual: Series, hertz: Floats) -> Floats:
    """Readings within one second are pooled, for speed."""
    second = (residual.time_s - residual.time_s[0]).astype(np.int64)
    time_s = np.bincount(second, residual.time_s) / np.maximum(np.bincount(second), 1)
    phase, total_m = 2 * np.pi * hertz[:, None] * time_s, np.bincount(second, residual.value)
    return np.asarray(
        2 * ((np.cos(phase) @ total_m) ** 2 + (np.sin(phase) @ total_m) ** 2) / len(second) ** 2
    )
