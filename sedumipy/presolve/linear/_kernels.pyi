from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector

class Journal:
    @property
    def length(self) -> int: ...
    def __init__(self, rows: int, columns: int, interior: bool) -> None: ...
    def undo(
        self, primal: Vector, dual: Vector, in_primal: bool, in_dual: bool, optimal: bool
    ) -> None: ...

class Tableau:
    @property
    def has_shrunk(self) -> bool: ...
    @property
    def offset(self) -> float: ...
    @property
    def journal(self) -> Journal: ...
    def __init__(
        self,
        data: Vector,
        columns: Indices,
        indptr: Indices,
        b: Vector,
        c: Vector,
        free_count: int,
        linear: int,
        interior: bool,
    ) -> None: ...
    def remainder(
        self,
    ) -> tuple[tuple[Vector, Indices, Indices], Vector, Vector, Indices, Indices, int]: ...

def apply_rules(tableau: Tableau, primal_unit: float, dual_unit: float) -> tuple[bool, bool]: ...

_Rows: TypeAlias = tuple[Vector, Indices, Indices]

def conic_values(matrix: _Rows, linear: int, conic: Vector) -> Vector: ...
def add_conic_rows(matrix: _Rows, linear: int, weights: Vector, conic: Vector) -> None: ...
def expand_rows(recipe: _Rows, kept: int, matrix: _Rows, linear: int) -> _Rows: ...
def peel(columns: Indices, indptr: Indices, n: int) -> Indices: ...
def equilibrate(
    data: Vector, columns: NDArray[np.int32], indptr: Indices, n: int
) -> tuple[Vector, Vector]: ...
def gram(
    A: Operator, At: Operator, wanted: NDArray[np.intc]
) -> tuple[Vector, Indices, Indices]: ...
