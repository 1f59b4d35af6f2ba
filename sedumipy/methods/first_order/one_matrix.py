"""A problem of constant trace as one sparse matrix, which is how first-order methods see it.

Scalars and real blocks lie along the diagonal of a matrix of order n. If Aᵀŷ = I, every feasible X
has the trace bᵀŷ, and every y becomes feasible by adding λmin(C − Aᵀy)·ŷ.
"""

from collections.abc import Callable
from functools import cached_property
from math import inf

import numpy as np
from scipy.sparse import csr_array

from sedumipy.cones.spectrum import blocks
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg._operators import Operator, dot, largest, norm
from sedumipy.linalg.arrays import Indices, Matrix, Sparse, Vector, distinct
from sedumipy.linalg.dense._kernels import outer
from sedumipy.linalg.sparse.symmetric import SparseSymmetric
from sedumipy.methods.base import Candidate, Iterate, Progress

# The relative residual of a least-squares fit by Aᵀy that still counts as exact.
IN_RANGE = 1e-9

# A slack, and an X, get this share of their size on the diagonal, so that any other
# factorisation finds them positive definite too.
MARGIN = 1e-11


class OneMatrix:
    """The data over the lower triangle's entries (rows, columns), of which the diagonal is first.

    Attributes
    ----------
    A, operator, c
        The entries of the matrices, A in two forms.
    weights
        How often each entry occurs in the whole matrix.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, self.b, layout = problem, problem.b, problem.layout
        orders = np.array((1,) * layout.nonneg + layout.psd, np.intp)
        self.n = n = int(orders.sum())
        starts, firsts = np.cumsum(orders**2) - orders**2, np.cumsum(orders) - orders

        def position(at: Indices) -> tuple[Indices, Indices]:
            block = np.searchsorted(starts, at, side="right") - 1
            column, row = np.divmod(at - starts[block], orders[block])
            return firsts[block] + row, firsts[block] + column

        given = problem.A.tocoo()
        touched = distinct(given.col, np.flatnonzero(problem.c != 0))
        rows, columns = position(touched)
        below = rows > columns
        self.rows = np.concatenate((np.arange(n), rows[below]))
        self.columns = np.concatenate((np.arange(n), columns[below]))
        entry = np.where(below, n + np.cumsum(below) - 1, np.where(rows == columns, rows, -1))
        self.c = np.zeros(len(self.rows))
        self.c[entry[entry >= 0]] = problem.c[touched[entry >= 0]]
        entry = entry[np.searchsorted(touched, given.col)]
        kept = entry >= 0
        self.A: Sparse = csr_array(
            (given.data[kept], (given.row[kept], entry[kept])), shape=(len(self.b), len(self.c))
        )
        self.operator = Operator(self.A.indptr, self.A.indices, self.A.data, len(self.c))
        self.weights = np.where(self.rows == self.columns, 1.0, 2.0)

    def slack(self, y: Vector) -> Vector:
        """Return the entries of C − Aᵀy."""
        return self.c - self.operator.adjoint(y)

    def nearest(self, entries: Vector) -> Vector:
        """Return the y for which Aᵀy is nearest to the matrix with these entries."""
        from scipy.sparse.linalg import lsqr

        scaled = self.normalised.T
        y = lsqr(scaled, entries, atol=1e-15, btol=1e-15, conlim=0, iter_lim=20 * len(self.b))[0]
        return np.asarray(y / self.row_norms)

    def combination(self, entries: Vector) -> Vector | None:
        """Return a y for which Aᵀy has these entries, if there is one."""
        y = self.nearest(entries) if len(self.b) else np.zeros(0)
        return y if norm(self.operator.adjoint(y) - entries) < IN_RANGE * norm(entries) else None

    @cached_property
    def row_norms(self) -> Vector:
        """The Frobenius norm of each constraint, or 1 for an empty one."""
        squares = self.A.power(2) @ self.weights
        return np.sqrt(np.where(squares > 0, squares, 1.0))

    @cached_property
    def normalised(self) -> Sparse:
        """A with each constraint divided by its norm."""
        scaled = self.A.copy()
        scaled.data /= self.row_norms.repeat(np.diff(scaled.indptr))
        return scaled

    @cached_property
    def shift(self) -> Vector | None:
        """The ŷ with Aᵀŷ = I, if there is one."""
        if self.fixing is not None:
            y = np.zeros(len(self.b))
            y[self.fixing] = 1 / self.A.data[self.A.indptr[self.fixing]]
            return y
        return self.combination(2 - self.weights)

    @cached_property
    def fixing(self) -> Indices | None:
        """For each diagonal entry a constraint on it alone, if all have one."""
        single = np.flatnonzero(np.diff(self.A.indptr) == 1)
        entries, first = np.unique(self.A.indices[self.A.indptr[single]], return_index=True)
        return single[first[: self.n]] if np.count_nonzero(entries < self.n) == self.n else None

    @cached_property
    def diagonal(self) -> Vector:
        """The values that the `fixing` constraints give to the diagonal."""
        assert self.fixing is not None
        return np.asarray(self.b[self.fixing] / self.A.data[self.A.indptr[self.fixing]])

    @cached_property
    def symmetric(self) -> SparseSymmetric:
        """The factorisation of matrices of this pattern."""
        return SparseSymmetric(self.n, self.rows, self.columns)

    @cached_property
    def ceiling(self) -> float:
        """A number above every eigenvalue of C in modulus, by Gershgorin's theorem."""
        sizes = np.abs(self.c)
        sums = np.bincount(self.rows, sizes) + np.bincount(self.columns, sizes) - sizes[: self.n]
        return 2 * largest(sums) or 1.0

    def feasible(self, y: Vector, resolution: float) -> Vector:
        """Return y less the least multiple of ŷ, to that resolution, that lets Z be factored."""
        assert self.shift is not None
        margin = MARGIN * (largest(self.slack(y)) or 1.0)
        low, high, resolution = 0.0, margin, max(resolution, margin)
        while high < inf and not self.symmetric.factor(self.slack(y - high * self.shift)):
            low, high = high, max(2 * high, resolution)
        while inf > high > low + resolution:
            middle = (low + high) / 2
            is_feasible = self.symmetric.factor(self.slack(y - middle * self.shift))
            low, high = (low, middle) if is_feasible else (middle, high)
        return y - (high + margin) * self.shift

    def _fitted(self, R: Matrix) -> tuple[Matrix, Vector]:
        """Return R and the diagonal of RRᵀ, scaled to the diagonal of X where that is fixed."""
        squares = np.einsum("ij,ij->i", R, R)
        if self.fixing is None:
            return R, squares
        fixed = np.maximum(self.diagonal, 0)
        return R * np.sqrt(fixed / np.where(squares > 0, squares, 1))[:, None], fixed

    def upper_bound(self, R: Matrix) -> float | None:
        """Return the objective of `primal` if that is surely feasible, without forming it."""
        if self.fixing is None or len(self.b) > self.n:
            return None
        (R, squares), n = self._fitted(R), self.n
        below = csr_array((self.c[n:], (self.rows[n:], self.columns[n:])), shape=(n, n))
        return dot(self.c[:n], squares) + 2 * float(np.einsum("ij,ij->", R, np.asarray(below @ R)))

    def primal(self, R: Matrix) -> Vector:
        """Return the x of RRᵀ, after fitting R to a fixed diagonal."""
        layout, (R, squares) = self.problem.layout, self._fitted(R)
        x, first = np.empty(layout.size), layout.nonneg
        x[:first] = squares[:first]
        for block in blocks(x, layout):
            own = slice(first, first := first + len(block))
            outer(np.ascontiguousarray(R[own]), 1 - MARGIN, block)
            np.fill_diagonal(block, squares[own])
        return x

    def iterate(
        self, y: Vector, gap: float, delta: float, residual: float, best: Callable[[], Answer]
    ) -> Iterate:
        """Describe a y that is feasible, or nearly, given estimates of the gap and of ‖AX − b‖.

        `best` returns the method's best answer at the time when it is called.
        """
        assert self.shift is not None
        units, by = self.problem.units, dot(self.b, y) + self.problem.units.offset
        error = max(abs(gap) / (1 + abs(by) + abs(by + gap)), residual / units.primal)
        candidates = [Candidate(Claim.OPTIMAL, error, best)]
        # No feasible X has an objective as high as the ceiling times its trace.
        if dot(self.b, ray := y - self.ceiling * self.shift) > 0:
            answer = Answer(Claim.PRIMAL_INFEASIBLE, np.zeros(self.problem.layout.size), ray)
            candidates.append(Candidate.known(answer))
        return Iterate(Progress(by + gap, by, gap, delta), tuple(candidates))
