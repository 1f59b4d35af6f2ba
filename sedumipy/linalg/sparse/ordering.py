"""Fill-reducing orderings of a symmetric pattern."""

from sedumipy.linalg.arrays import Indices
from sedumipy.linalg.sparse._kernels import Score, check_pattern, eliminate

# No score is best on every pattern. Another is tried when a factorisation takes this many flops
# for each entry of the matrix: then a tenth saved in twenty factorisations repays the ordering.
FLOPS_WORTH_ANOTHER_ORDER = 10_000

_SCORES = (Score.MEAN_FILL, Score.NET_FILL, Score.DEGREE)


def minimum_degree(n: int, indptr: Indices, indices: Indices) -> Indices:
    """Return an order of elimination that keeps the Cholesky factor sparse.

    Pivots are chosen greedily, by approximate local fill or degree. Dense rows come last.

    Parameters
    ----------
    n, indptr, indices
        The lower triangle by columns, as intp arrays, with or without the diagonal.

    Returns
    -------
    Indices
        The rows in the order of their elimination.
    """
    check_pattern(n, indptr, indices)
    best, least = eliminate(n, indptr, indices, _SCORES[0])
    for score in _SCORES[1:]:
        if least <= FLOPS_WORTH_ANOTHER_ORDER * len(indices):
            break
        order, flops = eliminate(n, indptr, indices, score)
        if flops < least:
            best, least = order, flops
    return best
