"""The finite termination of Mehrotra and Ye (Mathematical Programming 62, 1993), for an LP.

Guess which entries are positive at the optimum, and project x and y onto that face. The weights
of the other entries are by then so small that the iteration's own factorisation does for both.
"""

import numpy as np

from sedumipy.core.problem import Answer, Claim
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.arrays import Mask, Vector
from sedumipy.methods.base import Candidate
from sedumipy.methods.embedding.directions import Directions
from sedumipy.methods.embedding.point import Point, Trial
from sedumipy.newton.system import NewtonSystem

# On the right face each round gains many digits, so one that gains less than this ends the try.
LEAST_GAIN = 0.05
MOST_ROUNDS = 8
# The residual, relative to the solution, of a projection that has succeeded.
EXACT = 1e-13


def finish(system: NewtonSystem, point: Point, predictor: Trial) -> Candidate | None:
    """Return the solution on the face that the predictor points to, if there is one."""
    model, free = point.model, point.model.space.layout.free
    face = predictor.x > predictor.z
    face[:free] = True
    if predictor.tau <= predictor.kappa:
        return None
    x = _primal(system, point, face)
    if x is None or (x[free:] < 0).any():
        return None
    y = _dual(system, point, face)
    if y is None:
        return None
    z = model.c - model.A.adjoint(y)
    if (z[~face] <= 0).any():
        return None
    error = abs(dot(x, z)) / (1 + abs(dot(model.b, y)))
    answer = Answer(Claim.OPTIMAL, model.primal(x, point.scaling), model.dual(y))
    return Candidate.known(answer, error)


def finish_at(system: NewtonSystem, point: Point) -> Candidate | None:
    """Try the `finish` at a point, with a factorisation of its own."""
    predictor = Directions(system, point, None).toward(point.diagonal(-point.v), None)
    return finish(system, point, predictor)


def _primal(system: NewtonSystem, point: Point, face: Mask) -> Vector | None:
    """Return an x near the point's with Ax = b that is zero off the face."""
    model, x, before = point.model, point.x * face / point.tau, np.inf
    for _ in range(MOST_ROUNDS):
        residual = model.b - model.A.apply(x)
        if not (size := largest(residual)) < LEAST_GAIN * before:
            break
        x += face * point.scaling.unscale(system.project(None, residual)[0])
        before = size
    return x if size <= EXACT * largest(x) else None


def _dual(system: NewtonSystem, point: Point, face: Mask) -> Vector | None:
    """Return a y near the point's with c − Aᵀy zero on the face."""
    model, y, before = point.model, point.y / point.tau, np.inf
    for _ in range(MOST_ROUNDS):
        residual = face * (model.A.adjoint(y) - model.c)
        if not (size := largest(residual)) < LEAST_GAIN * before:
            break
        y += system.project(point.scaling.scale(residual), np.zeros(len(y)))[1]
        before = size
    return y if size <= EXACT * max(largest(point.y) / point.tau, largest(model.c)) else None
