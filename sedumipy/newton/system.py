"""Solving Newton systems to a stated accuracy.

In the scaled space, with Ã = AG, every Newton system is a projection: given p and f, find x and y
with

    Ãx = f,    x = p + Ãᵀy on the cones,    0 = p + Ãᵀy on the free entries.

That is quasi-definite once the last equation is relaxed to look like the second, which the large
weights of the free entries make a small change. A `Projector` solves the relaxed system as well
as rounding lets it, and serves as the preconditioner of a Krylov method on the exact one.

A quadratic objective adds Q̃x to the left of the last two equations; see `Curvature`.
"""

from contextlib import suppress
from functools import cached_property
from math import inf, isnan, sqrt
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import accumulate, combine, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.newton import work
from sedumipy.newton.choice import at_centre, factorisation
from sedumipy.newton.curvature import Curvature
from sedumipy.newton.gram import Gram
from sedumipy.newton.krylov import Krylov
from sedumipy.newton.model import Model
from sedumipy.newton.normal import NormalEquations
from sedumipy.newton.orthogonal import Orthogonal
from sedumipy.newton.quasidefinite import QuasiDefinite
from sedumipy.newton.work import Need
from sedumipy.runtime import costs
from sedumipy.runtime.memory import fits
from sedumipy.runtime.watch import begin, expect

if TYPE_CHECKING:
    from sedumipy.newton.seminormal import Seminormal

# Each step of refinement keeps a scaled vector, and replaced pivots take a step each.
MOST_STEPS = 20
# An error before refinement, in units of the tolerance, that vouches for the solves around it.
NEGLIGIBLE = 0.03
# A solve that misses its tolerance by this factor calls for a better factorisation.
FAILURE = 10
# The limits of `Model.free_weight`, and about how much an iteration adds to the rounding error.
LIGHTEST, HEAVIEST, GROWTH = 0.03, 1e7, 10


class Projector(Protocol):
    """A factorisation of the relaxed system."""

    def factor(self, scaling: Scaling) -> None:
        """Prepare to project at this scaling."""

    def project(self, p: Vector | None, f: Vector) -> tuple[Vector, Vector]:
        """Return x and y with Ãx ≈ f and x = p + Ãᵀy. A p of None is zero."""


class Tolerance(NamedTuple):
    """The norms allowed to the residuals of the constraints and of the free entries, unscaled."""

    primal: float
    dual: float

    def times(self, factor: float) -> "Tolerance":
        """Return a multiple of this tolerance."""
        return Tolerance(factor * self.primal, factor * self.dual)


class NewtonSystem:
    """The projections of a model, at one scaling after another.

    Attributes
    ----------
    usual
        The factorisation that is in use until `switch_to_stable`.
    centre
        The scaling of x = z = e, for which there may be a cheaper one.
    error
        The largest error that refinement has left since `factor`, in units of its tolerance.
    first_error
        Likewise, the largest before refinement.
    cost_ratio
        About how many directions an iteration costs.
    has_switched
        Whether `switch_to_stable` has taken a dearer factorisation.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._curvature = model, Curvature(model) if model.Q else None
        self.usual = factorisation(model, self._curvature)
        if isinstance(self.usual, QuasiDefinite):
            self._curvature = self.usual.curvature
        expect(self.usual.bytes)
        self.centre = Scaling.at_identity(model.space)
        self._projector: Projector = self.usual
        self._stable: Projector | None = None
        self._factored: Scaling | None = None
        self._seminormal: Seminormal | None = None
        self.error = self.first_error = self._earlier_error = 0.0
        self._krylov: Krylov[tuple[Vector, Vector]] = Krylov(MOST_STEPS)
        self.cost_ratio = work.iteration_over_direction(model, self.usual)
        self.has_switched = False

    def factor(self, scaling: Scaling) -> None:
        """Prepare to project at this scaling."""
        self._earlier_error, self.error, self.first_error = self.first_error, 0.0, 0.0
        self._rounding, self._relaxation, self._krylov = 0.0, 0.0, Krylov(MOST_STEPS)
        if scaling is not self._factored:
            self._damped = self._curvature.damp(scaling) if self._curvature else scaling
            self._projector = self._stable or self.usual
            if scaling.cones is self.centre.cones and not self.is_stable:
                self._projector = at_centre(self.model, self.usual)
            self._projector.factor(self._damped)
            begin("finding a step")
        self.scaling = self._factored = scaling

    def reweigh(self) -> None:
        """Choose the free entries' next weight, from the errors that the last one has left.

        Rounding grows in proportion to it, and the error of the relaxation falls so. Early on
        there are many digits to spare, and a large weight saves nearly all refinement.
        """
        if self._rounding > 0 and self._relaxation > 0:
            balance = sqrt(self._relaxation / (GROWTH * self._rounding))
            weight = self.model.free_weight * min(balance, 3 * self._relaxation / NEGLIGIBLE)
            self.model.free_weight = min(max(weight, LIGHTEST), HEAVIEST)

    @property
    def has_failed(self) -> bool:
        """Whether a solve since `factor` was so inaccurate that `switch_to_stable` may help."""
        return self.error > FAILURE

    @property
    def is_stable(self) -> bool:
        """Whether that has been done, so that there is nothing better."""
        return self._stable is not None

    def switch_to_stable(self, need: Need = Need.URGENT) -> bool:
        """Use a more stable factorisation from the next `factor` on, if one is affordable."""
        is_coupled = self._curvature and self._curvature.is_coupled.any()
        if self.is_stable or is_coupled or not self.model.A.rows:
            return False
        budget = work.stable_budget(self.model, self.usual, need, self._krylov.count)
        if need >= Need.PRESSING and (normal := self._normal) and normal.factor_time <= budget:
            with suppress(MemoryError):
                normal.improve()
            self.usual, self._factored, self._normal = normal, None, None
            self.has_switched = True
            self._curvature = self._curvature if self.model.Q else None
            return True
        if (stable := self._quicker_stable(budget)) is None:
            return False
        self._stable, self._factored, self._seminormal = stable, None, None
        self.has_switched = True
        return True

    @cached_property
    def _normal(self) -> NormalEquations | None:
        """The normal equations, if a quasi-definite system was chosen for speed alone.

        That loses digits where a row goes before its columns.
        """
        if isinstance(self.usual, QuasiDefinite):
            with suppress(MemoryError):
                return NormalEquations(Gram(self.model))
        return None

    def _quicker_stable(self, budget: float) -> Projector | None:
        """Return the quicker of the two stable factorisations, if it is within a budget."""
        qr, usual = work.qr_nanoseconds(self.model), self.usual
        if isinstance(usual, NormalEquations) and min(qr, budget) > costs.EXTENDED_OVERHEAD:
            from sedumipy.newton.seminormal import Seminormal  # Seldom needed.

            self._seminormal = seminormal = self._seminormal or Seminormal(usual)
            if seminormal.factor_time < min(qr, budget) and fits(seminormal.bytes):
                return seminormal
        return Orthogonal(self.model) if qr <= budget else None

    def project(
        self,
        p: Vector | None,
        f: Vector,
        tolerance: Tolerance | None = None,
        optional: bool = False,
    ) -> tuple[Vector, Vector]:
        """Return the x and y of the projection, refined if there is a tolerance.

        If that is `optional`, the error is not even measured while recent ones were negligible.
        """
        if (curvature := self._curvature) and p is not None:
            p = curvature.shrunk(p)
        x, y = self._projector.project(p, f)
        trusted = optional and max(self.first_error, self._earlier_error) < NEGLIGIBLE
        if tolerance is not None and not trusted:
            self._refine(x, y, p, f, tolerance)
        return curvature.shrunk(x) if curvature else x, y

    def _defect(self, p: Vector | None, x: Vector, y: Vector) -> Vector:
        """Return what a projection leaves of the equations that it need not meet exactly."""
        if self._curvature:
            return self._curvature.defect(p, x, self.model.A.adjoint(y))
        return x[: self.model.space.layout.free]

    def _refine(
        self, x: Vector, y: Vector, p: Vector | None, f: Vector, tolerance: Tolerance
    ) -> None:
        """Improve x and y in place."""
        A, scaling, m = self.model.A, self._damped, len(f)
        residual = combine(1.0, f, -1.0, A.apply(scaling.unscale(x)))
        w = scaling.free.w if scaling.free else None
        if self._curvature:
            w = self._curvature.weights
        if w is not None:
            weights = -tolerance.primal / tolerance.dual / w
            residual = np.concatenate((residual, weights * self._defect(p, x, y)))
        if scaling.free:
            self._rounding = max(self._rounding, norm(residual[:m]) / tolerance.primal)
            own = residual[m : m + len(scaling.free.w)]
            self._relaxation = max(self._relaxation, norm(own) / tolerance.primal)
        error = norm(residual) / tolerance.primal
        self.first_error = max(self.first_error, error)

        def solve(residual: Vector) -> tuple[tuple[Vector, Vector], Vector]:
            p = None
            if w is not None:
                p = np.zeros(len(x))
                p[: len(w)] = residual[m:] / weights
            dx, dy = self._projector.project(p, residual[:m])
            image = A.apply(scaling.unscale(dx))
            if p is not None:
                change = p[: len(weights)] - self._defect(p, dx, dy)
                image = np.concatenate((image, weights * change))
            return (dx, dy), image

        if error > 1:
            for weight, (dx, dy) in self._krylov.reduce(residual, tolerance.primal, solve):
                accumulate(x, weight, dx)
                accumulate(y, weight, dy)
            error = norm(residual) / tolerance.primal
        self.error = max(self.error, inf if isnan(error) else error)
