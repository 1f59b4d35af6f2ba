"""Making a proof of a ray, where there is one near it.

An iterate has small entries where a proof has zeros, and meets its equations only roughly. So the
small entries are dropped, what is left is projected on the equations, and the result is measured.
Only that measurement and `is_proof` decide, so the cleaning may be as bold as it likes.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from math import isfinite
from typing import NamedTuple

import numpy as np

from sedumipy.checking.proof import BACKWARD_ERROR, ROUNDOFF, Quality, is_proof, is_strict
from sedumipy.cones.layout import Layout
from sedumipy.cones.spectrum import eigenvalues, identity
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.arrays import Indices, Mask, Vector
from sedumipy.linalg.rows import maxima_by, operator, row_maxima
from sedumipy.presolve.one_side import recession

# Entries below each of these shares of the largest are dropped in turn.
CUTS = (0.0, 1e-10, 1e-5)
# Then so are those in an equation that is violated by more than this, for so many rounds.
ROUGH_ERROR = 1e-9
ROUNDS = 30
# Steps of conjugate gradients in a projection, which has only a few digits to gain.
STEPS = 300
# With an objective below this share of the ray, rounding is magnified in the scaled certificate.
# The projection then aims this far inside each inequality, so that rounding violates none.
SLIGHT_OBJECTIVE, MARGIN = 1e-7, 8 * ROUNDOFF


class Proof(NamedTuple):
    """A certificate that has passed, its backward error, and whether it is strictly inside."""

    answer: Answer
    error: float
    is_strict: bool


def prove(problem: Problem, answer: Answer) -> Proof | None:
    """Return a proof near a certificate, for a problem in its own units."""
    is_dual = answer.claim is Claim.PRIMAL_INFEASIBLE
    side = _DualRays(problem) if is_dual else _PrimalRays(recession(problem))
    ray = answer.y if is_dual else answer.x
    for found in side.near(ray) if isfinite(largest(ray)) else ():
        if is_proof(quality := side.measure(found)):
            x, y = (answer.x, found) if is_dual else (found, answer.y)
            return Proof(Answer(answer.claim, x, y), quality.backward_error, is_strict(quality))
    return None


def _supports(sizes: Vector) -> Iterator[Mask]:
    """Yield what each of the `CUTS` keeps, unless the one before kept the same."""
    before = -1
    for cut in CUTS:
        kept = sizes > cut * largest(sizes)
        if (count := int(np.count_nonzero(kept))) != before:
            yield kept
        before = count


class _Equations(NamedTuple):
    """Those that a ray must satisfy: which they are, and their residuals over their `terms`."""

    which: Indices
    errors: Vector
    terms: Vector


class _Rays(ABC):
    """The rays of one side of a problem, in this cone, with the objective `gains`."""

    def __init__(self, problem: Problem, layout: Layout, gains: Vector) -> None:
        self.layout, self.groups, self.gains = layout, layout.groups, gains
        self.A = operator(problem.A)

    def near(self, ray: Vector) -> Iterator[Vector]:
        """Yield rays near this one that may be proofs."""
        for kept in _supports(self.sizes(ray)):
            if (found := self._clean(ray, kept)) is not None:
                yield found
        # Small entries may also be needed, to balance small entries of A.
        equations = self.equations(ray, ROUGH_ERROR)
        if largest(equations.errors * equations.terms) <= BACKWARD_ERROR * largest(ray):
            ray = ray - self.correction(ray, equations)
            if self._has_objective(ray):
                yield ray

    def _clean(self, ray: Vector, kept: Mask) -> Vector | None:
        """Return the ray that is left on a support, if its objective stays positive."""
        for _ in range(ROUNDS):
            if not self._has_objective(left := self.restrict(ray, kept)):
                break
            equations = self.equations(left, ROUGH_ERROR)
            if (error := largest(equations.errors)) <= ROUGH_ERROR:
                return left if error <= 4 * ROUNDOFF else left - self.correction(left, equations)
            violated = equations.which[np.abs(equations.errors) > ROUGH_ERROR]
            kept[self.culprits(left, violated)] = False
        return None

    def _has_objective(self, ray: Vector) -> bool:
        """Return whether the objective is more than the rounding of zeros in b or c could give."""
        return dot(ray, self.gains) > ROUNDOFF * dot(np.abs(ray), np.abs(np.sign(self.gains)))

    @abstractmethod
    def sizes(self, ray: Vector) -> Vector:
        """Return the size of each part of a ray that can be dropped."""

    @abstractmethod
    def restrict(self, ray: Vector, kept: Mask) -> Vector:
        """Return a ray with only these parts."""

    @abstractmethod
    def equations(self, ray: Vector, zero: float) -> _Equations:
        """Return a ray's equations. A sum counts as zero up to this share of its terms."""

    @abstractmethod
    def culprits(self, ray: Vector, equations: Indices) -> Indices:
        """Return the parts to drop because these equations are violated."""

    @abstractmethod
    def correction(self, ray: Vector, equations: _Equations) -> Vector:
        """Return the least change, relative to the ray, that accounts for its residuals."""

    @abstractmethod
    def measure(self, ray: Vector) -> Quality:
        """Return what decides whether a ray is a proof."""

    def spectra(self, u: Vector, sizes: Vector) -> tuple[Vector, Vector]:
        """Return the eigenvalues of u in the curved cones: over `sizes`, and over its own."""
        if (layout := self.layout).is_polyhedral:
            return u[:0], u[:0]
        groups, is_zero = self.groups, sizes == 0
        ones = identity(layout) * groups.factors(is_zero.astype(float))

        def over(diagonal: Vector) -> Vector:
            scaled = u * groups.factors(np.where(is_zero, 0, diagonal**-0.5))
            image = layout.relative_to(np.where(is_zero, 0, diagonal))
            return eigenvalues(scaled + ones, image)[layout.nonneg :]

        return over(sizes), over(groups.sizes(u))


class _DualRays(_Rays):
    """y, for which −Aᵀy must be zero in each group whose head is not positive."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, problem.layout.dual.gauged, problem.b)

    def sizes(self, ray: Vector) -> Vector:
        return np.abs(ray)

    def restrict(self, ray: Vector, kept: Mask) -> Vector:
        return np.where(kept, ray, 0.0)

    def _slack(self, y: Vector, zero: float) -> tuple[Vector, Vector, Mask]:
        """Return −Aᵀy, its terms, and the groups in which it is positive."""
        z, terms = self.A.adjoint(-y), self.A.adjoint_sizes(np.abs(y))
        is_positive = self.groups.heads(z) > zero * np.abs(self.groups.heads(terms))
        is_positive[: self.layout.free] = False
        return z, terms, is_positive

    def equations(self, ray: Vector, zero: float) -> _Equations:
        z, terms, is_positive = self._slack(ray, zero)
        which = np.flatnonzero((self.groups.factors(is_positive.astype(float)) == 0) & (terms > 0))
        return _Equations(which, -z[which] / terms[which], terms[which])

    def culprits(self, ray: Vector, equations: Indices) -> Indices:
        return np.flatnonzero(self.A.apply_sizes(self._spread(equations, 1.0)))

    def correction(self, ray: Vector, equations: _Equations) -> Vector:
        which, errors, terms = equations
        if dot(self.gains, ray) < SLIGHT_OBJECTIVE * largest(ray):
            errors = errors + MARGIN * ((self.layout.free <= which) & (which < self.layout.linear))
        return ray * _least_norm(
            lambda change: self.A.adjoint(ray * change)[which] / terms,
            lambda u: ray * self.A.apply(self._spread(which, u / terms)),
            errors,
        )

    def _spread(self, positions: Indices, values: Vector | float) -> Vector:
        z = np.zeros(self.A.columns)
        z[positions] = values
        return z

    def measure(self, ray: Vector) -> Quality:
        A, (z, terms, is_positive) = self.A, self._slack(ray, BACKWARD_ERROR)
        sizes = self.groups.sizes(terms)
        # Each yᵢ counts at the least size at which it would fill an entry of z.
        bounds = np.maximum(terms, self.groups.factors(np.sqrt(sizes)))
        shares = row_maxima(A, np.abs(A.data) / bounds[A.indices], empty=0.0)
        y_sizes = np.where((ray != 0) & (shares > 0), 1 / shares, np.abs(ray))
        return Quality(
            largest(self.equations(ray, BACKWARD_ERROR).errors),
            dot(self.gains, ray) / dot(np.abs(self.gains), y_sizes),
            *self.spectra(z, sizes * is_positive),
        )


class _PrimalRays(_Rays):
    """x, for which Ax must be zero. Its parts are groups."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, problem.layout.gauged, -problem.c)

    def sizes(self, ray: Vector) -> Vector:
        free, sizes = self.layout.free, self.groups.sizes(ray)
        sizes[free:] *= self.groups.heads(ray)[free:] > 0
        return sizes

    def restrict(self, ray: Vector, kept: Mask) -> Vector:
        return ray * self.groups.factors(kept.astype(float))

    def equations(self, ray: Vector, zero: float) -> _Equations:
        terms = self.A.apply_sizes(self.groups.bounds(ray))
        which = np.flatnonzero(terms)
        return _Equations(which, self.A.apply(ray)[which] / terms[which], terms[which])

    def culprits(self, ray: Vector, equations: Indices) -> Indices:
        entries, sizes = self.A.take(equations).indices, self.groups.sizes(ray)
        i, j = self.groups.of(entries)
        return np.where(sizes[i] < sizes[j], i, j)

    def correction(self, ray: Vector, equations: _Equations) -> Vector:
        A, bounds, terms = self.A.take(equations.which), self.groups.bounds(ray), equations.terms
        return bounds * _least_norm(
            lambda change: A.apply(bounds * change) / terms,
            lambda u: bounds * A.adjoint(u / terms),
            equations.errors,
        )

    def measure(self, ray: Vector) -> Quality:
        A, groups, sizes = self.A, self.groups, self.groups.sizes(ray)
        is_stray = (self.sizes(ray) != sizes).any() or (self.restrict(ray, sizes > 0) != ray).any()
        if is_stray:  # A negative head, or an entry beside a zero on the diagonal.
            return Quality(np.inf, 0.0, ray[:0], ray[:0])
        # Each group that is not zero counts at the least size at which it would fill a row.
        terms = A.apply_sizes(self.groups.bounds(ray)).repeat(np.diff(A.indptr))
        shares = groups.sizes(maxima_by(A.indices, np.abs(A.data) / terms, A.columns))
        sizes = np.where((sizes > 0) & (shares > 0), np.maximum(1 / shares, sizes), sizes)
        return Quality(
            largest(self.equations(ray, BACKWARD_ERROR).errors),
            dot(self.gains, ray) / dot(np.abs(self.gains), groups.factors(np.sqrt(sizes))),
            *self.spectra(ray, sizes),
        )


def _least_norm(
    apply: Callable[[Vector], Vector], adjoint: Callable[[Vector], Vector], right: Vector
) -> Vector:
    """Return about the shortest u with apply(u) = right, by conjugate gradients (CGLS)."""
    gradient = direction = adjoint(right)
    u, residual, square = np.zeros(len(gradient)), right, dot(gradient, gradient)
    for _ in range(STEPS):
        image = apply(direction)
        if largest(residual) <= ROUNDOFF or not dot(image, image) > 0:
            break
        step = square / dot(image, image)
        u, residual = u + step * direction, residual - step * image
        gradient, before = adjoint(residual), square
        square = dot(gradient, gradient)
        direction = gradient + square / before * direction
    return u
