"""Sparse matrices by rows, as `Operator`s."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import hstack

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Sparse, Vector


def operator(A: Sparse) -> Operator:
    """Return a matrix as an operator, which shares its memory."""
    return Operator(A.indptr, A.indices, A.data, A.shape[1])


def compact(data: Vector, columns: Indices, starts: Indices, shape: tuple[int, int]) -> Sparse:
    """Return a matrix with short indices where they fit, which its copies share with kernels."""
    kind = np.int32 if max(len(data), shape[1]) < 2**31 else np.intp
    return Sparse((data, columns.astype(kind), starts.astype(kind)), shape=shape)


def mirrored(n: int, rows: Indices, columns: Indices) -> tuple[Operator, Indices]:
    """Return the symmetric pattern with this triangle, and the number in it of each entry."""
    (own,) = (rows != columns).nonzero()
    numbers = np.append(np.arange(len(rows)), own) + 1
    places = np.append(rows, columns[own]), np.append(columns, rows[own])
    matrix = Sparse((numbers, places), shape=(n, n))
    return Operator(matrix.indptr, matrix.indices, np.zeros(matrix.nnz), n), matrix.data - 1


def padded(A: Sparse, shape: tuple[int, int]) -> Sparse:
    """Return A with rows and columns of zeros added, or cut off."""
    indptr = np.append(A.indptr, np.full(max(shape[0] - A.shape[0], 0), A.indptr[-1]))
    return Sparse((A.data, A.indices, indptr[: shape[0] + 1]), shape=shape)


def moved_columns(A: Sparse, places: Indices, columns: int) -> Sparse:
    """Return A in canonical form, with each column in its new place."""
    moved: Sparse = Sparse(
        (A.data.copy(), places[A.indices], A.indptr), shape=(A.shape[0], columns)
    )
    moved.sort_indices()
    return moved


def times(A: Sparse, T: Sparse) -> Sparse:
    """Return A in canonical form, with its first columns multiplied by T."""
    size = T.shape[0]
    product = A @ T if size == A.shape[1] else hstack((A[:, :size] @ T, A[:, size:]), "csr")
    product.eliminate_zeros()
    product.sort_indices()
    return Sparse(product)


def maxima_by(lines: NDArray[np.integer], sizes: Vector, count: int) -> Vector:
    """Return the largest size in each of so many lines, given the line of each; 0 for none."""
    maxima = np.zeros(count)
    np.maximum.at(maxima, lines, sizes)
    return maxima


def row_maxima(A: Operator | Sparse, values: Vector, empty: float) -> Vector:
    """Return the largest in each row of values that follow A's pattern."""
    maxima, filled = np.full(len(A.indptr) - 1, empty), np.flatnonzero(np.diff(A.indptr))
    maxima[filled] = np.maximum.reduceat(values, A.indptr[filled])
    return maxima
