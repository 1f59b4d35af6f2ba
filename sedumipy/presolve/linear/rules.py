"""Reductions of the free and nonnegative variables, and of the rows that they settle.

The rules are in `_linear_rules`. They work on a `Tableau`, whose `Journal` is the way back.
"""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg.arrays import Indices, Sparse, Vector
from sedumipy.linalg.rows import compact
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.certificates import beyond_doubt
from sedumipy.presolve.linear._kernels import (
    Journal,
    Tableau,
    add_conic_rows,
    apply_rules,
    conic_values,
    expand_rows,
)

Rows: TypeAlias = tuple[Vector, Indices, Indices]

# The tableau numbers its entries with 32 bits, and needs room to grow.
_MOST_ENTRIES = 2**29


def reduce_linear(problem: Problem) -> Reduction | Answer | None:
    """Remove the linear variables and the rows that simple arguments settle.

    With b = 0 or c = 0 only steps that keep the relative interior are taken, and they are undone
    so that a strictly complementary answer stays so.

    Parameters
    ----------
    problem
        Any mix of cones. The other cones keep their entries, though their rows may be combined.

    Returns
    -------
    Reduction, Answer or None
        The smaller problem, a certificate of infeasibility, or None if no rule applies.
    """
    A, layout, units = problem.A, problem.layout, problem.units
    linear = layout.linear
    if not linear or len(A.data) + len(problem.b) + linear > _MOST_ENTRIES:
        return None
    matrix = rows_of(A)
    interior = not problem.b.any() or _is_zero(problem.c)
    tableau = Tableau(*matrix, problem.b, problem.c, layout.free, linear, interior)
    primal_infeasible, dual_infeasible = apply_rules(tableau, units.primal, units.dual)
    if not (tableau.has_shrunk or tableau.journal.length):
        return None

    entries, b, c, rows, columns, free = tableau.remainder()
    kept = len(columns) - (len(problem.b) if layout.size > linear else 0)
    way_back = _WayBack(problem, tableau.journal, rows, columns[:kept])
    if primal_infeasible or dual_infeasible:
        claim = Claim.PRIMAL_INFEASIBLE if primal_infeasible else Claim.DUAL_INFEASIBLE
        nothing = np.zeros(kept + layout.size - linear)
        return beyond_doubt(problem, way_back(Answer(claim, nothing, np.zeros(len(b)))))

    left = compact(*entries, (len(b), len(columns)))
    if layout.size > linear:
        c = _conic_costs(problem, matrix, c[:kept], c[kept:])
        left = compact(*expand_rows(rows_of(left), kept, matrix, linear), (len(b), len(c)))
    reduced = Problem(
        left,
        b,
        c,
        replace(layout, free=free, nonneg=kept - free),
        replace(units, offset=units.offset + tableau.offset),
    )
    note = f"removed {len(problem.b) - len(b)} constraints and {linear - kept} linear variables"
    return Reduction(reduced, way_back, note)


def rows_of(A: Sparse) -> Rows:
    """Return a matrix's values, column indices and row starts, as kernels take them."""
    return A.data, np.asarray(A.indices, np.intp), np.asarray(A.indptr, np.intp)


def _is_zero(c: Vector) -> bool:
    """Test a vector that may be huge, stopping soon after its first nonzero."""
    stride = 1 << 16
    return not any(c[start : start + stride].any() for start in range(0, len(c), stride))


def _conic_costs(problem: Problem, matrix: Rows, linear_costs: Vector, weights: Vector) -> Vector:
    """Return the reduced c, whose conic part has gained `weights` times the rows."""
    linear = problem.layout.linear
    tail = problem.c[linear - len(linear_costs) :]
    if not weights.any() and np.array_equal(tail[: len(linear_costs)], linear_costs):
        return tail
    c = np.concatenate((linear_costs, problem.c[linear:]))
    add_conic_rows(matrix, linear, weights, c[len(linear_costs) :])
    return c


@dataclass(frozen=True, eq=False)
class _WayBack:
    """Restores an answer, given the rows and the linear columns of `parent` that were kept."""

    parent: Problem
    journal: Journal
    rows: Indices
    columns: Indices

    def __call__(self, answer: Answer) -> Answer:
        linear, m = self.parent.layout.linear, len(self.parent.b)
        conic = np.ascontiguousarray(answer.x[len(self.columns) :])
        x, y = np.zeros(linear), np.zeros(m)
        x[self.columns] = answer.x[: len(self.columns)]
        y[self.rows] = answer.y
        if len(conic):
            x = np.concatenate((x, conic_values(rows_of(self.parent.A), linear, conic)))
        claim = answer.claim
        in_primal, in_dual = claim != Claim.PRIMAL_INFEASIBLE, claim != Claim.DUAL_INFEASIBLE
        self.journal.undo(x, y, in_primal, in_dual, claim == Claim.OPTIMAL)
        return Answer(claim, np.concatenate((x[:linear], conic)) if len(conic) else x, y)
