"""A point of the self-dual embedding whose blocks are explicit matrices.

With θ for its `infeasibility`, z = (τ − θ)c − Aᵀy + θe. So Z has the pattern of the data and the
diagonal, and only X is dense.
"""

from math import sqrt
from typing import NamedTuple, cast

import numpy as np

from sedumipy.cones._kernels import OrthantScaling
from sedumipy.cones.base import JordanScaling
from sedumipy.cones.product import Scaling
from sedumipy.cones.psd._kernels import Schur
from sedumipy.cones.psd.cone import BlockFrame
from sedumipy.linalg._operators import combine, dot
from sedumipy.linalg.arrays import Indices, Matrix, Vector
from sedumipy.methods.embedding.point import Point
from sedumipy.methods.large_blocks import _kernels
from sedumipy.methods.large_blocks.slack import Shape, Slack, slack_of
from sedumipy.newton.model import Model

# The most steps of the Lanczos method: for a step that is to be taken, and for a predictor's.
CAREFUL, ROUGH = 60, 8


class Block(NamedTuple):
    """A block's slack, and the places of its entries in a vector."""

    slack: Slack
    places: Indices


class Blocks:
    """A model of scalars and real blocks, over its entries and then the diagonal ones it lacks.

    Attributes
    ----------
    scalars
        Their part of a vector.
    e, c
        The identity and the costs.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.scalars = model, slice(model.space.layout.nonneg)
        (frame,), end = model.space.frames_of(BlockFrame), model.space.entries
        self.each, ones = [], [np.arange(self.scalars.stop)]
        for n, first, last in zip(
            model.space.layout.psd, frame.starts, frame.starts[1:], strict=False
        ):
            own = frame.pattern.coordinates[first - frame.starts[0] : last - frame.starts[0]]
            rows, columns, _ = own.T.astype(np.intp)
            lacking = np.setdiff1d(np.arange(n), rows[rows == columns], assume_unique=True)
            shape = Shape(n, np.append(rows, lacking), np.append(columns, lacking))
            places = np.append(np.arange(first, last), np.arange(end, end := end + len(lacking)))
            self.each.append(Block(slack_of(shape), places))
            ones.append(places[shape.rows == shape.columns])
        self.e, self.c = np.zeros(end), self._padded(model.c, end)
        self.e[np.concatenate(ones)] = 1

    @staticmethod
    def _padded(entries: Vector, length: int) -> Vector:
        return np.append(entries, np.zeros(length - len(entries)))

    def apply(self, x: Vector) -> Vector:
        """Return Ax."""
        return self.model.A.apply(x[: self.model.space.entries])

    def adjoint(self, y: Vector) -> Vector:
        """Return Aᵀy."""
        return self._padded(self.model.A.adjoint(y), len(self.e))

    def vector(self, scalars: Vector, entries: list[Vector]) -> Vector:
        """Return the vector with these scalars, and these entries in each block."""
        out = np.empty(len(self.e))
        out[self.scalars] = scalars
        for block, own in zip(self.each, entries, strict=True):
            out[block.places] = own
        return out

    def entries(self, scalars: Vector, matrices: list[Matrix]) -> Vector:
        """Return the vector of these scalars and matrices."""
        pairs = zip(self.each, matrices, strict=True)
        return self.vector(scalars, [block.slack.shape.entries(M) for block, M in pairs])

    def longest_step(self, z: Vector, dz: Vector, steps: int = CAREFUL) -> float:
        """Estimate that from the z whose blocks were last factored."""
        least = [block.slack.least(dz[block.places], steps) for block in self.each]
        return reach(*least, (dz[self.scalars] / z[self.scalars]).min(initial=0))


def reach(*least: float) -> float:
    """Return the step at which the least of some relative slopes meets the boundary."""
    return -1 / min(*least, -1e-3)


class ExplicitBlocks:
    """Blocks X, with as much of a `BlockScaling` as a normal matrix and an answer need."""

    v = np.zeros(0)

    def __init__(self, X: list[Matrix]) -> None:
        self._X = X

    def primal(self, scales: Vector, out: Vector) -> None:
        """See `BlockScaling.primal`."""
        for X in self._X:
            s, scales, own, out = scales[: len(X)], scales[len(X) :], out[: X.size], out[X.size :]
            np.multiply(X, np.outer(s, s), own.reshape(X.shape))

    def weigh(self, S: list[Matrix], mu: float) -> None:
        """Have the term be tr(AᵢXAⱼS), for an S near X/μ."""
        self._S, self._mu = S, mu

    def add_term(self, schur: Schur, matrix: Vector) -> None:
        """Add the usual term of W = (X + μS)/2√μ, less that of (X − μS)/2√μ."""
        for sign in -1, 1:
            weights = 0.5 / sqrt(self._mu), sign * 0.5 * sqrt(self._mu)
            pairs = zip(self._X, self._S, strict=True)
            W = [combine(weights[0], X.ravel(), weights[1], S.ravel()) for X, S in pairs]
            matrix *= -1
            schur.add(W[0] if len(W) == 1 else np.concatenate(W), matrix, True)


class ExplicitPoint(Point):
    """It serves an `Estimator` as any point does, but has no v-values and no scaled space.

    Attributes
    ----------
    X, factors
        The blocks of x, and their Cholesky factors.
    all_x, z, dual_residual
        Vectors over all entries of the `Blocks`.
    """

    def __init__(
        self,
        blocks: Blocks,
        scalars: Vector,
        X: list[Matrix],
        y: Vector,
        pair: tuple[float, float],
        infeasibility: float,
    ) -> None:
        self.blocks, self.X, self.y, self.infeasibility = blocks, X, y, infeasibility
        self.model = model = blocks.model
        (self.tau, self.kappa), self.all_x = pair, blocks.entries(scalars, X)
        self.dual_residual, Aty = infeasibility * (blocks.c - blocks.e), blocks.adjoint(y)
        self.z = self.tau * blocks.c - Aty - self.dual_residual
        self.x, self.Aty = self.all_x[: len(model.c)], Aty[: len(model.c)]
        self.gap, self.Ax = dot(self.all_x, self.z) + self.tau * self.kappa, model.A.apply(self.x)
        self.cx, self.by = dot(model.c, self.x), dot(model.b, y)
        self.cost, self.curvature = model.c, 0.0
        z, self.explicit = self.z[blocks.scalars], ExplicitBlocks(X)
        orthants = [OrthantScaling(0, np.sqrt(scalars / z), np.sqrt(scalars * z))] if len(z) else []
        cones = cast(list[JordanScaling], [*orthants, self.explicit])
        self.scaling = Scaling(model.space, None, cones)

    @classmethod
    def start(cls, blocks: Blocks) -> "ExplicitPoint":
        """Return the central point."""
        X = [np.eye(block.slack.shape.n) for block in blocks.each]
        return cls(blocks, blocks.e[blocks.scalars], X, np.zeros(blocks.model.A.rows), (1, 1), 1)

    def factor(self) -> bool:
        """Factor Z and X, and return whether the point is interior."""
        blocks, self.factors = self.blocks, [X.copy() for X in self.X]
        scalars = np.append(self.z[blocks.scalars], self.all_x[blocks.scalars])
        return (
            bool(scalars.min(initial=min(self.tau, self.kappa)) > 0)
            and all(block.slack.factor(self.z[block.places]) for block in blocks.each)
            and all(map(_kernels.factor, self.factors))
        )

    def room_for_residual(self) -> float:
        return min(self.blocks.longest_step(self.z, self.dual_residual), 1.0)

    def scaled(self) -> Point | None:
        """Return it with a Nesterov-Todd scaling, unless rounding hides that it is interior."""
        blocks, identity = self.blocks, Scaling.at_identity(self.model.space)
        Z = [block.slack.shape.dense(self.z[block.places]) for block in blocks.each]
        x, z = (
            np.concatenate([scalars[blocks.scalars], *map(_packed, matrices)])
            for scalars, matrices in ((self.all_x, self.X), (self.z, Z))
        )
        if (scaling := identity.moved(x, z)) is None:
            return None
        return Point(self.model, scaling, x[:0], self.y, self.tau, self.kappa, self.infeasibility)


def _packed(M: Matrix) -> Vector:
    """Return a symmetric matrix's scaled vector at the identity."""
    M = M * sqrt(2)
    M[np.diag_indices(len(M))] /= sqrt(2)
    return np.asarray(M[~np.tri(len(M), k=-1, dtype=bool)])
