"""LDLᵀ factorisation of a sparse positive semidefinite or quasi-definite matrix."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg.arrays import Indices, Mask
from sedumipy.linalg.sparse._kernels import Supernodal, elimination_tree, partition, supernode_rows
from sedumipy.linalg.sparse.ordering import USUAL_USES, better_order, greedy_order


class Analysis:
    """The order of elimination and the cost of a factor, in memory linear in the pattern.

    Parameters
    ----------
    n, indptr, indices
        The lower triangle by columns, as intp arrays. A column's rows may come in any order.
    amend
        Changes an order so that it meets the caller's own conditions.
    uses
        See `minimum_degree`. With 0 the order is a first guess, until `improve`.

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

    def __init__(
        self,
        n: int,
        indptr: Indices,
        indices: Indices,
        amend: Callable[[Indices], Indices] | None = None,
        uses: int = USUAL_USES,
    ) -> None:
        self._greedy, self._amend = greedy_order(n, indptr, indices), amend
        order = better_order(n, indptr, indices, self._greedy, uses) if uses else self._greedy[0]
        self._pattern = indptr.copy(), indices.copy()
        self._take(order)

    def improve(self) -> None:
        """Try as hard as a usual solve repays, once a first guess has shown that it is worth it."""
        first = self._greedy[0]
        order = better_order(len(first), *self._pattern, self._greedy, USUAL_USES)
        self._greedy = first, 0.0  # No other order beats that, so none is tried twice.
        if order is not first:
            self._take(order)

    def _take(self, order: Indices) -> None:
        self.order = self._amend(order) if self._amend else order
        self._tree = elimination_tree(*self._pattern, self.order)
        self._firsts, self.nonzeros, self.flops, self.bytes = partition(*self._tree)
        # The value of each entry, and its place in the factor.
        self.bytes += 16 * len(self._pattern[1])

    def structure(self) -> tuple[Indices, Indices]:
        """Return `indptr` and `indices` of L by columns, in the numbering of `order`.

        The pattern is exact. Each column is ascending, so it starts with its diagonal.
        """
        indptr, rows, _, _ = self._layout(self.order, np.arange(len(self.order) + 1))
        return indptr, rows.astype(np.intp)

    def supernodes(self) -> tuple[Indices, Indices, NDArray[np.int32]]:
        """Return where each one's columns start, where its rows do, and those, as in `order`."""
        return self._firsts, *self._layout(self.order, self._firsts)[:2]

    def _layout(
        self, order: Indices, firsts: Indices
    ) -> tuple[Indices, NDArray[np.int32], Indices, Indices]:
        return supernode_rows(*self._pattern, order, *self._tree, firsts)


class SparseLDL(Supernodal):
    """A `Factor` of the matrices that have the pattern of an `Analysis`.

    Parameters
    ----------
    negative
        The rows of a quasi-definite matrix's negative definite part, whose pivots are negative in
        any order (Vanderbei 1995). Pivots, and the rules for them, then go by their sizes, and
        `solve` is the only solve.

    Attributes
    ----------
    values
        One entry for each of the pattern's `indices`; repeated entries are summed. `factor`
        leaves them as they are.
    """

    def __init__(self, analysis: Analysis, negative: Mask | None = None) -> None:
        order, firsts = analysis.order, analysis._firsts
        negatives = np.zeros(len(firsts) - 1, np.intp)
        if negative is not None:
            # A supernode is stored as dense, so the order within it is free.
            nodes, is_negative = np.arange(len(negatives)).repeat(np.diff(firsts)), negative[order]
            negatives += np.bincount(nodes[is_negative], minlength=len(negatives))
            order = order[np.argsort(2 * nodes - is_negative, kind="stable")]
        super().__init__(order, firsts, negatives, *analysis._layout(order, firsts))
