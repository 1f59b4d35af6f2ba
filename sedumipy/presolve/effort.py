"""A model of the work of one iteration, for comparing two forms of a problem.

The unit is one operation of dense linear algebra. Only large ratios mean anything.
"""

from math import sqrt

import numpy as np

from sedumipy.arrays import Indices, Mask, Vector
from sedumipy.cones.layout import Layout
from sedumipy.problem import Problem

# The price of an operation on scattered entries, and of all the vector work on a row or variable.
_SCATTERED = 16.0
_PER_ENTRY = 1000.0
# Scaling, step lengths and products cost about this times n³ for a block of order n.
_BLOCK_WORK = 40.0
# The Newton system keeps this many dense columns out of the normal matrix.
MOST_APART = 40
# A longer Lorentz cone ties its rows together only through a term of low rank.
_SHORT_CONE = 32
# As many free variables as rows cost accuracy, and so refinement and iterations: this much more.
_FREE_PENALTY = 1.0


def iteration_cost(problem: Problem) -> float:
    """Estimate the cost of assembling and factoring the normal matrix, and of the cones."""
    A, layout = problem.A, problem.layout
    ordinary = ~bound_rows(problem, linear_counts(problem))
    m = int(np.count_nonzero(ordinary))
    lengths = np.diff(A.indptr)
    rows = np.repeat(np.arange(len(lengths)), lengths * ordinary)
    columns = A.indices[np.repeat(ordinary, lengths)]

    # The rows that meet one group of columns form a dense square in the normal matrix.
    starts = _group_starts(layout)
    groups = starts.searchsorted(columns, "right") - 1
    firsts = np.flatnonzero(np.diff(rows * len(starts) + groups, prepend=-1))
    rows, groups, entries = rows[firsts], groups[firsts], np.diff(firsts, append=len(columns))
    squares = np.bincount(groups, minlength=len(starts)).astype(float)
    orders = np.array(layout.psd + layout.hermitian, float)
    vectors = len(starts) - len(orders)
    dense = np.flatnonzero(squares[:vectors] > dense_count(m))
    apart = dense[np.argsort(-squares[dense])[:MOST_APART]]
    squares[apart] = 0

    in_block = groups >= vectors
    cost = (
        _factor_cost(np.bincount(rows, squares[groups]), m)
        + _SCATTERED * (np.square(squares[:vectors]).sum() / 2 + m * len(apart) ** 2)
        + _block_cost(orders, groups[in_block] - vectors, entries[in_block])
        + _PER_ENTRY * (len(lengths) + layout.psd_starts[0])
    )
    return float(cost * (1 + _FREE_PENALTY * min(1, layout.free / max(m, 1))))


def dense_count(m: int) -> float:
    """Return the number of entries beyond which a column of a matrix with m rows is dense."""
    return 4 * sqrt(m)


def linear_counts(problem: Problem) -> Indices:
    """Return the number of entries in each free and nonnegative column."""
    columns, linear = problem.A.indices, problem.layout.linear
    if linear < problem.layout.size:
        columns = columns[columns < linear]
    return np.bincount(columns, minlength=linear)


def bound_rows(problem: Problem, counts: Indices) -> Mask:
    """Mark the rows that tie one linear variable to a slack: the Newton system absorbs them."""
    A, layout = problem.A, problem.layout
    is_bound = A.indptr[1:] - A.indptr[:-1] == 2
    is_bound[is_bound] = A.indices[A.indptr[1:][is_bound] - 1] < layout.linear
    first = A.indptr[:-1][is_bound]
    is_slack = counts == 1
    is_slack[: layout.free] = False
    is_bound[is_bound] = is_slack[A.indices[first]] | is_slack[A.indices[first + 1]]
    return np.asarray(is_bound)


def _group_starts(layout: Layout) -> Indices:
    """Each block and each short Lorentz cone is a group; every other column is its own."""
    sizes = np.array(layout.lorentz, np.intp)
    is_start = np.concatenate((np.ones(layout.linear, bool), np.repeat(sizes > _SHORT_CONE, sizes)))
    is_start[layout.lorentz_starts[:-1]] = True
    blocks = layout.psd_starts[:-1], layout.hermitian_starts[:-1]
    return np.concatenate((np.flatnonzero(is_start), *blocks))


def _factor_cost(degrees: Vector, m: int) -> float:
    """Eliminate the rows in order of degree; counting overlaps twice stands in for fill."""
    largest = np.sort(degrees)[::-1][:m]
    return float(np.square(np.minimum(largest, np.arange(1, len(largest) + 1))).sum())


def _block_cost(orders: Vector, blocks: Indices, entries: Indices) -> float:
    """Each row's part in a block takes the cheaper of the entrywise and the dense formula."""
    n, total = orders[blocks], np.bincount(blocks, entries)[blocks]
    entrywise = _SCATTERED * entries * total / 4
    dense = 2 * n * n * np.minimum(entries, 2 * n) + _SCATTERED * total / 2
    return float(np.minimum(entrywise, dense).sum() + _BLOCK_WORK * (orders**3).sum())
