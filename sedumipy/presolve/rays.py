"""The problems whose only use is a certificate for another: its sides, without their objective.

An exponential cone that only bounds a term of the objective has a head of zero in any ray. Its
other entries follow only as 1/log of that, so no iterate is near a proof while the cone takes part.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Mask
from sedumipy.presolve.base import Reduced, Reduction
from sedumipy.presolve.form.dual import dualise
from sedumipy.presolve.one_side import ray_search, without_objective

# A zero is followed through at most so many rows.
DEPTH = 20


def ray_problems(form: Reduced) -> Iterator[Reduced]:
    """Yield the search for a y that shows infeasibility, and then that for an improving x."""
    feasibility = form.then(without_objective(form.problem))
    if not form.problem.layout.is_symmetric:
        dual = feasibility.then(dualise(feasibility.problem))
        feasibility = dual.then(step) if (step := _without_idle(dual.problem)) else feasibility
    yield feasibility
    recession = form.then(ray_search(form.problem))
    yield recession.then(step) if (step := _without_idle(recession.problem)) else recession


def _without_idle(problem: Problem) -> Reduction | None:
    """Take out of Ax = 0 the nonsymmetric cones in which it forces an entry to zero."""
    layout, is_zero = problem.layout, _forced_zeros(problem)
    is_kept = np.ones(layout.size, bool)
    for cone, own in layout.parts:
        if not cone.is_symmetric:
            is_idle = np.logical_or.reduceat(is_zero[own], cone.starts[:-1])
            is_kept[own] = ~is_idle.repeat(np.diff(cone.starts))
    if is_kept.all():
        return None
    A = problem.A.copy()
    A.data *= is_kept[A.indices]
    A.eliminate_zeros()
    return Reduction(
        replace(problem, A=A, c=problem.c * is_kept),
        lambda answer: Answer(answer.claim, answer.x * is_kept, answer.y),
    )


def _forced_zeros(problem: Problem) -> Mask:
    """Mark the entries that are alone in a row of Ax = 0, or among terms of one sign."""
    A, layout, groups = problem.A, problem.layout, problem.layout.gauged.groups
    signs, ones = np.zeros(layout.size), np.ones(layout.size)
    signs[groups.diagonal] = groups.heads(ones) - groups.heads(-ones)
    signs[: layout.free] = 0
    rows = np.arange(A.shape[0]).repeat(np.diff(A.indptr))
    terms, is_zero = np.sign(A.data * signs[A.indices]), np.zeros(layout.size, bool)
    for _ in range(DEPTH):
        is_live = ~is_zero[A.indices]
        counts, balances = np.bincount(rows, is_live), np.bincount(rows, is_live * terms)
        is_forced = is_live & ((counts == 1) | (counts == np.abs(balances)))[rows]
        if not is_forced.any():
            break
        is_zero[A.indices[is_forced]] = True
    return is_zero
