"""Solving a model again, in better units, where its Lorentz cones turn out to be lopsided.

A modelling tool writes ‖w‖² ≤ st as z = (s + t, s − t, 2w) in a Lorentz cone, mostly with s = 1.
Once t passes 10⁹, rounding in z₀ and z₁ hides s: no answer has a small error. But (ks, t/k, w)
states the same constraint for any k > 0, and a first solve shows which k makes the two sides alike.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array

from sedumipy.arrays import Sparse, Vector
from sedumipy.matlab.call import sedumi
from sedumipy.matlab.info import Info
from sedumipy.result import Status

LIMITS = (Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.CALLBACK)

# A cone loses about k² of its precision, so a smaller k is not what spoilt a solve.
_LOPSIDED = 100.0
# A solve that failed shows k only up to the square root of the precision; the next shows the rest.
_LARGEST_BOOST = 1e8
_ROUNDS = 3


class Solved(NamedTuple):
    """An answer, the info of the solve that gave it, and that of every solve that was made."""

    x: Vector
    y: Vector
    info: Info
    attempts: list[Info]


def solve_rebalanced(
    At: Sparse, b: Vector, c: Vector, K: dict[str, Any], pars: dict[str, Any]
) -> Solved:
    """Call `sedumi`, and again for as long as the answer is in doubt and a cone is lopsided.

    K has no rotated cones. x and y fit the data as given, but `info` may describe rescaled cones.
    """
    x, y, info = sedumi(At, b, c, K, pars)
    best = Solved(x, y, info, [info])
    steps: list[Sparse] = []
    while K["q"] and _is_in_doubt(info) and len(best.attempts) <= _ROUNDS:
        cones = _Cones(K)
        boosts = cones.boosts(x, np.asarray(c - At @ y))
        if (boosts == 1).all():
            break
        # One factor at a time, so that what should cancel does so exactly.
        for step in cones.rescaling(boosts, c):
            At, c = Sparse(step @ At), np.asarray(step @ c)
            steps.append(step)
        x, y, info = sedumi(At, b, c, K, pars)
        best.attempts.append(info)
        if _is_better(info, best.info):
            restored = x
            for step in reversed(steps):
                restored = np.asarray(step.T @ restored)
            best = Solved(restored, y, info, best.attempts)
    return best


def _is_in_doubt(info: Info) -> bool:
    if info.pinf or info.dinf or info.status in LIMITS:
        return False
    return info.numerr > 0 or info.status == Status.ILL_POSED


def _is_better(new: Info, old: Info) -> bool:
    return new.numerr < max(old.numerr, 1) if new.pinf or new.dinf else new.r0 < old.r0


class _Cones:
    """The Lorentz cones that have a tail, each as u = z₀ + z₁ and v = z₀ − z₁ with uv ≥ ‖tail‖²."""

    def __init__(self, K: dict[str, Any]) -> None:
        sizes = np.array(K["q"], np.intp)
        heads = K["f"] + K["l"] + sizes.cumsum() - sizes
        self._heads, lengths = heads[sizes > 2], sizes[sizes > 2] - 2
        self._owners = np.repeat(np.arange(len(lengths)), lengths)
        shifts = self._heads + 2 - (lengths.cumsum() - lengths)
        self._tails = np.arange(lengths.sum()) + shifts[self._owners]

    def _split(self, z: Vector) -> tuple[Vector, Vector, Vector]:
        first, second = z[self._heads], z[self._heads + 1]
        squares = np.bincount(self._owners, z[self._tails] ** 2, len(first))
        return first + second, first - second, np.sqrt(squares)

    def boosts(self, x: Vector, z: Vector) -> Vector:
        """Return the power of two k for which ku and v/k are alike, or 1 if they are already."""
        boosts = _balance(*self._split(z))
        # In x, the multiplier of the short side is the long one.
        return boosts if (boosts != 1).any() else 1 / _balance(*self._split(x))

    def rescaling(self, boosts: Vector, c: Vector) -> tuple[Sparse, Sparse]:
        """Return the map of z to u and v, and the map from those to the boosted cones.

        A boosted cone also shrinks until its part of c is no larger than the rest, since a large
        entry of c would loosen the tolerance of every other constraint.
        """
        heads, (u, v, _) = self._heads, np.abs(self._split(c))
        pairs = np.append(heads, heads + 1), np.append(heads + 1, heads)
        rest = np.abs(np.delete(c, pairs[0])).max(initial=1)
        sizes = np.maximum(np.maximum(boosts * u, v / boosts) / rest, 1)
        shrink = np.where(boosts == 1, 1, 2.0 ** -np.floor(np.log2(sizes)))
        diagonal, scales = np.ones(len(c)), np.ones(len(c))
        diagonal[heads + 1] = -1
        swap = csr_array((np.ones(2 * len(heads)), pairs), shape=(len(c), len(c)))
        mixing = Sparse(swap + diags_array(diagonal))
        scales[heads], scales[heads + 1] = shrink * boosts / 2, shrink / boosts / 2
        scales[self._tails] = shrink[self._owners]
        return mixing, Sparse(mixing @ diags_array(scales))


def _balance(u: Vector, v: Vector, tail: Vector) -> Vector:
    """Return each k that brings the longer side down to the geometric mean of both."""
    # The tail shows the mean also where rounding has wiped out the shorter side. Errors below 1
    # are absolute, so a smaller mean does no harm.
    mean = np.maximum(np.sqrt(np.maximum(u * v, 1)), tail)
    k = np.minimum(np.maximum(u, v) / mean, _LARGEST_BOOST)
    exponents = np.round(np.log2(np.where(k > _LOPSIDED, k, 1)))
    return np.asarray(2.0 ** np.where(v > u, exponents, -exponents))
