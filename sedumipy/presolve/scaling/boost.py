"""Better units for quadratic cones that turn out to be lopsided.

A modelling tool writes ‖w‖² ≤ st as (s + t, s − t, 2w) in a Lorentz cone, mostly with s = 1. Once t
passes 10⁹, rounding in the first two entries hides s. But (ks, t/k, w) states the same constraint
for any k > 0, and a solve that has stalled shows which k makes the two sides alike.
"""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np
from scipy.sparse import csr_array, diags_array

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Sparse, Vector
from sedumipy.presolve.base import Reduction

# A cone loses about k² of its precision, so a smaller k is not what spoilt a solve.
_LOPSIDED = 100.0
# A solve that failed shows k only up to the square root of the precision.
_LARGEST_BOOST = 1e8


def boost(problem: Problem, guide: Answer) -> Reduction | None:
    """Rescale the cones in which `guide`, an inaccurate solution, is lopsided."""
    z = problem.c - np.asarray(guide.y @ problem.A)
    change = find_boost(problem.layout, problem.c, guide.x, z)
    if change is None:
        return None
    A = Sparse(change.apply(problem.A.T).T)
    A.sum_duplicates()
    A.eliminate_zeros()
    A.indices, A.indptr = A.indices.astype(np.intp), A.indptr.astype(np.intp)

    def restore(answer: Answer) -> Answer:
        return Answer(answer.claim, change.restore(answer.x), answer.y)

    return Reduction(replace(problem, A=A, c=change.costs), restore)


class Boost:
    """A linear map of z that keeps the cone, as two factors so that what should cancel does.

    Attributes
    ----------
    costs
        The image of c.
    """

    def __init__(self, to_sides: Sparse, from_sides: Sparse, c: Vector) -> None:
        self._first, self._second = to_sides, from_sides
        self.costs: Vector = np.asarray(from_sides @ (to_sides @ c))

    def apply(self, At: Any) -> Sparse:
        """Return the image of each column of a sparse matrix."""
        return Sparse(self._second @ (self._first @ At))

    def restore(self, x: Vector) -> Vector:
        """Return the x that stands for this one before the map."""
        return np.asarray(self._first.T @ (self._second.T @ x))


def find_boost(layout: Layout, c: Vector, x: Vector, z: Vector) -> Boost | None:
    """Return the map that balances the cones in which z, or else x, is lopsided, if any."""
    if max(layout.lorentz + layout.rotated, default=0) <= 2 or not np.isfinite(x + z).all():
        return None
    # In x, the multiplier of the short side is the long one.
    for guide, power in ((z, 1), (x, -1)):
        cones = _Sides(layout, guide)
        boosts = cones.balance(guide) ** power
        if (boosts != 1).any():
            return cones.boosted(boosts, c)
    return None


class _Sides:
    """The quadratic cones that have a tail, each as two sides with uv ≥ ‖tail‖².

    The sides of a Lorentz cone are its head plus and minus the entry that is largest in `guide`.
    """

    def __init__(self, layout: Layout, guide: Vector) -> None:
        starts = np.append(layout.lorentz_starts[:-1], layout.rotated_starts)
        has_tail = np.diff(starts) > 2
        self._heads = heads = starts[:-1][has_tail]
        lengths = np.diff(starts)[has_tail] - 1
        firsts, owners = lengths.cumsum() - lengths, np.repeat(np.arange(len(heads)), lengths)
        entries = np.arange(len(owners)) + (heads + 1 - firsts)[owners]
        largest = entries[np.lexsort((-np.abs(guide[entries]), owners))[firsts]]
        self._is_lorentz = heads < layout.rotated_starts[0]
        self._axes = np.where(self._is_lorentz, largest, heads + 1)
        in_tail = entries != self._axes[owners]
        self._tails, self._owners = entries[in_tail], owners[in_tail]

    def _split(self, z: Vector) -> tuple[Vector, Vector]:
        head, axis = z[self._heads], z[self._axes]
        u, v = np.where(
            self._is_lorentz, (head + axis, head - axis), sqrt(2) * np.array((head, axis))
        )
        return u, v

    def balance(self, z: Vector) -> Vector:
        """Return the power of two k for which ku and v/k are alike, or 1 if they are already."""
        u, v = self._split(z)
        # The tail shows uv also where rounding has wiped out the shorter side. Errors below 1 are
        # absolute, so a smaller product does no harm.
        squares = np.bincount(self._owners, z[self._tails] ** 2)
        mean = np.sqrt(np.maximum(np.maximum(u * v, squares), 1))
        k = np.minimum(np.maximum(u, v) / mean, _LARGEST_BOOST)
        exponents = np.round(np.log2(np.where(k > _LOPSIDED, k, 1)))
        return np.asarray(2.0 ** np.where(v > u, exponents, -exponents))

    def boosted(self, boosts: Vector, c: Vector) -> Boost:
        """Return the map to ku and v/k.

        A boosted cone also shrinks until its part of c is no larger than the rest, since a large
        entry of c would loosen the tolerance of every other constraint.
        """
        heads, axes, (u, v) = self._heads, self._axes, np.abs(self._split(c))
        rest = np.abs(np.delete(c, np.append(heads, axes))).max(initial=1)
        sizes = np.maximum(np.maximum(boosts * u, v / boosts) / rest, 1)
        shrink = np.where(boosts == 1, 1, 2.0 ** -np.floor(np.log2(sizes)))
        scales, signs = np.ones(len(c)), np.ones(len(c))
        scales[heads], scales[axes] = shrink * boosts, shrink / boosts
        scales[self._tails] = shrink[self._owners]

        # A sum and a difference, taken twice, double both entries.
        mixed = self._is_lorentz & (boosts != 1)
        pairs = np.append(heads[mixed], axes[mixed]), np.append(axes[mixed], heads[mixed])
        signs[axes[mixed]] = -1
        scales[pairs[0]] /= 2
        swap = csr_array((np.ones(len(pairs[0])), pairs), shape=(len(c), len(c)))
        mixing = Sparse(swap + diags_array(signs))
        return Boost(mixing, Sparse(mixing @ diags_array(scales)), c)
