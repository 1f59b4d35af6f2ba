"""A box that holds an exact solution of Mv = r.

Let B = RMD for diagonal R > 0 and D ≥ 0, with λmin(BBᵀ) ≥ λ > 0. For any v, the change
δ = DBᵀ(BBᵀ)⁻¹R(r − Mv) makes it a solution, and |δⱼ| ≤ Dⱼ‖R(r − Mv)‖₂/√λ. An entry with Dⱼ = 0
stays as it is. If the rows are dependent, this is done for some that imply the others.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf
from scipy.sparse import csr_array

from sedumipy.checking.rigorous.definite import Definite, definite
from sedumipy.checking.rigorous.exact import are_combinations
from sedumipy.checking.rigorous.rounding import (
    UNDERFLOW,
    Box,
    Terms,
    U,
    exactly,
    gamma,
    residual,
    up,
)
from sedumipy.linalg.arrays import Mask, Sparse, Vector

REFINEMENTS = 2
# A column is long if it has the first number of entries more than the second multiple of the mean.
LONG, LONGER = 50, 10
# These only guide the search for dependent rows: the share of a row's square that the others must
# leave, the least weight in a combination, and the most rows that are searched.
INDEPENDENT, LEAST_WEIGHT, MOST_ROWS = 1e-10, 1e-9, 6000


class Unproved(Exception):
    """Why something could not be proved."""


class _Basis(NamedTuple):
    """The diagonals of R, which is zero for rows that are left out, and of D; B, and λ."""

    scales: Vector
    weights: Vector
    B: Sparse
    gram: Definite


class Equations:
    """Mv = r, where M has at most two entries in one place, with these weights for D."""

    def __init__(self, M: Terms, r: Vector, weights: Vector) -> None:
        self._M, self._r, every = M, r, np.ones(len(r), bool)
        matrix: Sparse = csr_array((M.values, (M.rows, M.columns)), shape=(len(r), len(weights)))
        # Long columns would fill BBᵀ, and the others may be enough.
        counts = np.bincount(M.columns, minlength=len(weights))
        is_long = counts > LONG + LONGER * len(M.columns) / (int(np.count_nonzero(counts)) or 1)
        basis = _basis(matrix, every, weights * ~is_long) if is_long.any() else None
        if basis is None or not basis.scales.all():
            basis = _basis(matrix, every, weights)
        if basis is None:
            basis = _basis(matrix, _independent(_scaled(matrix, every, weights)[0]), weights)
        if basis is None:
            raise Unproved("the equations are too nearly dependent")
        self._basis, self._left_out = basis, basis.scales == 0
        self._implied: dict[bytes, bool] = {}
        if self._left_out.any():
            self._sources = _sources(_scaled(matrix, every, weights)[0], basis)

    def solution_near(self, v: Vector) -> Box:
        """Return a box that holds a solution, and in which entries of zero weight are v's."""
        M, (scales, weights, B, gram) = self._M, self._basis
        if self._left_out.any() and not self._are_implied(v):
            raise Unproved("the equations are dependent in floating point, but not exactly")
        if not len(kept := np.flatnonzero(scales)):
            return exactly(v)
        # The change is a second word of v, so that what it leaves is far below v's rounding.
        first = left = residual(exactly(self._r), M, exactly(v))
        change, transposed = np.zeros(len(v)), B.T
        for _ in range(REFINEMENTS):
            change += weights * np.asarray(transposed @ gram.solve((scales * left.centre)[kept]))
            left = residual(first, M, exactly(change))
        sizes = (scales * (np.abs(left.centre) + left.radius))[kept]
        reach = (sizes.sum() + UNDERFLOW) / np.sqrt(gram.least)
        radius = up(weights * reach + U * np.abs(v + change), len(kept) + 8) + UNDERFLOW
        return Box(v + change, np.where(weights > 0, radius, 0))

    def _are_implied(self, v: Vector) -> bool:
        """Prove that the rows left out follow from the others, where fixed entries are zero."""
        M, (constants,) = self._M, self._r.nonzero()
        own = (self._basis.weights > 0)[M.columns] | (v != 0)[M.columns]
        if (key := own.tobytes()) in self._implied:
            return self._implied[key]
        rows, values = (
            np.append(M.rows[own], constants),
            np.append(M.values[own], self._r[constants]),
        )
        columns = np.append(M.columns[own], np.full(len(constants), -1))
        terms = Terms(rows, columns, values, M.height)
        return self._implied.setdefault(key, are_combinations(terms, self._sources, self._left_out))


def _scaled(M: Sparse, rows: Mask, weights: Vector) -> tuple[Sparse, Vector]:
    """Return B, with these rows of length 1 and the others zero, and the diagonal of R."""
    B, owners = M.copy(), np.arange(len(rows)).repeat(np.diff(M.indptr))
    B.data *= weights[B.indices]
    lengths = np.sqrt(np.bincount(owners, B.data**2, len(rows)))
    # A shorter row is left out, as underflow could be much of it.
    rows = rows & (lengths > 1e-100) & (lengths < 1e100)
    scales = rows / np.where(rows, lengths, 1)
    B.data *= scales[owners]
    B.eliminate_zeros()
    return B, scales


def _basis(M: Sparse, rows: Mask, weights: Vector) -> _Basis | None:
    """Prove the independence of some rows.

    Each entry of the computed B has had three roundings. So the computed BBᵀ is within γₖ₊₆|B||Bᵀ|
    of the true one, for rows of k entries, and the largest row sum of that bounds its 2-norm.
    """
    B, scales = _scaled(M, rows, weights)
    if not (B := B if scales.all() else B[np.flatnonzero(scales)]).shape[0]:
        return _Basis(scales, weights, B, Definite(1.0, lambda r: r))
    moduli, k = abs(B), np.diff(B.indptr).max()
    sums = np.asarray(moduli @ (moduli.T @ np.ones(B.shape[0])))
    error = gamma(k + 6) * float(up(sums, k + len(sums) + 6).max()) + 1e-100
    gram = definite(csr_array(B @ B.T), error)
    return gram and _Basis(scales, weights, B, gram)


def _independent(B: Sparse) -> Mask:
    """Guess a largest set of independent rows."""
    counts, is_kept = np.diff(B.indptr), np.ones(B.shape[0], bool)
    owners, is_doubted, is_large = (
        np.arange(len(counts)).repeat(counts),
        counts > 0,
        abs(B.data) > 1e-3,
    )
    # A row with a column of its own is independent of the others.
    while True:
        live = is_doubted[owners]
        is_alone = live & is_large & (np.bincount(B.indices, live)[B.indices] == 1)
        if np.count_nonzero(is_alone) <= np.count_nonzero(is_doubted) // 100:
            break
        is_doubted[owners[is_alone]] = False
    if 0 < len(doubted := np.flatnonzero(is_doubted)) <= MOST_ROWS:
        _, order, rank, _ = dpstrf((B[doubted] @ B[doubted].T).toarray(), INDEPENDENT, lower=True)
        is_kept[doubted[order[rank:] - 1]] = False
    return is_kept


def _sources(B: Sparse, basis: _Basis) -> Mask:
    """Guess the rows that those left out are combinations of, from a random sum of those."""
    is_kept = basis.scales > 0
    row = B.T @ (np.random.default_rng(0).uniform(1, 2, len(is_kept)) * ~is_kept)
    weights = np.zeros(basis.B.shape[0])
    for _ in range(REFINEMENTS):
        weights += basis.gram.solve(np.asarray(basis.B @ (row - basis.B.T @ weights)))
    is_kept[is_kept] = np.abs(weights) > LEAST_WEIGHT
    return is_kept
