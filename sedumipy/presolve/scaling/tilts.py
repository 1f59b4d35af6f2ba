"""The automorphisms of exponential and power cones that change the ratio of their first entries.

    (x₁, x₂, x₃) → (s·x₁, x₂, x₃ + x₂·log s)        in an exponential cone,
    xᵢ → sᵢ·xᵢ at the heads, with ∏ sᵢ^wᵢ = 1        in a power cone.

They are what e⁴⁰, or x^p for a large x, needs to be of the size of its cone's other entries.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import block_diag, csr_array, diags_array, eye_array

from sedumipy.cones.base import Cone
from sedumipy.cones.layout import Layout
from sedumipy.cones.nonsymmetric.cone import Nonsymmetric, Power
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Sparse, Vector
from sedumipy.linalg.rows import times
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.scaling.from_data import units_from_data

# A cone is left alone unless it is lopsided by more than these powers of e.
LEAST_TILT = 4.0
LEAST_IN_DATA = 12.0
# No factor is beyond this power of e, so that a product of a few stays finite.
LARGEST_TILT = 160.0

# The T of x = T·x′ for some cones, and its inverse.
Maps = tuple[Sparse, Sparse]


def tilt_to_data(problem: Problem) -> Reduction | None:
    """Level the cones whose entries are in very different units."""
    if problem.layout.is_symmetric:
        return None
    by_entry = problem.layout.gauged
    x = by_entry.groups.factors(
        units_from_data(replace(problem, layout=by_entry), _ties(problem.layout)).groups
    )
    level = _levelled(problem, x, 1 / x, LEAST_IN_DATA)
    return level and level[0]


def _ties(layout: Layout) -> Operator:
    """Return a row for each power cone: its tail is of the size of the mean of its heads."""
    lengths, columns, shares = [np.zeros(1, np.intp)], [np.zeros(0, np.intp)], [np.zeros(0)]
    groups = layout.gauged.groups
    for cone, own in layout.vectors.parts:
        if isinstance(cone, Power):
            is_tail, sizes = cone.weights == 0, np.diff(cone.starts)
            tails = np.add.reduceat(is_tail * 1.0, cone.starts[:-1]).repeat(sizes)
            lengths.append(sizes)
            columns.append(groups.of(np.arange(own.start, own.stop))[0])
            shares.append((cone.weights - is_tail / np.maximum(tails, 1)) * (tails > 0))
    indptr = np.concatenate(lengths).cumsum()
    return Operator(indptr, np.concatenate(columns), np.concatenate(shares), groups.count)


def tilt(problem: Problem, guide: Answer) -> tuple[Reduction, Answer] | None:
    """Level the cones in which a solution is lopsided; return that, and the solution there."""
    if problem.layout.is_symmetric:
        return None
    z = problem.c - np.asarray(guide.y @ problem.A)
    level = _levelled(problem, guide.x, z, LEAST_TILT)
    return level and (level[0], replace(guide, x=_mapped(level[1], guide.x)))


def _levelled(
    problem: Problem, x: Vector, z: Vector, least: float
) -> tuple[Reduction, Sparse] | None:
    """Return the problem in x′, where x = T·x′, and the inverse of T."""
    cones = problem.layout.vectors.parts
    maps = [_maps(cone, x[own], z[own], least) for cone, own in cones]
    if not any(maps):
        return None
    parts: list[tuple[Any, Any]] = [(eye_array(problem.layout.free),) * 2]
    parts += [
        own or (eye_array(cone.size),) * 2 for own, (cone, _) in zip(maps, cones, strict=True)
    ]
    T, inverse = (Sparse(block_diag(side, "csr")) for side in zip(*parts, strict=True))
    level = replace(problem, A=times(problem.A, T), c=_mapped(Sparse(T.T), problem.c))
    return Reduction(level, lambda answer: replace(answer, x=_mapped(T, answer.x))), inverse


def _mapped(M: Sparse, x: Vector) -> Vector:
    return np.append(np.asarray(M @ x[: M.shape[1]]), x[M.shape[1] :])


def _maps(cone: Cone, x: Vector, z: Vector, least: float) -> Maps | None:
    if not isinstance(cone, Nonsymmetric):
        return None
    if isinstance(cone, Power):
        logs = _consensus(_centred(cone, np.log(x)), -_centred(cone, np.log(z)))
        return _power_maps(cone, logs, least / 2)
    p, q = (side.reshape(-1, 3) for side in ((z, x) if cone.is_dual else (x, z)))
    logs = _consensus(np.log(p[:, 0] / p[:, 1]), np.log(np.abs(q[:, 2]) / q[:, 0]))
    logs[np.abs(logs) < least] = 0
    if not logs.any():
        return None
    if cone.is_dual:
        return Sparse(_shear(-logs).T), Sparse(_shear(logs).T)
    return _shear(logs), _shear(-logs)


def _shear(logs: Vector) -> Sparse:
    firsts, diagonal = 3 * np.arange(len(logs)), np.ones(3 * len(logs))
    diagonal[firsts] = np.exp(logs)
    corner = csr_array((logs, (firsts + 2, firsts + 1)), shape=(len(diagonal),) * 2)
    return Sparse(diags_array(diagonal) + corner)


def _centred(cone: Power, logs: Vector) -> Vector:
    """Return logarithms at the heads, less their weighted mean."""
    logs = np.where(is_head := cone.weights > 0, logs, 0)
    means = np.add.reduceat(cone.weights * logs, cone.starts[:-1])
    return np.asarray((logs - means.repeat(np.diff(cone.starts))) * is_head)


def _power_maps(cone: Power, logs: Vector, least: float) -> Maps | None:
    logs = _centred(cone, logs)
    is_tilted = np.maximum.reduceat(np.abs(logs), cone.starts[:-1]) >= least
    if not is_tilted.any():
        return None
    logs *= is_tilted.repeat(np.diff(cone.starts))
    return Sparse(diags_array(np.exp(logs))), Sparse(diags_array(np.exp(-logs)))


def _consensus(primal: Vector, dual: Vector) -> Vector:
    """Return the mean of what x and z suggest, or the one that is a number, or else 0."""
    known = np.isfinite((primal, dual))
    mean: Vector = np.where(known, (primal, dual), 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return mean.clip(-LARGEST_TILT, LARGEST_TILT)
