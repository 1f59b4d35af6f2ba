"""Proofs, in rational arithmetic, that some equations follow from others."""

from collections import Counter
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from sedumipy.checking.rigorous.rounding import Terms
from sedumipy.linalg.arrays import Mask

# Elimination gives up after this many operations, which take a few seconds. One on fractions
# of so many bits counts double, and longer ones by their square.
MOST_WORK, BITS = 1e6, 500

Row: TypeAlias = dict[int, Fraction]


def are_combinations(M: Terms, given: Mask, claimed: Mask) -> bool:
    """Prove that each claimed row of M is a linear combination of the given ones.

    Each pivot row is such a combination, so a row that they reduce to nothing is one too.
    """
    rows: dict[int, Row] = {int(i): {} for i in np.flatnonzero(given | claimed)}
    own = (given | claimed)[M.rows]
    for i, j, value in zip(*(part[own].tolist() for part in M[:3]), strict=True):
        _add(rows[i], j, Fraction(value))
    counts = Counter(j for row in rows.values() for j in row)
    pivots: dict[int, tuple[int, Row]] = {}
    work = 0.0
    for i in sorted(rows, key=lambda i: (claimed[i], len(rows[i]))):
        row = rows[i]
        while known := [(pivots[j][0], j) for j in row if j in pivots]:
            column = min(known)[1]
            pivot = pivots[column][1]
            factor = row[column] / pivot[column]
            for j, value in pivot.items():
                _add(row, j, -factor * value)
            bits = factor.numerator.bit_length() + factor.denominator.bit_length()
            work += (len(pivot) + len(row) // 20) * (1 + (bits / BITS) ** 2)
            if work > MOST_WORK:
                return False
        if row and claimed[i]:
            return False
        if row:
            pivots[min(row, key=counts.__getitem__)] = len(pivots), row
    return True


def _add(row: Row, j: int, value: Fraction) -> None:
    if total := row.pop(j, 0) + value:
        row[j] = total
