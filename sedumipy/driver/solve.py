"""A whole solve: presolve, method, recovery, postsolve and check."""

from math import isnan
from time import perf_counter

import numpy as np

from sedumipy.core.problem import Claim, Problem
from sedumipy.core.result import Listener, Result, Status, Stop
from sedumipy.core.settings import Settings
from sedumipy.driver.attempts import Attempts
from sedumipy.driver.recovery import recover
from sedumipy.presolve import Level
from sedumipy.runtime.threads import borrowed_threads

_LIMITS = {
    Stop.ITERATION_LIMIT: Status.ITERATION_LIMIT,
    Stop.TIME_LIMIT: Status.TIME_LIMIT,
    Stop.CALLBACK: Status.CALLBACK,
}


def solve(problem: Problem, settings: Settings, listener: Listener | None = None) -> Result:
    """Solve a problem, and describe the best answer of all attempts by a check on that problem."""
    # Overflow in a diverging iterate needs no warning: it shows in the score.
    with borrowed_threads(), np.errstate(all="ignore"):
        attempts = Attempts(problem, settings, listener)
        if attempts.method.check is not None:
            attempts.method.check(problem)
        attempts.start(attempts.presolve(Level.ALL if settings.presolve else Level.NONE))
        recover(attempts)
        return _result(attempts)


def _result(attempts: Attempts) -> Result:
    verdict, stop = attempts.verdict, attempts.ending.stop
    findings = verdict.findings()
    scores = [finding.score for finding in findings]
    claims = {score.answer.claim: score.answer for score in scores}
    pinf, dinf = Claim.PRIMAL_INFEASIBLE in claims, Claim.DUAL_INFEASIBLE in claims
    error = max(score.error for score in scores)
    numerr = 0 if error <= verdict.good else 1 if error <= attempts.settings.bigeps else 2
    if pinf and dinf:
        status = Status.BOTH_INFEASIBLE
    elif pinf or dinf:
        status = Status.PRIMAL_INFEASIBLE if pinf else Status.DUAL_INFEASIBLE
    elif stop in _LIMITS:
        status = _LIMITS[stop]
    elif stop is not Stop.TOLERANCE and verdict.diverges:
        status = Status.ILL_POSED
    elif numerr == 0:
        status = Status.OPTIMAL
    else:
        status = Status.TOLERANCE if stop is Stop.TOLERANCE else Status.STALL
    feasratio = findings[0].feas
    if isnan(feasratio):  # The answer came from presolve, or from a method without one.
        feasratio = -1.0 if pinf or dinf else 1.0
    seconds = perf_counter() - attempts.began
    before, after = attempts.presolve_seconds, verdict.seconds
    return Result(
        x=claims.get(Claim.DUAL_INFEASIBLE, scores[0].answer).x,
        y=claims.get(Claim.PRIMAL_INFEASIBLE, scores[0].answer).y,
        status=status,
        pinf=pinf,
        dinf=dinf,
        numerr=numerr,
        error=error,
        measures=tuple(map(max, zip(*(score.measures for score in scores), strict=True))),
        iterations=attempts.iterations,
        feasratio=feasratio,
        history=tuple(attempts.history),
        timing=(before, seconds - before - after, after),
    )
