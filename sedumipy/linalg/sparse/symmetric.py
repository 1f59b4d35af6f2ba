"""Testing sparse symmetric matrices of one pattern for definiteness, by factoring them."""

import numpy as np

from sedumipy.linalg.arrays import Indices, Matrix, Vector
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL


class SparseSymmetric:
    """The matrices of order n whose lower triangles have entries at (rows, columns).

    Attributes
    ----------
    ldl
        The last factorisation.
    """

    def __init__(self, n: int, rows: Indices, columns: Indices) -> None:
        self._sorter = np.argsort(columns, kind="stable")
        indptr = np.searchsorted(columns[self._sorter], np.arange(n + 1))
        self.analysis = Analysis(n, indptr, rows[self._sorter].astype(np.intp))
        self.ldl = SparseLDL(self.analysis)
        # A pivot that is not positive removes its row, so that nothing overflows after it.
        self._floor, self._replacement = np.zeros(n), np.full(n, 1e128)

    def factor(self, values: Vector) -> bool:
        """Factor the matrix with these entries, and return whether it is positive definite."""
        np.take(values, self._sorter, out=self.ldl.values)
        return not self.ldl.factor(self._floor, self._replacement)

    def inverse_factor(self, width: int) -> Matrix:
        """Return D^(−1/2)L⁻¹P, less the zeros outside diagonal blocks of that width."""
        n = len(self._floor)
        rows = np.zeros((n, width))
        rows[np.arange(n), np.arange(n) % width] = 1
        self.ldl.forward_many(rows)
        rows /= np.sqrt(self.ldl.pivots)[:, None]
        return rows
