"""Seeing that a method has stopped making progress."""

from collections.abc import Iterable
from math import inf

from sedumipy.core.problem import Claim
from sedumipy.methods.base import Candidate

# An estimate has improved once it is this share of the best so far.
IMPROVEMENT = 0.8

# Below this error, what stops progress is rounding, and waiting helps little. Above it, the
# iterates may still be growing to the size of the solution, and get this many times as long.
ENDGAME = 1e-6
EARLY_ALLOWANCE = 4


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
