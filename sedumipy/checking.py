"""Scoring an answer on a problem's own data. No flag is set but by what is here."""

from dataclasses import dataclass
from math import inf, isfinite

import numpy as np

from sedumipy.arrays import Indices, Vector
from sedumipy.cones.layout import Layout
from sedumipy.cones.spectrum import violation, violations
from sedumipy.linalg._operators import Operator, dot, largest, norm
from sedumipy.problem import Answer, Claim, Problem

# A certificate is beyond doubt when it is exact for data that differs from the problem's by this
# much, relatively, cone by cone. A problem with a huge solution has certificates with a small
# error, but not with a small backward error.
BEYOND_DOUBT = 1e-12
# This much will do once a method has shown that it can do no better.
LENIENT = 1e-9

# A certificate's objective is a sum. Where its terms cancel, the doubt grows in proportion beyond
# this factor, and what is left of them below `ROUNDING` has no sign.
CANCELLATION = 1e3
ROUNDING = 1e-14

# Entries that should be zero are removed in at most this many rounds.
CLEANING_ROUNDS = 30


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


class Checker:
    """Scores the answers to one problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem, A = problem, problem.A
        self._A = Operator(A.indptr, A.indices, A.data, A.shape[1])

    def score(self, answer: Answer) -> Score:
        """Return the measures of an answer."""
        problem, x, y = self._problem, answer.x, answer.y
        if not isfinite(largest(x) + largest(y)):
            return Score(answer, (inf,) * 6)
        cx, by = dot(problem.c, x), dot(problem.b, y)
        if answer.claim is Claim.OPTIMAL:
            z = self._A.adjoint(-y)
            z += problem.c
            units, size = problem.units, 1 + abs(cx) + abs(by)
            primal = self._primal_residuals(x, self._A.apply(x) - problem.b, units.primal)
            dual = self._dual_residuals(z, units.dual)
            return Score(answer, (*primal, *dual, abs(cx - by) / size, abs(dot(x, z)) / size))
        if answer.claim is Claim.PRIMAL_INFEASIBLE and by > 0:
            dual = self._dual_residuals(self._A.adjoint(-y / by), 1.0)
            return Score(Answer(answer.claim, x, y / by), (0.0, 0.0, *dual, 0.0, 0.0))
        if answer.claim is Claim.DUAL_INFEASIBLE and cx < 0:
            x = x / -cx
            primal = self._primal_residuals(x, self._A.apply(x), 1.0)
            return Score(Answer(answer.claim, x, y), (*primal, 0.0, 0.0, 0.0, 0.0))
        return Score(answer, (inf,) * 6)

    def _primal_residuals(self, x: Vector, residual: Vector, unit: float) -> tuple[float, float]:
        return norm(residual) / unit, violation(x, self._problem.layout) / unit

    def _dual_residuals(self, z: Vector, unit: float) -> tuple[float, float]:
        layout = self._problem.layout
        return norm(z[: layout.free]) / unit, violation(z, layout) / unit

    def relative_error(self, score: Score) -> float:
        """Return a certificate's error relative to the sizes of A and of b or c."""
        ray, data = self._ray_and_objective(score)
        if ROUNDING * dot(np.abs(ray), np.abs(data)) > 1:
            return inf
        return score.error * largest(data) / (largest(self._A.data) or 1.0)

    def _ray_and_objective(self, score: Score) -> tuple[Vector, Vector]:
        if score.answer.claim is Claim.PRIMAL_INFEASIBLE:
            return score.answer.y, self._problem.b
        return score.answer.x, -self._problem.c

    def is_exact(self, score: Score, lenient: bool = False) -> bool:
        """Return whether a certificate, less its noise, has a negligible backward error.

        No scaling of the rows or of the cones changes the verdict. Entries that should be zero
        but are merely tiny would fail it, so those that take part in a violation are dropped
        until none is left. A true certificate survives that, and a false one unravels.
        """
        problem, A = self._problem, self._A
        sizes = Operator(A.indptr, A.indices, np.abs(A.data), A.columns)
        starts = _cone_starts(problem.layout)
        lengths = np.diff(starts, append=A.columns)
        is_primal = score.answer.claim is Claim.PRIMAL_INFEASIBLE
        ray, data = self._ray_and_objective(score)
        for _ in range(CLEANING_ROUNDS):
            value, terms = dot(ray, data), dot(np.abs(ray), np.abs(data))
            if not value > max(0.5, ROUNDING * terms):
                return False
            allowed = LENIENT if lenient else BEYOND_DOUBT * min(1.0, CANCELLATION * value / terms)
            if is_primal:
                scale = _cone_maxima(sizes.adjoint(np.abs(ray)), starts)
                wrong = self._distances(A.adjoint(-ray), dual=True) > allowed * scale
                noise = sizes.apply(wrong.repeat(lengths).astype(float)) > 0
            else:
                scale = _cone_maxima(np.abs(ray), starts)
                rows = np.abs(A.apply(ray)) > allowed * sizes.apply(scale.repeat(lengths))
                wrong = self._distances(ray, dual=False) > allowed * scale
                wrong |= _cone_maxima(sizes.adjoint(rows.astype(float)), starts) > 0
                noise = wrong.repeat(lengths)
            if not wrong.any():
                return True
            ray = np.where(noise, 0.0, ray)
        return False

    def _distances(self, x: Vector, dual: bool) -> Vector:
        """Return how far x is from each cone, or its dual, a free entry being one."""
        layout = self._problem.layout
        return np.concatenate((dual * np.abs(x[: layout.free]), violations(x, layout)))


def _cone_starts(layout: Layout) -> Indices:
    kinds = layout.lorentz_starts, layout.rotated_starts, layout.psd_starts, layout.hermitian_starts
    return np.concatenate((np.arange(layout.linear), *(starts[:-1] for starts in kinds)))


def _cone_maxima(x: Vector, starts: Indices) -> Vector:
    return np.maximum.reduceat(x, starts)
