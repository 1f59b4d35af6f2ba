"""The units that a problem's data defines, whatever units it came in.

They bring the entries of [A b; c 0] as near to 1 as a fit of their logarithms can. Iterating on the
rows' maxima would not do: where that ends depends on where it began.
"""

import numpy as np

from sedumipy.cones.groups import Groups
from sedumipy.core.problem import Problem
from sedumipy.linalg.arrays import Indices
from sedumipy.linalg.rows import row_maxima
from sedumipy.presolve.scaling._logarithms import fit
from sedumipy.presolve.scaling.units import Rescaling

# A loose constant that comes out above 2 to this power is brought down, by a slack as large.
LOOSE_EXPONENT = 4


def units_from_data(problem: Problem) -> Rescaling:
    """Return the change to the units that the data defines."""
    A, b, c, groups = problem.A, problem.b, problem.c, Groups(problem.layout)
    costs = np.flatnonzero(c)
    left, right = groups.of(np.concatenate((A.indices, costs)))
    rows, slacks = _loose_rows(problem, groups, left)
    is_loose = np.zeros(len(b))
    is_loose[rows] = 1
    bounds = np.maximum(c[groups.diagonal], 0)
    bounds[: problem.layout.free] = 0
    indptr, values = np.append(A.indptr, len(left)).astype(np.intp), np.append(A.data, c[costs])
    r, g = fit(indptr, left, right, values, np.ascontiguousarray(b), is_loose, bounds)
    r, g, primal, dual = r[:-1], g[:-1], -2 * g[-1], -r[-1]

    # Each loose constant moves into its slack, and each row is scaled by its largest entry.
    g[slacks] += np.maximum(np.log2(np.abs(b[rows])) + r[rows] - primal - LOOSE_EXPONENT, 0) / 2
    loose = np.flatnonzero(bounds)
    g[loose] -= np.maximum(np.log2(bounds[loose]) + 2 * g[loose] - dual - LOOSE_EXPONENT, 0) / 2
    d = Rescaling.of_logarithms(r, g, primal, dual).groups
    sizes = np.abs(A.data) * d[left[: A.nnz]] * d[right[: A.nnz]]
    largest = row_maxima(A, sizes, empty=np.nan)
    return Rescaling.of_logarithms(np.where(largest > 0, -np.log2(largest), r), g, primal, dual)


def _loose_rows(problem: Problem, groups: Groups, left: Indices) -> tuple[Indices, Indices]:
    """Return the rows in which a slack can take up b, and the group of each slack.

    A slack is a diagonal entry of a cone that is in one row only, and has no cost.
    """
    A = problem.A
    entries = np.flatnonzero(groups.diagonal[left[: A.nnz]] == A.indices)
    owners = left[entries]
    is_slack = (np.bincount(owners, minlength=groups.count) == 1) & (
        problem.c[groups.diagonal] == 0
    )
    is_slack[: problem.layout.free] = False
    entries = entries[is_slack[owners]]
    rows = A.indptr.searchsorted(entries, "right") - 1
    absorbs = A.data[entries] * problem.b[rows] > 0
    return rows[absorbs], left[entries[absorbs]]
