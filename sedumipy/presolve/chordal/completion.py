"""Fill in a semidefinite matrix of which only the cliques of a tree are known."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dgemm, zgemm
from scipy.linalg.lapack import dgesv, dpotrf, dsyev, zgesv, zheev, zpotrf

from sedumipy.linalg._operators import norm
from sedumipy.presolve.chordal.cliques import Clique

# The shift exceeds a negative eigenvalue by this factor, so that what it leaves is definite.
_MARGIN = 1.5
# The shift is at least this fraction of a part's norm, below which all is rounding.
_LEAST_SHIFT = 2e-15


def complete(cliques: list[Clique], parts: list[NDArray[Any]], X: NDArray[Any]) -> None:
    """Overwrite X, which is zero, with a completion of the parts, which are overwritten too.

    Near an optimum the parts are almost singular and agree only roughly. Each takes its parent's
    values where they overlap; then all are shifted to be definite, given the completion of largest
    determinant (Grone, Johnson, Sá and Wolkowicz 1984), and shifted back. So X is outside the
    cone by no more than the shift, which is of the size of the disagreement.
    """
    real, hermitian = (dgemm, dgesv, dpotrf, dsyev), (zgemm, zgesv, zpotrf, zheev)
    routines: Any = hermitian if np.iscomplexobj(X) else real
    gemm, gesv, potrf, eig = routines
    downwards = list(zip(cliques, parts, strict=True))[::-1]
    shift = float(np.finfo(float).tiny)
    for (_, own, parent, shared), part in downwards:
        part[own:, own:] = parts[parent][np.ix_(shared, shared)]
        shift = max(shift, _LEAST_SHIFT * norm(part.ravel("K").view(float)))
        # A factorisation takes a tenth of the time of the eigenvalues, and mostly spares them.
        if potrf(part + shift / _MARGIN * np.eye(len(part)), overwrite_a=1, clean=0)[1]:
            shift = max(shift, -_MARGIN * eig(part, compute_v=0, lwork=64 * len(part))[0][0])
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
