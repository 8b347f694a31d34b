"""A fender's curve as the kernels take it: its values at even steps from zero to rated deflection."""

import numpy as np

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel

STEPS = 256
SHARES = np.linspace(0, 1, STEPS + 1)  # of rated deflection


@kernel
def look_up(curves: Floats, row: int, share: float) -> tuple[float, float]:
    """One row's value and slope at a share of rated deflection. It is linear between and beyond its steps."""
    step = int(min(max(share, 0.0) * STEPS, STEPS - 1.0))
    slope = (curves[row, step + 1] - curves[row, step]) * STEPS
    return curves[row, step] + slope * (share - step / STEPS), slope
