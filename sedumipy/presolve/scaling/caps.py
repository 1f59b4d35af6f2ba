"""No variable's unit is far above its bounds.

A fit takes tiny coefficients to mean that their variable is huge. If that variable is in fact
between 0 and 1, its bounds then pass for the rounding of a zero, and no answer is held to them.
"""

import numpy as np

from sedumipy.core.problem import Problem
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import NOISE, Indices, Mask, Vector
from sedumipy.linalg.rows import maxima_by, operator
from sedumipy.newton.bounds import slack_columns
from sedumipy.presolve.scaling.units import Rescaling

# A variable may be this far below its unit.
LEAST_BOUND = 2.0**-12
# A sum bounds its terms if the others can take away at most this many times its constant.
RELIEF = 4


def within_bounds(given: Problem, units: Rescaling, problem: Problem) -> Rescaling | None:
    """Return better `units`, if the `problem` that they make of the one `given` has tiny bounds."""
    linear, A = problem.layout.linear, problem.A
    has_row, has_column = _are_tiny(problem.b, given.b), _are_tiny(problem.c[:linear], given.c)
    if not (has_row.any() or has_column.any()):
        return None
    rows = np.arange(len(problem.b)).repeat(np.diff(A.indptr))
    x, y = _primal_bounds(problem, rows, has_row), _dual_bounds(problem, rows, has_column)
    if x.min(initial=1) == y.min(initial=1) == 1:
        return None
    # What those variables have filled is brought back to its size. A slack follows its row.
    sizes, columns = np.abs(A.data), np.minimum(A.indices, linear)
    is_slack = slack_columns(operator(A).column_counts(), problem.layout)
    slacks = is_slack[A.indices]
    in_rows = _shrinkage(rows, sizes * ~slacks, np.append(x, 1)[columns], problem.b)
    x[columns[slacks]] = np.minimum(x[columns[slacks]], in_rows[rows[slacks]])
    x /= _shrinkage(columns, sizes, y[rows], np.append(problem.c[:linear], 1))[:linear]
    y /= in_rows
    return Rescaling.of_logarithms(
        np.log2(units.rows * y),
        np.log2(units.groups) + np.append(np.log2(x) / 2, np.zeros(len(units.groups) - linear)),
        np.log2(units.primal * _fall(problem.b, y)),
        np.log2(units.dual * (_fall(problem.c, x) if problem.Q is None else 1)),
    )


def _are_tiny(constants: Vector, given: Vector) -> Mask:
    """Mark those that are, but not in the user's units too, where they may stand for zero."""
    is_real = np.abs(given[: len(constants)]) > NOISE * largest(given)
    return np.asarray(is_real & (np.abs(constants) < LEAST_BOUND))


def _primal_bounds(problem: Problem, rows: Indices, chosen: Mask) -> Vector:
    """Return the tiny bounds on the linear x from chosen rows of one sign, and elsewhere 1."""
    A, b, layout = problem.A, problem.b, problem.layout
    is_term = (layout.free <= A.indices) & (A.indices < layout.linear) & (A.data * b[rows] > 0)
    at = (chosen & (np.bincount(rows, ~is_term, len(b)) == 0))[rows]
    return _least(A.indices[at], A.data[at] / b[rows[at]], layout.linear)


def _dual_bounds(problem: Problem, rows: Indices, chosen: Mask) -> Vector:
    """Likewise for y, from chosen columns whose terms are all bounded below by other columns."""
    A, layout, m = problem.A, problem.layout, len(problem.b)
    at = (layout.free <= A.indices) & (A.indices < layout.linear)
    rows, columns, values = rows[at], A.indices[at], A.data[at]
    c, sides = problem.c[: layout.linear], (values > 0).astype(np.intp)
    # How far each y can go down, and up.
    reach, alone = np.full((2, m), np.inf), np.bincount(columns)[columns] == 1
    limits = np.maximum(c[columns], 0) / np.abs(values)
    np.minimum.at(reach, (sides[alone], rows[alone]), limits[alone])
    relief = np.bincount(columns, np.abs(values) * reach[1 - sides, rows], len(c))
    at = (chosen & (c > 0) & (relief <= RELIEF * c))[columns]
    return _least(rows[at], np.abs(values[at]) / c[columns[at]], m)


def _least(variables: Indices, inverses: Vector, count: int) -> Vector:
    """Return each variable's least bound if that is tiny, and otherwise 1."""
    inverse = maxima_by(variables, inverses, count)
    return 1 / np.where(inverse * LEAST_BOUND > 1, inverse, 1)


def _shrinkage(lines: Indices, sizes: Vector, factors: Vector, constants: Vector) -> Vector:
    """Return by what the largest of each line, with its constant, falls under these factors."""
    before, after = (
        np.maximum(maxima_by(lines, own, len(constants)), np.abs(constants))
        for own in (sizes, sizes * factors)
    )
    return np.divide(after, before, out=np.ones(len(after)), where=after > 0)


def _fall(constants: Vector, factors: Vector) -> float:
    """Return by what the largest constant falls, under factors on the first ones."""
    first, rest = np.split(constants, [len(factors)])
    return min(max(largest(first * factors), largest(rest)) / (largest(constants) or 1), 1) or 1.0
