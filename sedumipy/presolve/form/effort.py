"""A model of the work of one iteration, for comparing two forms of a problem.

It is in nanoseconds, but only large ratios mean anything.
"""

from functools import cached_property

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Problem
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.rows import operator
from sedumipy.linalg.sparse.ldl import Analysis
from sedumipy.newton.bounds import bound_rows, slack_columns
from sedumipy.newton.structure import SOLVES, dense_columns
from sedumipy.presolve.linear._kernels import gram
from sedumipy.runtime import costs
from sedumipy.runtime.costs import FLOP, SPARSE_ENTRY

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
    in_blocks
        The part that goes into the scalings of blocks, and products with them.
    """

    def __init__(self, problem: Problem) -> None:
        A, layout = problem.A, problem.layout
        lengths, ordinary = np.diff(A.indptr), np.ones(len(problem.b), bool)
        ordinary[bound_rows(A, slack_columns(vector_counts(problem), layout), layout)] = False
        self._m = m = int(np.count_nonzero(ordinary))

        # The rows that meet one group of columns form a dense square in the normal matrix.
        starts = _group_starts(layout)
        met = operator(A).counts_from(starts).take(np.flatnonzero(ordinary))
        self._met, groups = met, met.indices.astype(np.intp)
        rows = np.arange(m).repeat(np.diff(met.indptr))
        self._squares = squares = np.bincount(groups, minlength=len(starts))
        orders = np.array(layout.psd + layout.hermitian, float)
        vectors = len(starts) - len(orders)
        apart = dense_columns(squares[:vectors], m, int(squares[vectors:].max(initial=0)))
        squares[apart] = 0

        in_block, entries = groups >= vectors, met.data
        self.in_blocks = FLOP * _BLOCK_FLOPS * layout.cubes
        self._besides_factor = float(
            costs.ITERATION_OVERHEAD
            + self.in_blocks
            + costs.ITERATION_PER_PIVOT * m
            + costs.ITERATION_PER_VARIABLE * (len(lengths) + layout.vector_size)
            + np.minimum(SPARSE_ENTRY * np.square(squares[:vectors]) / 8, FLOP * m * m).sum()
            + SPARSE_ENTRY * m * len(apart) * (len(apart) / 4 + 3 * SOLVES)
            + SPARSE_ENTRY * 2 * SOLVES * entries.sum()
            + _schur_time(orders, groups[in_block] - vectors, entries[in_block])
        )
        self._penalty = 1 + _FREE_PENALTY * min(1, layout.free / max(m, 1))
        # Rows are eliminated in order of degree; counting overlaps twice stands in for fill.
        degrees = np.sort(np.bincount(rows, squares[groups], m))
        counts = np.minimum(degrees, np.arange(m, 0, -1.0))
        self.rough = self._total(float(np.square(counts).sum()), float(counts.sum()))

    @property
    def least(self) -> float:
        """A lower bound on `careful`, from the largest dense part of the matrix."""
        order = float(self._squares.max(initial=0))
        return self._total(order**3 / 3, order**2 / 2)

    @cached_property
    def careful(self) -> float:
        """An estimate from an ordering of the matrix, which costs about an iteration."""
        m, squares = self._m, self._squares
        pattern = np.square(squares).sum() / 2
        # No fill can cost more than a dense factor, so it is not worth more than that to find.
        most = min(_LARGEST_PATTERN, FLOP * m**3 / 3 / SPARSE_ENTRY)
        if squares.max(initial=0) >= m or pattern > most:
            return self.rough
        _, rows, starts = gram(self._met, self._met.transposed(), (squares > 0).astype(np.intc))
        analysis = Analysis(m, starts, rows, uses=1)
        return self._total(analysis.flops, analysis.nonzeros)

    def _total(self, flops: float, nonzeros: float) -> float:
        factor = FLOP * flops + SPARSE_ENTRY * SOLVES * nonzeros
        return self._penalty * (self._besides_factor + factor)


def vector_counts(problem: Problem) -> Indices:
    """Return the number of entries in each column before the blocks."""
    columns, layout = problem.A.indices, problem.layout
    if layout.size <= layout.vector_size + len(columns):
        return operator(problem.A).column_counts()[: layout.vector_size]
    return np.bincount(columns[columns < layout.vector_size], minlength=layout.vector_size)


def _group_starts(layout: Layout) -> Indices:
    """Each block and each short cone is a group; every other column is its own."""
    is_start = np.ones(layout.vector_size, bool)
    for cone, own in layout.vectors.parts:
        if cone.count < cone.size:
            sizes = np.diff(cone.starts)
            is_start[own] = np.repeat(sizes > _SHORT_CONE, sizes)
            is_start[own][cone.starts[:-1]] = True
    blocks = layout.psd_starts[:-1], layout.hermitian_starts[:-1]
    return np.concatenate((np.flatnonzero(is_start), *blocks))


def _schur_time(orders: Vector, blocks: Indices, entries: Vector) -> float:
    """Each row's part in a block takes the cheaper of the entrywise and the dense formula."""
    n, total = orders[blocks], np.bincount(blocks, entries)[blocks]
    entrywise = SPARSE_ENTRY * entries * total / 4
    products = np.minimum(SPARSE_ENTRY * total, FLOP * n * n * np.bincount(blocks)[blocks]) / 2
    dense = FLOP * 2 * n * n * np.minimum(entries, 2 * n) + products
    return float(np.minimum(entrywise, dense).sum())
