from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sedumipy.cones._kernels import ConeKernel
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector

class Pattern:
    count: int
    reals: int
    largest: int
    cubes: float
    coordinates: NDArray[np.int32]
    def __init__(
        self,
        orders: Sequence[int],
        hermitian: bool,
        starts: Indices,
        constrained: Indices,
        coordinates: NDArray[np.int32],
        first_scaled: int,
        first_value: int,
    ) -> None: ...
    @property
    def orders(self) -> Indices: ...
    @property
    def starts(self) -> Indices: ...
    @property
    def scaled_end(self) -> int: ...

class BlockScaling(ConeKernel):
    pattern: Pattern
    factors: Vector
    @staticmethod
    def at_identity(pattern: Pattern) -> BlockScaling: ...
    def add_term(self, schur: Schur, matrix: Vector) -> None: ...
    def primal(self, scales: Vector, out: Vector) -> None: ...

def compress(
    indptr: Indices,
    columns: Indices,
    data: Vector,
    c: Vector,
    first: int,
    orders: Indices,
    reals: int,
) -> tuple[Indices, NDArray[np.int32], Vector, Vector, Indices, Indices, NDArray[np.int32]]: ...

class Schur:
    nanoseconds: float
    def __init__(self, pattern: Pattern, matrix: Operator, members: Operator) -> None: ...
    def map_into(self, indptr: Indices, rows: Indices, members: Operator) -> None: ...
    def add(self, factors: Vector, values: Vector, squared: bool = False) -> None: ...
