"""Headway, which draws the curve of her bow or stern past a fender or a beam.

    setback(t) = setback − s′ X(t)        X(t) = ∫ U dt, from the first peak of the load

U is her speed towards higher chainage (m/s), and s′ the slope of the setback along the berth. Beyond a
shoulder the setback is s = c x² (see `hull`), so s′ = ±2 √(c s). The readings show only the product s′ U. So
an error in c does no harm to the velocity at a fender, but it leaves U itself too rough to report.

Friction on the fenders takes off her headway as their force builds up. So U is taken as piecewise linear:
U₁ until the force is firm, U₂ at its peak, and zero once she has rebounded. Friction also turns her, which is
left to the disturbance.
"""

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Ints, first_peak
from berthwatch.processing.analysis.models.hull import usual_curvature_per_m
from berthwatch.processing.analysis.models.parameters import Parameter
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.rigid_body import DOF, project
from berthwatch.processing.jit import kernel

HEADWAY = ("headway", "headway_at_peak")
HEADWAY_SD_M_S = 0.125  # by judgement: few ships touch with over half a knot of headway
# By judgement, checked by the case real-jetty of benchmarks.accuracy.
_STILL_SD_M_S = 0.002  # until `sensor_errors` finds that she moves
# When U₁ ends and when U reaches zero: from the first peak, in units of the load's rise time.
_FIRM_RISES, _STILL_RISES = -0.6, 2.0
_USUAL_PEAK_S, _USUAL_RISE_S, _RISE_OVER_SHOWN = 15.0, 12.0, 1.2  # a gauge shows a load a little late
_PEAK_DROP, _LEAST_PEAK_SHARE = 0.8, 0.5
_CURVED_M, _MOST_SETBACK_M = 0.08, 3.0  # a smaller setback may be an error of the survey
_SHOULDER_REACH = 0.15  # of her length from midships: no shoulder is nearer


def parameters() -> dict[str, Parameter]:
    return {name: Parameter(0.0, _STILL_SD_M_S) for name in HEADWAY}


def elapsed_s(problem: EstimationProblem, time_s: Floats) -> Floats:
    """dX / dU at these times, with a column for each of `HEADWAY`."""
    peak_s, rise_s = _first_load_s(problem)
    firm_s, still_s = rise_s * _FIRM_RISES, rise_s * _STILL_RISES
    early_s, late_s = np.clip(time_s - peak_s, firm_s, 0), np.clip(time_s - peak_s, 0, still_s)
    first_s = np.minimum(time_s - peak_s - firm_s, 0) + early_s**2 / (2 * firm_s)
    second_s = early_s - early_s**2 / (2 * firm_s) + late_s - late_s**2 / (2 * still_s)
    return np.column_stack([first_s, second_s])


def _first_load_s(problem: EstimationProblem) -> tuple[float, float]:
    """When the first load that a gauge showed reached its peak, and how long it took to rise."""
    struck = [each for each in problem.gauges if each.struck]
    if not struck:
        return _USUAL_PEAK_S, _USUAL_RISE_S
    gauge = min(struck, key=lambda each: each.time_s[np.argmax(each.deflection_m > 0)])
    peak = first_peak(gauge.deflection_m, _PEAK_DROP, _LEAST_PEAK_SHARE)
    start = max(np.flatnonzero(gauge.deflection_m[:peak] == 0), default=0)
    return float(gauge.time_s[peak]), _RISE_OVER_SHOWN * max(gauge.time_s[peak] - gauge.time_s[start], 1.0)


@kernel
def advance_m(theta: Floats, speeds: Ints, elapsed: Floats, row: int) -> float:
    """X at one row of `elapsed_s`. `speeds` are the indices of `HEADWAY` in θ."""
    return float(theta[speeds[0]] * elapsed[row, 0] + theta[speeds[1]] * elapsed[row, 1])


@kernel
def project_with_advance(b: Floats, fender: int, q: Floats, knot: int) -> float:
    """b·q, where each has a last column for X."""
    return float(project(b, fender, q, knot) + b[fender, DOF] * q[knot, DOF])


def side_slopes(problem: EstimationProblem, setback_m: Floats) -> Floats:
    """s′ at each station, from its setback."""
    ship, from_midships_m = problem.ship, problem.chainages_m - problem.ship.midships_m
    faces_m = [0.0] * len(problem.ranges) + [fender.face_offset_m for fender in problem.berth.fenders]
    curve_m = np.clip(setback_m - faces_m, 0, _MOST_SETBACK_M)
    amidships = ship.placed & (np.abs(from_midships_m) < _SHOULDER_REACH * ship.length_m)
    slope = 2 * np.sign(from_midships_m) * np.sqrt(usual_curvature_per_m(ship) * curve_m)
    return np.where((curve_m < _CURVED_M) | amidships, 0.0, slope)
