"""The long-step method: as far as the wide neighbourhood λmin(XZ) ≥ (1 − τ)μ allows.

For any fixed τ and σ, the gap falls by a factor ε in O(N·ln(1/ε)) steps (Todd, Semidefinite
optimization, 2001, section 6.1).
"""

from itertools import repeat

from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import dot
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Method, Parameter, Run
from sedumipy.methods.embedding.feasible import Landing, Line, Move, follow

# The survey names no values. These are the usual ones for linear programs.
TAU = 0.9
SIGMA = 0.1


def wide_distance(v: Vector) -> float:
    """Return 1 − λmin(XZ)/μ, the least τ whose wide neighbourhood holds the point."""
    return 1 - float(v.min()) ** 2 * len(v) / dot(v, v)


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the long-step method."""
    tau, sigma = settings.options.get("tau", TAU), settings.options.get("sigma", SIGMA)

    def is_inside(v: Vector) -> bool:
        return wide_distance(v) <= tau

    def longest_step(line: Line) -> Landing | None:
        return line.at(1.0, is_inside) or line.longest(is_inside)

    return follow(problem, settings, wide_distance, lambda _: repeat(Move(sigma, longest_step)))


METHOD = Method(
    iterate,
    lambda _: "Long-step path following, NT direction",
    {
        "tau": Parameter(TAU, "in (0, 1)", lambda tau: 0 < tau < 1),
        "sigma": Parameter(SIGMA, "in (0, 1)", lambda sigma: 0 < sigma < 1),
    },
    maxiter=500,
)
