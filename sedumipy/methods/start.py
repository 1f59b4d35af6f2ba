"""The starting point of the embedding."""

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import dot, largest, norm
from sedumipy.cones import spectrum
from sedumipy.methods.embedding import Point
from sedumipy.newton.system import NewtonSystem

MODE = 0
XS = 1.0
ZS = 1.0


def starting_point(system: NewtonSystem) -> Point:
    """Return x = z = e and y = 0, after resizing b and c so that this is a good place to start."""
    model = system.model
    scaling = Scaling.at_identity(model.space)
    if MODE == 0:
        model.resize(XS, ZS)
    else:
        system.factor(scaling)
        x = system.project(None, model.b)[0]
        z = system.project(scaling.scale(model.c), np.zeros(model.A.rows))[0]
        e = scaling.diagonal(scaling.v)
        N = len(scaling.v)
        def size(u):
            rms = norm(u) / N**0.5
            if rms < 1e-8: return 1.0
            if MODE == 1: return rms
            lo = 1 / scaling.max_step(e, u, 1e10)
            hi = 1 / scaling.max_step(e, -u, 1e10)
            if MODE == 2: return max(lo, rms)
            if MODE == 3: return max(lo, hi, rms)
            if MODE == 4: return (max(lo, hi, rms) * rms) ** 0.5
        model.resize(XS * size(x), ZS * size(z))
    return Point(model, scaling, np.zeros(model.space.layout.free), np.zeros(model.A.rows), 1.0)
