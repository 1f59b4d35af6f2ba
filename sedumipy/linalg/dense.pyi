from sedumipy.arrays import Vector
from sedumipy.linalg._factor import Cholesky

class DenseLDL(Cholesky):
    def __init__(self, n: int) -> None: ...
    @property
    def values(self) -> Vector: ...
