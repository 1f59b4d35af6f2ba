"""Newton systems whose Schur complement need not be symmetric.

The Nesterov-Todd direction makes every system a projection. Other directions have some other
linear map H in ΔX = R − H(ΔZ), so that the matrix Mᵢⱼ = ⟨Aᵢ, H(Aⱼ)⟩ is formed column by column
and factored by Gaussian elimination. It is dense, and bordered by the free variables' columns.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse import bsr_array, csr_array

from sedumipy.linalg.arrays import Indices, Matrix, Sparse, Vector
from sedumipy.linalg.rows import operator
from sedumipy.methods.directions.matrices import (
    SMALL_ORDER,
    Matrices,
    Shape,
    Stack,
    adjoint,
    as_reals,
    product,
)
from sedumipy.newton.model import Model
from sedumipy.runtime.memory import require

# A matrix with more than this share of nonzeros is quicker to multiply as a dense one.
DENSE_SHARE = 0.1
# A product is formed entry by entry where at most this share of its entries is wanted.
SPARSE_SHARE = 0.02

# In place of a pivot that is exactly zero, this leaves a dependent row out of the solution.
HUGE_PIVOT = 1e100


class Sandwich(NamedTuple):
    """The map U ↦ B(Γ ⊙ LUR)Bᴴ on each block of a stack. Γ and B are both there, or neither."""

    L: Stack
    R: Stack
    Gamma: Stack | None = None
    B: Stack | None = None

    def __call__(self, U: Stack) -> Stack:
        inner = product(product(self.L, U), self.R)
        if self.Gamma is None or self.B is None:
            return inner
        return product(product(self.B, self.Gamma * inner), adjoint(self.B))

    def take(self, blocks: Indices | int) -> "Sandwich":
        """Return the map of some of the blocks."""
        return Sandwich._make(None if part is None else part[blocks] for part in self)


class UnsymmetricSystem:
    """The equations of a model, over full vectors.

    Attributes
    ----------
    A, c
        The model's data.
    """

    def __init__(self, model: Model, matrices: Matrices) -> None:
        rows, self._free = model.A.rows, model.space.layout.free
        require(24 * (rows + self._free) ** 2, f"the dense Newton system of {rows:,} constraints")
        own = csr_array((model.A.data, model.A.indices, model.A.indptr), (rows, model.A.columns))
        full = own @ matrices.to_entries
        self.A = operator(full)
        self.c: Vector = np.asarray(matrices.to_entries.T @ model.c)
        by_columns = full.tocsc()
        self._border = by_columns[:, : self._free].toarray()
        self._parts: list[tuple[int, _SmallBlocks | _LargeBlock]] = []
        for at, shape in enumerate(matrices.shapes):
            if shape.order <= SMALL_ORDER:
                data = by_columns[:, shape.places.ravel()].tocsr()
                self._parts.append((at, _SmallBlocks(data, shape)))
                continue
            for block, places in enumerate(shape.places):
                self._parts.append((at, _LargeBlock(by_columns[:, places].tocsr(), shape, block)))

    def factor(self, H: Sequence[Sandwich]) -> None:
        """Form and factor the matrix, given the map of each shape."""
        m = len(self._border)
        matrix = np.zeros((m + self._free, m + self._free), order="F")
        matrix[:m, m:], matrix[m:, :m] = self._border, self._border.T
        for at, part in self._parts:
            part.add(H[at], matrix[:m, :m])
        # Pivots are chosen by size, which means little until the diagonal is level.
        diagonal = np.abs(matrix.diagonal())
        self._scales = 1 / np.sqrt(np.where(diagonal > 0, diagonal, 1))
        matrix *= self._scales
        matrix *= self._scales[:, None]
        if len(matrix):
            self._factors, self._order, _ = dgetrf(matrix, overwrite_a=True)
            zeros = np.flatnonzero(self._factors.diagonal() == 0)
            self._factors[zeros, zeros] = HUGE_PIVOT

    def solve(self, primal: Vector, dual: Vector) -> tuple[Vector, Vector]:
        """Return y and u with My + Fu = primal and Fᵀy = dual, where F has the free columns."""
        both = self._scales * np.concatenate((primal, dual))
        if len(both):
            both = self._scales * dgetrs(self._factors, self._order, both)[0]
        return both[: len(primal)], both[len(primal) :]


class _SmallBlocks:
    """The blocks of one shape, with every constraint's part in each of them in a single stack."""

    def __init__(self, A: Sparse, shape: Shape) -> None:
        self._A, self._shape = A, shape
        self._parts = A.tobsr(blocksize=(1, shape.places.shape[1]))

    def add(self, H: Sandwich, matrix: Matrix) -> None:
        parts = self._parts
        images = H.take(parts.indices.astype(np.intp))(self._shape.matrices(parts.data))
        data = as_reals(images).reshape(parts.data.shape)
        mapped = bsr_array((data, parts.indices, parts.indptr), shape=parts.shape)
        matrix += (self._A @ mapped.tocsr().T).toarray()


class _LargeBlock:
    """One block, with each constraint cut down to its nonzero rows."""

    def __init__(self, A: Sparse, shape: Shape, block: int) -> None:
        n, self._block = shape.order, block
        self._members = np.flatnonzero(np.diff(A.indptr))
        A = A[self._members]
        self._constraints: list[tuple[Indices, Stack | Sparse]] = []
        for begin, end in zip(A.indptr[:-1], A.indptr[1:], strict=True):
            full = np.zeros(A.shape[1])
            full[A.indices[begin:end]] = A.data[begin:end]
            (square,) = shape.matrices(full)
            support = np.flatnonzero(square.any(axis=1))
            rows = square[support]
            is_sparse = len(support) > SMALL_ORDER and end - begin < DENSE_SHARE * rows.size
            self._constraints.append((support, csr_array(rows) if is_sparse else rows))
        reals = A.shape[1] // n**2
        self._pattern = np.flatnonzero(np.bincount(A.indices // reals))
        self._rows, self._columns = np.divmod(self._pattern, n)
        A = A[:, (reals * self._pattern[:, None] + np.arange(reals)).ravel()]
        self._A = A.toarray() if A.nnz > DENSE_SHARE * A.shape[0] * A.shape[1] else A

    def add(self, H: Sandwich, matrix: Matrix) -> None:
        H = H.take(self._block)
        images = (self._image(H, *constraint) for constraint in self._constraints)
        if isinstance(self._A, np.ndarray):
            own = product(self._A, np.array(list(images)).T)
        else:
            own = np.array([self._A @ image for image in images]).T
        matrix[np.ix_(self._members, self._members)] += own

    def _image(self, H: Sandwich, support: Indices, rows: Stack | Sparse) -> Vector:
        """Return H of a constraint, where any constraint has a nonzero."""
        left = H.L[:, support]
        right = product(rows, H.R) if isinstance(rows, np.ndarray) else rows @ H.R
        if H.Gamma is not None and H.B is not None:
            left, right = product(H.B, H.Gamma * product(left, right)), adjoint(H.B)
        if len(self._pattern) <= SPARSE_SHARE * H.R.size:
            return as_reals(np.einsum("ij,ij->i", left[self._rows], right.T[self._columns]))
        return as_reals(product(left, right).ravel()[self._pattern])
