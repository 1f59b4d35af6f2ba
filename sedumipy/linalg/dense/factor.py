"""What the dense and the sparse factorisation have in common."""

from typing import Protocol

from sedumipy.linalg.arrays import Indices, Matrix, Vector


class Factor(Protocol):
    """The factorisation P M Pᵀ = L D Lᵀ of a positive semidefinite matrix M.

    L is unit lower triangular, D is diagonal and positive, and (P b)[k] = b[order[k]].
    """

    @property
    def values(self) -> Vector:
        """The entries of M's lower triangle, for the caller to fill before `factor`."""

    @property
    def order(self) -> Indices:
        """The rows of M in the order of their elimination."""

    @property
    def pivots(self) -> Vector:
        """The diagonal of D, which the next factorisation overwrites."""

    @property
    def replaced(self) -> Indices:
        """The rows of M whose pivots the last factorisation replaced."""

    def factor(self, floor: Vector, replacement: Vector) -> int:
        """Factor the matrix in `values`, and return the number of pivots replaced.

        Parameters
        ----------
        floor, replacement
            One entry for each row of M, nonnegative and positive respectively. Unless the pivot
            d of row i exceeds floor[i], it becomes max(|d|, replacement[i]), or replacement[i]
            if it is NaN. A huge replacement in effect removes the row.
        """

    def load(self, panels: Vector, diagonal: Vector) -> None:
        """Take an L√D that was found elsewhere: its supernodes, each by columns, and √D."""

    def solve(self, b: Vector) -> Vector:
        """Return M⁻¹ b."""

    def forward(self, b: Vector) -> Vector:
        """Return L⁻¹ P b."""

    def backward(self, w: Vector) -> Vector:
        """Return Pᵀ L⁻ᵀ w."""

    def forward_many(self, B: Matrix) -> None:
        """Overwrite the C-contiguous matrix B with L⁻¹ P B."""
