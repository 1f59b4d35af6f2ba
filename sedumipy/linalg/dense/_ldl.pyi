from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.dense._factor import Cholesky

class DenseLDL(Cholesky):
    def __init__(self, n: int) -> None: ...
    @property
    def values(self) -> Vector: ...
