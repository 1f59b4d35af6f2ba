"""A rough model of an iteration's time. Choices use it, never a clock, so they repeat."""

from sedumipy.memory import fits
from sedumipy.newton.model import Model
from sedumipy.newton.normal import NormalEquations
from sedumipy.newton.structure import ENTRY_TIME, FLOP_TIME

# The interpreter's share of a direction, in nanoseconds.
OVERHEAD = 25e3

# A QR factorisation may always cost this many iterations. To save a solve from failing it may
# cost this many, or this many seconds.
CHEAP_QR = 4
URGENT_QR = 30
URGENT_QR_SECONDS = 2.0


def iteration_over_direction(model: Model, normal: NormalEquations) -> float:
    """Return the time of an iteration with one corrector, over that of one more."""
    iteration, direction = _nanoseconds(model, normal)
    return iteration / direction


def can_afford_qr(model: Model, normal: NormalEquations, urgent: bool) -> bool:
    """Return whether to go on with QR factorisations."""
    m, n = model.A.rows, model.space.scaled + model.A.rows
    cost = m * (FLOP_TIME * 2 * n * m + 2 * _cubes(model) + 4 * ENTRY_TIME * n)
    iteration = _nanoseconds(model, normal)[0]
    budget = max(URGENT_QR * iteration, 1e9 * URGENT_QR_SECONDS) if urgent else CHEAP_QR * iteration
    return m > 0 and cost <= budget and fits(4 * 8 * m * n)


def _cubes(model: Model) -> float:
    """Return the time of n³ flops in every block."""
    return FLOP_TIME * sum(pattern.cubes for pattern in model.space.patterns)


def _nanoseconds(model: Model, normal: NormalEquations) -> tuple[float, float]:
    """Return the times of an iteration with one corrector, and of one more."""
    space, cubes = model.space, _cubes(model)
    vectors = ENTRY_TIME * (2 * len(model.A.data) + 12 * space.scaled)
    calls = OVERHEAD + 1000 * sum(pattern.count for pattern in space.patterns)
    direction = calls + vectors + 1e9 * normal.solve_seconds + 4 * cubes
    in_blocks = space.scaled - space.layout.lorentz_starts[-1]
    eigenvectors = 6 * cubes + 100 * ENTRY_TIME * float(in_blocks)
    return 3 * direction + 1e9 * normal.seconds + eigenvectors, direction
