"""The bundle method's subproblem: a convex quadratic over the matrices of trace 1.

    minimise ½wᵀHw − lᵀw    with    W = diag(V, α) ⪰ 0,    tr W = 1,

where w is the packed V and then α. It is small and dense, and is solved by a primal-dual
predictor-corrector method that stays feasible.
"""

from math import sqrt

import numpy as np
from scipy.linalg.blas import dgemm, dsymv
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs, dsygv

from sedumipy.linalg._operators import dot, norm
from sedumipy.linalg.arrays import Matrix, Vector
from sedumipy.methods.first_order._kernels import add_kronecker

MOST_STEPS = 40

# The share of the way to the boundary that a step goes.
STEP = 0.95


class Spectraplex:
    """The matrices diag(V, α) with V of order k.

    Attributes
    ----------
    identity
        The packed I, whose product with w is the trace.
    """

    def __init__(self, k: int) -> None:
        self._order = k + 1
        self._columns, self._rows = (np.append(index, k) for index in np.triu_indices(k))
        self.identity = (self._rows == self._columns).astype(float)
        self._weights = np.where(self.identity, 1, sqrt(2))

    def pack(self, W: Matrix) -> Vector:
        """Return the vector of W's symmetric part."""
        both: Vector = W[self._rows, self._columns] + W[self._columns, self._rows]
        return both * (self._weights / 2)

    def unpack(self, w: Vector) -> Matrix:
        """Return the matrix of a vector."""
        W = np.zeros((self._order, self._order), order="F")
        W[self._rows, self._columns] = W[self._columns, self._rows] = w / self._weights
        return W

    def minimise(self, H: Matrix, l: Vector, accuracy: float) -> Vector:
        """Return a w whose value is within `accuracy` of the least. H is its lower triangle."""
        w: Vector = self.identity / self._order
        z = dsymv(1.0, H, w, lower=True) - l
        z -= dot(z, w) * self.identity
        z += (1.5 * norm(z) + accuracy) * self.identity
        for _ in range(MOST_STEPS):
            if dot(w, z) <= accuracy or (moved := self._step(H, w, z)) is None:
                break
            w, z = moved
        return w

    def _step(self, H: Matrix, w: Vector, z: Vector) -> tuple[Vector, Vector] | None:
        """Return the next w, and its slack z = Hw − l − ηI; None if rounding forbids."""
        W, Z, identity = self.unpack(w), self.unpack(z), self.identity
        root, failed = dpotrf(W, lower=True)
        if failed:
            return None
        inverse = dpotri(root, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        add_kronecker(inverse, Z, system := H.copy(order="F"))
        factor, failed = dpotrf(system, lower=True, overwrite_a=True, clean=False)
        if failed:
            return None
        along = dpotrs(factor, identity, lower=True)[0]

        def direction(right: Vector) -> tuple[Vector, Vector, float]:
            dw = dpotrs(factor, right, lower=True)[0]
            eta = -dot(identity, dw) / dot(identity, along)
            dw += eta * along
            dz = dsymv(1.0, H, dw, lower=True) - eta * identity
            shrinkage = max(_shrinkage(W, self.unpack(dw)), _shrinkage(Z, self.unpack(dz)))
            return dw, dz, STEP / max(shrinkage, STEP)

        dw, dz, length = direction(-z)
        gap = dot(w, z)
        mu = (dot(w + length * dw, z + length * dz) / gap) ** 2 * gap / self._order
        second = dgemm(1.0, dgemm(1.0, inverse, self.unpack(dw)), self.unpack(dz))
        dw, dz, length = direction(self.pack(mu * inverse - second) - z)
        return (w + length * dw, z + length * dz) if length > 0 else None


def _shrinkage(base: Matrix, change: Matrix) -> float:
    """Return one over the longest step that keeps base + t·change semidefinite."""
    values, _, failed = dsygv(change, base, jobz="N")
    return np.inf if failed else -float(values[0])
