"""Eigenvalues of a vector with respect to a product of cones."""

from collections.abc import Iterator
from math import sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigvalsh

from sedumipy.arrays import Indices, Vector
from sedumipy.cones._spectrum import block_violations, lorentz_violations
from sedumipy.cones.layout import Layout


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
    for block in blocks(e, layout):
        np.fill_diagonal(block, 1)
    return e


def eigenvalues(x: Vector, layout: Layout) -> Vector:
    """Return the eigenvalues of x, cone by cone and ascending in each; free entries have none.

    The blocks of x must be Hermitian.
    """
    parts = [
        x[layout.free : layout.linear],
        _lorentz_eigenvalues(x, layout.lorentz_starts),
        _rotated_eigenvalues(x, layout.rotated_starts),
    ]
    parts += [eigvalsh(block, check_finite=False) for block in blocks(x, layout)]
    return np.concatenate(parts)


def violation(x: Vector, layout: Layout) -> float:
    """Return max(0, −λmin(x)): how far x, which must be finite, is from the cone."""
    return float(violations(x, layout).max(initial=0))


def violations(x: Vector, layout: Layout) -> Vector:
    """Return max(0, −λmin) for each cone in turn, a nonnegative entry being a cone."""
    parts = [np.maximum(0, -x[layout.free : layout.linear])]
    if layout.lorentz:
        parts.append(lorentz_violations(x, layout.lorentz_starts))
    if layout.rotated:
        parts.append(np.maximum(0, -_rotated_eigenvalues(x, layout.rotated_starts)[::2]))
    if layout.psd:
        parts.append(block_violations(x, layout.psd_starts, False))
    if layout.hermitian:
        parts.append(block_violations(x, layout.hermitian_starts, True))
    return np.concatenate(parts)


def _lorentz_eigenvalues(x: Vector, starts: Indices) -> Vector:
    head, radius = x[starts[:-1]], np.sqrt(_tail_squares(x, starts, 1))
    return np.column_stack((head - radius, head + radius)).ravel() / sqrt(2)


def _rotated_eigenvalues(x: Vector, starts: Indices) -> Vector:
    first, second = x[starts[:-1]], x[starts[:-1] + 1]
    radius = np.sqrt((first - second) ** 2 + 2 * _tail_squares(x, starts, 2))
    return np.column_stack((first + second - radius, first + second + radius)).ravel() / 2


def _tail_squares(x: Vector, starts: Indices, heads: int) -> Vector:
    """Sum the squares of each cone's entries after its first `heads`."""
    squares = x[starts[0] : starts[-1]] ** 2
    local = starts[:-1] - starts[0]
    for k in range(heads):
        squares[local + k] = 0
    return np.add.reduceat(squares, local)
