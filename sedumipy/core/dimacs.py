"""Scoring an answer on a problem's own data."""

from dataclasses import dataclass, replace
from math import inf, isfinite

import numpy as np

from sedumipy.cones.graded import graded_violations
from sedumipy.core.problem import Answer, Claim, Problem, Units
from sedumipy.linalg._operators import dot, largest, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.rows import operator


@dataclass(frozen=True, eq=False)
class Score:
    """An answer, scaled to bᵀy = 1 or cᵀx = −1 if it is a certificate, and how good it is.

    Parameters
    ----------
    measures
        The six DIMACS measures; for a certificate, its residuals in the first four.
    """

    answer: Answer
    measures: tuple[float, ...]

    @property
    def error(self) -> float:
        """The largest measure."""
        return max(self.measures) if isfinite(sum(self.measures)) else inf

    @property
    def gap(self) -> float:
        """The larger of the two that measure the duality gap."""
        return max(self.measures[4:])


class Checker:
    """Scores the answers to one problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem, A = problem, problem.A
        self._A = operator(A)

    def score(self, answer: Answer) -> Score:
        """Return the measures of an answer."""
        problem, x, y = self._problem, answer.x, answer.y
        if not isfinite(largest(x) + largest(y)):
            return Score(answer, (inf,) * 6)
        cx, by = dot(problem.c, x), dot(problem.b, y)
        if answer.claim is Claim.OPTIMAL:
            z = self._A.adjoint(-y)
            z += problem.c
            units = problem.units
            if problem.Q is not None:
                z += (Qx := problem.Qx(x))
                cx, by, units = _with_curvature(cx, by, units, x, Qx)
            primal = self._primal_residuals(x, self._A.apply(x) - problem.b, units.primal)
            dual, size = self._dual_residuals(z, units.dual), 1 + abs(cx) + abs(by)
            return Score(answer, (*primal, *dual, abs(cx - by) / size, abs(dot(x, z)) / size))
        if answer.claim is Claim.PRIMAL_INFEASIBLE and by > 0:
            y = y / max(float((problem.b * y).sum()), by / 2)  # Unfused, as a user would find it.
            dual = self._dual_residuals(self._A.adjoint(-y), 1.0)
            return Score(Answer(answer.claim, x, y), (0.0, 0.0, *dual, 0.0, 0.0))
        if answer.claim is Claim.DUAL_INFEASIBLE and cx < 0:
            x = x / -cx
            residual = self._A.apply(x)
            if problem.Q is not None:
                residual = np.append(residual, problem.Qx(x))
            primal = self._primal_residuals(x, residual, 1.0)
            return Score(Answer(answer.claim, x, y), (*primal, 0.0, 0.0, 0.0, 0.0))
        return Score(answer, (inf,) * 6)

    def plain_violation(self, solution: Answer) -> float:
        """Return the worst violation of a linear constraint that its own terms do not explain.

        Each is measured as in DIMACS, but against the sum of those terms too.
        """
        problem, layout, units = self._problem, self._problem.layout, self._problem.units
        x, y, signed = solution.x.copy(), solution.y, slice(layout.free, layout.linear)
        z, z_terms = problem.c - self._A.adjoint(y), self._A.adjoint_sizes(np.abs(y))
        if problem.Q is not None:
            z += problem.Qx(x)
            z_terms += replace(problem, Q=abs(problem.Q)).Qx(np.abs(x))
        terms = self._A.apply_sizes(layout.groups.bounds(x))
        x[signed], z[signed] = np.maximum(x[signed], 0), np.minimum(z[signed], 0)
        primal = (self._A.apply(x) - problem.b) / (units.primal + terms)
        return max(largest(primal), largest((z / (units.dual + z_terms))[: layout.linear]))

    def terms(self, score: Score, sizes: Answer) -> tuple[float, ...]:
        """Return what a score's measures would be if nothing cancelled, at these sizes."""
        problem, x, y = self._problem, np.abs(sizes.x), np.abs(sizes.y)
        Ax, Aty, units, gap = self._A.apply_sizes(x), self._A.adjoint_sizes(y), Units(1, 1), 0.0
        Qx = x[:0] if problem.Q is None else abs(problem.Q) @ x[: problem.Q.shape[0]]
        if sizes.claim is Claim.OPTIMAL:
            found, units = score.answer, problem.units
            cx, by = dot(problem.c, found.x), dot(problem.b, found.y)
            if problem.Q is not None:
                cx, by, units = _with_curvature(cx, by, units, found.x, problem.Qx(found.x))
                Aty[: len(Qx)] += Qx
            gap = dot(x, Aty + np.abs(problem.c)) / (1 + abs(cx) + abs(by))
        else:
            Ax = np.append(Ax, Qx)
        primal = norm(Ax) / units.primal, largest(x) / units.primal
        dual = norm(Aty[: problem.layout.free]) / units.dual, largest(Aty) / units.dual
        return *primal, *dual, gap, gap

    def _primal_residuals(self, x: Vector, residual: Vector, unit: float) -> tuple[float, float]:
        return norm(residual) / unit, largest(graded_violations(x, self._problem.layout)) / unit

    def _dual_residuals(self, z: Vector, unit: float) -> tuple[float, float]:
        layout = self._problem.layout
        return norm(z[: layout.free]) / unit, largest(graded_violations(z, layout.dual)) / unit


def _with_curvature(
    cx: float, by: float, units: Units, x: Vector, Qx: Vector
) -> tuple[float, float, Units]:
    """Return both objectives with their quadratic term, and units that count Qx like c."""
    half = dot(x, Qx) / 2
    return cx + half, by - half, Units(units.primal, max(units.dual, 1 + largest(Qx)))
