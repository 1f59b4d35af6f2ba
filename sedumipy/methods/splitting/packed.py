"""A cone in orthonormal coordinates, which hold each off-diagonal entry of a block once."""

import numpy as np

from sedumipy.cones import spectrum
from sedumipy.cones.coordinates import coordinates
from sedumipy.cones.layout import Layout
from sedumipy.linalg._operators import Operator, norm
from sedumipy.linalg.arrays import Sparse, Vector


class Packed:
    """The cone of a layout. The cones of vectors keep their places.

    Attributes
    ----------
    positions
        For each coordinate, a position of its entry in the layout.
    """

    def __init__(self, layout: Layout) -> None:
        self.positions, rows = coordinates(layout)
        counts = np.diff(rows.indptr)
        rows.data *= np.sqrt(counts).repeat(counts)
        self._layout, self._rows = layout, rows
        self._basis = Operator(rows.indptr, rows.indices, rows.data, layout.size)
        self.pack, self.unpack = self._basis.apply, self._basis.adjoint

    def pack_rows(self, A: Sparse) -> Sparse:
        """Return A over the coordinates, in canonical form."""
        packed = Sparse(A @ self._rows.T)
        packed.sort_indices()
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
