"""Units for data such as the kernel exp(−(s − t)²), whose entries no units make level.

Most of them lie in its tails, where they matter little and yet outvote all others. A fit to those
tilts the units by dozens of orders of magnitude. A fit to the ridges alone is a far better start.
But its units hide a constraint that hangs on a tail, so they are a last resort for judging answers.
"""

from dataclasses import replace

import numpy as np

from sedumipy.core.problem import Problem
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import Sparse, Vector
from sedumipy.linalg.rows import maxima_by, operator, row_maxima
from sedumipy.presolve.scaling.from_data import units_from_data
from sedumipy.presolve.scaling.units import Rescaling

# An entry is in a tail if it is this many powers of two below the largest of its row.
DEPTH = 6
# An entry of b or c that is this small beside the others says that the tails do matter.
SMALL_CONSTANT = 2.0**-24


def has_tails(A: Sparse) -> bool:
    """Return whether the typical entry is in a tail."""
    return bool(A.nnz and np.log2(_shares(A, np.abs(A.data))).mean() < -DEPTH)


def has_small_constants(problem: Problem, share: float) -> bool:
    """Return whether an entry of b, or of c, is below this share of the largest, and is not 0."""
    sizes = (np.abs(own[own != 0]) for own in (problem.b, problem.c))
    return any((own < share * largest(own)).any() for own in sizes)


def units_of_ridges(problem: Problem) -> Rescaling | None:
    """Return the units of the ridges alone, if there are tails and those units suit b and c."""
    if not has_tails(problem.A):
        return None
    units = units_from_data(_ridges(problem))
    return None if has_small_constants(units.apply(problem).problem, SMALL_CONSTANT) else units


def _ridges(problem: Problem) -> Problem:
    """Return the problem without the entries that are in the tails of both row and column."""
    A = problem.A.copy()
    # A column's only entry, such as a slack's, can have any size, and sets no standard.
    is_shared = operator(A).column_counts()[A.indices] > 1
    shares = _shares(A, np.abs(A.data) * is_shared)
    tops = maxima_by(A.indices, shares, A.shape[1])
    A.data[shares < 2.0**-DEPTH * tops[A.indices]] = 0
    A.eliminate_zeros()
    return replace(problem, A=A)


def _shares(A: Sparse, sizes: Vector) -> Vector:
    """Return each size over the largest in its row."""
    tops = row_maxima(A, sizes, empty=1.0)
    return sizes / np.where(tops > 0, tops, 1).repeat(np.diff(A.indptr))
