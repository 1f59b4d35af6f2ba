"""Fill in a semidefinite matrix of which only the cliques of a tree are known."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dgemm, zgemm
from scipy.linalg.lapack import dgesv, dsyev, zgesv, zheev

from sedumipy.presolve.chordal.cliques import Clique

# The shift exceeds a negative eigenvalue by this factor, so that what it leaves is definite.
_MARGIN = 1.5
# The shift is at least this fraction of the largest eigenvalue, below which all is rounding.
_LEAST_SHIFT = 2e-15


def complete(cliques: list[Clique], parts: list[NDArray[Any]], X: NDArray[Any]) -> None:
    """Overwrite X, which is zero, with a completion of the parts, which are overwritten too.

    Near an optimum the parts are almost singular and agree only roughly. Each takes its parent's
    values where they overlap; then all are shifted to be definite, given the completion of largest
    determinant (Grone, Johnson, Sá and Wolkowicz 1984), and shifted back. So X is outside the
    cone by no more than the shift, which is of the size of the disagreement.
    """
    routines: Any = (zgemm, zgesv, zheev) if np.iscomplexobj(X) else (dgemm, dgesv, dsyev)
    gemm, gesv, eig = routines
    downwards = list(zip(cliques, parts, strict=True))[::-1]
    shift = float(np.finfo(float).tiny)
    for (_, own, parent, shared), part in downwards:
        part[own:, own:] = parts[parent][np.ix_(shared, shared)]
        values = eig(part, compute_v=0, lwork=64 * len(part))[0]
        shift = max(shift, -_MARGIN * values[0], _LEAST_SHIFT * values[-1])
    for (rows, own, _, _), part in downwards:
        new, old = rows[:own], rows[own:]
        shifted = part + shift * np.eye(len(part))
        if old.size:
            weights = gesv(shifted[own:, own:], shifted[own:, :own])[2]
            columns = gemm(1, X[:, old], weights)
        else:
            columns = np.zeros((len(X), own), X.dtype)
        columns[rows] = shifted[:, :own]
        X[:, new], X[new] = columns, columns.conj().T
    for (rows, own, _, _), part in downwards:
        X[rows[:own], rows[:own]] = part.diagonal()[:own]
