import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg.arrays import Indices, Vector

def compress(
    indptr: Indices,
    columns: Indices,
    data: Vector,
    c: Vector,
    first: int,
    orders: Indices,
    reals: int,
) -> tuple[Indices, NDArray[np.int32], Vector, Vector, Indices, Indices, NDArray[np.int32]]: ...
