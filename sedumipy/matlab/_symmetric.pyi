from sedumipy.linalg.arrays import Indices, Vector

def symmetrise(x: Vector, starts: Indices, orders: Indices, sign: float) -> None: ...
def symmetric_rows(
    rows: Indices,
    columns: Indices,
    values: Vector,
    m: int,
    starts: Indices,
    orders: Indices,
    sign: float,
) -> tuple[Vector, Indices, Indices]: ...
