from sedumipy.cones._kernel import ConeKernel
from sedumipy.linalg.arrays import Indices, Vector

class LorentzScaling(ConeKernel):
    @staticmethod
    def at_identity(starts: Indices, first_value: int) -> LorentzScaling: ...
    def hessian(self, diagonal: Vector, plus: Vector, minus: Vector) -> None: ...
