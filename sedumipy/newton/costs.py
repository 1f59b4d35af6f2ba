"""A rough model of where an iteration's time goes. Choices use it, never a clock, so they repeat."""

from sedumipy.newton.model import Model
from sedumipy.newton.normal import NormalEquations
from sedumipy.newton.structure import ENTRY_TIME, FLOP_TIME

# The interpreter's share of a direction, in nanoseconds.
OVERHEAD = 25e3


def iteration_over_direction(model: Model, normal: NormalEquations) -> float:
    """Return the time of an iteration with one corrector, over that of one more."""
    direction = OVERHEAD + ENTRY_TIME * (2 * len(model.A.data) + 12 * model.space.scaled)
    direction, rest = direction + 1e9 * normal.solve_seconds, 1e9 * normal.seconds
    for pattern in model.space.patterns:
        n = pattern.orders.astype(float)
        cubes = pattern.reals**2 * FLOP_TIME * float((n**3).sum())
        direction += 4 * cubes + 1000 * pattern.count
        rest += 6 * cubes + pattern.reals * 50 * ENTRY_TIME * float((n**2).sum())
    return 3 + rest / direction
