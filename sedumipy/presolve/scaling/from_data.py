"""The units that a problem's data defines, whatever units it came in.

They bring the entries of [A b; c 0] as near to 1 as a fit of their logarithms can. Iterating on the
rows' maxima would not do: where that ends depends on where it began.
"""

import numpy as np

from sedumipy.core.problem import Problem
from sedumipy.presolve.scaling._logarithms import fit
from sedumipy.presolve.scaling.units import Rescaling


def units_from_data(problem: Problem) -> Rescaling:
    """Return the change to the units that the data defines."""
    A, groups, free = problem.A, problem.layout.groups, problem.layout.free
    b, c = np.ascontiguousarray(problem.b), np.ascontiguousarray(problem.c)
    (costs,) = (c != 0).nonzero()
    columns = np.concatenate((A.indices, costs), dtype=np.intp)
    values = np.concatenate((A.data, c[costs]))
    indptr = np.concatenate((A.indptr, [len(columns)]))
    rows, d = fit(indptr, columns, values, *groups.of(columns), b, c, groups.diagonal, free)
    return Rescaling(rows[:-1], d[:-1], primal=float(d[-1]), dual=float(1 / rows[-1]))
