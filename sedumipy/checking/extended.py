"""Measuring answers in double-double, from x and y alone.

The measures are those of `relative.py`, `dimacs.py` and `proof.py`. No eigenvalue is known to this
precision, so the distance to a cone is the least shift at which a Cholesky factor exists.
"""

from math import isfinite, sqrt

import numpy as np

from sedumipy.checking import proof
from sedumipy.checking.examiner import Finding, beyond_rounding
from sedumipy.checking.rays import prove
from sedumipy.checking.relative import CANCELLATION_SHARE, INTERIOR, level_of
from sedumipy.checking.sensitivity import Sensitivity
from sedumipy.checking.verdict import Evidence, good_error
from sedumipy.cones.spectrum import identity
from sedumipy.core.dimacs import Checker, Score
from sedumipy.core.extended import vectors, whole
from sedumipy.core.problem import Answer, Claim
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import dot, largest, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.extended.numbers import DD, ROUNDOFF
from sedumipy.linalg.rows import operator
from sedumipy.presolve.base import Reduced
from sedumipy.presolve.form.lifting import Lifting
from sedumipy.presolve.scaling.balanced import Balanced
from sedumipy.runtime.watch import before_closing

# No method brings a residual much below this share of its terms.
ATTAINABLE = 1e-29
# An objective counts as zero, and has no digits, below this share of its unit.
ZERO = 1e-22

# The noise that is allowed for is this many times one rounding.
NOISE_LEVELS = 8

# A shift is sought between these, and found to within a few percent.
LEAST_SHIFT, LARGEST_SHIFT, BISECTIONS = 1e-100, 1e60, 13

# A ray is a proof if its equations hold to the first share of their terms, and it is inside its
# cone by the second factor more than they are violated.
BACKWARD_ERROR, SAFETY = 1e-24, 1e3
# So is one on a face whose rounding is a proof, if its own error is too small for data to matter,
# unless the run goes on to a solution.
ON_FACE = 1e-18


class ExtendedExaminer:
    """Examines the answers to a lifted problem.

    Parameters
    ----------
    balanced
        The same problem, as it is judged in double.
    noise
        The share of itself by which the data may be wrong.
    """

    def __init__(
        self, lifting: Lifting, balanced: Balanced, settings: Settings, noise: float
    ) -> None:
        self._balanced = balanced
        self._lifting, self._problem, self._noise = lifting, lifting.problem, noise
        self._rounded, self._cone = self._problem.rounded, self._problem.cone
        self._groups, self._eps = self._rounded.layout.groups, settings.eps
        self._A = operator(self._rounded.A)
        self._sensitivity = Sensitivity(self._rounded, noise / NOISE_LEVELS)
        self._good = good_error(settings)
        self._zero = min(ZERO / self._good, 1.0)
        e = identity(lifting.given.layout)
        self._identities = (
            lifting.lift(Answer(Claim.OPTIMAL, e, self._rounded.b)).x,
            lifting.slack(e),
        )

    def solution(self, form: Reduced, answer: Answer) -> Finding:
        """Return the errors of a solution, or raise `TimeUp` if `maxtime` leaves no time."""
        with before_closing():
            return self._measured(answer)

    def _measured(self, answer: Answer) -> Finding:
        """An idle side of a feasibility problem becomes zero."""
        problem, (x, y) = self._problem, vectors(answer)
        has_b, has_c = bool(self._rounded.b.any()), bool(self._rounded.c.any())
        is_feasibility = not (has_b and has_c)
        forced = self._violation_by_noise(x, y) if is_feasibility else 0.0
        x, y = x * float(has_b), y * float(has_c)
        residual, z = (problem.A.dot(x) - problem.b).high, problem.c - problem.A.T.dot(y)
        relerr, size_of_objective, is_open = self._relative_error(x, y, residual, z)
        blur, is_broken = self._sensitivity.of_matrix(x.high, y.high)
        doubt = blur / size_of_objective
        unit = self._lifting.units.primal * self._lifting.units.dual
        cx, by = problem.c.dot(x), problem.b.dot(y)
        size = 1 / unit + abs(float(cx)) + abs(float(by))
        measures = (
            *self._primal_measures(x, residual, self._lifting.given.units.primal),
            *self._dual_measures(z, self._lifting.given.units.dual),
            abs(float(cx - by)) / size,
            abs(float(x.dot(z))) / size,
        )
        score = Score(self._lifting.restore(whole(Claim.OPTIMAL, x, y)), measures)
        relerr, dimacs = max(relerr, forced), self._beyond_rounding(score)
        evidence = Evidence(Claim.OPTIMAL, relerr, *dimacs, is_feasibility=is_feasibility)
        value, own_unit = float(cx) * unit, self._balanced.objective_unit
        scale = max(abs(value) + min(CANCELLATION_SHARE * own_unit, 1.0), size_of_objective * unit)
        return Finding(
            score,
            evidence,
            is_open and is_feasibility,
            is_oversized=forced > 0 or doubt > (self._good if is_broken else 1.0),
            doubt=doubt,
            objective=(value / own_unit, scale / own_unit),
            noise=(blur + self._sensitivity.of_constants(x.high, y.high)) * unit / own_unit,
        )

    def certificate(self, form: Reduced, answer: Answer) -> Finding | None:
        """Return a certificate if it is a proof, or if its rounding leads to one."""
        problem, (x, y), units = self._problem, vectors(answer), self._lifting.units
        gain = problem.b.dot(y) - problem.c.dot(x)
        if not 0 < float(gain) < np.inf:
            return None
        is_dual = answer.claim is Claim.PRIMAL_INFEASIBLE
        x, y = (u / gain / (units.primal * units.dual) for u in (x, y))
        error, is_proof = self._dual_ray(y) if is_dual else self._primal_ray(x)
        ray = self._lifting.restore(whole(answer.claim, x, y))
        rounded = self._balanced.forward(Answer(ray.claim, ray.x, ray.y))
        if not (is_proof or (error <= ON_FACE and prove(self._balanced.problem, rounded))):
            return None
        primal = self._primal_measures(x, problem.A.dot(x).high, 1.0)
        measures = *primal, *self._dual_measures(-problem.A.T.dot(y), 1.0), 0.0, 0.0
        score = Score(ray, measures)
        dimacs, _, r0 = self._beyond_rounding(score)
        return Finding(score, Evidence(answer.claim, error, dimacs, dimacs, r0), not is_proof)

    def nothing(self) -> Finding:
        """Return x = 0 and y = 0, for a solve that has no answer at all."""
        zeros = Answer(Claim.OPTIMAL, 0 * self._rounded.c, 0 * self._rounded.b)
        return self.solution(Reduced(self._rounded), zeros)

    def _relative_error(self, x: DD, y: DD, residual: Vector, z: DD) -> tuple[float, float, bool]:
        """Return it, the objective's size, and whether the side with data is on its cone's edge."""
        problem, groups, free = self._problem, self._groups, self._cone.free
        b, c = np.abs(self._rounded.b), np.abs(self._rounded.c)
        x_sizes, y_sizes = groups.sizes(x.high), np.abs(y.high)
        if not isfinite(largest(x_sizes) + largest(y_sizes)):
            return np.inf, 1.0, False
        bounds = groups.factors(np.sqrt(x_sizes))
        levels = level_of(b, y_sizes), level_of(c, bounds)
        residual = np.abs(residual) + ROUNDOFF * self._A.apply_sizes(bounds)
        x_room, z_room = x_sizes + levels[0], groups.sizes(c) + levels[1]
        x_shift, z_shift = self._diagonal(x_room), self._diagonal(z_room)
        hidden = ROUNDOFF * groups.sizes(self._A.adjoint_sizes(y_sizes))
        x_outside = self._outside(x, x_shift)
        z_outside = self._outside(z - self._diagonal(hidden), z_shift)
        unmet = np.abs(z.high[:free]) + hidden[:free]
        primal = max(largest(residual / (b + levels[0])), x_outside)
        dual = max(largest(unmet / z_room[:free]), z_outside)
        cx, by = problem.c.dot(x), problem.b.dot(y)
        cost = dot(y_sizes, residual) + dot(unmet, x_sizes[:free]) + abs(float(cx - by))
        cost += z_outside * abs(dot(z_shift, x.high)) + x_outside * abs(dot(x_shift, z.high))
        value = min(abs(float(cx)), abs(float(by))) + self._zero * levels[0] * levels[1]
        error = max(primal, dual, cost / value)
        u, shift = (x, x_shift) if b.any() else (z, z_shift)
        return error, value, self._outside(u - INTERIOR * error * shift, shift, roughly=True) > 0

    def _violation_by_noise(self, x: DD, y: DD) -> float:
        """Return what the data's rounding may hide in a feasibility problem, unless that is slight.

        The idle side prices the constraints, and μ is their margin. Rounding the data of an
        unstable system gives it a Lyapunov matrix, but one with no margin to spare.
        """
        problem, groups = self._problem, self._groups
        b, c = np.abs(self._rounded.b), np.abs(self._rounded.c)
        mu = float(x.dot(problem.c - problem.A.T.dot(y))) / (self._rounded.layout.order or 1)
        if b.any():
            size = dot(np.abs(y.high), b + level_of(b, np.abs(y.high)))
        else:
            size = dot(groups.sizes(x.high), groups.sizes(c) + level_of(c, groups.bounds(x.high)))
        excess = 2 * norm(self._sensitivity.of_entries(x.high, y.high)) - max(mu, 0.0)
        return excess / size if excess > proof.BACKWARD_ERROR * size > 0 else 0.0

    def _dual_ray(self, y: DD) -> tuple[float, bool]:
        """Return the backward error of a y, and whether it is a proof as it stands."""
        z, free = -self._problem.A.T.dot(y), self._cone.free
        terms = self._groups.sizes(self._A.adjoint_sizes(np.abs(y.high)))
        error = largest(z.high[:free] / np.where(terms > 0, terms, 1)[:free])
        margin = SAFETY * max(error, ROUNDOFF) * self._diagonal(terms)
        is_inside = not self._outside(z - margin, self._diagonal(1.0 * (terms == 0)), roughly=True)
        is_proof = is_inside and self._has_objective(self._problem.b, y, error)
        whole_error = max(largest(z.high[:free]), self._outside(z, self._cone.e))
        return error if is_proof else whole_error / (largest(terms) or 1.0), is_proof

    def _primal_ray(self, x: DD) -> tuple[float, bool]:
        """Likewise for an x."""
        sizes, residual = self._groups.sizes(x.high), self._problem.A.dot(x).high
        terms = self._A.apply_sizes(self._groups.factors(np.sqrt(sizes)))
        error = largest(residual / np.where(terms > 0, terms, 1))
        margin = SAFETY * max(error, ROUNDOFF) * self._diagonal(sizes)
        is_inside = not self._outside(x - margin, self._diagonal(1.0 * (sizes == 0)), roughly=True)
        is_proof = is_inside and self._has_objective(-self._problem.c, x, error)
        return error if is_proof else largest(residual) / largest(sizes), is_proof

    def _has_objective(self, gains: DD, ray: DD, error: float) -> bool:
        """Return whether a ray's objective is beyond its error, and beyond the data's."""
        least = max(SAFETY * max(error, ROUNDOFF), self._noise)
        size = dot(np.abs(gains.high), np.abs(ray.high))
        is_real = float(gains.dot(ray)) > self._noise * largest(gains.high) * largest(ray.high)
        return error <= BACKWARD_ERROR and float(gains.dot(ray)) > least * size and is_real

    def _primal_measures(self, x: DD, residual: Vector, unit: float) -> tuple[float, float]:
        units = self._lifting.units
        length = norm(residual / units.rows) * units.primal
        return length / unit, self._outside(x, self._identities[0]) / unit

    def _dual_measures(self, z: DD, unit: float) -> tuple[float, float]:
        units, free = self._lifting.units, self._cone.free
        length = norm(z.high[:free] / units.groups[:free] ** 2) * units.dual
        return length / unit, self._outside(z, self._identities[1]) / unit

    def _beyond_rounding(self, score: Score) -> tuple[float, float, float]:
        floors = ATTAINABLE * np.array(Checker(self._lifting.given).terms(score, score.answer))
        return beyond_rounding(score, floors.tolist(), self._eps)

    def _diagonal(self, sizes: Vector) -> Vector:
        """Return the element of the cone that has these sizes in its groups."""
        return self._cone.e * self._groups.factors(np.sqrt(sizes))

    def _outside(self, u: DD, shift: Vector, roughly: bool = False) -> float:
        """Return the least t with u + t·shift in the cone; `roughly`, only whether it is zero."""
        low, high = LEAST_SHIFT, LARGEST_SHIFT
        if self._cone.contains(u + low * shift):
            return 0.0
        for _ in range(0 if roughly else BISECTIONS):
            middle = sqrt(low * high)
            low, high = (low, middle) if self._cone.contains(u + middle * shift) else (middle, high)
        return high
