from enum import IntEnum

from sedumipy.linalg.arrays import Indices

class Score(IntEnum):
    DEGREE = 0
    MEAN_FILL = 1
    NET_FILL = 2

def eliminate(n: int, indptr: Indices, rows: Indices, score: Score) -> tuple[Indices, float]: ...
