"""What the method in double-double asks of a cone.

Only the scaling G and its products need the higher precision. It takes x and z to one point V
whose eigenvalues are all of a size, so whatever is done in the space of V can be done in double.
"""

from abc import ABC, abstractmethod

from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.extended.numbers import DD
from sedumipy.linalg.extended.sparse import SparseDD


class Scaling(ABC):
    """The scaling of a pair.

    Attributes
    ----------
    V
        G⁻¹x = Gᵀz.
    v
        Its eigenvalues.
    """

    V: Vector
    v: Vector

    @abstractmethod
    def scale(self, z: DD) -> DD:
        """Return Gᵀz, for a vector or for each row of a matrix."""

    def unscale(self, d: DD) -> DD:
        """Return Gd. By default G is symmetric."""
        return self.scale(d)

    @abstractmethod
    def product(self, a: Vector, b: Vector) -> Vector:
        """Return the Jordan product a∘b."""

    @abstractmethod
    def divide(self, r: Vector) -> Vector:
        """Return the s with V∘s = r."""

    @abstractmethod
    def least(self, d: Vector) -> float:
        """Return the largest t for which d − tV is in the cone."""

    def rows(self, A: SparseDD) -> DD:
        """Return a dense R with RRᵀ = AGGᵀAᵀ."""
        return self.scale(A.dense())

    def gram(self, A: SparseDD) -> DD:
        """Return at least the lower triangle of AGGᵀAᵀ."""
        rows = self.rows(A)
        return rows.times_transposed(rows)


class Cone(ABC):
    """Cones of one kind, side by side.

    Attributes
    ----------
    e
        The identity of their Jordan product.
    """

    e: Vector

    @abstractmethod
    def contains(self, x: DD) -> bool:
        """Return whether x is in the interior."""

    @abstractmethod
    def scaling(self, x: DD, z: DD) -> Scaling | None:
        """Return the scaling of a pair, if both are in the interior."""

    @abstractmethod
    def centred(self, w: Vector, mu: float) -> Vector:
        """Return the x of the pair with x − z = w and x∘z = μe."""


def centred(w: Vector, mu: float) -> Vector:
    """Return `Cone.centred` for scalars, without cancellation."""
    larger = (abs(w) + (w * w + 4 * mu) ** 0.5) / 2
    return (w > 0) * larger + (w <= 0) * (mu / larger)
