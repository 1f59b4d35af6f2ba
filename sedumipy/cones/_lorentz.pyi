from sedumipy.arrays import Indices, Vector
from sedumipy.cones._kernel import ConeKernel

class Lorentz(ConeKernel):
    @staticmethod
    def at_identity(starts: Indices, first_value: int) -> Lorentz: ...
    def hessian(self, diagonal: Vector, plus: Vector, minus: Vector) -> None: ...
