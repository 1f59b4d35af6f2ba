from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.presolve.linear._journal import Journal

class Tableau:
    @property
    def offset(self) -> float: ...
    @property
    def journal(self) -> Journal: ...
    def __init__(
        self,
        data: Vector,
        columns: Indices,
        indptr: Indices,
        b: Vector,
        c: Vector,
        free_count: int,
        linear: int,
        interior: bool,
    ) -> None: ...
    def remainder(
        self,
    ) -> tuple[tuple[Vector, Indices, Indices], Vector, Vector, Indices, Indices, int]: ...
