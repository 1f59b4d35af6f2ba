"""Sparse matrices by rows, as `Operator`s."""

import numpy as np

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Sparse, Vector


def with_magnitudes(A: Sparse) -> tuple[Operator, Operator]:
    """Return A and |A|, which share their pattern."""
    signed = Operator(A.indptr, A.indices, A.data, A.shape[1])
    return signed, Operator(signed.indptr, signed.indices, np.abs(A.data), signed.columns)


def row_maxima(A: Operator | Sparse, values: Vector, empty: float) -> Vector:
    """Return the largest in each row of values that follow A's pattern."""
    maxima, filled = np.full(len(A.indptr) - 1, empty), np.flatnonzero(np.diff(A.indptr))
    maxima[filled] = np.maximum.reduceat(values, A.indptr[filled])
    return maxima
