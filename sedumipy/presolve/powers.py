"""Power cones of any size, as trees of those with three entries.

∏ xᵢ^wᵢ is a weighted mean of the means of its two halves, and likewise in the dual cone. Each mean
is the third entry of one small cone, and an equation makes it a head of the next. The last bounds
the rest of the entries: directly if there is one, and otherwise as the head of a Lorentz cone.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.sparse import vstack

from sedumipy.cones.base import Cone
from sedumipy.cones.nonsymmetric.cone import Power
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Sparse
from sedumipy.linalg.rows import moved_columns
from sedumipy.presolve.base import Reduction


class _Splitter:
    """The new cones, whose entries are numbered: the old ones as they were, and then new ones."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.lorentz: list[list[int]] = []
        self.links: list[tuple[int, int]] = []

    def split(self, cone: Power, first: int) -> tuple[Cone | None, list[int]]:
        """Return the small cones that stand for these, and their entries."""
        self._alphas: list[float] = []
        self._entries: list[int] = []
        for start, end in pairwise((first + cone.starts).tolist()):
            weights = [w for w in cone.weights[start - first : end - first].tolist() if w]
            rest = list(range(start + len(weights), end))
            if len(weights) > 1 and len(rest) <= 1:
                self._bound(start, weights, rest[0] if rest else self._new())
            else:
                self.lorentz.append([self._mean(start, weights), *rest])
        small = Power.of_triples(np.array(self._alphas), cone.is_dual) if self._alphas else None
        return small, self._entries

    def _mean(self, start: int, weights: list[float]) -> int:
        """Return an entry that is at most the mean of the heads from `start` on."""
        if len(weights) == 1:
            return start
        self.links.append(link := (self._new(), self._new()))
        self._bound(start, weights, link[0])
        return link[1]

    def _bound(self, start: int, weights: list[float], third: int) -> None:
        left, right = weights[: len(weights) // 2], weights[len(weights) // 2 :]
        heads = self._mean(start, left), self._mean(start + len(left), right)
        self._entries += (*heads, third)
        self._alphas.append(sum(left) / sum(weights))

    def _new(self) -> int:
        self.size += 1
        return self.size - 1


def split_powers(problem: Problem) -> Reduction | None:
    """Give every power cone three entries, in a problem without rotated cones."""
    layout, m = problem.layout, len(problem.b)
    large = [cone for cone in layout.others if isinstance(cone, Power) and not cone.is_triples]
    if not large:
        return None
    splitter, others, entries = _Splitter(layout.size), [], []
    for cone, own in layout.parts:
        if isinstance(cone, Power) and cone in large:
            small, used = splitter.split(cone, own.start)
            others += [small] if small else []
            entries += used
        elif cone in layout.others:
            others.append(cone)
            entries += range(own.start, own.stop)
    ahead, blocks = np.arange(layout.lorentz_starts[-1]), np.arange(layout.vector_size, layout.size)
    sources = np.concatenate((ahead, *splitter.lorentz, entries, blocks)).astype(np.intp)
    places = np.argsort(sources)

    count, size = len(splitter.links), len(sources)
    columns = np.sort(places[np.array(splitter.links, np.intp).reshape(-1, 2)]).ravel()
    links = (np.tile((1.0, -1.0), count), columns, np.arange(0, 2 * count + 1, 2))
    A = vstack((moved_columns(problem.A, places, size), Sparse(links, (count, size))), "csr")
    b, c = np.append(problem.b, np.zeros(count)), np.append(problem.c, np.zeros(size - layout.size))
    lorentz = layout.lorentz + tuple(map(len, splitter.lorentz))
    split = replace(layout, lorentz=lorentz, others=tuple(others))
    return Reduction(
        replace(problem, A=Sparse(A), b=b, c=c[sources], layout=split),
        lambda answer: Answer(answer.claim, answer.x[places[: layout.size]], answer.y[:m]),
    )
