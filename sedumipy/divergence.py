"""Signs that a problem is ill-posed: that its solution grows without bound as the error falls."""

from sedumipy.linalg._operators import largest
from sedumipy.problem import Answer, Problem

# A large solution also grows for a while, but it has stopped long before the gap has fallen by the
# first factor here. One that diverges keeps growing like a power of the gap: by at least the second
# factor meanwhile, and likewise over the last stretch.
STRETCHES = ((1e4, 10.0), (1e2, 2.0))

# Postsolve has made up for an optimum that is not attained if it enlarges a solution this much.
INFLATION = 1e4


class Growth:
    """The gaps and the sizes of a run's iterates."""

    def __init__(self) -> None:
        self._history: list[tuple[float, float]] = []

    def add(self, gap: float, size: float) -> None:
        """Take the next iterate. One that sets no record for the gap says nothing new."""
        if not self._history or gap < self._history[-1][0]:
            self._history.append((gap, size))

    def diverges(self) -> bool:
        """Return whether the size has kept growing, up to the last iterate."""
        return bool(self._history) and all(self._grew(*stretch) for stretch in STRETCHES)

    def _grew(self, fall: float, growth: float) -> bool:
        last_gap, last_size = self._history[-1]
        earlier = (size for gap, size in reversed(self._history) if gap >= fall * last_gap)
        return last_size >= growth * next(earlier, float("inf")) > 0


def inflates(reduced: Answer, restored: Answer, problem: Problem) -> bool:
    """Return whether postsolve has made a solution far larger than it, and the data, was."""
    before = max(largest(reduced.x), largest(reduced.y), problem.units.primal, problem.units.dual)
    return max(largest(restored.x), largest(restored.y)) > INFLATION * before
