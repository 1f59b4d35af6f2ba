"""How much of an exposing vector it takes to bring a point back into the cone.

On the way back from a face, a point p is in the cone only as far as the face can see, and the
direction d is positive on the rest. The eigenvalues of p + t·d then fall short by about 1/t,
while rounding blurs them in proportion to t. The best t makes the two errors equal: it is the
smallest for which p + t·d is in the cone up to its own rounding error.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cholesky, solve_triangular
from scipy.linalg.blas import get_blas_funcs

from sedumipy.cones import spectrum
from sedumipy.cones.layout import Layout
from sedumipy.linalg.arrays import Vector
from sedumipy.presolve.blocks._kernels import BlockMap
from sedumipy.presolve.blocks.selection import Selection, select_rows, touched_cones
from sedumipy.presolve.facial._semidefinite import are_definite

ROUNDOFF = 2.0**-53
# Multiples are sought among this many powers of two; beyond, rounding hides the data itself.
_OCTAVES = 52
# A diagonal d adds to no other entry, so that its multiples hide nothing. The shift then stops
# growing at this many octaves, and the multiple goes on to this many.
_BALANCED_OCTAVES = 26
_DIAGONAL_OCTAVES = 900


def is_inside(x: Vector, layout: Layout) -> bool:
    """Return whether x, which is overwritten, is in the interior of the cone."""
    values = spectrum.eigenvalues(x, layout.vectors)
    return bool((values > 0).all()) and are_definite(x, BlockMap(layout))


def smallest_multiple(
    point: Vector, direction: Vector, layout: Layout, *, unit: float, allowed: float, blur: float
) -> tuple[float, float]:
    """Return about the smallest t ≥ `unit` that puts point + t·direction + s·e in the cone, and s.

    This takes one Cholesky factorisation of the blocks concerned if `unit` is enough, else seven.

    Parameters
    ----------
    allowed
        How far outside the cone the point may stay in any case.
    blur
        The error that each unit of t causes otherwise than by the rounding of eigenvalues.
    """
    support = _support(direction, layout)
    point, direction, layout = support.take(point), support.take(direction), support.layout
    identity = spectrum.identity(layout)
    blur = max(blur, ROUNDOFF * _largest_norm(direction, layout))
    is_diagonal = not direction[identity == 0].any()

    def shift(octave: int) -> float:
        if is_diagonal:
            return max(allowed, blur * unit * 2.0 ** min(octave, _BALANCED_OCTAVES))
        return allowed + blur * unit * 2.0**octave

    def is_enough(octave: int) -> bool:
        return is_inside(point + unit * 2.0**octave * direction + shift(octave) * identity, layout)

    low, high = 0, 0 if is_enough(0) else _DIAGONAL_OCTAVES if is_diagonal else _OCTAVES
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    # Twice what is just enough leaves room for the next face.
    return unit * 2.0 ** (high + is_diagonal), shift(high)


def entry_multiples(
    point: Vector, direction: Vector, blocks: BlockMap, *, common: float, unit: float, shift: float
) -> Vector | None:
    """Return a multiple for each entry of a diagonal direction, where `common` does for all.

    The next face about squares what this one adds, so each entry should get only what it needs.
    With the face's part first, a block is [[M, B], [Bᴴ, C]], and its new diagonal must dominate
    BᴴM⁻¹B − C.
    """
    diagonal = blocks.columns + blocks.offsets
    is_exposed = direction[diagonal] != 0
    if np.count_nonzero(direction[blocks.start :]) != np.count_nonzero(is_exposed):
        return None
    multiples = np.full(len(point), common)
    for block in np.unique(blocks.owners[is_exposed]).tolist():
        rows = slice(*blocks.firsts[block : block + 2])
        Z, out = blocks.matrix(point, block), is_exposed[rows]
        M = Z[np.ix_(~out, ~out)] + shift * np.eye(int(np.count_nonzero(~out)))
        try:
            factor = cholesky(M, lower=True, check_finite=False)
        except LinAlgError:
            return None
        W = solve_triangular(factor, Z[np.ix_(~out, out)], lower=True, check_finite=False)
        deficit = np.abs(product(W.conj().T, W) - Z[np.ix_(out, out)]) + unit * np.eye(W.shape[1])
        roots, entries = np.sqrt(deficit.diagonal()), diagonal[rows][out]
        multiples[entries] = 2 * roots * (deficit / roots).sum(axis=1) / direction[entries]
    return multiples


def product(A: NDArray[Any], B: NDArray[Any]) -> NDArray[Any]:
    """Return AB by SciPy's BLAS."""
    if not B.size:
        return np.zeros((len(A), B.shape[1]), B.dtype)
    return np.asarray(get_blas_funcs("gemm", (A, B))(1, B.T, A.T).T)


def _support(direction: Vector, layout: Layout) -> Selection:
    """Select the cones in which a vector of the cone is not zero."""
    blocks = BlockMap(layout)
    used = np.zeros(blocks.count, np.bool_)
    used[blocks.owners[direction[blocks.columns + blocks.offsets] != 0]] = True
    return select_rows(
        layout,
        blocks,
        free=np.zeros(0, np.intp),
        nonneg=layout.free + np.flatnonzero(direction[layout.free : layout.linear]),
        cones=touched_cones(layout, np.flatnonzero(direction[: blocks.start])),
        rows=used[blocks.owners],
        others=False,
    )


def _largest_norm(x: Vector, layout: Layout) -> float:
    """Return the largest 2-norm of x's entries in any one cone."""
    starts = (np.arange(layout.linear), layout.lorentz_starts[:-1], BlockMap(layout).starts[:-1])
    return float(np.sqrt(np.add.reduceat(x * x, np.concatenate(starts)).max()))
