"""The exact solution of a QP, from a guess of the inequalities that bind.

Where an entry of x and its z both vanish at the optimum, as at a bound that only just binds, an
iterate has them at the square root of the gap. Setting either to zero leaves a linear system.
"""

import numpy as np

from sedumipy.cones._kernels import OrthantScaling
from sedumipy.cones.product import Scaling
from sedumipy.core.problem import Answer, Claim
from sedumipy.linalg._operators import Operator, largest, negative_part
from sedumipy.methods.base import Candidate
from sedumipy.methods.default.finish import EXACT, LEAST_GAIN, MOST_ROUNDS
from sedumipy.methods.embedding.point import Point
from sedumipy.newton.system import NewtonSystem

# An iterate is as good as exact unless some entry and its z both exceed this share of their sizes.
AMBIGUOUS = 1e-7
# The scaling is pushed apart by this factor, so that each round gains as many digits as its square.
SEPARATION = 1e3


def active_set_solution(system: NewtonSystem, point: Point, Q: Operator) -> Candidate | None:
    """Return the solution on the face that a nearly optimal point suggests, if that is better."""
    model, orthants = point.model, point.scaling.cones_of(OrthantScaling)
    if not orthants:
        return None
    free, w, v = model.space.layout.free, orthants[0].w, orthants[0].v
    x, y = point.x / point.tau, point.y / point.tau
    x_size, z_size = largest(x), max(largest(point.cost), largest(point.Qx) / point.tau, largest(y))
    shares = x[free:] / x_size, v / w / (point.tau * z_size)
    if not np.minimum(*shares).max() > AMBIGUOUS:
        return None
    is_positive = shares[0] > shares[1]
    face = np.append(np.ones(free, bool), is_positive)
    apart = OrthantScaling(free, w * np.where(is_positive, SEPARATION, 1 / SEPARATION), v)
    system.factor(scaling := Scaling(model.space, point.scaling.free, [apart]))
    x, before = x * face, np.inf
    for _ in range(MOST_ROUNDS):
        residual, z = model.b - model.A.apply(x), model.c + Q.apply(x) - model.A.adjoint(y)
        error = max(largest(residual) / x_size, largest(z * face) / z_size)
        if error <= EXACT / 100 or not error < LEAST_GAIN * before:
            break
        dx, dy = system.project(scaling.scale(-z * face), residual)
        x, y, before = x + face * scaling.unscale(dx), y + dy, error
    error = max(error, negative_part(x[free:]) / x_size, negative_part(z[free:]) / z_size)
    if not error <= EXACT:
        return None
    x[free:] = np.maximum(x[free:], 0)
    answer = Answer(Claim.OPTIMAL, model.primal(x, point.scaling), model.dual(y))
    return Candidate.known(answer, error)
