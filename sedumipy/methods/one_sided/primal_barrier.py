"""The primal barrier method: Newton's method on cᵀx/ν − ln det x, for a falling ν.

In the space scaled by x, the Newton step is d = e − z/ν, where z = c − Aᵀy is the slack that makes
it feasible. So z is interior as soon as ‖d‖ < 1 (Todd, Semidefinite optimization, 2001, 6.1).
"""

import numpy as np

from sedumipy.linalg._operators import combine, dot, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Iterate
from sedumipy.methods.one_sided import barrier
from sedumipy.methods.one_sided.enclosure import Enclosure
from sedumipy.methods.one_sided.primal_line import PrimalLine, entries, project
from sedumipy.methods.restrictions import refuse_free

BISECTIONS = 30


class PrimalBarrier:
    """A `Barrier` that keeps x, as a scaling, and the y of its last Newton step."""

    def __init__(self, enclosure: Enclosure) -> None:
        self._enclosure, self._model = enclosure, enclosure.model
        self._scaling, self._y = enclosure.primal_start(), np.zeros(self._model.A.rows)
        self._arrive()
        self.nu = norm(self._scaling.scale(self._model.c)) or 1.0

    def _arrive(self) -> None:
        self._x = entries(self._scaling)
        self._residual = self._model.b - self._model.A.apply(self._x)

    def aim(self) -> float:
        """See `Barrier.aim`."""
        enclosure, model = self._enclosure, self._model
        enclosure.factor(self._scaling)
        # The last slack stands in for c, which scaling would blow up.
        slack = self._scaling.scale(model.c - model.A.adjoint(self._y))
        p = combine(1.0, enclosure.e, -1 / self.nu, slack)
        self._d, dy = project(enclosure.system, p, self._residual, enclosure.tolerance())
        self._y = combine(1.0, self._y, self.nu, dy)
        return norm(self._d)

    def step(self, damped: bool) -> bool:
        """See `Barrier.step`."""
        line = PrimalLine(self._scaling, self._d)
        if (moved := line.at(_best_length(line.eigenvalues) if damped else 1.0)) is None:
            return False
        self._scaling = moved
        self._arrive()
        return True

    def read(self) -> Iterate | None:
        """See `Barrier.read`."""
        enclosure, model, scaling, x = self._enclosure, self._model, self._scaling, self._x
        gap = self.nu * (enclosure.order - dot(enclosure.e, self._d))
        if enclosure.is_closed(gap, self._y):
            return None

        def primal(b: Vector) -> Vector:
            enclosure.factor(scaling)
            d, _ = enclosure.system.project(None, b - model.A.apply(x), enclosure.tolerance())
            final = PrimalLine(scaling, d).at(1.0) or scaling
            return model.primal(entries(final), final)

        return enclosure.iterate(self._y, gap, x[: enclosure.extra], primal, norm(self._d))


def _best_length(eigenvalues: Vector) -> float:
    """Minimise the barrier along a Newton step; its slope at t is Σ λ²·(t/(1 + tλ) − 1)."""
    squares = eigenvalues**2
    low, high = 0.0, 1 / max(-float(eigenvalues.min()), 0.5)
    for _ in range(BISECTIONS):
        t = (low + high) / 2
        low, high = (t, high) if dot(squares, t / (1 + t * eigenvalues) - 1) < 0 else (low, t)
    return low


METHOD = barrier.method(
    "Primal barrier", PrimalBarrier, lambda problem: refuse_free("primal-barrier", problem.layout)
)
