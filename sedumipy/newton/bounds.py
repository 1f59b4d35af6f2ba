"""Upper bounds, eliminated from the normal equations by hand.

A row αxⱼ + σs = u, whose slack s occurs nowhere else, only changes the weight of column j. Left to
the factorisation, that weight would come out as a difference of two huge numbers.
"""

from collections.abc import Callable

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Mask, Sparse, Vector
from sedumipy.newton import structure
from sedumipy.newton._kernels import Elimination


def slack_columns(counts: Indices, layout: Layout) -> Mask:
    """Mark the nonnegative variables that are in one row only, given each column's count."""
    is_slack: Mask = counts == 1
    is_slack[: layout.free] = is_slack[layout.linear :] = False
    return is_slack


def bound_rows(A: Operator | Sparse, is_slack: Mask, layout: Layout) -> Indices:
    """Return the rows that tie one linear variable to a slack."""
    rows = np.flatnonzero(A.indptr[1:] - A.indptr[:-1] == 2)
    rows = rows[A.indices[A.indptr[rows] + 1] < layout.linear]
    at = A.indptr[rows]
    return rows[is_slack[A.indices[at]] | is_slack[A.indices[at + 1]]]


class Bounds:
    """The bound rows of A, at most one for each column, and none for the columns `spared`.

    Attributes
    ----------
    rest
        The other rows of A, with its `structure.full_rows` last.
    corner
        The number of those.
    """

    def __init__(self, A: Operator, layout: Layout, spared: Mask | None = None) -> None:
        is_slack = slack_columns(counts := A.column_counts(), layout)
        rows = bound_rows(A, is_slack, layout)
        if spared is not None:
            at = A.indptr[rows]
            rows = rows[~(spared[A.indices[at]] | spared[A.indices[at + 1]])]
        own = slack = columns = rows
        if len(rows):
            at = A.indptr[rows]
            slack_second = is_slack[A.indices[at + 1]]
            own, slack = at + ~slack_second, at + slack_second
            columns, once = np.unique(A.indices[own].astype(np.intp), return_index=True)
            rows, own, slack = rows[once], own[once], slack[once]
        full = structure.full_rows(A, counts[: layout.vector_size])
        full[rows] = False
        self.rest, self.corner = A, int(np.count_nonzero(full))
        self._elimination = None
        if len(rows) or self.corner:
            plain = ~full
            plain[rows] = False
            others = np.concatenate((np.flatnonzero(plain), np.flatnonzero(full)))
            self.rest = A.take(others)
            places = rows, columns, A.indices[slack].astype(np.intp)
            bounded = self.rest.kept_transpose().take(columns)
            self._elimination = Elimination(
                *places, A.data[own], A.data[slack], others, bounded, layout.linear
            )

    def eliminate(self, weights: Vector) -> None:
        """Change the weights of the columns to those that the other rows are left with."""
        if self._elimination:
            self._elimination.eliminate(weights)

    def solve(self, r: Vector, solve_rest: Callable[[Vector], Vector]) -> Vector:
        """Solve the whole normal equations, given a way to solve those of the other rows."""
        return self._elimination.solve(r, solve_rest) if self._elimination else solve_rest(r)
