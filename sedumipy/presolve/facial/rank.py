"""A problem whose certificates are those of another that have the largest rank.

On a face, a certificate of full rank comes back as an exact one, and any other only in a limit.
Presolve's own are single constraints. An interior-point method finds one of the largest rank, and
a multiple of presolve's then gives it the right objective.
"""

from dataclasses import replace

import numpy as np

from sedumipy.cones.spectrum import identity
from sedumipy.core.problem import Answer, Claim, Problem, Units
from sedumipy.linalg._operators import dot
from sedumipy.presolve.base import Reduction


def largest_rank(problem: Problem, known: Answer) -> Reduction:
    """Return the problem in which a ray's objective is its trace, given a certificate."""
    e = identity(problem.layout)
    if known.claim is Claim.PRIMAL_INFEASIBLE:
        b, c = -np.asarray(problem.A @ e), e
    else:
        b, c = np.asarray(problem.A @ e), -e

    def objective(ray: Answer) -> float:
        return dot(problem.b, ray.y) - dot(problem.c, ray.x)

    def restore(answer: Answer) -> Answer:
        if answer.claim is not known.claim:
            return answer
        trace = dot(b, answer.y) - dot(c, answer.x)
        weight = (trace + 2 * abs(objective(answer))) / objective(known)
        return Answer(answer.claim, answer.x + weight * known.x, answer.y + weight * known.y)

    return Reduction(replace(problem, b=b, c=c, units=Units.of(b, c)), restore)
