"""The cost of factoring B·D·Bᵀ, found from B alone where that matrix is too large to look at.

Eliminating a node that is joined to the rows of a column makes a clique of them. So a graph with
such a node for each column, and no more edges than B has entries, fills just as the matrix does.
"""

from typing import NamedTuple

import numpy as np

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices
from sedumipy.linalg.sparse._kernels import Score, eliminate, elimination_tree, partition

# A pattern of this many entries takes about a second to build and order, and is surveyed first...
LARGE_PATTERN = 1e7
# ...if B has this many times fewer.
LEAST_SAVING = 20
# The ordering of the matrix itself tries harder, and seldom gets below this share of the cost.
BEST_CASE = 0.85
# An entry of the pattern is held as an index, as a value, and as a place in the matrix and factor.
ENTRY_BYTES = 36

ADVICE = "try a form with fewer constraints, or a first-order method"


class Least(NamedTuple):
    """About the least that a sparse factorisation takes."""

    flops: float
    bytes: float


def least_factor(transpose: Operator, counts: Indices) -> Least:
    """Return that for the columns of B whose `counts` are not zero."""
    rows, clique = transpose.columns, float(counts.max(initial=0))
    squares = float(np.square(counts, dtype=float).sum())
    entries = min(squares, float(rows) ** 2) / 2
    if entries < max(LARGE_PATTERN, LEAST_SAVING * counts.sum()) or clique == rows:
        return Least(clique**3 / 3, 20 * clique**2)
    used = transpose.take(np.flatnonzero(counts))
    indptr = np.append(used.indptr, np.full(rows, used.indptr[-1]))
    indices = used.rows + used.indices.astype(np.intp)
    order, _ = eliminate(used.rows + rows, indptr, indices, Score.MEAN_FILL, used.rows)
    _, _, flops, nbytes = partition(*elimination_tree(indptr, indices, order))
    # No entry is in more cliques than its row is.
    pattern = max(squares / np.bincount(used.indices).max(), clique**2) / 2
    return Least(BEST_CASE * (flops - squares), BEST_CASE * nbytes + ENTRY_BYTES * pattern)
