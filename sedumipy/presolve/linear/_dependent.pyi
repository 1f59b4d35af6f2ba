import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector

def peel(columns: Indices, indptr: Indices, n: int) -> Indices: ...
def equilibrate(
    data: Vector, columns: NDArray[np.int32], indptr: Indices, n: int
) -> tuple[Vector, Vector]: ...
def gram(
    A: Operator, At: Operator, wanted: NDArray[np.intc]
) -> tuple[Vector, Indices, Indices]: ...
