from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Matrix

def restrict(
    matrices: Operator, rows: Indices, columns: Indices, P: Matrix, out: Matrix
) -> None: ...
def add_kronecker(S: Matrix, T: Matrix, out: Matrix) -> None: ...
