from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Indices, Mask, Vector

class BlockMap:
    """The blocks of a layout, real then Hermitian, with their rows numbered throughout.

    The real part of entry (i, j) is at position ``offsets[i] + columns[j]`` of a vector.

    Attributes
    ----------
    count, real, rows
        The numbers of blocks, of real blocks, and of rows in all.
    start, end
        The positions that the blocks take.
    starts, firsts
        Each block's first position and first row, and then where the last block ends.
    owners
        The block of each row.
    """

    count: int
    real: int
    rows: int
    start: int
    end: int
    starts: Indices
    firsts: Indices
    owners: Indices
    columns: Indices
    offsets: Indices

    def __init__(self, layout: Layout) -> None: ...
    def matrix(self, x: Vector, block: int) -> NDArray[Any]:
        """Return a view of one block of x."""

    def locate(self, positions: NDArray[np.integer[Any]]) -> tuple[Indices, Indices, Indices]:
        """Return i and j for positions in the blocks, and 1 for an imaginary part, else 0."""

    def survey(
        self, positions: NDArray[np.integer[Any]], c: Vector
    ) -> tuple[Indices, Mask, Mask, Mask]:
        """Find the connected parts of the pattern that A, at `positions`, and c make together.

        Returns
        -------
        part
            The part of each row, numbered in order of appearance.
        constrained, imaginary
            For each part, whether A touches it and whether it has imaginary data.
        diagonal
            For each row, whether its diagonal entry is in the pattern.
        """

    def copy(
        self, whole: Vector, parts: Vector, inner: BlockMap, members: Indices, *, inwards: bool
    ) -> None:
        """Copy between principal submatrices of `whole` and the blocks of `parts`.

        Row k of `inner`, which maps `parts`, is row ``members[k]`` here.
        """

def embedded_blocks(
    data: Vector, columns: Indices, indptr: Indices, c: Vector, orders: Indices, starts: Indices
) -> Indices: ...
