from sedumipy.arrays import Indices, Vector
from sedumipy.linalg._operators import Operator

def equilibrate(
    matrix: Operator, left: Indices, right: Indices, groups: int, mean_sweeps: int, max_sweeps: int
) -> tuple[Vector, Vector, float]: ...
