"""A product of cones in the Newton system, with the operations of its scalings on whole vectors."""

from typing import TypeVar

import numpy as np

from sedumipy.cones._kernels import OrthantScaling
from sedumipy.cones.base import Data, Frame, JordanScaling, Offsets
from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Vector

Kind = TypeVar("Kind")


class Space:
    """The vectors that a `Scaling` works on.

    Attributes
    ----------
    frames
        One for each kind of cone.
    entries, scaled
        The lengths of a vector of entries and of a scaled vector.
    """

    def __init__(self, layout: Layout, frames: list[Frame]) -> None:
        self.layout, self.frames = layout, frames
        self.entries, self.scaled = frames[-1].end[:2] if frames else (layout.free, layout.free)

    @classmethod
    def of(cls, layout: Layout, data: Data) -> tuple["Space", Data]:
        """Return the space of the entries that the data touches, and the data over those."""
        frames, first = [], Offsets(layout.free, layout.free, 0)
        for cone, _ in layout.parts:
            frame, data = cone.frame(data, first)
            frames.append(frame)
            first = frame.end
        return cls(layout, frames), data

    def frames_of(self, kind: type[Kind]) -> list[Kind]:
        """Return the frames of one class, for a method that knows its cones."""
        return [frame for frame in self.frames if isinstance(frame, kind)]


class Scaling:
    """The scaling of a primal-dual pair in a product of cones; see `ConeScaling`.

    Free entries have no eigenvalues and V is zero there. They are scaled by weights that the
    caller chooses: the larger, the less a Newton system resists a change in them.
    """

    __slots__ = ("cones", "free", "space", "v")

    def __init__(
        self, space: Space, free: OrthantScaling | None, cones: list[JordanScaling]
    ) -> None:
        self.space, self.free, self.cones = space, free, cones
        self.v = cones[0].v if len(cones) == 1 else np.concatenate([[], *(c.v for c in cones)])

    @classmethod
    def at_identity(cls, space: Space) -> "Scaling":
        """Return the scaling of x = z = e, with unit weights on the free entries."""
        cones = [frame.cone.scaling_at_centre(frame) for frame in space.frames]
        weights = np.ones(space.layout.free)
        return cls(space, OrthantScaling(0, weights, weights) if len(weights) else None, cones)

    def with_free_weights(self, weights: Vector) -> "Scaling":
        """Return the same scaling with other weights on the free entries."""
        return Scaling(self.space, OrthantScaling(0, weights, weights), self.cones)

    def cones_of(self, kind: type[Kind]) -> list[Kind]:
        """Return the scalings of one class, for a method that knows its cones."""
        return [cone for cone in self.cones if isinstance(cone, kind)]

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

    def max_step(self, base: Vector, d: Vector, limit: float, dual: bool = False) -> float:
        """Return the largest t ≤ limit with base + t·d in the cone, or in its `dual`."""
        for cone in self.cones:
            limit = cone.max_step(base, d, limit, dual)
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
