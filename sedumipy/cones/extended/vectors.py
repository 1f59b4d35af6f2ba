"""Nonnegative entries and Lorentz cones."""

import numpy as np

from sedumipy.cones.extended.base import Cone, Scaling, centred
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.extended.congruences import Congruences, nanoseconds
from sedumipy.linalg.extended.numbers import DD
from sedumipy.linalg.extended.sparse import SparseDD
from sedumipy.runtime import costs


class Orthant(Cone):
    """x ≥ 0."""

    def __init__(self, size: int) -> None:
        self.e = np.ones(size)

    def contains(self, x: DD) -> bool:
        return bool((x.high > 0).all())

    def scaling(self, x: DD, z: DD) -> Scaling | None:
        if not (self.contains(x) and self.contains(z)):
            return None
        return Diagonal(np.sqrt(x.high / z.high), np.sqrt(x.high * z.high))

    def centred(self, w: Vector, mu: float) -> Vector:
        return centred(w, mu)


class Diagonal(Scaling):
    """G = diag(g)."""

    def __init__(self, g: Vector, v: Vector) -> None:
        self._g, self.V, self.v = g, v, v

    def scale(self, z: DD) -> DD:
        return z * self._g

    def product(self, a: Vector, b: Vector) -> Vector:
        return a * b

    def divide(self, r: Vector) -> Vector:
        return r / self.v

    def least(self, d: Vector) -> float:
        return float((d / self.v).min())

    def gram(self, A: SparseDD) -> DD:
        m, counts = A.shape[0], np.bincount(A.columns).astype(float)
        if min(times := diagonal_nanoseconds(m, counts)) == times[1]:
            return super().gram(A)
        Congruences(1, A.rows, A.columns, A.values).add(
            DD(self._g[:, None, None]), M := DD.zeros(m, m)
        )
        return M


def diagonal_nanoseconds(m: int, counts: Vector) -> tuple[float, float]:
    """Return about the time of the term of columns so long: entry by entry, and as a product."""
    dense = m * len(counts) * (costs.EXTENDED_SLICING + costs.EXTENDED_PRODUCT * m)
    return 3 * nanoseconds(1, counts, counts), dense


class Lorentz(Cone):
    """x₁ ≥ ‖x₂‖, with the eigenvalues x₁ ∓ ‖x₂‖ and the determinant xᵀJx.

    Attributes
    ----------
    heads, owners
        Where each cone starts, and the cone of each entry.
    """

    def __init__(self, sizes: tuple[int, ...]) -> None:
        self.owners = np.arange(len(sizes)).repeat(sizes)
        self.heads = np.cumsum(sizes) - sizes
        self.e = np.zeros(len(self.owners))
        self.e[self.heads] = 1
        self.J = 2 * self.e - 1

    def dots(self, a: Vector, b: Vector) -> Vector:
        """Return aᵀb in each cone."""
        return np.add.reduceat(a * b, self.heads)

    def determinants(self, x: DD) -> DD:
        """Return xᵀJx in each cone."""
        return (x * x * self.J).sums(self.heads)

    def radii(self, x: Vector) -> Vector:
        """Return ‖x₂‖ in each cone."""
        return np.sqrt(self.dots(x, x * (1 - self.e)))

    def contains(self, x: DD) -> bool:
        return bool(((x.high[self.heads] > 0) & (self.determinants(x).high > 0)).all())

    def scaling(self, x: DD, z: DD) -> Scaling | None:
        return Hyperbolic(self, x, z) if self.contains(x) and self.contains(z) else None

    def centred(self, w: Vector, mu: float) -> Vector:
        head, radius = w[self.heads], self.radii(w)
        low, high = centred(head - radius, mu), centred(head + radius, mu)
        x = w * ((high - low) / np.where(radius > 0, 2 * radius, 1))[self.owners]
        x[self.heads] = (low + high) / 2
        return x


class Hyperbolic(Scaling):
    """G = β(2uuᵀ − J), where uᵀJu = 1: a hyperbolic rotation, and a factor."""

    def __init__(self, cone: Lorentz, x: DD, z: DD) -> None:
        self._cone, heads, each = cone, cone.heads, cone.owners
        sizes = cone.determinants(x).sqrt(), cone.determinants(z).sqrt()
        unit_x, unit_z = x / sizes[0][each], z / sizes[1][each]
        w = (unit_x + unit_z * cone.J) / ((unit_x * unit_z).sums(heads) * 2 + 2).sqrt()[each]
        self._u = (w + cone.e) / (w[heads] * 2 + 2).sqrt()[each]
        self._beta = np.sqrt(sizes[0].high / sizes[1].high)[each]
        self.V, self._determinants = self.scale(z).high, sizes[0].high * sizes[1].high
        largest = self.V[heads] + cone.radii(self.V)
        self.v = np.append(self._determinants / largest, largest)

    def scale(self, z: DD) -> DD:
        twice = (z * self._u).sums(self._cone.heads) * 2
        return (twice[..., self._cone.owners] * self._u - z * self._cone.J) * self._beta

    def product(self, a: Vector, b: Vector) -> Vector:
        heads, each = self._cone.heads, self._cone.owners
        out: Vector = a[heads][each] * b + b[heads][each] * a
        out[heads] = self._cone.dots(a, b)
        return out

    def divide(self, r: Vector) -> Vector:
        cone, V = self._cone, self.V
        head = cone.dots(V * cone.J, r) / self._determinants
        out: Vector = (r - head[cone.owners] * V) / V[cone.heads][cone.owners]
        out[cone.heads] = head
        return out

    def least(self, d: Vector) -> float:
        cone = self._cone
        mean = cone.dots(self.V * cone.J, d) / self._determinants
        square = mean**2 - cone.dots(d * cone.J, d) / self._determinants
        return float((mean - np.sqrt(np.maximum(square, 0))).min())
