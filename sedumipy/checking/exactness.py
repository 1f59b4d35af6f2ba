"""Telling a certificate of infeasibility from the shadow of a huge solution.

A problem with a huge solution has certificates with a small error, but not with a small backward
error: the relative change of the data, cone by cone, for which they would be exact.
"""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from sedumipy.cones.spectrum import violations
from sedumipy.core.dimacs import Score
from sedumipy.core.problem import Claim, Problem
from sedumipy.linalg._operators import Operator, dot, largest
from sedumipy.linalg.arrays import Mask, Vector

# The backward error that is beyond doubt, and one that will do once a method can do no better.
BEYOND_DOUBT = 1e-12
LENIENT = 1e-9

# A certificate's objective is a sum. Where its terms cancel, the doubt grows in proportion beyond
# this factor, and what is left of them below `ROUNDING` has no sign.
CANCELLATION = 1e3
ROUNDING = 1e-14

# Entries that should be zero are removed in at most this many rounds.
CLEANING_ROUNDS = 30

# Beside a quadratic cone's edge ray, an entry this faint moves the least eigenvalue by only its
# square, which no test of that could notice.
EDGE_RATIO = 1e-5
# Without such entries, a certificate must still have at most this backward error.
ROUGHLY = 1e-3


class Certificate:
    """A certificate, scaled to an objective of 1, and the problem that it is about."""

    def __init__(self, problem: Problem, score: Score) -> None:
        A, self._layout, self._error = problem.A, problem.layout, score.error
        self._A = Operator(A.indptr, A.indices, A.data, A.shape[1])
        self._sizes = Operator(A.indptr, self._A.indices, np.abs(A.data), A.shape[1])
        self._is_y = score.answer.claim is Claim.PRIMAL_INFEASIBLE
        self._ray = score.answer.y if self._is_y else score.answer.x
        self._gains = problem.b if self._is_y else -problem.c
        own = self._layout
        starts = (part.start + cone.starts[:-1] for cone, part in own.parts)
        self._starts = np.concatenate((np.arange(own.free), *starts))
        self._lengths = np.diff(self._starts, append=own.size)

    def relative_error(self) -> float:
        """Return the error relative to the sizes of A and of b or c; ∞ if that says nothing."""
        if ROUNDING * self._terms(self._ray) > 1 or self._needs_faint():
            return inf
        return self._error * largest(self._gains) / (largest(self._A.data) or 1.0)

    def is_exact(self, lenient: bool = False) -> bool:
        """Return whether the certificate, less its noise, has a negligible backward error.

        No scaling of the rows or of the cones changes the verdict.
        """
        strict = BEYOND_DOUBT * min(1.0, CANCELLATION / self._terms(self._ray))
        find = self._noise_in_y if self._is_y else self._noise_in_x
        noise = partial(find, doubt=LENIENT if lenient else strict)
        return self._survives(self._ray, noise) and not self._needs_faint()

    def _needs_faint(self) -> bool:
        """Return whether the certificate is not even roughly one without its faint entries."""
        faint = self._faint(self._A.adjoint(self._ray) if self._is_y else self._ray)
        if not faint.any():
            return False
        if self._is_y:
            return not self._survives(
                self._ray, partial(self._noise_in_y, doubt=ROUGHLY, zero=faint)
            )
        # This goes entry by entry, or a cone's long side would excuse everything.
        rest = np.where(faint, 0.0, self._ray)
        return not self._survives(rest, lambda x: self._unbalanced(x, ROUGHLY * np.abs(x)))

    def _survives(self, ray: Vector, find_noise: Callable[[Vector], Mask]) -> bool:
        """Drop the entries that take part in a violation, until none is left.

        Those that should be zero but are merely tiny go that way. A true certificate survives
        it, and a false one unravels.
        """
        for _ in range(CLEANING_ROUNDS):
            if not dot(ray, self._gains) > max(0.5, ROUNDING * self._terms(ray)):
                return False
            noise = find_noise(ray)
            if not ray[noise].any():
                return True
            ray = np.where(noise, 0.0, ray)
        return False

    def _terms(self, ray: Vector) -> float:
        """Return what a ray's objective would be if none of its terms cancelled."""
        return dot(np.abs(ray), np.abs(self._gains))

    def _noise_in_y(self, y: Vector, doubt: float, zero: Mask | None = None) -> Mask:
        """Return the rows that touch a cone which −Aᵀy is outside, or a nonzero in `zero`."""
        z, room = self._A.adjoint(-y), doubt * self._sizes.adjoint(np.abs(y))
        distances = np.concatenate((np.abs(z[: self._layout.free]), violations(z, self._layout)))
        wrong = (distances > self._maxima(room)).repeat(self._lengths)
        if zero is not None:
            wrong |= zero & (np.abs(z) > room)
        return self._sizes.apply(wrong.astype(float)) > 0

    def _noise_in_x(self, x: Vector, doubt: float) -> Mask:
        """Return the entries of the cones that x is outside of, or that unbalance a row."""
        room, free = doubt * self._maxima(np.abs(x)), self._layout.free
        wrong = self._maxima(self._unbalanced(x, room.repeat(self._lengths)).astype(float)) > 0
        wrong[free:] |= violations(x, self._layout) > room[free:]
        return wrong.repeat(self._lengths)

    def _unbalanced(self, x: Vector, room: Vector) -> Mask:
        """Return the entries in those rows of Ax that no change of x within `room` makes zero."""
        rows = np.abs(self._A.apply(x)) > self._sizes.apply(room)
        return self._sizes.adjoint(rows.astype(float)) > 0

    def _maxima(self, x: Vector) -> Vector:
        """Return the largest entry in each cone, a scalar being one."""
        return np.maximum.reduceat(x, self._starts)

    def _faint(self, x: Vector) -> Mask:
        """Return the nonzeros of those quadratic cones in which x is all but an edge ray.

        That is how ‖w‖² ≤ t looks when t is huge: (1, ±1, 0) in a Lorentz cone, or (1, 0, 0) in a
        rotated one.
        """
        layout, faint = self._layout, np.zeros(len(x), bool)
        for starts, edge in ((layout.lorentz_starts, 2), (layout.rotated_starts, 1)):
            if len(starts) > 1:
                own, local, lengths = (
                    slice(starts[0], starts[-1]),
                    starts[:-1] - starts[0],
                    np.diff(starts),
                )
                sizes = np.abs(x[own])
                top = np.maximum.reduceat(sizes, local).repeat(lengths)
                small, full = sizes < EDGE_RATIO * top, sizes > (1 - LENIENT) * top
                is_edge = np.add.reduceat(full, local, dtype=int) == edge
                is_edge &= np.add.reduceat(small, local, dtype=int) == lengths - edge
                faint[own] = is_edge.repeat(lengths) & small & (sizes > 0)
        return faint
