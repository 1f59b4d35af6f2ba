"""X = RRᵀ with a thin R (Burer and Monteiro 2003), by a trust-region method on spheres.

The steps are those of Absil, Baker and Gallivan (2007), by truncated conjugate gradients. A point
at which the gradient vanishes has XZ = 0, and is optimal if a sparse factorisation shows Z to be
semidefinite. If it does not, R gets more columns (Journée, Bach, Absil and Sepulchre 2010).
"""

from functools import partial
from math import ceil, sqrt

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import dgemm, dsyrk

from sedumipy.core.problem import Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import accumulate, dot, norm
from sedumipy.linalg.arrays import Matrix
from sedumipy.methods.base import Candidate, Ending, Iterate, Method, Progress, Run
from sedumipy.methods.first_order.spheres import Spheres, has_spheres
from sedumipy.methods.patience import Pace
from sedumipy.methods.restrictions import require_real_blocks
from sedumipy.runtime import costs
from sedumipy.runtime.watch import begin

FIRST_RANK = 12
# A column is idle if it holds less than this share of the trace. So many idle ones are kept.
IDLE, SPARE = 1e-8, 2
# New columns have about this share of the size of the others.
NEW_SIZE = 1e-2

# Conjugate gradients end once they have reduced the gradient by this factor, or after these steps.
FORCING, MOST_STEPS = 0.1, 1000
# A step is taken if it gains the first share of what its model promises. The region shrinks below
# the second, and may grow above the third.
ACCEPTED, POOR, GOOD = 0.1, 0.25, 0.75
# An iteration takes at least this share of the products so far.
GROWTH = 0.1
PATIENCE = 20_000

# Near a solution, −λmin(Z) is about the first multiple of the gradient, and below the second...
USUAL_SHIFT, LARGEST_SHIFT = 10, 300
# ...which is tested once the gradient is below the first here, and each time it has fallen so far.
FIRST_TEST, NEXT_TEST = 1e-4, 1e-2
# A gradient below this is rounding.
ROUNDING = 1e-14


class LowRank:
    """The iteration on one problem.

    Attributes
    ----------
    gradient
        ‖ZR‖ over ‖R‖.
    """

    def __init__(self, problem: Problem) -> None:
        self._spheres = spheres = Spheres(problem)
        self._offset, self._random = problem.units.offset, np.random.default_rng(0)
        self._size, self._products, self._work = sqrt(spheres.radii.sum()), 0, 0.0
        # Some solution has a rank with r(r + 1)/2 ≤ m (Barvinok, Pataki).
        self._most = _in_fours(min(spheres.n, sqrt(2 * len(problem.b)) + SPARE))
        self._radius, self._test_at = self._size / 4, FIRST_TEST
        self._move_to(self._random.standard_normal((spheres.n, min(FIRST_RANK, self._most))))

    def run(self) -> Run:
        """Yield an iterate after each few steps, until the gradient is rounding."""
        pace = Pace(PATIENCE)
        while True:
            yield (iterate := self._describe())
            if not self.gradient > ROUNDING and self._test_at < FIRST_TEST:
                return Ending()
            if pace.is_too_slow(iterate.candidates, self._products):
                return Ending(Stop.SLOW)
            enough = (1 + GROWTH) * self._products
            while self._products <= enough and self.gradient > ROUNDING:
                self._step()
            self._adapt_rank()
            self._products += 1

    def _move_to(self, R: Matrix) -> None:
        self._R = self._spheres.retract(R)
        self._y, self._slope = self._spheres.move_to(self._R)
        self.gradient = norm(self._slope) / self._size

    def _step(self) -> None:
        """Try one step, and adapt the region."""
        begin("finding a step")
        old, slope, y = self._R, self._slope, self._y
        step, promise, is_at_edge = self._newton_step()
        self._move_to(old + step)
        # Half the objective's change is ⟨R′ − R, Z(R′ + R)⟩/2, which here has no cancellation.
        change, moved = self._R - old, self._spheres.by_rows(self._y - y)[:, None] * self._R
        gain = -dot(change, slope + self._slope + moved) / 2
        if not gain > POOR * promise:
            self._radius = norm(step) / 4
        elif gain > GOOD * promise and is_at_edge:
            self._radius *= 2
        if not gain > ACCEPTED * promise:
            self._move_to(old)

    def _newton_step(self) -> tuple[Matrix, float, bool]:
        """Return Steihaug's step, the gain in its model, and whether it is on the region's edge."""
        step, residual, d = np.zeros_like(self._R), -self._slope, -self._slope
        square = length = first = dot(d, d)
        promise = size = overlap = 0.0
        for _ in range(MOST_STEPS):
            image = self._hessian(d)
            room = self._radius**2 - size
            reach = room / (overlap + sqrt(overlap**2 + length * room))
            curvature = dot(d, image)
            is_at_edge = not curvature * reach > square
            t = reach if is_at_edge else square / curvature
            accumulate(step, t, d)
            accumulate(residual, -t, image)
            promise += t * (square - t * curvature / 2)
            before, square = square, dot(residual, residual)
            if is_at_edge or square <= FORCING**2 * first:
                break
            d *= (ratio := square / before)
            d += residual
            size += t * (2 * overlap + t * length)
            overlap, length = ratio * (overlap + t * length), square + ratio**2 * length
        return step, promise, is_at_edge

    def _hessian(self, V: Matrix) -> Matrix:
        self._products += 1
        self._work += product_nanoseconds(self._spheres.entries, *V.shape)
        return self._spheres.hessian(V)

    def _adapt_rank(self) -> None:
        """Drop idle columns, or add some if R is near a critical point that is no solution."""
        R, rank = self._R, self._R.shape[1]
        shares, axes = eigh(dsyrk(1.0, R.T), lower=False, check_finite=False)
        used = int(np.count_nonzero(shares > IDLE * self._size**2))
        wanted, is_saddle = min(_in_fours(used + SPARE), rank), False
        if self.gradient <= self._test_at or self.gradient <= ROUNDING:
            shift = LARGEST_SHIFT * max(self.gradient, ROUNDING)
            is_saddle = not self._spheres.is_feasible(self._y - shift)
            is_saddle &= used == rank or self.gradient <= ROUNDING
            self._test_at = FIRST_TEST if is_saddle else NEXT_TEST * self.gradient
        if is_saddle:
            wanted = min(_in_fours(1.5 * used + SPARE), self._most)
        elif wanted == rank:
            return
        kept = dgemm(1.0, axes[:, -min(used, wanted) if is_saddle else -wanted :], R.T, trans_a=1).T
        new = self._random.standard_normal((len(R), wanted - kept.shape[1])) / sqrt(wanted)
        new *= NEW_SIZE * np.sqrt(np.einsum("ij,ij->i", R, R))[:, None] + NEW_SIZE**4 * self._size
        self._radius = max(self._radius, NEW_SIZE * self._size * is_saddle)
        self._move_to(np.hstack((kept, new)))

    def _describe(self) -> Iterate:
        value, shift = dot(self._y, self._spheres.radii) + self._offset, USUAL_SHIFT * self.gradient
        gap = shift * self._size**2
        build = partial(self._spheres.answer, self._R, self._y, shift / USUAL_SHIFT)
        solution = Candidate(Claim.OPTIMAL, gap / (1 + 2 * abs(value)), build)
        return Iterate(Progress(value, value - gap, gap, work=self._work), (solution,))


def _in_fours(rank: float) -> int:
    """Round up to what the kernel takes."""
    return 4 * ceil(rank / 4)


def product_nanoseconds(entries: float, n: int, rank: int) -> float:
    """Return about the time of a step of conjugate gradients."""
    return costs.DIRECTION_OVERHEAD / 2 + costs.VECTOR_ENTRY * rank * (entries + 8 * n)


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the method."""
    return (yield from LowRank(problem).run()) if has_spheres(problem) else Ending(Stop.UNSUITABLE)


def _check(problem: Problem) -> None:
    require_real_blocks("low-rank", problem.layout)
    if not has_spheres(problem):
        raise ValueError(
            "method 'low-rank' needs constraints that each fix a positive sum of diagonal entries, "
            "with every such entry in just one, and these do not; method 'sedumi' takes any"
        )


METHOD = Method(
    iterate, lambda _: "Low-rank trust-region method", {}, 300, check=_check, keeps_form=True
)
