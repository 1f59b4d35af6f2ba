"""Real PSD blocks of one order, as a stack of matrices."""

import numpy as np

from sedumipy.cones._kernels import block_eigenvalues
from sedumipy.cones.extended.base import Cone, Scaling, centred
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.extended._kernels import plain_eigenvectors, plain_products
from sedumipy.linalg.extended.congruences import Congruences, nanoseconds
from sedumipy.linalg.extended.factor import cholesky
from sedumipy.linalg.extended.numbers import DD
from sedumipy.linalg.extended.sparse import SparseDD
from sedumipy.runtime import costs

# From this order on, a call for each constraint and block costs nothing beside its product.
LARGE_ORDER = 40


class Blocks(Cone):
    """`count` blocks of order n."""

    def __init__(self, count: int, n: int) -> None:
        self.shape, self.e = (count, n, n), np.tile(np.eye(n).ravel(), count)

    def contains(self, x: DD) -> bool:
        return cholesky(x.reshape(*self.shape))[1]

    def scaling(self, x: DD, z: DD) -> Scaling | None:
        """With X = LLᵀ and LᵀZL = QΛQᵀ, which is well conditioned, G is LQΛ^(−1/4)."""
        L, is_definite = cholesky(x.reshape(*self.shape))
        if not is_definite:
            return None
        values, axes = _spectra((L.T @ z.reshape(*self.shape) @ L).high)
        if not (values > 0).all():
            return None
        return Congruence(L.times_transposed(DD(axes * values[..., None] ** -0.25)), values**0.5)

    def centred(self, w: Vector, mu: float) -> Vector:
        values, axes = _spectra(w.reshape(self.shape).copy())
        return _symmetric_product(axes.mT, centred(values, mu)[..., None] * axes).ravel()


class Congruence(Scaling):
    """X → GXGᵀ, for which V is diagonal."""

    def __init__(self, G: DD, v: Vector) -> None:
        self._G, self._transposed, self._shape = G, G.T.copy(), G.shape
        self._v, self.v, self.V = v, v.ravel(), (v[..., None] * np.eye(v.shape[1])).ravel()

    def scale(self, z: DD) -> DD:
        return self._congruent(self._transposed, z)

    def unscale(self, d: DD) -> DD:
        x = self._congruent(self._G, d).reshape(*self._shape)
        return ((x + x.T) * 0.5).reshape(-1)

    def _congruent(self, G: DD, u: DD) -> DD:
        half = G.times_transposed(u.reshape(*u.shape[:-1], *self._shape))
        return half.times_transposed(G).reshape(*u.shape)

    def product(self, a: Vector, b: Vector) -> Vector:
        return _symmetric_product(a.reshape(self._shape), b.reshape(self._shape)).ravel()

    def divide(self, r: Vector) -> Vector:
        return 2 * r / (self._v[:, :, None] + self._v[:, None]).ravel()

    def least(self, d: Vector) -> float:
        d = d / np.sqrt(self._v[:, :, None] * self._v[:, None]).ravel()
        starts = np.arange(0, len(d) + 1, self._shape[1] ** 2)
        return float(block_eigenvalues(d, starts, False).min())

    def rows(self, A: SparseDD) -> DD:
        """A triangle stands for each block, and only the rows of G that are met take part."""
        (count, n, _), (i, j) = self._shape, np.tril_indices(self._shape[1])
        dense = A.dense().reshape(A.shape[0], count, n, n)
        if n < LARGE_ORDER:
            packed = self._congruent(self._transposed, dense.reshape(*A.shape)).reshape(
                *dense.shape
            )[..., i, j]
        else:
            packed, is_met = DD.zeros(len(dense), count, len(i)), np.count_nonzero(dense.words, -1)
            for row, block in np.argwhere(is_met.any(-1)):
                (own,) = is_met[row, block].nonzero()
                G = self._transposed[block][:, own]
                half = G.times_transposed(dense[row, block][np.ix_(own, own)])
                packed[row, block] = half.times_transposed(G)[i, j]
        return (packed * DD(2.0 - (i == j)).sqrt()).reshape(len(dense), count * len(i))

    def gram(self, A: SparseDD) -> DD:
        m, (count, n, _) = A.shape[0], self._shape
        if min(times := gram_nanoseconds(m, count, n, len(A.rows))) == times[1]:
            return super().gram(A)
        terms, M = Congruences(n, A.rows, A.columns, A.values), DD.zeros(m, m)
        terms.add(self._G.times_transposed(self._G), M)
        return M


def gram_nanoseconds(m: int, count: int, n: int, entries: float) -> tuple[float, float]:
    """Return about the time of a stack's term: entry by entry, and by dense products."""
    sparse = count * nanoseconds(n, min(m, entries / count), entries / count)
    dense = m * count * n * n * (costs.EXTENDED_SLICING + costs.EXTENDED_PRODUCT * (2 * n + m))
    return sparse, dense


def _spectra(stack: Vector) -> tuple[Vector, Vector]:
    """Return the eigenvalues, NaN on failure, and the eigenvectors as rows. The stack is lost."""
    values, axes = np.empty(stack.shape[:2]), np.zeros(stack.shape)
    if not (np.isfinite(stack).all() and plain_eigenvectors(stack, values, axes)):
        values[:] = np.nan
    return values, axes


def _symmetric_product(A: Vector, B: Vector) -> Vector:
    plain_products(np.ascontiguousarray(A), np.ascontiguousarray(B), product := np.empty(A.shape))
    return (product + product.mT) / 2
