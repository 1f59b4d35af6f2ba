"""A whole solve: presolve, method, postsolve and check."""

from dataclasses import replace
from math import inf, isnan, nan
from time import perf_counter

import numpy as np

from sedumipy import methods
from sedumipy.linalg.threads import borrowed_threads
from sedumipy.methods.base import Candidate, Iterate
from sedumipy.presolve import Level, Presolved, presolve
from sedumipy.problem import Answer, Claim, Problem
from sedumipy.result import Listener, Record, Result, Status
from sedumipy.settings import Settings
from sedumipy.verdict import Verdict

# A second attempt may have this many times the constraints of the first, and this many more. Where
# presolve has removed more than that, solving without it would take far too long.
RETRY_GROWTH = 4
RETRY_ROWS = 3000


def solve(problem: Problem, settings: Settings, listener: Listener | None = None) -> Result:
    """Solve a problem, and describe the answer by a check on that problem itself.

    If the answer falls short, the solve starts again with lopsided cones rescaled, and then with
    less presolve. The best answer of all comes back. Limits count all the attempts together.
    """
    # Overflow in a diverging iterate needs no warning: it shows in the score.
    with borrowed_threads(), np.errstate(all="ignore"):
        return _Solve(problem, settings, listener).run()


class _Solve:
    def __init__(self, problem: Problem, settings: Settings, listener: Listener | None) -> None:
        self.problem, self.settings, self.listener = problem, settings, listener
        self.method = methods.find(settings.method)
        self.maxiter = self.method.maxiter if settings.maxiter is None else settings.maxiter
        self.began = perf_counter()
        self.verdict = Verdict(problem, settings)
        self.history: list[Record] = []
        self.iterations, self.presolve_seconds = 0, 0.0
        self.latest: Candidate | None = None

    def run(self) -> Result:
        if self.method.check is not None:
            self.method.check(self.problem)
        level = Level.ALL if self.settings.presolve else Level.NONE
        presolved = self.presolve(self.problem, level)
        stop = self.attempt(presolved)
        if stop is Status.STALL and not self.verdict.suffices:
            stop = self.attempt_boosted(presolved, level)
        most_rows = RETRY_GROWTH * len(presolved.problem.b) + RETRY_ROWS
        while stop is Status.STALL and not self.verdict.suffices and presolved.level > Level.NONE:
            presolved = self.presolve(self.problem, Level(presolved.level - 1))
            if self.iterations and len(presolved.problem.b) > most_rows:
                break
            self.note(f"Starting again with {'less' if presolved.level else 'no'} presolve.")
            try:
                stop = self.attempt(presolved)
            except MemoryError as error:
                self.note(f"That cannot be done: {error}.")
                break
        return self.result(stop)

    def presolve(self, problem: Problem, level: Level) -> Presolved:
        before = perf_counter()
        presolved = presolve(problem, level, self.method.keeps_form)
        self.presolve_seconds += perf_counter() - before
        return presolved

    def attempt(self, presolved: Presolved) -> Status:
        """Solve one form of the problem, and return the reason for stopping."""
        for reduction in presolved.reductions:
            self.note(reduction.note)
        self.verdict.begin(presolved)
        stop = self.iterate(presolved)
        self.verdict.settle(stalled=stop is Status.STALL)
        return stop

    def attempt_boosted(self, stalled: Presolved, level: Level) -> Status:
        """Solve again in better units, if a cone was lopsided in the last iterate."""
        from sedumipy.presolve.boost import boost  # Seldom needed, so kept out of the import.

        if self.latest is None or self.problem.layout.is_polyhedral:
            return Status.STALL
        step = boost(self.problem, stalled.restore(self.latest.build()))
        if step is None:
            return Status.STALL
        self.note("Starting again with lopsided cones rescaled.")
        presolved = self.presolve(step.problem, level)
        return self.attempt(replace(presolved, reductions=(step, *presolved.reductions)))

    def iterate(self, presolved: Presolved) -> Status:
        """Run the method. STALL stands for any stop that no limit and no callback caused."""
        verdict, problem = self.verdict, presolved.problem
        if presolved.certificate is not None:
            verdict.take(presolved.certificate)
            return Status.STALL
        if not problem.layout.size and not problem.b.any():
            verdict.take(Answer(Claim.OPTIMAL, np.zeros(0), np.zeros(len(problem.b))))
            return Status.STALL
        gap = nan
        for count, iterate in enumerate(self.method.iterate(problem, self.settings)):
            self.iterations += count > 0
            interrupted, gap = self.report(iterate, gap), iterate.progress.gap
            solutions = (each for each in iterate.candidates if each.claim is Claim.OPTIMAL)
            self.latest = next(solutions, self.latest)
            if verdict.consider(iterate):
                break
            if iterate.is_last:
                return Status.TOLERANCE
            if interrupted:
                return Status.CALLBACK
            if self.iterations >= self.maxiter:
                return Status.ITERATION_LIMIT
            if perf_counter() - self.began >= self.settings.maxtime:
                return Status.TIME_LIMIT
        return Status.STALL

    def report(self, iterate: Iterate, last_gap: float) -> bool:
        """Record an iterate, and return whether the listener asks to stop."""
        now = iterate.progress
        record = Record(
            self.iterations,
            now.primal,
            now.dual,
            now.gap,
            now.delta,
            now.gap / last_gap if last_gap else nan,
            now.step,
            now.feas,
            min([candidate.estimate for candidate in iterate.candidates], default=inf),
            perf_counter() - self.began,
            None,
        )
        self.history.append(record)
        return self.listener is not None and self.listener.iteration(record._replace(v=now.v))

    def note(self, text: str) -> None:
        if text and self.listener is not None:
            self.listener.note(text)

    def result(self, stop: Status) -> Result:
        findings = self.verdict.findings()
        scores = [finding.score for finding in findings]
        claims = {score.answer.claim: score.answer for score in scores}
        pinf, dinf = Claim.PRIMAL_INFEASIBLE in claims, Claim.DUAL_INFEASIBLE in claims
        error = max(score.error for score in scores)
        numerr = 0 if error <= self.verdict.good else 1 if error <= self.settings.bigeps else 2
        status = stop
        if pinf and dinf:
            status = Status.BOTH_INFEASIBLE
        elif pinf or dinf:
            status = Status.PRIMAL_INFEASIBLE if pinf else Status.DUAL_INFEASIBLE
        elif stop is Status.STALL and self.verdict.diverges:
            status = Status.ILL_POSED
        elif stop in (Status.STALL, Status.TOLERANCE) and numerr == 0:
            status = Status.OPTIMAL
        feasratio = findings[0].feas
        if isnan(feasratio):  # The answer came from presolve, or from a method without one.
            feasratio = -1.0 if pinf or dinf else 1.0
        seconds = perf_counter() - self.began
        before, after = self.presolve_seconds, self.verdict.seconds
        return Result(
            x=claims.get(Claim.DUAL_INFEASIBLE, scores[0].answer).x,
            y=claims.get(Claim.PRIMAL_INFEASIBLE, scores[0].answer).y,
            status=status,
            pinf=pinf,
            dinf=dinf,
            numerr=numerr,
            error=error,
            measures=tuple(map(max, zip(*(score.measures for score in scores), strict=True))),
            iterations=self.iterations,
            feasratio=feasratio,
            history=tuple(self.history),
            timing=(before, seconds - before - after, after),
        )
