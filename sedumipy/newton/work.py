"""A rough model of an iteration's time, and the choices that follow from it."""

from sedumipy.newton.choice import Factorisation
from sedumipy.newton.model import Model
from sedumipy.runtime import costs
from sedumipy.runtime.costs import FLOP, SPARSE_ENTRY
from sedumipy.runtime.memory import fits

# A QR factorisation may always cost this many iterations. To save a solve from failing it may
# cost this many, or this long.
CHEAP_QR = 4
URGENT_QR = 30
URGENT_QR_TIME = 2 * costs.SECOND


def iteration_over_direction(model: Model, usual: Factorisation) -> float:
    """Return the time of an iteration with one corrector, over that of one more."""
    iteration, direction = _nanoseconds(model, usual)
    return iteration / direction


def can_afford_qr(model: Model, usual: Factorisation, urgent: bool) -> bool:
    """Return whether to go on with QR factorisations."""
    m, n = model.A.rows, model.space.scaled + model.A.rows
    cost = m * (FLOP * 2 * n * m + 2 * _cubes(model) + 4 * SPARSE_ENTRY * n)
    iteration = _nanoseconds(model, usual)[0]
    budget = max(URGENT_QR * iteration, URGENT_QR_TIME) if urgent else CHEAP_QR * iteration
    return m > 0 and cost <= budget and fits(4 * 8 * m * n)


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
