"""LDLᵀ factorisation of a sparse positive semidefinite matrix."""

import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg.arrays import Indices
from sedumipy.linalg.sparse._kernels import Supernodal, elimination_tree, partition, supernode_rows
from sedumipy.linalg.sparse.ordering import minimum_degree


class Analysis:
    """The order of elimination and the cost of a factor, in memory linear in the pattern.

    Parameters
    ----------
    n, indptr, indices
        The lower triangle by columns, as intp arrays. A column's rows may come in any order.

    Attributes
    ----------
    order
        The rows in the order of their elimination, which is a postorder of the elimination tree.
    nonzeros
        The entries of L, with its diagonal.
    flops
        The sum of the squares of L's column counts: n³/3 for a large dense matrix.
    bytes
        The memory that a `SparseLDL` needs, from above.
    """

    def __init__(self, n: int, indptr: Indices, indices: Indices) -> None:
        self.order = minimum_degree(n, indptr, indices)
        self._pattern = indptr.copy(), indices.copy()
        self._tree = elimination_tree(indptr, indices, self.order)
        self._firsts, self.nonzeros, self.flops, self.bytes = partition(*self._tree)
        self.bytes += 16 * len(indices)  # The value of each entry, and its place in the factor.

    def structure(self) -> tuple[Indices, Indices]:
        """Return `indptr` and `indices` of L by columns, in the numbering of `order`.

        The pattern is exact. Each column is ascending, so it starts with its diagonal.
        """
        indptr, rows, _, _ = self._layout(np.arange(len(self.order) + 1))
        return indptr, rows.astype(np.intp)

    def _layout(self, firsts: Indices) -> tuple[Indices, NDArray[np.int32], Indices, Indices]:
        return supernode_rows(*self._pattern, self.order, *self._tree, firsts)


class SparseLDL(Supernodal):
    """A `Factor` of the matrices that have the pattern of an `Analysis`.

    Attributes
    ----------
    values
        One entry for each of the pattern's `indices`; repeated entries are summed. `factor`
        leaves them as they are.
    """

    def __init__(self, analysis: Analysis) -> None:
        super().__init__(analysis.order, analysis._firsts, *analysis._layout(analysis._firsts))
