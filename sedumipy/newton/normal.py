"""The normal equations A·GGᵀ·Aᵀ y = r, by an LDLᵀ factorisation.

Each cone has its `Term`. Cones of vectors contribute B diag(d) Bᵀ, where B has their columns of A
and some combinations of those. Long columns of B stay out of the matrix, as an update of low rank.
Blocks add their Schur complement themselves.
"""

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import Operator, accumulate
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.dense._kernels import DenseLDL, ProductForm
from sedumipy.linalg.dense.factor import Factor
from sedumipy.linalg.sparse._kernels import Columns, unions
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL
from sedumipy.newton import structure
from sedumipy.newton.bounds import Bounds
from sedumipy.newton.model import Model
from sedumipy.runtime.memory import require

# The diagonal is raised by about the rounding error of a factorisation, which keeps that from
# breaking down on a singular matrix; refinement undoes the rest.
FIRST_SHIFT = 1e-15
# A pivot that falls below this share of the shift all the same is noise. It is replaced by a share
# of its diagonal that is large enough to keep the noise in its column from growing.
PIVOT_FLOOR = 0.3
PIVOT_REPLACEMENT = 1e-8
# Up to a limit, it is better to start again with a larger shift, and to keep that: cancellation in
# forming the blocks' part can leave far more error than the factorisation adds.
SHIFT_GROWTH = 10
LARGEST_SHIFT = 1e-7

# Stands in for the diagonal of a row that is empty but for long columns, or altogether.
EMPTY_DIAGONAL = 1e-60


class NormalEquations:
    """A `Projector` that forms and factors the normal matrix.

    Attributes
    ----------
    factor_time, solve_time
        Rough estimates of the nanoseconds that `factor` and `solve` take.
    """

    def __init__(self, model: Model) -> None:
        self._A, self._layout = model.A, model.space.layout
        self._bounds = Bounds(model.A, self._layout)
        rest, self._frames = self._bounds.rest, model.space.frames
        self._terms = [frame.cone.term(frame, rest) for frame in self._frames]

        # The cliques join B as columns of zero weight, for the sake of the pattern.
        parts, signs = self._weighted_columns()
        columns = _stack([*parts, *(t.cliques for t in self._terms if t.cliques is not None)])
        self._columns, self._weights = Columns(columns), np.zeros(columns.rows)
        counts, own = columns.indptr[1:] - columns.indptr[:-1], len(signs)
        clique = max(self._bounds.corner, int(counts[own:].max(initial=0)))
        long = structure.dense_columns(counts[:own], rest.rows, clique)
        self._long = long[np.argsort(-signs[long], kind="stable")]
        self._signs = signs[self._long]
        counts[self._long] = 0
        self._pattern: tuple[Indices, Indices] | None = None
        self._shift = FIRST_SHIFT
        self._update: ProductForm | None = None
        self._factor, flops, nonzeros = self._allocate(rest.rows, counts)
        if self._pattern is not None:
            for term in self._terms:
                term.map_into(*self._pattern)
        self.factor_time, self.solve_time = structure.nanoseconds(
            rest.rows, counts[:own], len(self._long), flops, nonzeros
        )
        self.factor_time += sum(term.nanoseconds for term in self._terms)

    def _weighted_columns(self) -> tuple[list[Operator], Vector]:
        """Return the parts of Bᵀ, first the columns of A and then each Au, and the signs of d."""
        whole, size = self._bounds.transpose, self._layout.vector_size
        parts = [whole if whole.rows == size else whole.take(np.arange(size))]
        signs = [np.ones(size)]
        for frame, term in zip(self._frames, self._terms, strict=True):
            for sign, skip in term.rank_ones:
                parts.append(unions(self._bounds.rest, frame.starts[:-1] + skip, frame.starts[1:]))
                signs.append(np.full(frame.cone.count, float(sign)))
        return parts, np.concatenate(signs)

    def _allocate(self, rows: int, counts: Indices) -> tuple[Factor, float, float]:
        """Return the dense or the sparse factor, whichever is quicker, its flops and its size."""
        what, clique = f"the Newton system of {rows:,} constraints", float(counts.max(initial=0))
        update = 16 * rows * len(self._long)
        if not structure.is_dense(rows, clique**3 / 3):
            require(update + 20 * clique**2, what)
            pattern = self._columns.pattern(np.flatnonzero(counts))
            analysis = Analysis(rows, *pattern)
            if not structure.is_dense(rows, analysis.flops):
                require(update + analysis.bytes + 20 * len(pattern[1]), what)
                self._pattern, self._diagonal = pattern, pattern[0][:-1]
                return SparseLDL(analysis), analysis.flops, analysis.nonzeros
        require(update + 8 * rows**2, what)
        self._diagonal = np.arange(rows) * (rows + 1)
        return DenseLDL(rows), rows**3 / 3, rows**2 / 2

    def factor(self, scaling: Scaling) -> None:
        """Form and factor the normal matrix of a scaling."""
        self._scaling = scaling
        weights, unseen = self._weigh(scaling), None
        if len(self._long):
            long = self._columns.roots(weights, self._long)
            weights[self._long] = 0
            unseen = np.einsum("ij,ij->i", long, long)
        while self._factor_once(weights, unseen) and self._shift < LARGEST_SHIFT:
            self._shift *= SHIFT_GROWTH
        if len(self._long):
            self._factor.forward_many(long)
            self._update = ProductForm(self._factor.pivots, long, self._signs)

    def _factor_once(self, weights: Vector, unseen: Vector | None) -> int:
        """Assemble and factor all but the long columns; return the number of pivots replaced.

        `unseen` is the diagonal of what the long columns add.
        """
        values = self._factor.values
        if self._pattern is None:
            self._columns.add_dense(weights, values)
        else:
            self._columns.add_sparse(weights, *self._pattern, values, self._bounds.corner)
        for term, cone in zip(self._terms, self._scaling.cones, strict=True):
            term.add(cone, values)
        diagonal = np.maximum(np.abs(values[self._diagonal]), EMPTY_DIAGONAL)
        sizes = diagonal if unseen is None else diagonal + unseen
        shifts = self._shift * sizes
        values[self._diagonal] = diagonal + shifts
        return self._factor.factor(PIVOT_FLOOR * shifts, PIVOT_REPLACEMENT * sizes)

    def _weigh(self, scaling: Scaling) -> Vector:
        """Bring B up to date, and return d."""
        weights, size = self._weights, self._layout.vector_size
        if scaling.free is not None:
            scaling.free.hessian(weights)
        column = size
        for frame, term, cone in zip(self._frames, self._terms, scaling.cones, strict=True):
            vectors = [np.empty(size) for _ in term.rank_ones]
            term.weigh(cone, weights, vectors)
            for (sign, _), u in zip(term.rank_ones, vectors, strict=True):
                self._columns.mix(frame.starts, column, u)
                weights[column : column + frame.cone.count] = sign
                column += frame.cone.count
        self._bounds.eliminate(weights)
        return weights

    def solve(self, r: Vector) -> Vector:
        """Return the y of the normal equations."""
        return self._bounds.solve(r, self._solve_rest)

    def _solve_rest(self, r: Vector) -> Vector:
        if self._update is None:
            return self._factor.solve(r)
        w = self._factor.forward(r)
        self._update.solve(w)
        return self._factor.backward(w)

    def project(self, p: Vector | None, f: Vector) -> tuple[Vector, Vector]:
        """See `Projector.project`."""
        A, scaling = self._A, self._scaling
        y = self.solve(f if p is None else f - A.apply(scaling.unscale(p)))
        x = scaling.scale(A.adjoint(y))
        if p is not None:
            accumulate(x, 1.0, p)
        return x, y


def _stack(parts: list[Operator]) -> Operator:
    """Return the rows of all the matrices in turn."""
    if len(parts) == 1:
        return parts[0]
    counts = np.concatenate([[0], *(np.diff(part.indptr) for part in parts)])
    indices = np.concatenate([part.indices for part in parts])
    data = np.concatenate([part.data for part in parts])
    return Operator(np.cumsum(counts), indices, data, parts[0].columns)
