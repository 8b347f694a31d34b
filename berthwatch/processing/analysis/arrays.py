"""Runs of True in a mask, peaks, and moving-window statistics."""

import numpy as np
from numpy.typing import NDArray

from berthwatch.model.readings import Floats

Mask = NDArray[np.bool_]
Ints = NDArray[np.int64]


def spans(mask: Mask) -> list[tuple[int, int]]:
    """The first index of each unbroken run of True, and the index after its last."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def lasting(mask: Mask, least: int) -> Mask:
    """The mask with only its runs of at least this length."""
    kept = np.zeros_like(mask)
    for first, after in spans(mask):
        kept[first:after] = after - first >= least
    return kept


def first_peak(values: Floats, drop: float, least_share: float) -> int:
    """The index of the first peak that exceeds `least_share` of the highest value.

    A peak is over once the values have fallen below `drop` times it.
    """
    highest = np.maximum.accumulate(values)
    past = (values < drop * highest) & (highest > least_share * highest[-1])
    return int(np.argmax(values[: np.argmax(past) or None]))


def running_mean(values: Floats, width: int) -> Floats:
    """The mean over an odd `width` centred on each value, mirrored at the ends."""
    return np.convolve(np.pad(values, width // 2, "symmetric"), np.full(width, 1 / width), "valid")


def running(extreme: np.ufunc, values: Floats, width: int) -> Floats:
    """`np.minimum` or `np.maximum` over each whole window, in log2(width) passes."""
    covered = 1
    while covered < width:
        shift = min(covered, width - covered)
        values, covered = extreme(values[:-shift], values[shift:]), covered + shift
    return values
