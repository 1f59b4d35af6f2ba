from sedumipy.linalg.arrays import Indices, Vector

def fit(
    indptr: Indices,
    left: Indices,
    right: Indices,
    values: Vector,
    b: Vector,
    loose_rows: Vector,
    loose_groups: Vector,
) -> tuple[Vector, Vector]: ...
