"""The units that a problem's data defines, whatever units it came in.

They bring the entries of [A b; c 0] as near to 1 as a fit of their logarithms can. Iterating on the
rows' maxima would not do: where that ends depends on where it began.
"""

import numpy as np

from sedumipy.core.problem import Problem
from sedumipy.linalg._operators import Operator
from sedumipy.presolve.scaling._logarithms import fit
from sedumipy.presolve.scaling.units import Rescaling

_NO_TIES = Operator(np.zeros(1), np.zeros(0), np.zeros(0), 0)


def units_from_data(problem: Problem, ties: Operator = _NO_TIES) -> Rescaling:
    """Return the change to the units that the data defines.

    Each row of `ties` is a combination of the logarithms of the groups' units that should be zero.
    """
    A, layout, groups = problem.A, problem.layout, problem.layout.groups
    b, c = np.ascontiguousarray(problem.b), np.ascontiguousarray(problem.c)
    (costs,) = (c != 0).nonzero()
    # Q counts as one more constraint, of the roots of its diagonal, which bound its other entries
    # and so have their votes.
    extra, votes = [(costs, c[costs])], np.zeros(0)
    if problem.Q is not None:
        (curved,) = (diagonal := problem.Q.diagonal()).nonzero()
        extra, b = [(curved, np.sqrt(diagonal[curved])), *extra], np.append(b, 0.0)
        votes = np.diff(problem.Q.indptr)[curved].astype(float)
    columns = np.concatenate((A.indices, *(own for own, _ in extra)), dtype=A.indices.dtype)
    values = np.concatenate((A.data, *(own for _, own in extra)))
    indptr = np.concatenate((A.indptr, A.indptr[-1] + np.cumsum([len(own) for own, _ in extra])))
    keys, left, right, is_diagonal = groups.keyed(columns)
    data = Operator(indptr, keys, values, len(left)), left, right, is_diagonal, b, c
    rows, d = fit(*data, groups.diagonal, layout.free, votes, ties, layout.has_chains)
    primal, dual = float(d[-1]), float(1 / rows[-1])
    if problem.Q is not None:
        # The gradient c + Qx is of the size of its larger term, and without b it sets that of x.
        curvature = float(rows[-2]) ** -2
        primal = primal if b.any() or not len(costs) else dual / curvature
        dual = max(dual if len(costs) else 0.0, curvature * primal)
    return Rescaling(rows[: A.shape[0]], d[:-1], primal, dual)
