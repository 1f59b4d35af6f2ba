from typing import Any

from scipy.sparse import csr_array

from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Indices, Mask, Sparse, Vector
from sedumipy.presolve.blocks._kernels import BlockMap

def are_definite(x: Vector, blocks: BlockMap) -> bool:
    """Return whether every block of x is positive definite. The blocks are overwritten."""

def semidefinite_signs(A: Sparse, b: Vector, layout: Layout, blocks: BlockMap) -> Vector:
    """Return for each nonzero row a the sign s that makes s·a ∈ K* and s·b ≤ 0, or else 0."""

def change_basis(
    A: Sparse, blocks: BlockMap, V: csr_array[Any, tuple[int, int]], changed: Mask, capacity: int
) -> tuple[Vector, Indices, Indices] | None:
    """Replace the changed blocks M of each row by VᴴMV, without the entries that cancel.

    V is square and block diagonal, over the rows of all blocks. The result is the data, the
    indices, maybe unsorted, and the row pointers; or None if it has over `capacity` entries.
    """
