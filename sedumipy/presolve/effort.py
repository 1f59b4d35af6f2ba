"""A model of the work of one iteration, for comparing two forms of a problem.

It is in nanoseconds, as `newton.structure` is, but only large ratios mean anything.
"""

from functools import cached_property

import numpy as np

from sedumipy.arrays import Indices, Mask, Vector
from sedumipy.cones.layout import Layout
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.sparse import Analysis
from sedumipy.newton.structure import ENTRY_TIME, FLOP_TIME, SOLVES, dense_columns
from sedumipy.presolve._core import gram
from sedumipy.problem import Problem

# What any iteration takes; the vector work on each row and variable; and a row of the factor.
_FIXED_TIME = 1e5
_VECTOR_TIME = 40.0
_ROW_TIME = 200.0
# Scaling, step lengths and products take about this times n³ flops for a block of order n.
_BLOCK_FLOPS = 40.0
# A longer Lorentz cone ties its rows together only through a term of low rank.
_SHORT_CONE = 4
# As many free variables as rows cost accuracy, and so refinement and iterations: this much more.
_FREE_PENALTY = 1.0
# A normal matrix with more entries is not ordered just to learn its cost.
_LARGEST_PATTERN = 2e7


class Effort:
    """The time to assemble and factor a problem's normal matrix, and to work on its cones.

    Attributes
    ----------
    rough
        An estimate that guesses the fill of the factor.
    """

    def __init__(self, problem: Problem) -> None:
        A, layout = problem.A, problem.layout
        ordinary = ~bound_rows(problem, vector_counts(problem))
        lengths = np.diff(A.indptr)
        self._m = m = int(np.count_nonzero(ordinary))
        rows = np.repeat(np.arange(m), lengths[ordinary])
        columns = A.indices[np.repeat(ordinary, lengths)]

        # The rows that meet one group of columns form a dense square in the normal matrix.
        starts = _group_starts(layout)
        groups = starts.searchsorted(columns, "right") - 1
        firsts = np.flatnonzero(np.diff(rows * len(starts) + groups, prepend=-1))
        self._rows, self._groups = rows, groups = rows[firsts], groups[firsts]
        self._squares = squares = np.bincount(groups, minlength=len(starts))
        orders = np.array(layout.psd + layout.hermitian, float)
        vectors = len(starts) - len(orders)
        apart = dense_columns(squares[:vectors], m, int(squares[vectors:].max(initial=0)))
        squares[apart] = 0

        in_block, entries = groups >= vectors, np.diff(firsts, append=len(columns))
        self._besides_factor = float(
            _FIXED_TIME
            + _ROW_TIME * m
            + _VECTOR_TIME * (len(lengths) + layout.psd_starts[0])
            + np.minimum(ENTRY_TIME * np.square(squares[:vectors]) / 8, FLOP_TIME * m * m).sum()
            + ENTRY_TIME * m * len(apart) * (len(apart) / 4 + 3 * SOLVES)
            + ENTRY_TIME * 2 * SOLVES * len(columns)
            + _block_time(orders, groups[in_block] - vectors, entries[in_block])
        )
        self._penalty = 1 + _FREE_PENALTY * min(1, layout.free / max(m, 1))
        # Rows are eliminated in order of degree; counting overlaps twice stands in for fill.
        degrees = np.sort(np.bincount(rows, squares[groups], m))
        counts = np.minimum(degrees, np.arange(m, 0, -1.0))
        self.rough = self._total(float(np.square(counts).sum()), float(counts.sum()))

    @cached_property
    def careful(self) -> float:
        """An estimate from an ordering of the matrix, which costs about an iteration."""
        m, squares = self._m, self._squares
        pattern = np.square(squares).sum() / 2
        # No fill can cost more than a dense factor, so it is not worth more than that to find.
        most = min(_LARGEST_PATTERN, FLOP_TIME * m**3 / 3 / ENTRY_TIME)
        if squares.max(initial=0) >= m or pattern > most:
            return self.rough
        indptr = self._rows.searchsorted(np.arange(m + 1))
        incidence = Operator(indptr, self._groups, np.ones(len(self._groups)), len(squares))
        _, rows, starts = gram(incidence, incidence.transposed(), (squares > 0).astype(np.intc))
        analysis = Analysis(m, starts, rows)
        return self._total(analysis.flops, analysis.nonzeros)

    def _total(self, flops: float, nonzeros: float) -> float:
        factor = FLOP_TIME * flops + ENTRY_TIME * SOLVES * nonzeros
        return self._penalty * (self._besides_factor + factor)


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


def _block_time(orders: Vector, blocks: Indices, entries: Indices) -> float:
    """Each row's part in a block takes the cheaper of the entrywise and the dense formula."""
    n, total = orders[blocks], np.bincount(blocks, entries)[blocks]
    entrywise = ENTRY_TIME * entries * total / 4
    products = np.minimum(ENTRY_TIME * total, FLOP_TIME * n * n * np.bincount(blocks)[blocks]) / 2
    dense = FLOP_TIME * 2 * n * n * np.minimum(entries, 2 * n) + products
    return float(np.minimum(entrywise, dense).sum() + FLOP_TIME * _BLOCK_FLOPS * (orders**3).sum())
