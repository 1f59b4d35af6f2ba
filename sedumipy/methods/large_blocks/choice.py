"""Where steps without eigenvectors are possible, and where they are quicker."""

import numpy as np

from sedumipy.core.problem import Problem
from sedumipy.linalg.arrays import distinct
from sedumipy.runtime import costs

# They need this many times the iterations of the default method, which may have to add this share
# of its own.
ITERATIONS, FINISH = 1.3, 0.1


def applies(problem: Problem) -> bool:
    """Return whether a problem has real blocks, and nothing else but nonnegative entries."""
    layout = problem.layout
    is_plain = layout.vector_size == layout.nonneg and not layout.hermitian
    return is_plain and bool(layout.psd) and problem.Q is None


def is_quicker(problem: Problem, newton: float) -> bool:
    """Compare the two methods, given the nanoseconds of the default's Newton matrix."""
    n = np.array(problem.layout.psd, float)
    used = distinct(problem.A.indices, np.flatnonzero(problem.c))
    entries = np.diff(used.searchsorted(problem.layout.psd_starts))
    cubes = np.minimum(
        costs.EXPLICIT_CUBE + costs.EXPLICIT_ENTRY * entries / n**2, costs.EXPLICIT_DENSE_CUBE
    )
    explicit = np.sum(costs.EXPLICIT_BLOCK + n * n * (costs.EXPLICIT_SQUARE + n * cubes))
    scaled = newton + np.sum(n * n * (costs.SCALED_SQUARE + n * costs.SCALED_CUBE))
    # The Schur complement is formed twice.
    return bool(ITERATIONS * (explicit + 1.5 * newton) < (1 - FINISH) * scaled)
