"""Proofs that a whole box lies in a product of symmetric cones.

Only the lower triangle of a block is read. Each test takes the corner of the box that is worst
for it, and rounds against itself.
"""

from collections.abc import Iterator

import numpy as np

from sedumipy.checking.rigorous.definite import dense_factor
from sedumipy.checking.rigorous.rounding import UNDERFLOW, Box, U, up
from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Indices, Matrix, Vector


def cone_outside(box: Box, layout: Layout) -> str:
    """Return the kind of a cone that may not hold the box, or else nothing."""
    centre, radius = (part[: layout.vector_size] for part in box)
    # A difference has the right sign and is exact if it underflows, so these bound the entries.
    low, size = (centre - radius) * (1 - 4 * U), up(np.abs(centre) + radius, 1)
    if not (low[layout.free : layout.linear] >= 0).all():
        return "a nonnegative entry"
    starts = layout.lorentz_starts
    if not _bounds_norms(low[starts[:-1]], low[starts[:-1]], size, starts, 1):
        return "a Lorentz cone"
    starts = layout.rotated_starts
    if not _bounds_norms(low[starts[:-1]], 2 * low[starts[:-1] + 1], size, starts, 2):
        return "a rotated cone"
    blocks = zip(_blocks(box.centre, layout), _blocks(box.radius, layout), strict=True)
    return "" if all(_is_semidefinite(*each) for each in blocks) else "a PSD block"


def _bounds_norms(a: Vector, b: Vector, size: Vector, starts: Indices, heads: int) -> bool:
    """Prove a ≥ 0, b ≥ 0 and ab ≥ ‖t‖² in each cone, where t is what follows its heads."""
    if len(starts) == 1:
        return True
    tails, firsts = size[starts[0] : starts[-1]].copy(), starts[:-1] - starts[0]
    tails[firsts[:, None] + np.arange(heads)] = 0
    squares = up(np.add.reduceat(tails**2, firsts), np.diff(starts).max() + 2) + UNDERFLOW
    is_bound = (np.maximum.reduceat(tails, firsts) == 0) | ((a * b >= squares) & (squares < np.inf))
    return bool(((a >= 0) & (b >= 0) & is_bound).all())


def _blocks(v: Vector, layout: Layout) -> Iterator[Matrix]:
    """Yield the lower triangles. R + iS is semidefinite just when [R −S; S R] is."""
    for n, start in zip(layout.psd, layout.psd_starts, strict=False):
        yield np.tril(v[start : start + n * n].reshape(n, n).T)
    for n, start in zip(layout.hermitian, layout.hermitian_starts, strict=False):
        R, S = v[start : start + 2 * n * n].reshape(n, n, 2).T
        R, S = np.tril(R), np.tril(S, -1)
        yield np.block([[R, 0 * R], [S - S.T, R]])


def _is_semidefinite(centre: Matrix, radius: Matrix) -> bool:
    """Prove it of every symmetric matrix whose lower triangle is in the box.

    Rows that are exactly zero play no part. The others are scaled by powers of two, which keeps
    definiteness. A symmetric change within the radius then has a 2-norm of at most its largest
    row sum.
    """
    is_used = (centre != 0) | (radius != 0)
    is_used = is_used.any(axis=0) | is_used.any(axis=1)
    diagonal = np.where(is_used, centre.diagonal(), 1.0)
    if not (diagonal > UNDERFLOW).all():
        return False
    d = np.ldexp(1.0, -(np.frexp(diagonal)[1] // 2))
    np.fill_diagonal(centre, diagonal)
    scales = np.outer(d, d)
    radius = np.abs(radius) * scales
    change = up(radius.sum(axis=0) + radius.sum(axis=1), len(d) + 2).max() + UNDERFLOW
    return dense_factor(centre * scales, change) is not None
