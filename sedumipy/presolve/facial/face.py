"""The face of the cone that is orthogonal to a vector S of the cone, in a sparse basis.

In a block the face is {VRVᴴ : R ⪰ 0}, where the columns of V span the null space of S. V starts in
echelon form: a few pivot rows of X are combinations of the others. Most rows of V then have one
entry, so most constraints keep their sparsity, and none grows in rank. V is stored square, with
zero columns for the pivots.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import qr, solve_triangular
from scipy.linalg.lapack import dpstrf, zpstrf
from scipy.sparse import csr_array

from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Indices, Sparse, Vector
from sedumipy.presolve.blocks._kernels import BlockMap
from sedumipy.presolve.blocks.selection import select_rows
from sedumipy.presolve.facial._semidefinite import change_basis

# Relative to a unit diagonal, smaller pivots and entries are rounding error.
_ZERO = 1e-12
# A change of basis may fill this many dense copies of the blocks it changes, and multiply the
# nonzeros by _GROWTH. Beyond that, each iteration would cost more than the face saves.
_DENSE_COPIES = 32
_GROWTH = 4
# A pivot with more entries than this is reached through a level of other rows.
_LONG_ROW = 16


class _Basis(NamedTuple):
    """The entries of V in the rows where S is not zero, numbered through all blocks."""

    block: int
    i: Indices
    j: Indices
    values: NDArray[Any]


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
        quadratic = slice(layout.linear, layout.lorentz_starts[-1])
        head_of = np.repeat(heads, sizes)
        # Opposite a boundary point (1, u) of a Lorentz cone lies the ray through (1, −u).
        ray = -slack[quadratic] / np.where(slack[head_of] > 0, slack[head_of], np.inf)
        on_boundary = np.add.reduceat(ray * ray, heads - layout.linear) > 2 - _ZERO
        ray[heads - layout.linear] = 1
        in_ray = np.flatnonzero(np.repeat(on_boundary, sizes))
        self._rays = layout.linear + in_ray, head_of[in_ray], ray[in_ray]

        rows = slack[blocks.columns + blocks.offsets] == 0
        self._changed = np.zeros(blocks.count, np.bool_)
        if bases := _null_bases(slack, A, blocks):
            self._changed[[basis.block for basis in bases]] = True
            unit = np.flatnonzero(rows)
            i = np.concatenate([unit, *(basis.i for basis in bases)])
            j = np.concatenate([unit, *(basis.j for basis in bases)])
            values = np.concatenate([np.ones(unit.size), *(basis.values for basis in bases)])
            self._V = csr_array((values, (i, j)), shape=(blocks.rows, blocks.rows))
            rows[j] = True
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
        if self._changed.any():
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
        for block in np.flatnonzero(self._changed).tolist():
            rows = slice(*self._blocks.firsts[block : block + 2])
            X, V = self._blocks.matrix(x, block), self._V[rows, rows]
            V = V if np.iscomplexobj(X) else V.real
            half = np.asarray(V @ np.asarray(V @ X).conj().T) / 2
            X[:] = half + half.conj().T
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
        """Return A with VᴴMV for each block M."""
        dense = int(np.diff(self._blocks.starts)[self._changed].sum())
        # Room for the worst case is asked for only when the usual one does not fit.
        for capacity in (A.nnz + 3 * dense, _GROWTH * A.nnz + _DENSE_COPIES * dense):
            arrays = change_basis(A, self._blocks, self._V, self._changed, capacity)
            if arrays is not None:
                return csr_array(arrays, shape=A.shape)
        return None


def _null_bases(slack: Vector, A: Sparse, blocks: BlockMap) -> list[_Basis]:
    """Return V for each block in which it does more than select rows."""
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
        if weights.size:
            i, j, values = _staged(weights)
            members = rows.start + support[order]
            found.append(_Basis(block, members[i], members[j], values))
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


def _staged(weights: NDArray[Any]) -> tuple[Indices, Indices, NDArray[Any]]:
    """Return the entries of a basis for the columns of [0 W; 0 I] that has no long rows.

    A row of k entries gives k² to each constraint on its diagonal. So the columns that meet one
    pivot alone are grouped, and all but the largest of a group refer to that one instead. About
    k^(2/3) groups make the total least. A deeper tree would be sparser still, but its condition
    would cost iterations.
    """
    rank, count = weights.shape
    i, j = np.nonzero(weights)
    values, alone = weights[i, j], np.bincount(j, minlength=count)[j] == 1
    j += rank
    for pivot in np.flatnonzero(np.bincount(i[alone]) > _LONG_ROW).tolist():
        entries = np.flatnonzero(alone & (i == pivot))
        entries = entries[np.argsort(-np.abs(values[entries]), kind="stable")]
        leaders, followers = np.split(entries, [round(entries.size ** (2 / 3))])
        leaders = np.resize(leaders, followers.size)
        i[followers], values[followers] = j[leaders], -values[followers] / values[leaders]
    diagonal = np.arange(rank, rank + count)
    return np.append(i, diagonal), np.append(j, diagonal), np.append(values, np.ones(count))
