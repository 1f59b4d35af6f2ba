"""A quadratic objective in the Newton system, whose equation x = p + Ãᵀy becomes x + Q̃x = p + Ãᵀy.

Q's diagonal only *damps* the scaling: an entry's weight w² becomes 1/(1/w² + q). In the damped
space the system is the usual one, but for the off-diagonal Õ of the entries that Q couples.
"""

import numpy as np

from sedumipy.cones._kernels import OrthantScaling
from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.newton._kernels import Damping
from sedumipy.newton.model import Model


class Curvature(Damping):
    """Q, split into its diagonal and the rest. Where it is zero, only the `defect` is of use.

    Attributes
    ----------
    is_coupled
        For each free or nonnegative entry, whether Q joins it to another.
    """

    def __init__(self, model: Model) -> None:
        n, self._free = model.space.layout.linear, model.space.layout.free
        self._Q = Q = model.Q or Operator(np.zeros(n + 1), np.zeros(0), np.zeros(0), n)
        super().__init__(Q, self._free)
        lengths = Q.indptr[1:] - Q.indptr[:-1]
        self._rows, self.is_coupled = np.arange(Q.rows).repeat(lengths), lengths > 1
        self._below = np.flatnonzero(self._rows < Q.indices)

    def pairs(self, among: Indices) -> tuple[Indices, Indices]:
        """Return the pattern of Q's strict lower triangle, as places among these entries."""
        numbers = np.empty(len(self.is_coupled), np.intp)
        numbers[among] = np.arange(len(among))
        return numbers[self._Q.indices[self._below]], numbers[self._rows[self._below]]

    def couplings(self) -> Vector:
        """Return the values of those `pairs`."""
        return self._Q.data[self._below]

    def damp(self, scaling: Scaling) -> Scaling:
        """Return the scaling in which the diagonal of I + Q̃ is 1."""
        orthants = [scaling.free, *scaling.cones_of(OrthantScaling)]
        self.weigh(np.concatenate([[], *(each.w for each in orthants if each is not None)]))
        free, cones, weights = self._free, list(scaling.cones), self.weights
        if free < len(weights):
            cones[0] = OrthantScaling(free, weights[free:], cones[0].v)
        damped = Scaling(scaling.space, None, cones)
        return damped.with_free_weights(weights[:free]) if free else damped
