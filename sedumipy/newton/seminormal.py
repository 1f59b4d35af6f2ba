"""The corrected seminormal equations (Björck 1987), with a factor found in double-double.

That factor is as good as the R of a QR factorisation of Ãᵀ. But the normal matrix costs only what
the sparse constraints cost, where Ã has every entry of every block.
"""

from math import inf

import numpy as np
from scipy.linalg.blas import dtrsv

from sedumipy.cones.base import Stack
from sedumipy.cones.product import Scaling
from sedumipy.linalg._operators import accumulate
from sedumipy.linalg.arrays import Indices, Vector, distinct
from sedumipy.linalg.extended import congruences
from sedumipy.linalg.extended.factor import sparse_cholesky
from sedumipy.linalg.extended.numbers import DD
from sedumipy.newton.gram import Gram
from sedumipy.newton.orthogonal import DAMPING
from sedumipy.newton.pivots import EMPTY_DIAGONAL
from sedumipy.runtime import costs
from sedumipy.runtime.watch import begin

# An entry of the matrix takes this many bytes in all its copies.
ENTRY_BYTES = 60


class Seminormal:
    """A `Projector` for linear variables and real blocks.

    Parameters
    ----------
    order, flops
        The order of elimination, and the work of a factorisation in it.

    Attributes
    ----------
    factor_time, bytes
        About what it takes; the time is infinite for other cones.
    """

    def __init__(self, gram: Gram, order: Indices, flops: float) -> None:
        self._gram, m, B = gram, gram.rows, gram.bounds.transpose
        self._order, self._rank = order, np.argsort(order)
        self.factor_time, self.bytes = inf, ENTRY_BYTES * m * m
        self._stacks: list[tuple[int, Stack]] = []
        for k, term in enumerate(gram.terms):
            if (stacks := term.stacks()) is None:
                return
            self._stacks += [(k, stack) for stack in stacks]
        counts = np.diff(B.indptr[: gram.layout.vector_size + 1])
        columns = np.arange(len(counts)).repeat(counts)
        self._scalars = B.indices[: len(columns)].astype(np.intp), columns, B.data[: len(columns)]
        self.factor_time = m * m * costs.EXTENDED_SLICING + flops * costs.EXTENDED_PRODUCT
        self.factor_time += costs.EXTENDED_OVERHEAD + _nanoseconds(1, *self._scalars[:2])
        self.factor_time += sum(_nanoseconds(*stack[:3]) for _, stack in self._stacks)

    def factor(self, scaling: Scaling) -> None:
        """Form and factor the normal matrix of a scaling."""
        begin("factoring the Newton system in double-double", self.factor_time)
        gram, m = self._gram, self._gram.rows
        roots, M = np.sqrt(gram.weigh(scaling)[: gram.layout.vector_size]), DD.zeros(m, m)
        self._add(DD(roots[:, None, None]), *self._scalars, M)
        for k, (n, constraints, positions, values, factors) in self._stacks:
            G = DD(factors(scaling.cones[k]).reshape(-1, n, n))
            self._add(G.times_transposed(G), constraints, positions, values, M)
        M[np.diag_indices(m)] += DAMPING**2 * M.words.real.diagonal() + EMPTY_DIAGONAL
        self._triangle = sparse_cholesky(M).high.T

    def _add(self, W: DD, rows: Indices, positions: Indices, values: Vector, M: DD) -> None:
        congruences.Congruences(W.shape[1], self._rank[rows], positions, DD(values)).add(W, M)

    def project(self, p: Vector | None, f: Vector) -> tuple[Vector, Vector]:
        """See `Projector.project`. The correction removes the rounding error of Ãᵀy."""
        gram = self._gram
        x = gram.step(p, y := gram.bounds.solve(gram.remainder(p, f), self._solve))
        change = gram.bounds.solve(gram.remainder(x, f), self._solve)
        accumulate(y, 1.0, change)
        return gram.step(x, change), y

    def _solve(self, r: Vector) -> Vector:
        y: Vector = dtrsv(self._triangle, dtrsv(self._triangle, r[self._order], trans=1))
        return y[self._rank]


def _nanoseconds(n: int, constraints: Indices, positions: Indices) -> float:
    """Return about the time of a stack's terms, with its products GGᵀ."""
    blocks, span = positions // (n * n), constraints.max(initial=0) + 1
    entries = np.bincount(blocks).astype(float)
    members = np.bincount(distinct(blocks * span + constraints) // span).astype(float)
    squares = len(entries) * n * n * (costs.EXTENDED_SLICING + n * costs.EXTENDED_PRODUCT)
    return congruences.nanoseconds(n, members, entries) + squares
