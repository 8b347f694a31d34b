"""95 % bounds on what no fit can see. Each comes from a physical effect, and they add in quadrature.

    roll               v = φ (2π / T) h       φ: amplitude, T: period, h: a beam's height over the fenders
    headway            v = U s′               U: her forward speed, s′: the slope of her side against a line
    uneven plating     angle = Δ / baseline   Δ: how much it may differ between two beams
    list               δ = λ h                λ: her list. Only for a fender with no gauge
    faces out of line  δ = a fixed length     Only with no gauge, and no offsets in the site file
    speed of sound     a share of a sonar's velocity and angle
    fender tables      a share of each force, energy and mass

On her straight side s′ is that of the plating. For the curve beyond a shoulder, see `models.headway`.
The sizes of the effects are engineering judgement, except where a source is given.
"""

from math import degrees, hypot, radians, sqrt, tau
from typing import NamedTuple

import numpy as np

from berthwatch.model.fender_type import FenderType
from berthwatch.processing.analysis.estimation.smoother import Smoother
from berthwatch.processing.analysis.models.headway import HEADWAY_SD_M_S, side_slopes
from berthwatch.processing.analysis.models.mounting import RUBBER, Mounting
from berthwatch.processing.analysis.models.problem import EstimationProblem
from berthwatch.processing.analysis.models.sensors import GAIN
from berthwatch.processing.fenders import FenderCurve

_ROLL_DEG, _ROLL_PERIOD_S = 0.2, 13.0
_HEIGHT_M, _LEAST_HEIGHT_M = 3.0, 1.0  # where the site file gives none; and since fenders ride up and down
_LIST_DEG, _OUT_OF_LINE_M = 0.7, 0.05
_PLATING_SLOPE, _PLATING_M = 0.008, 0.06
_UNFITTED_SHARE = 0.5  # of her headway, where the fit has followed her curve
_SOUND_SHARE = 0.02  # 10 °C of sea water, or 12 °C of air
_KNOT_SHARE = 0.005  # from the spacing of the knots
_GAUGES_ALONE_SHARE = 0.08  # for each beam short of two: a gauge's lag and gain then go unseen
_TOLERANCE_TIMES = 1.1  # a table that reads 10 % low has a truth 11 % above it
_AIR_SHARE = 0.06  # between a slow test and an impact, in which the air has no time to cool
# For rubber whose maker's factor is not given or cannot be looked up. PIANC WG33 appendix A has the tests.
_RATE_SHARE, _TEMPERATURE_SHARE, _ANGLE_SHARE = 0.15, 0.15, 0.05
_WARM_GAIN, _WARM_COOLING = 0.06, 0.2  # the gain that warm air explains, where it cools at least so much
_DISAGREEMENT_TIMES = 1.5  # energy grows a little faster with deflection than pressure does
_SOFT_SUPPORT_SHARE = 0.5  # of rated deflection: what a soft dolphin gives under the greatest force


class MotionAllowance(NamedTuple):
    velocity_m_s: float
    angle_deg: float
    yaw_rate_deg_s: float
    share: float  # of each of the three


def motion_allowance(fit: Smoother, fender: int) -> MotionAllowance:
    """For her landing on this fender."""
    problem, ranges = fit.problem, len(fit.problem.ranges)
    roll_m_s = radians(_ROLL_DEG) * tau / _ROLL_PERIOD_S * _beam_height_m(problem)
    slopes = side_slopes(problem, fit.theta[fit.model.setbacks])
    drifts_m_s = 2 * HEADWAY_SD_M_S * slopes * np.where(fit.side_slope != 0, _UNFITTED_SHARE, 1.0)
    beams_m_s = hypot(2 * HEADWAY_SD_M_S * _PLATING_SLOPE, *drifts_m_s[:ranges])
    baseline_m = (ranges and float(np.ptp(problem.chainages_m[:ranges]))) or problem.ship.length_m / 2
    lacking = max(2 - ranges, 0)  # her angle then rests on the line of the fenders' faces
    spacing_m = np.ptp(problem.chainages_m[ranges:]) / max(len(problem.curves) - 1, 1) or baseline_m
    faces = lacking * _OUT_OF_LINE_M * sqrt(2) / spacing_m
    acoustic = any(each.acoustic for each in problem.ranges)
    return MotionAllowance(
        velocity_m_s=hypot(roll_m_s, beams_m_s, drifts_m_s[ranges + fender]),
        angle_deg=degrees(hypot(_PLATING_M / baseline_m, faces)),
        yaw_rate_deg_s=degrees(beams_m_s / baseline_m),
        share=hypot(_KNOT_SHARE, _SOUND_SHARE * acoustic, lacking * _GAUGES_ALONE_SHARE),
    )


def table_share(kind: FenderType, mounting: Mounting) -> float:
    """By which this fender's force and energy may differ from its table."""
    shares = [_AIR_SHARE] * (kind.kind == "pneumatic")
    if kind.kind in RUBBER:
        of_rubber = _RATE_SHARE, _TEMPERATURE_SHARE, _ANGLE_SHARE
        shares = [share for share, known in zip(of_rubber, mounting.corrected, strict=True) if not known]
    return hypot(_TOLERANCE_TIMES * kind.tolerance, *shares)


def disagreement_share(fit: Smoother, fender: int) -> float:
    """Where a gauge reads more or less than her motion explains, either of the two may be right."""
    gains = fit.theta[fit.model.layout["sensor"][len(fit.problem.ranges) :, GAIN]]
    warm = _WARM_GAIN * np.clip(fit.theta[fit.model.layout["cooling"]] / _WARM_COOLING, 0, 1)
    own = (gain for gain, gauge in zip(gains, fit.problem.gauges, strict=True) if gauge.fender == fender)
    return _DISAGREEMENT_TIMES * max((abs(float(gain - warm)) for gain in own), default=0.0)


def travel_allowance_m(problem: EstimationProblem, fender: int) -> float:
    """By which the hull's travel into this fender may be wrong, where it is found from ranges alone."""
    if problem.gauged[fender]:
        return 0.0
    surveyed = any(each.face_offset_m for each in problem.berth.fenders)
    return hypot(radians(_LIST_DEG) * _beam_height_m(problem), 0.0 if surveyed else _OUT_OF_LINE_M)


def _beam_height_m(problem: EstimationProblem) -> float:
    heights_m = (each.sensor.height_m for each in problem.ranges)
    return max([_LEAST_HEIGHT_M, *(_HEIGHT_M if each is None else abs(each) for each in heights_m)])


def support_unknown(problem: EstimationProblem, fender: int) -> bool:
    """Whether this rubber fender may stand on a dolphin that neither the site file nor a gauge tells of."""
    mounting, kind = problem.mountings[fender], problem.curves[fender].type
    return kind.kind in RUBBER and not (
        mounting.compliance_m_kn or mounting.measured or problem.gauged[fender]
    )


def soft_support_m(curve: FenderCurve, travel_m: float) -> float:
    """What the deflection would be, at this travel of the hull, on a soft dolphin."""
    support_kn_m = max(curve.type.table.force_kn) / (_SOFT_SUPPORT_SHARE * curve.type.rated_deflection_m)
    return curve.deflection_at_travel_m(travel_m, support_kn_m)
