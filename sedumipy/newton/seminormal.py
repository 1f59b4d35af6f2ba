"""The corrected seminormal equations (Björck 1987), with a factor found in double-double.

That factor is as good as the R of a QR factorisation of Ãᵀ. But the normal matrix costs only what
the sparse constraints cost, where Ã has every entry of every block, and its factor is sparse.
"""

from math import inf

import numpy as np

from sedumipy.cones.base import Stack
from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import Operator, accumulate
from sedumipy.linalg.arrays import Indices, Sparse, Vector, distinct
from sedumipy.linalg.extended import congruences
from sedumipy.linalg.extended._kernels import Panels
from sedumipy.linalg.extended.numbers import DD
from sedumipy.newton.normal import NormalEquations
from sedumipy.newton.orthogonal import DAMPING
from sedumipy.newton.pivots import EMPTY_DIAGONAL
from sedumipy.runtime import costs
from sedumipy.runtime.watch import begin

# The time to add one product of two entries to the matrix.
PAIR = 3 * costs.EXTENDED_TERM
# So many columns at a time are made dense.
AT_ONCE = 1024


class Seminormal:
    """A `Projector` for the cones whose terms have `stacks`.

    Parameters
    ----------
    normal
        The normal equations, which take the factor in place of their own.

    Attributes
    ----------
    factor_time, bytes
        About what it takes; the time is infinite for other cones.
    """

    def __init__(self, normal: NormalEquations) -> None:
        self._normal, gram, analysis = normal, normal.gram, normal.analysis
        m, B = gram.rows, gram.transpose
        ends, self._order = np.array([0, m], np.intp), analysis.order if analysis else np.arange(m)
        whole = ends, ends, np.arange(m, dtype=np.int32)
        self._panels = Panels(*(analysis.supernodes() if analysis else whole))
        self._rank, self.factor_time, self.bytes = np.argsort(self._order), inf, self._panels.bytes
        self._columns = Operator(B.indptr, self._rank[B.indices], B.data, m)
        self._stacks: list[tuple[int, Stack]] = []
        for k, term in enumerate(gram.terms):
            if (stacks := term.stacks()) is None:
                return
            self._stacks += [(k, stack) for stack in stacks]
        counts = gram.counts[: len(gram.signs)].astype(float)
        counts[gram.long] = 0
        self._tails, corner = _tails(B, len(counts), gram.bounds.corner), gram.bounds.corner
        self._tails[gram.long] = 0
        pairs = (np.square(counts).sum() - np.square(self._tails, dtype=float).sum()) / 2
        self.factor_time = self._panels.nanoseconds + PAIR * pairs
        self.factor_time += np.count_nonzero(self._tails) * _as_dense(corner)
        self.factor_time += sum(_nanoseconds(*stack[:3]) for _, stack in self._stacks)

    def factor(self, scaling: Scaling) -> None:
        """Form and factor the normal matrix of a scaling."""
        begin("factoring the Newton system in double-double", self.factor_time)
        self._normal.load(*self._decompose(*self._normal.weigh(scaling)))

    def _decompose(self, weights: Vector, unseen: Vector | None) -> tuple[Vector, Vector]:
        gram, panels = self._normal.gram, self._panels
        self._columns.data[:] = gram.transpose.data
        panels.clear()
        panels.add_columns(self._columns, weights[: len(gram.signs)], self._tails)
        self._add_corner(weights)
        for k, (n, constraints, positions, values, factors) in self._stacks:
            G = DD(factors(gram.scaling.cones[k]).reshape(-1, n, n))
            terms = congruences.Congruences(n, self._rank[constraints], positions, DD(values))
            terms.add(G.times_transposed(G), panels)
        unseen = np.zeros(gram.rows) if unseen is None else unseen[self._order]
        return panels.factor(DAMPING**2, DAMPING**2 * unseen + EMPTY_DIAGONAL)

    def _add_corner(self, weights: Vector) -> None:
        """Add the products among the tails, which lie in the last rows, as a dense matrix."""
        gram, chosen = self._normal.gram, np.flatnonzero(self._tails)
        top = gram.rows - gram.bounds.corner
        for first in range(0, len(chosen), AT_ONCE):
            part = gram.transpose.take(own := chosen[first : first + AT_ONCE])
            sparse = Sparse((part.data, part.indices, part.indptr), shape=(len(own), gram.rows))
            C = DD(sparse[:, top:].toarray().T)
            self._panels.add_square(self._rank[top:], (C * weights[own]).times_transposed(C).words)

    def project(self, p: Vector | None, f: Vector) -> tuple[Vector, Vector]:
        """See `Projector.project`. The correction removes the rounding error of Ãᵀy."""
        x, y = self._normal.project(p, f)
        x, change = self._normal.project(x, f)
        accumulate(y, 1.0, change)
        return x, y


def _as_dense(rows: int) -> float:
    """Return the time of a column's share in a dense product of this order."""
    return rows * (costs.EXTENDED_SLICING + rows * costs.EXTENDED_PRODUCT)


def _tails(B: Operator, count: int, corner: int) -> Indices:
    """Count each column's entries in the last `corner` rows, where a dense product is quicker."""
    places = np.flatnonzero(B.indices >= B.columns - corner)
    tails = np.diff(places.searchsorted(B.indptr[: count + 1]))
    return np.where(PAIR * tails**2 / 2 > _as_dense(corner), tails, 0)


def _nanoseconds(n: int, constraints: Indices, positions: Indices) -> float:
    """Return about the time of a stack's terms, with its products GGᵀ."""
    blocks, span = positions // (n * n), constraints.max(initial=0) + 1
    entries = np.bincount(blocks).astype(float)
    members = np.bincount(distinct(blocks * span + constraints) // span).astype(float)
    squares = len(entries) * n * _as_dense(n)
    return costs.EXTENDED_OVERHEAD + congruences.nanoseconds(n, members, entries) + squares
