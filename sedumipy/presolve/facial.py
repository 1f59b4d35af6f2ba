"""Facial reduction: give an interior to a problem whose data shows that it has none.

On the primal side, constraints confine x to a face of the cone, and the problem is restated
there. On the dual side, a diagonal entry of c − Aᵀy that is zero for every y forces its row to
zero, which frees that row of X. Either way the other side's optimum may not be attained, so the
way back is only approximate (Permenter and Parrilo, "Partial facial reduction", 2018).
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from sedumipy.arrays import Indices, Mask, Vector
from sedumipy.cones.layout import Layout
from sedumipy.cones.spectrum import violation
from sedumipy.presolve._blockmap import BlockMap
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.exposing import Exposure, expose_by_rows, expose_by_symmetry
from sedumipy.presolve.face import Face
from sedumipy.presolve.multiple import ROUNDOFF, smallest_multiple
from sedumipy.presolve.selection import select_rows
from sedumipy.problem import Answer, Claim, Problem

# Each round keeps a copy of the data. A sum of squares takes about as many as its degree.
_ROUNDS = 40


def reduce_faces(problem: Problem) -> Reduction | Answer | None:
    """Restrict the problem to the faces that its data exposes, for as long as there are more."""
    steps: list[Reduction] = []
    reduced = problem
    while len(steps) < _ROUNDS and not reduced.layout.is_polyhedral:
        step = _reduce_once(reduced)
        if isinstance(step, Answer) and not steps:
            return step
        # A later certificate may not survive the way back, so it is left for the solver to find.
        if not isinstance(step, Reduction):
            break
        steps.append(step)
        reduced = step.problem
    if not steps:
        return None

    def restore(answer: Answer) -> Answer:
        for step in reversed(steps):
            answer = step.restore(answer)
        return answer

    note = (
        f"facial reduction: the cone's order {problem.layout.order} becomes {reduced.layout.order}"
    )
    return Reduction(reduced, restore, note, lossy=any(step.lossy for step in steps))


def _reduce_once(problem: Problem) -> Reduction | Answer | None:
    blocks = BlockMap(problem.layout)
    exposure = expose_by_rows(problem, blocks) or expose_by_symmetry(problem)
    if isinstance(exposure, Answer):
        return exposure
    step = None if exposure is None else _reduce_primal(problem, blocks, exposure)
    return step or _reduce_dual(problem, blocks)


def _reduce_primal(problem: Problem, blocks: BlockMap, exposure: Exposure) -> Reduction | None:
    """Restate the problem on the face that is exposed."""
    rows = np.flatnonzero(~exposure.spent)
    A = problem.A[rows]
    face = Face(exposure.slack, A, problem.layout, blocks)
    data = face.restrict(vstack((A, csr_array(problem.c[None])), "csr"))
    if data is None:
        return None
    # Constraints that vanish on the face go, unless they show that it is empty.
    kept = np.flatnonzero((np.diff(data.indptr[:-1]) > 0) | (problem.b[rows] != 0))
    rows = rows[kept]
    c = data[[-1]].toarray().ravel()
    reduced = Problem(data[kept], problem.b[rows], c, face.layout, problem.units)
    exposing = exposure.y

    def restore(answer: Answer) -> Answer:
        x, y = face.expand(answer.x), np.zeros(problem.b.size)
        if answer.claim is not Claim.DUAL_INFEASIBLE:
            y[rows] = answer.y
            allowed = violation(_slack(reduced, answer.claim, answer.y), reduced.layout)
            y = _repair_dual(problem, Answer(answer.claim, x, y), exposing, 2 * allowed)
        return Answer(answer.claim, x, y)

    return Reduction(reduced, restore, lossy=not face.is_exact)


def _slack(problem: Problem, claim: Claim, y: Vector) -> Vector:
    z: Vector = -np.asarray(y @ problem.A)
    return z + problem.c if claim is Claim.OPTIMAL else z


def _repair_dual(problem: Problem, answer: Answer, exposing: Vector, allowed: float) -> Vector:
    """Return y less the multiple of the exposing vector that makes its six measures least."""
    A, b, c, unit = problem.A, problem.b, problem.c, problem.units.dual
    x, y = answer.x, answer.y
    slack = np.asarray(exposing @ A)
    # The two gaps should not change at all, but rounding moves them in proportion to t.
    blur = max(_uncertainty(b * exposing), _uncertainty(slack * x))
    if answer.claim is Claim.OPTIMAL:
        blur *= unit / (1 + 2 * abs(np.sum(b * y) + problem.units.offset))
    z = _slack(problem, answer.claim, y)
    t = smallest_multiple(z, slack, problem.layout, unit=unit, allowed=allowed, blur=blur)
    y = y - t * exposing
    if answer.claim is Claim.OPTIMAL and not c.any():
        # Any multiple of this Gordon-Stiemke certificate will do, and a small one has small errors.
        y *= unit / t
    return y


def _uncertainty(terms: Vector) -> float:
    """Return about how far from zero a sum comes out, in whatever order it is added."""
    return float(abs(terms.sum()) + ROUNDOFF * np.sqrt(np.sum(terms * terms)))


def _reduce_dual(problem: Problem, blocks: BlockMap) -> Reduction | None:
    """Free the rows, and the Lorentz cones, whose diagonal entry or head occurs nowhere."""
    A, layout = problem.A, problem.layout
    part, _, _, has_diagonal = blocks.survey(A.indices, problem.c)
    loose_cones = _headless_cones(problem)
    if np.count_nonzero(has_diagonal) == blocks.rows and not np.count_nonzero(loose_cones):
        return None
    # A row with no data at all is a part of its own, which splitting removes exactly.
    loose = ~has_diagonal & (np.bincount(part)[part] > 1)
    if not (loose.any() or loose_cones.any()):
        return None

    used = np.union1d(A.indices, np.flatnonzero(problem.c))
    in_loose_cone = layout.linear + np.flatnonzero(np.repeat(loose_cones, layout.lorentz))
    entries = used[used >= blocks.start]
    i, j, imaginary = blocks.locate(entries)
    freed = (i < j) & (loose[i] | loose[j])
    upper = entries[freed]
    lower = (blocks.offsets[j] + blocks.columns[i] + imaginary)[freed]
    mirror = 1 - 2 * imaginary[freed]
    kept = select_rows(
        layout,
        blocks,
        free=np.concatenate((np.arange(layout.free), np.intersect1d(used, in_loose_cone), upper)),
        nonneg=np.arange(layout.free, layout.linear),
        cones=~loose_cones,
        rows=~loose,
    )
    reduced = Problem(kept.restrict(A), problem.b, kept.take(problem.c), kept.layout, problem.units)
    diagonal = (blocks.columns + blocks.offsets)[loose]
    unit = problem.units.primal

    def restore(answer: Answer) -> Answer:
        x = kept.put(answer.x)
        if answer.claim is not Claim.PRIMAL_INFEASIBLE:
            # Each free variable stands for an entry and its mirror image together.
            x[upper] /= 2
            x[lower] = mirror * x[upper]
            _raise_heads(x, layout, loose_cones)
            if diagonal.size:
                _raise_diagonal(x, layout, diagonal, unit, 2 * violation(answer.x, kept.layout))
        return Answer(answer.claim, x, answer.y)

    return Reduction(reduced, restore, lossy=bool(diagonal.size))


def _headless_cones(problem: Problem) -> Mask:
    """Return which Lorentz cones have a head that is in neither A nor c."""
    if not problem.layout.lorentz:
        return np.zeros(0, np.bool_)
    starts = problem.layout.lorentz_starts
    used: Mask = problem.c[: starts[-1]] != 0
    used[problem.A.indices[problem.A.indices < starts[-1]]] = True
    return ~used[starts[:-1]]


def _raise_heads(x: Vector, layout: Layout, cones: Mask) -> None:
    """Give some Lorentz cones, whose heads are zero, heads that put them in the interior."""
    starts = layout.lorentz_starts
    norms = np.sqrt(np.add.reduceat(x[: starts[-1]] ** 2, starts[:-1]))[cones]
    x[starts[:-1][cones]] = np.where(norms > 0, 2 * norms, 1)


def _raise_diagonal(
    x: Vector, layout: Layout, diagonal: Indices, unit: float, allowed: float
) -> None:
    """Give the diagonal entries at some positions the value that puts x in the cone."""
    direction = np.zeros(x.size)
    direction[diagonal] = 1
    # Twice what is just enough leaves x in the interior, if the rest of it is.
    x[diagonal] = 2 * smallest_multiple(x, direction, layout, unit=unit, allowed=allowed, blur=0)
