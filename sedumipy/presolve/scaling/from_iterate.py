"""The units that an iterate defines, for a solution whose sizes the data does not show."""

import numpy as np

from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg._operators import largest
from sedumipy.linalg.rows import operator, row_maxima
from sedumipy.presolve.scaling.units import Rescaling


def units_from_iterate(problem: Problem, guide: Answer) -> Rescaling | None:
    """Return the change to units in which x and the terms of z are alike, and at most 1.

    In each group that is d⁴ = |x|/|z|, the diagonal of the Nesterov-Todd scaling. The terms of z
    stand in for z, as they do not vanish on an active constraint. None says that the guide has
    no finite size.
    """
    A, groups = problem.A, problem.layout.groups
    terms = (
        operator(A).adjoint_sizes(np.abs(guide.y)) + np.abs(problem.c) + np.abs(problem.Qx(guide.x))
    )
    x, z = groups.sizes(guide.x), groups.sizes(terms)
    objective = largest(x * z)
    if not 0 < objective < np.inf:
        return None
    # Where one side is zero, the other is given the size at which it would count.
    x, z = np.where(x > 0, x, objective / z), np.where(z > 0, z, objective / x)
    d = np.nan_to_num((x / z) ** 0.25, nan=1.0, posinf=1.0)
    root = float(np.sqrt(objective))
    rows = row_maxima(A, np.abs(A.data) * groups.factors(d)[A.indices], empty=0.0)
    rows = np.maximum(rows, np.abs(problem.b) / root)
    rows[rows == 0] = 1
    return Rescaling.of_logarithms(-np.log2(rows), np.log2(d), np.log2(root), np.log2(root))
