"""Keeping the best answers of a solve, and deciding when one is good enough."""

from math import inf, nan
from time import perf_counter
from typing import NamedTuple

import numpy as np

from sedumipy.checking.divergence import Growth, inflates
from sedumipy.checking.exactness import Certificate
from sedumipy.core.dimacs import Checker, Score
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.methods.base import Candidate, Iterate
from sedumipy.presolve import Level, Presolved

# numerr is 0 up to this many times eps, or up to `GOOD_AT_ZERO` where eps is 0.
GOOD_FACTOR = 100
GOOD_AT_ZERO = 1e-7

# A check that does not halve the error of the last one shows that rounding or postsolve, and not
# the method, sets the error. After this many, further iterations are pointless.
FUTILE_CHECKS = 3

# A solution's rounding error, with a margin, relative to its size.
SOLUTION_ROUNDING = 1e-15

# The largest error of a certificate, however large eps is...
CERTIFICATE_ERROR = 1e-6
# ...but for an exact one whose large norm leaves more by rounding alone.
ROUGH_CERTIFICATE = 1e-4
# With no solution in sight, one that is not exact will do at this error relative to the data.
INEXACT_CERTIFICATE = 1e-8
# Estimates can be loose, so in the end a certificate is checked up to this one.
CERTIFICATE_ESTIMATE = 1e-3


class Lead(NamedTuple):
    """A candidate, and what the method's progress said when it appeared.

    Parameters
    ----------
    escaping
        Whether the iterates were leaving as they do when there is no solution; see `Growth`.
    """

    candidate: Candidate
    feas: float = nan
    escaping: bool = True


class Finding(NamedTuple):
    """A checked answer, and the feasibility indicator when it was found."""

    score: Score
    feas: float


class Verdict:
    """The answers to a problem that have been checked, and the candidates that may yet be.

    Attributes
    ----------
    good
        The largest error for which numerr is 0.
    seconds
        The time spent in restoring and checking.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._checker, self._eps = problem, Checker(problem), settings.eps
        self._is_lp = problem.layout.is_polyhedral
        self.good, self.seconds = GOOD_FACTOR * settings.eps or GOOD_AT_ZERO, 0.0
        self._solution: Finding | None = None
        self._certificates: dict[Claim, Finding] = {}
        self._diverged = self._inflated = False

    def begin(self, presolved: Presolved) -> None:
        """Expect answers to this form of the problem from now on."""
        self._restore, self._lossy = presolved.restore, presolved.level is Level.ALL
        self._waiting: dict[Claim, Lead] = {}
        self._doubtful: dict[Claim, Finding] = {}
        self._growth, self._futile, self._last_error = Growth(), 0, inf

    def take(self, candidate: Candidate) -> bool:
        """Check an answer that is known without iterating; return whether it passes."""
        error = self._check(Lead(candidate))
        return error <= self._eps if candidate.claim is Claim.OPTIMAL else bool(self._certificates)

    def consider(self, iterate: Iterate) -> Stop | None:
        """Check those of an iterate's candidates that look ready; return a reason to stop."""
        progress = iterate.progress
        self._growth.add(progress.gap, progress.size)
        for candidate in iterate.candidates:
            if candidate.claim is Claim.OPTIMAL:
                if self._consider_solution(Lead(candidate, progress.feas), progress.size):
                    return Stop.CONVERGED if self.suffices else Stop.STALLED
            # In an LP, exactness alone tells a certificate from a huge solution. Not so in a
            # curved cone, where a rounding error buys its square root in the objective.
            elif (escaping := self._growth.escapes()) or self._is_lp:
                lead = Lead(candidate, progress.feas, escaping)
                if candidate.estimate <= self._eps:
                    self._check(lead)
                else:
                    self._keep(lead)
        return Stop.CONVERGED if self._certificates else None

    def _consider_solution(self, lead: Lead, size: float) -> bool:
        # A diverging solution is left alone once its own rounding error nears eps.
        is_huge = size * SOLUTION_ROUNDING > self._eps > 0
        aim = self.good / 2 if is_huge and self._is_diverging() else self._eps
        if not lead.candidate.estimate <= aim:
            self._keep(lead)
            return False
        error = self._check(lead)
        return error <= aim or (aim == self._eps and self._is_futile(error))

    def _keep(self, lead: Lead) -> None:
        """Keep a lead for `settle`, if it looks like the best of its kind."""
        best = self._waiting.get(lead.candidate.claim)
        if lead.candidate.estimate < (best.candidate.estimate if best else inf):
            self._waiting[lead.candidate.claim] = lead

    def _is_futile(self, error: float) -> bool:
        """Take the error of a solution that looked ready; return whether to stop trying."""
        self._futile += not error < self._last_error / 2
        self._last_error = min(error, self._last_error)
        if self._last_error <= self.good:
            return self._lossy or self._futile > 0
        return self._futile >= FUTILE_CHECKS

    def _check(self, lead: Lead) -> float:
        """Score a candidate on the problem itself, keep it if it is the best; return its error."""
        began = perf_counter()
        reduced = lead.candidate.build()
        score = self._checker.score(self._restore(reduced))
        claim, finding = score.answer.claim, Finding(score, lead.feas)
        if claim is Claim.OPTIMAL:
            if score.error < self.error:
                self._solution = finding
                self._inflated = self._lossy and inflates(reduced, score.answer, self._problem)
        elif (
            score.error <= min(self._eps, CERTIFICATE_ERROR)
            and Certificate(self._problem, score).is_exact()
        ):
            self._certificates[claim] = finding
        elif lead.escaping:
            self._doubtful[claim] = min(
                finding, self._doubtful.get(claim, finding), key=lambda found: found.score.error
            )
        self.seconds += perf_counter() - began
        return score.error

    def settle(self, stalled: bool) -> None:
        """Check what is still waiting, now that the method has stopped."""
        self._diverged |= self._is_diverging()
        if self._certificates:
            return
        best = self._waiting.pop(Claim.OPTIMAL, None)
        if best and best.candidate.estimate < self.error and self._last_error > self.good:
            self._check(best)
        if self.error <= self._eps:
            return
        for lead in self._waiting.values():
            if lead.candidate.estimate <= CERTIFICATE_ESTIMATE:
                self._check(lead)
        is_final = stalled and self._growth.escapes()
        for claim, finding in self._doubtful.items():
            if self._is_acceptable(finding.score, is_final):
                self._certificates[claim] = finding

    def _is_acceptable(self, score: Score, is_final: bool) -> bool:
        """Judge a certificate more leniently, given whether the method can find none better."""
        if not score.error <= max(CERTIFICATE_ERROR, min(ROUGH_CERTIFICATE, self.error / 10)):
            return False
        certificate = Certificate(self._problem, score)
        if certificate.is_exact(lenient=is_final):
            return True
        # An infeasible LP always has an exact certificate; other problems may have none.
        return (
            is_final
            and not self._is_lp
            and score.error <= CERTIFICATE_ERROR < self.error
            and certificate.relative_error() <= INEXACT_CERTIFICATE
        )

    def _is_diverging(self) -> bool:
        return not self._is_lp and self._growth.diverges()  # An LP attains its optimum.

    @property
    def error(self) -> float:
        """The error of the best solution."""
        return inf if self._solution is None else self._solution.score.error

    @property
    def diverges(self) -> bool:
        """Whether the solution's norm seems to grow without bound as its error falls."""
        return self._diverged or self._inflated

    @property
    def suffices(self) -> bool:
        """Whether there is a certificate, or a solution with numerr 0 and no rival."""
        needed = self._eps if self._doubtful else self.good
        return bool(self._certificates) or self.error <= needed

    def findings(self) -> list[Finding]:
        """Return the certificates, or else the best solution."""
        if self._certificates:
            return list(self._certificates.values())
        rows, columns = self._problem.A.shape
        if self._solution is None:
            zeros = Answer(Claim.OPTIMAL, np.zeros(columns), np.zeros(rows))
            return [Finding(self._checker.score(zeros), nan)]
        return [self._solution]
