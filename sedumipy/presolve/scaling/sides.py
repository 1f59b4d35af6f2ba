"""Rotated cones that were written as Lorentz cones.

A modelling tool writes ‖w‖² ≤ st as (s + t, s − t, 2w) in a Lorentz cone, mostly with s = 1. Once t
is far from s, rounding in the first two entries hides the smaller. So the sum and the difference
become the *sides* of a rotated cone again, which can have units of their own.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.linalg.rows import times
from sedumipy.presolve.base import Reduction

# Two numbers cancel in a sum or a difference if their sizes agree to this share.
_CANCELLING = 2.0**-7


def axes_in_data(problem: Problem) -> Indices:
    """Return the entries of Lorentz cones that cancel the head in most rows of A and c."""
    A, starts = problem.A, problem.layout.lorentz_starts
    if len(starts) == 1:
        return starts[:0]
    inside = np.flatnonzero((starts[0] <= A.indices) & (A.indices < starts[-1]))
    costs = starts[0] + np.flatnonzero(problem.c[starts[0] : starts[-1]])
    columns = np.concatenate((A.indices[inside], costs))
    rows = np.append(A.indptr.searchsorted(inside, "right"), np.zeros(len(costs), np.intp))
    sizes = np.abs(np.concatenate((A.data[inside], problem.c[costs])))
    head_of = np.append(np.zeros(starts[0], np.intp), starts[:-1].repeat(np.diff(starts)))
    heads = head_of[columns]
    # Columns ascend in a row, so a head that is present is the last one before its tail.
    last = np.maximum.accumulate(np.where(columns == heads, np.arange(len(rows)), 0))
    cancels = (columns[last] == heads) & (rows[last] == rows) & (columns != heads)
    cancels &= np.abs(sizes - sizes[last]) <= _CANCELLING * sizes
    matches = np.bincount(columns[cancels], minlength=starts[-1])
    counts = np.bincount(columns, minlength=starts[-1])
    share = matches / np.maximum(counts + counts[head_of] - matches, 1)
    best = _largest_in_tails(share, starts)
    return best[share[best] > 0.5]


def axes_in_iterate(problem: Problem, guide: Answer) -> Indices:
    """Return the entries of Lorentz cones that all but cancel the head in x, or in z."""
    starts = problem.layout.lorentz_starts
    if len(starts) == 1:
        return starts[:0]
    z, nearness = problem.c - np.asarray(guide.y @ problem.A), np.zeros(starts[-1])
    for side in guide.x, z:
        ratios = np.abs(side[starts[0] : starts[-1]] / side[starts[:-1]].repeat(np.diff(starts)))
        nearness[starts[0] :] = np.fmax(nearness[starts[0] :], 1 - np.abs(1 - ratios))
    best = _largest_in_tails(nearness, starts)
    return best[nearness[best] > 1 - _CANCELLING**2]


def _largest_in_tails(values: Vector, starts: Indices) -> Indices:
    """Return the position of the largest value in each cone's tail, if that has two or more."""
    own = values[starts[0] :].copy()
    own[starts[:-1] - starts[0]] = -1
    sizes = np.diff(starts)
    order = np.lexsort((-own, np.arange(len(sizes)).repeat(sizes)))
    positions: Indices = starts[0] + order[starts[:-1] - starts[0]]
    return positions[sizes > 2]


class Sides:
    """Each Lorentz cone with an axis a, as a rotated cone of sides x₁ + xₐ and (x₁ − xₐ)/2."""

    def __init__(self, layout: Layout, axes: Indices) -> None:
        starts = layout.lorentz_starts
        cones, sizes = starts.searchsorted(axes, "right") - 1, np.diff(starts)
        is_turned = np.zeros(len(sizes), bool)
        is_turned[cones] = True
        self._layout = replace(
            layout,
            lorentz=tuple(sizes[~is_turned].tolist()),
            rotated=(*sizes[is_turned].tolist(), *layout.rotated),
        )
        # The turned cones move behind the others, each with its axis second.
        sources, heads = np.arange(starts[-1]), starts[cones]
        sources[axes], sources[heads + 1] = heads + 1, axes
        moved = starts[0] + np.argsort(is_turned.repeat(sizes), kind="stable")
        sources[starts[0] :] = sources[moved]
        self._sources, places = sources, np.argsort(sources)
        self._first, self._size = places[heads], len(places)
        # x = T·x′, where x₁ = u/2 + v and xₐ = u/2 − v for the sides u and v.
        values = np.ones(self._size)
        values[heads], values[axes] = 0.5, -1
        values = np.concatenate((values, np.ones(len(axes)), np.full(len(axes), 0.5)))
        rows = np.concatenate((np.arange(self._size), heads, axes))
        columns = np.concatenate((places, self._first + 1, self._first))
        self._T = csr_array((values, (rows, columns)), shape=(self._size, self._size))

    def expose(self, problem: Problem) -> Reduction:
        """Return the problem with those rotated cones."""
        T, size = self._T, self._size

        def restore(answer: Answer) -> Answer:
            x = np.concatenate((np.asarray(T @ answer.x[:size]), answer.x[size:]))
            return Answer(answer.claim, x, answer.y)

        c = np.concatenate((np.asarray(problem.c[:size] @ T), problem.c[size:]))
        turned = replace(problem, A=times(problem.A, T), c=c, layout=self._layout)
        return Reduction(turned, restore)

    def forward(self, answer: Answer) -> Answer:
        """Turn an answer to the problem into one to what `expose` makes of it."""
        x = np.concatenate((answer.x[self._sources], answer.x[self._size :]))
        head, axis = x[self._first], x[self._first + 1]
        x[self._first], x[self._first + 1] = head + axis, (head - axis) / 2
        return Answer(answer.claim, x, answer.y)
