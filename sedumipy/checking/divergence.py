"""The signs that a problem has no solution of finite size."""

# A large solution also grows for a while, but it has stopped long before the gap has fallen by the
# first factor here. One that diverges keeps growing like a power of the gap: by at least the second
# factor meanwhile, and likewise over the last stretch.
STRETCHES = ((1e4, 10.0), (1e2, 2.0))

# The way back from a face has made up for an optimum that is not attained, if it enlarges a
# solution this much.
INFLATION = 1e4
# Beyond this, the rounding of the large entries spoils any plain computation with the others.
OVERSIZE = 1e8

# A point on the edge of a curved cone may be one of those that a weakly infeasible problem has for
# every error, if its size times its error is this much.
FAR_OUT = 1e-2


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
        return all(self._growth(fall) >= growth for fall, growth in STRETCHES)

    def _growth(self, fall: float) -> float:
        """Return the size's growth over the shortest last stretch in which the gap fell so far."""
        for gap, size in reversed(self._history):
            if gap >= fall * self._history[-1][0]:
                return self._history[-1][1] / size
        return 0.0
