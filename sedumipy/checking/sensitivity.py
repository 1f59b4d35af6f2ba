"""What the rounding of a problem's data can have done to a solution that is exact for that data.

To first order, a change of the data moves the optimum as it moves cᵀx + bᵀy − yᵀAx. The roundings
of different numbers are taken to be independent.
"""

import numpy as np

from sedumipy.checking.doubts import CANCELLING
from sedumipy.core.problem import Problem
from sedumipy.linalg._operators import norm
from sedumipy.linalg.arrays import Vector

# A number of the data is taken for exact unless it has more bits than this.
EXACT_BITS = 44


def inexact(values: Vector) -> Vector:
    """Return the sizes of the numbers that use their last digits, and zero for the others."""
    return np.where(np.ldexp(np.frexp(values)[0], EXACT_BITS) % 1, np.abs(values), 0.0)


class Sensitivity:
    """The inexact numbers of a problem, each of which may be wrong by a `share` of itself."""

    def __init__(self, problem: Problem, share: float) -> None:
        A = problem.A.tocoo()
        own = np.flatnonzero(inexact(A.data))
        self._rows, self._columns, self._errors = A.row[own], A.col[own], share * A.data[own]
        self._b, self._c = share * inexact(problem.b), share * inexact(problem.c)
        self._numbers = np.unique(np.abs(np.frexp(A.data[own])[0]), return_inverse=True)[1]

    def of_entries(self, x: Vector, y: Vector) -> Vector:
        """Return the effect of each such entry of A."""
        effects: Vector = y[self._rows] * self._errors * x[self._columns]
        return effects

    def of_matrix(self, x: Vector, y: Vector) -> tuple[float, bool]:
        """Return the effect of them all, and whether they have broken a structure of A.

        Copies of one number err alike, which only changes a parameter of the model. Where those
        cancel, an entry that is no copy upsets that, as does a rounded sum in AᵀP + PA.
        """
        effects, numbers = self.of_entries(x, y), self._numbers
        sums, sizes = (np.bincount(numbers, each).astype(float) for each in (effects, abs(effects)))
        is_copied = np.bincount(numbers) > 2  # A block has each entry twice.
        return norm(sums), CANCELLING * norm(sums[is_copied]) < norm(sizes[is_copied])

    def of_constants(self, x: Vector, y: Vector) -> float:
        """Return the effect of b and c."""
        return norm(self._b * y) + norm(self._c * x)
