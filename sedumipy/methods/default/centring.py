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
# The first step aims this low, so that the centred point is also the one with the smaller error.
FIRST_AIM = 0.7


def centre(system: NewtonSystem, point: Point, tolerance: Tolerance) -> Point:
    """Return a point with a somewhat smaller gap, and equal v-values."""
    for step in range(STEPS):
        mean = sqrt(point.gap / len(point.v))
        if np.abs(point.v / mean - 1).max() <= SPREAD:
            break
        target = np.full(len(point.v), mean if step else FIRST_AIM * mean)
        trial = directions_at(system, point, tolerance).centred(target, tolerance)
        if (scaling := point.scaling_at(trial)) is None:
            break
        point = point.moved(scaling, trial)
    return point
