"""The search for points from which bounds can be proved. Nothing here has to be believed.

An optimum lies on the boundary of the cone, where any error is too much. So the search finds a
point well inside, by a rough solve of a tightened problem, and moves the optimum a little towards
that. Nonnegative entries that the constraints hold at zero get no margin, and are kept exact.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from math import inf

import numpy as np

from sedumipy.checking.rigorous.bounds import Outside, Prover
from sedumipy.checking.rigorous.equations import Unproved
from sedumipy.cones.spectrum import identity
from sedumipy.core.dimacs import Checker
from sedumipy.core.problem import Answer, Claim, Problem, Units
from sedumipy.core.settings import Settings
from sedumipy.driver.solve import solve
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.arrays import Vector
from sedumipy.presolve.scaling.from_data import units_from_data
from sedumipy.runtime.threads import borrowed_threads
from sedumipy.runtime.watch import Watch

# Bounds that are this near to one another, relatively, end the search.
CLOSE = 1e-6
# Margins cost a share of the objective, and the tightened problem is solved to an eps: first wide
# ones and roughly, then narrow ones, for a thin interior or a poor answer.
WIDE, NARROW = (1e-3, 1e-6), (2e-7, 1e-10)
# No entry's price counts as less than this share of the mean.
EVENNESS = 0.1
# An objective counts as no less than this share of its terms.
CANCELLATION = 1e-3
# An answer is moved by margins that cost this many times its error, and then by each of these.
CAUTION, PRICES = 100, (2e-7, 4e-7, 1e-5, 1.0)
# An entry of a feasible point is held at zero if it is below this share of the mean one.
ZERO = 1e-8
# An answer with a larger error is no guide, and the problem is solved anew.
POOR = 1e-4
# A vector is taken for a certificate if its error is below this share of its terms.
NEAR_RAY = 1e-6
MAXITER = 60


class _Side(ABC):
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
    def inner_point(self, margin: Vector, eps: float) -> Vector | None:
        """Return about the best point with this margin, if there is one."""

    @abstractmethod
    def feasible_point(self) -> Vector | None:
        """Return x, or z, at a point in the relative interior, in the data's units."""

    def offer(self, point: Vector) -> bool:
        """Try a proof, and keep its bound if better; return whether a deeper point may help."""
        try:
            self.bound = min(self.bound, self.prove(point))
        except Unproved as failure:
            self.reason = str(failure)
            return isinstance(failure, Outside)
        return False

    def move_towards(self, inner: Vector, price: float) -> None:
        """Offer points ever nearer to one whose margins have this price, until one passes."""
        first = max(CAUTION * self.search.error, 1e-10)
        prices = [first] * (first < PRICES[0] / 10) + list(PRICES)
        for share in sorted({min(own / price, 1.0) for own in prices}):
            if not self.offer(self.point + share * (inner - self.point)):
                break

    def seek_alone(self) -> None:
        """Tighten only this side, after finding which entries it holds at zero."""
        layout = self.search.problem.layout
        if layout.nonneg and (entries := self.feasible_point()) is not None:
            self.is_zero = entries[: layout.linear] <= ZERO * layout.groups.sizes(entries).mean()
            self.is_zero[: layout.free] = False
        margin = self.margin()
        margin[: layout.linear][self.is_zero] = 0
        for price, eps in WIDE, NARROW:
            if self.bound == inf and (inner := self.inner_point(price * margin, eps)) is not None:
                self.move_towards(inner, price)


class _Primal(_Side):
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

    def inner_point(self, margin: Vector, eps: float) -> Vector | None:
        found = self.search.tightened(margin, 0 * margin, eps)
        return found.x if found else None

    def feasible_point(self) -> Vector | None:
        problem = self.search.problem
        found = _solution(replace(problem, c=0 * problem.c), Settings.eps)
        return found.x / self.search.scales if found else None


class _Dual(_Side):
    def prove(self, point: Vector) -> float:
        # A ray's zeros stay, as what they keep at zero in z needs no margin.
        may_change = (point != 0) | self.search.problem.c.any()
        return -self.search.prover.lower(point, self.search.units.rows * may_change, self.is_zero)

    def margin(self) -> Vector:
        search = self.search
        return (
            search.spread(search.primal.point / search.scales, search.units.primal) / search.scales
        )

    def inner_point(self, margin: Vector, eps: float) -> Vector | None:
        found = self.search.tightened(0 * margin, margin, eps)
        return found.y if found else None

    def feasible_point(self) -> Vector | None:
        problem, search = self.search.problem, self.search
        found = _solution(replace(problem, b=0 * problem.b), Settings.eps)
        return search.slack(found.y) * search.scales if found else None


class Search:
    """The bounds of a problem, as the solver has it, by a prover that has its exact data."""

    def __init__(self, problem: Problem, prover: Prover, x: Vector, y: Vector) -> None:
        self.problem, self.prover = problem, prover
        self.units, self.identity = units_from_data(problem), identity(problem.layout)
        self.scales = problem.layout.groups.factors(self.units.groups)
        self.primal, self.dual = _Primal(self, x), _Dual(self, y)
        terms = dot(np.abs(problem.b), np.abs(y)) + dot(np.abs(problem.c), np.abs(x))
        size = max(abs(dot(problem.c, x)), CANCELLATION * terms)
        self.objective = size if 0 < size < inf else self.units.primal * self.units.dual

    def run(self, error: float) -> None:
        """Bound the optimum from both sides, from an answer with this error."""
        self.error = error
        primal, dual = sides = self.primal, self.dual
        self._tighten_both(*WIDE)
        for side in sides:
            if side.bound == inf:
                side.seek_alone()
            if side.bound == inf:
                side.is_zero[:] = False
                side.offer(side.point)
        if CLOSE * self.objective < primal.bound + dual.bound < inf:
            self._tighten_both(*NARROW)

    def _tighten_both(self, price: float, eps: float) -> None:
        margins = [price * side.margin() for side in (self.primal, self.dual)]
        for margin, side in zip(margins, (self.primal, self.dual), strict=True):
            margin[: len(side.is_zero)][side.is_zero] = 0
        if found := self.tightened(margins[0], margins[1], eps):
            self.primal.move_towards(found.x, price)
            self.dual.move_towards(found.y, price)

    def spread(self, prices: Vector, unit: float) -> Vector:
        """Return a margin that costs the objective at these prices, and is wider where cheap."""
        groups = self.problem.layout.groups
        sizes = groups.sizes(prices)
        sizes += EVENNESS * (sizes.sum() + unit) / max(len(sizes), 1)
        margin = self.identity * groups.factors(sizes**-0.5)
        return margin * self.objective / max(dot(margin, np.abs(prices)), 1.0)

    def tightened(self, primal: Vector, dual: Vector, eps: float) -> Answer | None:
        """Return about the best x and y that keep these margins, if there are any."""
        problem = self.problem
        b = problem.b - np.asarray(problem.A @ primal)
        found = _solution(replace(problem, b=b, c=problem.c - dual), eps)
        return found and replace(found, x=found.x + primal)

    def slack(self, y: Vector) -> Vector:
        """Return c − Aᵀy."""
        return np.asarray(self.problem.c - self.problem.A.T @ y)


def verdict(
    problem: Problem, exact: Problem, x: Vector, y: Vector
) -> tuple[float, float, bool, bool, str]:
    """Return the lower and upper bound, whether each side is proved infeasible, and why not."""
    with (watch := Watch()).attached(), borrowed_threads(watch, None), np.errstate(all="ignore"):
        prover = Prover(exact.A, exact.b, exact.c, exact.layout)
        pinf = _is_ray(problem, prover, Answer(Claim.PRIMAL_INFEASIBLE, 0 * x, y))
        dinf = _is_ray(problem, prover, Answer(Claim.DUAL_INFEASIBLE, x, 0 * y))
        if pinf is True:
            return inf, inf, True, dinf is True, ""
        if dinf is True:
            return (
                -inf,
                inf,
                False,
                True,
                "no upper bound: it is not known whether an x is feasible",
            )
        checker = Checker(problem)
        best = checker.score(Answer(Claim.OPTIMAL, x, y))
        if not best.error <= POOR and (found := _solution(problem, Settings.eps)):
            best = min(best, checker.score(found), key=lambda score: score.error)
        (search := Search(problem, prover, best.answer.x, best.answer.y)).run(best.error)
    sides = ("lower", search.dual), ("upper", search.primal)
    reasons = [f"no {name} bound: {side.reason}" for name, side in sides if side.bound == inf]
    reasons += [f"no proof of infeasibility: {why}" for why in (pinf, dinf) if why and reasons]
    return -search.dual.bound, search.primal.bound, False, False, "; ".join(reasons)


def _is_ray(problem: Problem, prover: Prover, ray: Answer) -> bool | str:
    """Return whether a proof is found near a ray; or why not, if it does look like one.

    A ray on the boundary gives way to one from the interior-point method, which is as far inside
    as any.
    """
    if not dot(problem.b, ray.y) - dot(problem.c, ray.x) > 0:
        return False
    score, A = Checker(problem).score(ray), abs(problem.A)
    x, y = np.abs(score.answer.x), np.abs(score.answer.y)
    if not score.error <= NEAR_RAY * largest(np.concatenate((A @ x, A.T @ y, x))):
        return False
    if (outcome := _prove_ray(problem, prover, ray)) is True:
        return True
    result = solve(problem, Settings(maxiter=MAXITER, presolve=False))
    if result.pinf if ray.claim is Claim.PRIMAL_INFEASIBLE else result.dinf:
        inner = Answer(ray.claim, result.x * ray.x.any(), result.y * ray.y.any())
        return _prove_ray(problem, prover, inner)
    return outcome


def _prove_ray(problem: Problem, prover: Prover, ray: Answer) -> bool | str:
    if ray.claim is Claim.DUAL_INFEASIBLE:
        side: _Side = Search(replace(problem, b=ray.y), prover.without_b(), ray.x, ray.y).primal
    else:
        side = Search(replace(problem, c=ray.x), prover.without_c(), ray.x, ray.y).dual
    if side.offer(side.point) and ray.claim is Claim.PRIMAL_INFEASIBLE:
        linear, terms = len(side.is_zero), abs(problem.A).T @ np.abs(ray.y)
        side.is_zero = side.search.slack(ray.y)[:linear] <= ZERO * np.asarray(terms)[:linear]
        side.offer(side.point)
    return side.bound < 0 or side.reason or "its objective is within its error"


def _solution(problem: Problem, eps: float) -> Answer | None:
    settings = Settings(eps=eps, maxiter=MAXITER, precision="double")
    result = solve(replace(problem, units=Units.of(problem.b, problem.c)), settings)
    return None if result.pinf or result.dinf else Answer(Claim.OPTIMAL, result.x, result.y)
