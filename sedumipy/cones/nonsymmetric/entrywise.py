"""Measuring a point against a cone whose entries each have a size of their own.

(10⁴³, 1, 99) is an ordinary point of the exponential cone, and (0, 1, 99) is nowhere near it,
though 10⁻⁴³ of the first's size is all that separates them. So errors are relative to each entry.
"""

from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from sedumipy.cones.base import Cone
from sedumipy.cones.nonsymmetric._kernels import Shapes
from sedumipy.linalg.arrays import Indices, Vector


class _View(Cone):
    """A cone as the checks see it. It takes no part in an iteration."""

    def __init__(self, cone: Cone) -> None:
        self._cone, self.starts, self.degree = cone, cone.starts, cone.degree
        self.count, self.size, self.group_count = cone.count, cone.size, cone.count

    def centre(self) -> Vector:
        return self._cone.centre()

    def eigenvalues(self, x: Vector) -> Vector:
        return self._cone.eigenvalues(x)

    def violations(self, x: Vector) -> Vector:
        return self._cone.violations(x)

    def scaling_at_centre(self, frame: Any) -> NoReturn:
        raise TypeError("a view of a cone has no scaling")

    def term(self, frame: Any, A: Any) -> NoReturn:
        self.scaling_at_centre(frame)


class Entrywise(_View):
    """The cone with a group for each entry, whose `signs` in it are 1, −1 or 0 for either."""

    def __init__(self, cone: Cone, shapes: Shapes, signs: Vector) -> None:
        super().__init__(cone)
        self._shapes, self._signs, self.group_count = shapes, signs, cone.size

    @property
    def dual(self) -> Cone:
        return self._cone.dual.gauged()

    def groups(self, positions: Indices) -> tuple[Indices, Indices]:
        return positions, positions

    @cached_property
    def diagonal(self) -> Indices:
        return np.arange(self.size)

    def heads(self, x: Vector) -> Vector:
        return np.where(self._signs, self._signs * x, np.abs(x))

    def sizes(self, x: Vector) -> Vector:
        return np.abs(x)

    def factors(self, d: Vector) -> Vector:
        return d * d

    def relative_to(self, sizes: Vector) -> Cone:
        return _Relative(self._cone, self._shapes, sizes)


class _Relative(_View):
    """The points of a cone over their `sizes`. An eigenvalue is a margin in the largest entry."""

    def __init__(self, cone: Cone, shapes: Shapes, sizes: Vector) -> None:
        super().__init__(cone)
        self._shapes, self._radii = shapes, sizes

    def eigenvalues(self, x: Vector) -> Vector:
        return np.minimum(self._shapes.margins(x * self._radii, self._radii, False), 1)

    def violations(self, x: Vector) -> Vector:
        return -self._shapes.margins(x * self._radii, self._radii, True)
