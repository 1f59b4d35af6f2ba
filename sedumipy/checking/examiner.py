"""Measuring a method's answers: back through presolve, in the problem's units and in the user's."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from sedumipy.checking.divergence import FAR_OUT, INFLATION, OVERSIZE
from sedumipy.checking.doubts import CANCELLING, Doubts
from sedumipy.checking.proof import ATTAINABLE, DATA_NOISE, ROUNDOFF
from sedumipy.checking.rays import Proof, prove
from sedumipy.checking.relative import CANCELLATION_SHARE, RESOLVED, Gauge, RelativeError, Shifts
from sedumipy.checking.verdict import RELERR_ALLOWANCE, Evidence, good_error
from sedumipy.core.dimacs import Checker, Score
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import dot, largest
from sedumipy.presolve.base import Reduced
from sedumipy.presolve.scaling.balanced import Balanced
from sedumipy.runtime.watch import TimeUp, before_closing, begin

# A certificate in curved cones is faint if its backward error is this many times rounding.
FAINT = 10
# A feasibility problem's multipliers show nothing if their objective is this share of their size.
IDLE = 1e-3


class Finding(NamedTuple):
    """An answer to the user's problem, and what is known of it.

    Parameters
    ----------
    is_open
        Whether a smaller error could change the kind of answer; see `RelativeError`.
    is_oversized
        Whether its entries are too large to compute with, as after the way back from a face; or in
        double-double, so large that the data's rounding decides.
    conflict
        How far the objective is from that of a solution that knows better, relative to that.
    chain
        The rays that prove infeasibility, where the answer alone does not.
    is_faint
        Whether the answer rests on what rounding blurs, so that more precision could overturn it:
        eigenvalues that were taken for zero, or an objective far smaller than its terms.
    doubt
        What the objective's error may be in the user's units, where large terms have excused it.
    objective
        cᵀx + ½xᵀQx, and the size that a change of it is relative to.
    noise
        How far the rounding of the data may have moved cᵀx, where that is known.
    is_solved_on_face
        Whether it was accurate on a face, whatever the way back has made of it.
    growth
        By what factor that has enlarged it.
    is_dual_larger
        Whether y is further beyond the size that matters than x is.
    feas
        The feasibility indicator when the answer was found.
    may_recede
        See `Progress`; of the best iterate of the run until then.
    """

    score: Score
    evidence: Evidence
    is_open: bool = False
    is_oversized: bool = False
    conflict: float = 0.0
    chain: tuple[Answer, ...] = ()
    is_faint: bool = False
    doubt: float = 0.0
    objective: tuple[float, float] = (nan, nan)
    noise: float = 0.0
    is_solved_on_face: bool = False
    growth: float = 1.0
    is_dual_larger: bool = False
    feas: float = nan
    may_recede: Callable[[], bool] | None = None

    @property
    def is_refutable(self) -> bool:
        """Whether it is a certificate that may only show the solution to be huge."""
        return self.is_open and self.evidence.claim is not Claim.OPTIMAL

    @property
    def size(self) -> float:
        """The largest entry of x and y."""
        return _size(self.score.answer)

    def amended(self, **evidence: Any) -> "Finding":
        """Return the finding with some of its evidence replaced."""
        return self._replace(evidence=self.evidence._replace(**evidence))

    def doubted(self) -> "Finding":
        """Return the finding with its doubt counted as an error."""
        return self.amended(relerr=max(self.evidence.relerr, self.doubt))

    def is_beyond(self, other: "Finding") -> bool:
        """Return whether it is larger, and its objective differs by far more than its own error."""
        (value, scale), error = self.objective, self.evidence.relerr
        return self.size > other.size and abs(value - other.objective[0]) > RESOLVED * error * scale

    def against(self, better: "Finding") -> "Finding":
        """Count the distance from another's objective as an error, and compare the sizes.

        A point can be feasible to rounding and yet far from the optimum, which a solution on a face
        has then shown, or a far larger one.
        """
        (optimum, scale), evidence = better.objective, self.evidence
        conflict = abs(self.objective[0] - optimum) / scale
        modest = better.size / better.growth
        is_huge = better.evidence.is_unattained and self.size > OVERSIZE * modest
        return self._replace(conflict=conflict).amended(
            relerr=max(evidence.relerr, conflict), is_unattained=evidence.is_unattained or is_huge
        )


class Examiner:
    """Examines the answers to any form of a problem, in its data's units and in the user's."""

    def __init__(self, problem: Problem, balanced: Balanced, settings: Settings) -> None:
        self._user, self._balanced, self._units = Checker(problem), balanced, problem.units
        self._doubts = Doubts(problem, settings)
        self._eps, self._good, self._rough = settings.eps, good_error(settings), settings.bigeps

    @cached_property
    def _gauge(self) -> Gauge:
        return Gauge(self._balanced.problem)

    def solution(self, form: Reduced, reduced: Answer) -> Finding:
        """Return the errors of a solution to a form of the balanced problem.

        They are infinite if `maxtime` leaves no time to measure them.
        """
        own = form.restore(reduced)
        if self._gauge.is_feasibility:
            own = _without_idle_side(self._balanced.problem, own)
        answer = self._balanced.restore(own)
        try:
            with before_closing():
                begin("checking an answer")
                return self._measured(form, reduced, own, self._user.score(answer))
        except TimeUp:
            return Finding(Score(answer, (inf,) * 6), Evidence(own.claim, inf, inf, inf, inf))

    def _measured(self, form: Reduced, reduced: Answer, own: Answer, score: Score) -> Finding:
        begin("checking an answer")
        error = best = self._gauge.measure(own, self._shifts(score))
        growth, is_feasibility, is_solved_on_face = 1.0, self._gauge.is_feasibility, False
        sharpness, is_lost = 0, error.is_open or error.is_at_rounding
        if form.is_on_face:
            # A huge multiple of the exposing vector says nothing of what a residual costs.
            on_face = Gauge(form.problem).measure(reduced)
            best = min(on_face, error, key=lambda each: each.objective)
            growth = max(_size(own) / max(_size(reduced), 1.0), 1.0)
            is_solved_on_face = max(on_face.constraints, on_face.objective) <= self._good
        elif form.sharpness and not is_feasibility:
            best = Gauge(form.problem).measure(reduced)
            is_accurate = best.objective <= self._good and best.constraints <= self._rough
            sharpness = form.sharpness if is_accurate else 0
        elif is_lost and not is_feasibility and form.problem.units.is_balanced:
            # In the units of an earlier iterate, the objective may stand clear of its error.
            closer = Gauge(form.problem).measure(reduced)
            is_resolved = not closer.is_open and RESOLVED * closer.blur < 1
            best = closer if is_resolved and (error.is_open or closer.blur < error.blur) else error
        begin("checking an answer")
        relerr, is_unattained = max(error.constraints, best.objective), growth > INFLATION
        if is_feasibility:
            growth, is_unattained = 1.0, self._is_far_out(own, error, form.is_on_face)
        elif best.is_open:
            relerr = max(relerr, self._doubts.share_of_data(score.answer))
        dimacs, reducible, r0 = self._beyond_rounding(score, own, error.levels)
        if not sharpness:
            gap = self._doubts.beside_constant(score.gap, score)
            reducible = max(reducible, gap / RELERR_ALLOWANCE)
        if max(relerr, self._eps) < score.error < inf:
            # Fitted units can be wrong, and then excuse what the user would see at a glance.
            relerr = max(relerr, self._user.plain_violation(score.answer))
        objective, is_cancelling = self._objective(own)
        is_faint = self._doubts.is_faint(best.blur, is_cancelling, score)
        evidence = Evidence(own.claim, relerr, dimacs, reducible, r0, is_unattained, is_feasibility)
        return Finding(
            score,
            evidence._replace(sharpness=sharpness),
            best.is_open,
            growth > OVERSIZE,
            is_faint=is_faint,
            doubt=0.0 if is_feasibility else self._doubts.size(best, is_faint, score),
            objective=objective,
            is_solved_on_face=is_solved_on_face,
            growth=growth,
            is_dual_larger=largest(own.y) * error.levels[0] > largest(own.x) * error.levels[1],
        )

    def certificate(self, form: Reduced, reduced: Answer) -> Finding | None:
        """Return a certificate if it is a proof, alone or after the rays that expose a face."""
        proof = prove(self._balanced.problem, form.restore(reduced))
        if proof := proof or self._sharper_proof(form, reduced):
            score = self._user.score(self._balanced.restore(proof.answer))
            dimacs = self._beyond_rounding(score, proof.answer, (0.0, 0.0))
            evidence = Evidence(score.answer.claim, proof.error, *dimacs)
            is_curved = not self._balanced.problem.layout.is_polyhedral
            is_faint = not proof.is_strict or (is_curved and proof.error > FAINT * ROUNDOFF)
            return Finding(score, evidence, is_faint=is_faint)
        if form.is_on_face and (proof := prove(form.problem, reduced)):
            score = self._user.score(self._balanced.restore(form.restore(proof.answer)))
            chain = tuple(map(self._balanced.restore, form.chain(proof.answer)))
            evidence = Evidence(
                score.answer.claim, proof.error, score.error, score.error, score.error
            )
            return Finding(score, evidence, chain=chain)
        return None

    def _sharper_proof(self, form: Reduced, reduced: Answer) -> Proof | None:
        """Return a proof from other coordinates, unless the data's rounding could undo it."""
        if not form.sharpness or form.is_on_face or not (proof := prove(form.problem, reduced)):
            return None
        problem, ray = self._balanced.problem, form.restore(proof.answer)
        terms = dot(np.abs(problem.b), np.abs(ray.y)) + dot(np.abs(problem.c), np.abs(ray.x))
        is_real = dot(problem.b, ray.y) - dot(problem.c, ray.x) > DATA_NOISE * terms
        return proof._replace(answer=ray) if is_real else None

    def nothing(self) -> Finding:
        """Return x = 0 and y = 0, for a solve that has no answer at all."""
        rows, columns = self._balanced.problem.A.shape
        zeros = Answer(Claim.OPTIMAL, np.zeros(columns), np.zeros(rows))
        return self.solution(Reduced(self._balanced.problem), zeros)

    def _is_far_out(self, own: Answer, error: RelativeError, is_from_face: bool) -> bool:
        """Return whether a point on the edge of a curved cone had to be huge to get there."""
        problem = self._balanced.problem
        side, level = (own.x, error.levels[0]) if problem.b.any() else (own.y, error.levels[1])
        least = INFLATION if is_from_face else FAR_OUT / max(error.constraints, ATTAINABLE)
        return largest(side) > least * level and error.is_open and not problem.layout.is_polyhedral

    def _objective(self, own: Answer) -> tuple[tuple[float, float], bool]:
        """Return `Finding.objective`, and whether its terms cancel."""
        costs, problem = self._gauge.costs, self._balanced.problem
        terms = problem.c[costs] * own.x[costs]
        if problem.Q is not None:
            terms = np.append(terms, dot(problem.Qx(own.x), own.x) / 2)
        value, total = float(terms.sum()), float(np.abs(terms).sum())
        size = abs(value) + CANCELLATION_SHARE * (1 + total)
        return (value, size), total >= CANCELLING * abs(value)

    def _shifts(self, score: Score) -> Shifts:
        """Return the DIMACS violations of the blocks, in the balanced problem's units."""
        layout, units = self._balanced.problem.layout, self._units
        # With a Q, the user's z has a part that the copies of its variables have here.
        if not (rows := sum(layout.psd + layout.hermitian)) or self._balanced.problem.Q is not None:
            return None, None
        change = self._balanced.rescaling
        squares = change.groups[-rows:] ** 2
        x, z = score.measures[1] * units.primal, score.measures[3] * units.dual
        return x / change.primal / squares, z / change.dual * squares

    def _beyond_rounding(
        self, score: Score, own: Answer, levels: tuple[float, float]
    ) -> tuple[float, float, float]:
        """See `beyond_rounding`."""
        if score.error <= self._eps:
            return score.error, score.error, score.error
        sizes = score.answer
        if own.claim is Claim.OPTIMAL:
            sizes = self._balanced.restore(
                Answer(own.claim, np.abs(own.x) + levels[0], np.abs(own.y) + levels[1])
            )
        floors = [ATTAINABLE * size for size in self._user.terms(score, sizes)]
        return beyond_rounding(score, floors, self._eps or 1e-9)


def beyond_rounding(
    score: Score, floors: Sequence[float], eps: float
) -> tuple[float, float, float]:
    """Return the three DIMACS errors of `Evidence`, given each measure's rounding error."""
    pairs = list(zip(score.measures, floors, strict=True))
    return (
        max((value for value, floor in pairs if floor <= eps), default=0.0),
        max((value for value, floor in pairs if not value <= floor), default=0.0),
        score.error,
    )


def _without_idle_side(problem: Problem, answer: Answer) -> Answer:
    """Put the exact solution, zero, on a homogeneous side that is only on its way there.

    A side whose objective is zero beside its size stays: it shows that the other has no interior.
    """
    x, y = answer.x, answer.y
    if not problem.b.any() and dot(problem.c, x) > IDLE * largest(problem.c) * largest(x):
        return replace(answer, x=np.zeros(len(x)))
    if not problem.c.any() and -dot(problem.b, y) > IDLE * largest(problem.b) * largest(y):
        return replace(answer, y=np.zeros(len(y)))
    return answer


def _size(answer: Answer) -> float:
    return max(largest(answer.x), largest(answer.y))
