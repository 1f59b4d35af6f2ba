from sedumipy.linalg.arrays import Indices, Vector

def embedded_blocks(
    data: Vector, columns: Indices, indptr: Indices, c: Vector, orders: Indices, starts: Indices
) -> Indices: ...
