"""Whether a certificate that presolve has found is more than rounding error."""

import numpy as np

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg.arrays import Vector

# bᵀy is known not to be zero only when it is this large beside its terms.
_DOUBT = 1e-9
# Each entry of b may also be the rounding error of a zero, as large as this beside the largest.
_NOISE = 2 * float(np.finfo(float).eps)


def beyond_doubt(problem: Problem, certificate: Answer) -> Answer | None:
    """Return the certificate if no rounding of b or c could undo the sign of its objective."""
    if certificate.claim == Claim.PRIMAL_INFEASIBLE:
        ray, data, unit = certificate.y, problem.b, problem.units.primal
    else:
        ray, data, unit = -certificate.x, problem.c, problem.units.dual
    support = np.flatnonzero(ray)
    terms = ray[support] * data[support]
    doubt = _DOUBT * np.abs(terms).sum() + _NOISE * unit * np.abs(ray[support]).sum()
    return certificate if terms.sum() > doubt else None


def without_noise(data: Vector, unit: float) -> Vector:
    """Return b or c with zeros for the entries that are no more than the rounding of a zero."""
    return np.where(np.abs(data) > _NOISE * unit, data, 0.0)
