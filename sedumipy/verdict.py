"""Keeping the best answers of a solve, and deciding when one is good enough."""

from math import inf
from time import perf_counter

import numpy as np

from sedumipy.checking import Checker, Score
from sedumipy.divergence import Growth, inflates
from sedumipy.methods.base import Candidate, Iterate
from sedumipy.presolve import Level, Presolved
from sedumipy.problem import Answer, Claim, Problem
from sedumipy.settings import Settings

# numerr is 0 up to this many times eps, or up to `GOOD_AT_ZERO` where eps is 0.
GOOD_FACTOR = 100
GOOD_AT_ZERO = 1e-7

# A check that does not halve the error of the last one shows that rounding or postsolve, and not
# the method, sets the error. After this many, further iterations are pointless.
FUTILE_CHECKS = 3

# A solution's rounding error, with a margin, relative to its size.
HUGE_SOLUTION = 1e-15

# Once the method has stopped, a certificate may have this error if it is exact for nearby data.
# With no solution in sight, it may instead have this error relative to the data.
CERTIFICATE_ERROR = 1e-6
WEAK_CERTIFICATE = 1e-8
# Rounding alone can leave an exact certificate of large norm with this error.
ROUGH_CERTIFICATE = 1e-4
# A feasibility indicator that ends above this says that a solution is in sight, however large.
FEASIBLE = 0.9
# Estimates can be loose, so a certificate is checked up to this one.
CERTIFICATE_ESTIMATE = 1e-3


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
        self._early = GOOD_FACTOR * settings.eps / 2
        self._diverged = self._inflated = False

    def begin(self, presolved: Presolved) -> None:
        """Expect answers to this form of the problem from now on."""
        self._restore, self._futile = presolved.restore, 0
        self._waiting: dict[Claim, Candidate] = {}
        self._doubtful: dict[Claim, Score] = {}
        self._last_error, self._growth, self._feas = inf, Growth(), -1.0
        self._lossy = presolved.level is Level.ALL

    def take(self, answer: Answer) -> None:
        """Check an answer that is known without iterating."""
        self._check(Candidate(answer.claim, 0.0, lambda: answer))

    def consider(self, iterate: Iterate) -> bool:
        """Check those of an iterate's candidates that look ready; return whether to stop."""
        self._feas = iterate.progress.feas
        if not self._problem.layout.is_polyhedral:  # An LP attains its optimum.
            self._growth.add(iterate.progress.gap, iterate.progress.size)
        for candidate in iterate.candidates:
            is_solution = candidate.claim is Claim.OPTIMAL
            # A diverging solution is left alone once its own rounding error nears eps.
            settle_for_less = is_solution and iterate.progress.size * HUGE_SOLUTION > self._eps
            aim = self._early if settle_for_less and self._growth.diverges() else self._eps
            if candidate.estimate <= aim:
                error = self._check(candidate)
                if is_solution and (error <= aim or (aim == self._eps and self._is_futile(error))):
                    return True
            elif candidate.estimate < self._waiting.get(candidate.claim, (None, inf))[1]:
                self._waiting[candidate.claim] = candidate
        return bool(self._certificates)

    def _is_futile(self, error: float) -> bool:
        """Take the error of a solution that looked ready; return whether to stop trying."""
        self._futile += not error < self._last_error / 2
        self._last_error = min(error, self._last_error)
        if self._lossy and error <= self.good:
            return True
        return self._futile >= (1 if self._last_error <= self.good else FUTILE_CHECKS)

    def _check(self, candidate: Candidate) -> float:
        """Score a candidate on the problem itself, keep it if it is the best; return its error."""
        began = perf_counter()
        reduced = candidate.build()
        score = self._checker.score(self._restore(reduced))
        claim = score.answer.claim
        if claim is Claim.OPTIMAL:
            if self._solution is None or score.error < self._solution.error:
                self._solution = score
                self._inflated = self._lossy and inflates(reduced, score.answer, self._problem)
        elif score.error <= min(self._eps, CERTIFICATE_ERROR) and self._checker.is_exact(score):
            self._certificates[claim] = score
        elif claim not in self._doubtful or score.error < self._doubtful[claim].error:
            self._doubtful[claim] = score
        self.seconds += perf_counter() - began
        return score.error

    def settle(self, stalled: bool) -> None:
        """Check what is still waiting, now that the method has stopped."""
        self._diverged |= self._growth.diverges()
        if self._certificates:
            return
        waiting = self._waiting.pop(Claim.OPTIMAL, None)
        if waiting is not None and waiting.estimate < self._error and self._last_error > self.good:
            self._check(waiting)
        if self._error <= self._eps:
            return
        for candidate in self._waiting.values():
            if candidate.estimate <= CERTIFICATE_ESTIMATE:
                self._check(candidate)
        is_final = stalled and not self._feas > FEASIBLE
        # An infeasible LP always has an exact certificate; other problems may have none.
        may_be_weak = is_final and not self._problem.layout.is_polyhedral
        may_be_weak &= self._error > max(self.good, CERTIFICATE_ERROR)
        for claim, score in self._doubtful.items():
            is_close = score.error <= CERTIFICATE_ERROR
            if (
                (is_close or score.error <= min(ROUGH_CERTIFICATE, self._error / 10))
                and self._checker.is_exact(score, lenient=is_final)
            ) or (
                is_close and may_be_weak and self._checker.relative_error(score) <= WEAK_CERTIFICATE
            ):
                self._certificates[claim] = score

    @property
    def _error(self) -> float:
        return inf if self._solution is None else self._solution.error

    @property
    def diverges(self) -> bool:
        """Whether the solution's norm seems to grow without bound as its error falls."""
        return self._diverged or self._inflated

    @property
    def suffices(self) -> bool:
        """Whether there is a certificate, or a solution with numerr 0 and no rival."""
        return bool(self._certificates) or self._error <= (
            self._eps if self._doubtful else self.good
        )

    def scores(self) -> list[Score]:
        """Return the certificates, or else the best solution."""
        if self._certificates:
            return list(self._certificates.values())
        if self._solution is None or self._solution.error == inf:
            rows, columns = self._problem.A.shape
            return [self._checker.score(Answer(Claim.OPTIMAL, np.zeros(columns), np.zeros(rows)))]
        return [self._solution]
