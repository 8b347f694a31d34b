"""The times at which the motion is unknown, and finite differences between them.

An impact of depth δ (m) at speed v (m/s) is about half a sine wave of angular frequency ω = v / δ. Knots near
the fenders are a fixed angle of that wave apart, so the differences err by less than the sensors do.
"""

from collections.abc import Sequence

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.analysis.arrays import Mask, spans
from berthwatch.processing.analysis.detection.gauges import GaugeChannel
from berthwatch.processing.analysis.models.ship import ShipPrior
from berthwatch.processing.fenders import FenderCurve

# A trade of accuracy for time, checked by benchmarks.accuracy and benchmarks.analysis.
KNOT_RAD = 0.12  # about 26 knots to an impact
_CONTACT_STEP_S = (0.04, 1.0)
_OPEN_WATER_STEP_S, _OPEN_WATER_TIMES = 1.5, 10  # the longest step: in seconds, and in steps near the fenders
_STEP_GROWTH = 0.15  # seconds of step for each second away from contact
_DENSITY_STEP_S = 0.25
_MEASURED_DEPTH_SHARE = 0.2  # of rated deflection: a lighter load does not tell the depth of the main impact


def contact_step_s(
    ship: ShipPrior, speed_m_s: float, curves: Sequence[FenderCurve], gauges: Sequence[GaugeChannel]
) -> float:
    """The step near the fenders. The depth is the gauges', or else that which would stop her."""
    depths_m = [(gauge.deflection_m.max(), gauge.curve) for gauge in gauges if gauge.struck]
    if all(depth / curve.type.rated_deflection_m < _MEASURED_DEPTH_SHARE for depth, curve in depths_m):
        stiffest = max(curves, key=lambda curve: curve.type.rated_force_kn / curve.type.rated_deflection_m)
        depths_m.append((stiffest.deflection_at_energy_m(ship.mass_t * speed_m_s**2 / 2), stiffest))
    depth_m = max(min(depth, curve.type.rated_deflection_m / 2) for depth, curve in depths_m)
    return float(np.clip(KNOT_RAD * depth_m / speed_m_s, *_CONTACT_STEP_S))


def place_knots(time_s: Floats, near: Mask, step_s: float, first_s: float, last_s: float) -> Floats:
    """`step_s` apart in the seconds in which she is `near` the fenders, and gradually wider outside them."""
    starts_s, ends_s = np.array([(time_s[first], time_s[after - 1] + 1) for first, after in spans(near)]).T
    fine_s = np.linspace(first_s, last_s, max(int((last_s - first_s) / _DENSITY_STEP_S), 2))
    away_s = np.maximum(np.maximum(starts_s - fine_s[:, None], fine_s[:, None] - ends_s), 0).min(axis=1)
    longest_s = min(_OPEN_WATER_STEP_S, _OPEN_WATER_TIMES * step_s)
    density = 1 / np.minimum(step_s + _STEP_GROWTH * away_s, longest_s)
    count = np.append(0, np.cumsum(density[1:] * np.abs(np.diff(fine_s))))
    return np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, fine_s)


def difference_stencils(knots_s: Floats) -> tuple[Floats, Floats]:
    """At each inner knot, the weights of it and its two neighbours in the first and second derivative."""
    before, after = np.diff(knots_s)[:-1], np.diff(knots_s)[1:]
    first = np.column_stack([-(after**2), after**2 - before**2, before**2])
    second = np.column_stack([2 * after, -2 * (before + after), 2 * before])
    size = (before * after * (before + after))[:, None]
    return first / size, second / size
