"""Reading answers off a point of the embedding, with cheap estimates of their errors."""

from math import hypot, inf, isfinite

import numpy as np

from sedumipy.cones import spectrum
from sedumipy.core.problem import Answer, Claim
from sedumipy.linalg._operators import combine, dot, largest, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Candidate
from sedumipy.methods.embedding.point import Point
from sedumipy.newton.system import Tolerance

# The user's measures overlook a row or column of tiny numbers. So the error of the equilibrated
# problem counts too, but only this much, as it may be out of reach where the user's is not.
EQUILIBRATED_SHARE = 1e-2

# Below this error it is worth finding out how much of the blocks' dual residual really counts.
NEAR_THE_END = 1e-6

# A Newton solve need not be more accurate than this share of what `eps` asks of the answer, or of
# the best estimate once a run goes on beyond that...
EPS_SHARE = 0.02
# ...and cannot be more accurate than this, relative to the iterate.
ROUNDING = 1e-15
# Its residual times x or y may be this share of the gap. That binds where those have grown large.
GAP_SHARE = 1e-2


class Estimator:
    """Estimates the errors at the points of one run, given its start."""

    def __init__(self, start: Point) -> None:
        self._model = model = start.model
        layout, units = model.space.layout, model.problem.units
        self._vectors = layout.vectors.dual
        self._has_blocks = layout.vector_size < layout.size
        self._to_primal = model.primal_scale / model.row_scales
        self._to_dual = model.dual_scale / model.scales[: self._vectors.size]
        self._to_objective = model.primal_scale * model.dual_scale
        self._least = inf
        self._first_gap, self._first_ratio = start.gap, start.tau / start.kappa
        self._first_primal = max(norm(combine(1.0, start.Ax, -start.tau, model.b)), start.tau)
        self._first_dual = start.tau * max(norm(model.c[: layout.free]), 1.0)
        inexact = layout.free if model.Q is None else layout.linear
        self._primal_room = units.primal / (largest(self._to_primal) or 1.0)
        self._dual_room = units.dual / (largest(self._to_dual[:inexact]) or 1.0)
        # In the blocks, which start at Z = I, the dual residual stays a multiple of I − C.
        self._block_cost = self._block_start = self._cost = 0.0
        if self._has_blocks:
            to_dual = model.dual_scale / model.scales[self._vectors.size :]
            self._cost = norm(model.c[self._vectors.size :])
            self._block_cost = norm(model.c[self._vectors.size :] * to_dual)
            self._block_start = largest(to_dual)

    def objectives(self, point: Point) -> tuple[float, float]:
        """Return the primal and the dual objective, in the user's terms."""
        factor, offset = self._to_objective / point.tau, self._model.problem.units.offset
        half = point.curvature / 2
        return factor * (point.cx + half) + offset, factor * (point.by - half) + offset

    def candidates(self, point: Point) -> tuple[Candidate, ...]:
        """Return the answers that a point suggests, the solution first."""
        model, scaling, x, y, tau = self._model, point.scaling, point.x, point.y, point.tau

        def answer(claim: Claim, primal: float, dual: float) -> Answer:
            full = model.primal(x, scaling) if primal else np.zeros(model.problem.layout.size)
            full *= primal
            return Answer(claim, full, model.dual(dual * y))

        claim = Claim.OPTIMAL
        found = [Candidate(claim, self._error(point), lambda: answer(claim, 1 / tau, 1 / tau))]
        self._least = min(self._least, found[0].estimate)
        if tau < self._first_ratio * point.kappa:
            if point.by > 0:
                pinf, error = Claim.PRIMAL_INFEASIBLE, self._primal_infeasibility_error(point)
                found.append(Candidate(pinf, error, lambda: answer(pinf, 0, 1)))
            if point.cx < 0:
                dinf, error = Claim.DUAL_INFEASIBLE, self._dual_infeasibility_error(point)
                found.append(Candidate(dinf, error, lambda: answer(dinf, 1, 0)))
        return tuple(found)

    def _error(self, point: Point) -> float:
        model, tau, units = self._model, point.tau, self._model.problem.units
        residual = combine(1 / tau, point.Ax, -1.0, model.b)
        own, user = self._violations(combine(1.0, point.cost, -1 / tau, point.Aty))
        difference, dual_unit = (point.cx + point.curvature - point.by) / tau, units.dual
        if model.Q is not None:
            dual_unit = max(dual_unit, largest(point.Qx * self._to_dual[: len(point.Qx)]) / tau)
        gap = max(abs(difference), abs(difference - dot(point.y, residual) / tau))
        primal, dual = self.objectives(point)
        size = 1 + (abs(point.cx) + abs(point.by)) / tau
        error = max(
            norm(residual * self._to_primal) / units.primal,
            user / dual_unit,
            gap * self._to_objective / (1 + abs(primal) + abs(dual)),
            EQUILIBRATED_SHARE * max(largest(residual), own, gap / size),
        )
        if self._has_blocks:
            error = max(error, self._dual_error_in_blocks(point, error))
        return error if isfinite(gap) else inf

    def _dual_error_in_blocks(self, point: Point, otherwise: float) -> float:
        """Return a bound on it, made sharp where it would decide over the error `otherwise`."""
        user = (self._block_start + self._block_cost) / self._model.problem.units.dual
        bound = point.infeasibility / point.tau * max(EQUILIBRATED_SHARE * (1 + self._cost), user)
        if otherwise < min(bound, NEAR_THE_END):
            bound *= 1 - point.room_for_residual()
        return bound

    def _primal_infeasibility_error(self, point: Point) -> float:
        own, user = self._violations(-point.Aty)
        if self._has_blocks:
            cost = abs(point.tau - point.infeasibility)
            own = max(own, point.infeasibility + cost * self._cost)
            user = max(user, point.infeasibility * self._block_start + cost * self._block_cost)
        return max(own, user / self._to_objective) / point.by

    def _dual_infeasibility_error(self, point: Point) -> float:
        user = norm(point.Ax * self._to_primal) / self._to_objective
        curved = 0.0 if self._model.Q is None else largest(point.Qx)
        return max(largest(point.Ax), curved, user) / -point.cx

    def _violations(self, z: Vector) -> tuple[float, float]:
        """Return how far z, but for its blocks, is from the dual cone: here, and for the user."""
        layout = self._vectors
        user = z[: layout.size] * self._to_dual
        own_error, user_error = spectrum.violation(z, layout), spectrum.violation(user, layout)
        if layout.free:
            own_error = max(own_error, largest(z[: layout.free]))
            user_error = max(user_error, norm(user[: layout.free]))
        return own_error, user_error

    def tolerance(self, point: Point, numtol: float, eps: float) -> Tolerance:
        """Return how accurate the Newton solves at a point have to be."""
        tau, level = point.tau, numtol * point.gap / self._first_gap
        primal, dual = self.objectives(point)
        x_size, y_size = hypot(norm(point.x), tau), norm(point.y)
        # A residual counts by itself, and through its product with x or y in the duality gap.
        gap_room = tau * (1 + abs(primal) + abs(dual)) / self._to_objective
        enough = EPS_SHARE * min(eps, self._least) * tau
        return Tolerance(
            max(
                min(level * self._first_primal, GAP_SHARE * point.gap / (y_size + tau)),
                enough * min(self._primal_room, gap_room / (y_size + tau)),
                ROUNDING * x_size,
            ),
            max(
                min(level * self._first_dual, GAP_SHARE * point.gap / (x_size + tau)),
                enough * min(self._dual_room, gap_room / (x_size + tau)),
                ROUNDING * (y_size + tau),
            ),
        )
