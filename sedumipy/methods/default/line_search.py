"""The longest step that keeps an iterate near the central region."""

from math import nan
from typing import NamedTuple

from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import dot
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.default import _region
from sedumipy.methods.embedding.point import Point, Trial, v_values
from sedumipy.newton.system import Tolerance

# No step is longer or shorter than these; a full Newton step is 1.
LONGEST, SHORTEST = 2.0, 1e-5

# The first trial stops short of the cone's boundary by this share of the gap that is left there.
# Each trial costs an eigendecomposition, and going closer rarely saves an iteration.
MARGIN = 0.2
# Rounding decides whether a point is interior, were the gap to fall by more than this.
LEAST_RATE = 1e-5
# Beyond this margin, it is the region and not the cone that ends the step.
WIDE_MARGIN = 0.3
BISECTIONS = 3


class Ray:
    """A direction from a centred point, and the longest steps along it that stay in the cone.

    Parameters
    ----------
    apart
        Whether the primal and the dual step may differ.
    tolerance
        The accuracy of the direction.
    """

    __slots__ = ("apart", "base", "direction", "dual", "primal", "scaling", "tolerance")

    def __init__(
        self, scaling: Scaling, base: Trial, direction: Trial, apart: bool, tolerance: Tolerance
    ) -> None:
        self.scaling, self.base, self.direction = scaling, base, direction
        self.apart, self.tolerance = apart, tolerance
        self.primal = base.primal_step(scaling, direction, LONGEST)
        self.dual = base.dual_step(scaling, direction, LONGEST if apart else self.primal)
        if not apart:
            self.primal = self.dual

    def bent(self, correction: Trial, weight: float) -> "Ray":
        """Return the ray with a multiple of another direction added."""
        direction = self.direction.plus(correction, weight, weight)
        return Ray(self.scaling, self.base, direction, self.apart, self.tolerance)


class RegionPoint(NamedTuple):
    """A point, the eigenvalues of its projection on the region, and its distance from that.

    Parameters
    ----------
    step
        The step that led here, over the longest that stays in the cone.
    """

    point: Point
    target: Vector
    delta: float
    step: float


def longest_step(
    point: Point, ray: Ray, predictor: Trial, theta: float, beta: float
) -> RegionPoint | None:
    """Go along a ray as far as a distance of at most β from C(θ) allows; None if it cannot.

    The ray's corrections are meant for a full step. A step t that is far shorter takes only t² of
    them, on the arc that leaves along the predictor.
    """
    d = ray.direction
    slope = dot(point.V, d.x) + dot(point.V, d.z) + float(point.v[-1]) * (d.tau + d.kappa)
    fall, bend = -slope / point.gap, point.bend(d)
    # Where the gap would reach zero the cone ends too, though an estimated step may miss that. A
    # quadratic objective bends the gap upwards, and it is the residuals that reach zero.
    end = 1 / max(fall - bend, 1 / LONGEST)
    primal, dual = min(ray.primal, end), min(ray.dual, end)
    common = min(primal, dual)
    reach = min(common, 1.0)
    margin = MARGIN * min(1.0, max(1 - reach * fall + reach * reach * bend, LEAST_RATE))

    def attempt(margin: float) -> RegionPoint | None:
        if margin <= WIDE_MARGIN:
            trial = _trial(ray, (1 - margin) * primal, (1 - margin) * dual)
        else:
            t = (1 - margin) * min(common, 1.0)
            trial = ray.base.plus(predictor, t - t * t, t - t * t).plus(ray.direction, t * t, t * t)
        if (scaling := point.scaling_at(trial)) is None:
            return None
        target, delta = _region.project(v_values(scaling, trial.tau, trial.kappa), theta)
        return (
            RegionPoint(point.moved(scaling, trial), target, delta, 1 - margin)
            if delta <= beta
            else None
        )

    failed, step = margin, attempt(margin) if common > 0 else None
    while step is None and (1 - margin) * common > SHORTEST:
        failed, margin = margin, min(3 * margin, (1 + margin) / 2)
        step = attempt(margin)
    for _ in range(BISECTIONS if step is not None and margin > WIDE_MARGIN else 0):
        middle = (failed + margin) / 2
        if (longer := attempt(middle)) is None:
            failed = middle
        else:
            step, margin = longer, middle
    return step


def separate(tau: float, slope: float, primal: float, dual: float) -> tuple[float, float, float]:
    """Return the steps to take, and what brings the dual side to the primal's τ.

    That is the rule of Xu, Hung and Ye (1996). Steps that would take τ far apart are made equal.
    """
    if primal == dual or tau + dual * slope < (tau + primal * slope) / 2:
        return min(primal, dual), min(primal, dual), 1.0
    return primal, dual, (tau + primal * slope) / (tau + dual * slope)


def _trial(ray: Ray, primal: float, dual: float) -> Trial:
    primal, dual, ratio = separate(ray.base.tau, ray.direction.tau, primal, dual)
    trial = ray.base.plus(ray.direction, primal, dual)
    if ratio != 1:
        trial.z *= ratio
        trial.y *= ratio
        trial.kappa *= ratio
        trial.infeasibility *= ratio
    return trial


def in_region(point: Point, theta: float) -> RegionPoint:
    """Return a point that has come by other means, with its projection."""
    return RegionPoint(point, *_region.project(point.v, theta), nan)
