"""One side of a problem by itself: its feasible points, or its improving rays."""

from dataclasses import replace

import numpy as np
from scipy.sparse import vstack

from sedumipy.core.problem import Problem, Units
from sedumipy.linalg.arrays import Sparse
from sedumipy.linalg.rows import padded
from sedumipy.presolve.base import Reduction


def without_objective(problem: Problem, is_dual: bool = False) -> Reduction:
    """Return the problem of finding a feasible x, or a y that is feasible with Qx = 0."""
    b, c, own = problem.b * (not is_dual), problem.c * is_dual, problem.units
    sizes = (1.0, own.dual) if is_dual else (own.primal, 1.0)
    units = Units(*sizes, is_balanced=own.is_balanced)
    return Reduction(replace(problem, b=b, c=c, units=units, Q=None), lambda answer: answer)


def recession(problem: Problem) -> Problem:
    """Return the linear problem with Qx = 0 and b = 0, which has the same improving rays."""
    Q, A = problem.Q, problem.A
    if Q is not None:
        rows = Q[np.flatnonzero(np.diff(Q.indptr))]
        A = Sparse(vstack((A, padded(rows, (rows.shape[0], A.shape[1]))), "csr"))
    units = replace(problem.units, primal=1.0, offset=0.0)
    return Problem(A, np.zeros(A.shape[0]), problem.c, problem.layout, units)


def ray_search(problem: Problem) -> Reduction:
    """Return the `recession`. Only a certificate of that says anything of the problem."""
    m = len(problem.b)
    return Reduction(recession(problem), lambda answer: replace(answer, y=answer.y[:m]))
