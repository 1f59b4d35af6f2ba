"""Mehrotra's predictor and corrector on the embedding, in the HKM direction.

With S = Z⁻¹ and H(U) for the symmetric part of SUX, a direction has ΔX + H(ΔZ) = R (Helmberg,
Rendl, Vanderbei and Wolkowicz; Kojima, Shindoh and Hara; Monteiro). Where the data is sparse, UX is
a cheap product, and the Newton system needs only the entries of H(U) on the pattern.
"""

from math import nan
from typing import NamedTuple

from sedumipy.linalg._operators import dot, norm
from sedumipy.linalg.arrays import Matrix, Vector
from sedumipy.methods.default.central_region import APART_FEAS
from sedumipy.methods.default.line_search import separate
from sedumipy.methods.large_blocks import _kernels
from sedumipy.methods.large_blocks.point import CAREFUL, ROUGH, ExplicitPoint, reach
from sedumipy.newton.choice import Factorisation
from sedumipy.runtime.watch import begin

# A step goes between these shares of the way to the boundary: the more, the longer that is.
LEAST_SHARE, MOST_SHARE = 0.85, 0.99
# The longest step is an estimate from above, so a step may have to be cut by these factors.
RETREATS = (1.0, 0.9, 0.5)
REFINEMENTS = 2


class Direction(NamedTuple):
    """A direction, less its blocks of x. It removes a `share` of the residuals."""

    share: float
    y: Vector
    z: Vector
    tau: float
    kappa: float


class Primal(NamedTuple):
    """The x of a direction: its blocks, and all its entries."""

    X: list[Matrix]
    x: Vector


class Taken(NamedTuple):
    """A new point; the step to it, by itself and over the longest; and the predictor's `feas`."""

    point: ExplicitPoint
    length: float = nan
    fraction: float = nan
    feas: float = nan


class Step:
    """One iteration from a point whose blocks are factored."""

    def __init__(self, point: ExplicitPoint, normal: Factorisation) -> None:
        self._point, self._normal, self._blocks = point, normal, (blocks := point.blocks)
        self._mu = point.gap / (point.model.space.layout.order + 1)
        self._x, self._z = point.all_x[blocks.scalars], point.z[blocks.scalars]
        self._S = [block.slack.invert() for block in blocks.each]
        point.explicit.weigh(self._S, self._mu)
        normal.factor(point.scaling)
        begin("finding a step")
        # With c written as (q + Aᵀy)/τ, no large part of it has to cancel, and H(q) = x + h.
        b, self._q = point.tau * point.model.b, point.z + point.dual_residual
        self._residual = b - point.Ax
        self._h = self._entries(*self._times(point.dual_residual, Primal(point.X, point.all_x)))
        image = point.Ax + blocks.apply(self._h)
        self._column, self._slope = normal.solve(b + image), b - image
        self._curvature = dot(self._slope, self._column) + dot(self._q, point.all_x + self._h)
        self._curvature += point.tau * point.kappa

    def _times(self, z: Vector, x: Primal) -> tuple[Vector, list[Matrix]]:
        """Return the products zx: of the scalars, and of each block."""
        blocks = self._blocks
        pairs = zip(blocks.each, x.X, strict=True)
        products = [block.slack.shape.times(z[block.places], X) for block, X in pairs]
        return z[blocks.scalars] * x.x[blocks.scalars], products

    def _entries(self, scalars: Vector, products: list[Matrix]) -> Vector:
        """Return the entries of S times some products."""
        triples = zip(self._blocks.each, self._S, products, strict=True)
        entries = [block.slack.shape.entries_of_product(S, T) for block, S, T in triples]
        return self._blocks.vector(scalars / self._z, entries)

    def _direction(self, share: float, R: Vector, pair: float) -> Direction:
        """Return the direction for the entries of an R, and for κΔτ + τΔκ = `pair`."""
        point, blocks, q = self._point, self._blocks, self._q
        u = self._normal.solve(share * self._residual + blocks.apply(share * self._h - R))
        s = share * (point.tau * point.kappa + dot(q, point.all_x - self._h)) + pair + dot(q, R)
        s = (s - dot(self._slope, u)) / self._curvature
        y = u + s * self._column
        z = s * q + share * point.dual_residual - blocks.adjoint(y)
        return Direction(
            share, y + s * point.y, z, s * point.tau, pair / point.tau - s * point.kappa
        )

    def _primal(
        self, scalars: Vector, products: list[Matrix], weight: float, base: Primal
    ) -> Primal:
        """Return a multiple of a base, less the symmetric part of S times some products."""
        blocks = self._blocks
        X = [block.slack.solve(T) for block, T in zip(blocks.each, products, strict=True)]
        for new, old in zip(X, base.X, strict=True):
            _kernels.subtract_symmetric_part(new, weight, old)
        return Primal(X, blocks.entries(weight * base.x[blocks.scalars] - scalars / self._z, X))

    def _longest(self, d: Direction, dx: Primal, steps: int) -> tuple[float, float]:
        """Return the longest primal and dual steps."""
        point, own = self._point, dx.x[self._blocks.scalars] / self._x
        least = (
            _kernels.least_dense(D, L, steps) for D, L in zip(dx.X, point.factors, strict=True)
        )
        primal = reach(*least, own.min(initial=d.tau / point.tau))
        dual = self._blocks.longest_step(point.z, d.z, steps)
        return primal, min(dual, reach(d.kappa / point.kappa, d.tau / point.tau))

    def take(self, allowed: float) -> Taken | None:
        """Return the next point, unless Ax would miss its aim by more than is `allowed`."""
        point, blocks = self._point, self._blocks
        x, pair = Primal(point.X, point.all_x), point.tau * point.kappa
        guess = self._direction(1.0, -x.x, -pair)
        guessed = self._primal(*self._times(guess.z, x), -1.0, x)
        primal, dual = (min(step, 1.0) for step in self._longest(guess, guessed, ROUGH))
        # Mehrotra's cube would lose the path, as there is no corrector for centrality.
        sigma = (1 - (primal + dual) / 2) ** 2
        feas = guess.tau / point.tau - guess.kappa / point.kappa

        scalars, products = self._times(guess.z, guessed)
        for T in products:
            T.flat[:: len(T) + 1] -= sigma * self._mu
        scalars -= sigma * self._mu
        pair = sigma * self._mu - pair - guess.tau * guess.kappa
        d = self._direction(1 - sigma, -x.x - self._entries(scalars, products), pair)
        for block, X, T in zip(blocks.each, x.X, products, strict=True):
            block.slack.shape.times(d.z[block.places], X, onto=T)
        dx = self._primal(scalars + d.z[blocks.scalars] * self._x, products, -1.0, x)
        for left in range(REFINEMENTS, -1, -1):
            missing = d.share * self._residual + d.tau * point.model.b - blocks.apply(dx.x)
            if norm(missing) <= allowed:
                break
            if not left:
                return None
            z = -blocks.adjoint(y := self._normal.solve(missing))
            d, dx = d._replace(y=d.y + y, z=d.z + z), self._primal(*self._times(z, x), 1.0, dx)
        return self._moved(d, dx, feas)

    def _moved(self, d: Direction, dx: Primal, feas: float) -> Taken | None:
        """Return the point that a direction leads to, unless none is found inside the cone."""
        point, longest = self._point, self._longest(d, dx, CAREFUL)
        for cut in RETREATS:
            fraction = cut * (LEAST_SHARE + (MOST_SHARE - LEAST_SHARE) * min(1, *longest))
            primal, dual = (min(fraction * step, 1.0) for step in longest)
            if feas <= APART_FEAS:
                primal = dual = min(primal, dual)
            primal, dual, ratio = separate(point.tau, d.tau, primal, dual)
            moved = ExplicitPoint(
                self._blocks,
                self._x + primal * dx.x[self._blocks.scalars],
                [X + primal * D for X, D in zip(point.X, dx.X, strict=True)],
                ratio * (point.y + dual * d.y),
                (point.tau + primal * d.tau, ratio * (point.kappa + dual * d.kappa)),
                ratio * (1 - dual * d.share) * point.infeasibility,
            )
            if moved.factor():
                return Taken(moved, min(primal, dual), fraction, feas)
        return None
