"""A point of the self-dual embedding, and the answers that it suggests."""

from functools import cached_property
from math import inf

import numpy as np

from sedumipy.cones.extended.product import ProductScaling
from sedumipy.core.extended import ExtendedProblem, whole
from sedumipy.core.problem import Answer, Claim
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.extended.numbers import DD
from sedumipy.methods.base import Candidate, Iterate, Progress


class Point:
    """x, y, z, τ and κ, with the residuals of Ax = bτ, Aᵀy + z = cτ and bᵀy − cᵀx = κ.

    Attributes
    ----------
    scaling
        That of x and z; None unless the point is interior.
    """

    def __init__(
        self, problem: ExtendedProblem, x: DD, y: DD, z: DD, tau: DD, kappa: float
    ) -> None:
        self.problem, self.x, self.y, self.z, self.tau, self.kappa = problem, x, y, z, tau, kappa
        cone, pair = problem.cone, float(tau) * kappa
        self.mu = (float(x.dot(z)) + pair) / (dot(cone.e, cone.e) + 1)
        self.scaling: ProductScaling | None = None
        if min(float(tau), kappa, self.mu) > 0:
            # A free entry gets the weight that a nonnegative one of its size would have.
            weights = (np.abs(x[: cone.free].high) + float(tau)) / self.mu**0.5
            self.scaling = cone.scaling(x, z, weights)

    @classmethod
    def central(cls, problem: ExtendedProblem) -> "Point":
        """Return x = z = e and y = 0."""
        e = DD(problem.cone.e)
        return cls(problem, e, DD.zeros(len(problem.b)), e, DD(1.0), 1.0)

    @classmethod
    def near(cls, problem: ExtendedProblem, guide: Answer, share: float) -> "Point":
        """Return the perfectly centred point with a solution's x − z, and this share of its gap.

        Each small eigenvalue becomes μ over its partner, as it is on the central path.
        """
        cone, y = problem.cone, DD(guide.y)
        z = (problem.c - problem.A.T.dot(y)).high
        z[: cone.free] = 0
        primal, dual = largest(guide.x) or 1.0, largest(z) or 1.0
        w = guide.x / primal - z / dual
        x, z = primal * cone.centred(w, share), dual * cone.centred(-w, share)
        z[: cone.free] = 0
        return cls(problem, DD(x), y, DD(z), DD(1.0), share * primal * dual)

    @property
    def centrality(self) -> float:
        """The least product of a pair of eigenvalues, over their mean; zero unless interior."""
        if self.scaling is None:
            return 0.0
        return float((self.scaling.v**2).min(initial=float(self.tau) * self.kappa)) / self.mu

    @cached_property
    def primal_residual(self) -> DD:
        """bτ − Ax."""
        return self.problem.b * self.tau - self.problem.A.dot(self.x)

    @cached_property
    def slack(self) -> DD:
        """cτ − Aᵀy."""
        return self.problem.c * self.tau - self.problem.A.T.dot(self.y)

    @cached_property
    def objectives(self) -> tuple[DD, DD]:
        """cᵀx and bᵀy."""
        return self.problem.c.dot(self.x), self.problem.b.dot(self.y)

    def describe(self, step: float) -> Iterate:
        """Return the progress, and the answers with estimates of their errors."""
        assert self.scaling is not None
        problem, x, y, tau = self.problem, self.x, self.y, float(self.tau)
        (cx, by), residual = map(float, self.objectives), self.slack - self.z
        gap = abs(float(self.objectives[0] - self.objectives[1])) + float(x.dot(self.z)) / tau
        errors = largest(self.primal_residual.high), largest(residual.high)
        error = max(max(errors) / tau, gap / (tau + abs(cx) + abs(by)))
        claim, no_x, no_y = Claim.OPTIMAL, DD.zeros(len(x)), DD.zeros(len(y))
        found = [Candidate(claim, error, lambda: whole(claim, x / self.tau, y / self.tau))]
        if by > 0 and tau < self.kappa:
            error = largest((problem.c * self.tau - residual).high) / by
            found.append(Candidate.known(whole(Claim.PRIMAL_INFEASIBLE, no_x, y), error))
        if cx < 0 and tau < self.kappa:
            error = largest((problem.b * self.tau - self.primal_residual).high) / -cx
            found.append(Candidate.known(whole(Claim.DUAL_INFEASIBLE, x, no_y), error))
        size = max(largest(x.high), largest(y.high)) / tau if tau else inf
        total, v = self.mu * (len(self.scaling.v) + 1), self.scaling.v
        return Iterate(Progress(cx / tau, by / tau, total, step=step, v=v, size=size), tuple(found))
