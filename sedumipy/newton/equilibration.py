"""Scaling the rows and columns of A. The method starts at the identity, so this picks its start."""

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.cones.product import Space
from sedumipy.linalg._operators import Operator, largest
from sedumipy.linalg.arrays import NOISE, Indices, Sparse, Vector
from sedumipy.linalg.rows import row_maxima
from sedumipy.newton._kernels import equilibrate
from sedumipy.newton.bounds import slack_columns

SWEEPS = 6

# A right side that a slack can absorb is scaled down to this many times the others, or if those
# are zero, times the median of its kind.
LOOSE = 10


def scales(
    A: Operator, b: Vector, c: Vector, space: Space, is_balanced: bool, Q: Sparse | None
) -> tuple[Vector, Vector, Vector]:
    """Return the scales of the rows, of the entries, and of the groups that those are made of.

    The groups are the free entries, and then those of each cone's automorphisms.
    """
    left, right, count = _groups(space)
    if is_balanced:
        return 1 / row_maxima(A, np.abs(A.data), empty=1.0), np.ones(A.columns), np.ones(count)
    rows, groups = equilibrate(
        A if Q is None else _with_curvature(A, Q), left, right, count, SWEEPS
    )
    rows = rows[: A.rows]
    _scale_loose_rows(A, b, c, space.layout, rows, groups)
    return rows, groups[left] * groups[right], groups


def _with_curvature(A: Operator, Q: Sparse) -> Operator:
    """Add a row of the roots of Q's diagonal, so that no column grows beyond its curvature."""
    (curved,) = (diagonal := Q.diagonal()).nonzero()
    indptr, values = np.append(A.indptr, len(A.data) + len(curved)), np.sqrt(diagonal[curved])
    return Operator(indptr, np.append(A.indices, curved), np.append(A.data, values), A.columns)


def _scale_loose_rows(
    A: Operator, b: Vector, c: Vector, layout: Layout, rows: Vector, groups: Vector
) -> None:
    """Change the scales so that an inequality with a huge right side starts with a huge slack.

    Otherwise one bound of 1e9, however irrelevant, would set the scale of the whole start.
    """
    is_slack = slack_columns(A.column_counts(), layout) & (c == 0)
    places = np.flatnonzero(is_slack[A.indices])
    owners = A.indptr.searchsorted(places, "right") - 1
    can_absorb = A.data[places] * b[owners] > 0
    places, owners = places[can_absorb], owners[can_absorb]
    if not len(owners):
        return
    others = np.abs(b * rows)
    sizes, others[owners] = others[owners], 0
    median, other = np.partition(sizes, len(sizes) // 2)[len(sizes) // 2], largest(others)
    excess = np.maximum(1, sizes / (LOOSE * (other if other > NOISE * median else median)))
    rows[owners] /= excess
    groups[A.indices[places]] *= np.sqrt(excess)


def _groups(space: Space) -> tuple[Indices, Indices, int]:
    """Return the two groups of each entry that `equilibrate` scales it by, and their number."""
    count = space.layout.free
    left, right = [np.arange(count)], [np.arange(count)]
    for frame in space.frames:
        rows, columns = frame.cone.groups(frame.positions)
        left.append(count + rows)
        right.append(count + columns)
        count += frame.cone.group_count
    return np.concatenate(left), np.concatenate(right), count
