"""Exponential and power cones, and their duals. Each has one eigenvalue, its distance along e."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np

from sedumipy.cones.base import Cone, Frame, RankOne, Term
from sedumipy.cones.nonsymmetric._kernels import SecantScaling, Shapes, project
from sedumipy.cones.nonsymmetric.entrywise import Entrywise
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices, Vector

# The solution of x = −F′(x).
EXPONENTIAL_CENTRE = (1.290927709856958, 0.8051020015847954, -0.8278383990656786)


class Nonsymmetric(Cone):
    """What the two kinds share. A cone and its dual have the same central point.

    Attributes
    ----------
    weights
        One for each entry: positive at the heads of a power cone, and zero elsewhere.
    """

    is_symmetric = False

    def __init__(self, sizes: Indices, weights: Vector, degree: int, is_dual: bool) -> None:
        super().__init__(sizes.tolist(), degree)
        self.weights, self.is_dual = weights, is_dual

    @cached_property
    def dual(self) -> Self:
        dual = copy(self)
        dual.is_dual = not self.is_dual
        vars(dual).pop("shapes", None)
        vars(dual)["dual"] = self
        return dual

    @cached_property
    def shapes(self) -> Shapes:
        """The kernels' view of it."""
        return Shapes(self.starts, self.weights, self.is_dual)

    @cached_property
    def _centre(self) -> Vector:
        return self.centre()

    def eigenvalues(self, x: Vector) -> Vector:
        return self.shapes.least_eigenvalues(x, self._centre, False)

    def violations(self, x: Vector) -> Vector:
        return -self.shapes.least_eigenvalues(x, self._centre, True)

    def violation(self, x: Vector) -> float:
        return self.shapes.violation(x, self._centre)

    def project(self, x: Vector, out: Vector) -> None:
        """See `Projectable`."""
        project(self.shapes, x, out)

    def scaling_at_centre(self, frame: Frame) -> SecantScaling:
        return SecantScaling.at_centre(self.shapes, self._centre, *frame.first)

    def term(self, frame: Frame, A: Operator) -> Term:
        return Term(RankOne(sign=1), RankOne(sign=1, spare=1))


class Exponential(Nonsymmetric):
    """The closure of x₁ ≥ x₂·exp(x₃/x₂) with x₂ > 0, or of x₁ ≥ −x₃·exp(x₂/x₃ − 1) with x₃ < 0."""

    def __init__(self, count: int, is_dual: bool = False) -> None:
        super().__init__(np.full(count, 3), np.zeros(3 * count), 3 * count, is_dual)

    def centre(self) -> Vector:
        return np.tile(EXPONENTIAL_CENTRE, self.count)

    def gauged(self) -> Cone:
        signs = (1.0, 0.0, -1.0) if self.is_dual else (1.0, 1.0, 0.0)
        return Entrywise(self, self.shapes, np.tile(signs, self.count))


class Power(Nonsymmetric):
    """∏ xᵢ^wᵢ ≥ ‖the rest‖, or ∏ (xᵢ/wᵢ)^wᵢ ≥ ‖the rest‖, where each cone's weights sum to 1."""

    def __init__(self, sizes: Indices, weights: Vector, is_dual: bool = False) -> None:
        super().__init__(sizes, weights, int(np.count_nonzero(weights)) + len(sizes), is_dual)

    @classmethod
    def of_triples(cls, alphas: Vector, is_dual: bool = False) -> "Power":
        """Return the cones x₁^α·x₂^(1−α) ≥ |x₃|, or their duals."""
        weights = np.column_stack((alphas, 1 - alphas, 0 * alphas)).ravel()
        return cls(np.full(len(alphas), 3), weights, is_dual)

    @property
    def is_triples(self) -> bool:
        """Whether each cone has two heads and one more entry, as its scaling requires."""
        is_head = self.weights > 0
        return self.size == 3 * self.count and bool((is_head.reshape(-1, 3) == (1, 1, 0)).all())

    def centre(self) -> Vector:
        return np.where(self.weights > 0, np.sqrt(1 + self.weights), 0.0)

    def gauged(self) -> Cone:
        return Entrywise(self, self.shapes, np.sign(self.weights))

    def scaling_at_centre(self, frame: Frame) -> SecantScaling:
        if not self.is_triples:
            raise TypeError("a power cone must be split into cones of three entries first")
        return super().scaling_at_centre(frame)
