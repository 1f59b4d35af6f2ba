"""Projection by a QR factorisation of the scaled constraints.

The normal matrix has the square of their condition number, so this goes on where that has no
digits left. It is dense, and far dearer.
"""

import numpy as np
from scipy.linalg.blas import dtrsv
from scipy.linalg.lapack import dgeqrf, dormqr

from sedumipy.cones.product import Scaling
from sedumipy.linalg.arrays import Vector
from sedumipy.newton.model import Model

# A diagonal of R below this share of its column's norm would be rounding error. Rows of that size
# are stacked under the matrix, which also keeps dependent constraints harmless.
DAMPING = 1e-15


class Orthogonal:
    """A `Projector` that factors GᵀAᵀ = QR."""

    def __init__(self, model: Model) -> None:
        self._A, self._size = model.A, model.space.scaled
        self._matrix = np.empty((self._size + model.A.rows, model.A.rows), order="F")

    def factor(self, scaling: Scaling) -> None:
        """Scale every constraint, and factor them."""
        A, matrix = self._A, self._matrix
        for i in range(A.rows):
            row, own = np.zeros(A.columns), slice(A.indptr[i], A.indptr[i + 1])
            row[A.indices[own]] = A.data[own]
            matrix[: self._size, i] = scaling.scale(row)
        norms = np.sqrt(np.einsum("ij,ij->j", matrix[: self._size], matrix[: self._size]))
        matrix[self._size :] = np.diag(np.where(norms > 0, DAMPING * norms, 1))
        self._matrix, self._reflectors, *_ = dgeqrf(matrix, lwork=64 * A.rows, overwrite_a=True)
        self._triangle = np.asfortranarray(self._matrix[: A.rows])

    def project(self, p: Vector | None, f: Vector) -> tuple[Vector, Vector]:
        """See `Projector.project`."""
        m, turned = self._A.rows, np.zeros(len(self._matrix))
        if p is not None:
            turned[: self._size] = p
            turned = self._turn("T", turned)
        wanted = dtrsv(self._triangle, f, trans=1)
        y = dtrsv(self._triangle, wanted - turned[:m])
        turned[:m] = wanted
        return self._turn("N", turned)[: self._size], y

    def _turn(self, transpose: str, vector: Vector) -> Vector:
        """Return Q or Qᵀ times a vector."""
        turned: Vector = dormqr("L", transpose, self._matrix, self._reflectors, vector[:, None], 1)[
            0
        ]
        return turned[:, 0]
