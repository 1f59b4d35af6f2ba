"""Proofs, in whole numbers, that some equations follow from others."""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from heapq import heappop, heappush
from math import frexp, gcd, lcm
from typing import TypeAlias

import numpy as np

from sedumipy.checking.rigorous.rounding import Terms
from sedumipy.linalg.arrays import Indices, Mask, Vector

# Elimination gives up after this many operations, which take a few seconds. One on numbers of so
# many bits counts double, and longer ones by their square.
MOST_WORK, BITS = 1e7, 150
# A guessed weight is taken for a power of two times a fraction of at most this denominator, if it
# is this near to one.
SIMPLE, NEAR = 10_000, 1e-10
# Up to this many rows, their guesses are checked first.
FEW = 30

Row: TypeAlias = dict[int, int]
# Some rows, none of which is itself said to be a combination, and a finite weight for each.
Guess: TypeAlias = tuple[Indices, Vector]


def are_combinations(
    M: Terms, given: Mask, claimed: Mask, guess: Callable[[int], Guess]
) -> bool | None:
    """Return whether each claimed row of M is a combination of the given; None if that is too long.

    Checking a guess at each is quick for a few rows, and elimination for sparse ones.
    """
    rows, own = _whole_rows(M, given | claimed), np.flatnonzero(claimed).tolist()
    is_right = (_is_right(rows, i, guess(i)) for i in own)
    if (is_few := len(own) <= FEW) and all(is_right):
        return True
    outcome = _vanish([row for i, row in rows.items() if not claimed[i]], [rows[i] for i in own])
    return True if outcome is None and not is_few and all(is_right) else outcome


def _is_right(rows: dict[int, Row], i: int, guess: Guess) -> bool:
    """Check the combination whose weights are the simple fractions nearest to those guessed."""
    weights = {i: Fraction(-1)}
    for k, weight in zip(*(part.tolist() for part in guess), strict=True):
        mantissa, exponent = frexp(weight)
        weights[k] = Fraction(mantissa).limit_denominator(SIMPLE) * Fraction(2) ** exponent
        if abs(weights[k] - weight) > NEAR * abs(weight):
            return False
    common, total = lcm(*(weight.denominator for weight in weights.values())), Counter[int]()
    for k, weight in weights.items():
        whole = int(weight * common)
        for j, value in rows.get(k, {}).items():
            total[j] += whole * value
    return not any(total.values())


def _vanish(given: list[Row], claimed: list[Row]) -> bool | None:
    """Each pivot row is a combination of the given, so a row that they reduce to nothing is one."""
    counts = Counter(j for row in given for j in row)
    pivots: list[tuple[int, Row]] = []
    turns: dict[int, int] = {}  # The place in that list of each column's pivot.
    work = 0.0
    for turn, row in enumerate(map(_reduced, sorted(given, key=len) + claimed)):
        waiting = sorted(turns[j] for j in row if j in turns)
        while waiting and work <= MOST_WORK:
            column, pivot = pivots[heappop(waiting)]
            if column in row:
                for j in pivot.keys() - row.keys():
                    if j in turns:
                        heappush(waiting, turns[j])
                work += _eliminate(row, pivot, column)
        if work > MOST_WORK:
            return None
        if row and turn >= len(given):
            return False
        if row:
            turns[column := min(row, key=counts.__getitem__)] = len(pivots)
            pivots.append((column, row))
    return True


def _whole_rows(M: Terms, wanted: Mask) -> dict[int, Row]:
    """Return some rows, all times one power of two that makes them whole."""
    rows: dict[int, Row] = {int(i): {} for i in np.flatnonzero(wanted)}
    own = wanted[M.rows]
    owners, columns, values = M.rows[own], M.columns[own], M.values[own]
    fractions, exponents = np.frexp(values)
    shifts = exponents - exponents.min(initial=0)
    parts = owners, columns, np.ldexp(fractions, 53).astype(np.int64), shifts
    for i, j, mantissa, shift in zip(*(part.tolist() for part in parts), strict=True):
        rows[i][j] = rows[i].get(j, 0) + (mantissa << shift)
    return rows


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
