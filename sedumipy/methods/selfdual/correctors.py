"""Correctors: right sides that make up for what the predictor's linearisation leaves out."""

from sedumipy.arrays import Vector
from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import accumulate, combine, dot
from sedumipy.methods.selfdual.embedding import Directions, Trial
from sedumipy.methods.selfdual.line_search import Ray

# A centrality corrector aims at a step this much longer...
STRETCH = 0.3
# ...where the products of x and z lie within these multiples of their mean, or within
# narrower ones for a narrow central region.
LOW, HIGH = 0.8, 2.0

# A correction that shortens the step at full weight may still lengthen it at half.
WEIGHTS = (1.0, 0.5)


def centring(a: float) -> float:
    """Return Mehrotra's share of the gap to aim at, after a predictor whose longest step is a."""
    return (1 - a) ** 3


def second_order(alg: int, scaling: Scaling, T: Vector, predictor: Trial, a: float) -> Vector:
    """Return the right side P that corrects a predictor towards 0, whose longest step is a.

    `alg` 1 linearises the v-values and `alg` 2 their squares. T holds the target's eigenvalues.
    """
    q = combine(1.0, predictor.x, -1.0, predictor.z)
    if alg == 1:
        w = (1 - a) * ((1 - a) * T + a * T.mean())
        P = scaling.diagonal(2 * (w - T))
        accumulate(P, a * a, scaling.product(scaling.divide(q, T), q))
    else:
        # The predictor has Dx + Dz = −T, so that Dx∘Dz = (T∘T − q∘q)/4.
        P = scaling.diagonal(centring(a) * dot(T, T) / len(T) / T - 1.25 * T)
        accumulate(P, 0.25, scaling.divide(scaling.product(q, q), T))
    return P


def recentre(
    directions: Directions, ray: Ray, T: Vector, sigma: float, theta: float, rounds: int
) -> Ray:
    """Lengthen a ray by Gondzio's centrality correctors, for as long as they do no harm.

    A full step along it should leave `sigma` of the gap.
    """
    scaling, mean = ray.scaling, dot(T, T) / len(T)
    low, high = max(LOW, theta**2), min(HIGH, theta**-2)
    for _ in range(rounds):
        primal, dual = min(1.0, ray.primal + STRETCH), min(1.0, ray.dual + STRETCH)
        step = min(primal, dual)
        level = mean * (1 - step + step * sigma)
        x, z = ray.scaled_pair(primal, dual)
        change = scaling.divide(scaling.excess(x, z, low * level, high * level), T)
        correction = directions.toward(change, ray.tolerance, optional=True)
        for weight in WEIGHTS:
            bent = ray.bent(correction, weight / step)
            if min(bent.primal, bent.dual) >= min(ray.primal, ray.dual, 1.0):
                ray = bent
                break
        else:
            break
    return ray
