"""A problem's dual, written in the primal form."""

from dataclasses import replace

import numpy as np
from scipy.sparse import hstack

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg.arrays import Indices, Sparse
from sedumipy.presolve.base import Reduction

_MIRRORED = {
    Claim.OPTIMAL: Claim.OPTIMAL,
    Claim.PRIMAL_INFEASIBLE: Claim.DUAL_INFEASIBLE,
    Claim.DUAL_INFEASIBLE: Claim.PRIMAL_INFEASIBLE,
}


def dualise(problem: Problem) -> Reduction:
    """Return min −bᵀy subject to Aᵀy + z = c, with y free and z in the cone.

    There is one row for each free variable and each independent entry of z, and x is minus their
    multipliers.
    """
    layout, units, m = problem.layout, problem.units, len(problem.b)
    entries, reader = _coordinates(layout)
    A = Sparse(hstack((problem.A.T.tocsr()[entries], reader[:, layout.free :]), format="csr"))
    c = np.concatenate((-problem.b, np.zeros(layout.size - layout.free)))
    mirrored = replace(units, primal=units.dual, dual=units.primal, offset=-units.offset)

    def restore(answer: Answer) -> Answer:
        x = np.asarray(reader.T @ -answer.y)
        return Answer(_MIRRORED[answer.claim], x, answer.x[:m].copy())

    return Reduction(
        Problem(A, problem.c[entries], c, replace(layout.dual, free=m), mirrored), restore
    )


def dimension(layout: Layout) -> int:
    """Return the number of independent entries of a vector."""
    repeated = sum(n * (n - 1) // 2 for n in layout.psd) + sum(n * n for n in layout.hermitian)
    return layout.size - repeated


def _coordinates(layout: Layout) -> tuple[Indices, Sparse]:
    """Return a position for each independent entry, and Hermitian rows that read those entries."""
    plain = np.arange(layout.vector_size)
    diagonal, lower, upper = _triangles(layout.psd, layout.psd_starts, 1)
    real_diagonal, below, above = _triangles(layout.hermitian, layout.hermitian_starts, 2)
    single = np.concatenate((plain, diagonal, real_diagonal))
    first = np.concatenate((lower, below, below + 1))
    second = np.concatenate((upper, above, above + 1))
    halves = np.full((len(first), 2), 0.5)
    halves[len(first) - len(below) :, 1] = -0.5
    data = np.concatenate((np.ones(len(single)), halves.ravel()))
    columns = np.concatenate((single, np.column_stack((first, second)).ravel()))
    indptr = np.concatenate((np.arange(len(single)), np.arange(len(single), len(data) + 1, 2)))
    entries = np.concatenate((single, first))
    return entries, Sparse((data, columns, indptr), shape=(len(entries), layout.size))


def _triangles(
    orders: tuple[int, ...], starts: Indices, width: int
) -> tuple[Indices, Indices, Indices]:
    """Return the positions of the blocks' diagonals, of the entries below, and of their mirrors."""
    sizes = np.array(orders, np.intp)
    k = ranges(sizes)
    n = np.repeat(sizes, sizes)
    diagonal = np.repeat(starts[:-1], sizes) + width * k * (n + 1)
    lengths = n - 1 - k
    corner, steps = np.repeat(diagonal, lengths), width * (ranges(lengths) + 1)
    return diagonal, corner + steps, corner + steps * np.repeat(n, lengths)


def ranges(lengths: Indices) -> Indices:
    """Concatenate range(n) for each n."""
    starts: Indices = np.repeat(lengths.cumsum() - lengths, lengths)
    return np.arange(len(starts)) - starts
