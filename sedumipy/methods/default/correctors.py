"""Correctors: right sides that make up for what the predictor's linearisation leaves out."""

from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import accumulate, combine, dot
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.default.line_search import Ray
from sedumipy.methods.embedding.directions import Directions
from sedumipy.methods.embedding.point import Point, RightSide, Trial

# A centrality corrector aims at a step this much longer...
STRETCH = 0.3
# ...where the products of x and z lie within these multiples of their mean, or within
# narrower ones for a narrow central region.
LOW, HIGH = 0.8, 2.0

# A correction that shortens the step at full weight may still lengthen it at half.
WEIGHTS = (1.0, 0.5)
# What is left of the gap when x and z are both halved.
HALVED_GAP = 0.25


def centring(point: Point, predictor: Trial, a: float) -> float:
    """Return the share of the gap to aim at, after a predictor whose longest step is a.

    That is Mehrotra's, unless a quadratic objective leaves more: where x and z both tend to zero, a
    full step only halves each. To aim lower would leave all other pairs outside the region.
    """
    return max((1 - a) ** 3, min(a * a * point.bend(predictor), HALVED_GAP))


def second_order(
    alg: int, point: Point, T: Vector, predictor: Trial, a: float, sigma: float
) -> RightSide:
    """Return the right side P that corrects a predictor towards 0, whose longest step is a.

    `alg` 1 linearises the v-values and `alg` 2 their squares. T holds the target's eigenvalues.
    """
    scaling, t = point.scaling, float(T[-1])
    q, pair = combine(1.0, predictor.x, -1.0, predictor.z), predictor.tau - predictor.kappa
    if alg == 1:
        w = (1 - a) * ((1 - a) * T + a * T.mean())
        P, weight = point.diagonal(2 * (w - T)), a * a
        square = scaling.product(scaling.divide(q, T), q)
    else:
        # The predictor has Dx + Dz = −T, so that Dx∘Dz = (T∘T − q∘q)/4.
        P, weight = point.diagonal(sigma * dot(T, T) / len(T) / T - 1.25 * T), 0.25
        square = scaling.divide(scaling.product(q, q), T)
    accumulate(P.cones, weight, square)
    cancelled = 0.0
    if point.model.Q is not None:
        # The same identity gives DxᵀDz.
        free = point.model.space.layout.free
        cancelled = weight * (dot(T, T) - dot(q[free:], q[free:]) - pair * pair)
    return RightSide(P.cones, P.pair + weight * pair * pair / t, cancelled)


def recentre(
    directions: Directions, ray: Ray, T: Vector, sigma: float, theta: float, rounds: int
) -> Ray:
    """Lengthen a ray by Gondzio's centrality correctors, for as long as they do no harm.

    A full step along it should leave `sigma` of the gap.
    """
    mean = dot(T, T) / len(T)
    low, high = max(LOW, theta**2), min(HIGH, theta**-2)
    for _ in range(rounds):
        primal, dual = min(1.0, ray.primal + STRETCH), min(1.0, ray.dual + STRETCH)
        step = min(primal, dual)
        level = mean * (1 - step + step * sigma)
        trial = ray.base.plus(ray.direction, primal, dual)
        change = _clipping(ray.scaling, trial, T, low * level, high * level)
        correction = directions.toward(change, ray.tolerance, optional=True)
        for weight in WEIGHTS:
            bent = ray.bent(correction, weight / step)
            if min(bent.primal, bent.dual) >= min(ray.primal, ray.dual, 1.0):
                ray = bent
                break
        else:
            break
    return ray


def _clipping(scaling: Scaling, trial: Trial, T: Vector, low: float, high: float) -> RightSide:
    """Return the right side that brings a trial's products x∘z and τκ into [low, high]."""
    product = trial.tau * trial.kappa
    pair = max(min(max(product, low), high) - product, -high)
    cones = scaling.excess(trial.x, trial.z, low, high)
    return RightSide(scaling.divide(cones, T), pair / float(T[-1]))
