"""A problem's dual, written in the primal form."""

from dataclasses import replace

import numpy as np
from scipy.sparse import block_diag, hstack

from sedumipy.cones.coordinates import coordinates
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg.arrays import Sparse
from sedumipy.linalg.rows import padded
from sedumipy.presolve.base import Reduction

_MIRRORED = {
    Claim.OPTIMAL: Claim.OPTIMAL,
    Claim.PRIMAL_INFEASIBLE: Claim.DUAL_INFEASIBLE,
    Claim.DUAL_INFEASIBLE: Claim.PRIMAL_INFEASIBLE,
}


def dualise(problem: Problem) -> Reduction:
    """Return min ½uᵀQu − bᵀy subject to Aᵀy − Qu + z = c, with y and u free and z in the cone.

    There is one row for each free variable and each independent entry of z, and x is minus their
    multipliers. u has the entries of x that Q touches.
    """
    layout, units, m = problem.layout, problem.units, len(problem.b)
    entries, reader = coordinates(layout)
    free, Q = [problem.A.T.tocsr()[entries]], problem.Q
    if Q is not None:
        curved = np.flatnonzero(np.diff(Q.indptr))
        free.append(-padded(Q[:, curved], (len(entries), len(curved))))
        order = m + len(curved) + layout.nonneg
        Q = padded(block_diag((Sparse((m, m)), Q[curved][:, curved]), "csr"), (order, order))
    A = Sparse(hstack((*free, reader[:, layout.free :]), format="csr"))
    c = np.concatenate((-problem.b, np.zeros(A.shape[1] - m)))
    mirrored = replace(units, primal=units.dual, dual=units.primal, offset=-units.offset)

    def restore(answer: Answer) -> Answer:
        x = np.asarray(reader.T @ -answer.y)
        return Answer(_MIRRORED[answer.claim], x, answer.x[:m].copy())

    dual = replace(layout.dual, free=sum(part.shape[1] for part in free))
    return Reduction(Problem(A, problem.c[entries], c, dual, mirrored, Q), restore)
