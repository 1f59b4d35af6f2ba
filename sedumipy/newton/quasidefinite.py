"""The Newton system with some columns K kept beside the rows, by an LDLᵀ factorisation of

    [ −(I + Õ)   Ã_Kᵀ ]
    [    Ã_K      N   ],

where N is the normal matrix of the other columns, and Õ the scaled off-diagonal of Q. Its pivots
have known signs in any order, so the ordering decides for each column when to eliminate it.

A column of negative weight, from a long Lorentz cone, has the pivot +1. It is eliminated last, when
what it is subtracted from is whole.
"""

from functools import cached_property

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.sparse._kernels import Columns
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL
from sedumipy.newton import gram as pivots
from sedumipy.newton import structure
from sedumipy.newton.curvature import Curvature
from sedumipy.newton.gram import Gram
from sedumipy.newton.survey import ADVICE, least_factor
from sedumipy.runtime.costs import FLOP
from sedumipy.runtime.memory import require
from sedumipy.runtime.watch import begin

# A row that is eliminated before some of its columns has a pivot of at least this share of what
# they would have added. That balances its own error with the digits that a small pivot costs them.
ROW_SHARE = 3e-8


class QuasiDefinite:
    """A `Projector` that keeps the columns that Q couples, and some `long` ones, in its matrix.

    Attributes
    ----------
    factor_time, solve_time
        Rough estimates of the nanoseconds that `factor` and a solve take.
    """

    def __init__(self, gram: Gram, long: Indices, curvature: Curvature | None = None) -> None:
        self._gram, self._columns, counts = gram, Columns(gram.transpose), gram.counts.copy()
        self._curvature = curvature
        self._coupled = long[:0] if curvature is None else np.flatnonzero(curvature.is_coupled)
        self._kept = kept = np.concatenate((self._coupled, long))
        self._signs, self._shift = gram.signs[kept], pivots.FIRST_SHIFT
        counts[kept], order = 0, len(kept) + gram.rows
        what = f"the Newton system of {gram.rows:,} constraints and {len(kept):,} variables"
        begin("ordering the Newton system")
        require(least_factor(gram.transpose, counts).bytes, what, ADVICE)
        self._pattern = self._columns.pattern(np.flatnonzero(counts))
        indptr, indices = self._lay_out(curvature)
        last = np.append(self._signs < 0, np.zeros(gram.rows, bool))
        self._analysis = analysis = Analysis(order, indptr, indices, last if last.any() else None)
        self.bytes = analysis.bytes + 40 * len(indices)
        require(self.bytes, what, ADVICE)
        self.factor_time, self.solve_time = structure.nanoseconds(
            order, counts[: len(gram.signs)], 0, analysis.flops, analysis.nonzeros
        )
        self.factor_time += gram.nanoseconds + structure.KEPT_ENTRY * len(self._sources)

    def _lay_out(self, curvature: Curvature | None) -> tuple[Indices, Indices]:
        """Return the matrix's pattern: in each kept column its diagonal, Õ and Ã; and then N."""
        B, kept, count = self._gram.transpose, self._kept, len(self._kept)
        lengths = B.indptr[kept + 1] - B.indptr[kept]
        self._owners = np.arange(count).repeat(lengths)
        shifts = (B.indptr[kept] - (lengths.cumsum() - lengths)).repeat(lengths)
        self._sources = np.arange(len(shifts)) + shifts
        self._rows = count + B.indices[self._sources].astype(np.intp)
        below, above = self._pairs = curvature.pairs() if curvature else (kept[:0], kept[:0])
        columns = np.concatenate((np.arange(count), above, self._owners))
        rows = np.concatenate((np.arange(count), below, self._rows))
        self._sorter = np.argsort(columns, kind="stable")
        starts = np.concatenate(([0], np.bincount(columns, minlength=count).cumsum()))
        indptr = np.concatenate((starts[:-1], len(rows) + self._pattern[0]))
        self._diagonal = indptr[:-1]
        return indptr, np.concatenate((rows[self._sorter], count + self._pattern[1]))

    @cached_property
    def _factor(self) -> SparseLDL:
        for term in self._gram.terms:
            term.map_into(*self._pattern)
        self._all_signs = np.append(-self._signs, np.ones(self._gram.rows))
        factor = SparseLDL(self._analysis, self._all_signs < 0)
        places = np.empty(len(factor.order), np.intp)
        places[factor.order] = np.arange(len(places))
        self._row_first = places[self._rows] < places[self._owners]
        return factor

    def factor(self, scaling: Scaling) -> None:
        """Form and factor the matrix of a scaling."""
        begin("forming the Newton system", self._gram.nanoseconds)
        gram, values, weights = self._gram, self._factor.values, self._gram.weigh(scaling)
        roots, (below, above) = np.sqrt(np.abs(weights[self._kept])), self._pairs
        coupling = self._curvature.couplings() if self._curvature else 0.0
        weights[self._kept] = 0
        entries = gram.transpose.data[self._sources] * roots[self._owners]
        own = np.concatenate((-self._signs, -coupling * roots[below] * roots[above], entries))
        own.take(self._sorter, out=values[: len(own)])
        self._columns.add_sparse(weights, *self._pattern, values[len(own) :], gram.bounds.corner)
        gram.add_terms(values[len(own) :])
        diagonal, sizes = self._sizes(np.abs(values[self._diagonal]), entries * entries)
        while True:
            shifts = self._shift * sizes
            values[self._diagonal] = self._all_signs * (diagonal + shifts)
            rules = pivots.PIVOT_FLOOR * shifts, pivots.PIVOT_REPLACEMENT * sizes
            begin("factoring the Newton system", self._analysis.flops * FLOP)
            if not self._factor.factor(*rules) or self._shift >= pivots.LARGEST_SHIFT:
                break
            self._shift *= pivots.SHIFT_GROWTH

    def _sizes(self, diagonal: Vector, squares: Vector) -> tuple[Vector, Vector]:
        """Return the diagonal to factor, and about what it has grown to when its turn comes."""
        order, later = len(diagonal), squares * self._row_first
        unseen = np.bincount(self._rows, later, order)
        least = ROW_SHARE * unseen
        seen = np.bincount(self._rows, squares - later, order)
        diagonal = np.maximum(diagonal, least - seen).clip(pivots.EMPTY_DIAGONAL)
        sizes = diagonal + seen
        return diagonal, sizes + np.bincount(self._owners, later / sizes[self._rows], order)

    def solve(self, r: Vector) -> Vector:
        """Return the y of the normal equations."""
        return self.project(None, r)[1]

    def project(self, p: Vector | None, f: Vector) -> tuple[Vector, Vector]:
        """See `Projector.project`."""
        gram, coupled, count = self._gram, self._coupled, len(self._kept)
        whole = np.zeros(count + gram.rows)
        if p is not None and len(coupled):
            whole[: len(coupled)], p = -p[coupled], p.copy()
            p[coupled] = 0

        def solve(r: Vector) -> Vector:
            whole[count:] = r
            whole[:] = self._factor.solve(whole)
            return whole[count:]

        y = gram.bounds.solve(gram.remainder(p, f), solve)
        x = gram.step(p, y)
        x[coupled] = whole[: len(coupled)]
        return x, y
