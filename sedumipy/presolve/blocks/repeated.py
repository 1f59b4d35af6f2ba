"""Removal of a matrix inequality that another one repeats or tightens.

Models often say X ⪰ 0, or X ⪰ εI, of a variable that is already declared semidefinite. The two
blocks have the same columns of A, and together they would keep X from being substituted out.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Indices, Sparse
from sedumipy.presolve.base import Reduction

# Repeats of smaller blocks cost less than looking for them.
_SMALLEST_ORDER = 8


def drop_repeated_blocks(problem: Problem) -> Reduction | None:
    """Drop each block that has another's columns of A, and its c plus a nonnegative diagonal.

    Blocks with the same c share their x equally on the way back, which keeps the relative
    interior. A looser one gets zero.
    """
    layout, c = problem.layout, problem.c
    starts = np.concatenate((layout.psd_starts[:-1], layout.hermitian_starts))
    orders, stays = layout.psd + layout.hermitian, np.ones(len(starts) - 1, bool)
    sharing: list[list[slice]] = []
    for group in _alike(problem.A, layout, starts):
        spans = {k: slice(starts[k], starts[k + 1]) for k in group}
        diagonal = np.arange(orders[group[0]]) * (orders[group[0]] + 1)
        diagonal *= 1 if group[0] < len(layout.psd) else 2
        tightest = spans.pop(min(group, key=lambda k: c[spans[k]][diagonal].sum()))
        sharing.append([tightest])
        for k, span in spans.items():
            excess = c[span] - c[tightest]
            is_looser = np.count_nonzero(excess) == np.count_nonzero(excess[diagonal] > 0)
            if is_looser and not (problem.A[:, span] - problem.A[:, tightest]).count_nonzero():
                stays[k] = False
                sharing[-1] += [] if excess.any() else [span]
    if stays.all():
        return None
    kept = np.flatnonzero(np.repeat(np.append(True, stays), np.diff(starts, prepend=0)))

    def restore(answer: Answer) -> Answer:
        x = np.zeros(layout.size)
        x[kept] = answer.x
        for spans in sharing:
            share = x[spans[0]] / len(spans)
            for span in spans:
                x[span] = share
        return Answer(answer.claim, x, answer.y)

    real = len(layout.psd)
    smaller = replace(
        layout,
        psd=tuple(n for k, n in enumerate(layout.psd) if stays[k]),
        hermitian=tuple(n for k, n in enumerate(layout.hermitian) if stays[real + k]),
    )
    reduced = replace(problem, A=Sparse(problem.A[:, kept]), c=c[kept], layout=smaller)
    return Reduction(reduced, restore, f"removed {np.count_nonzero(~stays)} repeated blocks")


def _alike(A: Sparse, layout: Layout, starts: Indices) -> list[list[int]]:
    """Return the groups of blocks whose kind, order and checksum of A agree."""
    real = len(layout.psd)
    orders = enumerate(layout.psd + layout.hermitian)
    kinds = {k: (k < real, n) for k, n in orders if n >= _SMALLEST_ORDER}
    if len(set(kinds.values())) == len(kinds):
        return []
    blocks = starts.searchsorted(A.indices, "right")
    rows = np.repeat(np.sqrt(np.arange(2, A.shape[0] + 2)), np.diff(A.indptr))
    places = A.indices - np.append(0, starts)[blocks]
    checksums = np.bincount(blocks, A.data * rows * (places + rows), len(starts))[1:].tolist()
    groups = defaultdict(list)
    for k, kind in kinds.items():
        groups[kind, checksums[k]].append(k)
    return [group for (_, checksum), group in groups.items() if len(group) > 1 and checksum]
