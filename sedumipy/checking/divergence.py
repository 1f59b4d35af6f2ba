"""What the growth of the iterates says: that a problem is infeasible, or ill-posed."""

from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg._operators import largest

# A large solution also grows for a while, but it has stopped long before the gap has fallen by the
# first factor here. One that diverges keeps growing like a power of the gap: by at least the second
# factor meanwhile, and likewise over the last stretch.
STRETCHES = ((1e4, 10.0), (1e2, 2.0))

# With a certificate to find, the size grows as fast as the gap falls. On the way to a huge or an
# unattained solution in a curved cone it grows like a lower power, typically 2/3. The power is
# measured over a short fall of the gap, and over a long one, which no single odd step can spoil.
ESCAPE_FALLS = (1e2, 1e9)
ESCAPE_POWER = 0.93

# Postsolve has made up for an optimum that is not attained if it enlarges a solution this much.
INFLATION = 1e4


class Growth:
    """The gaps and the sizes of a run's iterates."""

    def __init__(self) -> None:
        self._history: list[tuple[float, float]] = []

    def add(self, gap: float, size: float) -> None:
        """Take the next iterate, if it has a size. It replaces any whose gap was as small."""
        while self._history and self._history[-1][0] <= gap:
            self._history.pop()
        if gap > 0 and size > 0:
            self._history.append((gap, size))

    def diverges(self) -> bool:
        """Return whether the size has kept growing, up to the last iterate."""
        return all(self._changes(fall)[1] >= growth for fall, growth in STRETCHES)

    def escapes(self) -> bool:
        """Return whether the size grows as it does without a solution, or else is not known."""
        changes = map(self._changes, ESCAPE_FALLS)
        return not self._history or any(growth >= fall**ESCAPE_POWER for fall, growth in changes)

    def _changes(self, least_fall: float) -> tuple[float, float]:
        """Return the gap's fall and the size's growth, over the shortest last stretch so long."""
        for gap, size in reversed(self._history):
            if gap >= least_fall * self._history[-1][0]:
                return gap / self._history[-1][0], self._history[-1][1] / size
        return least_fall, 0.0


def inflates(reduced: Answer, restored: Answer, problem: Problem) -> bool:
    """Return whether postsolve has made a solution far larger than it, and the data, was."""
    before = max(largest(reduced.x), largest(reduced.y), problem.units.primal, problem.units.dual)
    return max(largest(restored.x), largest(restored.y)) > INFLATION * before
