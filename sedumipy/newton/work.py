"""A rough model of an iteration's time, and the choices that follow from it."""

from enum import IntEnum
from math import inf

from sedumipy.newton.choice import Factorisation
from sedumipy.newton.model import Model
from sedumipy.runtime import costs
from sedumipy.runtime.costs import FLOP, SPARSE_ENTRY
from sedumipy.runtime.memory import fits

# What a stable factorisation may cost, as the `Need` grows: so many iterations; so many with their
# refinement; this long; and so many iterations.
CHEAP, WORTHWHILE, BEARABLE, DEAR = 3, 4, 2 * costs.SECOND, 30


class Need(IntEnum):
    """How badly a stable factorisation is needed."""

    SLIGHT = 0
    """A solve has missed its tolerance."""
    LASTING = 1
    """It has again, or far from the end: each further iteration would refine as much."""
    PRESSING = 2
    """It has missed by so much that the step is likely to do harm."""
    URGENT = 3
    """The run fails without one."""


def iteration_over_direction(model: Model, usual: Factorisation) -> float:
    """Return the time of an iteration with one corrector, over that of one more."""
    iteration, direction = _nanoseconds(model, usual)
    return iteration / direction


def stable_budget(model: Model, usual: Factorisation, need: Need, refinements: int) -> float:
    """Return the time that a stable factorisation may take, after an iteration with these."""
    iteration, direction = _nanoseconds(model, usual)
    refined = iteration + refinements * direction
    budgets = CHEAP * iteration, WORTHWHILE * refined, BEARABLE, DEAR * iteration
    return max(budgets[: need + 1])


def qr_nanoseconds(model: Model) -> float:
    """Return the time of a QR factorisation, which is infinite if it does not fit."""
    m, n = model.A.rows, model.space.scaled + model.A.rows
    time = m * (FLOP * 2 * n * m + 2 * _cubes(model) + 4 * SPARSE_ENTRY * n)
    return time if fits(4 * 8 * m * n) else inf


def _cubes(model: Model) -> float:
    """Return the time of n³ flops in every block."""
    return FLOP * sum(frame.cubes for frame in model.space.frames)


def _nanoseconds(model: Model, usual: Factorisation) -> tuple[float, float]:
    """Return the times of an iteration with one corrector, and of one more."""
    space, cubes = model.space, _cubes(model)
    vectors = SPARSE_ENTRY * (2 * len(model.A.data) + 12 * space.scaled)
    calls = costs.DIRECTION_OVERHEAD + costs.DIRECTION_PER_BLOCK * sum(
        frame.blocks for frame in space.frames
    )
    direction = calls + vectors + usual.solve_time + 4 * cubes
    in_blocks = space.scaled - space.layout.vector_size
    eigenvectors = 6 * cubes + 100 * SPARSE_ENTRY * float(in_blocks)
    return 3 * direction + usual.factor_time + eigenvectors, direction
