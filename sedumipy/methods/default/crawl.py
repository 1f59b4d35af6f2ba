"""Telling that the start was too small on one side.

From such a start x or z has to grow all the way, at about the rate at which the residuals fall. The
path then keeps close to the optima of a sequence of perturbed problems, and bends at every change
of their active sets. From a start that is too large it is smooth, and costs only about one more
iteration for each factor of a hundred.
"""

from typing import NamedTuple

from sedumipy.linalg._operators import dot
from sedumipy.methods.embedding.point import Point

# A run crawls if so many iterations have each left this share of the residuals, on average, while
# the larger side has grown by the last factor in all, also beside the other.
SPAN, RATE, GROWTH = 4, 0.8, 1.25
# The next start is this many times as large as that side has been. The other is as it is now.
ENLARGEMENT = 1e4
# With an error below this, there is too much to lose.
LEAST_ERROR = 1e-5


class Sizes(NamedTuple):
    """Multiples of e, for x and for z."""

    primal: float
    dual: float


class _State(NamedTuple):
    """The mean eigenvalues of x and z, the residuals over the start's, and κ: all over τ."""

    sizes: Sizes
    infeasibility: float
    kappa: float


class Crawl:
    """Follows the points of one run from its start.

    Attributes
    ----------
    better_start
        Once the run is seen to crawl, the sizes to start again with, in the problem's units.
    """

    def __init__(self, start: Point) -> None:
        self._e = e = start.x.copy()
        e[: start.model.space.layout.free] = 0
        self._traces = Sizes(dot(e, e) or 1.0, start.gap - 1 or 1.0)
        self._residual = start.gap - 1 - self._slack(start)
        self._states: list[_State] = []
        self.better_start: Sizes | None = None

    def _slack(self, point: Point) -> float:
        """Return eᵀz, but for the residual's part."""
        return dot(self._e, point.cost) - dot(self._e, point.Aty) / point.tau

    def is_seen(self, point: Point, error: float) -> bool:
        """Take the next point, and return whether to start again."""
        theta, model = point.infeasibility / point.tau, point.model
        x, z = dot(self._e, point.x) / point.tau, self._slack(point) + theta * self._residual
        sizes = Sizes(x / self._traces.primal, z / self._traces.dual)
        self._states.append(now := _State(sizes, theta, point.kappa / point.tau))
        if len(self._states) <= SPAN + 1 or error < LEAST_ERROR:
            return False
        then, side = self._states[-1 - SPAN], int(sizes.dual > sizes.primal)
        # Where there is no solution, κ grows too.
        if now.infeasibility < RATE**SPAN * then.infeasibility or now.kappa > then.kappa:
            return False
        if not min(*then.sizes, *sizes) > 0:
            return False
        growth = [new / old for new, old in zip(sizes, then.sizes, strict=True)]
        if not growth[side] > GROWTH * max(1.0, growth[1 - side]):
            return False
        factors = list(sizes)
        factors[side] = ENLARGEMENT * max(sizes[side], 1.0)
        self.better_start = Sizes(model.primal_scale * factors[0], model.dual_scale * factors[1])
        return True
