"""Doubts about an objective that is excused its error, as its terms are large or vanish.

`relative.py` knows no units, so it cannot tell whether what is left of those terms matters. The
user's own units can.
"""

import numpy as np

from sedumipy.checking.proof import ATTAINABLE, DATA_NOISE, ROUNDOFF
from sedumipy.checking.rays import ROUGH_ERROR
from sedumipy.checking.relative import RESOLVED, RelativeError
from sedumipy.checking.verdict import good_error
from sedumipy.core.dimacs import Score
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.rows import operator, row_maxima

# The terms of an objective cancel if they are this many times its value.
CANCELLING = 1e3


class Doubts:
    """Weighs the solutions of a problem as the user gave it."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._good, self._constant = problem, good_error(settings), settings.constant

    def share_of_data(self, answer: Answer) -> float:
        """Return an objective that passes for zero, over the size that the user's data gives it.

        Fitted units compound along a chain of squares, until 10²⁰ is nothing in them. A small
        entry of A can make its variable large, but not one that Q would charge for that.
        """
        user, sizes = self._problem, np.abs(self._problem.A.data)
        if user.Q is not None:
            is_curved = np.isin(user.A.indices, user.Q.indices)
            sizes = np.append(sizes[~is_curved], row_maxima(user.A, sizes, empty=1.0))
        size = user.units.primal * user.units.dual / sizes.min(initial=1.0)
        return float(max(abs(dot(user.c, answer.x)), abs(dot(user.b, answer.y))) / size)

    def is_faint(self, blur: float, is_cancelling: bool, score: Score) -> bool:
        """Return whether rounding could hide the objective's value, or a better solution."""
        if not RESOLVED * blur < 1:
            # What is left of its terms passes for zero, if it does in the user's units too.
            return score.gap > self._good
        # A polynomial whose huge coefficients cancel can have a certificate for a local minimum
        # that holds to rounding. Either sign alone is common and harmless.
        (x, y), user = (score.answer.x, score.answer.y), self._problem
        if is_cancelling and blur and user.layout.psd:
            norms = largest(user.c) * largest(x) + largest(user.b) * largest(y)
            return blur > self._good or ROUNDOFF * norms > self._good * abs(dot(user.c, x))
        return blur > self._good

    def beside_constant(self, error: float, score: Score) -> float:
        """Return the objective's error beside what a model's constant leaves of it, if little."""
        if not self._constant or error <= DATA_NOISE:
            return 0.0
        value = self._problem.objective(score.answer.x)
        loss = (1 + abs(value)) / (1 + abs(value + self._constant))
        return loss * error if loss > CANCELLING else 0.0

    def size(self, error: RelativeError, is_faint: bool, score: Score) -> float:
        """Return what the objective's error may be in the user's units."""
        doubt = self.beside_constant(max(score.gap, error.objective, error.constraints), score)
        doubt = max(doubt, score.gap if is_faint else 0.0)
        if error.is_open or not RESOLVED * error.blur < 1:
            # Both objectives can be near zero because the constraints are met so roughly.
            units, measures = self._problem.units, score.measures
            for unit, violation in (
                (units.primal, max(measures[:2])),
                (units.dual, max(measures[2:4])),
            ):
                doubt = max(doubt, unit * violation * (violation > ATTAINABLE))
        return doubt


def is_accident(problem: Problem, ray: Answer, settings: Settings) -> bool:
    """Return whether a certificate shows only that redundant data was rounded.

    It then combines equations alone, or the violation that it forces is slight in any case.
    """
    if ray.claim is Claim.PRIMAL_INFEASIBLE:
        A, u = operator(problem.A), ray.y
        slacks, size = A.adjoint(u), largest(A.adjoint_sizes(np.abs(u)))
    else:
        u = ray.x
        slacks, size = u[problem.layout.free :], largest(u)
    # The ray has been scaled to an objective of 1.
    is_slight = float(np.abs(u).sum()) * good_error(settings) > 1
    return is_slight or largest(slacks) <= ROUGH_ERROR * size
