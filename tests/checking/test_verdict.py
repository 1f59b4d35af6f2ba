"""The verdict and the test for a proof, as tables."""

from math import inf, nan

import numpy as np
import pytest

from sedumipy.checking import verdict
from sedumipy.checking.divergence import Growth
from sedumipy.checking.proof import Quality, is_proof
from sedumipy.core.problem import Claim
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings

SOLUTION, PINF, DINF = Claim.OPTIMAL, Claim.PRIMAL_INFEASIBLE, Claim.DUAL_INFEASIBLE
DONE, STALLED = Stop.CONVERGED, Stop.STALLED


def measured(claim, relerr, dimacs, is_unattained=False, is_feasibility=False, r0=0, lacks=False):
    return verdict.Evidence(
        claim, relerr, dimacs, dimacs, max(dimacs, r0), is_unattained, is_feasibility, lacks
    )


@pytest.mark.parametrize(
    ("evidence", "stop", "status", "numerr", "cause"),
    [
        # claim, relerr, DIMACS, is unattained, is a feasibility problem, r0, lacks an interior
        ((SOLUTION, 1e-9, 1e-10), DONE, "optimal", 0, ""),
        ((SOLUTION, 9e-8, 9e-8), STALLED, "optimal", 0, ""),
        ((SOLUTION, 2e-7, 1e-10), STALLED, "stall", 1, "ill-conditioned"),
        ((SOLUTION, 1e-10, 2e-7), STALLED, "stall", 1, "ill-conditioned"),
        ((SOLUTION, 0.8, 1e-12), STALLED, "stall", 2, "ill-conditioned"),
        ((SOLUTION, inf, inf), STALLED, "stall", 2, "ill-conditioned"),
        ((SOLUTION, nan, 0), STALLED, "stall", 2, "ill-conditioned"),
        ((SOLUTION, 1e-9, 0, 0, False, 1e4), DONE, "optimal", 0, ""),
        ((SOLUTION, 1e-5, 0, 1, False, 1e4), STALLED, "stall", 2, "not attained"),
        ((SOLUTION, 1e-9, 1e-9, 1, False, 0, True), STALLED, "ill-posed", 1, "duality gap"),
        ((SOLUTION, 1e-9, 1e-9, 1), DONE, "ill-posed", 0, ""),
        ((SOLUTION, 1e-5, 1e-9, 1), STALLED, "ill-posed", 1, "not attained"),
        ((SOLUTION, 1e-2, 1e-9, 1), STALLED, "stall", 2, "not attained"),
        ((SOLUTION, 0, 0, 0, True), DONE, "optimal", 0, ""),
        ((SOLUTION, 1e-12, 1e-12, 1, True), STALLED, "ill-posed", 1, "edge of feasibility"),
        ((SOLUTION, 1e-4, 1e-4), Stop.TOLERANCE, "tolerance", 1, ""),
        ((SOLUTION, 1e-4, 1e-4), Stop.ITERATION_LIMIT, "iteration-limit", 1, ""),
        ((SOLUTION, 1e-8, 1e-8), Stop.TIME_LIMIT, "time-limit", 0, ""),
        ((SOLUTION, 1, 1, 1), Stop.CALLBACK, "callback", 2, ""),
        ((PINF, 1e-16, 1e-10), DONE, "primal-infeasible", 0, ""),
        ((DINF, 1e-16, 1e-10), Stop.TIME_LIMIT, "dual-infeasible", 0, ""),
        ((PINF, 1e-16, 1e-2), DONE, "primal-infeasible", 2, ""),
    ],
)
def test_the_verdict(evidence, stop, status, numerr, cause):
    evidence, settings = measured(*evidence), Settings()
    assert verdict.status(evidence, stop, settings) == status
    assert verdict.numerr(evidence, settings) == numerr
    found = verdict.likely_cause(evidence, stop, settings, has_ray=False)
    assert cause in found and bool(found) == bool(cause)


@pytest.mark.parametrize(
    ("eps", "bigeps", "numerr"), [(1e-6, 1e-3, 0), (1e-9, 1e-3, 1), (0, 1e-3, 1), (1e-9, 1e-6, 2)]
)
def test_eps_and_bigeps_draw_the_lines(eps, bigeps, numerr):
    evidence = measured(SOLUTION, 1e-5, 0)
    assert verdict.numerr(evidence, Settings(eps=eps, bigeps=bigeps)) == numerr


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        # relerr, and an r0 that is all rounding
        ((1e-9, 1e4), (1e-6, 1e-12)),
        ((1e-10, 1e-4), (1e-8, 1e-12)),
        ((1e-5, 1e-7), (2e-6, 1e-5)),
        ((1e6, 1e-12), (1e-5, 1e15)),
        ((1e-5, 1e15), (1, 1)),
    ],
)
def test_which_answer_is_better(better, worse):
    first, second = (measured(SOLUTION, relerr, 0, r0=r0) for relerr, r0 in (better, worse))
    assert verdict.rank(first, Settings()) < verdict.rank(second, Settings())


@pytest.mark.parametrize(
    ("backward_error", "objective", "eigenvalues", "expected"),
    [
        (0, 1e-12, [], True),  # An LP that is infeasible by just more than rounding...
        (0, 1e-15, [], False),  # ...and by no more.
        (1e-10, 1, [], False),  # This says only that no solution is smaller than 1e10.
        (1e-14, 1e-13, [], False),
        (1e-15, 1, [1e-9, 1], True),
        (1e-15, 1, [-1e-9, 1], False),
        (1e-15, 1, [-1e-16, 0.1, 1], True),  # On a face.
        (1e-15, 1e-8, [-1e-16, 0.1, 1], False),  # Rounding on a curved boundary could buy this.
        (1e-15, 1, [1e-16, 1e-8, 1], False),  # Powers of one number: the way to a huge solution.
        (nan, 1, [1], False),
    ],
)
def test_what_is_a_proof(backward_error, objective, eigenvalues, expected):
    values = np.array(eigenvalues, float)
    assert is_proof(Quality(backward_error, objective, values, values)) == expected


@pytest.mark.parametrize(
    ("size", "expected"),
    [(lambda gap: gap**-0.5, True), (lambda gap: min(1 / gap, 1e4), False), (lambda _: 1e9, False)],
)
def test_only_lasting_growth_is_divergence(size, expected):
    growth = Growth()
    for gap in np.logspace(0, -10, 15):
        growth.add(gap, size(gap))
    assert growth.diverges() == expected
