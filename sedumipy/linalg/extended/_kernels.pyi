from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg.arrays import Indices, Vector

add: np.ufunc
multiply_each: np.ufunc
divide: np.ufunc
square_root: np.ufunc

def products(A: NDArray[Any], B: NDArray[Any], out: NDArray[Any]) -> None: ...
def plain_products(A: Vector, B: Vector, out: Vector) -> None: ...
def plain_eigenvectors(A: Vector, values: Vector, vectors: Vector) -> bool: ...
def factor_panels(stack: NDArray[Any]) -> int: ...
def orthonormalise(rows: NDArray[Any], floors: Vector, lower: NDArray[Any]) -> None: ...
def substitute(lower: NDArray[Any], rows: NDArray[Any], transposed: bool) -> None: ...
def add_schur(
    stack: NDArray[Any],
    constraints: Indices,
    positions: Indices,
    values: NDArray[Any],
    matrix: NDArray[Any],
) -> None: ...
