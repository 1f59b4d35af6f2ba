"""Following the central path from one side (Todd, Semidefinite optimization, 2001, section 6.1).

Damped Newton steps on a barrier function with parameter ν bring the Newton step's local norm to at
most τ. The other side then has a feasible point too, with a gap of at most ν(N + τ√N), and ν is
multiplied by θ. Only the points within that neighbourhood count as iterates.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import sqrt
from typing import Protocol

from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.methods.base import Iterate, Method, Parameter, Run
from sedumipy.methods.one_sided.enclosure import (
    START_GROWTH,
    START_ROUNDS,
    START_STEPS,
    Enclosure,
    run_enclosed,
)

TAU = 0.1
THETA = 0.1

# With θ = 1 − SHORT/√N and τ = 0.1, one full Newton step returns to the neighbourhood.
SHORT = 0.1

# Below this local norm Newton's method converges quadratically, and needs no damping.
FULL_STEP = 0.3

# Centring that takes this many Newton steps is going round in rounding error.
MOST_STEPS = 200

PARAMETERS = {
    "tau": Parameter(TAU, "in (0, 1)", lambda tau: 0 < tau < 1),
    "theta": Parameter(THETA, "in (0, 1)", lambda theta: 0 < theta < 1),
    "short": Parameter(0, "0 or 1", lambda short: short in (0, 1)),
}


class Barrier(Protocol):
    """An interior point of one side of an `Enclosure`.

    Attributes
    ----------
    nu
        The barrier parameter.
    """

    nu: float

    def aim(self) -> float:
        """Find the Newton step, and return its local norm."""

    def step(self, damped: bool) -> bool:
        """Take that step, or the best along it; return False if there is none."""

    def read(self) -> Iterate | None:
        """Describe the point, which `aim` has found close to the path; None at the path's end."""


def method(
    name: str, start: Callable[[Enclosure], Barrier], check: Callable[[Problem], None]
) -> Method:
    """Return the method that follows the path with one kind of barrier."""

    def iterate(problem: Problem, settings: Settings) -> Run:
        return run_enclosed(problem, partial(follow, settings.options))

    def follow(options: Mapping[str, float], enclosure: Enclosure) -> Iterator[Iterate]:
        barrier, theta = start(enclosure), options.get("theta", THETA)
        tau, steps = options.get("tau", TAU), MOST_STEPS
        if options.get("short"):
            theta, steps = 1 - SHORT / sqrt(enclosure.order), 1
        for _ in range(START_ROUNDS):
            if is_central := _centre(barrier, tau, START_STEPS):
                break
            barrier.nu *= START_GROWTH
        while is_central and (current := barrier.read()):
            yield current
            barrier.nu *= theta
            is_central = _centre(barrier, tau, steps)

    def describe(settings: Settings) -> str:
        options = settings.options
        pace = (
            "short steps" if options.get("short") else f"theta = {options.get('theta', THETA):.3f}"
        )
        return f"{name}: {pace}, tau = {options.get('tau', TAU):.3f}"

    return Method(iterate, describe, PARAMETERS, maxiter=100_000, check=check, keeps_form=True)


def _centre(barrier: Barrier, tau: float, steps: int) -> bool:
    """Take at most so many Newton steps, and return whether they reach the neighbourhood."""
    distance = barrier.aim()
    for _ in range(steps):
        if not distance > tau or not barrier.step(damped=distance > FULL_STEP):
            break
        before, distance = distance, barrier.aim()
        if before <= FULL_STEP and distance > before:
            break  # Only rounding can do that.
    return distance <= tau
