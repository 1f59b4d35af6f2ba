"""The Newton system with some columns K kept beside the rows, by an LDLᵀ factorisation of

    [ −(I + Õ)   Ã_Kᵀ ]
    [    Ã_K      N   ],

where N is the normal matrix of the other columns, and Õ the scaled off-diagonal of Q. Its pivots
have known signs in any order, so the ordering decides for each column when to eliminate it.

A column of negative weight, from a long Lorentz cone, has the pivot +1. It is eliminated after the
cone's other columns, when what it is subtracted from is whole.
"""

from functools import cached_property, partial

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.rows import maxima_by
from sedumipy.linalg.sparse._kernels import Columns
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL
from sedumipy.newton import structure
from sedumipy.newton._kernels import fill_kept, pivot_sizes
from sedumipy.newton.curvature import Curvature
from sedumipy.newton.gram import Gram
from sedumipy.newton.pivots import EMPTY_DIAGONAL, Shift
from sedumipy.newton.survey import ADVICE, least_factor
from sedumipy.runtime.costs import FLOP
from sedumipy.runtime.memory import fits, require
from sedumipy.runtime.watch import begin


class QuasiDefinite:
    """A `Projector` that keeps some columns in its matrix.

    Parameters
    ----------
    long
        Columns of Lorentz cones. Their x is found from y, as that of all others is, which loses the
        digits by which they outweigh the rows.
    direct
        Linear columns, among them all that Q couples. Their x is that of the solve, so their error
        is in the dual equation, which refinement measures by the `curvature`.

    Attributes
    ----------
    factor_time, solve_time
        Rough estimates of the nanoseconds that `factor` and a solve take.
    """

    def __init__(self, gram: Gram, long: Indices, direct: Indices, curvature: Curvature) -> None:
        self.curvature = curvature
        self.gram, self._columns, counts = gram, Columns(gram.transpose), gram.counts.copy()
        self._direct, kept = direct, np.concatenate((direct, long))
        self._kept, self._shares = kept, np.ones(len(kept) + gram.rows)
        self._signs, self._shift = gram.signs[kept], Shift()
        counts[kept], order = 0, len(kept) + gram.rows
        what = f"the Newton system of {gram.rows:,} constraints and {len(kept):,} variables"
        begin("ordering the Newton system")
        require(least_factor(gram.transpose, counts).bytes, what, ADVICE)
        self._pattern = self._columns.pattern(np.flatnonzero(counts))
        indptr, indices = self._lay_out()
        amend = None
        if (self._signs < 0).any():
            amend = partial(_subtract_last, gram.owners(kept), np.flatnonzero(self._signs < 0))
        self._analysis, self._counts = Analysis(order, indptr, indices, amend, uses=0), counts
        self._estimate()
        if not fits(self.bytes):
            self.improve()
        require(self.bytes, what, ADVICE)

    def improve(self) -> None:
        """Look for a better ordering, now that this is to be factored many times."""
        self._analysis.improve()
        self._estimate()

    def _estimate(self) -> None:
        gram, analysis = self.gram, self._analysis
        self.bytes = analysis.bytes + 40 * int(self._indptr[-1])
        self.factor_time, self.solve_time = structure.nanoseconds(
            len(analysis.order),
            self._counts[: len(gram.signs)],
            0,
            analysis.flops,
            analysis.nonzeros,
        )
        self.factor_time += gram.nanoseconds + structure.KEPT_ENTRY * len(self._sources)

    def _lay_out(self) -> tuple[Indices, Indices]:
        """Return the matrix's pattern: in each kept column its diagonal, Õ and Ã; and then N."""
        B, kept, count = self.gram.transpose, self._kept, len(self._kept)
        lengths = B.indptr[kept + 1] - B.indptr[kept]
        shifts = (B.indptr[kept] - (lengths.cumsum() - lengths)).repeat(lengths)
        self._sources = np.arange(len(shifts)) + shifts
        below, above = self.curvature.pairs(self._direct)
        columns = np.concatenate((np.arange(count), above, np.arange(count).repeat(lengths)))
        rows = np.concatenate((np.arange(count), below, count + B.indices[self._sources]))
        sorter = np.argsort(columns, kind="stable")
        fixed = np.append(-self._signs, -self.curvature.couplings())
        self._given = np.append(fixed, B.data[self._sources])[sorter]
        self._rows, self._of_columns = rows[sorter], np.flatnonzero(sorter >= len(fixed))
        # B's columns after those of A change with the scaling.
        self._is_changing = bool((kept >= self.gram.layout.vector_size).any())
        starts = np.concatenate(([0], np.bincount(columns, minlength=count).cumsum()))
        self._indptr = np.concatenate((starts[:-1], len(rows) + self._pattern[0]))
        return self._indptr, np.concatenate((self._rows, count + self._pattern[1]))

    @cached_property
    def _factor(self) -> SparseLDL:
        for term in self.gram.terms:
            term.map_into(*self._pattern)
        self._all_signs = np.append(-self._signs, np.ones(self.gram.rows))
        factor = SparseLDL(self._analysis, self._all_signs < 0)
        self._places = np.argsort(factor.order)
        return factor

    def factor(self, scaling: Scaling) -> None:
        """Form and factor the matrix of a scaling."""
        begin("forming the Newton system", self.gram.nanoseconds)
        gram, values, weights = self.gram, self._factor.values, self.gram.weigh(scaling)
        if self._is_changing:
            self._given[self._of_columns] = gram.transpose.data[self._sources]
        pattern, rest = (self._indptr, self._rows), values[len(self._rows) :]
        fill_kept(self._kept, weights, *pattern, self._given, values)
        self._columns.add_sparse(weights, *self._pattern, rest, gram.bounds.corner)
        gram.add_terms(rest)
        counts = len(self._kept), len(self._direct)
        diagonal, sizes, least = pivot_sizes(
            *pattern, values, self._places, self._shares, *counts, EMPTY_DIAGONAL
        )
        diagonal *= self._all_signs
        begin("factoring the Newton system", self._analysis.flops * FLOP)
        while not self._shift.settles(self._factor, self._indptr[:-1], diagonal, sizes, least):
            pass
        # With the root, a floor stays below any pivot that has digits left, and no further.
        self._shares = np.sqrt(self._factor.pivots[self._places] / sizes)
        self._shares[self._factor.replaced] = 1

    def solve(self, r: Vector) -> Vector:
        """Return the y of the normal equations."""
        return self.project(None, r)[1]

    def project(self, p: Vector | None, f: Vector) -> tuple[Vector, Vector]:
        """See `Projector.project`."""
        gram, direct, count = self.gram, self._direct, len(self._kept)
        whole = np.zeros(count + gram.rows)
        if p is not None and len(direct):
            whole[: len(direct)], p = -p[direct], p.copy()
            p[direct] = 0

        def solve(r: Vector) -> Vector:
            whole[count:] = r
            whole[:] = self._factor.solve(whole)
            return whole[count:]

        y = gram.bounds.solve(gram.remainder(p, f), solve)
        x = gram.step(p, y)
        x[direct] = whole[: len(direct)]
        return x, y


def _subtract_last(owners: Indices, negative: Indices, order: Indices) -> Indices:
    """Move each kept column of negative weight to just after the others of its cone."""
    turns = np.argsort(order).astype(float)
    latest = maxima_by(owners, turns[: len(owners)], owners.max() + 1)
    turns[negative] = latest[owners[negative]] + 0.5
    return np.argsort(turns, kind="stable")
