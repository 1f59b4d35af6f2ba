"""The interface of a cone: all cones of one kind, at a primal-dual pair of interior points.

The Nesterov-Todd scaling G of a pair (x, z) takes both to one point, V = G⁻¹x = Gᵀz. Three kinds of
vector occur, each holding every kind of cone in turn:

*entries*
    The coordinates of x or z that the data touches.
*scaled vectors*
    Whole elements of the space of V, in an orthonormal basis.
*values*
    One number for each eigenvalue of V.

A cone is given whole vectors, and reads and writes only its own part of them.
"""

from typing import Protocol, Self

from sedumipy.arrays import Vector


class Cone(Protocol):
    """A scaling G and the point V. It never changes; `moved` makes the next one."""

    @property
    def v(self) -> Vector:
        """The eigenvalues of V."""

    def scale(self, z: Vector, out: Vector) -> None:
        """Write the scaled vector Gᵀz of the entries z."""

    def unscale(self, d: Vector, out: Vector, whole: bool) -> None:
        """Write the entries of Gd. Unless `whole`, those that only c touches may be zero."""

    def diagonal(self, values: Vector, out: Vector) -> None:
        """Write the scaled vector with V's eigenvectors and these eigenvalues."""

    def product(self, a: Vector, b: Vector, out: Vector) -> None:
        """Write the Jordan product a∘b."""

    def divide(self, r: Vector, values: Vector, out: Vector) -> None:
        """Write the s with t∘s = r, where t is the `diagonal` of the values."""

    def excess(self, a: Vector, b: Vector, low: float, high: float, out: Vector) -> None:
        """Write a change that brings the eigenvalues of a∘b towards [low, high].

        None is lowered by more than `high`. A cone for which this is dear may write zeros.
        """

    def max_step(self, base: Vector, d: Vector, limit: float) -> float:
        """Return the largest t ≤ limit with base + t·d in the cone; 0 if base is not inside.

        In a large block this is an estimate from above, so `moved` has the last word.
        """

    def moved(self, x: Vector, z: Vector) -> Self | None:
        """Return the cone at the pair whose scaled vectors are x and z; None unless interior.

        The new G is a product with this one, which keeps the small eigenvalues that forming the
        unscaled pair would lose.
        """
