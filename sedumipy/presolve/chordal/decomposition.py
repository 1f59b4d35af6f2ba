"""Chordal decomposition: replace a large sparse block by small overlapping ones.

Only the entries of X in the data's pattern matter. Where that pattern is covered by a tree of
cliques, those entries have a semidefinite completion just when each clique's submatrix is
semidefinite. So each clique becomes a block, and new equations make their overlaps agree (Fukuda,
Kojima, Murota and Nakata 2001). The dual slack is the sum of the cliques', so y needs no change.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.sparse import csr_array

from sedumipy.cones import spectrum
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg.arrays import Indices, Mask, Sparse, Vector, distinct
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.blocks._kernels import BlockMap
from sedumipy.presolve.chordal.cliques import Cover, Pattern, cheapest_cover
from sedumipy.presolve.chordal.completion import complete
from sedumipy.runtime import costs

# A smaller or denser block has too little to gain to be worth the analysis.
_SMALLEST_ORDER = 64
_DENSEST = 0.25
# An iteration must become cheaper by this factor. There are no more of them than before, but the
# analysis and the completion cost about one in ten, and the estimates are rough.
_LEAST_GAIN = 1.35
# Up to this many constraints that share scalars are as cheap as they would be apart.
_MOST_TIED = 16


def decompose(problem: Problem) -> Reduction | None:
    """Decompose those blocks for which that should make the whole solve clearly faster."""
    layout = problem.layout
    if max(layout.psd + layout.hermitian, default=0) < _SMALLEST_ORDER:
        return None
    blocks = BlockMap(layout)
    covers, cost, undivided = {}, 0.0, 0.0
    rest = np.diff(blocks.firsts)
    for block, entries, pattern in _sparse_blocks(problem, blocks):
        cover = cheapest_cover(pattern)
        divides = _LEAST_GAIN * cover.cost < cover.undivided
        if divides:
            covers[block] = entries, cover
        cost += cover.cost if divides else cover.undivided
        undivided += cover.undivided
        rest[block] = 0
    if not covers:
        return None
    fixed = _cost(rest[: blocks.real], costs.REAL_BLOCKS)
    fixed += _cost(rest[blocks.real :], costs.HERMITIAN_BLOCKS)
    fixed += costs.UNDIVIDED_OVERHEAD + costs.UNDIVIDED_PER_NONZERO * problem.A.nnz
    if _LEAST_GAIN * (fixed + cost) > fixed + undivided:
        return None
    return _convert(problem, blocks, [_Division(b, *cover) for b, cover in covers.items()])


def _cost(orders: Indices, prices: costs.BlockCosts) -> float:
    """Return the cost of blocks in an iteration, apart from their constraints."""
    n = orders.astype(float)
    return float(np.sum(prices.block + n * n * (prices.square + n * prices.cube)))


def _sparse_blocks(problem: Problem, blocks: BlockMap) -> Iterator[tuple[int, Indices, Pattern]]:
    """Yield each large sparse block, with its entries in A's arrays and its pattern."""
    A, orders = problem.A, np.diff(blocks.firsts)
    used = problem.c != 0
    used[A.indices] = True
    large = np.flatnonzero(orders >= _SMALLEST_ORDER).tolist()
    spans = {b: used[blocks.starts[b] : blocks.starts[b + 1]] for b in large}
    sparse = [b for b, span in spans.items() if np.count_nonzero(span) < _DENSEST * span.size]
    if not sparse:
        return
    row_of = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr))
    block_of = np.searchsorted(blocks.starts, A.indices, "right") - 1
    coupled, ties = _coupled_constraints(problem, row_of, block_of)
    by_block = np.argsort(block_of, kind="stable")
    bounds = np.searchsorted(block_of[by_block], np.arange(blocks.count + 1))
    for block in sparse:
        entries = by_block[bounds[block] : bounds[block + 1]]
        hermitian, rows = block >= blocks.real, row_of[entries]
        edges = np.flatnonzero(spans[block])
        edges = distinct(edges // 2) if hermitian else edges
        i, j, _ = blocks.locate(A.indices[entries])
        first, outside = blocks.firsts[block], distinct(rows[coupled[rows]])
        places = rows, i - first, j - first
        pattern = Pattern(int(orders[block]), hermitian, edges, *places, outside, ties[outside])
        yield block, entries, pattern


def _coupled_constraints(
    problem: Problem, row_of: Indices, block_of: Indices
) -> tuple[Mask, Indices]:
    """Return which constraints reach beyond one block, other than to a slack of their own.

    Also return their `Pattern.ties`: the sets that scalars join, where those are small and keep
    to one block.
    """
    A, linear, m = problem.A, problem.layout.linear, len(problem.b)
    scalar = A.indices < linear
    alone = np.zeros(A.nnz, np.bool_)
    alone[scalar] = np.bincount(A.indices[scalar])[A.indices[scalar]] == 1
    rows, owners = row_of[~alone], block_of[~alone]
    coupled = np.zeros(m, np.bool_)
    coupled[rows[1:][(np.diff(rows) == 0) & (np.diff(owners) != 0)]] = True
    if not (shared := scalar & ~alone).any():
        return coupled, np.full(m, -1)
    from scipy.sparse.csgraph import connected_components  # Seldom needed, and slow to import.

    edges = row_of[shared], m + A.indices[shared]
    graph = csr_array((np.ones(len(edges[0])), edges), shape=(m + linear,) * 2)
    ties = connected_components(graph, directed=False)[1][:m].astype(np.intp)
    first, last = np.full(m + linear, np.inf), np.full(m + linear, -np.inf)
    np.minimum.at(first, ties[row_of[~scalar]], block_of[~scalar])
    np.maximum.at(last, ties[row_of[~scalar]], block_of[~scalar])
    is_local = (np.bincount(ties) <= _MOST_TIED)[ties] & (first == last)[ties]
    return coupled, np.where(is_local, ties, -1)


class _Division:
    """One block as its cliques. Positions count from where the first clique starts."""

    def __init__(self, block: int, entries: Indices, cover: Cover) -> None:
        self.block, self.entries, self.cover = block, entries, cover
        self.cliques = cover.cliques()
        self.orders = tuple(clique.rows.size for clique in self.cliques)
        hermitian = cover.pattern.hermitian
        self.layout = Layout(hermitian=self.orders) if hermitian else Layout(psd=self.orders)
        self._map, self._owners = BlockMap(self.layout), cover.owners()
        ranks = cover.rank[np.concatenate([clique.rows for clique in self.cliques])]
        self._keys = self._map.owners * cover.pattern.order + ranks

    def place(self, i: Indices, j: Indices, anchors: Indices | None = None) -> Indices:
        """Return where entries go: in their anchors' cliques, or else their earlier rows'."""
        i, j = self.cover.rank[i], self.cover.rank[j]
        base = self._owners[np.minimum(i, j) if anchors is None else anchors] * self._owners.size
        i, j = np.searchsorted(self._keys, base + i), np.searchsorted(self._keys, base + j)
        return self._map.offsets[i] + self._map.columns[j]

    def links(self) -> tuple[Indices, Vector]:
        """Return four positions and values for each equation that ties a clique to its parent."""
        firsts, offsets, columns = self._map.firsts, self._map.offsets, self._map.columns
        pairs = []
        for number, (rows, own, parent, shared) in enumerate(self.cliques):
            sides = np.array([firsts[number] + np.arange(own, rows.size), firsts[parent] + shared])
            pairs.append(sides[:, np.tril_indices(shared.size)])
        i, j = np.concatenate(pairs, axis=2).transpose(1, 2, 0)
        positions = np.hstack((offsets[i] + columns[j], offsets[j] + columns[i]))
        values = np.tile([0.5, -0.5, 0.5, -0.5], len(positions))
        if self.layout.hermitian:
            imaginary = positions[i[:, 0] != j[:, 0]] + 1
            positions = np.vstack((positions, imaginary))
            values = np.append(values, np.tile([0.5, -0.5, -0.5, 0.5], len(imaginary)))
        return positions.ravel(), values


def _convert(problem: Problem, blocks: BlockMap, divisions: list[_Division]) -> Reduction:
    """Put the cliques of each division in the place of its block."""
    A, layout, m = problem.A, problem.layout, problem.b.size
    orders: list[tuple[int, ...]] = [(n,) for n in layout.psd + layout.hermitian]
    growth = np.zeros(blocks.count + 1, np.intp)
    for division in divisions:
        block = division.block
        orders[block] = division.orders
        growth[block + 1] = division.layout.size - (blocks.starts[block + 1] - blocks.starts[block])
    psd, hermitian = tuple(chain(*orders[: blocks.real])), tuple(chain(*orders[blocks.real :]))
    new_layout = replace(layout, psd=psd, hermitian=hermitian)
    moved = np.cumsum(growth)
    starts = blocks.starts + moved
    # What lies between the divided blocks only moves along.
    cuts = [division.block + side for division in divisions for side in (0, 1)]
    old, new = ([0, *places[cuts], places[-1]] for places in (blocks.starts, starts))
    stretches = [(slice(*old[k : k + 2]), slice(*new[k : k + 2])) for k in range(0, len(old), 2)]

    c = np.zeros(new_layout.size)
    for before, after in stretches:
        c[after] = problem.c[before]
    positions = [
        A.indices + np.append(0, moved)[np.searchsorted(blocks.starts, A.indices, "right")]
    ]
    values = [A.data]
    for division in divisions:
        block, cover = division.block, division.cover
        start, first = blocks.starts[block], blocks.firsts[block]
        priced = start + np.flatnonzero(problem.c[start : blocks.starts[block + 1]])
        i, j, imaginary = blocks.locate(priced)
        c[starts[block] + division.place(i - first, j - first) + imaginary] = problem.c[priced]
        i, j, imaginary = blocks.locate(A.indices[division.entries])
        places = division.place(i - first, j - first, cover.anchors) + imaginary
        positions[0][division.entries] = starts[block] + places
        places, signs = division.links()
        positions.append(starts[block] + places)
        values.append(signs)
    data: Vector = np.concatenate(values)
    indptr = np.concatenate((A.indptr, np.arange(A.nnz + 4, data.size + 1, 4)), dtype=np.intp)
    linked: Sparse = csr_array(
        (data, np.concatenate(positions), indptr), shape=(indptr.size - 1, c.size)
    )
    linked.sum_duplicates()
    b = np.append(problem.b, np.zeros(linked.shape[0] - m))

    def restore(answer: Answer) -> Answer:
        x = np.zeros(layout.size)
        if answer.claim is not Claim.PRIMAL_INFEASIBLE:
            for before, after in stretches:
                x[before] = answer.x[after]
            for division in divisions:
                block = division.block
                parts = answer.x[starts[block] : starts[block + 1]].copy()
                matrices = list(spectrum.blocks(parts, division.layout))
                complete(division.cliques, matrices, blocks.matrix(x, block))
        return Answer(answer.claim, x, answer.y[:m])

    cliques = [n for division in divisions for n in division.orders]
    note = (
        f"chordal decomposition: {len(cliques)} cliques of order up to {max(cliques)}, "
        f"tied by {b.size - m} equations"
    )
    return Reduction(Problem(linked, b, c, new_layout, problem.units), restore, note, lossy=True)
