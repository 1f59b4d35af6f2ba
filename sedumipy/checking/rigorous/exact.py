"""Proofs, in whole numbers, that some equations follow from others."""

from collections import Counter
from heapq import heappop, heappush
from math import gcd
from typing import TypeAlias

import numpy as np

from sedumipy.checking.rigorous.rounding import Terms
from sedumipy.linalg.arrays import Mask

# Elimination gives up after this many operations, which take a second or two. One on numbers of so
# many bits counts double, and longer ones by their square.
MOST_WORK, BITS = 5e6, 150

Row: TypeAlias = dict[int, int]


def are_combinations(M: Terms, given: Mask, claimed: Mask) -> bool:
    """Prove that each claimed row of M is a linear combination of the given ones.

    Each pivot row is such a combination, so a row that they reduce to nothing is one too.
    """
    rows = _whole_rows(M, given | claimed)
    counts = Counter(j for row in rows.values() for j in row)
    pivots: list[tuple[int, Row]] = []
    turns: dict[int, int] = {}  # The place in that list of each column's pivot.
    work = 0.0
    for i in sorted(rows, key=lambda i: (claimed[i], len(rows[i]))):
        row = rows[i]
        waiting = sorted(turns[j] for j in row if j in turns)
        while waiting and work <= MOST_WORK:
            column, pivot = pivots[heappop(waiting)]
            if column in row:
                for j in pivot.keys() - row.keys():
                    if j in turns:
                        heappush(waiting, turns[j])
                work += _eliminate(row, pivot, column)
        if row and (claimed[i] or work > MOST_WORK):
            return False
        if row:
            turns[column := min(row, key=counts.__getitem__)] = len(pivots)
            pivots.append((column, _reduced(row)))
    return True


def _whole_rows(M: Terms, wanted: Mask) -> dict[int, Row]:
    """Return some rows, each times a number that makes it whole."""
    rows: dict[int, Row] = {int(i): {} for i in np.flatnonzero(wanted)}
    own = wanted[M.rows]
    owners, columns, values = M.rows[own], M.columns[own], M.values[own]
    (fractions, exponents), least = np.frexp(values), np.zeros(M.height, np.intc)
    np.minimum.at(least, owners, exponents)
    parts = owners, columns, np.ldexp(fractions, 53).astype(np.int64), exponents - least[owners]
    for i, j, mantissa, shift in zip(*(part.tolist() for part in parts), strict=True):
        rows[i][j] = rows[i].get(j, 0) + (mantissa << shift)
    return {i: _reduced(row) for i, row in rows.items()}


def _eliminate(row: Row, pivot: Row, column: int) -> float:
    """Clear a column from a nonzero multiple of a row, by one of the pivot; return the work."""
    common = gcd(row[column], pivot[column]) * (1 if pivot[column] > 0 else -1)
    own, other = pivot[column] // common, row[column] // common
    if own > 1:
        row.update({j: own * value for j, value in row.items()})
    for j, value in pivot.items():
        if left := row.pop(j, 0) - other * value:
            row[j] = left
    if own > 1:
        row.update(_reduced(row))
    return (len(pivot) + len(row) * (own > 1)) * (1 + (other.bit_length() / BITS) ** 2)


def _reduced(row: Row) -> Row:
    common = gcd(*row.values())
    return {j: value // common for j, value in row.items() if value}
