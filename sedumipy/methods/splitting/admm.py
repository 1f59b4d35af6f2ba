"""The alternating direction method of multipliers, for problems with very many constraints.

A step takes one projection on the cone and one solve with AAᵀ, which is factored once. An iteration
is a number of steps that grows with those already taken.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import sqrt

import numpy as np

from sedumipy.cones.base import Projectable
from sedumipy.cones.coordinates import dimension
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import Operator, dot, largest, norm
from sedumipy.methods.base import Candidate, Ending, Iterate, Method, Progress, Run
from sedumipy.methods.patience import Pace
from sedumipy.methods.splitting.anderson import memory_for
from sedumipy.methods.splitting.douglas_rachford import Data, Point, Splitting
from sedumipy.methods.splitting.packed import Packed
from sedumipy.methods.splitting.rays import Rays
from sedumipy.methods.splitting.rowspace import RowSpace
from sedumipy.newton._kernels import equilibrate
from sedumipy.newton.equilibration import SWEEPS
from sedumipy.newton.model import least_primal_scale
from sedumipy.runtime import costs
from sedumipy.runtime.memory import require
from sedumipy.runtime.watch import expect

# An iteration takes this share of the steps so far, and no fewer than these.
GROWTH, FEWEST_STEPS = 0.05, 10
# The error may stand still for hundreds of steps while the ranks are found.
PATIENCE = 2000

# σ is left alone while it is within this factor of its aim, as a change ends the acceleration.
NEAR_AIM = 1.5
# It changes by at most the first factor at once, and by at most the second in all.
LARGEST_CHANGE, LARGEST_DRIFT = 10, 1e6

# The vectors that a step and a check hold, besides those of the acceleration.
COPIES = 20


class Admm:
    """The iteration on one problem, equilibrated, with the shortest x and z of length 1."""

    def __init__(self, problem: Problem) -> None:
        size = dimension(layout := problem.layout)
        needed = 8 * (COPIES * layout.size + 2 * memory_for(size) * size)
        require(needed, f"method 'admm' on a cone of {layout.size:,} variables")
        expect(needed)
        self._problem, self._cone = problem, Packed(layout)
        A, pairs = self._cone.pack_rows(problem.A), layout.groups.of(self._cone.positions)
        operator = Operator(A.indptr, A.indices, A.data, size)
        sweeps = 0 if problem.units.is_balanced else SWEEPS
        _, d = equilibrate(operator, *pairs, layout.groups.count, sweeps)
        self._scales, self._cost = d[pairs[0]] * d[pairs[1]], self._cone.pack(problem.c)
        operator.scaled(np.ones(operator.rows), self._scales, A.data)
        self._rows, c = RowSpace(A), self._cost * self._scales
        self._y = self._rows.solve(self._rows.A.apply(c))
        slack = c - self._rows.A.adjoint(self._y)
        self._q = np.zeros(0) if problem.Q is None else problem.Q.diagonal()
        q, x = self._q * self._scales[: len(self._q)] ** 2, self._rows.shortest(problem.b)
        self._primal = max(norm(x) or 1.0, least_primal_scale(norm(slack), largest(q)))
        # Where c is in the span of the rows, what is left of it is rounding.
        self._dual = max(norm(slack), norm(q * x[: len(q)]), 1e-6 * norm(c)) or 1.0
        self._b = problem.b / self._primal
        data = Data(self._b, slack / self._dual, q * (self._primal / self._dual))
        self._splitting = Splitting(self._rows, self._cone, data, np.zeros(size))
        self._rays = Rays(self._rows, self._cone, data)
        self._step_time = step_nanoseconds(problem) + self._rows.nanoseconds

    def run(self) -> Run:
        """Yield an iterate after each stretch of steps, until they gain too little."""
        splitting, pace = self._splitting, Pace(PATIENCE)
        point = anchor = splitting.advance(1)
        is_due = False
        while True:
            yield (iterate := self._describe(point))
            if pace.is_too_slow(iterate.candidates, splitting.steps):
                return Ending(Stop.SLOW)
            if is_due:
                self._reweigh(anchor, point)
                anchor = point
            is_due = not is_due and splitting.steps > 1
            point = splitting.advance(max(FEWEST_STEPS, int(GROWTH * splitting.steps)))

    def _reweigh(self, earlier: Point, point: Point) -> None:
        """Move σ half the way to the ratio of the distances that x and z have come."""
        sigma, moved = self._splitting.sigma, (norm(point.x - earlier.x), norm(point.z - earlier.z))
        tiny = 1e-12 * (norm(point.x) + sigma * norm(point.z)) or 1.0
        change = sqrt((moved[0] + tiny) / (sigma * moved[1] + tiny))
        new = sigma * min(max(change, 1 / LARGEST_CHANGE), LARGEST_CHANGE)
        if max(change, 1 / change) > NEAR_AIM and max(new, 1 / new) < LARGEST_DRIFT:
            self._splitting.reweigh(point, new)

    def _describe(self, point: Point) -> Iterate:
        """Offer the pair that meets the equations, whose errors are single eigenvalues."""
        problem, rows, sigma = self._problem, self._rows, self._splitting.sigma
        cone, units = self._cone, problem.units
        ray = rows.solve(self._b - rows.A.apply(point.x))
        change = rows.A.adjoint(ray)
        x = self._primal * self._scales * (point.x + change)
        y = self._y + self._dual * (point.y - ray / sigma)
        z = self._cost - rows.A.adjoint(y) / self._scales
        z[: len(self._q)] += (Qx := self._q * x[: len(self._q)])
        half = dot(x[: len(Qx)], Qx) / 2
        cx, by = dot(self._cost, x) + half + units.offset, dot(problem.b, y) - half + units.offset
        error = max(
            cone.violation(x) / units.primal,
            cone.violation(z, is_dual=True) / max(units.dual, 1 + largest(Qx)),
            abs(cx - by) / (size := 1 + abs(cx) + abs(by)),
        )
        solution = Candidate(Claim.OPTIMAL, error, lambda: Answer(Claim.OPTIMAL, cone.unpack(x), y))
        rays = self._unscaled(self._rays.candidates(ray, (point.step - change) / sigma))
        work = self._splitting.steps * self._step_time
        # The objectives of infeasible points can agree by chance.
        return Iterate(Progress(cx, by, error * size, error, work=work), (solution, *rays))

    def _unscaled(self, rays: Iterator[Candidate]) -> Iterator[Candidate]:
        for ray in rays:
            answer = replace(found := ray.build(), x=self._cone.unpack(found.x * self._scales))
            yield Candidate.known(answer, ray.estimate)


def step_nanoseconds(problem: Problem) -> float:
    """Return about the time of a step, without its solve."""
    layout = problem.layout
    vectors = costs.PROJECTION_ENTRY * layout.size + 4 * costs.SPARSE_ENTRY * problem.A.nnz
    vectors += costs.PROJECTION_ROOT * sum(cone.count for cone in layout.others)
    return costs.ITERATION_OVERHEAD + vectors + costs.PROJECTION_CUBE * layout.cubes


def obstacle(problem: Problem) -> str | None:
    """Return what the method cannot take in a presolved problem, if anything."""
    if not all(isinstance(cone, Projectable) for cone in problem.layout.others):
        return "cones but those of K"
    if problem.Q is not None and np.diff(problem.Q.indptr).max() > 1:
        return "Q with entries off its diagonal"
    return None


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the method."""
    if what := obstacle(problem):
        raise ValueError(f"method 'admm' takes no {what}; method 'sedumi' does")
    return Admm(problem).run()


METHOD = Method(iterate, lambda _: "ADMM with Anderson acceleration", {}, 150, is_general=True)
