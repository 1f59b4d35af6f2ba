"""Proofs of positive definiteness by Cholesky factorisation in floating point (Rump 2006).

If LLᵀ = M − sI + E, then λmin(M) ≥ s − ‖E‖₂, since LLᵀ is semidefinite whatever L is.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse import csc_array, diags_array, eye_array, tril
from scipy.sparse.linalg import splu

from sedumipy.checking.rigorous.rounding import UNDERFLOW, gamma
from sedumipy.linalg.arrays import Matrix, Sparse, Vector
from sedumipy.linalg.sparse.ldl import Analysis

# A matrix is factored as a dense one up to this order, and up to the second if a sparse factor
# would take more than this share of the flops.
SMALL_ORDER, LARGE_ORDER, DENSE_SHARE = 200, 10_000, 0.005
# The first guess at ‖E‖₂ for a sparse factor.
SPARSE_ERROR = 1e-12


class Definite(NamedTuple):
    """A positive bound on λmin(M) from below, and a function that about solves with M."""

    least: float
    solve: Callable[[Vector], Vector]


def dense_factor(M: Matrix, least: float) -> Matrix | None:
    """Return a factor if that proves λmin(M) ≥ `least`, from M's lower triangle. M is lost.

    A factorisation that runs to its end has |E| ≤ γₙ₊₁|L||Lᵀ|, and so ‖E‖₂ ≤ γₙ₊₁·tr M/(1 − γₙ₊₁)
    (Higham 2002, theorems 10.3 and 10.5). Five more roundings allow for a BLAS that multiplies by
    reciprocals, and for the shift itself. M's diagonal must be at most 4, so that underflow adds
    less than `UNDERFLOW`.
    """
    n, diagonal = len(M), M.diagonal()
    if not (np.isfinite(M).all() and diagonal.max() <= 4):
        return None
    shift = (least + gamma(n + 6) * np.abs(diagonal).sum()) * (1 + gamma(2 * n + 12)) + UNDERFLOW
    np.fill_diagonal(M, diagonal - shift)
    L, failed = dpotrf(M, lower=True, overwrite_a=True, clean=False)
    return None if failed or not np.isfinite(L.diagonal()).all() else np.asarray(L)


def definite(M: Sparse, error: float) -> Definite | None:
    """Prove it of every symmetric matrix within this 2-norm of M, whose diagonal is about 1."""
    n = M.shape[0]
    if n <= SMALL_ORDER or (
        n <= LARGE_ORDER and analysis(csc_array(tril(M))).flops > DENSE_SHARE * n**3 / 3
    ):
        L = dense_factor(M.toarray(order="F"), 2 * error)
        return None if L is None else Definite(error, lambda r: dpotrs(L, r, lower=True)[0])
    guess = SPARSE_ERROR
    for _ in range(2):
        if (found := _sparse_factor(M, shift := 2 * (error + guess))) is None:
            return None
        if (guess := found[0]) + error <= 0.7 * shift:
            return Definite(shift / 4, found[1])
    return None


def analysis(lower: csc_array) -> Analysis:
    """Plan a sparse factor of a lower triangle. That serves only for guesses."""
    return Analysis(
        lower.shape[0], lower.indptr.astype(np.intp), lower.indices.astype(np.intp), uses=1
    )


def _sparse_factor(M: Sparse, shift: float) -> tuple[float, Callable[[Vector], Vector]] | None:
    """Factor M − sI by any means, and bound ‖E‖₂ by multiplying out: ‖E‖₂² ≤ ‖E‖₁‖E‖∞."""
    n, options = M.shape[0], {"SymmetricMode": True}
    shifted = csc_array(M - shift * eye_array(n))
    try:
        lu = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
    except RuntimeError:  # A pivot is zero.
        return None
    if not ((pivots := lu.U.diagonal()) > 0).all():
        return None
    L, order = csc_array(lu.L @ diags_array(np.sqrt(pivots))), np.argsort(lu.perm_c)
    left = abs(shifted[order][:, order] - L @ L.T)
    # What computing that has rounded: the product, the difference, and the shifted diagonal.
    k, ones = np.bincount(L.indices).max(), np.ones(n)
    rounding = gamma(k + 2) * (np.max(abs(L) @ (abs(L).T @ ones)) + 2)
    seen = max(np.max(left @ ones), np.max(left.T @ ones))
    return float((seen + rounding) * (1 + gamma(4 * n)) + UNDERFLOW), lu.solve
