"""Triangular factors of double-double matrices, with most of the work in matrix products."""

import numpy as np

from sedumipy.linalg.arrays import Mask, Vector
from sedumipy.linalg.extended._kernels import factor_panels, orthonormalise, substitute
from sedumipy.linalg.extended.numbers import DD

# So many columns of a Cholesky factor, or rows of an orthogonal one, are found by plain loops.
PANEL, FEW_ROWS = 48, 8
# The kernels give a row that they remove a pivot above this.
REMOVED = 1e99


def cholesky(M: DD) -> tuple[DD, bool]:
    """Return L, and whether M = LLᵀ is definite, from the lower triangle of a matrix or a stack."""
    L, failed = DD.zeros(*M.shape), 0
    for first in range(0, M.shape[-1], PANEL):
        own = slice(first, first + PANEL)
        panel = M[..., first:, own]
        if first:
            panel = panel - L[..., first:, :first].times_transposed(L[..., own, :first])
        failed += factor_panels((panel := panel.copy()).words)
        L[..., first:, own] = panel
    return L, not failed


def row_factor(rows: DD, floor: float) -> DD:
    """Return the L of `rows` = LQ, for an orthonormal Q. It has LLᵀ = rows·rowsᵀ.

    Unlike a Cholesky factor of that product, it does not square the condition. A row is removed
    if those before it leave no more of it than the share `floor`.
    """
    L, Q = DD.zeros(len(rows), len(rows)), rows.copy()
    _orthogonalise(Q, floor * np.linalg.norm(rows.high, axis=1), L)
    return L


def _orthogonalise(Q: DD, floors: Vector, L: DD) -> None:
    if len(Q) <= FEW_ROWS:
        orthonormalise(Q.words, floors, (corner := L.copy()).words)
        L[:] = corner
        return
    top, bottom = slice(len(Q) // 2), slice(len(Q) // 2, None)
    _orthogonalise(Q[top], floors[top], L[top, top])
    for _ in range(2):
        overlaps = Q[bottom].times_transposed(Q[top])
        Q[bottom] -= overlaps @ Q[top]
        L[bottom, top] += overlaps
    _orthogonalise(Q[bottom], floors[bottom], L[bottom, bottom])


def is_kept(L: DD) -> Mask:
    """Return which rows of a factor have not been removed."""
    return L.words.real.diagonal() < REMOVED


def forward(L: DD, r: DD) -> DD:
    """Return L⁻¹r, for a vector or for each row of a matrix."""
    if min(r.shape) <= PANEL or r.words.ndim == 1:
        substitute(np.ascontiguousarray(L.words), (r := r.copy()).words, False)
        return r
    top, bottom = slice(len(L) // 2), slice(len(L) // 2, None)
    first = forward(L[top, top], r[:, top])
    rest = r[:, bottom] - first.times_transposed(L[bottom, top])
    return DD.joined((first, forward(L[bottom, bottom], rest)))


def backward(L: DD, r: DD) -> DD:
    """Return L⁻ᵀr."""
    substitute(L.words, (r := r.copy()).words, True)
    return r
