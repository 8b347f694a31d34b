"""Codes that loggers and archives write in place of a value.

A number such as 999.9 may be a code or a true extreme. It is taken for a code only where it cannot be
true, or where no true value would be lost. Between the two, the reader asks.
"""

import numpy as np
from numpy.typing import NDArray

WORDS = frozenset(
    ["mm", "missing", "no data", "nodata", "nil", "n.a.", "n.a", "n/d", "nd", "?", "unknown", "not recorded"]
    + [sign * count for sign in "*/-" for count in range(3, 9)]
)
SAY_WHICH = "say which with --read-as missing={0:.10g} or missing=none"
CODES_LEFT_OUT = "missing-value codes"

_NINES = [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 10) for decimals in range(5)]
# Campbell loggers' limits, and the ends of 16-bit and 32-bit integers.
_LIMITS = [6999.0, 7999.0, 32767.0, 32768.0, 65535.0, 2147483647.0, 2147483648.0, 4294967295.0]
CODES = frozenset(sign * size for size in (*_NINES, *_LIMITS, 8888.0) for sign in (1, -1))
SMALLEST_CLEAR_CODE = 999  # 99 and 99.9 are everyday values of many quantities

_NEAR = 0.25  # a value within this share of the one before or after it belongs to the trace


def are_codes(written: NDArray[np.float64]) -> NDArray[np.bool_]:
    found = np.zeros(len(written), bool)
    large = np.abs(written) >= min(_NINES)
    found[large] = np.isin(written[large], list(CODES))
    return found


def beyond_the_rest(written: NDArray[np.float64], codes: tuple[float, ...]) -> NDArray[np.bool_]:
    """Those of these codes that are more than twice as far from zero as any other value on their side."""
    found = np.isin(written, codes)
    if found.any() and len(rest := written[~found & ~np.isnan(written)]):
        return found & ((written < 2 * min(rest.min(), 0)) | (written > 2 * max(rest.max(), 0)))
    return np.zeros(len(written), bool)


def stand_apart(written: NDArray[np.float64], codes: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Those of the codes that are far from the nearest ordinary values before and after them."""
    at, ordinary = np.flatnonzero(codes), np.flatnonzero(~codes & ~np.isnan(written))
    apart = codes.copy()
    if len(ordinary):
        after = np.searchsorted(ordinary, at)
        for beside in (np.maximum(after - 1, 0), np.minimum(after, len(ordinary) - 1)):
            apart[at] &= np.abs(written[ordinary[beside]] - written[at]) > _NEAR * np.abs(written[at])
    return apart
