from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Mask, Vector

def fit(
    matrix: Operator,
    left: Indices,
    right: Indices,
    is_diagonal: Mask,
    b: Vector,
    c: Vector,
    diagonal: Indices,
    free: int,
    votes: Vector,
    ties: Operator,
    has_chains: bool,
) -> tuple[Vector, Vector]: ...
