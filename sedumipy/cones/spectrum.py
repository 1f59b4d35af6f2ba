"""Eigenvalues of a vector with respect to a product of cones."""

from collections.abc import Iterator
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedumipy.arrays import Indices, Vector
from sedumipy.cones._spectrum import block_eigenvalues, block_violations, lorentz_violations
from sedumipy.cones.layout import Layout
from sedumipy.linalg.inertia import negative_part

# From this order on, it pays to ask whether a block is sparse.
LARGE_ORDER = 200


def blocks(x: Vector, layout: Layout) -> Iterator[NDArray[Any]]:
    """Yield a view of each real block of x, then of each Hermitian one, as a square matrix."""
    for start, n in zip(layout.psd_starts.tolist(), layout.psd, strict=False):
        yield x[start : start + n * n].reshape(n, n).T
    for start, n in zip(layout.hermitian_starts.tolist(), layout.hermitian, strict=False):
        yield x[start : start + 2 * n * n].view(np.complex128).reshape(n, n).T


def identity(layout: Layout) -> Vector:
    """Return the vector whose eigenvalues are all 1, with zeros for free entries."""
    e = np.zeros(layout.size)
    e[layout.free : layout.linear] = 1
    e[layout.lorentz_starts[:-1]] = sqrt(2)
    e[layout.rotated_starts[:-1]] = e[layout.rotated_starts[:-1] + 1] = 1
    for reals, sizes, starts in (
        (1, layout.psd, layout.psd_starts),
        (2, layout.hermitian, layout.hermitian_starts),
    ):
        n = np.array(sizes, np.intp)
        rows = np.arange(n.sum()) - (n.cumsum() - n).repeat(n)
        e[starts[:-1].repeat(n) + reals * (n + 1).repeat(n) * rows] = 1
    return e


def eigenvalues(x: Vector, layout: Layout) -> Vector:
    """Return the eigenvalues of x, cone by cone and ascending in each; free entries have none.

    The blocks of x must be Hermitian.
    """
    parts = [
        x[layout.free : layout.linear],
        _lorentz_eigenvalues(x, layout.lorentz_starts),
        _rotated_eigenvalues(x, layout.rotated_starts),
        block_eigenvalues(x, layout.psd_starts, False),
        block_eigenvalues(x, layout.hermitian_starts, True),
    ]
    return np.concatenate(parts)


def violation(x: Vector, layout: Layout) -> float:
    """Return max(0, −λmin(x)): how far x, which must be finite, is from the cone."""
    if layout.is_polyhedral:
        return -float(np.minimum.reduce(x[layout.free : layout.linear], initial=0)) + 0.0
    return float(violations(x, layout).max(initial=0))


def violations(x: Vector, layout: Layout) -> Vector:
    """Return max(0, −λmin) for each cone in turn, a nonnegative entry being a cone."""
    parts = [np.maximum(0, -x[layout.free : layout.linear])]
    if layout.lorentz:
        parts.append(lorentz_violations(x, layout.lorentz_starts))
    if layout.rotated:
        parts.append(np.maximum(0, -_rotated_eigenvalues(x, layout.rotated_starts)[::2]))
    if layout.psd:
        parts.append(_real_block_violations(x, layout))
    if layout.hermitian:
        parts.append(block_violations(x, layout.hermitian_starts, True))
    return np.concatenate(parts)


def _real_block_violations(x: Vector, layout: Layout) -> Vector:
    """Large blocks go one by one, as a sparse one needs no dense eigenvalues."""
    starts, parts, done = layout.psd_starts, [], 0
    if max(layout.psd) < LARGE_ORDER:
        return block_violations(x, starts, False)
    for k in np.flatnonzero(starts[1:] - starts[:-1] >= LARGE_ORDER**2):
        found = negative_part(x[starts[k] : starts[k + 1]].reshape(layout.psd[k], -1).T)
        if found is not None:
            parts += [block_violations(x, starts[done : k + 1], False), np.array([found])]
            done = int(k) + 1
    return np.concatenate([*parts, block_violations(x, starts[done:], False)])


def _lorentz_eigenvalues(x: Vector, starts: Indices) -> Vector:
    head, radius = x[starts[:-1]], np.sqrt(tail_squares(x, starts, 1))
    return np.column_stack((head - radius, head + radius)).ravel() / sqrt(2)


def _rotated_eigenvalues(x: Vector, starts: Indices) -> Vector:
    first, second = x[starts[:-1]], x[starts[:-1] + 1]
    radius = np.sqrt((first - second) ** 2 + 2 * tail_squares(x, starts, 2))
    return np.column_stack((first + second - radius, first + second + radius)).ravel() / 2


def tail_squares(x: Vector, starts: Indices, heads: int) -> Vector:
    """Sum the squares of each cone's entries after its first `heads`."""
    squares = x[starts[0] : starts[-1]] ** 2
    local = starts[:-1] - starts[0]
    for k in range(heads):
        squares[local + k] = 0
    return np.add.reduceat(squares, local)
