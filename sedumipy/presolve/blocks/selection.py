"""A smaller product of cones, made of entries, cones and principal submatrices of another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Indices, Mask, Sparse, Vector
from sedumipy.presolve.blocks._kernels import BlockMap

# Stays negative when two are added to each other, or one to any position.
_NOWHERE = np.iinfo(np.intp).min // 4


class Selection:
    """Some of a layout's variables, with a layout of their own.

    Parameters
    ----------
    parent, blocks
        The layout to select from, and its map.
    free, nonneg
        The positions that become free and nonnegative variables; `free` is ascending.
    cones
        Which Lorentz cones to keep.
    part
        For each row of a block, the number of the submatrix that it joins, or −1 for none. A
        submatrix of order 1 becomes a nonnegative variable.
    imaginary
        Which submatrices keep their imaginary parts.
    others
        Whether to keep the cones that presolve does not know.
    """

    def __init__(
        self,
        parent: Layout,
        blocks: BlockMap,
        *,
        free: Indices,
        nonneg: Indices,
        cones: Mask,
        part: Indices,
        imaginary: Mask,
        others: bool = True,
    ) -> None:
        rows = np.flatnonzero(part >= 0)
        part = part[rows]
        orders = np.bincount(part, minlength=imaginary.size)
        alone = orders[part] == 1
        singles, rows, part = rows[alone], rows[~alone], part[~alone]
        sizes = np.diff(parent.lorentz_starts)
        self.layout = Layout(
            free=free.size,
            nonneg=nonneg.size + singles.size,
            lorentz=tuple(sizes[cones].tolist()),
            psd=tuple(orders[(orders > 1) & ~imaginary].tolist()),
            hermitian=tuple(orders[(orders > 1) & imaginary].tolist()),
            others=parent.others if others else (),
        )
        diagonal = blocks.columns[singles] + blocks.offsets[singles]
        quadratic = parent.linear + np.flatnonzero(np.repeat(cones, sizes))
        unknown = np.arange(parent.rotated_starts[-1], parent.vector_size if others else 0)
        self._scalars = np.concatenate((free, nonneg, diagonal, quadratic, unknown))
        self._singles = singles
        self._members = rows[np.lexsort((part, imaginary[part]))]
        self._outer, self._inner = blocks, BlockMap(self.layout)

    def take(self, whole: Vector) -> Vector:
        """Return the selected entries of a vector."""
        parts = np.empty(self._inner.end)
        parts[: self._inner.start] = whole[self._scalars]
        self._outer.copy(whole, parts, self._inner, self._members, inwards=True)
        return parts

    def put(self, parts: Vector) -> Vector:
        """Return the vector that has these selected entries, and zeros elsewhere."""
        whole = np.zeros(self._outer.end)
        whole[self._scalars] = parts[: self._inner.start]
        self._outer.copy(whole, parts, self._inner, self._members, inwards=False)
        return whole

    def restrict(self, A: Sparse) -> Sparse:
        """Return the selected columns of A, which has no entry that joins two submatrices."""
        outer = self._outer
        inside = A.indices >= outer.start
        before = np.flatnonzero(self._scalars < outer.start)
        place = np.full(outer.start, _NOWHERE)
        place[self._scalars[before]] = before
        new = np.empty(A.nnz, np.intp)
        new[~inside] = place[A.indices[~inside]]
        new[inside] = self._place_entries(A.indices[inside])
        kept = np.flatnonzero(new >= 0)
        restricted: Sparse = csr_array(
            (A.data[kept], new[kept], np.searchsorted(kept, A.indptr)),
            shape=(A.shape[0], self._inner.end),
        )
        restricted.sort_indices()
        return restricted

    def _place_entries(self, positions: NDArray[np.integer[Any]]) -> Indices:
        """Return where positions in the parent's blocks go; negative if nowhere."""
        layout, members, singles = self.layout, self._members, self._singles
        columns, offsets = np.full((2, self._outer.rows), _NOWHERE)
        columns[members], offsets[members] = self._inner.columns, self._inner.offsets
        columns[singles] = np.arange(layout.linear - singles.size, layout.linear)
        offsets[singles] = 0
        i, j, imaginary = self._outer.locate(positions)
        new: Indices = offsets[i] + columns[j] + imaginary
        free = self._scalars[: layout.free]
        if free.size and free[-1] >= self._outer.start:
            freed = np.isin(positions, free)
            new[freed] = np.searchsorted(free, positions[freed])
        return new


def select_rows(
    parent: Layout,
    blocks: BlockMap,
    *,
    free: Indices,
    nonneg: Indices,
    cones: Mask,
    rows: Mask,
    others: bool = True,
) -> Selection:
    """Return the selection that keeps some rows of each block together."""
    return Selection(
        parent,
        blocks,
        free=free,
        nonneg=nonneg,
        cones=cones,
        part=np.where(rows, blocks.owners, -1),
        imaginary=np.arange(blocks.count) >= blocks.real,
        others=others,
    )


def touched_cones(layout: Layout, positions: NDArray[np.integer[Any]]) -> Mask:
    """Return which Lorentz cones hold any of the positions."""
    if not layout.lorentz:
        return np.zeros(0, np.bool_)
    starts = layout.lorentz_starts
    used = np.zeros(starts[-1] + 1, np.bool_)
    used[np.minimum(positions, starts[-1])] = True
    return np.logical_or.reduceat(used[:-1], starts[:-1])
