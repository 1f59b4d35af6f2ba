"""A last projection of x onto Ax = b, for an iteration that has stalled.

It trades the residual for a distance to the cone, which is the smaller error where A is large.
"""

from sedumipy.core.problem import Answer, Claim
from sedumipy.linalg._operators import norm
from sedumipy.methods.base import Candidate
from sedumipy.newton.system import NewtonSystem, Tolerance

# The projection leaves this share of the residual.
REMAINDER = 1e-4


def polish(system: NewtonSystem, best: Candidate) -> Candidate:
    """Return a solution's projection. Only a check can tell its error, so its estimate is 0."""

    def build() -> Answer:
        model, answer = system.model, best.build()
        problem, scaling = model.problem, system.centre
        residual = model.row_scales * (problem.b - problem.A @ answer.x) / model.primal_scale
        if not (allowed := REMAINDER * norm(residual)) > 0:
            return answer
        system.factor(scaling)
        change = system.project(None, residual, Tolerance(allowed, float("inf")))[0]
        return Answer(answer.claim, answer.x + model.spread(scaling.unscale(change)), answer.y)

    return Candidate(Claim.OPTIMAL, 0.0, build)
