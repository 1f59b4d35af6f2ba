"""The search for points from which bounds can be proved. Nothing here has to be believed.

An optimum lies on the boundary of the cone, where any error is too much. So the search finds a
point inside, and moves the optimum a little towards that. There are two kinds:

- A side's centre, from a solve without its objective. That takes few iterations, and shows which
  nonnegative entries the constraints hold at zero. Those are kept exact.
- The optimum of a tightened problem. That takes a whole solve, but needs no exact answer.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from sedumipy.checking.rigorous.bounds import Outside, Prover
from sedumipy.checking.rigorous.equations import Unproved
from sedumipy.cones.spectrum import identity
from sedumipy.core.problem import Answer, Claim, Problem, Units
from sedumipy.core.result import Record
from sedumipy.core.settings import Settings
from sedumipy.driver.attempts import Attempts
from sedumipy.driver.selection import first_runs
from sedumipy.driver.solve import solve
from sedumipy.linalg._operators import dot
from sedumipy.linalg.arrays import Vector
from sedumipy.presolve import Level
from sedumipy.presolve.one_side import without_objective
from sedumipy.presolve.scaling.balanced import balanced_by
from sedumipy.presolve.scaling.from_data import units_from_data
from sedumipy.runtime.threads import borrowed_threads
from sedumipy.runtime.watch import Watch

# Bounds that are this near to one another, relatively, end the search.
CLOSE = 1e-6
# Margins cost a share of the objective, and the tightened problem is solved to an eps. Middling
# ones do if the answer is better than the narrow ones ask, as it then goes only part of the way.
# Wide ones are for a problem that cannot be solved so well.
NARROW, MIDDLING, WIDE = (2e-7, 1e-9), (1e-5, 2e-8), (1e-4, 1e-7)
# A centre is found to this eps.
ROUGH = 1e-6
# No entry's price counts as less than this share of the mean.
EVENNESS = 0.1
# An objective counts as no less than this share of its terms. Terms below the second share of
# their unit are rounding.
CANCELLATION, NOTHING = 1e-3, 1e-15
# Below this share of that least size, an objective has too few digits in double for close bounds.
NEAR_ZERO = 1e-5
# An answer is moved by margins that cost this many times its error, and then by each of these.
CAUTION, PRICES = 100, (2e-7, 4e-7, 1e-5, 1.0)
MAXITER = 60


class Side(ABC):
    """The search for one bound. The dual's is kept as an upper bound too, on −bᵀy.

    Attributes
    ----------
    bound, reason
        The best so far, and why the last proof failed.
    is_zero
        The linear entries of x, or of z, that are to be zero.
    """

    def __init__(self, search: "Search", point: Vector) -> None:
        self.search, self.point, self.bound, self.reason = search, point, inf, ""
        self.is_zero = np.zeros(search.problem.layout.linear, bool)

    @abstractmethod
    def prove(self, point: Vector) -> float:
        """Return the bound from a point near this one."""

    @abstractmethod
    def margin(self) -> Vector:
        """Return one that costs the whole objective."""

    @abstractmethod
    def value(self, point: Vector) -> float:
        """Return about the bound from a point."""

    @abstractmethod
    def centre(self) -> tuple[Vector, Vector] | None:
        """Return a point in the relative interior, and how much its entries exceed their prices."""

    def offer(self, point: Vector) -> bool:
        """Try a proof, and keep its bound if better; return whether a deeper point may help."""
        try:
            self.bound = min(self.bound, self.prove(point))
        except Unproved as failure:
            self.reason = str(failure)
            return isinstance(failure, Outside)
        return False

    def move_towards(self, inner: Vector) -> None:
        """Offer points ever nearer to one that is well inside, until one passes."""
        first = max(CAUTION * self.search.error, 1e-10)
        price = (self.value(inner) - self.value(self.point)) / self.search.objective
        if price <= 0 and not self.offer(inner):
            return
        prices = [first] * (first < PRICES[0] / 10) + list(PRICES)
        for share in sorted({own / max(abs(price), own) for own in prices} | {1.0}):
            point = self.point + share * (inner - self.point)
            if self.value(point) >= self.bound or not self.offer(point):
                break

    def move_towards_centre(self) -> None:
        """Find which entries this side holds at zero, and move off the boundary in the others."""
        if found := self.centre():
            self.is_zero = found[1][: len(self.is_zero)] <= 0
            self.is_zero[: self.search.problem.layout.free] = False
            self.move_towards(found[0])

    def tightening(self, price: float) -> Vector:
        """Return a margin at this price."""
        margin = price * self.margin()
        margin[: len(self.is_zero)][self.is_zero] = 0
        return margin


class _Primal(Side):
    def prove(self, point: Vector) -> float:
        layout, x = self.search.problem.layout, point.copy()
        x[: layout.linear][self.is_zero] = 0
        is_used = layout.groups.sizes(x) > 0
        is_used[: layout.free] = True
        weights = self.search.scales * layout.groups.factors(is_used.astype(float))
        return self.search.prover.upper(x, weights)

    def margin(self) -> Vector:
        search = self.search
        z = search.slack(search.dual.point) * search.scales
        return search.spread(z, search.units.dual) * search.scales

    def value(self, point: Vector) -> float:
        return dot(self.search.problem.c, point)

    def centre(self) -> tuple[Vector, Vector] | None:
        problem = without_objective(self.search.problem).problem
        # Only the linear reductions lead back to a point well inside, and only on this side.
        level = Level.ALL if problem.layout.is_polyhedral else Level.NONE
        found = self.search.solution(problem, ROUGH, level)
        return (found.x, self.search.x_less_z(problem, found)) if found else None


class _Dual(Side):
    def prove(self, point: Vector) -> float:
        # A ray's zeros stay, as what they keep at zero in z needs no margin.
        may_change = (point != 0) | self.search.problem.c.any()
        return -self.search.prover.lower(point, self.search.units.rows * may_change, self.is_zero)

    def margin(self) -> Vector:
        search = self.search
        return (
            search.spread(search.primal.point / search.scales, search.units.primal) / search.scales
        )

    def value(self, point: Vector) -> float:
        return -dot(self.search.problem.b, point)

    def centre(self) -> tuple[Vector, Vector] | None:
        problem = without_objective(self.search.problem, is_dual=True).problem
        found = self.search.solution(problem, ROUGH, Level.NONE)
        return (found.y, -self.search.x_less_z(problem, found)) if found else None


class _Impatient(NamedTuple):
    """A `Listener` that stops at an estimate. The judge would seek digits of a zero optimum."""

    enough: float

    def note(self, text: str) -> None:
        """Say nothing."""

    def iteration(self, record: Record) -> bool:
        """Return whether to stop."""
        return record.error <= self.enough


class Search:
    """The bounds of a problem, as the solver has it, by a prover that has its exact data."""

    def __init__(self, problem: Problem, prover: Prover, x: Vector, y: Vector) -> None:
        self.problem, self.prover = problem, prover
        self.units, self.identity = units_from_data(problem), identity(problem.layout)
        self.scales = problem.layout.groups.factors(self.units.groups)
        self.primal, self.dual = _Primal(self, x), _Dual(self, y)
        terms = dot(np.abs(problem.b), np.abs(y)) + dot(np.abs(problem.c), np.abs(x))
        size = max(abs(dot(problem.c, x)), CANCELLATION * terms)
        unit = self.units.primal * self.units.dual
        has_size = NOTHING * unit < terms < inf and problem.b.any() and problem.c.any()
        self.objective = size if has_size else unit

    def run(self, error: float) -> None:
        """Bound the optimum from both sides, from an answer with this error."""
        self.error, sides = error, (self.primal, self.dual)
        for side, data in zip(sides, (self.problem.b, self.problem.c), strict=True):
            if not data.any():
                side.offer(0 * side.point)
        # An LP's answer is usually exact, and then its centres are enough.
        if not self.problem.layout.is_polyhedral:
            first = MIDDLING if 2 * error <= NARROW[1] else NARROW
            self._tighten([side for side in sides if side.bound == inf], *first)
        for side in sides:
            if side.bound == inf:
                side.move_towards_centre()
            if side.bound == inf:
                side.is_zero[:], reason = False, side.reason
                side.offer(side.point)
                side.reason = reason or side.reason
        # Once the bounds show that the terms do not quite cancel, it is the rest that counts.
        share = min(max(-own.bound for own in sides) / self.objective, 1.0)
        share = share if share > NEAR_ZERO else 1.0
        self.objective *= share
        proved = [side for side in sides if side.bound < inf]
        for price, eps in NARROW, WIDE:
            width = sum(own.bound if own in proved else own.value(own.point) for own in sides)
            if width > max(CLOSE, 4 * price) * self.objective:
                self._tighten(proved, price, share * eps, is_thorough=True)

    def _tighten(
        self, sides: Sequence[Side], price: float, eps: float, is_thorough: bool = False
    ) -> None:
        """Move some sides towards the best points that keep margins at this price."""
        if not sides:
            return
        problem, both = self.problem, (self.primal, self.dual)
        primal, dual = (side.tightening(price * (side in sides)) for side in both)
        b, c = problem.b - np.asarray(problem.A @ primal), problem.c - dual
        variant = replace(problem, b=b, c=c)
        if found := (thorough_solution if is_thorough else self.solution)(variant, eps):
            for side, inner in zip(both, (found.x + primal, found.y), strict=True):
                if side in sides:
                    side.move_towards(inner)

    def spread(self, prices: Vector, unit: float) -> Vector:
        """Return a margin that costs the objective at these prices, and is wider where cheap."""
        groups = self.problem.layout.groups
        sizes = groups.sizes(prices)
        sizes += EVENNESS * (sizes.sum() + unit) / max(len(sizes), 1)
        margin = self.identity * groups.factors(sizes**-0.5)
        return margin * self.objective / max(dot(margin, np.abs(prices)), 1.0)

    def solution(self, variant: Problem, eps: float, level: Level = Level.ALL) -> Answer | None:
        """Solve with another b or c: in the problem's own units, and with no remedies."""
        variant = replace(variant, units=Units.of(variant.b, variant.c))
        settings, balancer = Settings(eps=eps, maxiter=MAXITER), partial(balanced_by, self.units)
        # A centre is wanted in full, as its zeros are read from it.
        listener = _Impatient(eps / 2) if variant.b.any() and variant.c.any() else None
        with (watch := Watch()).attached(), borrowed_threads(watch, None):
            first_runs(attempts := Attempts(variant, settings, listener, watch, balancer), level)
            answer = attempts.judge.findings()[0].score.answer
        return answer if answer.claim is Claim.OPTIMAL else None

    def x_less_z(self, variant: Problem, answer: Answer) -> Vector:
        """Return x − z, in the data's units."""
        z = np.asarray(variant.c - variant.A.T @ answer.y) * self.scales / self.units.dual
        return np.asarray(answer.x / self.scales / self.units.primal - z)

    def slack(self, y: Vector) -> Vector:
        """Return c − Aᵀy."""
        return np.asarray(self.problem.c - self.problem.A.T @ y)


def thorough_solution(problem: Problem, eps: float) -> Answer | None:
    """Solve with all remedies but double-double; return None if it is infeasible."""
    settings = Settings(eps=eps, maxiter=MAXITER, precision="double")
    result = solve(replace(problem, units=Units.of(problem.b, problem.c)), settings)
    return None if result.pinf or result.dinf else Answer(Claim.OPTIMAL, result.x, result.y)
