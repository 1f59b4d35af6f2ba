"""Moving the origin to a rough solution, where the objective is a small difference of large terms.

With y = y₀ + y′, the cost c becomes c − Aᵀy₀, and with x = x₀ + x′ on the free entries, b becomes
b − Ax₀. What is left to find is then of its own size. This is a step of iterative refinement
(Gleixner, Steffy and Wolter 2016).
"""

from dataclasses import replace

import numpy as np

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg._operators import dot
from sedumipy.linalg.arrays import Sparse, Vector
from sedumipy.linalg.extended.numbers import DD
from sedumipy.linalg.extended.sparse import SparseDD
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.linear.dependent import drop_dependent_rows
from sedumipy.presolve.scaling.from_data import units_from_data

# A side moves if its objective's terms are this many times the objective, and shrink by as much.
GAIN = 1e3


def move_origin(guide: Answer, constant: float, problem: Problem) -> Reduction | None:
    """Move y, or the free entries of x, or both; `constant` is the objective's own."""
    A, b, c, x, y = problem.A, problem.b, problem.c, guide.x, guide.y
    value = problem.objective(x) + problem.units.offset
    constant = constant if abs(value + constant) < abs(value) else 0.0

    def gains(before: Vector, after: Vector, weights: Vector) -> bool:
        weights = np.abs(weights) if weights.any() else np.ones(len(weights))
        old, new = (dot(np.abs(each), weights) for each in (before, after))
        return old > GAIN * max(new, abs(value + constant))

    x0 = x * (np.arange(len(x)) < problem.layout.free)
    gradient = c + problem.Qx(x0)
    moves_x = gains(b, b - np.asarray(A @ x0), y) or gains(c, gradient, x0)
    if moves_x:
        offset, b, c = dot(c + gradient, x0) / 2, _residual(b, A, x0), gradient
    else:
        offset, x0 = 0.0, 0 * x0
    if gains(c, c - np.asarray(y @ A), x - x0):
        offset, c = offset + dot(b, y), _residual(c, Sparse(A.T), y)
    elif moves_x:
        y = 0 * y
    else:
        return None

    def restore(answer: Answer) -> Answer:
        if answer.claim is not Claim.OPTIMAL:
            return answer
        return Answer(answer.claim, x0 + answer.x, y + answer.y)

    units = replace(problem.units, offset=problem.units.offset + offset + constant)
    moved = replace(problem, b=b, c=c, units=units)
    return Reduction(moved, restore, "moved the origin", sharpness=1)


def _residual(constants: Vector, A: Sparse, u: Vector) -> Vector:
    """Return constants − Au, rounded only at the end."""
    entries = A.tocoo()
    rows, columns = entries.row.astype(np.intp), entries.col.astype(np.intp)
    return (DD(constants) - SparseDD(rows, columns, DD(entries.data), A.shape).dot(DD(u))).high


def drop_redundant(problem: Problem) -> Reduction | None:
    """Drop dependent rows while the units still say that their disagreement is rounding."""
    step = drop_dependent_rows(problem)
    return step if isinstance(step, Reduction) else None


def refit_units(problem: Problem) -> Reduction:
    """Go to the units that the data now defines, and take the objective's offset along."""
    step = units_from_data(problem).apply(problem)
    units = replace(step.problem.units, offset=problem.units.offset / step.objective_unit)
    return replace(step, problem=replace(step.problem, units=units))
