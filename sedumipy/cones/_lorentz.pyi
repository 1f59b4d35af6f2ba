from sedumipy.arrays import Indices, Vector
from sedumipy.cones.base import Cone

class Lorentz(Cone):
    @staticmethod
    def at_identity(starts: Indices, first_value: int) -> Lorentz: ...
    def hessian(self, diagonal: Vector, plus: Vector, minus: Vector) -> None: ...
