from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector

def equilibrate(
    matrix: Operator, left: Indices, right: Indices, groups: int, mean_sweeps: int, max_sweeps: int
) -> tuple[Vector, Vector, float]: ...
