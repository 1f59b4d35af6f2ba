"""Which of the answers that were examined the judge keeps."""

from types import SimpleNamespace

import numpy as np
from scipy.sparse import csr_array

from sedumipy.checking.examiner import Finding
from sedumipy.checking.judge import Judge
from sedumipy.checking.verdict import Evidence
from sedumipy.cones.layout import Layout
from sedumipy.core.dimacs import Score
from sedumipy.core.problem import Answer, Claim, Problem, Units
from sedumipy.core.settings import Settings
from sedumipy.methods.base import Candidate


def test_without_an_interior_a_huge_solution_gives_way_to_one_with_smaller_errors():
    def solution(_, answer):
        relerr, r0 = answer.x
        evidence = Evidence(answer.claim, relerr, 0.0, 0.0, r0, is_unattained=True)
        return Finding(Score(answer, (r0,) * 6), evidence)

    problem = Problem(csr_array((0, 4)), np.zeros(0), np.zeros(4), Layout(psd=(2,)), Units(1, 1))
    judge = Judge(problem, SimpleNamespace(solution=solution), Settings())
    for errors in (4e-5, 4e-8), (1e-4, 1e-4), (5e-8, 4e-5):
        judge.take(Candidate.known(Answer(Claim.OPTIMAL, np.array(errors), np.zeros(0))))
    assert (judge.numerr, judge.findings()[0].evidence.r0) == (0, 4e-5)
    judge.doubt()
    assert (judge.numerr, judge.findings()[0].evidence.r0) == (1, 4e-8)
