from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector

def fit(
    indptr: Indices,
    columns: Indices,
    values: Vector,
    left: Indices,
    right: Indices,
    b: Vector,
    c: Vector,
    diagonal: Indices,
    free: int,
    votes: Vector,
    ties: Operator,
    has_chains: bool,
) -> tuple[Vector, Vector]: ...
