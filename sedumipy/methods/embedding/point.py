"""The points of the self-dual embedding of Ye, Todd and Mizuno.

With τ and κ as one more nonnegative pair, the residuals of

    Ax = bτ,    Aᵀy + z = cτ,    κ + cᵀx = bᵀy

fall in step with the gap xᵀz + τκ. In the limit (x, y)/τ is optimal, or x or y is a certificate.
A quadratic objective adds Qx to cτ, and xᵀQx/τ to cᵀx (Andersen and Ye, 1999).
"""

from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from typing import NamedTuple

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import accumulate, combine, dot, largest
from sedumipy.linalg.arrays import Vector
from sedumipy.newton.model import Model

# However small a free entry is, it counts as having this share of the largest entry's size.
FREE_SPREAD = 0.01


class RightSide(NamedTuple):
    """The P of Dx + Dz = P: a scaled vector for the cones, and a number for the pair (τ, κ).

    `cancelled` is the part of the gap's change that only makes up for DxᵀDz, which a quadratic
    objective makes positive. The residuals do not follow it.
    """

    cones: Vector
    pair: float
    cancelled: float = 0.0


@dataclass(slots=True)
class Trial:
    """A point, or a direction, in the scaled space of a `Point`. Free entries are changes.

    The pair is scaled as any nonnegative one is, to τ/w and κw, where w = √(τ/κ) at that point.
    """

    x: Vector
    z: Vector
    y: Vector
    tau: float
    kappa: float
    infeasibility: float

    def plus(self, direction: "Trial", primal: float = 1.0, dual: float = 1.0) -> "Trial":
        """Return the result of steps of these lengths along a direction."""
        return Trial(
            combine(1.0, self.x, primal, direction.x),
            combine(1.0, self.z, dual, direction.z),
            combine(1.0, self.y, dual, direction.y),
            self.tau + primal * direction.tau,
            self.kappa + dual * direction.kappa,
            self.infeasibility + dual * direction.infeasibility,
        )

    def primal_step(self, scaling: Scaling, direction: "Trial", limit: float) -> float:
        """Return the longest step, up to a limit, that keeps x and τ in the cone."""
        return scaling.max_step(self.x, direction.x, _ratio_test(self.tau, direction.tau, limit))

    def dual_step(self, scaling: Scaling, direction: "Trial", limit: float) -> float:
        """Return the longest step, up to a limit, that keeps z and κ in the cone."""
        limit = _ratio_test(self.kappa, direction.kappa, limit)
        return scaling.max_step(self.z, direction.z, limit, dual=True)


def _ratio_test(value: float, slope: float, limit: float) -> float:
    if not value > 0:
        return 0.0
    return -value / slope if value + limit * slope < 0 else limit


class Point:
    """An interior point of the embedding. z is never formed: it is what the scaling takes to V.

    Attributes
    ----------
    v
        The v-values: the eigenvalues of V, and last √(τκ).
    infeasibility
        The dual residual is the starting point's times this.
    cost, curvature
        c + Qx/τ and xᵀQx/τ.
    """

    def __init__(
        self,
        model: Model,
        scaling: Scaling,
        free: Vector,
        y: Vector,
        tau: float = 1.0,
        kappa: float = 1.0,
        infeasibility: float = 1.0,
    ) -> None:
        self.tau, self.kappa, self.v = tau, kappa, v_values(scaling, tau, kappa)
        self.gap, self.V = dot(self.v, self.v), scaling.diagonal(scaling.v)
        self.x = scaling.unscale(self.V, whole=True)
        if len(free):
            self.x[: len(free)] = free
            sizes = np.maximum(np.abs(free), max(tau, FREE_SPREAD * largest(self.x)))
            scaling = scaling.with_free_weights(
                sizes * sqrt(model.free_weight * len(self.v) / self.gap)
            )
        self.model, self.scaling, self.y, self.infeasibility = model, scaling, y, infeasibility
        self.Ax, self.Aty = model.A.apply(self.x), model.A.adjoint(y)
        self.cx, self.by = dot(model.c, self.x), dot(model.b, y)
        self.cost, self.curvature = model.c, 0.0
        if model.Q is not None:
            self.Qx, self.cost = model.Q.apply(self.x), model.c.copy()
            accumulate(self.cost[: len(self.Qx)], 1 / tau, self.Qx)
            self.curvature = dot(self.Qx, self.x) / tau

    @classmethod
    def central(cls, model: Model, scaling: Scaling | None = None) -> "Point":
        """Return x = z = e, τ = κ = 1 and y = 0. That `scaling` may be at hand already."""
        free, y = np.zeros(model.space.layout.free), np.zeros(model.A.rows)
        return cls(model, scaling or Scaling.at_identity(model.space), free, y)

    @cached_property
    def minus_slack(self) -> Vector:
        """The scaled vector of Aᵀy/τ − c − Qx/τ."""
        return self.scaling.scale(combine(1 / self.tau, self.Aty, -1.0, self.cost))

    @property
    def w(self) -> float:
        """The scaling of the pair (τ, κ)."""
        return sqrt(self.tau) / sqrt(self.kappa)

    @property
    def size(self) -> float:
        """The largest entry of the solution (x, y)/τ, or 1 if that is more."""
        return max(largest(self.x), largest(self.y), self.tau) / self.tau

    def room_for_residual(self) -> float:
        """Return how much of the dual residual the blocks of z can take and stay in the cone."""
        residual = combine(-self.tau, self.minus_slack, -1.0, self.V)
        blocks = self.scaling.cones[len(self.model.space.layout.vectors.parts) :]
        return min(cone.max_step(self.V, residual, 1.0, True) for cone in blocks)

    def bend(self, d: Trial) -> float:
        """Return DxᵀDz of a direction over the gap, which only Q makes other than zero."""
        if self.model.Q is None:
            return 0.0
        free = self.model.space.layout.free
        return max(dot(d.x[free:], d.z[free:]) + d.tau * d.kappa, 0.0) / self.gap

    def diagonal(self, values: Vector) -> RightSide:
        """Return the right side with V's eigenvectors and these v-values."""
        return RightSide(self.scaling.diagonal(values), float(values[-1]))

    def origin(self) -> Trial:
        """Return the point itself, in its scaled space."""
        v = float(self.v[-1])
        return Trial(self.V, self.V, self.y, v, v, self.infeasibility)

    def scaling_at(self, trial: Trial) -> Scaling | None:
        """Return the scaling of a trial; None unless that is interior."""
        return self.scaling.moved(trial.x, trial.z) if min(trial.tau, trial.kappa) > 0 else None

    def moved(self, scaling: Scaling, trial: Trial) -> "Point":
        """Return the point that a trial stands for, given the trial's scaling."""
        free, w = self.x[: self.model.space.layout.free], self.w
        if self.scaling.free is not None:
            free = free + self.scaling.free.w * trial.x[: len(free)]
        tau, kappa = trial.tau * w, trial.kappa / w
        return Point(self.model, scaling, free, trial.y, tau, kappa, trial.infeasibility)


def v_values(scaling: Scaling, tau: float, kappa: float) -> Vector:
    """Return the v-values of the cones, and last that of the pair (τ, κ)."""
    v = np.empty(len(scaling.v) + 1)
    v[:-1], v[-1] = scaling.v, sqrt(tau * kappa)
    return v
