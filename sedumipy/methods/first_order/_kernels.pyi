from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Matrix, Vector

def extend(
    matrix: Operator,
    basis: Matrix,
    diagonal: Vector,
    beside: Vector,
    done: int,
    wanted: int,
    orthogonal: bool,
) -> int: ...
def restrict(
    matrices: Operator, rows: Indices, columns: Indices, P: Matrix, out: Matrix
) -> None: ...
def add_kronecker(S: Matrix, T: Matrix, out: Matrix) -> None: ...
def eliminate(indptr: Indices, rows: Indices, values: Vector, w: Vector) -> Vector: ...
def complete(
    indptr: Indices, rows: Indices, values: Vector, d: Vector
) -> tuple[Vector, Vector]: ...
def tangent_product(
    matrix: Operator, V: Matrix, R: Matrix, owners: Indices, radii: Vector, out: Matrix
) -> Vector: ...
