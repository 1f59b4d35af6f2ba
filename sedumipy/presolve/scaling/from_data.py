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
    # Q counts as one more constraint, of the roots of its diagonal, which bound its other entries
    # and so have their votes.
    extra, votes = [(costs, c[costs])], np.zeros(0)
    if problem.Q is not None:
        (curved,) = (diagonal := problem.Q.diagonal()).nonzero()
        extra, b = [(curved, np.sqrt(diagonal[curved])), *extra], np.append(b, 0.0)
        votes = np.diff(problem.Q.indptr)[curved].astype(float)
    columns = np.concatenate((A.indices, *(own for own, _ in extra)), dtype=np.intp)
    values = np.concatenate((A.data, *(own for _, own in extra)))
    indptr = np.concatenate((A.indptr, A.indptr[-1] + np.cumsum([len(own) for own, _ in extra])))
    indptr = indptr.astype(np.intp, copy=False)
    rows, d = fit(indptr, columns, values, *groups.of(columns), b, c, groups.diagonal, free, votes)
    primal, dual = float(d[-1]), float(1 / rows[-1])
    if problem.Q is not None:
        # The gradient c + Qx is of the size of its larger term, and without b it sets that of x.
        curvature = float(rows[-2]) ** -2
        primal = primal if b.any() or not len(costs) else dual / curvature
        dual = max(dual if len(costs) else 0.0, curvature * primal)
    return Rescaling(rows[: A.shape[0]], d[:-1], primal, dual)
