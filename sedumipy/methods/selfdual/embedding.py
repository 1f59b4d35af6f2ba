"""The self-dual embedding of Ye, Todd and Mizuno: its points and its Newton directions.

With τ and κ as one more nonnegative pair, the residuals of

    Ax = bτ,    Aᵀy + z = cτ,    κ + cᵀx = bᵀy

fall in step with the gap xᵀz + τκ. In the limit (x, y)/τ is optimal, or x or y is a certificate.
"""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np

from sedumipy.arrays import Vector
from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import accumulate, combine, dot, largest
from sedumipy.newton.model import Model
from sedumipy.newton.system import NewtonSystem, Tolerance

# A free entry weighs this many times as much as a nonnegative one of its size. More would cost
# the factorisation digits; less would leave more to refinement.
FREE_WEIGHT = 3.0
# However small it is, it counts as having this share of the largest entry's size.
FREE_SPREAD = 0.01

# A centring step goes at most this share of the way to the cone's boundary.
CENTRING_FRACTION = 0.8


class Point:
    """An interior point of the embedding of a model with one spare entry, which is τ.

    z is never formed: it is whatever the scaling takes to V.

    Attributes
    ----------
    drift
        The dual residual is the starting point's times this.
    """

    def __init__(
        self, model: Model, scaling: Scaling, free: Vector, y: Vector, drift: float
    ) -> None:
        w, v = float(scaling.orthant.w[-1]), float(scaling.orthant.v[-1])
        self.tau, self.kappa, self.gap = v * w, v / w, dot(scaling.v, scaling.v)
        self.V = scaling.diagonal(scaling.v)
        self.x = scaling.unscale(self.V, whole=True)
        if len(free):
            self.x[: len(free)] = free
            sizes = np.maximum(np.abs(free), max(self.tau, FREE_SPREAD * largest(self.x)))
            scaling = scaling.with_free_weights(
                sizes * sqrt(FREE_WEIGHT * len(scaling.v) / self.gap)
            )
        self.model, self.scaling, self.y, self.drift = model, scaling, y, drift
        self.Ax, self.Aty = model.A.apply(self.x), model.A.adjoint(y)
        self.cx, self.by = dot(model.c, self.x), dot(model.b, y)

    @cached_property
    def minus_slack(self) -> Vector:
        """The scaled vector of Aᵀy/τ − c."""
        return self.scaling.scale(combine(1 / self.tau, self.Aty, -1.0, self.model.c))

    @property
    def size(self) -> float:
        """The largest entry of the solution (x, y)/τ."""
        return max(largest(self.x), largest(self.y)) / self.tau

    def moved(self, scaling: Scaling, trial: "Trial") -> "Point":
        """Return the point that a trial stands for, given the trial's scaling."""
        free = self.x[: self.model.space.layout.free]
        if self.scaling.free is not None:
            free = free + self.scaling.free.w * trial.x[: len(free)]
        return Point(self.model, scaling, free, trial.y, trial.drift)


@dataclass(slots=True)
class Trial:
    """A point, or a direction, in the scaled space of a `Point`. Free entries are changes."""

    x: Vector
    z: Vector
    y: Vector
    drift: float

    def plus(self, direction: "Trial", primal: float = 1.0, dual: float = 1.0) -> "Trial":
        """Return the result of steps of these lengths along a direction."""
        return Trial(
            combine(1.0, self.x, primal, direction.x),
            combine(1.0, self.z, dual, direction.z),
            combine(1.0, self.y, dual, direction.y),
            self.drift + dual * direction.drift,
        )


class Directions:
    """The Newton directions at a point, all from one factorisation.

    A direction is the sum of two projections, one of which, τ's column, is the same for all. There
    are two ways to split it, equal in exact arithmetic. Each keeps both parts small in its own
    case, and makes "no change" the outcome for any part of y that the solves cannot resolve.

    While τ > κ, the objective is replaced by the slack ĉ = c − Aᵀy/τ, which unlike c stays of V's
    size when scaled. The residuals are then (Ax, V) less τ times the column. Once τ is heading for
    zero that slack blows up, and c and the residuals are used as they are.
    """

    def __init__(self, system: NewtonSystem, point: Point, tolerance: Tolerance | None) -> None:
        self._system, self._point = system, point
        model, scaling, tau = point.model, point.scaling, point.tau
        self._at, free = model.space.layout.linear - 1, model.space.layout.free
        self._w = float(scaling.orthant.w[-1])
        system.factor(scaling)
        if tau >= point.kappa:
            self._in_column, self._minus_cost = tau, point.minus_slack
            self._primal, self._dual = point.Ax, point.V
            self._gap = point.kappa - dot(self._minus_cost, point.V)
            if free:
                self._gap -= dot(point.Aty[:free] / tau - model.c[:free], point.x)
        else:
            self._in_column, self._minus_cost = 0.0, scaling.scale(-model.c)
            self._primal = combine(1.0, point.Ax, -tau, model.b)
            self._dual = combine(1.0, point.V, tau, point.minus_slack)
            self._gap = point.kappa + point.cx - point.by
        self._column = system.project(
            self._minus_cost, model.b, tolerance and tolerance.times(1 / tau)
        )
        # In exact arithmetic this is the squared norm of the column's x on the cones.
        square = dot(self._column[0][free:], self._column[0][free:])
        self._curvature = self._gap_change(*self._column)
        if not self._curvature > square / 2:
            self._curvature = square

    def _gap_change(self, x: Vector, y: Vector) -> float:
        """Return bᵀy − ĉᵀx, for a scaled x."""
        return dot(self._point.model.b, y) + dot(self._minus_cost, x)

    def origin(self) -> Trial:
        """Return the point itself."""
        point = self._point
        return Trial(point.V, point.V, point.y, point.drift)

    def centred(self, target: Vector, tolerance: Tolerance | None) -> Trial:
        """Return the point after a step towards the v-values `target`: a full one if it fits."""
        origin, scaling = self.origin(), self._point.scaling
        direction = self.toward(scaling.diagonal(2 * (target - scaling.v)), tolerance)
        longest = scaling.max_step(origin.x, direction.x, 1 / CENTRING_FRACTION)
        step = CENTRING_FRACTION * scaling.max_step(origin.z, direction.z, longest)
        return origin.plus(direction, step, step)

    def feasibility(self, direction: Trial, aim: Vector) -> float:
        """Return dτ/τ − dκ/κ, which tends to +1 if there is a solution and to −1 if not.

        It is measured along a direction that aims to lower the v-values by `aim`.
        """
        own = self._at - self._point.model.space.layout.free
        return float((direction.x[self._at] - direction.z[self._at]) / aim[own])

    def toward(self, P: Vector, tolerance: Tolerance | None, optional: bool = False) -> Trial:
        """Return the direction with Dx + Dz = P, along which the residuals keep up with the gap.

        For `tolerance` and `optional`, see `NewtonSystem.project`.
        """
        point, w = self._point, self._w
        tau, share = point.tau, float(P[self._at])
        eta = -dot(point.V, P) / point.gap
        p = combine(1.0, P, eta, self._dual)
        x, y = self._system.project(p, -eta * self._primal, tolerance, optional)
        # The third equation, with dκ = (share − dτ/w)/w, fixes the weight of the column.
        stiffness, given = point.kappa / tau, eta * self._in_column
        pull = share / w + given * stiffness + eta * self._gap - self._gap_change(x, y)
        weight = pull / (stiffness + self._curvature)
        d_tau = weight - given
        accumulate(x, weight, self._column[0])
        accumulate(y, weight, self._column[1])
        if self._in_column:
            accumulate(y, d_tau / tau, point.y)
        x[self._at] = d_tau / w
        return Trial(x, combine(1.0, P, -1.0, x), y, -eta * point.drift)
