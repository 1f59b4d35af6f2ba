"""Moving x alone.

A primal method scales by x itself: its `Scaling` is that of the pair (x, x⁻¹), so that V = e.
"""

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import combine, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.newton.system import NewtonSystem, Tolerance

# A projection that misses its tolerance by this factor is done again by a stable factorisation.
ESCALATION = 1e3


class PrimalLine:
    """The points e + t·d in the scaled space, all of which have d's eigenvectors.

    Attributes
    ----------
    eigenvalues
        Those of d; NaN if they cannot be found.
    """

    def __init__(self, scaling: Scaling, d: Vector) -> None:
        e, probe = scaling.diagonal(np.ones(len(scaling.v))), 0.5 / (norm(d) or 1.0)
        self._turned = scaling.moved(combine(1.0, e, probe, d), e)
        v = self._turned.v if self._turned else np.full(len(scaling.v), np.nan)
        self.eigenvalues: Vector = (v * v - 1) / probe

    def at(self, length: float) -> Scaling | None:
        """Return the scaling at e + length·d; None unless that is interior."""
        if (turned := self._turned) is None:
            return None
        x = (1 + length * self.eigenvalues) / turned.v
        return turned.moved(turned.diagonal(x), turned.diagonal(1 / x))


def entries(scaling: Scaling) -> Vector:
    """Return the entries of the x that a scaling stands for."""
    return scaling.unscale(scaling.diagonal(scaling.v), whole=True)


def project(
    system: NewtonSystem, p: Vector | None, f: Vector, tolerance: Tolerance
) -> tuple[Vector, Vector]:
    """Project at the system's scaling, by a stable factorisation if need be."""
    result = system.project(p, f, tolerance)
    if system.error > ESCALATION and system.switch_to_stable():
        system.factor(system.scaling)
        return system.project(p, f, tolerance)
    return result
