"""The least eigenvalues of a sparse symmetric matrix, and their vectors, by Lanczos' method."""

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.blas import dgemm

from sedumipy.linalg._operators import Operator, norm
from sedumipy.linalg.arrays import Matrix, Vector
from sedumipy.methods.first_order._kernels import extend

# The least Ritz value is looked at after this many steps, and then after each half as many again.
FIRST_STEPS = 40
MOST_STEPS = 600

# Orthogonality is lost only as Ritz vectors converge, when the work is done anyway. It is enforced
# just up to this order, where the basis can come to span everything.
ORTHOGONAL_ORDER = 200


class Lanczos:
    """The workspace for matrices of order n."""

    def __init__(self, n: int) -> None:
        self._orthogonal = n <= ORTHOGONAL_ORDER
        self._most = n if self._orthogonal else MOST_STEPS
        self._basis = np.empty((self._most + 1, n))
        self._diagonal, self._beside = np.empty(self._most), np.empty(self._most)

    def least(
        self, matrix: Operator, start: Vector, count: int, accuracy: float, enough: float
    ) -> tuple[float, Matrix]:
        """Return the least Ritz value, which is no less than λmin, and up to `count` Ritz vectors.

        Steps go on until that value is below `enough`, or moves by less than `accuracy`.
        """
        self._basis[0] = start / norm(start)
        done, wanted, before = 0, min(FIRST_STEPS, self._most), np.inf
        while True:
            done = extend(
                matrix, self._basis, self._diagonal, self._beside, done, wanted, self._orthogonal
            )
            value = float(self._ritz(done, 1)[0][0])
            is_last = done == self._most or not self._beside[done - 1]
            if is_last or value < enough or before - value <= accuracy:
                return value, dgemm(1.0, self._basis[:done].T, self._ritz(done, count)[1])
            before, wanted = value, min(done + done // 2, self._most)

    def _ritz(self, steps: int, count: int) -> tuple[Vector, Matrix]:
        values, vectors = eigh_tridiagonal(
            self._diagonal[:steps],
            self._beside[: steps - 1],
            select="i",
            select_range=(0, min(count, steps) - 1),
            check_finite=False,
        )
        return np.asarray(values, float), np.asarray(vectors, float)
