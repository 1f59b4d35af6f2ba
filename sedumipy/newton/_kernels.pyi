from collections.abc import Callable

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector

def equilibrate(
    matrix: Operator, left: Indices, right: Indices, groups: int, sweeps: int
) -> tuple[Vector, Vector]: ...
def fill_kept(
    kept: Indices, weights: Vector, indptr: Indices, rows: Indices, given: Vector, out: Vector
) -> None: ...
def pivot_sizes(
    indptr: Indices,
    rows: Indices,
    values: Vector,
    places: Indices,
    shares: Vector,
    count: int,
    direct: int,
    least: float,
) -> tuple[Vector, Vector, Vector]: ...

class Elimination:
    def __init__(
        self,
        rows: Indices,
        columns: Indices,
        slacks: Indices,
        alphas: Vector,
        sigmas: Vector,
        others: Indices,
        bounded: Operator,
        width: int,
    ) -> None: ...
    def eliminate(self, weights: Vector) -> None: ...
    def solve(self, r: Vector, solve_rest: Callable[[Vector], Vector]) -> Vector: ...

class Damping:
    weights: Vector
    def __init__(self, Q: Operator, free: int) -> None: ...
    def weigh(self, given: Vector) -> None: ...
    def shrunk(self, vector: Vector) -> Vector: ...
    def defect(self, p: Vector | None, x: Vector, Aty: Vector) -> Vector: ...
