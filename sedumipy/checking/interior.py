"""Whether one side of a problem has an interior, where its solution diverges.

If it has, there is no duality gap, and the optimum is merely not attained. If not, the iterates
look just the same, but may be no more than nearly feasible, and their objective can be anything.
"""

from sedumipy.checking.relative import Gauge
from sedumipy.core.problem import Answer, Problem
from sedumipy.core.result import Stop
from sedumipy.methods.base import Ending, Iterate, Run
from sedumipy.presolve.base import Reduced

# A point is measured once its estimate is below the first of these. At the second, it is all but
# exact, and still on the boundary.
NEAR, EXACT = 1e-3, 1e-11


class InteriorSearch:
    """Looks among the answers to a form of a balanced problem that has no objective."""

    def __init__(self, question: Problem, form: Reduced, is_dual: bool) -> None:
        self._gauge, self._form, self._is_dual = Gauge(question), form, is_dual

    def is_interior(self, answer: Answer) -> bool:
        """Return whether an answer is feasible, and well inside the curved cones."""
        return self._gauge.is_interior(self._form.restore(answer), self._is_dual)

    def follow(self, run: Run) -> Run:
        """Yield the bare iterates of a run, which converges if one is interior."""
        for progress, (solution, *_) in run:
            yield Iterate(progress, ())
            if solution.estimate <= NEAR and self.is_interior(solution.build()):
                return Ending(Stop.CONVERGED)
            if solution.estimate <= EXACT:
                break
        return Ending()
