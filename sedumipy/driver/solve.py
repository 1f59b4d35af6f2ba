"""A whole solve: presolve, method, recovery, postsolve and check."""

from dataclasses import replace
from math import isnan
from time import perf_counter

import numpy as np

from sedumipy.checking import verdict
from sedumipy.core.dimacs import Checker
from sedumipy.core.problem import Claim, Problem
from sedumipy.core.result import Listener, Result, Status
from sedumipy.core.settings import Settings
from sedumipy.driver.attempts import Attempts
from sedumipy.driver.recovery import recover
from sedumipy.driver.selection import first_runs
from sedumipy.methods import DEFAULT, find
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
    exact: Problem | None = None,
) -> Result:
    """Solve a problem, and describe the best answer of all attempts by a check on that problem.

    `exact` is for double-double: the problem before taking symmetric parts has rounded its data.
    """
    method, watch = find(settings.method), watch or Watch()
    if (order := max(problem.layout.psd + problem.layout.hermitian, default=0)) > LARGEST_ORDER:
        raise ValueError(f"a block has order {order:,}, but LAPACK takes only {LARGEST_ORDER:,}")
    # Overflow in a diverging iterate needs no warning: it shows in the score.
    with watch.attached(), borrowed_threads(watch, settings.threads), np.errstate(all="ignore"):
        if not method.is_general:
            refuse_general(f"method {settings.method!r}", problem)
        if method.check:
            method.check(problem)
        in_double = settings
        if settings.precision == "double-double":
            from sedumipy.driver.precision import check_limits  # Double does not pay for it.

            check_limits(problem)
            in_double = replace(settings, eps=max(settings.eps, Settings.eps))
        attempts = Attempts(problem, in_double, listener, watch)
        try:
            with watch.explained():
                with attempts.overrunning():
                    first_runs(attempts, Level.ALL if settings.presolve else Level.NONE)
                recover(attempts)
        except TimeUp:
            attempts.run_out_of_time()
        if _wants_precision(attempts, settings):
            from sedumipy.driver.precision import raise_precision

            raise_precision(attempts, exact or problem, settings)
        return _result(attempts, problem, settings)


def _wants_precision(attempts: Attempts, settings: Settings) -> bool:
    if settings.precision != "auto":
        return settings.precision == "double-double"
    if not attempts.has_room or settings.method not in DEFAULT:
        return False
    return attempts.judge.is_undecided or attempts.judge.may_recede()


def _result(attempts: Attempts, problem: Problem, settings: Settings) -> Result:
    findings = attempts.judge.findings()
    scores = [finding.score for finding in findings]
    claims = {score.answer.claim: score.answer for score in scores}
    pinf, dinf = Claim.PRIMAL_INFEASIBLE in claims, Claim.DUAL_INFEASIBLE in claims
    evidence, stop = findings[0].evidence, attempts.ending.stop
    status = verdict.status(evidence, stop, settings)
    numerr = max(verdict.numerr(finding.evidence, settings) for finding in findings)
    seconds = perf_counter() - attempts.began
    before, after = attempts.presolve_seconds, attempts.judge.seconds
    primal = claims.get(Claim.DUAL_INFEASIBLE, scores[0].answer)
    dual = claims.get(Claim.PRIMAL_INFEASIBLE, scores[0].answer)
    rounded = [Checker(problem).score(own.answer) if own.answer.low else own for own in scores]
    return Result(
        x=primal.x,
        y=dual.y,
        low=primal.low and dual.low and (primal.low[0], dual.low[1]),
        rounded_error=max(score.error for score in rounded),
        status=Status.BOTH_INFEASIBLE if pinf and dinf else status,
        pinf=pinf,
        dinf=dinf,
        numerr=numerr,
        error=max(score.error for score in scores),
        relerr=max(finding.evidence.relerr for finding in findings),
        chain=tuple(ray for finding in findings for ray in finding.chain),
        cause=verdict.likely_cause(evidence, stop, settings, has_ray=attempts.judge.has_ray),
        ignored=0 if settings.precision == "double-double" else attempts.balanced.ignored,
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
