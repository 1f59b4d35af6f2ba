"""Moving the origin to a rough solution, where the objective is a small difference of large terms.

With y = y₀ + y′, the cost c becomes c − Aᵀy₀, and with x = x₀ + x′ on the free entries, b becomes
b − Ax₀. What is left to find is then of its own size. This is a step of iterative refinement
(Gleixner, Steffy and Wolter 2016), as far as it can go in double precision.
"""

from dataclasses import replace

import numpy as np

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg._operators import dot
from sedumipy.linalg.arrays import Vector
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.scaling.from_data import units_from_data

# A side moves if its objective's terms are this many times the objective, and shrink by as much.
GAIN = 1e3


def move_origin(guide: Answer, constant: float, problem: Problem) -> Reduction | None:
    """Move y, or the free entries of x, or both; `constant` is the objective's own."""
    A, b, c, x, y = problem.A, problem.b, problem.c, guide.x, guide.y
    value = dot(c + problem.Qx(x) / 2, x)
    constant = constant if abs(value + constant) < abs(value) else 0.0

    def gains(before: Vector, after: Vector, weights: Vector) -> bool:
        old, new = (dot(np.abs(each), np.abs(weights)) for each in (before, after))
        return old > GAIN * max(new, abs(value + constant))

    x0 = x * (np.arange(len(x)) < problem.layout.free)
    moved_b, gradient = b - np.asarray(A @ x0), c + problem.Qx(x0)
    moves_x = gains(b, moved_b, y) or gains(c, gradient, x0)
    if moves_x:
        offset, b, c = dot(c + gradient, x0) / 2, moved_b, gradient
    else:
        offset, x0 = 0.0, 0 * x0
    slack = c - np.asarray(A.T @ y)
    if gains(c, slack, x - x0):
        offset, c = offset + dot(b, y), slack
    elif moves_x:
        y = 0 * y
    else:
        return None

    def restore(answer: Answer) -> Answer:
        if answer.claim is not Claim.OPTIMAL:
            return answer
        return Answer(answer.claim, x0 + answer.x, y + answer.y)

    units = replace(problem.units, offset=offset + constant)
    moved = replace(problem, b=b, c=c, units=units)
    return Reduction(moved, restore, "moved the origin", sharpness=1)


def refit_units(problem: Problem) -> Reduction:
    """Go to the units that the data now defines, and take the objective's offset along."""
    step = units_from_data(problem).apply(problem)
    units = replace(step.problem.units, offset=problem.units.offset / step.objective_unit)
    return replace(step, problem=replace(step.problem, units=units))
