from sedumipy.arrays import Vector
from sedumipy.linalg.factor_base import Cholesky

class DenseLDL(Cholesky):
    def __init__(self, n: int) -> None: ...
    @property
    def values(self) -> Vector: ...
