"""A problem as the Newton system sees it: equilibrated, with only the entries that matter."""

import numpy as np

from sedumipy.cones.base import Data
from sedumipy.cones.product import Scaling, Space
from sedumipy.core.problem import Problem
from sedumipy.linalg._operators import Operator, largest
from sedumipy.linalg.arrays import Vector
from sedumipy.newton.equilibration import scales
from sedumipy.runtime.memory import require
from sedumipy.runtime.watch import expect

# How many full copies of each block an iteration holds at its peak.
BLOCK_COPIES = 16
# A's nonzeros are held in several forms, of this many bytes together.
DATA_BYTES = 100

# See `least_primal_scale`.
LEAST_REACH = 1e-3

_ADVICE = "try to write the large blocks as several smaller ones"


def least_primal_scale(cost: float, curvature: float) -> float:
    """Return a floor for the scale of x, which may be as large as c over Q however small b is.

    Without one, a term that only breaks ties in the other form's objective would set that scale.
    """
    return LEAST_REACH * min(cost / curvature, 1.0) if curvature else 0.0


class Model:
    """The data E·A·D, E·b/β and D·c/γ, over the entries of a `Space`.

    Parameters
    ----------
    problem
        It must have no rotated cones.

    Attributes
    ----------
    row_scales, scales
        The diagonals of E and of D.
    primal_scale, dual_scale
        β and γ.
    Q
        D·Q·D·β/γ, over the free and nonnegative entries; None if the objective is linear.
    free_weight
        A free entry weighs this many times as much as a nonnegative one of its size. More costs
        the factorisation digits; less leaves more to refinement.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, layout, A = problem, problem.layout, problem.A
        needed = 8 * BLOCK_COPIES * layout.size
        require(needed, f"an iteration on a cone of {layout.size:,} variables", _ADVICE)
        expect(needed + DATA_BYTES * A.nnz)
        self.space, data = Space.of(layout, Data(A.indptr, A.indices, A.data.copy(), problem.c))
        self.A, self.c = Operator(*data[:3], len(data.c)), data.c
        self.row_scales, self.scales, self._group_scales = scales(
            self.A, problem.b, self.c, self.space, problem.units.is_balanced, problem.Q
        )
        self.A.scaled(self.row_scales, self.scales, self.A.data)
        self.b, self.c = problem.b * self.row_scales, self.c * self.scales
        self.Q: Operator | None = None
        self.free_weight = 3.0
        primal, dual = largest(self.b) or 1.0, largest(self.c)
        if (Q := problem.Q) is not None:
            self.Q, own = Operator(Q.indptr, Q.indices, Q.data.copy(), layout.linear), self.scales
            values = self.Q.scaled(own, own, self.Q.data)
            primal = max(primal, least_primal_scale(dual, largest(values)))
            dual = max(dual, primal * largest(values))
        self.primal_scale = self.dual_scale = 1.0
        self.resize(primal, dual or 1.0)

    def resize(self, primal: float, dual: float) -> None:
        """Divide b by `primal` and c by `dual`, and so the solutions too."""
        self.b, self.c = self.b / primal, self.c / dual
        if self.Q is not None:
            self.Q.data[:] *= primal / dual
        self.primal_scale *= primal
        self.dual_scale *= dual

    def primal(self, x: Vector, scaling: Scaling) -> Vector:
        """Return the problem's x, from its entries and the scaling that stands for it."""
        layout = self.space.layout
        x, result = x * self.scales, np.zeros(layout.size)
        result[: layout.free], groups = x[: layout.free], self._group_scales[layout.free :]
        parts = zip(self.space.frames, scaling.cones, layout.parts, strict=True)
        for frame, cone, (_, own) in parts:
            frame.primal(x[frame.entries], cone, groups, result[own])
            groups = groups[frame.cone.group_count :]
        result *= self.primal_scale
        return result

    def spread(self, x: Vector) -> Vector:
        """Return the problem's vector that has these entries, and zeros elsewhere."""
        layout = self.space.layout
        x, result = x * self.scales * self.primal_scale, np.zeros(layout.size)
        result[: layout.free] = x[: layout.free]
        for frame, (_, own) in zip(self.space.frames, layout.parts, strict=True):
            frame.spread(x[frame.entries], result[own])
        return result

    def dual(self, y: Vector) -> Vector:
        """Return the problem's y."""
        return self.dual_scale * self.row_scales * y
