"""Seeing that a method has stopped making progress."""

from collections.abc import Iterable
from math import inf, log

from sedumipy.core.problem import Claim
from sedumipy.methods.base import Candidate

# An estimate has improved once it is this share of the best so far.
IMPROVEMENT = 0.8

# Below this error, what stops progress is rounding, and waiting helps little. Above it, the
# iterates may still be growing to the size of the solution, and get this many times as long.
ENDGAME = 1e-6
EARLY_ALLOWANCE = 4

# A stall within this many times eps is not worth a dear factorisation.
NEARLY_THERE = 30

# A first-order method is too slow once the last half of its work has gained less than the first
# factor, or in the endgame the second. Sublinear convergence gains between them.
LEAST_GAINS = 1.3, 10.0


class Patience:
    """Watches the estimates of a run, on a clock of the method's choice.

    Parameters
    ----------
    span
        How long to wait for an improvement in the endgame.
    """

    def __init__(self, span: float) -> None:
        self._span, self._improved = span, -inf
        self._best: dict[Claim, float] = {}

    @property
    def is_solved(self) -> bool:
        """Whether a solution has been nearly as good as rounding allows."""
        return self._best.get(Claim.OPTIMAL, inf) <= ENDGAME

    def waited(self, candidates: Iterable[Candidate], now: float) -> float:
        """Take the candidates of an iterate, and return the time since any estimate improved."""
        for claim, estimate, _ in candidates:
            if estimate < IMPROVEMENT * self._best.get(claim, inf):
                self._best[claim], self._improved = estimate, now
        return now - self._improved

    def is_exhausted(self, candidates: Iterable[Candidate], now: float) -> bool:
        """Take the candidates of an iterate, and return whether to give up."""
        return self.waited(candidates, now) >= self._span * (
            1 if self.is_solved else EARLY_ALLOWANCE
        )


class Pace:
    """The rate at which a first-order method's estimates fall, over the last half of its work.

    Parameters
    ----------
    patience
        The work before which no run is too slow.
    """

    def __init__(self, patience: float = 0.0) -> None:
        self._patience, self._history = patience, [(0.0, inf)]

    @property
    def error(self) -> float:
        """The least estimate so far."""
        return self._history[-1][1]

    def add(self, candidates: Iterable[Candidate], work: float) -> None:
        """Take the candidates of the iterate after this much work."""
        self._history.append((work, min(self.error, *(each.estimate for each in candidates))))

    def _last_half(self) -> tuple[float, float]:
        """Return its length, and the factor that it has gained."""
        now = self._history[-1][0]
        then, error = next(each for each in reversed(self._history) if each[0] <= now / 2)
        return now - then, error / self.error if self.error else 1.0

    def work_to(self, error: float) -> float:
        """Return how much more work it takes to reach an error, at the present rate."""
        length, gain = self._last_half()
        return length * log(max(self.error / error, 1)) / log(gain) if gain > 1 else inf

    def is_too_slow(self, candidates: Iterable[Candidate], work: float) -> bool:
        """Take the candidates of an iterate, and return whether to give up."""
        self.add(candidates, work)
        # A run that has just come to the endgame is not judged by its way there.
        is_late = self.error * self._last_half()[1] <= ENDGAME
        return work >= self._patience and not self._last_half()[1] >= LEAST_GAINS[is_late]
