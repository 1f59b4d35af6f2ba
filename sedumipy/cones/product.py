"""A product of cones, with the operations of `Cone` on whole vectors."""

from dataclasses import dataclass

import numpy as np

from sedumipy.arrays import Vector
from sedumipy.cones._lorentz import Lorentz
from sedumipy.cones._orthant import Orthant
from sedumipy.cones._psd import Pattern, Semidefinite
from sedumipy.cones.base import Cone
from sedumipy.cones.layout import Layout


@dataclass(frozen=True, eq=False)
class Space:
    """The sizes of the vectors that a `Scaling` works on.

    Parameters
    ----------
    patterns
        One for the real blocks and one for the Hermitian ones, where there are any.
    entries, scaled
        The lengths of a vector of entries and of a scaled vector.
    """

    layout: Layout
    patterns: tuple[Pattern, ...]
    entries: int
    scaled: int


class Scaling:
    """The Nesterov-Todd scaling of a primal-dual pair in a product of cones; see `Cone`.

    Free entries have no eigenvalues and V is zero there. They are scaled by weights that the
    caller chooses: the larger, the less a Newton system resists a change in them.
    """

    __slots__ = ("blocks", "cones", "free", "lorentz", "orthant", "space", "v")

    def __init__(self, space: Space, free: Orthant | None, cones: list[Cone]) -> None:
        assert isinstance(cones[0], Orthant)
        self.space, self.free, self.cones, self.orthant = space, free, cones, cones[0]
        self.lorentz = next((cone for cone in cones if isinstance(cone, Lorentz)), None)
        self.blocks = [cone for cone in cones if isinstance(cone, Semidefinite)]
        self.v = cones[0].v if len(cones) == 1 else np.concatenate([cone.v for cone in cones])

    @classmethod
    def at_identity(cls, space: Space) -> "Scaling":
        """Return the scaling of x = z = e, with unit weights on the free entries."""
        layout = space.layout
        cones: list[Cone] = [Orthant(layout.free, np.ones(layout.nonneg), np.ones(layout.nonneg))]
        if layout.lorentz:
            cones.append(Lorentz.at_identity(layout.lorentz_starts, layout.nonneg))
        cones += [Semidefinite.at_identity(pattern) for pattern in space.patterns]
        weights = np.ones(layout.free)
        return cls(space, Orthant(0, weights, weights) if layout.free else None, cones)

    def with_free_weights(self, weights: Vector) -> "Scaling":
        """Return the same scaling with other weights on the free entries."""
        return Scaling(self.space, Orthant(0, weights, weights), self.cones)

    def scale(self, z: Vector) -> Vector:
        """Return the scaled vector Gᵀz of the entries z."""
        out = np.empty(self.space.scaled)
        if self.free is not None:
            self.free.scale(z, out)
        for cone in self.cones:
            cone.scale(z, out)
        return out

    def unscale(self, d: Vector, whole: bool = False) -> Vector:
        """Return the entries of Gd. Unless `whole`, those that only c touches may be zero."""
        out = np.empty(self.space.entries)
        if self.free is not None:
            self.free.unscale(d, out, whole)
        for cone in self.cones:
            cone.unscale(d, out, whole)
        return out

    def diagonal(self, values: Vector) -> Vector:
        """Return the scaled vector with V's eigenvectors and these eigenvalues."""
        out = self._blank()
        for cone in self.cones:
            cone.diagonal(values, out)
        return out

    def product(self, a: Vector, b: Vector) -> Vector:
        """Return the Jordan product a∘b."""
        out = self._blank()
        for cone in self.cones:
            cone.product(a, b, out)
        return out

    def divide(self, r: Vector, values: Vector) -> Vector:
        """Return the s with t∘s = r, where t is the `diagonal` of the values."""
        out = self._blank()
        for cone in self.cones:
            cone.divide(r, values, out)
        return out

    def excess(self, a: Vector, b: Vector, low: float, high: float) -> Vector:
        """Return a change that brings the eigenvalues of a∘b towards [low, high]."""
        out = self._blank()
        for cone in self.cones:
            cone.excess(a, b, low, high, out)
        return out

    def max_step(self, base: Vector, d: Vector, limit: float) -> float:
        """Return the largest t ≤ limit with base + t·d in the cone; 0 if base is not inside."""
        for cone in self.cones:
            limit = cone.max_step(base, d, limit)
        return limit

    def moved(self, x: Vector, z: Vector) -> "Scaling | None":
        """Return the scaling of the pair whose scaled vectors are x and z; None unless interior."""
        cones = []
        for cone in self.cones:
            if (new := cone.moved(x, z)) is None:
                return None
            cones.append(new)
        return Scaling(self.space, self.free, cones)

    def _blank(self) -> Vector:
        """Return a scaled vector that is zero on the free entries, for the cones to fill."""
        out = np.empty(self.space.scaled)
        if self.free is not None:
            out[: self.space.layout.free] = 0
        return out
