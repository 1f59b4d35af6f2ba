"""What `verify` does with an answer: take it for a certificate, or else bound the optimum."""

from dataclasses import replace
from math import inf

import numpy as np

from sedumipy.checking.rigorous.bounds import Prover
from sedumipy.core.dimacs import Checker
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.settings import Settings
from sedumipy.driver.inner_points import MAXITER, Search, Side, thorough_solution
from sedumipy.driver.solve import solve
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.arrays import Vector
from sedumipy.runtime.threads import borrowed_threads
from sedumipy.runtime.watch import Watch

# An entry of a certificate's z is held at zero if it is below this share of its terms.
ZERO = 1e-8
# An answer with a larger error cannot give close bounds, and the problem is solved anew.
POOR = 2e-7
# A vector is taken for a certificate if its error is below this share of its terms.
NEAR_RAY = 1e-6


def verdict(
    problem: Problem, exact: Problem, x: Vector, y: Vector
) -> tuple[float, float, bool, bool, str]:
    """Return the lower and upper bound, whether each side is proved infeasible, and why not."""
    with (watch := Watch()).attached(), borrowed_threads(watch, None), np.errstate(all="ignore"):
        prover = Prover(exact.A, exact.b, exact.c, exact.layout)
        checker = Checker(problem)
        best = checker.score(Answer(Claim.OPTIMAL, x, y))
        rays = Answer(Claim.PRIMAL_INFEASIBLE, 0 * x, y), Answer(Claim.DUAL_INFEASIBLE, x, 0 * y)
        pinf, dinf = (_is_ray(problem, prover, ray, best.error <= POOR) for ray in rays)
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
        if not best.error <= POOR and (found := thorough_solution(problem, Settings.eps)):
            best = min(best, checker.score(found), key=lambda score: score.error)
        (search := Search(problem, prover, best.answer.x, best.answer.y)).run(best.error)
    sides = ("lower", search.dual), ("upper", search.primal)
    reasons = [f"no {name} bound: {side.reason}" for name, side in sides if side.bound == inf]
    reasons += [f"no proof of infeasibility: {why}" for why in (pinf, dinf) if why and reasons]
    return -search.dual.bound, search.primal.bound, False, False, "; ".join(reasons)


def _is_ray(problem: Problem, prover: Prover, ray: Answer, is_solved: bool) -> bool | str:
    """Return whether a proof is found near a ray; or why not, if it does look like one.

    A ray on the boundary gives way to one from the interior-point method, which is as far inside
    as any; but not if it is only the large half of a solution.
    """
    if not dot(problem.b, ray.y) - dot(problem.c, ray.x) > 0:
        return False
    score, A = Checker(problem).score(ray), abs(problem.A)
    x, y = np.abs(score.answer.x), np.abs(score.answer.y)
    if not score.error <= NEAR_RAY * largest(np.concatenate((A @ x, A.T @ y, x))):
        return False
    if (outcome := _prove_ray(problem, prover, ray)) is True or is_solved:
        return outcome
    result = solve(problem, Settings(maxiter=MAXITER, presolve=False, precision="double"))
    if result.pinf if ray.claim is Claim.PRIMAL_INFEASIBLE else result.dinf:
        inner = Answer(ray.claim, result.x * ray.x.any(), result.y * ray.y.any())
        return _prove_ray(problem, prover, inner)
    return outcome


def _prove_ray(problem: Problem, prover: Prover, ray: Answer) -> bool | str:
    if ray.claim is Claim.DUAL_INFEASIBLE:
        side: Side = Search(replace(problem, b=ray.y), prover.without_b(), ray.x, ray.y).primal
    else:
        side = Search(replace(problem, c=ray.x), prover.without_c(), ray.x, ray.y).dual
    if side.offer(side.point) and ray.claim is Claim.PRIMAL_INFEASIBLE:
        linear, terms = len(side.is_zero), abs(problem.A).T @ np.abs(ray.y)
        side.is_zero = side.search.slack(ray.y)[:linear] <= ZERO * np.asarray(terms)[:linear]
        side.offer(side.point)
    return side.bound < 0 or side.reason or "its objective is within its error"
