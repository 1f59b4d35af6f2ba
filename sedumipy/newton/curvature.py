"""A quadratic objective in the Newton system, whose equation x = p + Ãᵀy becomes x + Q̃x = p + Ãᵀy.

Q's diagonal only *damps* the scaling: an entry's weight w² becomes 1/(1/w² + q). In the damped
space the system is the usual one, but for the off-diagonal Õ of the entries that Q couples.
"""

import numpy as np

from sedumipy.cones._kernels import OrthantScaling
from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.newton.model import Model

# Q may be singular on the free entries, so they keep this share of the resistance that stands in
# for a cone's. More would leave much to refinement wherever Q is slight.
FREE_RESISTANCE = 1e-6


class Curvature:
    """Q, split into its diagonal and the rest.

    Attributes
    ----------
    is_coupled
        For each free or nonnegative entry, whether Q joins it to another.
    weights, shrink
        For each of those entries, its damped w, and that over the scaling's own.
    """

    def __init__(self, model: Model, Q: Operator) -> None:
        self._A, self._Q, self._free = model.A, Q, model.space.layout.free
        lengths = Q.indptr[1:] - Q.indptr[:-1]
        self._rows, self.is_coupled = np.arange(Q.rows).repeat(lengths), lengths > 1
        self._on_diagonal = np.flatnonzero(self._rows == Q.indices)
        self._below = np.flatnonzero(self._rows < Q.indices)
        self._curved = self._rows[self._on_diagonal]

    def pairs(self) -> tuple[Indices, Indices]:
        """Return the pattern of Q's strict lower triangle, with the coupled entries numbered."""
        numbers = self.is_coupled.cumsum() - 1
        return numbers[self._Q.indices[self._below]], numbers[self._rows[self._below]]

    def couplings(self) -> Vector:
        """Return the values of those `pairs`."""
        return self._Q.data[self._below]

    def damp(self, scaling: Scaling) -> Scaling:
        """Return the scaling in which the diagonal of I + Q̃ is 1."""
        free, cones, q = self._free, list(scaling.cones), np.zeros(self._Q.rows)
        q[self._curved] = self._Q.data[self._on_diagonal]
        orthants = [scaling.free, *scaling.cones_of(OrthantScaling)]
        w = np.concatenate([orthant.w for orthant in orthants if orthant is not None])
        self._barrier = 1 / (w * w)
        resistance = self._barrier + q
        if free:
            least, q = FREE_RESISTANCE * self._barrier[:free], q[:free]
            resistance[:free] = np.where(self.is_coupled[:free], q + least, np.maximum(q, least))
            self._barrier[:free] = 0
        self.weights = weights = 1 / np.sqrt(resistance)
        self.shrink = weights / w
        if free < len(w):
            cones[0] = OrthantScaling(free, weights[free:], cones[0].v)
        damped = Scaling(scaling.space, None, cones)
        return damped.with_free_weights(weights[:free]) if free else damped

    def defect(self, p: Vector | None, x: Vector, y: Vector) -> Vector:
        """Return what the linear entries of a damped x leave of p + Ãᵀy."""
        count, weights = self._Q.rows, self.weights
        change = weights * x[:count]
        defect = self._A.adjoint(y)[:count] - self._Q.apply(change) - self._barrier * change
        defect *= weights
        return defect if p is None else defect + p[:count]
