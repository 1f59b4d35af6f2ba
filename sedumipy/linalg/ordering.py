"""Fill-reducing orderings of a symmetric pattern."""

from sedumipy.arrays import Indices
from sedumipy.linalg.ordering_graph import eliminate
from sedumipy.linalg.symbolic import check_pattern

RULE = 4


def minimum_degree(n: int, indptr: Indices, indices: Indices) -> Indices:
    """Return an order of elimination that keeps the Cholesky factor sparse."""
    check_pattern(n, indptr, indices)
    return eliminate(n, indptr, indices, RULE)[0]
