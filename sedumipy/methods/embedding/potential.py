"""Primal-dual potential reduction (Todd, Semidefinite optimization, 2001, section 6.2).

The potential of Tanabe, Todd and Ye is ρ·ln⟨X, Z⟩ + Ψ₀, where Ψ₀ ≥ 0 vanishes on the central path.
Its steepest descent in the Nesterov-Todd metric is the Newton direction with σ = N/(N + ρ). For
ρ ≥ √N a step along that lowers it by a constant, with no neighbourhood to keep to.
"""

from collections.abc import Iterator
from functools import partial
from itertools import repeat
from math import inf, log, sqrt

import numpy as np

from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import dot
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Method, Parameter, Run
from sedumipy.methods.embedding.feasible import Landing, Line, Move, follow

# ρ over √N. The bound is best at 1, but steps are then short.
RHO = 10.0

# A step of length t in the local norm gains at least t√3/2 − t²/(2(1 − t)), which is over this at
# t = 0.4. Only rounding can make the best step gain less.
DECREASE = 0.2

# Each narrows the interval by the golden ratio.
SECTIONS = 10
GOLDEN = (sqrt(5) - 1) / 2


def centrality(v: Vector) -> float:
    """Return Ψ₀ = N·ln μ − ln det XZ."""
    return max(0.0, -float(np.log(v * v * (len(v) / dot(v, v))).sum()))


def descend(rho: float, line: Line) -> Landing | None:
    """Return the step with the least potential, which is quasiconvex along the line."""

    def potential(v: Vector) -> float:
        return rho * log(dot(v, v)) + centrality(v)

    def probe(length: float) -> tuple[float, float, Landing | None]:
        step = line.at(length)
        return potential(step.v) if step else inf, length, step

    near, far = 0.0, line.reach()
    best = probe(GOLDEN * far)
    for _ in range(SECTIONS):
        best, worse = sorted((best, probe(near + far - best[1])), key=lambda found: found[:2])
        near, far = (near, worse[1]) if worse[1] > best[1] else (worse[1], far)
    return best[2] if best[0] <= potential(line.v) - DECREASE else None


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the potential-reduction method."""

    def moves(N: int) -> Iterator[Move]:
        rho = settings.options.get("rho", RHO) * sqrt(N)
        return repeat(Move(N / (N + rho), partial(descend, rho)))

    return follow(problem, settings, centrality, moves)


METHOD = Method(
    iterate,
    lambda _: "Primal-dual potential reduction, NT direction",
    {"rho": Parameter(RHO, "at least 1, and finite", lambda rho: 1 <= rho < inf)},
    maxiter=1000,
)
