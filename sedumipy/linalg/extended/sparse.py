"""Sparse matrices of double-doubles."""

from functools import cached_property

import numpy as np

from sedumipy.linalg.arrays import Indices, Mask, Sparse
from sedumipy.linalg.extended.numbers import DD


class SparseDD:
    """A matrix given by its entries, of which those in one place are summed.

    Attributes
    ----------
    rows, columns, values
        The entries that are not zero, sorted by row and by column.
    """

    def __init__(self, rows: Indices, columns: Indices, values: DD, shape: tuple[int, int]) -> None:
        keys = rows * shape[1] + columns
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        values = values[order].sums(firsts)
        kept = values.words != 0
        self.rows, self.columns = np.divmod(keys[order[firsts[kept]]], max(shape[1], 1))
        self.values, self.shape = values[kept], shape
        self._firsts = np.flatnonzero(np.diff(self.rows, prepend=-1))

    @classmethod
    def product(cls, A: Sparse, B: Sparse) -> "SparseDD":
        """Return the product of two matrices of doubles."""
        left = A.tocoo()
        right = B[left.col].tocoo()
        values = DD(left.data[right.row]) * right.data
        return cls(
            left.row[right.row].astype(np.intp),
            right.col.astype(np.intp),
            values,
            (A.shape[0], B.shape[1]),
        )

    @cached_property
    def T(self) -> "SparseDD":
        """The transpose."""
        return SparseDD(self.columns, self.rows, self.values, self.shape[::-1])

    def rounded(self) -> Sparse:
        """Return the matrix of the nearest doubles."""
        matrix: Sparse = Sparse((self.values.high, (self.rows, self.columns)), shape=self.shape)
        return matrix

    def dot(self, x: DD) -> DD:
        """Return the product with a vector."""
        out = DD.zeros(self.shape[0])
        out[self.rows[self._firsts]] = (self.values * x[self.columns]).sums(self._firsts)
        return out

    def take(self, rows: Mask, columns: slice) -> "SparseDD":
        """Return the matrix of some rows and a stretch of columns."""
        first, end, _ = columns.indices(self.shape[1])
        own = rows[self.rows] & (first <= self.columns) & (self.columns < end)
        places, shape = np.cumsum(rows) - 1, (int(rows.sum()), end - first)
        return SparseDD(places[self.rows[own]], self.columns[own] - first, self.values[own], shape)

    def dense(self, trimmed: bool = False) -> DD:
        """Return the whole matrix, or else only the columns that are not zero."""
        columns, count = self.columns, self.shape[1]
        if trimmed:
            used, columns = np.unique(columns, return_inverse=True)
            count = len(used)
        out = DD.zeros(self.shape[0], count)
        out[self.rows, columns] = self.values
        return out
