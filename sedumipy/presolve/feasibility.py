"""The constraints of one side of a problem, without its objective."""

from dataclasses import replace

from sedumipy.core.problem import Problem, Units
from sedumipy.presolve.base import Reduction


def without_objective(problem: Problem, is_dual: bool = False) -> Reduction:
    """Return the problem of finding a feasible x, or a y that is feasible with Qx = 0."""
    b, c, own = problem.b * (not is_dual), problem.c * is_dual, problem.units
    sizes = (1.0, own.dual) if is_dual else (own.primal, 1.0)
    units = Units(*sizes, is_balanced=own.is_balanced)
    return Reduction(replace(problem, b=b, c=c, units=units, Q=None), lambda answer: answer)
