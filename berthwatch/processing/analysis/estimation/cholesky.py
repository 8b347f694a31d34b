"""Small dense systems by the Cholesky factorisation A = L Lᵀ. At these sizes a call to LAPACK costs more.

Golub and Van Loan, "Matrix Computations" (2013), 4.2.
"""

import math

from berthwatch.model.readings import Floats
from berthwatch.processing.jit import kernel

_LEAST_PIVOT_SHARE = 1e-12  # rounding can empty a direction that nothing observes; this keeps it positive


@kernel
def factorise(matrix: Floats) -> float:
    """Overwrite the lower triangle of A with L, and return ln det A."""
    log_determinant = 0.0
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            else:
                matrix[i, i] = math.sqrt(max(rest, _LEAST_PIVOT_SHARE * abs(matrix[i, i])))
        log_determinant += 2 * math.log(matrix[i, i])
    return log_determinant


@kernel
def substitute(lower: Floats, rows: Floats) -> None:
    """Overwrite each row y with L⁻¹ y."""
    for y in rows:
        for i in range(len(y)):
            for k in range(i):
                y[i] -= lower[i, k] * y[k]
            y[i] /= lower[i, i]


@kernel
def normal_log_densities(offsets: Floats, covariances: Floats, out: Floats) -> None:
    """−(yᵀ A⁻¹ y + ln det A) / 2 for each row y and its own A. Both inputs are overwritten."""
    for row in range(len(out)):
        out[row] = -factorise(covariances[row]) / 2
        substitute(covariances[row], offsets[row : row + 1])
        for each in offsets[row]:
            out[row] -= each**2 / 2
