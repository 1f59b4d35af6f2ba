"""Telling a proof of infeasibility from a ray that only shows the solution to be huge.

A ray with a violation ε says no more than that no solution is smaller than about 1/ε. On the way
to a huge solution there are such rays for every ε down to rounding, but each is as near to the
cone's boundary as it is to satisfying its equations. A proof is inside the cone, or inside a face
of it, by far more than its equations are violated. No change of units affects that test.
"""

from typing import NamedTuple

from sedumipy.linalg.arrays import Vector

ROUNDOFF = 2.0**-52
# Data is trusted only to this share: what is dependent or feasible but for that, is so.
DATA_NOISE = 4 * ROUNDOFF
# No method brings a residual much below this share of its terms.
ATTAINABLE = 1e-14

# An equation holds if what is left of its terms is at most this: the rounding of a long sum.
BACKWARD_ERROR = 1e-13
# The objective, and the distance to the cone's boundary, must be this many times the backward
# error. Then the change of the ray that would make it exact leaves both positive.
SAFETY = 100

# Some problems have only singular certificates, as has any unstable system with a stable mode. The
# eigenvalues must then be either zero, like the equations, or above this. On the way to a huge
# solution they are the powers of one number, which cannot step over so wide a gap.
ON_FACE = 1e-5
# On a curved boundary, an error buys its square root in the objective, which must exceed that.
OBJECTIVE_ON_FACE = 1e-6


class Quality(NamedTuple):
    """What is measured of a ray, relative to the terms of the equations that it is in.

    Parameters
    ----------
    backward_error
        The largest violation of an equation.
    objective
        bᵀy or −cᵀx.
    eigenvalues
        Those of −Aᵀy or x in the curved cones, without its rows of zeros.
    own_eigenvalues
        The same, but relative to its own diagonal.
    """

    backward_error: float
    objective: float
    eigenvalues: Vector
    own_eigenvalues: Vector


def is_proof(ray: Quality) -> bool:
    """Return whether a ray of this quality proves infeasibility."""
    doubt = _doubt(ray)
    if not (ray.backward_error <= BACKWARD_ERROR and ray.objective > doubt):
        return False
    if is_strict(ray):
        return True
    is_zero = abs(ray.eigenvalues) <= BACKWARD_ERROR * ray.eigenvalues.max(initial=1)
    is_on_face = (ray.eigenvalues > doubt) & (ray.own_eigenvalues > ON_FACE)
    return ray.objective > OBJECTIVE_ON_FACE and bool((is_zero | is_on_face).all())


def is_strict(ray: Quality) -> bool:
    """Return whether no eigenvalue of a ray has to be taken for zero."""
    return bool((ray.eigenvalues > _doubt(ray)).all())


def _doubt(ray: Quality) -> float:
    return SAFETY * max(ray.backward_error, ROUNDOFF)
