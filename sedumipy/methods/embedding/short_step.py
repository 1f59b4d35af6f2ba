"""The short-step method: full Newton steps that never leave the narrow neighbourhood.

With τ = 0.1 and σ = 1 − 0.1/√N, the gap falls by a factor ε in 10√N·ln(1/ε) steps (Todd,
Semidefinite optimization, 2001, section 6.1).
"""

from itertools import repeat
from math import sqrt

from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.methods.base import Method, Parameter, Run
from sedumipy.methods.embedding.feasible import Landing, Line, Move, follow, narrow_distance

TAU = 0.1


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the short-step method."""
    tau = settings.options.get("tau", TAU)

    def full_step(line: Line) -> Landing | None:
        return line.at(1.0, lambda v: narrow_distance(v) <= tau)

    return follow(
        problem, settings, narrow_distance, lambda N: repeat(Move(1 - tau / sqrt(N), full_step))
    )


METHOD = Method(
    iterate,
    lambda _: "Short-step path following, NT direction",
    # A step leaves a distance of at most 2τ²/(√8(1 − τ)σ), which up to 0.4 is within τ.
    {"tau": Parameter(TAU, "in (0, 0.4]", lambda tau: 0 < tau <= 0.4)},
    maxiter=100_000,
)
