"""Mehrotra's predictor and corrector on the self-dual embedding, with Nesterov-Todd scaling.

The linear equations hold to the higher precision, and the centring only to double. That is enough,
as the next iteration centres again, while an error in the equations would stay.
"""

from math import nan
from typing import NamedTuple

import numpy as np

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

# A direction may miss its equations by this share of the residual or the aim.
INEXACTNESS = 1e-2
# It is also inexact if the point that it leads to allows only this share of the step foreseen.
SHORT = 0.5

# Without a better estimate a run ends after so many iterations, and after fewer once its solves
# are inexact. It also ends when μ is this small beside the point, or τ or κ beside the other.
PATIENCE, PATIENCE_AT_ROUNDING, NOTHING = 30, 3, 1e-40
MAXITER = 200


class Direction(NamedTuple):
    """A direction: a solution of the embedding's linear equations, less a share of the point.

    It so removes that share of the residuals, without ever forming them.

    Parameters
    ----------
    x, y, tau
        That solution, with x scaled.
    scaled, scalars
        The whole direction: in the scaled x and z, and in τ and κ.
    """

    share: float
    x: DD
    y: DD
    tau: float
    scaled: tuple[Vector, Vector]
    scalars: tuple[float, float]


class Step:
    """One iteration from an interior point.

    Attributes
    ----------
    taken
        The next point, and its step over the longest, unless there is none.
    is_exact
        Whether its equations were solved as well as they need to be.
    """

    def __init__(self, newton: Newton, point: Point, aim: float) -> None:
        assert point.scaling is not None
        self._newton, self._point, self._tau = newton, point, float(point.tau)
        self._scaling = scaling = point.scaling
        newton.factor(scaling)
        # With c written as (slack + Aᵀy)/τ, no large part of it has to cancel.
        self._cost = scaling.scale(point.slack / point.tau)
        self._with_tau = newton.project(-self._cost, point.problem.b)
        predictor = self._direction(1.0, -scaling.V, -self._tau * point.kappa)
        sigma = max((1 - min(self._longest(predictor), 1.0)) ** 3, LEAST_SIGMA)
        first = self._corrected(predictor, sigma)
        self._corrector = max(first, self._corrected(first, sigma), key=self._longest)
        self._x, self._y, is_solved = self._refined(self._corrector, aim)
        self.taken = self._take()
        self.is_exact = is_solved and self.taken is not None and self.taken[1] >= SHORT

    def _corrected(self, guess: Direction, sigma: float) -> Direction:
        """Aim at σμ, with the second-order term of a guess at the direction."""
        point, scaling, mu = self._point, self._scaling, sigma * self._point.mu
        change = scaling.divide(mu * point.problem.cone.e - scaling.product(*guess.scaled))
        pair = mu - self._tau * point.kappa - guess.scalars[0] * guess.scalars[1]
        return self._direction(1 - sigma, change - scaling.V, pair)

    def _direction(self, share: float, change: Vector, pair: float) -> Direction:
        """Remove a share of the residuals, with Δx + Δz = `change` and κΔτ + τΔκ = `pair`."""
        point, tau, kappa, V = self._point, self._tau, self._point.kappa, self._scaling.V
        (x_tau, y_tau), b = self._with_tau, point.problem.b
        x, y = self._newton.project(DD(change + 2 * share * V), DD.zeros(len(b)))
        inside = x_tau.high[point.problem.layout.free :]
        step = float(self._cost.dot(x) - b.dot(y)) + pair / tau + 2 * share * kappa
        step /= dot(inside, inside) + kappa / tau
        x, y = x + x_tau * step, y + (y_tau + point.y / point.tau) * step
        dx, dtau = x.high - share * V, step - share * tau
        return Direction(share, x, y, step, (dx, change - dx), (dtau, (pair - kappa * dtau) / tau))

    def _longest(self, d: Direction) -> float:
        """Return the step to the boundary."""
        scalars = d.scalars[0] / self._tau, d.scalars[1] / self._point.kappa
        least = min(*scalars, *map(self._scaling.least, d.scaled))
        return -1 / least if least < 0 else np.inf

    def _refined(self, d: Direction, aim: float) -> tuple[DD, DD, bool]:
        """Return the unscaled x and the y of a direction, and whether they meet the equations."""
        point, problem, x, y = self._point, self._point.problem, self._scaling.unscale(d.x), d.y
        allowed = max(
            INEXACTNESS * max(largest(point.primal_residual.high), aim * self._tau),
            100 * ROUNDOFF * largest(point.x.high),
        )
        return self._newton.refined(x, y, problem.b * d.tau, allowed)

    def _take(self) -> tuple[Point, float] | None:
        point, problem, d = self._point, self._point.problem, self._corrector
        if not np.isfinite(largest(d.scaled[0])):
            return None
        z = problem.c * d.tau - problem.A.T.dot(self._y)
        z[: problem.layout.free] = 0.0
        pairs = (point.x, self._x), (point.y, self._y), (point.z, z), (point.tau, DD(d.tau))
        longest, least = self._longest(d), min(CENTRALITY, point.centrality / 2)
        for reach in REACHES:
            begin("finding a step in double-double")
            t = reach * min(longest, 1 / REACHES[0])
            x, y, z, tau = (old * (1 - t * d.share) + new * t for old, new in pairs)
            moved = Point(problem, x, y, z, tau, point.kappa + t * d.scalars[1])
            if moved.centrality > least:
                return moved, reach
        return None


def iterate(problem: ExtendedProblem, start: Point, aim: float, floor: float) -> Run:
    """Yield the iterates from a point on, towards the error `aim`; see `dependence` for `floor`."""
    free, every = problem.layout.free, np.ones(len(problem.b), bool)
    rows = dependence(problem.A, problem.b, floor)
    columns = dependence(problem.A.take(every, slice(free)).T, -problem.c[:free], floor)
    conflicts = tuple(map(Candidate.known, _certificates(problem, rows.conflict, columns.conflict)))
    if start.scaling is None:
        return Ending()
    if conflicts:
        yield Iterate(start.describe(nan).progress, conflicts)
    return (yield from _follow(Newton(problem, rows.kept, columns.kept), start, aim))


def _follow(newton: Newton, start: Point, aim: float) -> Run:
    taken: tuple[Point, float] | None = start, nan
    last_exact: Point | None = None
    patience, count = Patience(PATIENCE), 0
    while taken is not None:
        yield (now := (point := taken[0]).describe(taken[1]))
        idle, tau = patience.waited(now.candidates, count := count + 1), float(point.tau)
        size = max(largest(point.x.high), tau) * max(largest(point.z.high), tau)
        is_spent = point.mu < NOTHING * size or min(tau / point.kappa, point.kappa / tau) < NOTHING
        if is_spent or idle >= (PATIENCE_AT_ROUNDING if last_exact else PATIENCE):
            break
        step = Step(newton, point, aim)
        if not step.is_exact and newton.turn_orthogonal(urgent=False):
            step = Step(newton, point, aim)
        taken, last_exact = step.taken, None if step.is_exact else last_exact or point

    def backtrack(urgent: bool) -> Run | None:
        can_go_back = last_exact is not None and newton.turn_orthogonal(urgent)
        return _follow(newton, last_exact, aim) if can_go_back and last_exact else None

    return Ending(backtrack=backtrack)


def _certificates(problem: ExtendedProblem, y: DD | None, x_free: DD | None) -> list[Answer]:
    """Return those that conflicting rows, and conflicting free columns, give."""
    x = DD.zeros(len(problem.c))
    found = [] if y is None else [whole(Claim.PRIMAL_INFEASIBLE, x, y)]
    if x_free is not None:
        x[: len(x_free)] = x_free
        found.append(whole(Claim.DUAL_INFEASIBLE, x, DD.zeros(len(problem.b))))
    return found
