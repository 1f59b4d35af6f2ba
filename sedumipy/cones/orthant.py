"""The nonnegative orthant, each of whose entries is a cone."""

from functools import cached_property

import numpy as np

from sedumipy.cones._kernels import OrthantScaling
from sedumipy.cones.base import Frame, StandardCone, Term
from sedumipy.linalg._operators import Operator, negative_part
from sedumipy.linalg.arrays import Indices, Vector


class Orthant(StandardCone):
    """x ≥ 0. It comes first among the cones."""

    is_polyhedral = True

    def __init__(self, size: int) -> None:
        self.count = self.size = self.degree = self.group_count = size

    @cached_property
    def starts(self) -> Indices:
        return np.arange(self.size + 1)

    def centre(self) -> Vector:
        return np.ones(self.size)

    def eigenvalues(self, x: Vector) -> Vector:
        return x

    def violations(self, x: Vector) -> Vector:
        return np.maximum(0, -x)

    def violation(self, x: Vector) -> float:
        return negative_part(x)

    def project(self, x: Vector, out: Vector) -> None:
        np.maximum(x, 0, out=out)

    def groups(self, positions: Indices) -> tuple[Indices, Indices]:
        return positions, positions

    def sizes(self, x: Vector) -> Vector:
        return np.abs(x)

    def factors(self, d: Vector) -> Vector:
        return d * d

    def scaling_at_centre(self, frame: Frame) -> OrthantScaling:
        return OrthantScaling(frame.first.entry, self.centre(), self.centre())

    def term(self, frame: Frame, A: Operator) -> Term:
        return Term()
