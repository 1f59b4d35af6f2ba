"""The normal equations A·GGᵀ·Aᵀ y = r, by an LDLᵀ factorisation.

A few long columns stay out of the matrix, as an update of low rank.
"""

from functools import cached_property

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.dense._kernels import DenseLDL, ProductForm
from sedumipy.linalg.dense.factor import Factor
from sedumipy.linalg.sparse._kernels import Columns
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL
from sedumipy.newton import structure
from sedumipy.newton.gram import Gram
from sedumipy.newton.pivots import EMPTY_DIAGONAL, Shift
from sedumipy.newton.survey import ADVICE, least_factor
from sedumipy.runtime.costs import FLOP
from sedumipy.runtime.memory import fits, require
from sedumipy.runtime.watch import begin


class NormalEquations:
    """A `Projector` that forms and factors the normal matrix.

    Attributes
    ----------
    factor_time, solve_time
        Rough estimates of the nanoseconds that `factor` and `solve` take.
    bytes
        About the memory that it takes.
    """

    def __init__(self, gram: Gram) -> None:
        self.gram, self._columns, counts = gram, Columns(gram.transpose), gram.counts.copy()
        self._long = gram.long[np.argsort(-gram.signs[gram.long], kind="stable")]
        self._signs = gram.signs[self._long]
        counts[self._long] = 0
        self._sparse: tuple[tuple[Indices, Indices], Analysis] | None = None
        self._shift = Shift()
        self._update: ProductForm | None = None
        self._counts = counts
        self._estimate(*self._analyse(gram.rows, counts))

    def _analyse(self, rows: int, counts: Indices) -> tuple[float, float]:
        """Choose the dense or the sparse factor, and return its flops and its size."""
        begin("ordering the Newton system")
        least = least_factor(self.gram.transpose, counts)
        if not structure.is_dense(rows, least.flops):
            self._require(least.bytes)
            pattern = self._columns.pattern(np.flatnonzero(counts))
            analysis = Analysis(rows, *pattern, uses=0)
            if not fits(_bytes(pattern, analysis)):
                analysis.improve()
            if not structure.is_dense(rows, analysis.flops):
                self._require(_bytes(pattern, analysis))
                self._sparse, self._diagonal = (pattern, analysis), pattern[0][:-1]
                return analysis.flops, analysis.nonzeros
        self._require(8 * rows**2)
        self._diagonal = np.arange(rows) * (rows + 1)
        return rows**3 / 3, rows**2 / 2

    def improve(self) -> None:
        """Look for a better ordering, now that this is to be factored many times."""
        if self._sparse:
            pattern, analysis = self._sparse
            analysis.improve()
            self._require(_bytes(pattern, analysis))
            self._estimate(analysis.flops, analysis.nonzeros)

    def _estimate(self, flops: float, nonzeros: float) -> None:
        gram = self.gram
        self._times = gram.nanoseconds, flops * FLOP
        self.factor_time, self.solve_time = structure.nanoseconds(
            gram.rows, self._counts[: len(gram.signs)], len(self._long), flops, nonzeros
        )
        self.factor_time += gram.nanoseconds

    def _require(self, nbytes: float) -> None:
        rows = self.gram.rows
        self.bytes = nbytes + 16 * rows * len(self._long)
        require(self.bytes, f"the Newton system of {rows:,} constraints", ADVICE)

    @cached_property
    def _factor(self) -> Factor:
        if self._sparse is None:
            return DenseLDL(self.gram.rows)
        for term in self.gram.terms:
            term.map_into(*self._sparse[0])
        return SparseLDL(self._sparse[1])

    @property
    def analysis(self) -> Analysis | None:
        """That of the matrix without its long columns, unless it is dense."""
        return self._sparse[1] if self._sparse else None

    def factor(self, scaling: Scaling) -> None:
        """Form and factor the normal matrix of a scaling."""
        weights, unseen = self.weigh(scaling)
        while not self._factor_once(weights, unseen):
            pass
        self._add_long_columns()

    def weigh(self, scaling: Scaling) -> tuple[Vector, Vector | None]:
        """Return the weights of all but the long columns, and the diagonal of what those add."""
        weights = self.gram.weigh(scaling)
        if not len(self._long):
            return weights, None
        self._roots = self._columns.roots(weights, self._long)
        weights[self._long] = 0
        return weights, np.einsum("ij,ij->i", self._roots, self._roots)

    def load(self, panels: Vector, diagonal: Vector) -> None:
        """Take a factor for the weights of `weigh` that was found elsewhere; see `Factor.load`."""
        self._factor.load(panels, diagonal)
        self._add_long_columns()

    def _add_long_columns(self) -> None:
        if len(self._long):
            self._factor.forward_many(self._roots)
            self._update = ProductForm(self._factor.pivots, self._roots, self._signs)

    def _factor_once(self, weights: Vector, unseen: Vector | None) -> bool:
        """Assemble and factor all but the long columns; return whether the shift was enough."""
        begin("forming the Newton system", self._times[0])
        values = self._factor.values
        if self._sparse is None:
            self._columns.add_dense(weights, values)
        else:
            self._columns.add_sparse(weights, *self._sparse[0], values, self.gram.bounds.corner)
        self.gram.add_terms(values)
        diagonal = np.maximum(np.abs(values[self._diagonal]), EMPTY_DIAGONAL)
        sizes = diagonal if unseen is None else diagonal + unseen
        begin("factoring the Newton system", self._times[1])
        return self._shift.settles(self._factor, self._diagonal, diagonal, sizes)

    def solve(self, r: Vector) -> Vector:
        """Return the y of the normal equations."""
        return self.gram.bounds.solve(r, self._solve_rest)

    def _solve_rest(self, r: Vector) -> Vector:
        if self._update is None:
            return self._factor.solve(r)
        w = self._factor.forward(r)
        self._update.solve(w)
        return self._factor.backward(w)

    def project(self, p: Vector | None, f: Vector) -> tuple[Vector, Vector]:
        """See `Projector.project`."""
        y = self.solve(self.gram.remainder(p, f))
        return self.gram.step(p, y), y


def _bytes(pattern: tuple[Indices, Indices], analysis: Analysis) -> float:
    """Return the memory of a sparse factor, and of the matrix's own pattern."""
    return analysis.bytes + 20 * len(pattern[1])
