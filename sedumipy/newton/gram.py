"""The matrix A·GGᵀ·Aᵀ, as a sum of parts that a factorisation may take in or leave out.

Each cone has its `Term`. Cones of vectors contribute B diag(d) Bᵀ, where B has their columns of A
and some combinations of those. Blocks add their Schur complement themselves.
"""

from collections.abc import Sequence

import numpy as np

from sedumipy.cones.base import Frame, Term
from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import Operator, accumulate, combine
from sedumipy.linalg.arrays import Indices, Mask, Vector, distinct
from sedumipy.linalg.sparse._kernels import Columns, unions
from sedumipy.newton import structure
from sedumipy.newton.bounds import Bounds
from sedumipy.newton.model import Model


class Gram:
    """The parts of a model's normal matrix, once its bounds are eliminated.

    Parameters
    ----------
    direct
        The columns that a quasi-definite system solves for. They are no part of the sum.
    at_centre
        Whether the blocks' G is the identity, so that their columns are like any others.

    Attributes
    ----------
    rows
        The order of the matrix.
    transpose
        Bᵀ. The cliques follow as columns of zero weight, for the sake of the pattern.
    signs
        The sign of d for each column of B but those.
    counts
        The number of nonzeros in each column that is not `direct`.
    long
        The columns that are so few and so long that they are best left out in any case.
    """

    def __init__(self, model: Model, direct: Mask | None = None, at_centre: bool = False) -> None:
        self.A, self.layout = model.A, model.space.layout
        self.bounds = Bounds(model.A, self.layout, direct)
        self.rows, self._frames = self.bounds.rest.rows, model.space.frames
        self._size = model.A.columns if at_centre else self.layout.vector_size
        self.terms = [
            _Identity(frame)
            if at_centre and frame.blocks
            else frame.cone.term(frame, self.bounds.rest)
            for frame in self._frames
        ]
        parts, self.signs = self._weighted_columns()
        self.transpose = _stack([*parts, *(t.cliques for t in self.terms if t.cliques is not None)])
        if len(parts) > 1 and self._size == model.A.columns:
            self.bounds.rest.share_transpose(self.transpose)
        self._columns, self._weights = Columns(self.transpose), np.zeros(self.transpose.rows)
        self.counts, own = self.transpose.indptr[1:] - self.transpose.indptr[:-1], len(self.signs)
        if direct is not None:
            self.counts[: len(direct)][direct] = 0
        self.clique = max(self.bounds.corner, int(self.counts[own:].max(initial=0)))
        self.long = structure.dense_columns(self.counts[:own], self.rows, self.clique)
        self.nanoseconds = sum(term.nanoseconds for term in self.terms)

    def _weighted_columns(self) -> tuple[list[Operator], Vector]:
        """Return the parts of Bᵀ, first the columns of A and then each Au, and the signs of d."""
        whole, size = self.bounds.rest.kept_transpose(), self._size
        parts = [whole if whole.rows == size else whole.take(np.arange(size))]
        signs = [np.ones(size)]
        for frame, term in zip(self._frames, self.terms, strict=True):
            for sign, skip, spare in term.rank_ones:
                ranges = frame.starts[:-1] + skip, frame.starts[1:] - spare
                parts.append(unions(self.bounds.rest, *ranges))
                signs.append(np.full(frame.cone.count, float(sign)))
        return parts, np.concatenate(signs)

    def owners(self, columns: Indices) -> Indices:
        """Return for each column the first entry of the last cone with `rank_ones` up to it."""
        pairs = zip(self._frames, self.terms, strict=True)
        firsts = np.concatenate([own.starts[:-1] for own, term in pairs for _ in term.rank_ones])
        entries = np.append(np.arange(self._size), firsts)[columns]
        firsts = distinct(firsts, np.zeros(1, np.intp))
        return firsts[firsts.searchsorted(entries, "right") - 1]

    def weigh(self, scaling: Scaling) -> Vector:
        """Bring B up to date, and return d."""
        self.scaling, weights, size = scaling, self._weights, self._size
        if scaling.free is not None:
            scaling.free.hessian(weights)
        column = size
        for frame, term, cone in zip(self._frames, self.terms, scaling.cones, strict=True):
            vectors = [np.empty(size) for _ in term.rank_ones]
            term.weigh(cone, weights, vectors)
            for (sign, _, _), u in zip(term.rank_ones, vectors, strict=True):
                self._columns.mix(frame.starts, column, u)
                weights[column : column + frame.cone.count] = sign
                column += frame.cone.count
        self.bounds.eliminate(weights)
        return weights

    def add_terms(self, values: Vector) -> None:
        """Add what B leaves out to a lower triangle."""
        for term, cone in zip(self.terms, self.scaling.cones, strict=True):
            term.add(cone, values)

    def remainder(self, p: Vector | None, f: Vector) -> Vector:
        """Return f − Ãp, the right side of the normal equations."""
        return f if p is None else combine(1.0, f, -1.0, self.A.apply(self.scaling.unscale(p)))

    def step(self, p: Vector | None, y: Vector) -> Vector:
        """Return p + Ãᵀy."""
        x = self.scaling.scale(self.A.adjoint(y))
        if p is not None:
            accumulate(x, 1.0, p)
        return x


class _Identity(Term):
    def __init__(self, frame: Frame) -> None:
        super().__init__()
        self._entries = frame.entries

    def weigh(self, scaling: object, d: Vector, u: Sequence[Vector]) -> None:
        d[self._entries] = 1


def _stack(parts: list[Operator]) -> Operator:
    """Return the rows of all the matrices in turn."""
    if len(parts) == 1:
        return parts[0]
    counts = np.concatenate([[0], *(np.diff(part.indptr) for part in parts)])
    indices = np.concatenate([part.indices for part in parts])
    data = np.concatenate([part.data for part in parts])
    return Operator(np.cumsum(counts), indices, data, parts[0].columns)
