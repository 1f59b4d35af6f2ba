from sedumipy.arrays import Matrix, Vector
from sedumipy.linalg._operators import Operator

def extend(
    matrix: Operator,
    basis: Matrix,
    diagonal: Vector,
    beside: Vector,
    done: int,
    wanted: int,
    orthogonal: bool,
) -> int: ...
