"""The alternating direction method on the dual (Wen, Goldfarb and Yin 2010), as a map of w.

Any w is x − σz for one complementary pair of the cone and its dual, of which x is its projection.
With the y that makes A(x + σ(Aᵀy + z − c)) = b, the step is w ← w + σ(Aᵀy + z − c). That is the
splitting of Douglas and Rachford, and its fixed points are the solutions.

A diagonal Q goes with the cone: x is the projection divided by 1 + σq, and z stands for z − Qx.
"""

from typing import NamedTuple

import numpy as np

from sedumipy.linalg._operators import accumulate, combine
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.splitting.anderson import Anderson
from sedumipy.methods.splitting.packed import Packed
from sedumipy.methods.splitting.rowspace import RowSpace


class Data(NamedTuple):
    """The vectors of a problem. q is Q's diagonal as far as it goes; ∞ holds an entry at zero."""

    b: Vector
    c: Vector
    q: Vector = np.zeros(0)


class Point(NamedTuple):
    """The pair that a w stands for, its y, and the step from it.

    Parameters
    ----------
    step
        The sum of the shortest change that gives Ax = b, and of σ times the dual residual that no
        y can remove. The two are orthogonal.
    """

    x: Vector
    z: Vector
    y: Vector
    step: Vector


class Splitting:
    """The accelerated iteration for one `Data`.

    Attributes
    ----------
    steps
        How many it has taken.
    """

    def __init__(self, rows: RowSpace, cone: Packed, data: Data, w: Vector) -> None:
        self._rows, self._cone, (self._b, self._c, self._q) = rows, cone, data
        self.sigma, self._w, self._y, self.steps = 1.0, w, np.zeros(len(data.b)), 0
        self._anderson = Anderson(len(w))

    def advance(self, steps: int) -> Point:
        """Take so many steps, and return the last point."""
        A, sigma = self._rows.A, self.sigma
        slack, damping = self._c - A.adjoint(self._y), 1 / (1 + sigma * self._q)
        for _ in range(steps):
            x = self._cone.project(self._w)
            x[: len(damping)] *= damping
            # Solving for the change of y keeps the error of a solve in step with the residuals.
            step = combine(1.0, x, -1.0, self._w)
            accumulate(step, -sigma, slack)
            change = self._rows.solve(self._b - A.apply(combine(1.0, x, 1.0, step)))
            accumulate(step, 1.0, image := A.adjoint(change))
            accumulate(slack, -1 / sigma, image)
            self._y = combine(1.0, self._y, 1 / sigma, change)
            w, self._w = self._w, self._anderson.next(self._w, step)
        self.steps += steps
        return Point(x, combine(1 / sigma, x, -1 / sigma, w), self._y, step)

    def reweigh(self, point: Point, sigma: float) -> None:
        """Go on from a point with another σ."""
        self.sigma, self._w = sigma, combine(1.0, point.x, -sigma, point.z)
        self._anderson.forget()
