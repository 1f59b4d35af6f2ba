"""The projections of `newton/system.py`, in double-double and by dense factors.

Free entries are weighted columns of Ã, and the small system that makes them exact is solved too.
"""

import numpy as np

from sedumipy.cones.extended.product import ProductScaling
from sedumipy.core.extended import ExtendedProblem
from sedumipy.linalg._operators import largest
from sedumipy.linalg.arrays import Mask, Vector
from sedumipy.linalg.extended.factor import backward, cholesky, forward, row_factor
from sedumipy.linalg.extended.numbers import DD, ROUNDOFF
from sedumipy.newton.krylov import Krylov
from sedumipy.runtime.memory import fits
from sedumipy.runtime.watch import begin

# An orthogonal factorisation holds this many bytes for an entry of Ã. It is cheap with so few of
# them, and bearable with so many.
ENTRY_BYTES, FEW_ENTRIES, MOST_ENTRIES = 100, 3e5, 2e7
# The diagonal is raised by this share, about its rounding.
SHIFT = 4 * ROUNDOFF
# Refinement undoes that in rounds of so many steps, while each leaves less than this share.
MOST_STEPS, LEAST_GAIN = 40, 1e-3


class Newton:
    """The projections of a problem, over its independent `rows` and free `columns`."""

    def __init__(self, problem: ExtendedProblem, rows: Mask, columns: Mask) -> None:
        self._rows, self._columns = rows, np.flatnonzero(columns)
        self._A, free = problem.A.take(rows, slice(None)), slice(problem.layout.free)
        stretches = free, *(own for _, own in problem.cone.parts)
        self._parts = [problem.A.take(rows, own) for own in stretches]
        self._is_orthogonal = False

    def turn_orthogonal(self, urgent: bool) -> bool:
        """Factor Ã itself from now on, and not ÃÃᵀ, if that is new and worth its cost."""
        entries = self._A.shape[0] * self._A.shape[1]
        most = MOST_ENTRIES if urgent else FEW_ENTRIES
        if self._is_orthogonal or entries > most or not fits(ENTRY_BYTES * entries):
            return False
        self._is_orthogonal = True
        return True

    def factor(self, scaling: ProductScaling) -> None:
        """Prepare to project at this scaling."""
        begin("factoring in double-double")
        self._scaling, m = scaling, self._A.shape[0]
        self._krylov: Krylov[tuple[DD, DD]] = Krylov(MOST_STEPS)
        if not self._is_orthogonal:
            M = DD.zeros(m, m)
            for (part, _), A in zip(scaling.parts, self._parts, strict=True):
                M = M + part.gram(A) if len(A.rows) else M
            M[np.diag_indices(m)] += M.high.diagonal() * SHIFT
            self._L = cholesky(M)[0]
        else:
            parts = zip(scaling.parts, self._parts, strict=True)
            self._L = row_factor(DD.joined(part.rows(A) for (part, _), A in parts), ROUNDOFF)
        if len(self._columns):
            free = scaling.parts[0][0].scale(self._parts[0].dense())
            self._B = forward(self._L, free.T[self._columns])
            self._free_factor = row_factor(self._B, ROUNDOFF)

    def refined(self, x: DD, y: DD, f: DD, allowed: float) -> tuple[DD, DD, bool]:
        """Improve an unscaled x and its y by conjugate residuals; return whether Ax = f then."""

        def solve(missing: Vector) -> tuple[tuple[DD, DD], Vector]:
            right = DD.zeros(len(f))
            right[self._rows] = missing
            dx, dy = self.project(None, right)
            dx = self._scaling.unscale(dx)
            return (dx, dy), self._A.dot(dx).high

        # The weights are doubles, so a round gains at most their digits.
        before = np.inf
        while (
            allowed < (error := largest(missing := (f[self._rows] - self._A.dot(x)).high)) < before
        ):
            for weight, (dx, dy) in self._krylov.reduce(missing, allowed, solve):
                x, y = x + dx * weight, y + dy * weight
            before = LEAST_GAIN * error
        return x, y, error <= allowed

    def project(self, p: DD | None, f: DD) -> tuple[DD, DD]:
        """Return x and y with Ãx = f, and with p + Ãᵀy equal to x, or on free entries to zero."""
        scaling, A, r = self._scaling, self._A, f[self._rows]
        u = forward(self._L, r if p is None else r - A.dot(scaling.unscale(p)))
        if len(self._columns):
            t = self._B.dot(u) if p is None else self._B.dot(u) + p[self._columns]
            t = backward(self._free_factor, forward(self._free_factor, t))
            u = u - self._B.T.dot(t)
        y = DD.zeros(len(f))
        y[self._rows] = u = backward(self._L, u)
        x = scaling.scale(A.T.dot(u)) if p is None else scaling.scale(A.T.dot(u)) + p
        if len(self._columns):
            x[self._columns] += t
        return x, y
