"""Units for data such as the kernel exp(−(s − t)²), whose entries no units make level.

Most of them lie in its tails, where they matter little and yet outvote all others. A fit to those
tilts the units by dozens of orders of magnitude. So it is made again, to the ridges alone.
"""

from dataclasses import replace

import numpy as np

from sedumipy.core.problem import Problem
from sedumipy.linalg.arrays import Sparse, Vector
from sedumipy.linalg.rows import maxima_by, row_maxima

# An entry is in a tail if it is this many powers of two below the largest of its row.
DEPTH = 6


def has_tails(A: Sparse) -> bool:
    """Return whether that is so on average."""
    return bool(A.nnz and np.log2(_shares(A, np.abs(A.data))).mean() < -DEPTH)


def ridges(problem: Problem) -> Problem:
    """Return the problem without the entries that are in the tails of both row and column."""
    A = problem.A.copy()
    # A column's only entry, such as a slack's, can have any size, and sets no standard.
    is_shared = np.bincount(A.indices)[A.indices] > 1
    shares = _shares(A, np.abs(A.data) * is_shared)
    tops = maxima_by(A.indices, shares, A.shape[1])
    A.data[shares < 2.0**-DEPTH * tops[A.indices]] = 0
    A.eliminate_zeros()
    return replace(problem, A=A)


def _shares(A: Sparse, sizes: Vector) -> Vector:
    """Return each size over the largest in its row."""
    tops = row_maxima(A, sizes, empty=1.0)
    return sizes / np.where(tops > 0, tops, 1).repeat(np.diff(A.indptr))
