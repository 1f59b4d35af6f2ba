"""A quadratic objective in presolve: confined to scalars, and kept out of the reductions' way."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn, TypeAlias

import numpy as np
from scipy.sparse import eye_array, hstack, vstack

from sedumipy.cones.base import Cone
from sedumipy.cones.coordinates import coordinates, writer
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Indices, Mask, Sparse
from sedumipy.linalg.rows import moved_columns, padded
from sedumipy.presolve.base import Reduction

Reducer: TypeAlias = Callable[[Problem], Reduction | Answer | None]


def confine(problem: Problem) -> Reduction | None:
    """Give each entry of a curved cone that Q touches a free copy, which takes its part in Q."""
    Q, layout, m = problem.Q, problem.layout, len(problem.b)
    if Q is None or Q.shape[0] == layout.linear:
        return None
    reader, Q = coordinates(layout)[1], padded(Q, (layout.size, layout.size))
    Q = Sparse(writer(reader) @ Q @ writer(reader).T)
    copied = layout.linear + np.flatnonzero(Q.diagonal()[layout.linear :])
    count, sources = len(copied), np.append(copied, np.arange(layout.linear))
    rows = hstack((Sparse((m, count)), problem.A)), hstack((eye_array(count), -reader[copied]))
    A, Q = Sparse(vstack(rows, "csr")), Q[sources][:, sources]
    A.sort_indices()
    Q.sort_indices()
    b, c = np.append(problem.b, np.zeros(count)), np.append(np.zeros(count), problem.c)
    wider = replace(layout, free=count + layout.free)
    return Reduction(
        Problem(A, b, c, wider, problem.units, Q),
        lambda answer: Answer(answer.claim, answer.x[count:], answer.y[:m]),
    )


def beside_quadratic(reducer: Reducer, problem: Problem) -> Reduction | Answer | None:
    """Apply a reduction that knows nothing of Q, with Q's variables in a cone that it passes on."""
    if (Q := problem.Q) is None:
        return reducer(problem)
    layout, is_curved = problem.layout, np.diff(Q.indptr) > 0
    shelter = _Shelter(int(is_curved.sum()), int(is_curved[: layout.free].sum()))
    sheltered = replace(
        layout,
        free=layout.free - shelter.free,
        nonneg=layout.nonneg - (shelter.size - shelter.free),
        others=(*layout.others, shelter),
    )
    there = _places(is_curved, layout)
    outcome = reducer(_moved(problem, there, sheltered, None))
    if not isinstance(outcome, Reduction):
        return outcome and Answer(outcome.claim, outcome.x[there], outcome.y)

    left = outcome.problem.layout
    counts = left.free, shelter.free, left.nonneg, shelter.size - shelter.free
    layout = replace(left, free=sum(counts[:2]), nonneg=sum(counts[2:]), others=layout.others)
    is_still_curved = np.repeat((False, True, False, True), counts)
    back = _places(is_still_curved, layout)
    inverse, lengths = np.empty_like(back), np.zeros(layout.linear + 1, np.intp)
    inverse[back], lengths[1:][is_still_curved] = np.arange(len(back)), np.diff(Q.indptr)[is_curved]
    columns = np.flatnonzero(is_still_curved)[(is_curved.cumsum() - 1)[Q.indices]]
    Q = Sparse((Q.data, columns, lengths.cumsum()), shape=(layout.linear, layout.linear))

    def restore(answer: Answer) -> Answer:
        answer = outcome.restore(Answer(answer.claim, answer.x[inverse], answer.y))
        return Answer(answer.claim, answer.x[there], answer.y)

    return replace(outcome, problem=_moved(outcome.problem, inverse, layout, Q), restore=restore)


def _places(is_curved: Mask, layout: Layout) -> Indices:
    """Return where each entry goes when the curved ones move to just before the blocks."""
    count, linear = int(is_curved.sum()), layout.linear
    places = np.arange(layout.size)
    places[linear : layout.vector_size] -= count
    places[:linear][~is_curved] = np.arange(linear - count)
    places[:linear][is_curved] = np.arange(layout.vector_size - count, layout.vector_size)
    return places


def _moved(problem: Problem, places: Indices, layout: Layout, Q: Sparse | None) -> Problem:
    c = np.empty(len(places))
    c[places] = problem.c
    return Problem(moved_columns(problem.A, places, len(c)), problem.b, c, layout, problem.units, Q)


class _Shelter(Cone):
    """Variables of which a reduction may assume nothing. The first `free` of them are free."""

    is_polyhedral = True

    def __init__(self, size: int, free: int) -> None:
        super().__init__([size], degree=0)
        self.free = free

    def _unknown(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a reduction has asked about the variables of a quadratic objective")

    centre = eigenvalues = violations = scaling_at_centre = term = _unknown
