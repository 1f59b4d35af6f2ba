"""The automorphisms of exponential and power cones that change the ratio of their first entries.

    (x₁, x₂, x₃) → (s·x₁, x₂, x₃ + x₂·log s)        in an exponential cone,
    xᵢ → sᵢ·xᵢ at the heads, with ∏ sᵢ^wᵢ = 1        in a power cone.

They are what e⁴⁰, or x^p for a large x, needs to be of the size of its cone's other entries.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array

from sedumipy.cones.nonsymmetric.cone import Exponential, Nonsymmetric, Power
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Sparse, Vector
from sedumipy.linalg.rows import times
from sedumipy.presolve.base import Reduction

# A cone is left alone unless it is lopsided by more than this power of e.
LEAST_TILT = 4.0
# No factor is beyond this power of e, so that a product of a few stays finite.
LARGEST_TILT = 160.0


def tilt(problem: Problem, guide: Answer) -> tuple[Reduction, Answer] | None:
    """Level the cones in which a solution is lopsided; return that, and the solution there."""
    layout = problem.layout
    if layout.is_symmetric:
        return None
    z = problem.c - np.asarray(guide.y @ problem.A)
    parts = [(eye_array(layout.free),) * 2]
    for cone, own in layout.vectors.parts:
        is_ours = isinstance(cone, Nonsymmetric)
        parts.append(_maps(cone, guide.x[own], z[own]) if is_ours else (eye_array(cone.size),) * 2)
    T, inverse = (Sparse(block_diag(side, "csr")) for side in zip(*parts, strict=True))
    if (T.diagonal() == 1).all():
        return None

    def mapped(M: Sparse, x: Vector) -> Vector:
        return np.append(M @ x[: layout.vector_size], x[layout.vector_size :])

    def restore(answer: Answer) -> Answer:
        return replace(answer, x=mapped(T, answer.x))

    level = replace(problem, A=times(problem.A, T), c=mapped(Sparse(T.T), problem.c))
    return Reduction(level, restore), replace(guide, x=mapped(inverse, guide.x))


def _maps(cone: Nonsymmetric, x: Vector, z: Vector) -> tuple[Sparse, Sparse]:
    """Return the T of x = T·x′ for these cones, and its inverse."""
    if isinstance(cone, Power):
        return _power_maps(cone, x, z)
    p, q = (side.reshape(-1, 3) for side in ((z, x) if cone.is_dual else (x, z)))
    logs = _consensus(np.log(p[:, 0] / p[:, 1]), np.log(-q[:, 2] / q[:, 0]))
    logs[np.abs(logs) < LEAST_TILT] = 0
    if cone.is_dual:
        return Sparse(_shear(-logs).T), Sparse(_shear(logs).T)
    return _shear(logs), _shear(-logs)


def _shear(logs: Vector) -> Sparse:
    firsts, diagonal = 3 * np.arange(len(logs)), np.ones(3 * len(logs))
    diagonal[firsts] = np.exp(logs)
    corner = csr_array((logs, (firsts + 2, firsts + 1)), shape=(len(diagonal),) * 2)
    return Sparse(diags_array(diagonal) + corner)


def _power_maps(cone: Power, x: Vector, z: Vector) -> tuple[Sparse, Sparse]:
    firsts, sizes, weights = cone.starts[:-1], np.diff(cone.starts), cone.weights

    def centred(logs: Vector) -> Vector:
        logs = np.where(weights > 0, logs, 0)
        return (logs - np.add.reduceat(weights * logs, firsts).repeat(sizes)) * (weights > 0)

    logs = centred(_consensus(centred(np.log(x)), -centred(np.log(z))))
    logs *= (np.maximum.reduceat(np.abs(logs), firsts) >= LEAST_TILT / 2).repeat(sizes)
    return Sparse(diags_array(np.exp(logs))), Sparse(diags_array(np.exp(-logs)))


def _consensus(primal: Vector, dual: Vector) -> Vector:
    """Return the mean of what x and z suggest, or the one that is a number, or else 0."""
    known = np.isfinite((primal, dual))
    mean: Vector = np.where(known, (primal, dual), 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return mean.clip(-LARGEST_TILT, LARGEST_TILT)
