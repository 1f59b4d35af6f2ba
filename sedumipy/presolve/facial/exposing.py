"""Find, where the data shows one, a y with bᵀy = 0 and S = Aᵀy in the dual cone.

Every feasible x then has Sᵀx = 0, which confines it to a face of the cone.
"""

from fractions import Fraction
from math import log2
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import get_blas_funcs

from sedumipy.cones import spectrum
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg._operators import Operator, dot, largest
from sedumipy.linalg.arrays import Mask, Vector
from sedumipy.linalg.rows import row_maxima
from sedumipy.presolve.blocks._kernels import BlockMap
from sedumipy.presolve.certificates import beyond_doubt
from sedumipy.presolve.facial._semidefinite import semidefinite_signs
from sedumipy.presolve.facial.multiple import is_inside

# On smaller blocks, the search for a combination would be a noticeable part of the solve.
_SMALLEST_ORDER = 16
# Conjugate gradients take a step for each distinct eigenvalue, and AAᵀ has only a few when the
# constraints fall into a few classes that the problem's symmetries permute.
_CLASSES = 6
_STEPS = 24
# What is zero in exact arithmetic stays below this, relative to the largest of its kind.
_ZERO = 1e-11
# So close a fit by a fraction with so small a denominator is rarely an accident.
_FRACTION, _DENOMINATOR = 1e-13, 100_000


class Exposure(NamedTuple):
    """A vector that exposes a face.

    Parameters
    ----------
    y, slack
        y, and Aᵀy with exact zeros.
    spent
        The constraints that hold on all of the face.
    error
        How far Aᵀy is outside the cone, where that is more than its own rounding.
    """

    y: Vector
    slack: Vector
    spent: Mask
    error: float = 0.0


def expose_by_rows(problem: Problem, blocks: BlockMap) -> Exposure | Answer | None:
    """Add up the semidefinite constraints with b = 0, or find one whose b has the wrong sign."""
    A, b = problem.A, problem.b
    y = semidefinite_signs(A, b, problem.layout, blocks)
    if not np.count_nonzero(y):
        return None
    y /= row_maxima(A, np.abs(A.data), empty=1.0)
    wrong = np.where(y != 0, np.abs(b), 0)
    if wrong.any():
        ray = np.where(np.arange(b.size) == wrong.argmax(), -y, 0)
        certificate = Answer(Claim.PRIMAL_INFEASIBLE, np.zeros(problem.layout.size), ray)
        if beyond_doubt(problem, certificate):
            return certificate
    y[b != 0] = 0
    return Exposure(y, np.asarray(y @ A), y != 0) if y.any() else None


def expose_by_symmetry(problem: Problem) -> Exposure | None:
    """Find a combination of constraints that exposes a face, in a problem with many symmetries.

    In the relaxation of such a problem, assignment for one, the solution of Ax = b that has least
    norm tends to be the barycentre of the feasible set. If it is on the boundary of the cone, the
    projector on its null space is a candidate for S.
    """
    if not _looks_symmetric(problem):
        return None
    layout = problem.layout
    A = Operator(problem.A.indptr, problem.A.indices, problem.A.data, layout.size)
    weights = _solve_normal(A, problem.b)
    if weights is None:
        return None
    centre = A.adjoint(weights)
    zero = _ZERO * largest(centre)
    margin = zero * spectrum.identity(layout)
    if is_inside(centre - margin, layout) or not is_inside(centre + margin, layout):
        return None
    slack = np.zeros(layout.size)
    slack[layout.free : layout.linear] = centre[layout.free : layout.linear] <= zero
    for X, S in zip(spectrum.blocks(centre, layout), spectrum.blocks(slack, layout), strict=True):
        values, vectors = eigh(X, driver="evd", check_finite=False)
        null = vectors[:, values <= zero]
        if null.size:
            S[:] = get_blas_funcs("gemm", (null,))(1, null, null, trans_b=2)
    slack[np.abs(slack) < _ZERO] = 0
    y = _solve_normal(A, A.apply(slack))
    if y is None or not slack.any() or largest(A.adjoint(y) - slack) > _ZERO:
        return None
    y = _as_fractions(y)
    return Exposure(
        y, slack, np.zeros(y.size, np.bool_), spectrum.violation(A.adjoint(y), layout.dual)
    )


def _as_fractions(y: Vector) -> Vector:
    """Return y, or about y without any error if it is a multiple of small integers.

    That is usual with combinatorial data, and matters because the way back multiplies y by 1e8.
    """
    ratios, denominator = y / largest(y), 1
    while denominator <= _DENOMINATOR:
        misfits = np.abs(denominator * ratios - np.round(denominator * ratios))
        if misfits.max() <= denominator * _FRACTION:
            integers: Vector = np.round(denominator * ratios)
            return integers * 2.0 ** round(log2(largest(y) / denominator))
        worst = Fraction(denominator * ratios[misfits.argmax()])
        denominator *= max(2, worst.limit_denominator(_DENOMINATOR // denominator).denominator)
    return y


def _looks_symmetric(problem: Problem) -> bool:
    """Whether the constraints cover large blocks and seem to fall into a few classes."""
    A, layout = problem.A, problem.layout
    if 2 * A.nnz < layout.size or max(layout.psd + layout.hermitian, default=0) < _SMALLEST_ORDER:
        return False
    lengths = np.diff(A.indptr)
    if not lengths.all() or np.unique(lengths).size > _CLASSES:
        return False
    shapes = np.abs(A.data[A.indptr[1:] - 1] / A.data[A.indptr[:-1]])
    return np.unique(np.round(np.log(shapes), 6)).size <= _CLASSES


def _solve_normal(A: Operator, right: Vector) -> Vector | None:
    """Solve AAᵀy = right to full precision by conjugate gradients, if a few steps do it."""
    scales = 1 / np.add.reduceat(A.data * A.data, A.indptr[:-1])
    y, residual = np.zeros(right.size), right.copy()
    direction = scales * residual
    first = norm = dot(residual, direction)
    for _ in range(_STEPS):
        if norm <= first * np.finfo(float).eps ** 2 * right.size:
            return y
        image = A.apply(A.adjoint(direction))
        curvature = dot(direction, image)
        if not curvature > _ZERO * norm:
            return None
        y += norm / curvature * direction
        residual -= norm / curvature * image
        previous, norm = norm, dot(residual, scales * residual)
        direction = scales * residual + norm / previous * direction
    return None
