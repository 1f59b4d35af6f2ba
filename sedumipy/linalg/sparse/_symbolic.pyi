import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg.arrays import Indices

def check_pattern(n: int, indptr: Indices, rows: Indices) -> None: ...
def elimination_tree(indptr: Indices, rows: Indices, order: Indices) -> tuple[Indices, Indices]: ...
def partition(parents: Indices, column_counts: Indices) -> tuple[Indices, int, float, int]: ...
def supernode_rows(
    indptr: Indices,
    rows: Indices,
    order: Indices,
    parents: Indices,
    column_counts: Indices,
    firsts: Indices,
) -> tuple[Indices, NDArray[np.int32], Indices, Indices]: ...
