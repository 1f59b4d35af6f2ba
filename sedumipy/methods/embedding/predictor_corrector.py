"""The predictor-corrector method of Mizuno, Todd and Ye, in two narrow neighbourhoods.

The predictor, σ = 0, goes as far as the neighbourhood of size 2τ allows. A full corrector step,
σ = 1, returns to that of size τ. Each is an iteration, and the gap falls by a factor ε in
O(√N·ln(1/ε)) of them (Todd, Semidefinite optimization, 2001, section 6.1).
"""

from itertools import cycle

from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.methods.base import Method, Parameter, Run
from sedumipy.methods.embedding.feasible import Move, follow, narrow_distance

# The corrector leaves a distance of at most 4τ²/(√8(1 − 2τ)), which up to here is within τ.
TAU = 0.25


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the predictor-corrector method."""
    tau = settings.options.get("tau", TAU)
    predictor = Move(0.0, lambda line: line.longest(lambda v: narrow_distance(v) <= 2 * tau))
    corrector = Move(1.0, lambda line: line.at(1.0, lambda v: narrow_distance(v) <= tau))
    return follow(problem, settings, narrow_distance, lambda _: cycle((predictor, corrector)))


METHOD = Method(
    iterate,
    lambda _: "Predictor-corrector path following, NT direction",
    {"tau": Parameter(TAU, f"in (0, {TAU}]", lambda tau: 0 < tau <= TAU)},
    maxiter=1000,
)
