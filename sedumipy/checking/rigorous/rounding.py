"""Floating-point results, with bounds on their errors.

Let u = 2⁻⁵³ and η = 2⁻¹⁰⁷⁴. An operation has a relative error of at most u, and a product may also
underflow, by at most η/2. So a sum of k products, in any order, is wrong by at most
γₖ = ku/(1 − ku) times the sum of their moduli, plus kη (Higham 2002, section 3.1). An overflow
gives ∞ or NaN, which fails every test that follows.
"""

from typing import NamedTuple

import numpy as np

from sedumipy.linalg.arrays import Indices, Vector

U = 2.0**-53
# This is above kη for any k that fits in memory, and far below any number that matters.
UNDERFLOW = 1e-300


class Box(NamedTuple):
    """The vectors v with |v − centre| ≤ radius, entry by entry."""

    centre: Vector
    radius: Vector


class Terms(NamedTuple):
    """A matrix M of `height` rows, by its entries. Those in one place count as their exact sum."""

    rows: Indices
    columns: Indices
    values: Vector
    height: int

    def sums(self, terms: Vector) -> Vector:
        """Return the computed sum, in each row, of one number for each entry."""
        return np.bincount(self.rows, terms, self.height).astype(float, copy=False)


def gamma(k: float) -> float:
    """Return a number above γₖ, for k below 10¹³."""
    return 1.01 * k * U


def up(value: Vector, operations: float) -> Vector:
    """Return a bound from above on a nonnegative result, given its value after so many roundings.

    Those must have had no cancellation. Zero stays zero, so the caller allows for underflow.
    """
    return value * (1 + gamma(operations + 4))


def residual(r: Box, M: Terms, v: Box) -> Box:
    """Return a box around r − Mv, for all r and v in theirs.

    Each product is split exactly into a rounded value and an error. A power of two σ, above twice
    the sum of a row's moduli, splits that value exactly again: into a multiple of uσ, and a rest.
    The multiples add up without error (Rump, Ogita and Oishi 2008). What remains is so small that
    γₖ times it is negligible.
    """
    factors = v.centre[M.columns]
    products, errors = _two_product(-M.values, factors)
    sizes = M.sums(np.abs(products)) + np.abs(r.centre)
    sigma = np.where(np.isfinite(sizes), np.ldexp(4.0, np.frexp(sizes)[1]), np.nan)
    coarse, start = (sigma[M.rows] + products) - sigma[M.rows], (sigma + r.centre) - sigma
    rests = (products - coarse) + errors
    centre = (start + M.sums(coarse)) + ((r.centre - start) + M.sums(rests))
    k = np.bincount(M.rows).max(initial=0) + 4
    radius = U * np.abs(centre) + gamma(k) * (np.abs(r.centre - start) + M.sums(np.abs(rests)))
    radius += r.radius + M.sums(np.abs(M.values) * v.radius[M.columns])
    # A row is exact only if it has nothing in it at all.
    is_used = M.sums(1.0 * ((factors != 0) | (v.radius[M.columns] != 0))) > 0
    is_used |= (r.centre != 0) | (r.radius != 0)
    return Box(centre, up(radius, 2 * k) + UNDERFLOW * is_used)


def exactly(v: Vector) -> Box:
    """Return the box of one point."""
    return Box(v, np.zeros(len(v)))


def _two_product(a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """Return p and e with p + e = ab, or within 5η of it after an underflow (Dekker 1971)."""
    (a1, a2), (b1, b2), p = _halves(a), _halves(b), a * b
    return p, a2 * b2 - (((p - a1 * b1) - a2 * b1) - a1 * b2)


def _halves(a: Vector) -> tuple[Vector, Vector]:
    spread = (2.0**27 + 1) * a
    high = spread - (spread - a)
    return high, a - high
