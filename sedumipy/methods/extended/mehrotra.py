"""Mehrotra's predictor and corrector on the self-dual embedding, with Nesterov-Todd scaling.

The linear equations hold to the higher precision, and the centring only to double. That is enough,
as the next iteration centres again, while an error in the equations would stay.
"""

from math import nan
from typing import NamedTuple

import numpy as np

from sedumipy.cones.extended.product import ProductScaling
from sedumipy.core.extended import ExtendedProblem, whole
from sedumipy.core.problem import Answer, Claim
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.extended.numbers import DD, ROUNDOFF
from sedumipy.methods.base import Candidate, Ending, Iterate, Run
from sedumipy.methods.extended.dependence import dependence
from sedumipy.methods.extended.newton import Newton
from sedumipy.methods.extended.point import Point
from sedumipy.methods.patience import Patience
from sedumipy.runtime.watch import begin

# A step goes the first of these shares of the way to the boundary that leaves no product of
# eigenvalues below the `CENTRALITY` share of their mean.
REACHES, CENTRALITY = (0.995, 0.98, 0.94, 0.85, *(0.7**k for k in range(1, 20))), 0.05
# The corrector aims at no less than this share of μ.
LEAST_SIGMA = 0.003

# A direction may miss its equations by this share of the residual, and is refined so often.
INEXACTNESS, REFINEMENTS = 1e-3, 4

# Without a better estimate a run ends after so many iterations, and after fewer once its solves
# are inexact. It also ends when μ is this small beside the point, as rounding then rules.
PATIENCE, PATIENCE_AT_ROUNDING, LEAST_MU = 30, 3, 1e-40
MAXITER = 200


class Direction(NamedTuple):
    """A direction: x scaled, with its rounding and that of the scaled z, and y, τ and κ."""

    x: DD
    scaled: tuple[Vector, Vector]
    y: DD
    tau: float
    kappa: float


class Step:
    """One iteration from an interior point.

    Attributes
    ----------
    is_exact
        Whether its equations were solved as well as they need to be.
    """

    def __init__(self, newton: Newton, point: Point) -> None:
        assert point.scaling is not None
        self._newton, self._point, self._tau = newton, point, float(point.tau)
        self._scaling: ProductScaling = point.scaling
        newton.factor(self._scaling)
        # With c written as (slack + Aᵀy)/τ, no large part of it has to cancel.
        self._slack = self._scaling.scale(point.slack)
        self._with_tau = newton.project(-self._slack / point.tau, point.problem.b)
        predictor = self._direction(1.0, -self._scaling.V, -self._tau * point.kappa)
        sigma = max((1 - min(self._longest(predictor), 1.0)) ** 3, LEAST_SIGMA)
        scaling, aim = self._scaling, sigma * point.mu
        change = scaling.divide(aim * point.problem.cone.e - scaling.product(*predictor.scaled))
        pair = aim - self._tau * point.kappa - predictor.tau * predictor.kappa
        self._share = 1 - sigma
        self._corrector = self._direction(self._share, change - scaling.V, pair)
        self._x, self._y, self.is_exact = self._refined(self._corrector)

    def _direction(self, share: float, change: Vector, pair: float) -> Direction:
        """Remove a share of the residuals, with Δx + Δz = `change` and κΔτ + τΔκ = `pair`."""
        point, tau, (x_tau, y_tau) = self._point, self._tau, self._with_tau
        b, free, residual = point.problem.b, point.problem.layout.free, point.primal_residual
        x, y = self._newton.project(
            (self._slack - self._scaling.V) * -share + change, residual * share
        )
        cx, by = point.objectives
        rest = (self._slack.dot(x) + point.y.dot(residual) * share + pair) / point.tau - b.dot(y)
        inside = x_tau.high[free:]
        step = float(rest + (cx - by + point.kappa) * share) / (
            dot(inside, inside) + point.kappa / tau
        )
        x, y = x + x_tau * step, y + (y_tau + point.y / point.tau) * step
        return Direction(x, (x.high, change - x.high), y, step, (pair - point.kappa * step) / tau)

    def _longest(self, d: Direction) -> float:
        """Return the step to the boundary."""
        scalars = d.tau / self._tau, d.kappa / self._point.kappa
        least = min(*scalars, *map(self._scaling.least, d.scaled))
        return -1 / least if least < 0 else np.inf

    def _refined(self, d: Direction) -> tuple[DD, DD, bool]:
        """Return the unscaled Δx, and Δy, and whether they meet the equations."""
        point, problem, x, y = self._point, self._point.problem, self._scaling.unscale(d.x), d.y
        f = point.primal_residual * self._share + problem.b * d.tau
        rounding = 100 * ROUNDOFF * max(largest(point.x.high), self._tau)
        allowed = max(INEXACTNESS * largest(point.primal_residual.high), rounding)
        for _ in range(REFINEMENTS):
            if self._newton.size(missing := f - problem.A.dot(x)) <= allowed:
                return x, y, True
            dx, dy = self._newton.project(None, missing)
            x, y = x + self._scaling.unscale(dx), y + dy
        return x, y, False

    def take(self) -> tuple[Point, float] | None:
        """Return the next point, and its step over the longest, unless there is none."""
        point, problem, d = self._point, self._point.problem, self._corrector
        if not np.isfinite(largest(d.scaled[0])):
            return None
        z = (point.slack - point.z) * self._share + problem.c * d.tau - problem.A.T.dot(self._y)
        z[: problem.layout.free] = 0.0
        longest = self._longest(d)
        least = min(CENTRALITY, point.centrality / 2)
        for reach in REACHES:
            t = reach * min(longest, 1 / REACHES[0])
            begin("finding a step in double-double")
            moved = point.x + self._x * t, point.y + self._y * t, point.z + z * t
            new = Point(problem, *moved, point.tau + DD(d.tau) * t, point.kappa + t * d.kappa)
            if new.centrality > least:
                return new, t / longest
        return None


def iterate(problem: ExtendedProblem, start: Point, floor: float) -> Run:
    """Yield the iterates from a point on. `floor` says what counts as dependent."""
    free, every = problem.layout.free, np.ones(len(problem.b), bool)
    rows = dependence(problem.A, problem.b, floor)
    columns = dependence(problem.A.take(every, slice(free)).T, -problem.c[:free], floor)
    conflicts = tuple(map(Candidate.known, _certificates(problem, rows.conflict, columns.conflict)))
    newton, patience = Newton(problem, rows.kept, columns.kept), Patience(PATIENCE)
    taken: tuple[Point, float] | None = (start, nan) if start.scaling else None
    count, is_exact = 0, True
    while taken is not None:
        progress, candidates = (point := taken[0]).describe(taken[1])
        yield Iterate(progress, candidates + conflicts)
        idle, conflicts = patience.waited(candidates, count := count + 1), ()
        sizes = (max(largest(u.high), float(point.tau)) for u in (point.x, point.z))
        if idle >= (PATIENCE if is_exact else PATIENCE_AT_ROUNDING):
            break
        if point.mu < LEAST_MU * next(sizes) * next(sizes):
            break
        step = Step(newton, point)
        if not step.is_exact and newton.turn_orthogonal():
            step = Step(newton, point)
        taken, is_exact = step.take(), step.is_exact
    return Ending()


def _certificates(problem: ExtendedProblem, y: DD | None, x_free: DD | None) -> list[Answer]:
    """Return those that conflicting rows, and conflicting free columns, give."""
    x = DD.zeros(len(problem.c))
    found = [] if y is None else [whole(Claim.PRIMAL_INFEASIBLE, x, y)]
    if x_free is not None:
        x[: len(x_free)] = x_free
        found.append(whole(Claim.DUAL_INFEASIBLE, x, DD.zeros(len(problem.b))))
    return found
