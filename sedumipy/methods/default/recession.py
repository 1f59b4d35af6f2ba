"""Telling that a far better solution may lie far away.

The residual of x is priced by the present y. That is sound if x can be made feasible within its
cone, as this bounds every optimal y. If it cannot, y can recede along a direction that seems to
cost nothing, and whose true cost is below the error. So it is with a polynomial that has a second
well, a little deeper than the first and much further out. The same holds with the sides exchanged.
"""

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.linalg._operators import combine
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.rows import maxima_by
from sedumipy.methods.embedding.point import Point
from sedumipy.newton.orthogonal import Orthogonal

# A point is clearly inside if its cone has room for this multiple of the step to feasibility.
ROOM = 2
# A cost that is tiny but real comes from powers of a large number, as a block's diagonal shows.
GRADED = 1e4


def may_recede(point: Point) -> bool:
    """Return whether the blocks of x or z leave the other side such a direction."""
    model, scaling, tau = point.model, point.scaling, point.tau
    layout, blocks = model.problem.layout, scaling.cones[len(model.space.layout.vectors.parts) :]

    def is_cornered(step: Vector, is_dual: bool) -> bool:
        return any(cone.max_step(point.V, step, ROOM, is_dual) < ROOM for cone in blocks)

    # That direction is the first that the normal equations lose.
    projector = Orthogonal(model)
    projector.factor(scaling)
    dx, dy = projector.project(None, combine(tau, model.b, -1.0, point.Ax))
    dz, _ = projector.project(combine(-1.0, point.V, -tau, point.minus_slack), 0 * model.b)
    # A cost of one term cannot cancel.
    return (
        bool(np.count_nonzero(model.b) > 1)
        and is_cornered(dx, is_dual=False)
        and _is_graded(np.asarray(model.dual(dy) @ model.problem.A), layout)
    ) or (
        bool(np.count_nonzero(model.c) > 1)
        and is_cornered(dz, is_dual=True)
        and _is_graded(model.spread(scaling.unscale(dz)), layout)
    )


def _is_graded(direction: Vector, layout: Layout) -> bool:
    orders = layout.psd + layout.hermitian
    blocks = np.arange(len(orders)).repeat(orders)
    diagonal = layout.groups.sizes(direction)[-len(blocks) :]
    return bool((GRADED * diagonal < maxima_by(blocks, diagonal, len(orders))[blocks]).any())
