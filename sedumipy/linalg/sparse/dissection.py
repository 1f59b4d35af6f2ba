"""Nested dissection (George 1973), with separators from a multilevel search.

A graph is contracted until it is small, cut there, and the cut is improved at each level on the way
back (Hendrickson and Rothberg 1998; Karypis and Kumar 1998).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from sedumipy.linalg.arrays import Indices, Mask, Sparse, Vector
from sedumipy.linalg.sparse._kernels import Cut, contract
from sedumipy.runtime.watch import begin

SEPARATOR = 2
# Parts are cut this many times over, unless they have fewer vertices than the second number.
DEPTH, SMALL_PART = 6, 200
# Contraction ends at this many vertices, or when it leaves more than this share.
COARSEST, SLOW = 120, 0.85
# The coarsest graph is cut from this many seeds.
SEEDS = 6
# A pass ends after so many moves without a gain. A level gets at most this many pairs of passes.
PATIENCE, PASSES = 200, 5


class _Graph(NamedTuple):
    indptr: Indices
    neighbours: NDArray[np.int32]
    strengths: NDArray[np.int32]
    weights: Vector


def separators(n: int, indptr: Indices, indices: Indices, seed: int) -> Mask:
    """Return which vertices of a lower triangle cut it into small parts."""
    found, random = np.zeros(n, bool), np.random.default_rng(seed)
    parts: list[tuple[Sparse, Indices, int]] = [
        (_adjacency(n, indptr, indices), np.arange(n), DEPTH)
    ]
    while parts:
        begin("ordering the Newton system")
        part, vertices, depth = parts.pop()
        edges = part.indptr.astype(np.intp), part.indices.astype(np.int32, copy=False)
        sides = _separate(
            _Graph(*edges, np.ones(part.nnz, np.int32), np.ones(len(vertices))), random
        )
        found[vertices] = sides == SEPARATOR
        for own in (np.flatnonzero(sides == side) for side in (0, 1)):
            if depth > 1 and SMALL_PART <= len(own) < len(vertices):
                parts.append((part[own][:, own], vertices[own], depth - 1))
    return found


def _adjacency(n: int, indptr: Indices, indices: Indices) -> Sparse:
    columns, rows = np.arange(n, dtype=np.int32).repeat(np.diff(indptr)), indices.astype(np.int32)
    i, j = rows[rows != columns], columns[rows != columns]
    return csr_array((np.ones(2 * len(i), bool), (np.append(i, j), np.append(j, i))), shape=(n, n))


def _separate(graph: _Graph, random: np.random.Generator) -> Indices:
    """Return the side of each vertex."""
    n = len(graph.weights)
    if n > COARSEST:
        heaviest = 2 * graph.weights.sum() / COARSEST
        owners, coarse = contract(*graph, random.permutation(n), heaviest)
        if len(coarse[3]) < SLOW * n:
            return _improved(graph, _separate(_Graph(*coarse), random)[owners])[1]
    cuts = (_improved(graph, np.ones(n, np.intp), seed) for seed in random.integers(n, size=SEEDS))
    return min(cuts, key=lambda each: each[0])[1]


def _improved(graph: _Graph, sides: Indices, seed: int | None = None) -> tuple[float, Indices]:
    """Return the cost and the sides after some passes. A first side may grow from a seed."""
    cut = Cut(graph.indptr, graph.neighbours, graph.weights, sides)
    if seed is not None:
        cut.grow(0, len(sides), seed)
    for _ in range(PASSES):
        before = cut.cost()
        cut.grow(1, PATIENCE)
        cut.grow(0, PATIENCE)
        if cut.cost() >= before:
            break
    return cut.cost(), sides
