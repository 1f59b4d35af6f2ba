"""Fill-reducing orderings of a symmetric pattern."""

from sedumipy.linalg.arrays import Indices
from sedumipy.linalg.sparse._kernels import Score, check_pattern, eliminate
from sedumipy.linalg.sparse.dissection import separators

# No way is best on every pattern. Another score is tried when all factorisations together take this
# many flops for each entry of the matrix: then a tenth saved repays the ordering.
FLOPS_WORTH_ANOTHER_ORDER = 200_000
# Dissection takes longer, but may save two thirds. It is tried anew beyond each of these.
FLOPS_WORTH_DISSECTION = 100_000, 600_000, 2_000_000
# The factorisations of a usual solve.
USUAL_USES = 20


def minimum_degree(n: int, indptr: Indices, indices: Indices, uses: int = USUAL_USES) -> Indices:
    """Return an order of elimination that keeps the Cholesky factor sparse.

    Pivots are chosen greedily, by approximate local fill or degree. Dense rows come last, and
    so do the separators of a nested dissection, if that does better (Ashcraft and Liu 1998).

    Parameters
    ----------
    n, indptr, indices
        The lower triangle by columns, as intp arrays, with or without the diagonal.
    uses
        How many factorisations the order is for, which decides how hard it is worth trying.

    Returns
    -------
    Indices
        The rows in the order of their elimination.
    """
    return better_order(n, indptr, indices, greedy_order(n, indptr, indices), uses)


def greedy_order(n: int, indptr: Indices, indices: Indices) -> tuple[Indices, float]:
    """Return the first order that `minimum_degree` tries, and its flops."""
    check_pattern(n, indptr, indices)
    return eliminate(n, indptr, indices, Score.MEAN_FILL)


def better_order(
    n: int, indptr: Indices, indices: Indices, greedy: tuple[Indices, float], uses: int
) -> Indices:
    """Return the best of that and the others that are worth trying."""
    (best, least), last, entries = greedy, None, len(indices) / uses
    for seed, flops_for_each in enumerate(FLOPS_WORTH_DISSECTION):
        if least > flops_for_each * entries:
            cut = separators(n, indptr, indices, seed)
            order, flops = eliminate(n, indptr, indices, Score.MEAN_FILL, 0, cut)
            if flops < least:
                best, least, last = order, flops, cut
    for score in Score.NET_FILL, Score.DEGREE:
        if least > FLOPS_WORTH_ANOTHER_ORDER * entries:
            order, flops = eliminate(n, indptr, indices, score, 0, last)
            if flops < least:
                best, least = order, flops
    return best
