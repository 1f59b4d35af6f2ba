"""The Newton directions of the self-dual embedding."""

from sedumipy.linalg._operators import accumulate, combine, dot
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.embedding.point import Point, RightSide, Trial
from sedumipy.newton.system import NewtonSystem, Tolerance

# A centring step goes at most this share of the way to the cone's boundary.
CENTRING_FRACTION = 0.8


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
        free = model.space.layout.free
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

    def centred(self, target: Vector, tolerance: Tolerance | None) -> Trial:
        """Return the point after a step towards the v-values `target`: a full one if it fits."""
        point = self._point
        origin, P = point.origin(), point.diagonal(2 * (target - point.v))
        direction = self.toward(P, tolerance)
        longest = origin.primal_step(point.scaling, direction, 1 / CENTRING_FRACTION)
        step = CENTRING_FRACTION * origin.dual_step(point.scaling, direction, longest)
        return origin.plus(direction, step, step)

    def toward(self, P: RightSide, tolerance: Tolerance | None, optional: bool = False) -> Trial:
        """Return the direction with Dx + Dz = P, along which the residuals keep up with the gap.

        For `tolerance` and `optional`, see `NewtonSystem.project`.
        """
        point = self._point
        tau, w = point.tau, point.w
        eta = -(dot(point.V, P.cones) + tau / w * P.pair) / point.gap
        p = combine(1.0, P.cones, eta, self._dual)
        x, y = self._system.project(p, -eta * self._primal, tolerance, optional)
        # The third equation, with dτ/w + w·dκ = P.pair, fixes the weight of the column.
        slope, given = point.kappa / tau, eta * self._in_column
        right = P.pair / w + given * slope + eta * self._gap - self._gap_change(x, y)
        weight = right / (slope + self._curvature)
        d_tau = weight - given
        accumulate(x, weight, self._column[0])
        accumulate(y, weight, self._column[1])
        if self._in_column:
            accumulate(y, d_tau / tau, point.y)
        z = combine(1.0, P.cones, -1.0, x)
        return Trial(x, z, y, d_tau / w, P.pair - d_tau / w, -eta * point.infeasibility)


class QuadraticDirections(Directions):
    """The same with a quadratic objective, where c + Qx/τ would not stay small.

    The equations are homogeneous, so a direction is θ times the point itself plus one with dτ = 0.
    With r and s the primal and dual residuals, the third equation then says that the latter has
    rᵀdy − sᵀdx = θ·gap. Every term in that is small, and none has Q in it.
    """

    def __init__(self, system: NewtonSystem, point: Point, tolerance: Tolerance | None) -> None:
        self._system, self._point = system, point
        model, scaling, tau, V = point.model, point.scaling, point.tau, point.V
        system.factor(scaling)
        self._primal = combine(1.0, point.Ax, -tau, model.b)
        self._dual = combine(1.0, V, tau, point.minus_slack)
        x, y = system.project(combine(1.0, self._dual, -2.0, V), -self._primal, tolerance)
        self._curvature = point.gap - self._gap_change(x, y)
        accumulate(x, 1.0, V)
        accumulate(y, 1.0, point.y)
        free, self._column = model.space.layout.free, (x, y)
        if scaling.free is not None:
            x[:free] += point.x[:free] / scaling.free.w
        # In exact arithmetic it exceeds this by a square in Q.
        self._curvature = max(self._curvature, tau * point.kappa + dot(x[free:], x[free:]))

    def _gap_change(self, x: Vector, y: Vector) -> float:
        return dot(self._primal, y) - dot(self._dual, x)

    def toward(self, P: RightSide, tolerance: Tolerance | None, optional: bool = False) -> Trial:
        point, v = self._point, float(self._point.v[-1])
        eta = -(dot(point.V, P.cones) + v * P.pair + P.cancelled) / point.gap
        p = combine(1.0, P.cones, eta, self._dual)
        x, y = self._system.project(p, -eta * self._primal, tolerance, optional)
        theta = self._gap_change(x, y) / self._curvature
        accumulate(x, theta, self._column[0])
        accumulate(y, theta, self._column[1])
        z = combine(1.0, P.cones, -1.0, x)
        return Trial(x, z, y, theta * v, P.pair - theta * v, -eta * point.infeasibility)


def directions_at(system: NewtonSystem, point: Point, tolerance: Tolerance | None) -> Directions:
    """Factor the Newton system at a point, and return its directions."""
    return (Directions if point.model.Q is None else QuadraticDirections)(system, point, tolerance)


def feasibility(direction: Trial, aim: Vector) -> float:
    """Return dτ/τ − dκ/κ, which tends to +1 if there is a solution and to −1 if not.

    It is measured along a direction that aims to lower the v-values by `aim`.
    """
    return (direction.tau - direction.kappa) / float(aim[-1])
