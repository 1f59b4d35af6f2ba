"""A block whose constraints make it sparse, as a sum of small ones.

If equations fix most entries of X at zero, and a tree of cliques covers the rest, X is semidefinite
just when it is a sum of semidefinite matrices on the cliques (Agler, Helton, McCullough and Rodman
1988). The equations outside the cliques then go, and their multipliers come back by completing Z.
A modelling tool's log det is of this kind: nearly all of its n² equations go.
"""

from dataclasses import replace

import numpy as np

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg.arrays import Indices, Mask, Matrix, Sparse, Vector
from sedumipy.linalg.rows import operator
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.chordal.cliques import Clique
from sedumipy.presolve.chordal.completion import complete
from sedumipy.presolve.facial.multiple import product
from sedumipy.runtime.costs import FLOP, REAL_BLOCKS, UNDIVIDED_PER_NONZERO

# Fewer equations than this are cheap to keep.
FEWEST_ZEROS = 500


def sum_of_cliques(problem: Problem) -> Reduction | None:
    """Split the real block that has the most entries fixed at zero, if most equations then go."""
    A, layout = problem.A, problem.layout
    rows = np.flatnonzero((np.diff(A.indptr) == 2) & (problem.b == 0))
    first, second = A.indices[A.indptr[rows]], A.indices[A.indptr[rows] + 1]
    starts, owners = layout.psd_starts, layout.psd_starts.searchsorted(first, "right")
    counts = np.bincount(owners, minlength=len(starts) + 1)[1:-1]
    if counts.max(initial=0) < FEWEST_ZEROS:
        return None
    block = int(counts.argmax())
    start, n = int(starts[block]), layout.psd[block]
    j, i = np.divmod(first - start, n)
    is_zero = (owners == block + 1) & (second - start == j + n * i)
    once = np.flatnonzero(is_zero)[np.unique(first[is_zero], return_index=True)[1]]
    rows, i, j = rows[once], i[once], j[once]
    if 2 * len(rows) < len(problem.b):
        return None
    pattern = np.ones((n, n), bool)
    pattern[i, j] = pattern[j, i] = False

    # The other constraints reach every clique that has one of their entries.
    counts = operator(A).column_counts()[start : start + n * n]
    loads = (counts.reshape(n, n) * pattern).sum(axis=1, dtype=float)
    members = _merged(_members(_cliques(pattern), n), len(problem.b) - len(rows), loads)
    cliques = _cliques(product(members.T, members) > 0)
    members = _members(cliques, n)
    outside = product(members.T, members)[i, j] == 0
    if 2 * np.count_nonzero(outside) < len(problem.b):
        return None
    return _convert(problem, block, cliques, rows[outside])


def _cliques(pattern: Mask) -> list[Clique]:
    """Return the maximal cliques of a chordal extension, each before its parent."""
    order = _elimination_order(pattern)
    n, filled, below = len(order), np.triu(pattern[np.ix_(order, order)]), []
    for row in filled:
        below.append(own := np.flatnonzero(row))
        if len(own) > 1:
            filled[own[1], own[1:]] = True
    # A row's clique lies within a child's if that has just one row more.
    heads, tops = list(range(n)), {}
    for row, own in enumerate(below):
        tops[heads[row]] = row
        if len(own) > 1 and len(below[own[1]]) == len(own) - 1 and heads[own[1]] == own[1]:
            heads[own[1]] = heads[row]
    numbers = {head: k for k, head in enumerate(sorted(tops, key=tops.__getitem__))}
    cliques = []
    for head, number in numbers.items():
        shared = below[tops[head]][1:]
        parent = heads[shared[0]] if len(shared) else head
        places = below[parent].searchsorted(shared)
        count = len(below[head]) - len(shared)
        cliques.append(Clique(order[below[head]], count, numbers.get(parent, number), places))
    return cliques


def _elimination_order(pattern: Mask) -> Indices:
    """Return an order with no fill if the pattern is chordal (Tarjan and Yannakakis 1984)."""
    order, neighbours = np.empty(len(pattern), np.intp), np.zeros(len(pattern))
    for place in reversed(range(len(pattern))):
        order[place] = row = neighbours.argmax()
        neighbours += pattern[row]
        neighbours[row] = -np.inf
    return order


def _members(cliques: list[Clique], n: int) -> Matrix:
    """Return a row of zeros and ones for each clique."""
    members = np.zeros((len(cliques), n))
    for row, clique in zip(members, cliques, strict=True):
        row[clique.rows] = 1
    return members


def _merged(members: Matrix, others: float, loads: Vector) -> Matrix:
    """Join the best pair of cliques, while that saves more than the zeros between them cost.

    The equations of those meet only the `others`, and the rest of their own clique's. The
    `loads` are the entries that the others have in each row, and are taken to be spread evenly.
    """

    def cost(members: Matrix, zeros: Vector) -> Vector:
        k = members.sum(axis=1)
        load = (np.einsum("ij,j", members, loads) / k) ** 2 / max(loads.sum(), 1)
        square = REAL_BLOCKS.square + load * (UNDIVIDED_PER_NONZERO + FLOP * load)
        block: Vector = REAL_BLOCKS.block + k * k * (
            square + k * (REAL_BLOCKS.cube + 3 * FLOP * load)
        )
        pairs, flops = zeros * (zeros / 2 + others), ((zeros + others) ** 3 - others**3) / 3
        return block + REAL_BLOCKS.pair * pairs + REAL_BLOCKS.flop * flops

    overlaps, zeros = product(members, members.T), np.zeros(len(members))
    while len(members) > 1:
        sizes = overlaps.diagonal()
        # A clique is tried with the one that it shares most with, for its size.
        mates = (2 * overlaps - sizes - np.diag(np.full(len(sizes), np.inf))).argmax(axis=1)
        shared = overlaps[np.arange(len(sizes)), mates]
        added, apart = (sizes - shared) * (sizes[mates] - shared), cost(members, zeros)
        joined = zeros + zeros[mates] + added
        saving = apart + apart[mates] - cost(np.maximum(members, members[mates]), joined)
        best = int((saving / (1 + added)).argmax())
        if saving[best] < 0:
            break
        mate, zeros[best] = mates[best], joined[best]
        members[best] = np.maximum(members[best], members[mate])
        overlaps[best] = overlaps[:, best] = (members * members[best]).sum(axis=1)
        members, zeros = np.delete(members, mate, 0), np.delete(zeros, mate)
        overlaps = np.delete(np.delete(overlaps, mate, 0), mate, 1)
    return members


def _convert(problem: Problem, block: int, cliques: list[Clique], gone: Indices) -> Reduction:
    """Put the cliques in the block's place, without the equations that are `gone`."""
    A, layout, m = problem.A, problem.layout, len(problem.b)
    (start, end), n = layout.psd_starts[block : block + 2], layout.psd[block]
    inside = [start + np.add.outer(n * clique.rows, clique.rows).ravel() for clique in cliques]
    sources = np.concatenate((np.arange(start), *inside, np.arange(end, layout.size)))
    kept, orders = np.delete(np.arange(m), gone), [len(clique.rows) for clique in cliques]
    divided = Sparse(A[kept].tocsc()[:, sources])

    def restore(answer: Answer) -> Answer:
        x, y = np.bincount(sources, answer.x, layout.size), np.zeros(m)
        y[kept] = answer.y
        if answer.claim is not Claim.DUAL_INFEASIBLE:
            z = (answer.claim is Claim.OPTIMAL) * problem.c - np.asarray(y @ A)
            Z, known = np.zeros((n, n)), z[start:end].reshape(n, n)
            complete(cliques, [known[np.ix_(own.rows, own.rows)] for own in cliques], Z)
            places = A.indices[A.indptr[gone]]
            y[gone] = (z[places] - Z.ravel()[places - start]) / A.data[A.indptr[gone]]
        return Answer(answer.claim, np.asarray(x, np.float64), y)

    wider = replace(layout, psd=(*layout.psd[:block], *orders, *layout.psd[block + 1 :]))
    summed = replace(problem, A=divided, b=problem.b[kept], c=problem.c[sources], layout=wider)
    note = f"a block of order {n} is a sum of {len(cliques)} of order up to {max(orders)}"
    return Reduction(summed, restore, note, lossy=True)
