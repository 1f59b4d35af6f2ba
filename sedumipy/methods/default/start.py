"""The starting point of the embedding."""

from math import sqrt

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import norm
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.embedding.point import Point
from sedumipy.newton.system import NewtonSystem

# With b and c of size 1, a least-norm x or z outside these limits is rounding error.
SMALLEST, LARGEST = 1e-8, 1e8


def starting_point(system: NewtonSystem) -> Point:
    """Return x = z = e and y = 0, after resizing b and c so that this is a good place to start.

    For an LP, as in Mehrotra's rule, the sizes are those of the least-norm x and z that satisfy
    the equations; the factorisation that finds them is the first iteration's. With other cones
    that rule costs more iterations than it saves.

    Q ties the two sizes together. A QP gets both, its free entries and its y from the minimiser of
    the objective plus ½‖x‖² on Ax = b, whose z is −x.
    """
    model = system.model
    scaling, y = system.centre, np.zeros(model.A.rows)
    if not model.space.layout.is_polyhedral:
        return Point.central(model, scaling)
    system.factor(scaling)
    if model.Q is None:
        x, z = system.project(None, model.b)[0], system.project(scaling.scale(model.c), y)[0]
        model.resize(_size(scaling, x), _size(scaling, z))
        return Point.central(model, scaling)
    x, y = system.project(scaling.scale(-model.c), model.b)
    size = max(_size(scaling, x), _size(scaling, -x))
    model.resize(size, size)
    return Point(model, scaling, x[: model.space.layout.free] / size, y / size)


def _size(identity: Scaling, u: Vector) -> float:
    """Return the multiple of e that brings u into the cone, or its typical eigenvalue if larger."""
    typical = norm(u) / sqrt(len(identity.v) + 1)
    if not SMALLEST < typical < LARGEST:
        return 1.0
    return 1 / identity.max_step(identity.diagonal(identity.v), u, 1 / typical)
