from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Matrix, Vector

def extend(
    matrix: Operator,
    basis: Matrix,
    diagonal: Vector,
    beside: Vector,
    done: int,
    wanted: int,
    orthogonal: bool,
) -> int: ...
