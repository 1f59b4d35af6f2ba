"""What the feasible primal-dual methods share (Todd, Semidefinite optimization, 2001, section 6).

They need a strictly feasible start near the central path. The self-dual embedding has one on it,
x = z = e, so they run there, along Nesterov-Todd directions. N is the order of its cone, one more
than the problem's, and the eigenvalues of XZ are the squares of the v-values.
"""

from collections.abc import Callable, Iterator
from math import exp, inf, log10, nan
from typing import NamedTuple

from sedumipy.cones.product import Scaling
from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import dot, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Ending, Iterate, Progress, Run
from sedumipy.methods.embedding.directions import Directions, feasibility
from sedumipy.methods.embedding.estimates import Estimator
from sedumipy.methods.embedding.point import Point, Trial, v_values
from sedumipy.methods.patience import Patience
from sedumipy.newton.model import Model
from sedumipy.newton.system import NewtonSystem, Tolerance

# Factors of ten in the gap without a better answer, after which rounding has won.
PATIENCE = 3
# No answer gains from a gap this far below the start's.
SMALLEST_GAP = 1e-50

# Stands for the longest step along a direction that never leaves the cone.
UNLIMITED = 1e12

# The search for a step t bisects log(t/(1 − t)), which resolves both ends of (0, 1), between
# these bounds and to this precision.
SEARCH_RANGE = 12.0
SEARCH_PRECISION = 0.05


class Landing(NamedTuple):
    """Where a step that stays in the cone ends."""

    length: float
    scaling: Scaling
    trial: Trial
    v: Vector


class Line:
    """The Newton direction from a point towards XZ = σμI.

    Attributes
    ----------
    v
        The v-values of the point.
    feas
        The feasibility indicator, where σ < 1.
    """

    def __init__(
        self, system: NewtonSystem, point: Point, tolerance: Tolerance, sigma: float
    ) -> None:
        self._point, self._origin = point, point.origin()
        self.v = v = point.v
        P = point.diagonal(sigma * point.gap / len(v) / v - v)
        self._direction = Directions(system, point, tolerance).toward(P, tolerance)
        self.feas = feasibility(self._direction, (1 - sigma) * v) if sigma < 1 else nan

    def reach(self) -> float:
        """Return an estimate, from above, of the longest step that stays in the cone."""
        origin, d, scaling = self._origin, self._direction, self._point.scaling
        return origin.dual_step(scaling, d, origin.primal_step(scaling, d, UNLIMITED))

    def at(self, length: float, accepts: Callable[[Vector], bool] | None = None) -> Landing | None:
        """Return the step of this length, if it stays in the cone and its v-values are accepted."""
        trial = self._origin.plus(self._direction, length, length)
        if (scaling := self._point.scaling_at(trial)) is None:
            return None
        v = v_values(scaling, trial.tau, trial.kappa)
        return Landing(length, scaling, trial, v) if accepts is None or accepts(v) else None

    def longest(self, accepts: Callable[[Vector], bool]) -> Landing | None:
        """Return the longest step below 1 whose v-values are accepted, if there is one."""
        low, high, best = -SEARCH_RANGE, SEARCH_RANGE, None
        while high - low > SEARCH_PRECISION:
            middle = (low + high) / 2
            if step := self.at(1 / (1 + exp(-middle)), accepts):
                low, best = middle, step
            else:
                high = middle
        return best


class Move(NamedTuple):
    """An iteration: the σ of its direction, and its choice of a step, or None if there is none."""

    sigma: float
    choose: Callable[[Line], Landing | None]


def narrow_distance(v: Vector) -> float:
    """Return ‖λ(XZ) − μe‖/μ, the least τ whose narrow neighbourhood holds the point."""
    return norm(v * v * (len(v) / dot(v, v)) - 1)


def follow(
    problem: Problem,
    settings: Settings,
    distance: Callable[[Vector], float],
    moves: Callable[[int], Iterator[Move]],
) -> Run:
    """Yield the iterates of the method that makes these moves, given N, and logs this distance."""
    model = Model(problem)
    system, point = NewtonSystem(model), Point.central(model)
    estimator, patience, fraction, feas = Estimator(point), Patience(PATIENCE), nan, nan
    for sigma, choose in moves(len(point.v)):
        v, candidates = point.v, estimator.candidates(point)
        progress = Progress(*estimator.objectives(point), point.gap, distance(v), fraction, feas, v)
        yield Iterate(progress._replace(size=point.size), candidates)
        if not SMALLEST_GAP < point.gap < inf or patience.is_exhausted(
            candidates, -log10(point.gap)
        ):
            break
        tolerance = estimator.tolerance(point, settings.numtol, settings.eps)
        step = choose(line := Line(system, point, tolerance, sigma))
        if (step is None or system.has_failed) and system.switch_to_stable():
            step = choose(line := Line(system, point, tolerance, sigma))
        if step is None:
            break
        fraction = step.length / max(line.reach(), step.length)
        feas = line.feas if sigma < 1 else feas
        point = point.moved(step.scaling, step.trial)
    return Ending()
