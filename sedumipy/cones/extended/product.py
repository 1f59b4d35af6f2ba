"""A product of those cones, after some free entries."""

from itertools import groupby

import numpy as np

from sedumipy.cones.extended.base import Cone, Scaling
from sedumipy.cones.extended.blocks import Blocks
from sedumipy.cones.extended.vectors import Diagonal, Lorentz, Orthant
from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.extended.numbers import DD


class Product:
    """The cone of a layout that has no rotated cones and no Hermitian blocks.

    Attributes
    ----------
    parts
        Each kind of cone, with its part of a vector.
    e
        The identity, which is zero on the free entries.
    """

    def __init__(self, layout: Layout) -> None:
        cones: list[Cone] = [Orthant(layout.nonneg)] if layout.nonneg else []
        cones += [Lorentz(layout.lorentz)] if layout.lorentz else []
        cones += [Blocks(len(list(alike)), n) for n, alike in groupby(layout.psd)]
        self.free = start = layout.free
        self.parts = [(cone, slice(start, start := start + len(cone.e))) for cone in cones]
        self.e = np.concatenate([np.zeros(self.free), *(cone.e for cone in cones)])

    def contains(self, x: DD) -> bool:
        """Return whether x is in the interior."""
        return all(cone.contains(x[own]) for cone, own in self.parts)

    def centred(self, w: Vector, mu: float) -> Vector:
        """See `Cone.centred`."""
        return np.concatenate([w[: self.free], *(c.centred(w[own], mu) for c, own in self.parts)])

    def scaling(self, x: DD, z: DD, weights: Vector) -> "ProductScaling | None":
        """Return the scaling of an interior pair, with these weights on the free entries."""
        parts: list[tuple[Scaling, slice]] = [(Diagonal(weights, 0 * weights), slice(self.free))]
        for cone, own in self.parts:
            if (scaling := cone.scaling(x[own], z[own])) is None:
                return None
            parts.append((scaling, own))
        return ProductScaling(parts)


class ProductScaling(Scaling):
    """The scalings of all parts, of which the first is that of the free entries."""

    def __init__(self, parts: list[tuple[Scaling, slice]]) -> None:
        self.parts, self._cones = parts, parts[1:]
        self.V = np.concatenate([part.V for part, _ in parts])
        self.v = np.concatenate([[], *(part.v for part, _ in self._cones)])

    def scale(self, z: DD) -> DD:
        return DD.joined(part.scale(z[..., own]) for part, own in self.parts)

    def unscale(self, d: DD) -> DD:
        return DD.joined(part.unscale(d[own]) for part, own in self.parts)

    def product(self, a: Vector, b: Vector) -> Vector:
        parts = (part.product(a[own], b[own]) for part, own in self._cones)
        return np.concatenate([self.parts[0][0].V, *parts])

    def divide(self, r: Vector) -> Vector:
        return np.concatenate([self.parts[0][0].V, *(p.divide(r[own]) for p, own in self._cones)])

    def least(self, d: Vector) -> float:
        return min((part.least(d[own]) for part, own in self._cones), default=np.inf)
