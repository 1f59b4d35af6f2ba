"""Certificates from the steps of a splitting that has no fixed point.

The steps then tend to a constant (Banjac, Goulart, Stellato and Boyd 2019). Its part in the span
of A's rows is a ray of the dual, and the rest is one of the primal. Both lie on the boundary of
the cone, where they prove little, and so each is also pushed inwards.
"""

from collections.abc import Iterator
from math import inf

import numpy as np

from sedumipy.core.problem import Answer, Claim
from sedumipy.linalg._operators import dot, largest, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Candidate
from sedumipy.methods.splitting.douglas_rachford import Data, Splitting
from sedumipy.methods.splitting.packed import Packed
from sedumipy.methods.splitting.rowspace import RowSpace

# A part of the step has settled if an iteration changes it by less than this share.
SETTLED = 0.1
# A ray is pushed when its error is below this, and again each time it has fallen by this factor...
NEAR, NEARER = 1e-3, 0.1
# ...by this many times its violation, by no less than this share of itself, in so many steps.
PUSH, LEAST_PUSH, STEPS = 10, 1e-6, 100


class Rays:
    """Watches the steps of one problem, whose b and c have the size 1."""

    def __init__(self, rows: RowSpace, cone: Packed, data: Data) -> None:
        self._rows, self._cone, self._b, self._c = rows, cone, data.b, data.c
        self._curved, self._held = np.flatnonzero(data.q), np.where(data.q, inf, 0)
        self._last: dict[Claim, Vector] = {}
        self._pushed_at = dict.fromkeys(Claim, NEAR)

    def candidates(self, y: Vector, x: Vector) -> Iterator[Candidate]:
        """Take the two parts of a step, and yield those that look like certificates."""
        for claim, ray in (Claim.PRIMAL_INFEASIBLE, y), (Claim.DUAL_INFEASIBLE, x):
            last, self._last[claim] = self._last.get(claim), ray
            if last is not None and norm(ray - last) < SETTLED * norm(ray):
                yield from self._candidate(claim, ray / largest(ray))

    def _candidate(self, claim: Claim, ray: Vector) -> Iterator[Candidate]:
        outside, error = self._errors(claim, ray)
        if error < self._pushed_at[claim]:
            self._pushed_at[claim] = NEARER * error
            pushed = self._pushed(claim, ray, max(PUSH * outside, LEAST_PUSH))
            if (new := self._errors(claim, pushed)[1]) <= error:
                ray, error = pushed, new
        if error < NEAR:
            x, y = np.zeros(len(self._c)), np.zeros(len(self._b))
            answer = Answer(claim, *((x, ray) if claim is Claim.PRIMAL_INFEASIBLE else (ray, y)))
            yield Candidate.known(answer, error)

    def _errors(self, claim: Claim, ray: Vector) -> tuple[float, float]:
        """Return how far a ray is from its cone, and that over its objective."""
        if claim is Claim.PRIMAL_INFEASIBLE:
            outside = self._cone.violation(self._rows.A.adjoint(-ray), is_dual=True)
            gain = dot(self._b, ray)
        else:
            outside = max(self._cone.violation(ray), largest(ray[self._curved]))
            gain = -dot(self._c, ray)
        return outside, outside / gain if gain > 0 else inf

    def _pushed(self, claim: Claim, ray: Vector, depth: float) -> Vector:
        """Return a ray near this one that is about so deep inside the cone, if there is one."""
        rows, cone, shift = self._rows, self._cone, depth * self._cone.identity()
        if claim is Claim.PRIMAL_INFEASIBLE:
            shift *= rows.A.column_counts() > 0
            data = Data(np.zeros(len(self._b)), -shift)
            return Splitting(rows, cone, data, rows.A.adjoint(ray)).advance(STEPS).y
        shift[self._curved] = 0
        data = Data(-rows.A.apply(shift), np.zeros(len(shift)), self._held)
        x = Splitting(rows, cone, data, ray).advance(STEPS).x + shift
        return x - rows.shortest(rows.A.apply(x))
