"""Anderson's acceleration of an iteration w ← w + f(w) (Walker and Ni, SIAM J. Numer. Anal. 2011).

The next point is the combination of the last few images whose residuals f nearly cancel.
"""

import numpy as np
from scipy.linalg.blas import dgemv
from scipy.linalg.lapack import dposv

from sedumipy.linalg._operators import dot, norm
from sedumipy.linalg.arrays import Vector

# So many earlier steps are remembered, or as many as these bytes hold, but no fewer than these.
MOST_STEPS, MOST_BYTES, FEWEST_STEPS = 25, 2**30, 5
# The least-squares problem is regularised by this share of its trace.
RIDGE = 1e-10
# A point whose residual is this many times the one before is given up for the plain image.
SETBACK = 2.0


def memory_for(size: int) -> int:
    """Return how many steps are remembered, each as two vectors of this size."""
    return min(max(MOST_BYTES // (16 * size), FEWEST_STEPS), MOST_STEPS)


class Anderson:
    """The history of one iteration, on vectors of this size."""

    def __init__(self, size: int) -> None:
        self._memory = n = memory_for(size)
        self._residuals, self._images = np.empty((n, size)), np.empty((n, size))
        self._gram, self._products = np.zeros((n, n)), np.zeros(n)
        self.forget()

    def forget(self) -> None:
        """Start afresh, as the map has changed."""
        self._count = 0
        self._last: tuple[Vector, Vector, float] | None = None

    def next(self, w: Vector, f: Vector) -> Vector:
        """Return the point to follow w, whose residual is f."""
        last, image, size = self._last, w + f, norm(f)
        if last is not None and self._count and not size <= SETBACK * last[2]:
            self.forget()
            return last[1]
        self._last = f, image, size
        if last is None:
            return image
        k, n = self._count % self._memory, min(self._count + 1, self._memory)
        self._count += 1
        np.subtract(f, last[0], out=self._residuals[k])
        np.subtract(image, last[1], out=self._images[k])
        row = dgemv(1.0, self._residuals[:n].T, self._residuals[k], trans=1)
        self._gram[k, :n] = self._gram[:n, k] = row
        self._products[:n] += row
        self._products[k] = dot(self._residuals[k], f)
        gram = self._gram[:n, :n]
        _, weights, failed = dposv(gram + RIDGE * gram.trace() * np.eye(n), self._products[:n])
        return image if failed else dgemv(-1.0, self._images[:n].T, weights, 1.0, image)
