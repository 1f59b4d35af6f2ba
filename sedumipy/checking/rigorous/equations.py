"""A box that holds an exact solution of Mv = r.

Let B = RMD for diagonal R > 0 and D ≥ 0, with λmin(BBᵀ) ≥ λ > 0. For any v, the change
δ = DBᵀ(BBᵀ)⁻¹R(r − Mv) makes it a solution, and |δⱼ| ≤ Dⱼ‖R(r − Mv)‖₂/√λ. An entry with Dⱼ = 0
stays as it is. If the rows are dependent, this is done for some that imply the others.

A row with a slack, an unknown that is in no other row, needs none of that. The slack is found last,
from the box that holds the other unknowns.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, eye_array, tril

from sedumipy.checking.rigorous.definite import Definite, analysis, definite
from sedumipy.checking.rigorous.exact import Guess, are_combinations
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
from sedumipy.linalg.sparse.ldl import SparseLDL

REFINEMENTS = 2
# A slack takes all of its row's error, so its entry must be this share of the row's length.
LEAST_SLACK = 0.03
# A column is long if it has the first number of entries more than the second multiple of the mean.
LONG, LONGER = 50, 10
# These only guide the search for dependent rows: the share of a row's square that the others must
# leave, and the least weight in a combination.
INDEPENDENT, LEAST_WEIGHT = 1e-10, 1e-9


class Unproved(Exception):
    """Why something could not be proved."""


class _Basis(NamedTuple):
    """The diagonals of R, which is zero for rows that are left out, and of D; B, and λ."""

    scales: Vector
    weights: Vector
    B: Sparse
    gram: Definite


class Equations:
    """Mv = r, where M has at most two entries in one place, with these weights for D.

    Only the first `scalars` unknowns can be slacks.
    """

    def __init__(self, M: Terms, r: Vector, weights: Vector, scalars: int = 0) -> None:
        self._M, self._r, every = M, r, np.ones(len(r), bool)
        matrix: Sparse = csr_array((M.values, (M.rows, M.columns)), shape=(len(r), len(weights)))
        self._slacks = _slacks(M, weights, scalars)
        every[self._slacks.rows] = False
        # Long columns would fill BBᵀ, and the others may be enough.
        counts = np.bincount(M.columns[every[M.rows]], minlength=len(weights))
        is_long = counts > LONG + LONGER * counts.sum() / (int(np.count_nonzero(counts)) or 1)
        weights = weights * (counts > 0)
        basis = _basis(matrix, every, weights * ~is_long) if is_long.any() else None
        if basis is None or not basis.scales[every].all():
            basis = _basis(matrix, every, weights)
        if basis is None:
            rows = every & _independent(_scaled(matrix, every, weights)[0])
            basis = _basis(matrix, rows, weights)
        if basis is None:
            raise Unproved("the equations are too nearly dependent")
        self._matrix, self._basis, self._left_out = matrix, basis, every & (basis.scales == 0)
        self._implied: dict[bytes, bool | None] = {}

    def solution_near(self, v: Vector) -> Box:
        """Return a box that holds a solution, and in which entries of zero weight are v's."""
        box, (rows, columns, values, _) = self._without_slacks(v), self._slacks
        if len(rows):
            left = residual(exactly(self._r), self._M, box)
            change = left.centre[rows] / values
            box.centre[columns] += change
            rounding = U * (np.abs(change) + np.abs(box.centre[columns]))
            box.radius[columns] = up(left.radius[rows] / np.abs(values) + rounding, 4) + UNDERFLOW
        return box

    def _without_slacks(self, v: Vector) -> Box:
        """Return a new box that holds a solution of the rows that have none."""
        M, (scales, weights, B, gram) = self._M, self._basis
        if self._left_out.any() and not (are_implied := self._are_implied(v)):
            why = "showing that exactly takes too long" if are_implied is None else "not exactly"
            raise Unproved(f"the equations are dependent in floating point, but {why}")
        if not len(kept := np.flatnonzero(scales)):
            return exactly(v.copy())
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

    def _are_implied(self, v: Vector) -> bool | None:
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
        # A random sum of those rows shows which others they need.
        basis, left_out = self._basis, self._left_out
        B = _scaled(self._matrix, left_out, basis.weights)[0]
        mixture = np.asarray(B.T @ np.random.default_rng(0).uniform(1, 2, M.height))
        outcome = are_combinations(
            terms,
            np.isin(np.arange(M.height), _combination(basis, mixture)[0]),
            left_out,
            lambda i: _combination(basis, self._matrix[[i]].toarray()[0] * basis.weights),
        )
        return self._implied.setdefault(key, outcome)


def _slacks(M: Terms, weights: Vector, scalars: int) -> Terms:
    """Return the largest entry of each row that is alone in its column, if it is large enough."""
    squares = (M.values * weights[M.columns]) ** 2
    is_alone = (np.bincount(M.columns)[M.columns] == 1) & (M.columns < scalars)
    (found,) = (is_alone & (squares > LEAST_SLACK**2 * M.sums(squares)[M.rows])).nonzero()
    found = found[np.argsort(-squares[found], kind="stable")]
    found = found[np.unique(M.rows[found], return_index=True)[1]]
    return Terms(M.rows[found], M.columns[found], M.values[found], M.height)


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
    """Guess a largest set of independent rows, from the pivots of a factor of BBᵀ."""
    m = B.shape[0]
    lower = csc_array(tril(B @ B.T + eye_array(m) * INDEPENDENT**2))
    lower.sort_indices()
    factor = SparseLDL(analysis(lower))
    factor.values[:] = lower.data
    factor.factor(np.full(m, INDEPENDENT), np.full(m, 1e200))
    return ~np.isin(np.arange(m), factor.replaced)


def _combination(basis: _Basis, row: Vector) -> Guess:
    """Guess which rows of M, times D, make up a row, and with which weights."""
    (kept,), weights, transposed = basis.scales.nonzero(), np.zeros(basis.B.shape[0]), basis.B.T
    for _ in range(REFINEMENTS + 1):
        weights += basis.gram.solve(np.asarray(basis.B @ (row - transposed @ weights)))
    (used,) = (np.abs(weights) > LEAST_WEIGHT * np.abs(row).max(initial=0)).nonzero()
    return kept[used], np.nan_to_num(weights[used] * basis.scales[kept[used]])
