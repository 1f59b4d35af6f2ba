"""The geometry of a product of cones, from that of each kind."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sedumipy.cones.base import Projectable
from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Vector


def blocks(x: Vector, layout: Layout) -> Iterator[NDArray[Any]]:
    """Yield a view of each real block of x, then of each Hermitian one, as a square matrix."""
    for start, n in zip(layout.psd_starts.tolist(), layout.psd, strict=False):
        yield x[start : start + n * n].reshape(n, n).T
    for start, n in zip(layout.hermitian_starts.tolist(), layout.hermitian, strict=False):
        yield x[start : start + 2 * n * n].view(np.complex128).reshape(n, n).T


def identity(layout: Layout) -> Vector:
    """Return the central point, whose eigenvalues are all 1, with zeros for free entries."""
    return np.concatenate([np.zeros(layout.free), *(cone.centre() for cone, _ in layout.parts)])


def eigenvalues(x: Vector, layout: Layout) -> Vector:
    """Return the eigenvalues of x, cone by cone and ascending in each; free entries have none.

    The blocks of x must be Hermitian.
    """
    return np.concatenate([x[:0], *(cone.eigenvalues(x[own]) for cone, own in layout.parts)])


def violation(x: Vector, layout: Layout) -> float:
    """Return max(0, −λmin(x)): how far x, which must be finite, is from the cone."""
    return max([cone.violation(x[own]) for cone, own in layout.parts], default=0.0)


def violations(x: Vector, layout: Layout) -> Vector:
    """Return max(0, −λmin) for each cone in turn, a nonnegative entry being a cone."""
    return np.concatenate([x[:0], *(cone.violations(x[own]) for cone, own in layout.parts)])


def projection(x: Vector, layout: Layout) -> Vector:
    """Return the point that is nearest to x in a product of cones that can project."""
    out = np.empty(len(x))
    out[: layout.free] = x[: layout.free]
    for cone, own in layout.parts:
        assert isinstance(cone, Projectable)
        cone.project(x[own], out[own])
    return out
