"""Keeping the best answers of a solve, and deciding when one is good enough."""

from math import inf
from time import perf_counter

import numpy as np

from sedumipy.checking import Checker, Score
from sedumipy.methods.base import Candidate, Iterate
from sedumipy.presolve import Presolved
from sedumipy.problem import Answer, Claim, Problem
from sedumipy.settings import Settings

# numerr is 0 up to this many times eps, or up to `GOOD_AT_ZERO` where eps is 0.
GOOD_FACTOR = 100
GOOD_AT_ZERO = 1e-7

# A check that does not halve the error of the last one shows that rounding or postsolve, and not
# the method, sets the error. After this many, further iterations are pointless.
FUTILE_CHECKS = 3

# Once the method has stalled, a certificate may have this error, if it is exact for data that is
# this near, or else if it is this small beside the data and no solution is in sight.
CERTIFICATE_ERROR = 1e-6
CERTIFICATE_DOUBT = 1e-9
CERTIFICATE_RELATIVE_ERROR = 1e-8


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
        self.good, self.seconds = GOOD_FACTOR * settings.eps or GOOD_AT_ZERO, 0.0
        self._solution: Score | None = None
        self._certificates: dict[Claim, Score] = {}
        self.diverges = False

    def begin(self, presolved: Presolved) -> None:
        """Expect answers to this form of the problem from now on."""
        self._restore, self._futile = presolved.restore, 0
        self._waiting: dict[Claim, Candidate] = {}
        self._doubtful: dict[Claim, Score] = {}
        self._last_error = inf

    def take(self, answer: Answer) -> None:
        """Check an answer that is known without iterating."""
        self._check(Candidate(answer.claim, 0.0, lambda: answer))

    def consider(self, iterate: Iterate) -> bool:
        """Check those of an iterate's candidates that look ready; return whether to stop."""
        for candidate in iterate.candidates:
            if candidate.estimate <= self._eps:
                error = self._check(candidate)
                if candidate.claim is Claim.OPTIMAL:
                    self._futile += error > self._last_error / 2
                    self._last_error = min(error, self._last_error)
                    if error <= self._eps or self._futile >= (1 if error <= self.good else FUTILE_CHECKS):
                        return True
            elif candidate.estimate < self._best_estimate(candidate.claim):
                self._waiting[candidate.claim] = candidate
        return bool(self._certificates)

    def _best_estimate(self, claim: Claim) -> float:
        return self._waiting[claim].estimate if claim in self._waiting else inf

    def _check(self, candidate: Candidate) -> float:
        """Score a candidate on the problem itself, keep it if it is the best, and return its error."""
        began, claim = perf_counter(), candidate.claim
        score = self._checker.score(self._restore(candidate.build()))
        claim = score.answer.claim
        if candidate.estimate < self._best_estimate(candidate.claim):
            self._waiting.pop(candidate.claim, None)
        if claim is Claim.OPTIMAL:
            if self._solution is None or score.error < self._solution.error:
                self._solution = score
        elif score.error <= min(self._eps, CERTIFICATE_ERROR) and self._checker.is_exact(score):
            self._certificates[claim] = score
        elif claim not in self._doubtful or score.error < self._doubtful[claim].error:
            self._doubtful[claim] = score
        self.seconds += perf_counter() - began
        return score.error

    def settle(self, stalled: bool) -> None:
        """Check what is still waiting, now that the method has stopped."""
        if self._certificates or self._last_error <= self._eps:
            return
        for candidate in list(self._waiting.values()):
            if candidate.claim is Claim.OPTIMAL or candidate.estimate <= 1e3 * CERTIFICATE_ERROR:
                self._check(candidate)
        hopeless = stalled and (self._solution is None or self._solution.error > CERTIFICATE_ERROR)
        for claim, score in self._doubtful.items():
            if score.error <= CERTIFICATE_ERROR and (
                self._checker.is_exact(score, CERTIFICATE_DOUBT)
                or (hopeless and self._checker.relative_error(score) <= CERTIFICATE_RELATIVE_ERROR)
            ):
                self._certificates.setdefault(claim, score)

    @property
    def suffices(self) -> bool:
        """Whether there is a certificate, or a solution with numerr 0."""
        return bool(self._certificates) or (
            self._solution is not None and self._solution.error <= self.good
        )

    def scores(self) -> list[Score]:
        """Return the certificates, or else the best solution."""
        if self._certificates:
            return list(self._certificates.values())
        if self._solution is None or self._solution.error == inf:
            rows, columns = self._problem.A.shape
            return [self._checker.score(Answer(Claim.OPTIMAL, np.zeros(columns), np.zeros(rows)))]
        return [self._solution]
