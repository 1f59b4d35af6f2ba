"""Least squares with the rows of A, by one factorisation of AAᵀ."""

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Problem, Units
from sedumipy.linalg._operators import norm
from sedumipy.linalg.arrays import Sparse, Vector
from sedumipy.linalg.rows import operator
from sedumipy.newton.model import Model
from sedumipy.newton.system import NEGLIGIBLE, NewtonSystem, Tolerance

# A solve is refined to this share of its right side, unless a first one needed none of that.
ACCURACY = 1e-9


class RowSpace:
    """The span of A's rows.

    AAᵀ is the Newton matrix of an LP at x = z = e, and so gets all that is known of long columns
    and of fill. It joins only constraints that share an entry, and not all that share a block.

    Attributes
    ----------
    nanoseconds
        About the time of `solve`.
    """

    def __init__(self, A: Sparse) -> None:
        self.A = operator(A)
        is_used = self.A.column_counts() > 0
        columns, n = (is_used.cumsum(dtype=np.int32) - 1).take(A.indices), int(is_used.sum())
        matrix: Sparse = Sparse((A.data, columns, A.indptr), shape=(A.shape[0], n))
        b, c, units = np.zeros(A.shape[0]), np.zeros(n), Units(1, 1, is_balanced=True)
        self._system = NewtonSystem(Model(Problem(matrix, b, c, Layout(nonneg=n), units)))
        self._system.factor(self._system.centre)
        self.nanoseconds = self._system.usual.solve_time
        self._is_refined = True
        self.solve(self.A.apply(np.random.default_rng(0).standard_normal(A.shape[1])))
        self._is_refined = not self._system.first_error < NEGLIGIBLE

    def solve(self, r: Vector) -> Vector:
        """Return the y with AAᵀy = r."""
        scales = self._system.model.row_scales
        if not self._is_refined:
            return scales * self._system.usual.solve(scales * r)
        if not (size := norm(r := scales * r)):
            return r
        return scales * self._system.project(None, r, Tolerance(ACCURACY * size, 1.0))[1]

    def shortest(self, r: Vector) -> Vector:
        """Return the shortest x with Ax = r."""
        return self.A.adjoint(self.solve(r))
