"""The verdict on an answer: a pure function of what was measured."""

from typing import NamedTuple

from sedumipy.core.problem import Claim
from sedumipy.core.result import Status, Stop
from sedumipy.core.settings import Settings

# numerr is 0 up to this many times eps, as in SeDuMi, or up to `GOOD_AT_ZERO` where eps is 0.
GOOD_FACTOR = 100
GOOD_AT_ZERO = 1e-7

# A solve aims at eps in the DIMACS measures, and at this many times eps in the stricter relerr.
RELERR_ALLOWANCE = 30

_STATUSES = {
    Claim.PRIMAL_INFEASIBLE: Status.PRIMAL_INFEASIBLE,
    Claim.DUAL_INFEASIBLE: Status.DUAL_INFEASIBLE,
    Stop.ITERATION_LIMIT: Status.ITERATION_LIMIT,
    Stop.TIME_LIMIT: Status.TIME_LIMIT,
    Stop.CALLBACK: Status.CALLBACK,
}


class Evidence(NamedTuple):
    """What is known of an answer. A certificate has been proved.

    Parameters
    ----------
    relerr
        The error that does not depend on units.
    dimacs
        The largest DIMACS measure, of those that rounding allows to reach eps.
    reducible
        Likewise, of those that are above their own rounding error.
    r0
        Likewise, of all.
    is_unattained
        Whether the solution grew without bound as its error fell.
    is_feasibility
        Whether b = 0 or c = 0, so that one side's existence is the whole answer.
    lacks_interior
        Whether a search for a point inside the cone has failed.
    sharpness
        That of the form in which the solution was accurate; see `Reduced.sharpness`.
    """

    claim: Claim
    relerr: float
    dimacs: float
    reducible: float
    r0: float
    is_unattained: bool = False
    is_feasibility: bool = False
    lacks_interior: bool = False
    sharpness: int = 0

    @property
    def error(self) -> float:
        """The error of an answer that is excused the rounding of its large terms."""
        return max(self.relerr, self.dimacs)

    @property
    def shortfall(self) -> float:
        """The error that a solve aims to bring below eps."""
        return max(self.dimacs, self.reducible, self.relerr / RELERR_ALLOWANCE)

    @property
    def is_adrift(self) -> bool:
        """Whether the solution diverges, and no side is known to have an interior.

        There may then be a duality gap, or ever larger points that are ever more nearly feasible,
        and none that is.
        """
        return self.is_unattained and (self.is_feasibility or self.lacks_interior)


def good_error(settings: Settings) -> float:
    """Return the largest error for which numerr is 0."""
    return GOOD_FACTOR * settings.eps or GOOD_AT_ZERO


def numerr(evidence: Evidence, settings: Settings) -> int:
    """Return 0 for an accurate answer, 1 for a rough one, and 2 for one not to be trusted."""
    if evidence.error <= good_error(settings) and not evidence.is_adrift:
        return 0
    # Only a solution that is accurate, in some coordinates, is excused the rounding of large terms.
    r0 = evidence.r0 if evidence.claim is Claim.OPTIMAL and not evidence.sharpness else 0.0
    return 1 if max(evidence.error, r0) <= settings.bigeps else 2


def rank(evidence: Evidence, settings: Settings) -> tuple[int, float]:
    """Return numerr, and the error by which answers with that numerr are compared.

    Of those that cannot be trusted, the best is the one that is best by either measure.
    """
    grade, shortfall = numerr(evidence, settings), evidence.shortfall
    errors = shortfall, max(shortfall, evidence.r0), min(evidence.error, evidence.r0)
    return grade, errors[grade]


def status(evidence: Evidence, stop: Stop, settings: Settings) -> Status:
    """Return how a solve ended, given its best answer and why its last run stopped."""
    if found := _STATUSES.get(evidence.claim) or _STATUSES.get(stop):
        return found
    grade = numerr(evidence, settings)
    # Growth while the error is still large could as well be the way to a huge solution.
    if evidence.is_unattained and grade < 2:
        return Status.ILL_POSED
    if grade == 0:
        return Status.OPTIMAL
    return Status.TOLERANCE if stop is Stop.TOLERANCE else Status.STALL


def likely_cause(evidence: Evidence, stop: Stop, settings: Settings, *, has_ray: bool) -> str:
    """Return why a solve that ran its course gave no accurate solution, or else nothing.

    `has_ray` says that it came near a certificate, which was not a proof.
    """
    is_cut_short = stop in (Stop.TOLERANCE, Stop.TIME_LIMIT, Stop.CALLBACK)
    if evidence.claim is not Claim.OPTIMAL or is_cut_short or not numerr(evidence, settings):
        return ""
    if stop is Stop.SLOW:
        return "a first-order method converges slowly on this problem"
    if has_ray or (evidence.is_unattained and evidence.is_feasibility):
        return "the problem is on the edge of feasibility, or its solutions are extremely large"
    if evidence.is_adrift:
        return "there is a duality gap, or the problem is on the edge of feasibility"
    if evidence.is_unattained:
        return "the optimum is not attained"
    if stop is Stop.ITERATION_LIMIT:
        return ""
    return "the problem has no interior, or is too ill-conditioned for eps in double precision"
