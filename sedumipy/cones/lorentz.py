"""Lorentz cones, and rotated ones."""

from functools import cached_property
from math import sqrt
from typing import NoReturn

import numpy as np

from sedumipy.cones._kernels import LorentzScaling, lorentz_violations
from sedumipy.cones.base import Frame, RankOne, StandardCone, Term
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector


class Lorentz(StandardCone):
    """x₁ ≥ ‖x₂‖, with the eigenvalues (x₁ ∓ ‖x₂‖)/√2."""

    def __init__(self, sizes: tuple[int, ...]) -> None:
        super().__init__(sizes, degree=2 * len(sizes))

    def centre(self) -> Vector:
        e = np.zeros(self.size)
        e[self.starts[:-1]] = sqrt(2)
        return e

    def eigenvalues(self, x: Vector) -> Vector:
        head, radius = x[self.starts[:-1]], np.sqrt(tail_squares(x, self.starts, 1))
        return np.column_stack((head - radius, head + radius)).ravel() / sqrt(2)

    def violations(self, x: Vector) -> Vector:
        return lorentz_violations(x, self.starts)

    def project(self, x: Vector, out: Vector) -> None:
        head, radius = x[self.starts[:-1]], np.sqrt(tail_squares(x, self.starts, 1))
        low, high = np.maximum(head - radius, 0), np.maximum(head + radius, 0)
        shares = np.where(low > 0, 1, high / np.where(radius > 0, 2 * radius, 1))
        np.multiply(x, shares.repeat(self._sizes), out=out)
        out[self.starts[:-1]] = (low + high) / 2

    def scaling_at_centre(self, frame: Frame) -> LorentzScaling:
        return LorentzScaling.at_identity(frame.starts, frame.first.value)

    def term(self, frame: Frame, A: Operator) -> Term:
        return Term(RankOne(sign=1, skip=0), RankOne(sign=-1, skip=1))


class Rotated(StandardCone):
    """2x₁x₂ ≥ ‖x₃‖² with x₁ + x₂ ≥ 0. Presolve turns these into Lorentz cones."""

    def __init__(self, sizes: tuple[int, ...]) -> None:
        super().__init__(sizes, degree=2 * len(sizes))
        self.group_count = 2 * self.count

    def centre(self) -> Vector:
        e = np.zeros(self.size)
        e[self.starts[:-1]] = e[self.starts[:-1] + 1] = 1
        return e

    def eigenvalues(self, x: Vector) -> Vector:
        first, second = x[self.starts[:-1]], x[self.starts[:-1] + 1]
        half_square = tail_squares(x, self.starts, 2) / 2
        # The eigenvalues lie this far outside the two sides. Unlike their mean less a radius, that
        # keeps the smaller one's digits, however far apart the sides are.
        half_gap = np.abs(first - second) / 2
        span = half_gap + np.sqrt(half_gap**2 + half_square)
        beyond = half_square / np.where(span > 0, span, 1)
        low, high = np.minimum(first, second) - beyond, np.maximum(first, second) + beyond
        return np.column_stack((low, high)).ravel()

    def violations(self, x: Vector) -> Vector:
        return np.maximum(0, -self.eigenvalues(x)[::2])

    def groups(self, positions: Indices) -> tuple[Indices, Indices]:
        """As in a block of order 2: (d₁²x₁, d₂²x₂, d₁d₂x₃)."""
        owners, _ = super().groups(positions)
        places = positions - self.starts[owners]
        return 2 * owners + (places > 0), 2 * owners + (places == 1)

    @cached_property
    def diagonal(self) -> Indices:
        return (self.starts[:-1, None] + (0, 1)).ravel()

    def sizes(self, x: Vector) -> Vector:
        return np.abs(x[self.diagonal])

    def scaling_at_centre(self, frame: Frame | None) -> NoReturn:
        raise TypeError("a rotated cone must be turned into a Lorentz cone first")

    def term(self, frame: Frame, A: Operator) -> NoReturn:
        self.scaling_at_centre(frame)


def tail_squares(x: Vector, starts: Indices, heads: int) -> Vector:
    """Sum the squares of each cone's entries after its first `heads`."""
    squares = x[starts[0] : starts[-1]] ** 2
    local = starts[:-1] - starts[0]
    for k in range(heads):
        squares[local + k] = 0
    return np.add.reduceat(squares, local)
