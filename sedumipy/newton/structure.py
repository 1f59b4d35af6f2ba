"""The choices that the pattern of the normal matrix decides, by rough costs in nanoseconds."""

import numpy as np

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Mask
from sedumipy.linalg.rows import maxima_by
from sedumipy.linalg.sparse.ordering import USUAL_USES
from sedumipy.runtime.costs import ANALYSIS_PRODUCT, FLOP, SPARSE_ENTRY

# An iteration solves about this many times with each factorisation.
SOLVES = 6

# No column this short is worth taking out, whatever the model says.
SHORTEST_DENSE_COLUMN = 40

# A column of more than this many entries may fill the normal matrix more than it would one that
# keeps it. That is looked into if such columns fill this many entries, and a third of the matrix.
FAIRLY_LONG = 12
WORTH_A_LOOK = 100_000
# The time to place an entry of a kept column, and to allow for it in the pivots.
KEPT_ENTRY = 25 * SPARSE_ENTRY

# Up to this order, a dense factorisation costs less than finding an ordering.
ALWAYS_DENSE = 40

# This many rows, each with this share of nonzeros, repay a dense product.
FULL_ROWS = 16
FULL_ROW_SHARE = 0.15

# A sparse factorisation runs at about this share of a dense one's speed.
SPARSE_EFFICIENCY = 0.6


def dense_columns(counts: Indices, rows: int, clique: int) -> Indices:
    """Return the columns that are cheaper kept out of the matrix, as an update of low rank.

    Parameters
    ----------
    counts
        The number of nonzeros in each column.
    clique
        The order of a dense part that the matrix has in any case.
    """
    long = counts[counts > max(SHORTEST_DENSE_COLUMN, clique)]
    if not len(long):
        return long
    sizes = np.append(np.sort(long)[::-1], max(SHORTEST_DENSE_COLUMN, clique)).astype(float)
    taken = np.arange(len(sizes))
    # What stays is assembled, and its longest column is a dense part of the factor.
    squares = np.cumsum(sizes[::-1] ** 2)[::-1]
    staying = (
        squares * SPARSE_ENTRY / 8 + sizes**3 * FLOP / 3 + sizes**2 * SOLVES * SPARSE_ENTRY / 3
    )
    update = taken * (
        SPARSE_ENTRY * rows * (taken / 2 + 6 * SOLVES) + counts.sum() * SPARSE_ENTRY / 8
    )
    cost = staying + update
    cost[1:][sizes[1:] == sizes[:-1]] = np.inf  # Columns of one length go together.
    best = int(cost.argmin())
    return np.flatnonzero(counts > sizes[best]) if 2 * cost[best] < cost[0] else long[:0]


def worth_keeping(counts: Indices, rows: int, clique: int) -> Indices:
    """Return the columns that may be cheaper in a quasi-definite system than in a normal matrix."""
    is_long, squares = counts > max(FAIRLY_LONG, clique), np.square(counts, dtype=float) / 2
    fill, long = min(float(squares[is_long].sum()), rows**2 / 2), np.flatnonzero(is_long)
    return long if fill > max(WORTH_A_LOOK, squares[~is_long].sum() / 2) else long[:0]


def least_nanoseconds(transpose: Operator, counts: Indices) -> float:
    """Return about the least that an iteration takes with a normal matrix of such columns.

    That includes its share of the ordering, which only a matrix that is plainly dense is spared.
    """
    rows, longest = transpose.columns, float(counts.max(initial=0))
    entries = min(float(np.square(counts, dtype=float).sum()), float(rows) ** 2) / 2
    ordering = 0 if is_dense(rows, longest**3 / 3) else ANALYSIS_PRODUCT * entries / USUAL_USES
    # A row meets at least the others of its longest column.
    lengths = counts.astype(float).repeat(np.diff(transpose.indptr))
    nonzeros = float(maxima_by(transpose.indices, lengths, rows).sum()) / 2
    factor, solve = nanoseconds(0, counts, 0, longest**3 / 3, nonzeros)
    return factor + SOLVES * solve + ordering


def nanoseconds(
    rows: int, counts: Indices, rank: int, flops: float, nonzeros: float
) -> tuple[float, float]:
    """Return the times of assembly and factorisation together, and of a solve.

    Parameters
    ----------
    counts, rank
        The number of nonzeros in each column that is assembled, and the number left out.
    flops, nonzeros
        Those of the factor.
    """
    update = rows * rank
    assembly = float(np.square(counts, dtype=float).sum()) / 8 + update * rank / 2
    factor = flops * FLOP + (assembly + 3 * nonzeros + 8 * update) * SPARSE_ENTRY
    return factor, (nonzeros + 4 * update + 5 * rows) * SPARSE_ENTRY


def is_dense(rows: int, flops: float) -> bool:
    """Return whether a matrix whose sparse factorisation takes these flops is better dense."""
    return rows <= ALWAYS_DENSE or flops > SPARSE_EFFICIENCY * rows**3 / 3


def full_rows(A: Operator, counts: Indices) -> Mask:
    """Return the rows that are best multiplied with each other as a dense matrix.

    Those are the ones that fill much of the long columns, which make nearly all of the products.
    They must hold most of those columns' entries, but not be so many that the matrix is dense or
    that they have a low rank.

    Parameters
    ----------
    counts
        The number of nonzeros in each column before the blocks.
    """
    if A.rows > ALWAYS_DENSE and len(counts) and counts.sum() >= FULL_ROWS * len(counts) / 4:
        is_long = np.zeros(A.columns, bool)
        is_long[: len(counts)] = counts > FAIRLY_LONG
        long, met = np.count_nonzero(is_long), np.flatnonzero(is_long[A.indices])
        lengths = np.diff(met.searchsorted(A.indptr))
        size = int(np.count_nonzero(full := lengths >= FULL_ROW_SHARE * long))
        is_enough = size >= FULL_ROWS and 2 * lengths[full].sum() > len(met)
        if is_enough and size < long / FULL_ROW_SHARE and not is_dense(A.rows, size**3 / 3):
            return full
    return np.zeros(A.rows, bool)
