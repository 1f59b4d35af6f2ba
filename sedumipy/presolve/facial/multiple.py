"""How much of an exposing vector it takes to bring a point back into the cone.

On the way back from a face, a point p is in the cone only as far as the face can see, and the
direction d is positive on the rest. The eigenvalues of p + t·d then fall short by about 1/t,
while rounding blurs them in proportion to t. The best t makes the two errors equal: it is the
smallest for which p + t·d is in the cone up to its own rounding error.
"""

import numpy as np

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
        return allowed + blur * unit * 2.0 ** (
            min(octave, _BALANCED_OCTAVES) if is_diagonal else octave
        )

    def is_enough(octave: int) -> bool:
        return is_inside(point + unit * 2.0**octave * direction + shift(octave) * identity, layout)

    low, high = 0, 0 if is_enough(0) else _DIAGONAL_OCTAVES if is_diagonal else _OCTAVES
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    # Twice what is just enough leaves room for the next face.
    return unit * 2.0 ** (high + is_diagonal), shift(high)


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
