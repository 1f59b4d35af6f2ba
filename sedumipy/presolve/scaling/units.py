"""A change of units: a factor on each constraint, on b and on c, and an automorphism of the cone.

All factors are powers of two, so that the new problem is exactly the old one.
"""

from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sedumipy.core.problem import Answer, Problem, Units
from sedumipy.linalg._operators import Operator, largest
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.rows import operator
from sedumipy.presolve.base import Reduction

# No factor is beyond 2 to this power, so that a product of four stays finite.
_LARGEST_EXPONENT = 240


@dataclass(frozen=True, eq=False)
class Rescaling:
    """The data R·A·D, R·b/β, D·c/γ and D·Q·D·β/γ, for which x = β·D·x′ and y = γ·R·y′.

    Parameters
    ----------
    rows, groups
        The diagonal of R, and the d of `Groups` that gives D.
    primal, dual
        β and γ.
    """

    rows: Vector
    groups: Vector
    primal: float
    dual: float

    @classmethod
    def of_logarithms(cls, rows: Vector, groups: Vector, primal: float, dual: float) -> "Rescaling":
        """Return the rescaling with the whole powers of two nearest to these."""
        beta, gamma = _powers(np.array([primal, dual])).tolist()
        return cls(_powers(rows), _powers(groups), beta, gamma)

    def inverse(self) -> "Rescaling":
        """Return the change that undoes this one."""
        return Rescaling(1 / self.rows, 1 / self.groups, 1 / self.primal, 1 / self.dual)

    @cached_property
    def spread(self) -> float:
        """The largest ratio between two factors of R, or of D."""
        parts = self.rows, self.groups**2
        return max([float(part.max() / part.min()) for part in parts if len(part)], default=1.0)

    def apply(self, problem: Problem) -> Reduction:
        """Return the problem in the new units."""
        A, groups = problem.A, problem.layout.groups
        scaled = copy(A)  # It shares the pattern, which needs no second check.
        keys, factors = groups.keyed_factors(self.groups, A.indices)
        entries = Operator(A.indptr, keys, A.data, len(factors))
        scaled.data = entries.scaled(self.rows, factors, np.empty(len(A.data)))
        b, c = problem.b * (self.rows / self.primal), np.zeros(len(problem.c))
        (costs,) = (problem.c != 0).nonzero()
        keys, factors = groups.keyed_factors(self.groups, costs)
        c[costs] = values = problem.c[costs] * factors[keys] / self.dual
        if (Q := problem.Q) is not None:
            Q, factors = copy(Q), self.groups[: Q.shape[0]] ** 2
            Q.data = operator(Q).scaled(factors * self.primal, factors / self.dual, np.empty(Q.nnz))
        return self.to(Problem(scaled, b, c, problem.layout, Units.of(b, values), Q))

    def to(self, result: Problem) -> Reduction:
        """Return the reduction to a problem that is known to be the result of this change."""

        def restore(answer: Answer) -> Answer:
            if self.groups.size and self.groups.min() < self.groups.max():
                x = result.layout.groups.factors(self.groups)
                x *= self.primal
                x *= answer.x
            else:
                x = answer.x * (self.primal * largest(self.groups) ** 2)
            return Answer(answer.claim, x, self.dual * self.rows * answer.y)

        return Reduction(result, restore, objective_unit=self.primal * self.dual)


def _powers(exponents: Vector) -> Vector:
    powers: Vector = np.exp2(np.rint(exponents).clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    return powers
