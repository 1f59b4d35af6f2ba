"""Telling when an iteration on the embedding has stopped getting anywhere."""

from math import inf

from sedumipy.linalg._operators import largest
from sedumipy.methods.base import Candidate
from sedumipy.methods.embedding import Point
from sedumipy.problem import Claim

# An iteration is idle unless it brings some estimate below this share of its best so far.
IMPROVEMENT = 0.8

# Few idle iterations are allowed once rounding shows, and many before that, as an embedding can
# be long in finding the scale of a solution.
PATIENCE = 30
PATIENCE_AT_ROUNDING = 3

# Rounding shows when a solve is inexact, when the gap is this small beside x and y, or when τ or κ
# is this small beside the other.
ROUNDING_GAP = 1e-15
LOPSIDED = 1e-20

# Squares of the scaling overflow soon after the gap is this small.
LEAST_GAP = 1e-100


class StallWatch:
    """Follows the estimates of one run.

    Attributes
    ----------
    solution
        The best candidate for a solution.
    """

    def __init__(self) -> None:
        self._marks: dict[Claim, float] = {}
        self._idle = 0
        self.solution: Candidate | None = None

    def is_stalled(self, point: Point, candidates: tuple[Candidate, ...], inexact: bool) -> bool:
        """Take the next iterate, and return whether to give up."""
        self._idle += 1
        for candidate in candidates:
            claim, estimate, _ = candidate
            if estimate < IMPROVEMENT * self._marks.get(claim, inf):
                self._marks[claim], self._idle = estimate, 0
            if claim is Claim.OPTIMAL and estimate < (self.solution or (None, inf))[1]:
                self.solution = candidate
        if self._idle < PATIENCE_AT_ROUNDING:
            return point.gap < LEAST_GAP
        tau, kappa = point.tau, point.kappa
        return (
            self._idle >= PATIENCE
            or inexact
            or point.gap < ROUNDING_GAP * max(largest(point.x), tau) * max(largest(point.y), tau)
            or min(tau, kappa) < LOPSIDED * max(tau, kappa)
        )

    def forgive(self) -> None:
        """Start counting afresh, as the iteration goes back to an earlier point."""
        self._marks, self._idle = {}, 0
