"""What the infeasible-start methods share.

They work on the problem itself, from X = ξI, Z = ηI and y = 0. The model is resized so that this
is the identity, and an iterate is a `Point` of the embedding whose τ stays 1. Its κ stands for
nothing, and is kept at μ.
"""

from copy import copy
from math import inf, sqrt

import numpy as np

from sedumipy.linalg._operators import Operator, norm
from sedumipy.methods.base import Iterate, Progress
from sedumipy.methods.embedding.estimates import Estimator
from sedumipy.methods.embedding.point import Point
from sedumipy.newton.model import Model

# A start that is too small costs far more iterations than one that is too large.
SMALLEST_START = 10.0


def generous_sizes(model: Model) -> tuple[float, float]:
    """Return a ξ and an η that are likely to exceed the solution's eigenvalues.

    The primal one would meet any single constraint n times over, and the dual one outweighs the
    objective and any single constraint.
    """
    A, n = model.A, model.problem.layout.order
    norms = np.sqrt(Operator(A.indptr, A.indices, A.data**2, A.columns).apply(np.ones(A.columns)))
    least = max(SMALLEST_START, sqrt(n))
    primal = n * ((1 + np.abs(model.b)) / (1 + norms)).max(initial=0)
    return max(least, primal), max(least, norm(model.c), norms.max(initial=0))


def report(estimator: Estimator, point: Point, delta: float, step: float) -> Iterate:
    """Describe a point, with its gap in the problem's units."""
    model = point.model
    v = point.scaling.v * sqrt(model.primal_scale * model.dual_scale)
    progress = Progress(*estimator.objectives(point), norm(v) ** 2, delta, step, v=v)
    # No κ tells when the iterates diverge along a certificate, so one is always looked for.
    doubted = copy(point)
    doubted.kappa = inf
    return Iterate(progress, estimator.candidates(doubted))
