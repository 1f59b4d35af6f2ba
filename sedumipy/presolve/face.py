"""The face of the cone that is orthogonal to a vector S of the cone, in a sparse basis.

In a block the face is {VRVᴴ : R ⪰ 0}, where the columns of V span the null space of S. V is in
echelon form: a few pivot rows are combinations of the others, which stay as they are. So a
constraint that touches no pivot is unchanged, and none grows in rank.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr, solve_triangular
from scipy.linalg.blas import dgemm, zgemm
from scipy.linalg.lapack import dpstrf, zpstrf
from scipy.sparse import csr_array

from sedumipy.arrays import Indices, Sparse, Vector
from sedumipy.cones.layout import Layout
from sedumipy.presolve._blockmap import BlockMap
from sedumipy.presolve._semidefinite import change_basis
from sedumipy.presolve.selection import select_rows

# Relative to a unit diagonal, smaller pivots and entries are rounding error.
_ZERO = 1e-12
# A change of basis may fill this many dense copies of the blocks it changes, and multiply the
# nonzeros by _GROWTH. Beyond that, each iteration would cost more than the face saves.
_DENSE_COPIES = 32
_GROWTH = 4


class _Pivots(NamedTuple):
    """In one block, X[pivots, :] = weights · X[others, :]; rows count within the block."""

    block: int
    pivots: Indices
    others: Indices
    weights: NDArray[Any]


class Face:
    """The face that `slack` exposes, with a basis that suits the constraints A.

    Attributes
    ----------
    layout
        The face as a product of cones.
    is_exact
        Whether each cone is either kept or removed whole, so that the dual loses nothing.
    """

    def __init__(self, slack: Vector, A: Sparse, layout: Layout, blocks: BlockMap) -> None:
        self._blocks = blocks
        heads, sizes = layout.lorentz_starts[:-1], np.diff(layout.lorentz_starts)
        quadratic = slice(layout.linear, blocks.start)
        head_of = np.repeat(heads, sizes)
        # Opposite a boundary point (1, u) of a Lorentz cone lies the ray through (1, −u).
        ray = -slack[quadratic] / np.where(slack[head_of] > 0, slack[head_of], np.inf)
        on_boundary = np.add.reduceat(ray * ray, heads - layout.linear) > 2 - _ZERO
        ray[heads - layout.linear] = 1
        in_ray = np.flatnonzero(np.repeat(on_boundary, sizes))
        self._rays = layout.linear + in_ray, head_of[in_ray], ray[in_ray]

        rows = slack[blocks.columns + blocks.offsets] == 0
        self._pivots = _choose_pivots(slack, A, blocks)
        for block, _, others, _ in self._pivots:
            rows[blocks.firsts[block] + others] = True
        nonneg = layout.free + np.flatnonzero(slack[layout.free : layout.linear] == 0)
        self._selection = select_rows(
            layout,
            blocks,
            free=np.arange(layout.free),
            nonneg=np.append(nonneg, heads[on_boundary]),
            cones=slack[heads] == 0,
            rows=rows,
        )
        self.layout = self._selection.layout
        self.is_exact = not (
            on_boundary.any() or np.isin(blocks.owners[~rows], blocks.owners[rows]).any()
        )

    def restrict(self, A: Sparse) -> Sparse | None:
        """Return the rows of A as functions on the face, or None if they would be too dense."""
        if self._rays[0].size:
            A = self._along_rays(A)
        if any(pivots.others.size for pivots in self._pivots):
            changed = self._in_basis(A)
            if changed is None:
                return None
            A = changed
        return self._selection.restrict(A)

    def expand(self, reduced: Vector) -> Vector:
        """Return the point of the face that has these coordinates."""
        x = self._selection.put(reduced)
        positions, heads, ray = self._rays
        x[positions] = x[heads] * ray
        for block, pivots, others, weights in self._pivots:
            if others.size:
                X = self._blocks.matrix(x, block)
                gemm = zgemm if np.iscomplexobj(X) else dgemm
                X[pivots] = gemm(1, weights, X[others])
                corner = gemm(0.5, X[np.ix_(pivots, others)], weights, trans_b=2)
                X[:, pivots] = X[pivots].conj().T
                X[np.ix_(pivots, pivots)] = corner + corner.conj().T
        return x

    def _along_rays(self, A: Sparse) -> Sparse:
        """Put each row's product with a ray in the column of that cone's head."""
        positions, heads, ray = self._rays
        entries = np.flatnonzero(np.isin(A.indices, positions))
        place = np.searchsorted(positions, A.indices[entries])
        row = np.searchsorted(A.indptr, entries, "right")
        firsts = np.flatnonzero(np.diff(row, prepend=-1) | np.diff(heads[place], prepend=-1))
        terms = A.data[entries] * ray[place]
        sums, sizes = np.add.reduceat(terms, firsts), np.add.reduceat(np.abs(terms), firsts)
        A = A.copy()
        A.data[entries] = 0
        A.data[entries[firsts]] = np.where(np.abs(sums) > _ZERO * sizes, sums, 0)
        A.indices[entries[firsts]] = heads[place[firsts]]
        A.eliminate_zeros()
        return A

    def _in_basis(self, A: Sparse) -> Sparse | None:
        """Return A with VᴴMV for each block M; V is square, with zero columns for the pivots."""
        blocks = self._blocks
        changed, diagonal = np.zeros(blocks.count, np.bool_), np.ones(blocks.rows)
        entries = []
        for block, pivots, others, weights in self._pivots:
            first = blocks.firsts[block]
            changed[block], diagonal[first + pivots] = others.size > 0, 0
            i, j = np.nonzero(weights)
            entries.append((first + pivots[i], first + others[j], weights[i, j]))
        kept = np.flatnonzero(diagonal)
        entries.append((kept, kept, diagonal[kept]))
        i, j, values = map(np.concatenate, zip(*entries, strict=True))
        V = csr_array((values, (i, j)), shape=(blocks.rows, blocks.rows))
        dense = int(np.diff(blocks.starts)[changed].sum())
        # Room for the worst case is asked for only when the usual one does not fit.
        for capacity in (A.nnz + 3 * dense, _GROWTH * A.nnz + _DENSE_COPIES * dense):
            arrays = change_basis(A, blocks, V, changed, capacity)
            if arrays is not None:
                return csr_array(arrays, shape=A.shape)
        return None


def _choose_pivots(slack: Vector, A: Sparse, blocks: BlockMap) -> list[_Pivots]:
    """Solve SX = 0 for some rows of X, in each block where S is not diagonal."""
    diagonal = slack[blocks.columns + blocks.offsets] != 0
    entries = np.add.reduceat(slack != 0, blocks.starts[:-1], dtype=np.intp)
    full = np.flatnonzero(entries > np.add.reduceat(diagonal, blocks.firsts[:-1], dtype=np.intp))
    if not full.size:
        return []
    uses = np.bincount(
        blocks.locate(A.indices[A.indices >= blocks.start])[0], minlength=blocks.rows
    )
    found = []
    for block in full.tolist():
        rows = slice(blocks.firsts[block], blocks.firsts[block + 1])
        support = np.flatnonzero(diagonal[rows])
        S = blocks.matrix(slack, block)[np.ix_(support, support)]
        order, weights = _echelon(S, uses[rows][support])
        pivots, others = np.split(support[order], [len(weights)])
        found.append(_Pivots(block, pivots, others, weights))
    return found


def _echelon(S: NDArray[Any], uses: Indices) -> tuple[Indices, NDArray[Any]]:
    """Return an order of S's rows, and W such that in that order [W; I] spans its null space."""
    roots = np.sqrt(S.diagonal().real)
    pstrf = zpstrf if np.iscomplexobj(S) else dpstrf
    triangle, permutation, rank, _ = pstrf(S / np.outer(roots, roots), tol=_ZERO)
    factor = np.triu(triangle[:rank])[:, np.argsort(permutation)]
    # Large pivots keep W small; among comparable ones, those in few constraints keep A sparse.
    preference = roots * (1 + 1 / (1 + uses - uses.min()))
    triangle, order = qr(factor * preference, mode="r", pivoting=True, check_finite=False)
    triangle /= preference[order]
    weights = -solve_triangular(triangle[:, :rank], triangle[:, rank:], check_finite=False)
    parts = weights.reshape(-1, order="A").view(np.float64)
    parts[np.abs(parts) < _ZERO] = 0
    return order, weights * roots[order[rank:]] / roots[order[:rank], None]
