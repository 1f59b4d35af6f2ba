"""Weak duality, for the problem of minimising cᵀx subject to Ax = b and x ∈ K.

- If a box in K holds a solution of Ax = b, the optimum is at most the largest cᵀx in the box.
- If z = c − Aᵀy is in K, and zero on the free entries, every feasible x has cᵀx − bᵀy = xᵀz ≥ 0.
  So the optimum is at least bᵀy.

With c = 0, a positive lower bound shows that no x is feasible. With b = 0, a negative upper bound
shows that no y is.

The unknowns of a block are its lower triangle, so each datum above the diagonal is moved to its
mirror image. That rounds nothing, and makes the data's Hermitian part count.
"""

from copy import copy

import numpy as np

from sedumipy.checking.rigorous.equations import Equations, Unproved
from sedumipy.checking.rigorous.membership import cone_outside
from sedumipy.checking.rigorous.rounding import Box, Terms, exactly, residual
from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Indices, Mask, Sparse, Vector


class Outside(Unproved):
    """A point is too near to the boundary of the cone, or beyond it."""


class Prover:
    """Proves bounds for one problem, whose data need not be Hermitian."""

    def __init__(self, A: Sparse, b: Vector, c: Vector, layout: Layout) -> None:
        entries, (costs,) = A.tocoo(), (c != 0).nonzero()
        self._A = _folded(
            entries.row.astype(np.intp), entries.col.astype(np.intp), entries.data, len(b), layout
        )
        self._c = _folded(np.zeros(len(costs), np.intp), costs, c[costs], 1, layout)
        self._b, self._layout = b, layout
        self._is_touched = np.bincount(self._A.columns, minlength=layout.size) > 0
        self._last: tuple[Vector, Equations] | None = None

    def without_b(self) -> "Prover":
        """Return the prover for b = 0."""
        other = copy(self)
        other._b, other._last = np.zeros(len(self._b)), None
        return other

    def without_c(self) -> "Prover":
        """Return the prover for c = 0."""
        other, c = copy(self), self._c
        other._c = Terms(c.rows[:0], c.columns[:0], c.values[:0], 1)
        return other

    def upper(self, x: Vector, weights: Vector) -> float:
        """Return a bound from above, from a solution near x; or raise `Unproved`.

        The change that makes it exact is in proportion to the squares of the weights.
        """
        weights = weights * self._is_touched
        if self._last is None or not np.array_equal(weights, self._last[0]):
            self._last = weights, Equations(self._A, self._b, weights, self._layout.linear)
        box = self._last[1].solution_near(x)
        if outside := cone_outside(box, self._layout):
            raise Outside(f"x is not inside {outside} by more than its error")
        return -_least(residual(exactly(np.zeros(1)), self._c, box))

    def lower(self, y: Vector, weights: Vector, is_zero: Mask) -> float:
        """Return a bound from below, from a point near y; or raise `Unproved`.

        Its slack is made exactly zero on the free entries, and on those of `is_zero`, which must
        come before the blocks.
        """
        A, c, layout = self._A, self._c, self._layout
        is_zero = is_zero | (np.arange(len(is_zero)) < layout.free)
        box, (zeros,) = exactly(y), is_zero.nonzero()
        if len(zeros):
            own, costs = np.isin(A.columns, zeros), np.bincount(c.columns, c.values, len(is_zero))
            M = Terms(zeros.searchsorted(A.columns[own]), A.rows[own], A.values[own], len(zeros))
            is_touched = np.bincount(M.columns, minlength=len(y)) > 0
            box = Equations(M, costs[zeros].astype(float), weights * is_touched).solution_near(y)
        # z is −[Aᵀ c][y; −1], over the places that hold any data.
        places, rows = np.unique(np.append(A.columns, c.columns), return_inverse=True)
        data = Terms(
            rows, np.append(A.rows, c.rows + len(y)), np.append(A.values, c.values), len(places)
        )
        point = Box(np.append(box.centre, -1.0), np.append(box.radius, 0.0))
        z = exactly(np.zeros(layout.size))
        z.centre[places], z.radius[places] = residual(exactly(np.zeros(len(places))), data, point)
        for part in z:
            part[zeros] = 0
            # Off the diagonal a block holds the sum of two mirror images. This makes it 2Z.
            part[layout.groups.diagonal[layout.groups.diagonal >= layout.vector_size]] *= 2
        if outside := cone_outside(z, layout):
            raise Outside(f"c - At y is not inside {outside} by more than its error")
        (used,) = self._b.nonzero()
        return _least(residual(exactly(np.zeros(1)), Terms(0 * used, used, -self._b[used], 1), box))


def _least(number: Box) -> float:
    """Return a double that is no larger than any number in a box of one entry."""
    centre, radius = float(number.centre[0]), float(number.radius[0])
    if not np.isfinite(centre - radius):
        raise Unproved("the objective overflows")
    return float(np.nextafter(centre - radius, -np.inf)) if radius else centre


def _folded(rows: Indices, places: Indices, values: Vector, height: int, layout: Layout) -> Terms:
    """Return rows of data over the lower triangles. A mirror image is the conjugate."""
    starts = np.append(layout.psd_starts[:-1], layout.hermitian_starts[:-1])
    places, values = places.copy(), values.copy()
    (inside,) = (places >= layout.vector_size).nonzero()
    block = starts.searchsorted(places[inside], "right") - 1
    n, reals = (
        np.array(layout.psd + layout.hermitian, np.intp)[block],
        1 + (block >= len(layout.psd)),
    )
    entry, is_imaginary = np.divmod(places[inside] - starts[block], reals)
    column, row = np.divmod(entry, n)
    lower = np.minimum(row, column) * n + np.maximum(row, column)
    places[inside] = starts[block] + reals * lower + is_imaginary
    values[inside] *= np.where(is_imaginary, np.sign(row - column), 1)
    kept = values != 0
    return Terms(rows[kept], places[kept], values[kept], height)
