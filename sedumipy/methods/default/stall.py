"""Telling when an iteration on the embedding has stopped getting anywhere."""

from math import inf

from sedumipy.core.problem import Claim
from sedumipy.linalg._operators import largest
from sedumipy.methods.base import Candidate
from sedumipy.methods.embedding.point import Point
from sedumipy.methods.patience import Patience

# Few iterations without a better estimate are allowed once rounding shows, and many before the
# endgame, as an embedding can be long in finding the scale of a solution.
PATIENCE = 30
PATIENCE_IN_ENDGAME = 8
PATIENCE_AT_ROUNDING = 3

# Rounding shows when a solve is inexact, when the gap is this small beside x and y, or when τ or κ
# is this small beside the other.
ROUNDING_GAP = 1e-15
LEAST_RATIO = 1e-20

# Squares of the scaling overflow soon after the gap is this small.
LEAST_GAP = 1e-100


class StallWatch:
    """Follows the estimates of one run.

    Attributes
    ----------
    solution
        The best candidate for a solution.
    iterations
        How many it has seen.
    """

    def __init__(self) -> None:
        self._patience, self.iterations = Patience(PATIENCE), 0
        self.solution: Candidate | None = None

    @property
    def least_error(self) -> float:
        """The estimate of the best `solution`."""
        return self.solution.estimate if self.solution else inf

    def is_stalled(self, point: Point, candidates: tuple[Candidate, ...], inexact: bool) -> bool:
        """Take the next iterate, and return whether to give up."""
        self.iterations += 1
        idle = self._patience.waited(candidates, self.iterations)
        solution = next(candidate for candidate in candidates if candidate.claim is Claim.OPTIMAL)
        if solution.estimate < self.least_error:
            self.solution = solution
        if idle < PATIENCE_AT_ROUNDING:
            return point.gap < LEAST_GAP
        tau, kappa = point.tau, point.kappa
        return (
            idle >= (PATIENCE_IN_ENDGAME if self._patience.is_solved else PATIENCE)
            or inexact
            or point.gap < ROUNDING_GAP * max(largest(point.x), tau) * max(largest(point.y), tau)
            or min(tau, kappa) < LEAST_RATIO * max(tau, kappa)
        )

    def reset(self) -> None:
        """Start counting afresh, as the iteration goes back to an earlier point."""
        self._patience = Patience(PATIENCE)
