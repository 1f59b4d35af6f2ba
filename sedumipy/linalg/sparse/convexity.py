"""Whether a sparse symmetric matrix is positive semidefinite, but for rounding."""

import numpy as np

from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import Sparse
from sedumipy.linalg.sparse.symmetric import SparseSymmetric

# With a unit diagonal, the eigenvalues of a computed BᵀB or covariance stay above minus this.
ROUNDING = 1e-10
# A row whose diagonal is not positive is the rounding of zeros if it is this far below the rest.
NOISE = 1e-14


def without_noise(Q: Sparse) -> Sparse | None:
    """Return a canonical Q less its rows of noise, if it is semidefinite; None if it is not."""
    rows, diagonal = np.arange(Q.shape[0]).repeat(np.diff(Q.indptr)), Q.diagonal()
    if (is_flat := (diagonal[rows] <= 0) | (diagonal[Q.indices] <= 0)).any():
        if largest(Q.data[is_flat]) > NOISE * largest(Q.data):
            return None
        Q, rows = Q.copy(), rows[~is_flat]
        Q.data[is_flat] = 0
        Q.eliminate_zeros()
    roots = np.sqrt(np.maximum(diagonal, 0))
    unit = Q.data / roots[rows] / roots[Q.indices]
    # Gershgorin's discs, before or after scaling, settle most sparse matrices.
    for values, centres in (unit, 1.0), (Q.data, np.abs(diagonal)):
        if (np.bincount(rows, np.abs(values), len(roots)) <= (2 + ROUNDING) * centres).all():
            return Q
    numbers, lower = np.cumsum(diagonal > 0) - 1, Q.indices >= rows
    below, above = numbers[Q.indices[lower]], numbers[rows[lower]]
    shifted = unit[lower] + ROUNDING * (below == above)
    return Q if SparseSymmetric(int(numbers[-1]) + 1, below, above).factor(shifted) else None
