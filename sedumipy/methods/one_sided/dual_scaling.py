"""Dual potential reduction (Benson, Ye and Zhang; Todd, Semidefinite optimization, 2001, 6.2).

With p the objective of the best feasible X so far, the potential is

    (N + ρ)·ln(p − bᵀy) − ln det Z.

Its steepest descent is the dual Newton step for ν = (p − bᵀy)/(N + ρ). A long step lowers the
potential by a constant. A short one gives a better X, and so a lower p, which does the same.
Z is factored in its sparse form, and X is formed only when an answer is wanted.
"""

from collections.abc import Iterator
from math import inf, log, nan, sqrt

from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import combine, dot
from sedumipy.methods.base import Iterate, Method, Parameter, Progress, Run
from sedumipy.methods.one_sided.dual_point import Bound, DualPoint
from sedumipy.methods.one_sided.enclosure import (
    START_GROWTH,
    START_ROUNDS,
    START_STEPS,
    Enclosure,
    run_enclosed,
)
from sedumipy.methods.restrictions import require_real_blocks

# ρ over N; ρ is never less than √N. Each better X lets ν fall anyway, and a large ρ only takes y
# further from the central path, where no better X is found.
RHO = 0.1

# A step of local norm t ≥ 1/2 gains at least t − ln(1 + t), and a shorter one gains more through p.
# Only rounding can make an iteration gain less than this.
DECREASE = 0.05

# The best step along a line ends close to the boundary, where the next ones crawl.
CAUTION = 0.9

# The search for a better X tries ν times powers of this, and then bisects.
STRIDE = 2.0
STRIDES = 6
BISECTIONS = 3


class DualScaling:
    """A dual point and an upper bound on its objective.

    Attributes
    ----------
    weight
        N + ρ.
    upper
        p.
    """

    def __init__(self, enclosure: Enclosure, rho: float) -> None:
        self.point, self._b = DualPoint(enclosure), enclosure.model.b
        self.weight = enclosure.order + max(rho * enclosure.order, sqrt(enclosure.order))
        self.upper = inf

    @property
    def gap(self) -> float:
        """The upper bound less bᵀy."""
        return self.upper - dot(self._b, self.point.y)

    @property
    def potential(self) -> float:
        """The value of the potential; NaN once rounding has closed the gap."""
        return self.weight * log(self.gap) - self.point.log_det if self.gap > 0 else nan

    @property
    def _nu(self) -> float:
        return self.gap / self.weight if self.point.bounds else self.point.first_nu

    def step(self) -> None:
        """Lower the bound if this point allows, and then descend."""
        point = self.point
        point.factor()
        if (bound := self._best_bound()) is not None and bound.value < self.upper:
            point.bounds.append(bound)
            self.upper = bound.value
        if not self._nu > 0:
            return
        # The logarithm is concave, so the potential falls by no less than the barrier for this ν.
        dy, size = point.newton(nu := self._nu)
        slope = dot(self._b, dy) / nu
        length = point.search(dy, size, lambda t: -slope * t)
        point.move(combine(1.0, point.y, max(CAUTION * length, 1 / (1 + size)), dy))

    def _best_bound(self) -> Bound | None:
        """Return the feasible X with about the least ν, which has the least objective."""

        def at(nu: float) -> Bound | None:
            return self.point.bound(nu, self.point.newton(nu)[0])

        nu = self._nu
        trials = (at(nu * STRIDE**k) for k in range(STRIDES))
        if (best := next(filter(None, trials), None)) is None:
            return None
        while best.nu <= nu and not self.point.enclosure.is_closed(best.nu, best.y):
            if (lower := at(best.nu / STRIDE)) is None:
                break
            best = lower
        for k in range(1, BISECTIONS + 1):
            best = at(best.nu / STRIDE ** (0.5**k)) or best
        return best


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the dual-scaling method; `delta` is the fall in the potential."""
    rho = settings.options.get("rho", RHO)
    return run_enclosed(problem, lambda enclosure: _descend(DualScaling(enclosure, rho)))


def _descend(method: DualScaling) -> Iterator[Iterate]:
    # Until there is an X there is no potential, and steps only centre.
    for count in range(1, START_ROUNDS * START_STEPS):
        method.step()
        if method.point.bounds:
            break
        yield Iterate(Progress(nan, nan, nan), ())
        if count % START_STEPS == 0:
            method.point.first_nu *= START_GROWTH
    else:
        return
    fall = nan
    while not fall < DECREASE and (current := method.point.read(fall)):
        yield current
        before = method.potential
        method.step()
        fall = before - method.potential


METHOD = Method(
    iterate,
    lambda settings: f"Dual scaling: rho = {settings.options.get('rho', RHO):g} N",
    {"rho": Parameter(RHO, "positive and finite", lambda rho: 0 < rho < inf)},
    maxiter=500,
    check=lambda problem: require_real_blocks("dual-scaling", problem.layout),
    keeps_form=True,
)
