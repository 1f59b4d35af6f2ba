"""A model of the work of one iteration, for comparing two forms of a problem.

It is in nanoseconds, as `newton.structure` is, but only large ratios mean anything.
"""

import numpy as np

from sedumipy.arrays import Indices, Mask, Vector
from sedumipy.cones.layout import Layout
from sedumipy.newton.structure import ENTRY_TIME, FLOP_TIME, SOLVES, dense_columns
from sedumipy.problem import Problem

# All the vector work on one row or one variable.
_VECTOR_TIME = 60.0
# Scaling, step lengths and products take about this times n³ flops for a block of order n.
_BLOCK_FLOPS = 40.0
# A longer Lorentz cone ties its rows together only through a term of low rank.
_SHORT_CONE = 32
# As many free variables as rows cost accuracy, and so refinement and iterations: this much more.
_FREE_PENALTY = 1.0


def iteration_cost(problem: Problem) -> float:
    """Estimate the cost of assembling and factoring the normal matrix, and of the cones."""
    A, layout = problem.A, problem.layout
    ordinary = ~bound_rows(problem, vector_counts(problem))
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
    clique = int(squares[vectors:].max(initial=0))
    apart = dense_columns(squares[:vectors].astype(np.intp), m, clique)
    squares[apart] = 0

    in_block = groups >= vectors
    cost = (
        _factor_cost(np.asarray(np.bincount(rows, squares[groups]), float), m)
        + ENTRY_TIME * np.square(squares[:vectors]).sum() / 8
        + ENTRY_TIME * m * len(apart) * (len(apart) / 2 + 6 * SOLVES)
        + ENTRY_TIME * 2 * SOLVES * len(columns)
        + _block_cost(orders, groups[in_block] - vectors, entries[in_block])
        + _VECTOR_TIME * (len(lengths) + layout.psd_starts[0])
    )
    return float(cost * (1 + _FREE_PENALTY * min(1, layout.free / max(m, 1))))


def vector_counts(problem: Problem) -> Indices:
    """Return the number of entries in each column before the blocks."""
    columns, layout = problem.A.indices, problem.layout
    count = layout.linear + sum(layout.lorentz)
    if count < layout.size:
        columns = columns[columns < count]
    return np.bincount(columns, minlength=count)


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
    counts = np.minimum(largest, np.arange(1, len(largest) + 1))
    return float(FLOP_TIME * np.square(counts).sum() + ENTRY_TIME * SOLVES * counts.sum())


def _block_cost(orders: Vector, blocks: Indices, entries: Indices) -> float:
    """Each row's part in a block takes the cheaper of the entrywise and the dense formula."""
    n, total = orders[blocks], np.bincount(blocks, entries)[blocks]
    entrywise = ENTRY_TIME * entries * total / 4
    dense = FLOP_TIME * 2 * n * n * np.minimum(entries, 2 * n) + ENTRY_TIME * total / 2
    return float(np.minimum(entrywise, dense).sum() + FLOP_TIME * _BLOCK_FLOPS * (orders**3).sum())
