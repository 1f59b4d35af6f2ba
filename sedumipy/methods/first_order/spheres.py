"""Constraints that put the rows of R, where X = RRᵀ, on a product of spheres.

Each must be a sum of diagonal entries with the sign of its right side, and each diagonal entry must
be in just one. That covers a fixed diagonal, a bounded one, and a fixed trace.
"""

import numpy as np

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg._operators import Operator, largest
from sedumipy.linalg.arrays import Indices, Matrix, Vector
from sedumipy.linalg.rows import maxima_by, mirrored
from sedumipy.methods.first_order._kernels import tangent_product
from sedumipy.methods.first_order.one_matrix import OneMatrix
from sedumipy.runtime.costs import FLOP, VECTOR_ENTRY

# A sphere without costs gets this share of the largest radius squared.
LEAST_WEIGHT = 1e-6
# Z gets this on its diagonal, so that any other factorisation finds it positive definite too.
MARGIN = 1e-13
# The search for a shift that makes Z definite goes up by this factor.
SHIFT_STEP = 4
# A matrix with more than this share of entries is quicker as a dense one.
DENSE_SHARE = 2 * FLOP / VECTOR_ENTRY


def has_spheres(problem: Problem) -> bool:
    """Return whether a problem has real blocks and scalars alone, under such constraints."""
    A, layout = problem.A, problem.layout
    if problem.Q is not None or not A.nnz:
        return False
    if not A.nnz == layout.nonneg + sum(layout.psd) == layout.groups.count:
        return False
    counts = np.diff(A.indptr)
    has_signs = counts.all() and (A.data * problem.b.repeat(counts) > 0).all()
    return bool(has_signs) and np.array_equal(np.sort(A.indices), layout.groups.diagonal)


class Spheres:
    """Such a problem, scaled so that each sphere's radius squared is the sum of its costs.

    That is Jacobi's preconditioner, and makes the eigenvalues of Z of order 1.

    Attributes
    ----------
    radii
        Those squares, which sum to the trace.
    entries
        The number of entries of the matrix, or of a sparse one whose products take as long.
    """

    def __init__(self, problem: Problem) -> None:
        self._data = data = OneMatrix(problem)
        n, by_entry = data.n, np.argsort(data.A.indices)
        self._owners = np.arange(len(data.b)).repeat(np.diff(data.A.indptr))[by_entry]
        self._most = data.b[self._owners] / data.A.data[by_entry]
        roots = np.sqrt(self._most)
        costs = np.abs(data.c) * roots[data.rows] * roots[data.columns]
        # A diagonal cost plays a part only where its entry can vary.
        sums = costs[:n] * (np.diff(data.A.indptr) > 1)[self._owners]
        for side in data.rows, data.columns:
            sums += np.bincount(side[n:], costs[n:], n)
        self.radii = maxima_by(self._owners, sums, len(data.b))
        self.radii += LEAST_WEIGHT * largest(sums) or 1.0
        self._scales = roots / np.sqrt(self.radii[self._owners])
        self._c = data.c * self._scales[data.rows] * self._scales[data.columns]
        self._Z, self._diagonal = _symmetric(n, data.rows, data.columns, self._c)
        self.n, self.entries = n, min(len(self._Z.data), DENSE_SHARE * n * n)

    def by_rows(self, values: Vector) -> Vector:
        """Return for each row the value of its sphere."""
        return values[self._owners]

    def retract(self, R: Matrix) -> Matrix:
        """Return the nearest point of the spheres."""
        squares = np.bincount(self._owners, np.einsum("ij,ij->i", R, R))
        return np.multiply(R, np.sqrt(self.radii / squares)[self._owners, None], order="C")

    def move_to(self, R: Matrix) -> tuple[Vector, Matrix]:
        """Make R the present point; return its multipliers, and ZR, which is half the gradient."""
        self._R, self._Z.data[self._diagonal] = R, self._c[: self.n]
        y = tangent_product(self._Z, R, R, self._owners, self.radii, slope := np.empty_like(R))
        self._Z.data[self._diagonal] -= y[self._owners]
        return y, slope

    def hessian(self, V: Matrix) -> Matrix:
        """Return the tangent part of ZV, which is half the Riemannian Hessian's product with V."""
        tangent_product(self._Z, V, self._R, self._owners, self.radii, out := np.empty_like(V))
        return out

    def is_feasible(self, y: Vector) -> bool:
        """Return whether these multipliers make Z definite."""
        z = self._c.copy()
        z[: self.n] -= y[self._owners]
        return self._data.symmetric.factor(z)

    def answer(self, R: Matrix, y: Vector, shift: float) -> Answer:
        """Return RRᵀ, and y less the first shift from this one on that makes it feasible."""
        shift = max(shift, MARGIN)
        while shift < np.inf and not self.is_feasible(y - shift):
            shift *= SHIFT_STEP
        data, R = self._data, R * self._scales[:, None]
        return Answer(Claim.OPTIMAL, data.primal(R), (y - shift - MARGIN) * self.radii / data.b)


def _symmetric(n: int, rows: Indices, columns: Indices, values: Vector) -> tuple[Operator, Indices]:
    """Return the matrix with this triangle, whose diagonal is first, and the places of that."""
    if 2 * len(values) - n <= DENSE_SHARE * n * n:
        Z, sources = mirrored(n, rows, columns)
        Z.data[:] = values[sources]
        return Z, np.flatnonzero(sources < n)
    square, each = np.zeros((n, n)), np.arange(n)
    square[rows, columns] = square[columns, rows] = values
    return Operator(n * np.arange(n + 1), np.tile(each, n), square.ravel(), n), (n + 1) * each
