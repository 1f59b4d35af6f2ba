"""The least eigenvalue of a large sparse matrix, from where its shifted factorisation fails."""

from math import sqrt

import numpy as np

from sedumipy.linalg.arrays import Matrix
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL

# Bisection ends when the bounds are within this factor, which takes about `STEPS` factorisations.
PRECISION = 1.001
STEPS = 16

# A matrix with more than this share of nonzeros is not worth an ordering.
SPARSE_SHARE = 0.03


def negative_part(matrix: Matrix) -> float | None:
    """Return max(0, −λmin) of a symmetric matrix, rounded up; None if it is not sparse enough."""
    n = len(matrix)
    if np.count_nonzero(matrix) > SPARSE_SHARE * n * n:
        return None
    present = matrix != 0
    np.fill_diagonal(present, True)
    columns, rows = np.nonzero(present.T)
    columns, rows = columns[rows >= columns], rows[rows >= columns]
    indptr = np.searchsorted(columns, np.arange(n + 1))
    analysis = Analysis(n, indptr, rows, uses=3)
    if STEPS * analysis.flops > n**3:
        return None
    factor, values, floor = SparseLDL(analysis), matrix[rows, columns], np.zeros(n)

    def is_definite(shift: float) -> bool:
        factor.values[:] = values
        factor.values[indptr[:-1]] += shift
        return factor.factor(floor, np.full(n, 1e100)) == 0

    high = 2 * n * float(np.abs(values).max())
    low = 1e-18 * high / n
    if high == 0 or is_definite(low):
        return 0.0
    while high > PRECISION * low:
        middle = sqrt(low) * sqrt(high)
        low, high = (low, middle) if is_definite(middle) else (middle, high)
    return high
