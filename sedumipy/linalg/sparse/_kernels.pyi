from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Mask, Matrix, Vector
from sedumipy.linalg.dense._kernels import Cholesky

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

class Score(IntEnum):
    DEGREE = 0
    MEAN_FILL = 1
    NET_FILL = 2

def eliminate(
    n: int, indptr: Indices, rows: Indices, score: Score, forced: int = 0, last: Mask | None = None
) -> tuple[Indices, float]: ...
def contract(
    indptr: Indices,
    neighbours: NDArray[np.int32],
    strengths: NDArray[np.int32],
    weights: Vector,
    turns: Indices,
    heaviest: float,
) -> tuple[Indices, list[NDArray[Any]]]: ...

class Cut:
    def __init__(
        self, indptr: Indices, neighbours: NDArray[np.int32], weights: Vector, sides: Indices
    ) -> None: ...
    def cost(self) -> float: ...
    def grow(self, side: int, patience: int, seed: int = -1) -> None: ...

class Supernodal(Cholesky):
    def solve_many(self, B: Matrix) -> None: ...
    def __init__(
        self,
        order: Indices,
        firsts: Indices,
        negatives: Indices,
        row_starts: Indices,
        rows: NDArray[np.int32],
        panel_starts: Indices,
        places: Indices,
    ) -> None: ...
    @property
    def values(self) -> Vector: ...

class Columns:
    def __init__(self, transpose: Operator) -> None: ...
    def pattern(self, chosen: Indices) -> tuple[Indices, Indices]: ...
    def add_sparse(
        self, weights: Vector, indptr: Indices, rows: Indices, values: Vector, corner: int
    ) -> None: ...
    def add_dense(self, weights: Vector, values: Vector) -> None: ...
    def roots(self, weights: Vector, chosen: Indices) -> Matrix: ...
    def mix(self, starts: Indices, first: int, coefficients: Vector) -> None: ...

def unions(matrix: Operator, firsts: Indices, ends: Indices) -> Operator: ...
