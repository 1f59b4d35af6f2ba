"""Facial reduction: give an interior to a problem whose data shows that it has none.

On the primal side, constraints confine x to a face of the cone, and the problem is restated
there. On the dual side, a diagonal entry of c − Aᵀy that is zero for every y forces its row to
zero, which frees that row of X. Either way the other side's optimum may not be attained, so the
way back is only approximate (Permenter and Parrilo, "Partial facial reduction", 2018).
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from sedumipy.cones.layout import Layout
from sedumipy.cones.spectrum import violation
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.arrays import Mask, Vector
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.blocks._blockmap import BlockMap
from sedumipy.presolve.blocks.selection import select_rows
from sedumipy.presolve.facial.exposing import Exposure, expose_by_rows, expose_by_symmetry
from sedumipy.presolve.facial.face import Face
from sedumipy.presolve.facial.idle import IdleMultipliers
from sedumipy.presolve.facial.multiple import ROUNDOFF, smallest_multiple

# Each round keeps a copy of the data. A sum of squares takes about as many as its degree.
_ROUNDS = 40
# A multiple of the exposing vector beyond this, in the data's units, is a sign of non-attainment.
_LARGE = 1e4


class _Round(NamedTuple):
    """One round, and the vector that exposed its face, in the form of a certificate."""

    reduction: Reduction
    exposing: Answer


def reduce_faces(problem: Problem) -> Reduction | Answer | None:
    """Restrict the problem to the faces that its data exposes, for as long as there are more.

    With an objective, this stops short of a face from which no accurate answer could come back.
    """
    steps: list[Reduction] = []
    parent = reduced = problem
    while len(steps) < _ROUNDS and not reduced.layout.is_polyhedral:
        step = _reduce_once(reduced)
        if isinstance(step, Answer) and not steps:
            return step
        # A later certificate may not survive the way back, so it is left for the solver to find.
        if not isinstance(step, _Round):
            break
        if steps and problem.c.any() and _compounds(parent, steps[-1], step.exposing):
            break
        steps.append(step.reduction)
        parent, reduced = reduced, step.reduction.problem
    if not steps:
        return None

    def restore(answer: Answer) -> Answer:
        for step in reversed(steps):
            answer = step.restore(answer)
        return answer

    before, after = problem.layout.order, reduced.layout.order
    note = f"facial reduction: the cone's order {before} becomes {after}"
    return Reduction(reduced, restore, note, lossy=any(step.lossy for step in steps))


def _compounds(parent: Problem, last: Reduction, exposing: Answer) -> bool:
    """Whether a vector that exposes a face of the last face is itself hard to bring back.

    Then the multiples of the two would multiply, and half of the digits be lost at each round.
    """
    if not last.lossy:
        return False
    primal, dual = parent.units.primal, parent.units.dual
    back = last.restore(Answer(exposing.claim, primal * exposing.x, dual * exposing.y))
    return max(largest(back.x) / primal, largest(np.asarray(back.y @ parent.A)) / dual) > _LARGE


def _reduce_once(problem: Problem) -> _Round | Answer | None:
    blocks = BlockMap(problem.layout)
    exposure = expose_by_rows(problem, blocks) or expose_by_symmetry(problem)
    if isinstance(exposure, Answer):
        return exposure
    if exposure and (reduction := _reduce_primal(problem, blocks, exposure)):
        ray = Answer(Claim.PRIMAL_INFEASIBLE, np.zeros(problem.c.size), -exposure.y)
        return _Round(reduction, ray)
    return _reduce_dual(problem, blocks)


def _reduce_primal(problem: Problem, blocks: BlockMap, exposure: Exposure) -> Reduction | None:
    """Restate the problem on the face that is exposed."""
    rows = np.flatnonzero(~exposure.spent)
    A, b, exposing, unit = problem.A[rows], problem.b[rows], exposure.y, problem.units.dual
    face = Face(exposure.slack, A, problem.layout, blocks)
    data = face.restrict(vstack((A, csr_array(problem.c[None])), "csr"))
    if data is None:
        return None
    on_face, c = data[:-1], data[[-1]].toarray().ravel()
    # Constraints that vanish on the face go, unless they show that it is empty.
    kept = np.flatnonzero((np.diff(on_face.indptr) > 0) | (b != 0))
    reduced = Problem(on_face[kept], b[kept], c, face.layout, problem.units)
    idle = IdleMultipliers(A, on_face, blocks, unit)

    def restore(answer: Answer) -> Answer:
        claim, x, y = answer.claim, face.expand(answer.x), np.zeros(problem.b.size)
        if claim is Claim.DUAL_INFEASIBLE:
            return Answer(claim, x, y)
        y[rows[kept]] = answer.y
        slack, z = np.asarray(exposing @ problem.A), _slack(problem, claim, y)
        multiple = partial(
            smallest_multiple,
            direction=slack,
            layout=problem.layout,
            unit=unit,
            allowed=2 * violation(_slack(reduced, claim, answer.y), reduced.layout.dual),
            blur=_blur(problem, Answer(claim, x, y), exposing, slack) + exposure.error,
        )
        t = multiple(z)
        if claim is Claim.OPTIMAL and not problem.c.any():
            # Any multiple of a Gordon-Stiemke certificate will do; a small one has small errors.
            return Answer(claim, x, unit * (y / t - exposing))
        change = idle.best(z, slack) if claim is Claim.OPTIMAL and t > _LARGE * unit else None
        if change is not None:
            changed = y.copy()
            changed[rows] += change
            if (smaller := multiple(_slack(problem, claim, changed))) < t:
                y, t = changed, smaller
        return Answer(claim, x, y - t * exposing)

    return Reduction(reduced, restore, lossy=not face.is_exact)


def _slack(problem: Problem, claim: Claim, y: Vector) -> Vector:
    z: Vector = -np.asarray(y @ problem.A)
    return z + problem.c if claim is Claim.OPTIMAL else z


def _blur(problem: Problem, answer: Answer, exposing: Vector, slack: Vector) -> float:
    """Return how far rounding moves the two gaps for each unit of t, as an error of the dual."""
    blur = max(_uncertainty(problem.b * exposing), _uncertainty(slack * answer.x))
    if answer.claim is not Claim.OPTIMAL:
        return blur
    return (
        blur * problem.units.dual / (1 + 2 * abs(dot(problem.b, answer.y) + problem.units.offset))
    )


def _uncertainty(terms: Vector) -> float:
    """Return about how far from zero a sum comes out, in whatever order it is added."""
    return float(abs(terms.sum()) + ROUNDOFF * np.sqrt(np.sum(terms * terms)))


def _reduce_dual(problem: Problem, blocks: BlockMap) -> _Round | None:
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
    direction, unit = np.zeros(layout.size), problem.units.primal
    direction[diagonal] = 1

    def restore(answer: Answer) -> Answer:
        x = kept.put(answer.x)
        if answer.claim is not Claim.PRIMAL_INFEASIBLE:
            # Each free variable stands for an entry and its mirror image together.
            x[upper] /= 2
            x[lower] = mirror * x[upper]
            _raise_heads(x, layout, loose_cones)
            if diagonal.size:
                allowed = 2 * violation(answer.x, kept.layout)
                t = smallest_multiple(x, direction, layout, unit=unit, allowed=allowed, blur=0)
                # Twice what is just enough leaves x in the interior, if the rest of it is.
                x[diagonal] = 2 * t
        return Answer(answer.claim, x, answer.y)

    ray = Answer(Claim.DUAL_INFEASIBLE, direction, np.zeros(problem.b.size))
    return _Round(Reduction(reduced, restore, lossy=bool(diagonal.size)), ray)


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
