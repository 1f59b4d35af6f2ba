"""Telling that a far better solution may lie far away.

The residual of x is priced by the present y. That is sound if x can be made feasible within its
cone, as this bounds every optimal y. If it cannot, y can recede along a direction that seems to
cost nothing, and whose true cost is below the error. So it is with a polynomial that has a second
well, a little deeper than the first and much further out. The same holds with the sides exchanged.
"""

import numpy as np

from sedumipy.linalg._operators import combine, largest
from sedumipy.linalg.arrays import NOISE, Vector
from sedumipy.methods.embedding.point import Point
from sedumipy.newton.orthogonal import Orthogonal

# A point is clearly inside if its cone has room for this multiple of the step to feasibility.
ROOM = 2
# A cost that is tiny but real comes from powers of a large number. The data of the terms that
# cancel in it, down to the second share of the largest, then differ in size by the first factor.
GRADED, SIGNIFICANT = 100, 0.1
# At the first of these errors, an LP's feasibility indicator has reached the second.
LATE, SETTLED = 1e-8, 0.97


def is_unsettled(feas: float, error: float) -> bool:
    """Return whether the iterate of an LP is accurate, and yet far from the end of its path.

    There the feasibility indicator is 1. Along a chain of rare events it stays short of that, while
    the multipliers grow by one link after another.
    """
    return error <= LATE and feas < SETTLED


def may_recede(point: Point) -> bool:
    """Return whether the blocks of x or z leave the other side such a direction."""
    model, scaling, tau = point.model, point.scaling, point.tau
    problem, blocks = model.problem, scaling.cones[len(model.space.layout.vectors.parts) :]

    if not (_is_spread(problem.b) or _is_spread(problem.c)):
        return False

    def is_cornered(step: Vector, is_dual: bool) -> bool:
        return any(cone.max_step(point.V, step, ROOM, is_dual) < ROOM for cone in blocks)

    # That direction is the first that the normal equations lose.
    projector = Orthogonal(model)
    projector.factor(scaling)
    dx, dy = projector.project(None, combine(tau, model.b, -1.0, point.Ax))
    dz, _ = projector.project(combine(-1.0, point.V, -tau, point.minus_slack), 0 * model.b)
    if is_cornered(dx, is_dual=False) and _is_graded(problem.b, model.dual(dy)):
        return True
    direction = model.spread(scaling.unscale(dz, whole=True))
    return is_cornered(dz, is_dual=True) and _is_graded(problem.c, direction)


def _is_graded(costs: Vector, direction: Vector) -> bool:
    terms = np.abs(costs * direction) * (np.abs(costs) > NOISE * largest(costs))
    return _is_spread(costs[terms > SIGNIFICANT * largest(terms)])


def _is_spread(costs: Vector) -> bool:
    sizes = np.abs(costs[costs != 0])
    return bool((GRADED * sizes < largest(sizes)).any())
