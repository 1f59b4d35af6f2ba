"""Whether one side of a problem has an interior, where its solution diverges.

If it has, there is no duality gap, and the optimum is merely not attained. If not, the iterates
look just the same, but may be no more than nearly feasible, and their objective can be anything.
"""

from dataclasses import replace

from sedumipy.checking.relative import Gauge
from sedumipy.core.problem import Answer, Problem, Units
from sedumipy.core.result import Stop
from sedumipy.methods.base import Ending, Iterate, Run
from sedumipy.presolve.base import Reduced, Reduction

# A point is measured once its estimate is below the first of these. At the second, it is all but
# exact, and still on the boundary.
NEAR, EXACT = 1e-3, 1e-11


def without_objective(problem: Problem, is_dual: bool) -> Reduction:
    """Return the problem of finding a feasible x, or a y that is feasible with Qx = 0."""
    b, c = problem.b * (not is_dual), problem.c * is_dual
    units = replace(Units.of(b, c), is_balanced=problem.units.is_balanced)
    return Reduction(replace(problem, b=b, c=c, units=units, Q=None), lambda answer: answer)


class InteriorSearch:
    """Looks among the answers to a form of a balanced problem, which has no objective."""

    def __init__(self, balanced: Problem, form: Reduced, is_dual: bool) -> None:
        self._gauge, self._form = Gauge(without_objective(balanced, is_dual).problem), form
        self._is_dual = is_dual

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
