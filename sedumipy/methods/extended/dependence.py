"""The rows, and the free columns, that are combinations of others."""

from typing import NamedTuple

import numpy as np

from sedumipy.linalg.arrays import Mask
from sedumipy.linalg.extended.factor import backward, cholesky, is_kept, row_factor
from sedumipy.linalg.extended.numbers import DD
from sedumipy.linalg.extended.sparse import SparseDD

# Rows are surely independent if the Cholesky factor of their products keeps this share of each.
CLEAR = 1e-6


class Dependence(NamedTuple):
    """Which equations are independent, and a combination of all that reads 0 = 1, if any does."""

    kept: Mask
    conflict: DD | None


def dependence(A: SparseDD, b: DD, floor: float) -> Dependence:
    """Examine Ax = b. Both sides of a combination count as zero up to this share of their terms."""
    rows = A.dense(trimmed=True)
    L, is_definite = cholesky(rows.times_transposed(rows))
    if is_definite and (L.high.diagonal() > CLEAR * np.linalg.norm(rows.high, axis=1)).all():
        return Dependence(np.ones(len(b), bool), None)
    L = row_factor(rows, floor)
    kept, worst, conflict = is_kept(L), 10 * floor, None
    factor = L[np.ix_(kept, kept)].copy()
    for row in np.flatnonzero(~kept):
        y = DD.zeros(len(b))
        y[kept], y[row] = -backward(factor, L[row, kept]), 1.0
        if (share := abs(float(b.dot(y))) / np.abs(y.high).max() / _size(b)) > worst:
            worst, conflict = share, y / b.dot(y)
    return Dependence(kept, conflict)


def _size(b: DD) -> float:
    return float(np.abs(b.high).max()) or 1.0
