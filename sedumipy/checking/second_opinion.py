"""Weighing an answer in double-double against the one in double.

Either can be misled by rounding: the one in double by its own, and the other by that of the data.
"""

from sedumipy.checking.examiner import Finding
from sedumipy.checking.judge import Judge
from sedumipy.checking.proof import BACKWARD_ERROR
from sedumipy.checking.relative import RESOLVED
from sedumipy.checking.verdict import good_error, numerr
from sedumipy.core.problem import Claim
from sedumipy.core.settings import Settings

# A point on the boundary of the cone shows feasibility only with this error.
DECISIVE = 1e-18


def is_accurate(found: Finding, settings: Settings) -> bool:
    """Return whether it is a proof, or a solution of one size, for the data just as it is."""
    evidence = found.evidence
    if evidence.claim is not Claim.OPTIMAL:
        return True
    is_doubtful = evidence.is_unattained or (found.is_open and evidence.relerr > DECISIVE)
    return numerr(evidence, settings) == 0 and not is_doubtful


def is_decisive(found: Finding, settings: Settings) -> bool:
    """Return whether it is so whatever the data's rounding."""
    return is_accurate(found, settings) and not found.is_oversized


def prevails(second: Judge, first: Judge, settings: Settings) -> bool:
    """Return whether the second answer replaces the first, which may lose by it even if not."""
    known, found = first.findings()[0], second.findings()[0]
    if known.evidence.claim is not Claim.OPTIMAL:
        return is_decisive(found, settings)
    if found.evidence.claim is not Claim.OPTIMAL:
        if first.is_undecided:
            return True
        first.doubt()  # A slope too slight for double to see may be no more than noise.
        return False
    if found.evidence.is_feasibility:
        if min(known.evidence.relerr, found.evidence.relerr) > BACKWARD_ERROR:
            first.doubt_edge()
        return is_decisive(found, settings)
    return _optimum_prevails(second, first, settings)


def _optimum_prevails(second: Judge, first: Judge, settings: Settings) -> bool:
    known, found, is_undecided = first.findings()[0], second.findings()[0], first.is_undecided
    is_contrary = _contradicts(found, known, good_error(settings))
    # Plain ill conditioning is no error, unless it is severe and there is a fair answer without it.
    if found.is_oversized or (found.doubt > settings.bigeps and first.numerr < 2):
        second.heed_doubt()
    if is_undecided:
        first.heed_doubt()
    if is_accurate(found, settings):
        grade = numerr(second.findings()[0].evidence, settings)
        change = abs(found.objective[0] - known.objective[0]) / (abs(found.objective[0]) or 1.0)
        if grade == 0 or (grade == 1 and found.doubt < max(first.error, change)):
            return is_contrary or is_undecided
    if is_contrary:
        first.doubt()
    return False


def _contradicts(found: Finding, known: Finding, good: float) -> bool:
    """Return whether it shows another optimum, and has not just slid down the data's rounding."""
    (value, scale), noise = known.objective, found.noise * found.evidence.is_unattained
    if abs(found.objective[0] - value) <= RESOLVED * max(known.evidence.relerr * scale, noise):
        return False
    return found.is_beyond(known) and known.against(found).conflict > good
