"""A whole solve: presolve, method, recovery, postsolve and check."""

from math import isnan
from time import perf_counter

import numpy as np

from sedumipy.checking import verdict
from sedumipy.core.problem import Claim, Problem
from sedumipy.core.result import Listener, Result, Status
from sedumipy.core.settings import Settings
from sedumipy.driver.attempts import Attempts
from sedumipy.driver.recovery import recover
from sedumipy.driver.selection import first_runs
from sedumipy.methods import find
from sedumipy.methods.restrictions import refuse_general
from sedumipy.presolve import Level
from sedumipy.runtime.threads import borrowed_threads
from sedumipy.runtime.watch import TimeUp, Watch

# LAPACK counts in 32 bits, and a block's eigenvectors need a workspace of about 2n² entries.
LARGEST_ORDER = 32_000


def solve(
    problem: Problem,
    settings: Settings,
    listener: Listener | None = None,
    watch: Watch | None = None,
) -> Result:
    """Solve a problem, and describe the best answer of all attempts by a check on that problem."""
    method, watch = find(settings.method), watch or Watch()
    if (order := max(problem.layout.psd + problem.layout.hermitian, default=0)) > LARGEST_ORDER:
        raise ValueError(f"a block has order {order:,}, but LAPACK takes only {LARGEST_ORDER:,}")
    # Overflow in a diverging iterate needs no warning: it shows in the score.
    with watch.attached(), borrowed_threads(watch, settings.threads), np.errstate(all="ignore"):
        if not method.is_general:
            refuse_general(settings.method, problem)
        if method.check:
            method.check(problem)
        attempts = Attempts(problem, settings, listener, watch)
        try:
            with watch.explained():
                first_runs(attempts, Level.ALL if settings.presolve else Level.NONE)
                recover(attempts)
        except TimeUp:
            attempts.run_out_of_time()
        return _result(attempts)


def _result(attempts: Attempts) -> Result:
    findings, settings = attempts.judge.findings(), attempts.settings
    scores = [finding.score for finding in findings]
    claims = {score.answer.claim: score.answer for score in scores}
    pinf, dinf = Claim.PRIMAL_INFEASIBLE in claims, Claim.DUAL_INFEASIBLE in claims
    evidence, stop = findings[0].evidence, attempts.ending.stop
    status = verdict.status(evidence, stop, settings)
    numerr = max(verdict.numerr(finding.evidence, settings) for finding in findings)
    seconds = perf_counter() - attempts.began
    before, after = attempts.presolve_seconds, attempts.judge.seconds
    return Result(
        x=claims.get(Claim.DUAL_INFEASIBLE, scores[0].answer).x,
        y=claims.get(Claim.PRIMAL_INFEASIBLE, scores[0].answer).y,
        status=Status.BOTH_INFEASIBLE if pinf and dinf else status,
        pinf=pinf,
        dinf=dinf,
        numerr=numerr,
        error=max(score.error for score in scores),
        relerr=max(finding.evidence.relerr for finding in findings),
        chain=tuple(ray for finding in findings for ray in finding.chain),
        cause=verdict.likely_cause(evidence, stop, settings, has_ray=attempts.judge.has_ray),
        measures=tuple(map(max, zip(*(score.measures for score in scores), strict=True))),
        iterations=attempts.iterations,
        feasratio=-1.0 if pinf or dinf else _feasratio(findings[0].feas, numerr),
        history=tuple(attempts.history),
        timing=(before, seconds - before - after, after),
    )


def _feasratio(indicator: float, numerr: int) -> float:
    """Return the feasibility indicator of a solution, as far as the check has left it open.

    YALMIP reads it before the flags: below 0.98 is trouble, and near −1 is infeasibility.
    """
    return 1.0 if numerr == 0 or isnan(indicator) else min(max(indicator, 0.0), 1.0)
