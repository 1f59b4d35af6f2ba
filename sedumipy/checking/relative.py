"""The error of a solution, in terms that do not depend on the user's units.

Three things are measured, on the problem in its data's units. Each alone can be fooled.

- Each residual of Ax = b, against its own entry of b.
- How far x and z are from the cone, against their own diagonals: X → DXD changes nothing.
- What the gap and those residuals can cost the objective, against the objective.

Where b or c has a zero, a *level* stands in: the size of the entries that the other side's
solution makes active. So a bound of 10²⁰ that plays no part loosens nothing.
"""

from math import inf, isfinite
from typing import NamedTuple, TypeAlias

import numpy as np

from sedumipy.checking.proof import ATTAINABLE, ROUNDOFF
from sedumipy.cones.graded import NEGLIGIBLE as UNSEEN
from sedumipy.cones.graded import graded_violations
from sedumipy.cones.layout import Layout
from sedumipy.cones.spectrum import identity, violation
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.rows import operator, row_maxima

# The rounding error of a sum, relative to its terms.
ROUNDING = 1e-15
# A constraint's size includes this share of its terms and of the level, so that an error of 10⁻⁹
# asks for no less than their rounding...
ROUNDING_SHARE = 1e-6
# ...until the terms are this many times its own size. The rounding of more could hide a violation,
# and so counts as one, unless the objective's own size calls for such terms.
LARGEST_TERMS = 1e9

# An objective whose terms cancel, or vanish, counts as this share of them: an optimum of zero has
# no digits, and an interior-point method resolves its terms only to about 10⁻¹²...
CANCELLATION_SHARE = 1e-4
# ...but terms beyond this many times the levels' product are those of a diverging iterate.
LARGEST_CANCELLATION = 100
# An objective is known not to be zero once it is this many times its error.
RESOLVED = 10

# A point is feasible beyond doubt if it is inside the cone by this many times its error.
INTERIOR = 1e4

# A bound on a violation that is below this saves finding the eigenvalues of a block.
NEGLIGIBLE = 1e-9

# For each row of the blocks of x, and of z, an addition to the diagonal that makes them definite.
Shifts: TypeAlias = tuple[Vector | None, Vector | None]


class RelativeError(NamedTuple):
    """The errors of the constraints and of the objective.

    Parameters
    ----------
    is_open
        Whether a smaller error could change the kind of answer. That is so of a feasible point on
        the cone's boundary, and of an objective that cannot be told from zero.
    levels
        The size that an entry of x, and of y, needs to matter.
    blur
        For an objective whose terms do not vanish: its error and its rounding, over its own value.
    is_at_rounding
        Whether that error is no more than the rounding of a term of the usual size.
    """

    constraints: float
    objective: float
    is_open: bool
    levels: tuple[float, float]
    blur: float = 0.0
    is_at_rounding: bool = False


class Gauge:
    """Measures the solutions of one problem.

    Attributes
    ----------
    costs
        The places where c is not zero.
    is_feasibility
        Whether c = 0 or b = 0, with no Q. Only the other side is then measured.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._layout = problem, problem.layout.gauged
        self._groups = self._layout.groups
        self._A = operator(problem.A)
        self._b, self.costs = np.abs(problem.b), np.flatnonzero(problem.c != 0)
        self._c, self._c_sizes = np.abs(problem.c[self.costs]), self._groups.sizes(problem.c)
        self._Q = None if problem.Q is None else operator(problem.Q)
        self.is_feasibility = not (self._Q or (largest(self._b) and len(self.costs)))

    def measure(self, answer: Answer, known: Shifts = (None, None)) -> RelativeError:
        """Return the errors of a solution, given any negligible shifts that its blocks need."""
        problem, groups, x, y = self._problem, self._groups, answer.x, answer.y
        if not isfinite(largest(x) + largest(y)):
            return RelativeError(inf, inf, False, (inf, inf))
        layout, free = self._layout, self._layout.free
        x_sizes, y_sizes = groups.sizes(x), np.abs(y)
        bounds = groups.factors(np.sqrt(x_sizes))  # |xᵢⱼ| ≤ √(xᵢᵢxⱼⱼ)
        primal_level = level_of(self._b, y_sizes)
        cost, c_sizes, dual_level = self._gradient(x, bounds, primal_level)
        levels, value = (primal_level, dual_level), min(abs(dot(cost, x)), abs(dot(problem.b, y)))

        residual = np.abs(self._A.apply(x) - problem.b)
        room, hidden = _room(self._b, self._A.apply_sizes(bounds), primal_level, value / dual_level)
        x_room = x_sizes + primal_level
        x_outside = _outside(x, x_room, layout, known[0])
        primal = max(largest((residual + hidden) / room), largest(x_outside))
        if not (len(self.costs) or self._Q):
            return RelativeError(primal, 0.0, self._is_near_edge(x, x_room, primal, layout), levels)

        z, z_terms = cost - self._A.adjoint(y), groups.sizes(self._A.adjoint_sizes(y_sizes))
        if self._Q:
            z_terms[: layout.linear] += self._Q.apply_sizes(x_sizes)
        z_room, hidden = _room(c_sizes, z_terms, dual_level, value / primal_level)
        z[:free] = np.abs(z[:free]) + hidden[:free]
        if largest(hidden[free:]):
            z -= identity(layout.dual) * groups.factors(np.sqrt(hidden))
            known = known[0], None
        z_outside = np.concatenate(
            (z[:free] / z_room[:free], _outside(z, z_room, layout.dual, known[1]))
        )
        dual = largest(z_outside)
        if self.is_feasibility:
            return RelativeError(
                dual, 0.0, self._is_near_edge(z, z_room, dual, layout.dual), levels
            )

        loss = max(
            dot(y_sizes, residual),
            dot(z_outside, x_sizes * z_room) + dot(x_outside, (x_room * groups.sizes(z))[free:]),
        )
        objective, is_open, blur = self._objective(answer, loss, unit := primal_level * dual_level)
        is_at_rounding = max(loss, blur * value) <= ATTAINABLE * unit
        return RelativeError(max(primal, dual), objective, is_open, levels, blur, is_at_rounding)

    def is_interior(self, answer: Answer, is_dual: bool) -> bool:
        """Return whether x, or y, is feasible and well inside the curved cones.

        The problem must have no objective for that side.
        """
        problem, groups, error = self._problem, self._groups, self.measure(answer)
        if is_dual:
            u, layout = problem.c - self._A.adjoint(answer.y), self._layout.dual
        else:
            u, layout = answer.x, self._layout
        room = groups.sizes(u) + error.levels[is_dual]
        # Linear inequalities need no interior.
        u = np.concatenate((room[: layout.linear], u[layout.linear :]))
        return not self._is_near_edge(u, room, error.constraints, layout)

    def _gradient(self, x: Vector, bounds: Vector, level: float) -> tuple[Vector, Vector, float]:
        """Return c + Qx, its size in each group, and its level, given that of x."""
        if not self._Q:
            return self._problem.c, self._c_sizes, level_of(self._c, bounds[self.costs])
        Q, cost, sizes = self._Q, self._problem.c.copy(), self._c_sizes.copy()
        cost[: Q.rows] += (Qx := Q.apply(x))
        sizes[: Q.rows] += np.abs(Qx)
        # Qx vanishes at a perfect fit, so the level also counts what it is at an x of the usual
        # size: in full, unless c says that less matters.
        actual, usual = np.abs(self._problem.c), np.zeros(len(x))
        actual[: Q.rows] += np.abs(Qx)
        usual[: Q.rows] = level * row_maxima(Q, np.abs(Q.data), empty=0.0)
        at_usual = level_of(actual + usual, bounds)
        if not len(self.costs):
            return cost, sizes, at_usual
        least = min(at_usual, level_of(self._c, bounds[self.costs]))
        return cost, sizes, max(least, level_of(actual + ROUNDING_SHARE * usual, bounds))

    def _objective(self, answer: Answer, cost: float, unit: float) -> tuple[float, bool, float]:
        """Return its error, given what the residuals cost; whether it may be 0; and its blur."""
        problem, x, y = self._problem, answer.x, answer.y
        cx, by, offset = dot(problem.c, x), dot(problem.b, y), problem.units.offset
        terms = dot(self._c, np.abs(x[self.costs])) + dot(self._b, np.abs(y)) + abs(offset)
        if self._Q:
            half = dot(self._Q.apply(x), x) / 2
            cx, by, terms = cx + half, by - half, terms + 2 * half
        cost, value = max(cost, abs(cx - by)), min(abs(cx + offset), abs(by + offset))
        if value <= RESOLVED * cost and terms < CANCELLATION_SHARE * unit:
            return cost / (CANCELLATION_SHARE * unit), True, 0.0
        size = value + CANCELLATION_SHARE * min(terms, LARGEST_CANCELLATION * unit)
        return cost / size, False, (cost + ROUNDOFF * terms) / value if value else inf

    def _is_near_edge(self, u: Vector, room: Vector, error: float, layout: Layout) -> bool:
        scaled, layout = u * self._groups.factors(room**-0.5), layout.relative_to(room)
        margin = max(INTERIOR * error, UNSEEN)
        return violation(scaled - margin * identity(layout), layout) > 0


def _outside(u: Vector, room: Vector, layout: Layout, shifts: Vector | None = None) -> Vector:
    """Return for each group of a cone a t that puts u + t·diag(room) in that cone.

    It is the least, unless the blocks are known to need only negligible `shifts`.
    """
    if layout.linear == layout.size:
        return np.maximum(-u[layout.free :], 0) / room[layout.free :]
    if shifts is not None and largest(bounds := shifts / room[-len(shifts) :]) <= NEGLIGIBLE:
        vectors = _outside(u[: layout.vector_size], room[: -len(shifts)], layout.vectors)
        return np.append(vectors, bounds)
    scaled = u * layout.groups.factors(room**-0.5)
    return graded_violations(scaled, layout.relative_to(room))[layout.groups.owners]


def level_of(constants: Vector, multipliers: Vector) -> float:
    """Return the mean of the nonzero constants, weighted by the sizes of their multipliers."""
    if (weight := dot(np.sign(constants), multipliers)) > 0:
        return dot(constants, multipliers) / weight
    return float(constants[constants > 0].min()) if constants.any() else 1.0


def _room(constants: Vector, terms: Vector, level: float, reach: float) -> tuple[Vector, Vector]:
    """Return what each constraint's violation is relative to, and how much rounding may hide.

    `reach` is the size of an entry that would make up the whole objective.
    """
    own = np.where(constants > 0, constants + np.minimum(terms, level), level)
    allowed = np.minimum(terms, LARGEST_TERMS * own + reach / CANCELLATION_SHARE)
    return own + ROUNDING_SHARE * (level + allowed), ROUNDING * (terms - allowed)
