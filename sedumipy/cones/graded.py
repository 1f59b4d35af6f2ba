"""How far a vector is from the cone, where its diagonal spans many orders of magnitude.

Computed eigenvalues are wrong by the rounding of the largest, which can dwarf the least. Whether a
vector is in the cone can still be told, after scaling it to a unit diagonal.
"""

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.cones.spectrum import identity, violations
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import Mask, Vector

# A violation below this share of the largest entry may be mostly rounding.
NOISE = 1e-14
# Below this, no violation is worth a closer look.
NEGLIGIBLE = 1e-12
# A diagonal is graded if its entries are further apart than this.
GRADED = 1e8
BISECTIONS = 12


def graded_violations(u: Vector, layout: Layout) -> Vector:
    """Return `violations`, with those that rounding may have made or hidden found by bisection."""
    found = violations(u, layout)
    if layout.is_polyhedral or not NEGLIGIBLE < (noise := NOISE * largest(u)) < np.inf:
        return found
    groups = layout.groups
    diagonal = groups.sizes(u)[layout.free :]
    firsts = np.flatnonzero(np.diff(groups.owners, prepend=-1))
    most, least = np.maximum.reduceat(diagonal, firsts), np.minimum.reduceat(diagonal, firsts)
    doubted = (found < NOISE * most) & (most > np.maximum(NEGLIGIBLE / NOISE, GRADED * least))
    if not doubted.any():
        return found
    e = identity(layout)

    def is_enough(shifts: Vector) -> Mask:
        roots = np.sqrt(np.append(np.zeros(layout.free), shifts[groups.owners]))
        shifted = u + groups.factors(roots) * e
        sizes = groups.sizes(shifted)
        shifted *= groups.factors(np.where(sizes > 0, sizes, 1) ** -0.5)
        return np.asarray(violations(shifted, layout) == 0)

    low = np.full(len(found), NEGLIGIBLE)
    outside = doubted & ~is_enough(low)
    high = np.full(len(found), 2 * noise)
    for _ in range(BISECTIONS if outside.any() else 0):
        middle = np.sqrt(low) * np.sqrt(high)
        enough = is_enough(middle)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.where(outside, high, np.where(doubted, 0.0, found))
