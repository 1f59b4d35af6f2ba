"""A block of Z, which has the pattern of the data: its products, its factor and its inverse S.

A matrix of that pattern is given by its *entries*: those of the lower triangle, with the
off-diagonal ones times √2.
"""

from abc import ABC, abstractmethod
from math import sqrt

import numpy as np

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Matrix, Vector
from sedumipy.linalg.rows import mirrored
from sedumipy.linalg.sparse.symmetric import SparseSymmetric
from sedumipy.methods.large_blocks import _kernels

# A product with a pattern is quicker as a dense one if it fills more than this share.
DENSE_PATTERN = 0.15
# Likewise the solves with a factor, by its share of n².
DENSE_FACTOR = 0.12


class Shape:
    """The pattern of a block of order n, with its whole diagonal."""

    def __init__(self, n: int, rows: Indices, columns: Indices) -> None:
        self.n, self.rows, self.columns = n, rows, columns
        self.weights = np.where(rows == columns, 1, sqrt(2))
        self._below, self._above = rows * n + columns, columns * n + rows
        self.matrix: Operator | None = None
        if 2 * len(rows) < DENSE_PATTERN * n * n:
            self.matrix, self._sources = mirrored(n, rows, columns)

    def sparse(self, entries: Vector) -> Operator:
        """Return the matrix of some entries, which the next call overwrites."""
        assert self.matrix is not None
        np.take(entries / self.weights, self._sources, out=self.matrix.data)
        return self.matrix

    def dense(self, entries: Vector) -> Matrix:
        """Return the matrix of some entries."""
        out = np.zeros(self.n * self.n)
        out[self._below] = out[self._above] = entries / self.weights
        return out.reshape(self.n, self.n)

    def entries(self, M: Matrix) -> Vector:
        """Return those of a matrix's symmetric part."""
        return (M.take(self._below) + M.take(self._above)) * (self.weights / 2)

    def entries_of_product(self, S: Matrix, T: Matrix) -> Vector:
        """Return those of ST's symmetric part, for a symmetric S."""
        if self.matrix is None:
            _kernels.dense_product(S, T, product := np.empty_like(T), False)
            return self.entries(product)
        return (
            np.bincount(self._sources, _kernels.sampled_product(self.matrix, S, T)) / self.weights
        )

    def times(self, entries: Vector, B: Matrix, onto: Matrix | None = None) -> Matrix:
        """Return the matrix of some entries times B, added `onto` another if that is given."""
        out = np.empty_like(B) if onto is None else onto
        if self.matrix is None:
            _kernels.dense_product(self.dense(entries), B, out, onto is not None)
        else:
            _kernels.sparse_product(self.sparse(entries), B, out, onto is not None)
        return out


class Slack(ABC):
    """The factor of one Z after another."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape

    @abstractmethod
    def factor(self, z: Vector) -> bool:
        """Take the Z with these entries, and return whether it is definite."""

    @abstractmethod
    def invert(self) -> Matrix:
        """Return S."""

    @abstractmethod
    def solve(self, T: Matrix) -> Matrix:
        """Return ST, after `invert`. T may be lost."""

    @abstractmethod
    def least(self, d: Vector, steps: int) -> float:
        """Estimate the least eigenvalue of SD, for the D with these entries, by Lanczos."""


class DenseSlack(Slack):
    """Multiplies by S."""

    def factor(self, z: Vector) -> bool:
        self._L = self.shape.dense(z)
        return _kernels.factor(self._L)

    def invert(self) -> Matrix:
        self._S = np.empty_like(self._L)
        _kernels.invert(self._L, self._S)
        return self._S

    def solve(self, T: Matrix) -> Matrix:
        _kernels.dense_product(self._S, T, out := np.empty_like(T), False)
        return out

    def least(self, d: Vector, steps: int) -> float:
        return _kernels.least_dense(self.shape.dense(d), self._L, steps)


class SparseSlack(Slack):
    """Solves with a sparse factor, so that nothing here costs n³."""

    def __init__(self, shape: Shape, symmetric: SparseSymmetric) -> None:
        self.shape, self._symmetric = shape, symmetric

    def factor(self, z: Vector) -> bool:
        return self._symmetric.factor(z / self.shape.weights)

    def invert(self) -> Matrix:
        S = self.solve(np.diag(np.full(self.shape.n, -1.0)))
        _kernels.subtract_symmetric_part(S, 0.0, S)
        return S

    def solve(self, T: Matrix) -> Matrix:
        self._symmetric.ldl.solve_many(T)
        return T

    def least(self, d: Vector, steps: int) -> float:
        return _kernels.least_sparse(self.shape.sparse(d), self._symmetric.ldl, steps)


def slack_of(shape: Shape) -> Slack:
    """Return the quicker kind."""
    if shape.matrix is not None:
        symmetric = SparseSymmetric(shape.n, shape.rows, shape.columns)
        if symmetric.analysis.nonzeros < DENSE_FACTOR * shape.n**2:
            return SparseSlack(shape, symmetric)
    return DenseSlack(shape)
