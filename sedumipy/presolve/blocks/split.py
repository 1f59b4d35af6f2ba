"""Split blocks into their independent parts, and settle the cones that no constraint touches.

If no data joins two sets of rows of a block, the entries of X between them may as well be zero:
that keeps X semidefinite and does not lower its rank, so the relative interior is kept too. For
the same reasons, a part of a Hermitian block whose data is real becomes a real block.
"""

import numpy as np
from scipy.linalg import eigh

from sedumipy.cones import spectrum
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg.arrays import Vector
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.blocks._kernels import BlockMap
from sedumipy.presolve.blocks.selection import Selection, touched_cones

# A negative eigenvalue below this fraction of its cone's largest may be rounding error.
_ROUNDING = 1e-12


def split_blocks(problem: Problem) -> Reduction | Answer | None:
    """Replace each block by its independent parts.

    Parts of order 1 and Lorentz cones of size 1 become nonnegative variables. A larger part or
    cone that no constraint touches is removed, or shows that the dual is infeasible.
    """
    A, layout = problem.A, problem.layout
    if layout.is_polyhedral:
        return None
    blocks = BlockMap(layout)
    part, constrained, imaginary, _ = blocks.survey(A.indices, problem.c)
    touched = touched_cones(layout, A.indices)
    if (
        np.count_nonzero(constrained) == constrained.size == blocks.count
        and np.count_nonzero(imaginary) == len(layout.hermitian)
        and np.count_nonzero(touched) == touched.size
        and not (1 in layout.psd or 1 in layout.lorentz)
    ):
        return None

    scalar = np.diff(layout.lorentz_starts) == 1
    idle_cones = ~(touched | scalar)
    idle_rows = (~constrained & (np.bincount(part) > 1))[part]
    kept = Selection(
        layout,
        blocks,
        free=np.arange(layout.free),
        nonneg=np.append(np.arange(layout.free, layout.linear), layout.lorentz_starts[:-1][scalar]),
        cones=touched & ~scalar,
        part=np.where(idle_rows, -1, part),
        imaginary=imaginary,
    )
    centred = np.zeros(0, np.intp)
    if idle_cones.any() or idle_rows.any():
        none = np.zeros(0, np.intp)
        idle = Selection(
            layout,
            blocks,
            free=none,
            nonneg=none,
            cones=idle_cones,
            part=np.where(idle_rows, part, -1),
            imaginary=imaginary,
            others=False,
        )
        ray = _descending_ray(idle.take(problem.c), idle.layout)
        if ray is not None:
            return Answer(Claim.DUAL_INFEASIBLE, idle.put(ray), np.zeros(A.shape[0]))
        # A cone that costs nothing is given an interior point.
        heads = layout.lorentz_starts[:-1][idle_cones]
        centred = heads[problem.c[heads] == 0]

    def restore(answer: Answer) -> Answer:
        x = kept.put(answer.x)
        if answer.claim is Claim.OPTIMAL:
            x[centred] = 1
        return Answer(answer.claim, x, answer.y)

    reduced = Problem(kept.restrict(A), problem.b, kept.take(problem.c), kept.layout, problem.units)
    return Reduction(reduced, restore, _describe(layout, kept.layout))


def _descending_ray(c: Vector, layout: Layout) -> Vector | None:
    """Return an x inside these Lorentz cones and blocks with cᵀx < 0, or None if c is in them."""
    counts = np.array((2,) * len(layout.lorentz) + layout.psd + layout.hermitian)
    ends = np.cumsum(counts)
    values = spectrum.eigenvalues(c, layout)
    least, largest = values[ends - counts], values[ends - 1]
    negative = least < -_ROUNDING * largest
    if not negative.any():
        return None
    cone = int(np.where(negative, least, 0).argmin())
    # Half of the descent is spent on moving off the boundary, where rounding could leave the cone.
    margin = -least[cone] / (2 * counts[cone] * max(largest[cone], -least[cone]))
    x = np.zeros(layout.size)
    if cone < len(layout.lorentz):
        head, end = layout.lorentz_starts[cone : cone + 2]
        tail = c[head + 1 : end]
        x[head] = 1 + margin
        x[head + 1 : end] = -tail / (np.sqrt(np.sum(tail * tail)) or 1)
    else:
        C, X = (BlockMap(layout).matrix(v, cone - len(layout.lorentz)) for v in (c, x))
        vector = eigh(C, subset_by_index=(0, 0), check_finite=False)[1][:, 0]
        X += np.outer(vector, vector.conj()) / 2
        X += X.conj().T + margin * np.eye(vector.size)
    return x


def _describe(before: Layout, after: Layout) -> str:
    old, new = before.psd + before.hermitian, after.psd + after.hermitian
    if old == new:
        return ""
    return (
        f"split blocks: {len(old)} of order up to {max(old)} into {len(new)} of order up to "
        f"{max(new, default=0)} and {after.nonneg - before.nonneg} nonnegative variables"
    )
