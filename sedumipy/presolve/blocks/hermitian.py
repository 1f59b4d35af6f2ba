"""Turns real blocks that embed a Hermitian one into Hermitian blocks of half the order, and back.

Modelling tools write P + iQ ⪰ 0 as [[P, −Q], [Q, P]] ⪰ 0. If c and every row have that form in
a block, then so has z, and x can be given it without changing any inner product.
"""

from dataclasses import replace

import numpy as np

from sedumipy.cones.coordinates import ranges
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Indices, Sparse
from sedumipy.linalg.rows import compact
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.blocks._kernels import embedded_blocks
from sedumipy.presolve.linear.rules import rows_of


def fold_hermitian(problem: Problem) -> Reduction | None:
    """Replace each real embedding by its Hermitian block; return None if there is none."""
    layout = problem.layout
    if not any(n % 2 == 0 for n in layout.psd):
        return None
    orders = np.array(layout.psd, np.intp)
    folded = embedded_blocks(*rows_of(problem.A), problem.c, orders, layout.psd_starts)
    if not len(folded):
        return None
    real, imaginary, real_twin, imaginary_twin = _quarters(layout, folded)
    stays = np.ones(layout.size, bool)
    for quarter in (real, imaginary, real_twin, imaginary_twin):
        stays[quarter] = False
    kept = np.flatnonzero(stays)
    sources = np.concatenate((kept, np.column_stack((real, imaginary)).ravel()))
    A = Sparse(problem.A[:, sources])
    A.sort_indices()

    def restore(answer: Answer) -> Answer:
        x = np.empty(layout.size)
        x[kept] = answer.x[: len(kept)]
        # Each entry of the data is there twice.
        x[real] = x[real_twin] = answer.x[len(kept) :: 2] / 2
        x[imaginary] = answer.x[len(kept) + 1 :: 2] / 2
        x[imaginary_twin] = -x[imaginary]
        return Answer(answer.claim, x, answer.y)

    smaller = replace(
        layout,
        psd=tuple(np.delete(orders, folded).tolist()),
        hermitian=layout.hermitian + tuple((orders[folded] // 2).tolist()),
    )
    note = f"found {len(folded)} Hermitian blocks written as real ones"
    return Reduction(replace(problem, A=A, c=problem.c[sources], layout=smaller), restore, note)


def unfold_hermitian(problem: Problem) -> Reduction:
    """Replace each Hermitian block by its real embedding, for a method that takes no other."""
    layout, kept = problem.layout, int(problem.layout.hermitian_starts[0])
    larger = replace(layout, psd=(*layout.psd, *(2 * n for n in layout.hermitian)), hermitian=())
    quarters = _quarters(larger, np.arange(len(layout.psd), len(larger.psd)))
    # x = Tu, where each real or imaginary part is the sum or difference of its two copies.
    columns = np.append(np.arange(kept), np.column_stack([quarters[k] for k in (0, 2, 1, 3)]))
    signs = np.append(np.ones(kept), np.tile([1.0, 1.0, 1.0, -1.0], len(quarters[0])))
    starts = np.append(np.arange(kept), np.arange(kept, larger.size + 1, 2))
    T = compact(signs, columns, starts, (layout.size, larger.size))
    (A := Sparse(problem.A @ T)).sort_indices()
    real = replace(problem, A=A, c=np.asarray(problem.c @ T), layout=larger)
    return Reduction(real, lambda answer: replace(answer, x=np.asarray(T @ answer.x)))


def _quarters(layout: Layout, blocks: Indices) -> tuple[Indices, Indices, Indices, Indices]:
    """Return the positions of P, Q, the second P and −Q in the given blocks, each by columns."""
    halves = np.array(layout.psd)[blocks] // 2
    sizes = halves**2
    half = np.repeat(halves, sizes)
    column, row = np.divmod(ranges(sizes), half)
    P = np.repeat(layout.psd_starts[blocks], sizes) + row + 2 * half * column
    across = 2 * half * half
    return P, P + half, P + half + across, P + across
