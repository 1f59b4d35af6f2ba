"""A cone in orthonormal coordinates, which hold each off-diagonal entry of a block once."""

import numpy as np

from sedumipy.cones import spectrum
from sedumipy.cones.coordinates import coordinates
from sedumipy.cones.layout import Layout
from sedumipy.linalg._operators import Operator, norm
from sedumipy.linalg.arrays import Sparse, Vector
from sedumipy.linalg.rows import operator


class Packed:
    """The cone of a layout. The cones of vectors keep their places.

    Attributes
    ----------
    positions
        For each coordinate, a position of its entry in the layout. They ascend.
    """

    def __init__(self, layout: Layout) -> None:
        positions, rows = coordinates(layout)
        ascending = np.argsort(positions, kind="stable")
        self.positions, rows = positions[ascending], rows[ascending]
        counts = np.diff(rows.indptr)
        self._layout, self._weights = layout, np.sqrt(counts)
        rows.data *= self._weights.repeat(counts)
        self._basis = Operator(rows.indptr, rows.indices, rows.data, layout.size)
        self.pack, self.unpack = self._basis.apply, self._basis.adjoint

    def pack_rows(self, A: Sparse) -> Sparse:
        """Return A over the coordinates, in canonical form."""
        packed = A[:, self.positions]
        operator(packed).scaled(np.ones(A.shape[0]), self._weights, packed.data)
        return packed

    def identity(self) -> Vector:
        """Return the central point."""
        return self.pack(spectrum.identity(self._layout))

    def project(self, w: Vector) -> Vector:
        """Return the nearest point of the cone."""
        return self.pack(spectrum.projection(self.unpack(w), self._layout))

    def violation(self, u: Vector, is_dual: bool = False) -> float:
        """Return how far a vector is from the cone, or from the dual one."""
        layout = self._layout.dual if is_dual else self._layout
        free = norm(u[: layout.free]) if is_dual else 0.0
        return max(spectrum.violation(self.unpack(u), layout), free)
