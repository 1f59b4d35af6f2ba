"""Choosing which of a method's answers to examine, keeping the best, and saying when to stop."""

from collections.abc import Callable
from math import inf, nan
from time import perf_counter
from typing import NamedTuple, Protocol

from sedumipy.checking.divergence import Growth
from sedumipy.checking.doubts import is_accident
from sedumipy.checking.examiner import Finding
from sedumipy.checking.relative import RESOLVED
from sedumipy.checking.verdict import numerr, rank
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.methods.base import Candidate, Iterate
from sedumipy.presolve.base import Reduced
from sedumipy.runtime.watch import begin_check

# Once relerr itself is below eps, the DIMACS measures may miss it by this factor.
NEAR_ENOUGH = 3

# Where a smaller error could change the kind of answer, it aims at this share of eps: by default,
# at the level of rounding.
OPEN_SHARE = 1e-5

# A check that does not halve the error of the last one shows that rounding or postsolve, and not
# the method, sets the error. After this many, further iterations are pointless.
FUTILE_CHECKS = 3

# After a check has failed, the next is made once the estimate has fallen by at most this factor.
# A ray waits as long, once so many as above have been no proof.
LONGEST_WAIT = 0.03

# A ray is examined once its estimate is below this, as a proof is then at most a few steps away.
PROMISING_RAY = 1e-6


class Examining(Protocol):
    """What measures answers, in one precision."""

    def solution(self, form: Reduced, answer: Answer, /) -> Finding:
        """Return the errors of a solution to a form of the problem."""

    def certificate(self, form: Reduced, answer: Answer, /) -> Finding | None:
        """Return a certificate if it is a proof."""

    def nothing(self) -> Finding:
        """Return what stands for no answer at all."""


class _Waiting(NamedTuple):
    """A candidate that has not been examined, and the feasibility indicator at its iterate."""

    candidate: Candidate
    feas: float = nan


class Judge:
    """The best answers of a solve so far.

    Attributes
    ----------
    seconds
        The time spent in restoring and checking.
    has_ray
        Whether a ray has come near to being a certificate, and was no proof.
    """

    def __init__(self, problem: Problem, examiner: Examining, settings: Settings) -> None:
        self._problem, self._examiner, self._settings = problem, examiner, settings
        self._is_flat, self._is_symmetric = problem.layout.is_flat, problem.layout.is_symmetric
        self._best: dict[Claim, Finding] = {}
        self._on_face: Finding | None = None
        self._second: Finding | None = None
        self._farthest: Finding | None = None
        self.seconds, self.has_ray, self._heeds_doubt = 0.0, False, False
        self._best_form = Reduced(problem)
        self.begin(self._best_form)

    def begin(self, form: Reduced) -> None:
        """Expect answers to this form of the balanced problem from now on."""
        self._form = form
        # For each claim, the candidate with the best estimate and the latest.
        self._waiting: dict[tuple[Claim, bool], _Waiting] = {}
        self._least: dict[Claim, float] = {}
        self._closest = inf
        self._may_recede: Callable[[], bool] | None = None
        self._growth, self._futile, self._unproved = Growth(), 0, 0
        # The estimates at which candidates are examined.
        self._ready = {**dict.fromkeys(Claim, PROMISING_RAY), Claim.OPTIMAL: self._settings.eps}

    def consider(self, iterate: Iterate) -> Stop | None:
        """Examine those of an iterate's candidates that look ready; return a reason to stop."""
        self._growth.add(iterate.progress.gap, iterate.progress.size)
        stop = None
        for candidate in iterate.candidates:
            claim, lead = candidate.claim, _Waiting(candidate, iterate.progress.feas)
            if claim is Claim.OPTIMAL and candidate.estimate < self._closest:
                self._closest, self._may_recede = candidate.estimate, iterate.progress.may_recede
            if candidate.estimate <= self._ready[claim]:
                self._waiting.pop((claim, False), None)
                self._waiting.pop((claim, True), None)
                stop = self._examine(lead) or stop
                if stop and claim is Claim.OPTIMAL:
                    break
            else:
                best = self._waiting.setdefault((claim, True), lead)
                self._waiting[claim, candidate.estimate < best.candidate.estimate] = lead
        return stop

    def take(self, candidate: Candidate) -> bool:
        """Examine an answer that is known without iterating; return whether it is final."""
        return self._examine(_Waiting(candidate)) is Stop.CONVERGED

    def settle(self, in_a_hurry: bool = False) -> None:
        """Examine what is waiting and could still matter, now that the method has stopped short."""
        best = self._best.get(Claim.OPTIMAL)
        is_solved = best and not best.is_open and not self._grade(best)
        if best and self._growth.diverges():
            # The later iterates have run off from it: to a far solution, or as there is none.
            self._best[Claim.OPTIMAL] = best._replace(is_faint=best.is_faint or self._is_flat)
            self.doubt_edge()
        waiting, self._waiting = self._waiting.items(), {}
        for (claim, is_best), lead in sorted(waiting, key=lambda each: each[1].candidate.estimate):
            is_wanted = not in_a_hurry or (is_best and claim is Claim.OPTIMAL)
            if (is_wanted and not is_solved) or lead.candidate.estimate <= PROMISING_RAY:
                self._examine(lead)

    def doubt(self) -> None:
        """Take note that the solutions diverge, and that no side has shown an interior.

        The best one then loses the excuse for its rounding, and the next may be better.
        """
        if (best := self._best.get(Claim.OPTIMAL)) is None:
            return
        best, second = (
            each.amended(is_unattained=True, lacks_interior=True)
            for each in (best, self._second or best)
        )
        self._best[Claim.OPTIMAL] = second if self._is_better(second, best) else best

    def doubt_edge(self) -> None:
        """Take note that a nearly feasible point has no exact one near it."""
        if (best := self._best.get(Claim.OPTIMAL)) and self._is_on_edge(best):
            self._best[Claim.OPTIMAL] = best.amended(is_unattained=True)

    def heed_doubt(self) -> None:
        """Take note that large terms can be avoided, and so excuse no solution from now on."""
        self._heeds_doubt = True
        if best := self._best.get(Claim.OPTIMAL):
            self._best[Claim.OPTIMAL] = best.doubted()

    def overrule_accident(self, solution: Finding) -> None:
        """Go back to a solution, if a certificate has only blamed the rounding of the data."""
        ray = self.findings()[0].score.answer
        if ray.claim is not Claim.OPTIMAL and is_accident(self._problem, ray, self._settings):
            self._best, self._heeds_doubt = {Claim.OPTIMAL: solution}, False

    def _examine(self, lead: _Waiting) -> Stop | None:
        """Keep an answer if it is the best of its kind, and return whether it ends the run."""
        begin_check()
        began, answer = perf_counter(), lead.candidate.build()
        is_solution = answer.claim is Claim.OPTIMAL
        examine = self._examiner.solution if is_solution else self._examiner.certificate
        found = examine(self._form, answer)
        self.seconds += perf_counter() - began
        if found is None:
            self.has_ray |= lead.candidate.estimate <= PROMISING_RAY
            self._unproved += 1
            if self._unproved > FUTILE_CHECKS and lead.candidate.estimate:
                self._ready[answer.claim] = LONGEST_WAIT * min(
                    lead.candidate.estimate, PROMISING_RAY
                )
            return None
        if is_solution:
            found = found.doubted() if self._heeds_doubt and not found.evidence.sharpness else found
            found = self._overtaken(self._with_growth(self._compared(found)))
        elif Claim.OPTIMAL in self._best and not self._best_form.problem.layout.size:
            found = found._replace(is_faint=True)  # Presolve alone had come to a solution.
        if is_solution and (eps := self._settings.eps) < (error := found.evidence.shortfall):
            # The estimate falls in step with the error, and so tells when to look again.
            estimate = min(lead.candidate.estimate or eps, eps)
            self._ready[Claim.OPTIMAL] = estimate * max(2 * eps / error, LONGEST_WAIT)
        if is_solution and not (found.is_open or found.is_oversized or self._grade(found)):
            # It refutes a certificate that a smaller error could have overturned.
            self._best = {claim: own for claim, own in self._best.items() if not own.is_refutable}
        self._keep(found._replace(feas=lead.feas, may_recede=self._may_recede))
        return self._progress(found)

    def _keep(self, found: Finding) -> None:
        """Keep the best answer of each kind, and the second best solution that diverges."""
        claim = found.evidence.claim
        beaten = best = self._best.get(claim)
        if best is None or self._is_better(found, best):
            self._best[claim], self._best_form = found, self._form
        else:
            beaten = found
        if beaten and beaten.evidence.is_unattained:
            is_second = self._second is None or self._is_better(beaten, self._second)
            self._second = beaten if is_second else self._second

    def _grade(self, found: Finding) -> int:
        return numerr(found.evidence, self._settings)

    def _with_growth(self, found: Finding) -> Finding:
        """Add what the iterates' growth shows."""
        evidence = found.evidence
        # An LP or QP attains its optimum, and so does any problem with an exact, interior answer.
        is_exact = not (evidence.relerr or (found.is_open and evidence.is_feasibility))
        if is_exact or self._is_flat or not self._growth.diverges():
            return found
        # A power or an exponential can bring an objective near zero long before x is at its limit.
        is_open = evidence.is_feasibility or (found.is_open and not self._is_symmetric)
        return found.amended(is_unattained=True)._replace(is_open=is_open)

    def _compared(self, found: Finding) -> Finding:
        """Hold the solutions that are not from a face to the optimum that one has shown."""
        if found.is_solved_on_face:
            best, self._on_face = self._best.get(Claim.OPTIMAL), found
            if best and not self._best_form.is_on_face:
                self._best[Claim.OPTIMAL] = best.against(found)
        if self._on_face and not self._form.is_on_face:
            return found.against(self._on_face)
        return found

    def _overtaken(self, found: Finding) -> Finding:
        """Hold each solution to a larger one that clearly has another objective.

        The smaller has priced its residuals by multipliers that have turned out far too small. One
        from a face, or from sharper coordinates, knows better than any that is not.
        """
        if self._form.is_on_face or found.evidence.sharpness or found.evidence.is_feasibility:
            return found
        best, farthest = self._best.get(Claim.OPTIMAL), self._farthest
        is_plain = best and not (self._best_form.is_on_face or best.evidence.sharpness)
        if best and is_plain and found.is_beyond(best):
            self._best[Claim.OPTIMAL] = best.against(found)
        if RESOLVED * found.evidence.relerr < 1 and (not farthest or found.size > farthest.size):
            self._farthest = found
        return found.against(farthest) if farthest and farthest.is_beyond(found) else found

    def _is_better(self, found: Finding, best: Finding) -> bool:
        # An objective that has come clear of zero overrules one that was taken for zero.
        if best.is_open and not found.is_open and not best.evidence.is_feasibility:
            return found.evidence.relerr < 1 / RESOLVED

        def key(each: Finding) -> tuple[bool, int, int, bool, float]:
            is_last_resort = bool(each.chain) or each.conflict > self._settings.bigeps
            grade, error = rank(each.evidence, self._settings)
            sharpness = each.evidence.sharpness if grade < 2 else 0
            return is_last_resort, -sharpness, grade, each.is_oversized and not grade, error

        return key(found) < key(best)

    def _progress(self, found: Finding) -> Stop | None:
        """Return whether an answer ends the run: as final, or as no better than those before."""
        evidence, error, eps = found.evidence, found.evidence.shortfall, self._settings.eps
        is_good = not self._grade(found)
        if found.is_open and evidence.relerr > OPEN_SHARE * eps:
            return None
        if found.chain or (is_good and error <= eps):
            return Stop.CONVERGED
        least = self._least.get(evidence.claim, inf)
        self._futile += not error < least / 2
        self._least[evidence.claim] = min(error, least)
        is_close = error <= NEAR_ENOUGH * eps and evidence.relerr <= eps
        if is_good and (is_close or self._futile or self._form.is_on_face):
            return Stop.CONVERGED
        # What the way back from a face has spoilt, more iterations will not mend.
        most = 1 if found.is_solved_on_face else FUTILE_CHECKS
        return Stop.STALLED if self._futile >= most else None

    @property
    def error(self) -> float:
        """The error of the best answer."""
        return max(found.evidence.error for found in self.findings()) if self._best else inf

    @property
    def numerr(self) -> int:
        """The grade of the best answer."""
        return max(map(self._grade, self.findings()))

    @property
    def is_undecided(self) -> bool:
        """Whether the answer is inaccurate, or such that more precision could overturn it."""
        found = self.findings()[0]
        if found.evidence.claim is not Claim.OPTIMAL:
            return found.is_faint
        return found.is_faint or self._is_on_edge(found) or self.numerr > 0

    def may_recede(self) -> bool:
        """Return whether a better solution could lie far from the best."""
        found = self.findings()[0]
        is_optimum = found.evidence.claim is Claim.OPTIMAL and not found.evidence.is_feasibility
        return is_optimum and found.may_recede is not None and found.may_recede()

    def _is_on_edge(self, found: Finding) -> bool:
        """Return whether a point is on the boundary, and infeasible by more than rounding."""
        is_exact = found.evidence.relerr <= OPEN_SHARE * self._settings.eps
        return found.is_open and found.evidence.is_feasibility and not is_exact

    @property
    def suffices(self) -> bool:
        """Whether there is a proof of infeasibility, or a solution with numerr 0."""
        return any(
            claim is not Claim.OPTIMAL or not self._grade(found)
            for claim, found in self._best.items()
        )

    @property
    def is_settled(self) -> bool:
        """Whether the answer `suffices`, or is rough only by the rounding of its large terms."""
        return self.suffices or (self.numerr < 2 and self.findings()[0].evidence.sharpness > 0)

    def findings(self) -> list[Finding]:
        """Return the certificates, or else the best solution."""
        if certificates := [
            found for claim, found in self._best.items() if claim is not Claim.OPTIMAL
        ]:
            return certificates
        if best := self._best.get(Claim.OPTIMAL):
            return [best]
        begin_check()
        return [self._examiner.nothing()]
