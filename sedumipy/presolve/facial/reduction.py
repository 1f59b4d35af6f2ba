"""Facial reduction: give an interior to a problem whose data shows that it has none.

On the primal side, constraints confine x to a face of the cone, and the problem is restated
there. On the dual side, a diagonal entry of c − Aᵀy that is zero for every y forces its row to
zero, which frees that row of X. Either way the other side's optimum may not be attained, so the
way back is only approximate (Permenter and Parrilo, "Partial facial reduction", 2018).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from sedumipy.cones.layout import Layout
from sedumipy.cones.spectrum import violation
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg._operators import dot, largest
from sedumipy.linalg.arrays import Mask, Vector, distinct
from sedumipy.linalg.rows import row_maxima
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.blocks._kernels import BlockMap
from sedumipy.presolve.blocks.selection import select_rows
from sedumipy.presolve.certificates import without_noise
from sedumipy.presolve.facial.exposing import Exposure, expose_by_rows, expose_by_symmetry
from sedumipy.presolve.facial.face import Face
from sedumipy.presolve.facial.idle import IdleMultipliers
from sedumipy.presolve.facial.multiple import ROUNDOFF, entry_multiples, smallest_multiple

# A multiple of the exposing vector beyond this, in the data's units, is a sign of non-attainment.
_LARGE = 1e4
_HUGE = 1e250
# Each face about squares the multiple of the next, and a larger shift keeps them all smaller. A
# certificate comes back with the best of these.
_SHIFTS = (0.0, 1e-6, 1e-4, 1e-2)


@dataclass
class Shifts:
    """The multiples of e that x and z need to be in the cone."""

    x: float
    z: float


class _Round(NamedTuple):
    """One restriction to a face.

    Parameters
    ----------
    exposing
        The vector that exposed it, in the form of a certificate.
    lift
        Takes an answer back as it is.
    mend
        Brings a lifted answer into the parent's cone, but for a shift of the eigenvalues of x and
        of z. It is given the shifts that the face needed, and updates them.
    """

    problem: Problem
    exposing: Answer
    lift: Callable[[Answer], Answer]
    mend: Callable[[Answer, Shifts], Answer]
    lossy: bool


def reduce_faces(problem: Problem) -> Reduction | Answer | None:
    """Restrict the problem to the faces that its data exposes, for as long as there are more."""
    rounds: list[_Round] = []
    reduced, step = replace(problem, b=without_noise(problem.b, problem.units.primal)), None
    while not reduced.layout.is_polyhedral and isinstance(step := _reduce_once(reduced), _Round):
        rounds.append(step)
        reduced = step.problem
    certificate = step if isinstance(step, Answer) else None
    if not rounds:
        return certificate

    def mended(answer: Answer, least: float) -> Answer:
        x, z = _outside(reduced, answer)
        shifts = Shifts(max(2 * x, least), max(2 * z, least))
        for step in reversed(rounds):
            answer = step.lift(answer)
            # Past the range of floating point, the side that the faces confine is still right.
            if largest(answer.x) + largest(answer.y) < _HUGE:
                answer = step.mend(answer, shifts)
        return answer

    def restore(answer: Answer) -> Answer:
        if answer.claim is Claim.OPTIMAL:
            return mended(answer, 0.0)
        size = largest(answer.x) + largest(answer.y)
        ray = Answer(answer.claim, answer.x / size, answer.y / size)
        tries = (mended(ray, shift) for shift in (_SHIFTS if len(rounds) > 1 else _SHIFTS[:1]))
        return min(tries, key=lambda found: max(_outside(problem, found)))

    def extend_chain(rays: list[Answer]) -> list[Answer]:
        for step in reversed(rounds):
            rays = [step.exposing, *map(step.lift, rays)]
        return rays

    before, after = problem.layout.order, reduced.layout.order
    note = f"facial reduction: the cone's order {before} becomes {after}"
    lossy = any(step.lossy for step in rounds)
    return Reduction(reduced, restore, note, lossy, extend_chain, certificate)


def _outside(problem: Problem, answer: Answer) -> tuple[float, float]:
    """Return how far x and z are from their cones."""
    z, layout = _slack(problem, answer.claim, answer.y), problem.layout
    if not largest(answer.x) + largest(z) < inf:
        return inf, inf
    return violation(answer.x, layout), violation(z, layout.dual)


def _reduce_once(problem: Problem) -> _Round | Answer | None:
    blocks = BlockMap(problem.layout)
    exposure = expose_by_rows(problem, blocks) or expose_by_symmetry(problem)
    if isinstance(exposure, Answer):
        return exposure
    return (exposure and _reduce_primal(problem, blocks, exposure)) or _reduce_dual(problem, blocks)


def _reduce_primal(problem: Problem, blocks: BlockMap, exposure: Exposure) -> _Round | None:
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

    def lift(answer: Answer) -> Answer:
        y = np.zeros(problem.b.size)
        y[rows[kept]] = answer.y
        return Answer(answer.claim, face.expand(answer.x), y)

    def mend(answer: Answer, shifts: Shifts) -> Answer:
        claim, x, y = answer.claim, answer.x, answer.y
        if claim is Claim.DUAL_INFEASIBLE:
            return answer
        slack, z = np.asarray(exposing @ problem.A), _slack(problem, claim, y)
        multiple = partial(
            smallest_multiple,
            direction=slack,
            layout=problem.layout,
            unit=unit,
            allowed=shifts.z,
            blur=_blur(problem, answer, exposing, slack) + exposure.error,
        )
        t, shift = multiple(z)
        if claim is Claim.OPTIMAL and not problem.c.any():
            # Any multiple of a Gordon-Stiemke certificate will do; a small one has small errors.
            shifts.z = unit * shift / t
            return Answer(claim, x, unit * (y / t - exposing))
        change = idle.best(z, slack) if claim is Claim.OPTIMAL and t > _LARGE * unit else None
        if change is not None:
            changed = y.copy()
            changed[rows] += change
            if (smaller := multiple(_slack(problem, claim, changed)))[0] < t:
                y, (t, shift) = changed, smaller
        shifts.z = shift
        if t > _LARGE * unit and exposure.spent.any():
            z = _slack(problem, claim, y)
            each = entry_multiples(z, slack, blocks, common=t, unit=unit, shift=shift)
            if each is not None:
                by_row = row_maxima(problem.A, each[problem.A.indices], empty=0.0)
                return Answer(claim, x, y - by_row * exposing)
        return Answer(claim, x, y - t * exposing)

    ray = Answer(Claim.PRIMAL_INFEASIBLE, np.zeros(problem.c.size), -exposing)
    return _Round(reduced, ray, lift, mend, lossy=not face.is_exact)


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

    used = distinct(A.indices, np.flatnonzero(problem.c))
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
        free=np.concatenate(
            (np.arange(layout.free), np.intersect1d(used, in_loose_cone, True), upper)
        ),
        nonneg=np.arange(layout.free, layout.linear),
        cones=~loose_cones,
        rows=~loose,
    )
    reduced = Problem(kept.restrict(A), problem.b, kept.take(problem.c), kept.layout, problem.units)
    diagonal = (blocks.columns + blocks.offsets)[loose]
    direction, unit = np.zeros(layout.size), problem.units.primal
    direction[diagonal] = 1

    def lift(answer: Answer) -> Answer:
        # Each free variable stands for an entry and its mirror image together.
        x = kept.put(answer.x)
        x[upper] /= 2
        x[lower] = mirror * x[upper]
        if answer.claim is not Claim.PRIMAL_INFEASIBLE:
            _raise_heads(x, layout, loose_cones)
        return Answer(answer.claim, x, answer.y)

    def mend(answer: Answer, shifts: Shifts) -> Answer:
        if answer.claim is not Claim.PRIMAL_INFEASIBLE and diagonal.size:
            answer.x[diagonal], shifts.x = smallest_multiple(
                answer.x, direction, layout, unit=unit, allowed=shifts.x, blur=0
            )
        return answer

    ray = Answer(Claim.DUAL_INFEASIBLE, direction, np.zeros(problem.b.size))
    return _Round(reduced, ray, lift, mend, lossy=bool(diagonal.size))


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
