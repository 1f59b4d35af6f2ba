import numpy as np
from numpy.typing import NDArray

from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.dense._factor import Cholesky

class Supernodal(Cholesky):
    def __init__(
        self,
        order: Indices,
        firsts: Indices,
        row_starts: Indices,
        rows: NDArray[np.int32],
        panel_starts: Indices,
        places: Indices,
    ) -> None: ...
    @property
    def values(self) -> Vector: ...
