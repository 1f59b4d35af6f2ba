"""Moving a last iterate on to the central path.

With a gap μ, a point of the central path is within O(μ) of a strictly complementary solution. In a
curved cone its neighbours are only within O(√μ), since their x and z have different eigenvectors.
That loses half the digits of x and y wherever a cone stands for a smooth function.
"""

from math import sqrt

import numpy as np

from sedumipy.methods.embedding.directions import directions_at
from sedumipy.methods.embedding.point import Point
from sedumipy.newton.system import NewtonSystem, Tolerance

# Newton's method has converged once the v-values are within this share of their mean.
SPREAD = 0.01
STEPS = 4


def centre(system: NewtonSystem, point: Point, tolerance: Tolerance) -> Point:
    """Return a point with about the same gap and residuals, and equal v-values."""
    for _ in range(STEPS):
        mean = sqrt(point.gap / len(point.v))
        if np.abs(point.v / mean - 1).max() <= SPREAD:
            break
        trial = directions_at(system, point, tolerance).centred(
            np.full(len(point.v), mean), tolerance
        )
        if (scaling := point.scaling_at(trial)) is None:
            break
        point = point.moved(scaling, trial)
    return point
