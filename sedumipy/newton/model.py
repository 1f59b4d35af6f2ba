"""A problem as the Newton system sees it: equilibrated, with only the entries that matter."""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedumipy.arrays import Vector
from sedumipy.cones._psd import Pattern
from sedumipy.cones.product import Scaling, Space
from sedumipy.linalg._operators import Operator, largest
from sedumipy.memory import require
from sedumipy.newton._entries import compress
from sedumipy.newton.equilibration import scales
from sedumipy.problem import Problem

# How many full copies of each block an iteration holds at its peak.
BLOCK_COPIES = 16


class Model:
    """The data E·A·D, E·b/β and D·c/γ, over the entries of a `Space`.

    Parameters
    ----------
    problem
        It must have no rotated cones.
    spare
        How many nonnegative entries, with no data, to add after the problem's own.

    Attributes
    ----------
    row_scales, scales
        The diagonals of E and of D.
    primal_scale, dual_scale
        β and γ.
    """

    def __init__(self, problem: Problem, spare: int = 0) -> None:
        self.problem, self.spare = problem, spare
        layout = problem.layout
        require(
            8 * BLOCK_COPIES * layout.size, f"an iteration on a cone of {layout.size:,} variables"
        )
        self.space, self.A, self.c = _entries(problem, spare)
        self.row_scales, self.scales, self._group_scales = scales(
            self.A, problem.b, self.c, self.space
        )
        self.A.data[:] *= np.repeat(self.row_scales, np.diff(self.A.indptr))
        self.A.data[:] *= self.scales[self.A.indices]
        self.b, self.c = problem.b * self.row_scales, self.c * self.scales
        self.primal_scale = self.dual_scale = 1.0
        self.resize(largest(self.b) or 1.0, largest(self.c) or 1.0)

    def resize(self, primal: float, dual: float) -> None:
        """Divide b by `primal` and c by `dual`, and so the solutions too."""
        self.b, self.c = self.b / primal, self.c / dual
        self.primal_scale *= primal
        self.dual_scale *= dual

    def primal(self, x: Vector, scaling: Scaling | None = None) -> Vector:
        """Return the problem's x from the entries x, and from the scaling's blocks."""
        layout = self.problem.layout
        result = np.zeros(layout.size)
        end = int(layout.lorentz_starts[-1])
        own = x[: end + self.spare] * self.scales[: end + self.spare]
        result[: layout.linear] = own[: layout.linear]
        result[layout.linear : end] = own[layout.linear + self.spare :]
        group = self.space.layout.linear + len(layout.lorentz)
        for blocks in scaling.blocks if scaling else ():
            blocks.primal(self._group_scales[group:], result[end:])
            group, end = group + len(blocks.v), end + len(blocks.factors)
        result *= self.primal_scale
        return result

    def spread(self, x: Vector) -> Vector:
        """Return the problem's vector that has these entries, and zeros elsewhere."""
        result, layout = self.primal(x), self.problem.layout
        for pattern in self.space.patterns:
            starts = layout.psd_starts if pattern.reals == 1 else layout.hermitian_starts
            own, counts = slice(*pattern.starts[[0, -1]]), np.diff(pattern.starts)
            first, n = starts[:-1].repeat(counts), pattern.orders.repeat(counts)
            row, column, imaginary = pattern.coordinates.T
            values = (
                self.primal_scale * (x * self.scales)[own] / np.where(row == column, 1, sqrt(2))
            )
            result[first + pattern.reals * (row * n + column) + imaginary] = (
                values * (-1) ** imaginary
            )
            result[first + pattern.reals * (column * n + row) + imaginary] = values
        return result

    def dual(self, y: Vector) -> Vector:
        """Return the problem's y."""
        return self.dual_scale * self.row_scales * y


def _entries(problem: Problem, spare: int) -> tuple[Space, Operator, Vector]:
    """Return the space of the entries that the data touches, and A and c over it."""
    A, given = problem.A, problem.layout
    layout = replace(given, nonneg=given.nonneg + spare)
    first = int(given.lorentz_starts[-1])
    indptr: NDArray[Any] = A.indptr
    columns: NDArray[Any] = A.indices
    data, c = A.data.copy(), problem.c
    patterns: list[Pattern] = []
    if first < given.size:
        orders, real = np.array(given.psd + given.hermitian, np.intp), len(given.psd)
        indptr, columns, data, c, starts, constrained, coordinates = compress(
            indptr.astype(np.intp, copy=False),
            columns.astype(np.intp, copy=False),
            data,
            np.ascontiguousarray(c),
            first,
            orders,
            real,
        )
        scaled, value = first + spare, layout.nonneg + 2 * len(layout.lorentz)
        for begin, end, hermitian in ((0, real, False), (real, len(orders), True)):
            if end > begin:
                own = given.hermitian if hermitian else given.psd
                pattern = Pattern(
                    own,
                    hermitian,
                    starts[begin : end + 1] + spare,
                    constrained[begin:end],
                    coordinates[starts[begin] - first : starts[end] - first],
                    scaled,
                    value,
                )
                patterns.append(pattern)
                scaled, value = pattern.scaled_end, value + sum(own)
    c = np.concatenate((c[: given.linear], np.zeros(spare), c[given.linear :]))
    if not given.is_polyhedral:
        columns = columns + spare * (columns >= given.linear)
    size = patterns[-1].scaled_end if patterns else len(c)
    return Space(layout, tuple(patterns), len(c), size), Operator(indptr, columns, data, len(c)), c
