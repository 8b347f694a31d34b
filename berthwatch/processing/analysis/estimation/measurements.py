"""The readings' part of the objective, with a Student's t loss.

    cost = Σ (ν + 1) / 2 ln(1 + z² / ν)        z = (predicted − reading) / noise

It is minimised by iteratively reweighted least squares, in which a reading has the weight (ν + 1) / (ν + z²).
So an outlier counts for little. Between knots the motion is a cubic (Lagrange interpolation through four).
Lange, Little and Taylor, "Robust statistical modeling using the t distribution", JASA 84 (1989).
"""

import itertools
import math

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints
from berthwatch.processing.analysis.estimation.normal_equations import WIDTH, NormalEquations
from berthwatch.processing.analysis.models.assembly import BerthingModel
from berthwatch.processing.analysis.models.gauge_response import derivatives
from berthwatch.processing.analysis.models.headway import HEADWAY, advance_m, elapsed_s
from berthwatch.processing.analysis.models.rigid_body import DOF, project
from berthwatch.processing.analysis.models.sensors import GAIN, LAG, REST, sensor_models
from berthwatch.processing.jit import kernel

STUDENT_NU = 8.0  # by judgement, checked by the case false-echoes of benchmarks.accuracy
GAUSSIAN_NU = 1e12  # gives plain least squares
_SETBACK, _FIRST_ROW, _AFTER_ROW = 3, 4, 5  # the columns of `indices`, after those of the parameter "sensor"


class Measurements:
    """The readings of all channels, end to end. `rows[i]` picks out those of channel i."""

    def __init__(self, model: BerthingModel, *, linear: bool) -> None:
        self.sensors = sensors = sensor_models(model.problem, linear=linear)
        edges = np.cumsum([0, *(len(each.value) for each in sensors)])
        self.rows = [slice(first, after) for first, after in itertools.pairwise(edges)]
        self.weight = np.concatenate([each.weight for each in sensors])
        self._time_s = np.concatenate([each.time_s for each in sensors])
        self._value = np.concatenate([each.value for each in sensors])
        self._ceilings = np.array([each.ceiling for each in sensors])
        self._recent_rise, self._derivatives = np.zeros(edges[-1]), np.zeros((edges[-1], 2))
        for each, rows in zip(sensors, self.rows, strict=True):
            self._recent_rise[rows] = each.recent_rise
        self._shared = model.layout.indices("cooling", "damping")
        self._speeds, self._elapsed_s = (
            model.layout.indices(*HEADWAY),
            elapsed_s(model.problem, self._time_s),
        )
        self._stations = stations = np.array([each.station for each in sensors])
        self._knots_s, self._b = model.problem.knots_s, model.problem.influence[stations]
        columns = [model.layout["sensor"], model.setbacks[stations], edges[:-1], edges[1:]]
        self._indices = np.column_stack(columns)
        # Working space: at each reading the gap, its rate, h, dh/dg, and the four knots with their weights.
        self._gap_m, self._rate_m_s, self._h, self._slope = np.empty((4, edges[-1]))
        self._cubic = np.empty(edges[-1], np.int64), np.empty((edges[-1], 4))

    def follow_gauges(self, first: int) -> None:
        """Take h″ and h‴ of `gauge_response` from the last prediction, for the channels from `first` on."""
        for rows in self.rows[first:]:
            self._derivatives[rows] = derivatives(self._time_s[rows], self._h[rows])

    def add_to(
        self,
        normal: NormalEquations,
        q: Floats,
        theta: Floats,
        side_slope: Floats,
        nu: float,
        residual: Floats,
    ) -> float:
        """Add every reading to the equations, fill in its residual, and return the cost."""
        sensors, gaps = (self._indices, self._b), (self._gap_m, self._rate_m_s)
        surge = self._speeds, self._elapsed_s, side_slope[self._stations]
        _interpolate(self._knots_s, q, theta, sensors, surge, self._time_s, self._cubic, gaps)
        for sensor, rows in zip(self.sensors, self.rows, strict=True):
            sensor.response(self._gap_m[rows], self._h[rows], self._slope[rows])
        return _add_readings(
            theta,
            sensors,
            (self._value, self.weight, self._ceilings),
            (self._shared, self._recent_rise, self._derivatives),
            surge,
            (self._h, self._slope, self._rate_m_s),
            self._cubic,
            nu,
            np.empty(WIDTH),
            (normal.band, normal.border, normal.corner, residual),
        )


@kernel
def _interpolate(
    knots_s: Floats,
    q: Floats,
    theta: Floats,
    sensors: tuple[Ints, Floats],
    surge: tuple[Ints, Floats, Floats],
    times_s: Floats,
    cubic: tuple[Ints, Floats],
    gaps: tuple[Floats, Floats],
) -> None:
    (indices, b), (firsts, weights), (gaps_m, rates_m_s) = sensors, cubic, gaps
    speeds, elapsed, side_slope = surge
    for sensor in range(len(indices)):
        knot = 0
        for row in range(indices[sensor, _FIRST_ROW], indices[sensor, _AFTER_ROW]):
            time_s = times_s[row] + theta[indices[sensor, LAG]]
            while knot + 4 < len(knots_s) and knots_s[knot + 2] <= time_s:
                knot += 1
            gap_m, rate_m_s = theta[indices[sensor, _SETBACK]], 0.0
            gap_m -= side_slope[sensor] * advance_m(theta, speeds, elapsed, row)
            for i in range(4):
                at = knots_s[knot + i]
                x, y, z = (
                    knots_s[knot + (i + 1) % 4],
                    knots_s[knot + (i + 2) % 4],
                    knots_s[knot + (i + 3) % 4],
                )
                scale = 1 / ((at - x) * (at - y) * (at - z))
                x, y, z = time_s - x, time_s - y, time_s - z
                weights[row, i], here_m = x * y * z * scale, project(b, sensor, q, knot + i)
                gap_m += weights[row, i] * here_m
                rate_m_s += (x * y + x * z + y * z) * scale * here_m
            firsts[row], gaps_m[row], rates_m_s[row] = knot, gap_m, rate_m_s


@kernel
def _add_readings(
    theta: Floats,
    sensors: tuple[Ints, Floats],
    readings: tuple[Floats, Floats, Floats],
    gauge_terms: tuple[Ints, Floats, Floats],
    surge: tuple[Ints, Floats, Floats],
    responses: tuple[Floats, Floats, Floats],
    cubic: tuple[Ints, Floats],
    nu: float,
    by_q: Floats,
    out: tuple[Floats, Floats, Floats, Floats],
) -> float:
    (indices, b), (value, per_noise, ceilings), (firsts, weights) = sensors, readings, cubic
    (h, slopes, rates_m_s), (band, border, corner, residuals) = responses, out
    (shared, recent_rise, higher), (speeds, elapsed, side_slope) = gauge_terms, surge
    cost, last, cooling, damping = 0.0, len(theta), shared[0], shared[1]
    for sensor in range(len(indices)):
        rest, gain = indices[sensor, REST], 1 + theta[indices[sensor, GAIN]]
        setback, lag = indices[sensor, _SETBACK], indices[sensor, LAG]
        columns = (setback, rest, indices[sensor, GAIN], lag, cooling, damping, speeds[0], speeds[1], last)
        for row in range(indices[sensor, _FIRST_ROW], indices[sensor, _AFTER_ROW]):
            second, third = higher[row, 0], theta[lag] * higher[row, 1]
            by_cooling, by_damping = -recent_rise[row], theta[lag] ** 2 * (second / 2 + third / 3)
            residual = theta[rest] + gain * h[row] - min(value[row], ceilings[sensor])
            residual += theta[cooling] * by_cooling + theta[damping] * by_damping
            censored = value[row] >= ceilings[sensor] and residual > 0
            residuals[row] = 0.0 if censored else residual
            if censored or per_noise[row] == 0:
                continue
            square = (residual * per_noise[row]) ** 2
            cost += (nu + 1) / 2 * math.log(1 + square / nu)
            weight = (nu + 1) / (nu + square) * per_noise[row] ** 2
            if slopes[row] == 0 and h[row] == 0 and second == 0:  # most readings are of no load
                _add_outer(corner, (rest, cooling, last), (1.0, by_cooling, residual), weight)
                continue
            slope, first = slopes[row] * gain, DOF * firsts[row]
            by_lag = slope * rates_m_s[row] + theta[damping] * theta[lag] * (second + third)
            by_advance = -slope * side_slope[sensor]
            by_speeds = (by_advance * elapsed[row, 0], by_advance * elapsed[row, 1])
            by_column = (slope, 1.0, h[row], by_lag, by_cooling, by_damping, *by_speeds, residual)
            for i in range(WIDTH):
                by_q[i] = weights[row, i // DOF] * b[sensor, i % DOF]
            for i in range(WIDTH):
                weighted = weight * slope * by_q[i]
                for j in range(i, WIDTH):
                    band[first + i, j - i] += weighted * slope * by_q[j]
                for c in range(len(columns)):
                    border[first + i, columns[c]] += weighted * by_column[c]
            _add_outer(corner, columns, by_column, weight)
    return cost


@kernel
def _add_outer(corner: Floats, columns: tuple[int, ...], by_column: tuple[float, ...], weight: float) -> None:
    """The last column is that of the residual."""
    for c in range(len(columns) - 1):
        for d in range(len(columns)):
            corner[columns[c], columns[d]] += weight * by_column[c] * by_column[d]
