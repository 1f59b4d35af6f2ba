"""Fill in a semidefinite matrix of which only the cliques of a tree are known."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.blas import dgemm, zgemm
from scipy.linalg.lapack import dposv, dpotrf, zposv, zpotrf

from sedumipy.presolve.chordal.cliques import Clique

# The shift exceeds what just makes a part definite by this factor, and is sought in such steps.
_MARGIN = 1.5
# Each diagonal entry is also raised by this share of itself, for rounding. One shift for all would
# swamp the small ones.
_ROUNDING = 1e-14


def complete(cliques: list[Clique], parts: list[NDArray[Any]], X: NDArray[Any]) -> None:
    """Overwrite X, which is zero, with a completion of the parts, which are overwritten too.

    Near an optimum the parts are almost singular and agree only roughly. Each takes its parent's
    values where they overlap; then all are shifted to be definite, given the completion of largest
    determinant (Grone, Johnson, Sá and Wolkowicz 1984), and shifted back. So X is outside the
    cone by no more than the shift, which is of the size of the disagreement.
    """
    real, hermitian = (dgemm, dposv, dpotrf), (zgemm, zposv, zpotrf)
    routines: Any = hermitian if np.iscomplexobj(X) else real
    gemm, posv, potrf = routines
    downwards = list(zip(cliques, parts, strict=True))[::-1]
    shift = float(np.finfo(float).tiny)
    for (_, own, parent, shared), part in downwards:
        part[own:, own:] = parts[parent][np.ix_(shared, shared)]
        while shift < np.inf and potrf(_raised(part, shift, 1 / _MARGIN), clean=0)[1]:
            sizes = np.abs(part.diagonal())
            shift = _MARGIN * max(shift, _ROUNDING * sizes.min(where=sizes > 0, initial=1.0))
    for (rows, own, _, _), part in downwards:
        new, old = rows[:own], rows[own:]
        shifted = _raised(part, shift)
        if old.size:
            weights = posv(shifted[own:, own:], shifted[own:, :own])[1]
            columns = gemm(1, X[:, old], weights)
        else:
            columns = np.zeros((len(X), own), X.dtype)
        columns[rows] = shifted[:, :own]
        X[:, new], X[new] = columns, columns.conj().T
    for (rows, own, _, _), part in downwards:
        X[rows[:own], rows[:own]] = part.diagonal()[:own]


def _raised(part: NDArray[Any], shift: float, share: float = 1.0) -> NDArray[Any]:
    return np.asarray(part + np.diag(share * (shift + _ROUNDING * np.abs(part.diagonal()))))
