"""A strictly feasible y of an enclosure, with its Newton steps (Todd 2001, equation 13).

With M = A(Z⁻¹ ⊗ Z⁻¹)Aᵀ and a = A(Z⁻¹), the Newton step for bᵀy/ν + ln det Z is Δy = M⁻¹(b/ν − a).
It also gives X = νZ⁻¹(Z + AᵀΔy)Z⁻¹, which satisfies AX = b. So the sparse matrix Z + AᵀΔy tells
whether X is feasible, and X has the gap ν(N + aᵀΔy), with no need to form it.
"""

from collections.abc import Callable
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import combine, dot
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Iterate
from sedumipy.methods.one_sided.enclosure import Enclosure
from sedumipy.methods.one_sided.primal_line import entries, project
from sedumipy.methods.one_sided.slack import Slack, primal_scaling

GOLDEN = (sqrt(5) - 1) / 2
SECTIONS = 8
MOST_DOUBLINGS = 60

# A step of this local norm leaves z well inside the cone.
SHED_NORM = 0.5


class Bound(NamedTuple):
    """A feasible X, by the y and ν that give it, with its objective and its entries u, l and s."""

    y: Vector
    nu: float
    value: float
    extra: Vector


class DualPoint:
    """The point y, its slack z, and the primal points that it has passed.

    Attributes
    ----------
    log_det
        ln det z.
    first_nu
        A ν for which the starting point is not far from the central path.
    bounds
        The feasible X so far; the last is the one in use.
    """

    def __init__(self, enclosure: Enclosure) -> None:
        self.enclosure, self.model = enclosure, enclosure.model
        self._slack, self.bounds = Slack(self.model.space), list[Bound]()
        self._scaled: tuple[Vector, Scaling] | None = None
        self.move(enclosure.dual_start())
        self.first_nu = self._shed()

    def _shed(self) -> float:
        """Trade r for y, if z hardly changes by that, and return a ν that suits the point."""
        b, y = self.model.b, self.y
        order = self.enclosure.order - self.enclosure.extra
        self.factor()
        dy = self.enclosure.system.usual.solve(np.append(np.zeros(len(y) - 1), 1.0))
        # The least local norm of a step to r = 0 is 1, which r itself accounts for.
        if y[-1] ** 2 < (1 + SHED_NORM**2) * dy[-1]:
            shed = y - y[-1] / dy[-1] * dy
            nu = -dot(b[:-1], shed[:-1]) / order
            shed[-1] = -nu / b[-1]
            if self.move(shed):
                return nu
        return -dot(b, y) / (order + 1)

    def move(self, y: Vector) -> bool:
        """Go to y if it is strictly feasible, and return whether it is."""
        z = self._slack_at(y)
        if (log_det := self._slack.log_det(z)) > -inf:
            self.y, self.z, self.log_det = y, z, log_det
        return log_det > -inf

    def _slack_at(self, y: Vector) -> Vector:
        return self.model.c - self.model.A.adjoint(y)

    def _scaling_at(self, y: Vector) -> Scaling:
        if self._scaled is None or self._scaled[0] is not y:
            self._scaled = y, self._slack.scaling(self._slack_at(y))
        return self._scaled[1]

    def factor(self) -> None:
        """Factor M, and find a."""
        scaling = self._scaling_at(self.y)
        self.enclosure.factor(scaling)
        self._a = self.model.A.apply(scaling.unscale(self.enclosure.e))

    def newton(self, nu: float) -> tuple[Vector, float]:
        """Return the Newton step for ν, and its local norm."""
        gradient = combine(1 / nu, self.model.b, -1.0, self._a)
        dy = self.enclosure.system.usual.solve(gradient)
        return dy, sqrt(abs(dot(gradient, dy)))

    def bound(self, nu: float, dy: Vector) -> Bound | None:
        """Return the X of a Newton step; None unless it is strictly feasible."""
        middle, extra = self.z + self.model.A.adjoint(dy), self.enclosure.extra
        gap = nu * (self.enclosure.order + dot(self._a, dy))
        if not gap > 0 or self._slack.log_det(middle) == -inf:
            return None
        value = dot(self.model.b, self.y) + gap
        return Bound(self.y, nu, value, nu * middle[:extra] / self.z[:extra] ** 2)

    def search(self, dy: Vector, size: float, merit: Callable[[float], float]) -> float:
        """Return a length t that about minimises merit(t) − ln det z along a step of that norm.

        It is no worse than the length 1/(1 + size), for which the theory promises a gain.
        """
        dz = self.model.A.adjoint(dy)

        def probe(t: float) -> tuple[float, float]:
            return merit(t) - self._slack.log_det(combine(1.0, self.z, -t, dz)), t

        near, best = 0.0, probe(1 / (1 + size))
        far = 2 * best[1]
        for _ in range(MOST_DOUBLINGS):
            if not (further := probe(far)) < best:
                break
            near, best, far = best[1], further, 2 * far
        for _ in range(SECTIONS):
            end = far if far - best[1] > best[1] - near else near
            best, worse = sorted((best, probe(end + GOLDEN * (best[1] - end))))
            near, far = (near, worse[1]) if worse[1] > best[1] else (worse[1], far)
        return best[1]

    def read(self, delta: float) -> Iterate | None:
        """Describe y and the last X; None once their gap has closed."""
        bounds = self.bounds.copy()
        gap = bounds[-1].value - dot(self.model.b, self.y)
        if self.enclosure.is_closed(gap, self.y):
            return None
        return self.enclosure.iterate(
            self.y, gap, bounds[-1].extra, lambda b: self._primal(bounds, b), delta
        )

    def _primal(self, bounds: list[Bound], b: Vector) -> Vector:
        """Form the last X that rounding has not spoilt."""
        enclosure, model = self.enclosure, self.model
        for y, nu, value, _ in reversed(bounds):
            enclosure.factor(scaling := self._scaling_at(y))
            x, _ = project(enclosure.system, nu * enclosure.e, b, enclosure.tolerance())
            if (final := primal_scaling(scaling, x)) is None:
                continue
            # Through y, a residual adds to the gap.
            x, gap = entries(final), value - dot(model.b, y)
            if abs(dot(y, b - model.A.apply(x))) <= gap:
                return model.primal(x, final)
        return np.zeros(model.problem.layout.size)
