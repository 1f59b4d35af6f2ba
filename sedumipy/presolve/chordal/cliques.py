"""Cover a sparse block with a tree of cliques, chosen to make an iteration cheap.

Each row of the block, with the later rows that its elimination reaches, is a clique. Small
cliques are cheap blocks, but an overlap of s rows adds s(s + 1)/2 equations, and the work on the
Schur complement grows as s⁶. So cliques are merged until only small overlaps are left.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sedumipy.linalg.arrays import Indices, Mask, distinct
from sedumipy.linalg.sparse._kernels import elimination_tree
from sedumipy.linalg.sparse.ordering import minimum_degree
from sedumipy.presolve.chordal._merging import count_constraints, level_order, merge_cliques
from sedumipy.runtime.costs import HERMITIAN_BLOCKS, REAL_BLOCKS

# A row with this many times the median number of entries would collapse the levels of a search.
_HUB = 8
# More children than this are also tried as a chain.
_MANY_CHILDREN = 8


class Pattern(NamedTuple):
    """The structure of the data in one block.

    Parameters
    ----------
    edges
        i + order·j for each entry (i, j) of the aggregate pattern, ascending.
    constraints, i, j
        The constraint, in ascending order, and the place of each entry of A.
    coupled
        The constraints among those that also meet others outside the block.
    ties
        For each of those, the number of a small set that holds all the others; or else −1.
    """

    order: int
    hermitian: bool
    edges: Indices
    constraints: Indices
    i: Indices
    j: Indices
    coupled: Indices
    ties: Indices


class Clique(NamedTuple):
    """Some rows of a block.

    Parameters
    ----------
    rows
        First the `own` rows that no later clique has, then those that it shares with its parent.
    parent, shared
        The number of a later clique, and where the shared rows are in that one's `rows`.
    """

    rows: Indices
    own: int
    parent: int
    shared: Indices


@dataclass(frozen=True, eq=False)
class Cover:
    """An order of elimination, and the rows at which its tree is cut into cliques.

    Rows are numbered here by their `rank` in that order.

    Parameters
    ----------
    anchors
        For each entry of A, a row whose clique is to hold it.
    cost, undivided
        Nanoseconds in an iteration, with these cliques and with the block as it is.
    """

    pattern: Pattern
    order: Indices
    rank: Indices
    parents: Indices
    anchors: Indices
    tops: Mask
    cost: float
    undivided: float

    def owners(self) -> Indices:
        """Return for each row the number of the last clique that has it."""
        top = np.where(self.tops, np.arange(self.tops.size), self.parents)
        while not self.tops[top].all():
            top = top[top]
        return (np.cumsum(self.tops) - 1)[top]

    def cliques(self) -> list[Clique]:
        """Return the cliques, each before its parent."""
        n, owners, tops = self.pattern.order, self.owners(), np.flatnonzero(self.tops)
        j, i = (self.rank[k] for k in np.divmod(self.pattern.edges, n))
        i, j = np.append(i[i > j], np.arange(n)), np.append(j[i > j], np.arange(n))
        number, reached = np.divmod(distinct(owners[j] * n + i), n)
        pieces = [[rows] for rows in np.split(reached, np.flatnonzero(np.diff(number)) + 1)]
        parents = owners[self.parents[tops]].tolist()
        members = []
        for top, parent, piece in zip(tops, parents, pieces, strict=True):
            members.append(rows := distinct(*piece))
            pieces[parent].append(rows[rows > top])
        return [
            Clique(self.order[rows], own, parent, np.searchsorted(members[parent], rows[own:]))
            for rows, own, parent in zip(
                members, np.bincount(owners).tolist(), parents, strict=True
            )
        ]


def cheapest_cover(pattern: Pattern) -> Cover:
    """Return the better cover from two orders of elimination.

    Minimum degree suits trees and irregular graphs. On a long grid it leaves ragged overlaps,
    where the levels of a breadth-first search are cross-sections.
    """
    n = pattern.order
    j, i = np.divmod(pattern.edges, n)
    vertices = np.arange(n + 1)
    lower = np.searchsorted(j[i >= j], vertices), i[i >= j]
    indptr = np.searchsorted(j, vertices)
    degrees = np.diff(indptr)
    hubs = degrees > _HUB * np.partition(degrees, n // 2)[n // 2]
    orders = minimum_degree(n, *lower), level_order(indptr, i, hubs)
    covers = (cover for order in orders for cover in _covers(pattern, lower, order))
    return min(covers, key=lambda cover: cover.cost)


def _covers(pattern: Pattern, lower: tuple[Indices, Indices], order: Indices) -> Iterator[Cover]:
    n = pattern.order
    tree = elimination_tree(*lower, order)
    np.minimum(tree[0], n - 1, out=tree[0])
    rank = np.argsort(order)
    anchors = _anchors(pattern, order, rank)
    # A coupled constraint stays in the Schur complement until it has met all that it is tied to.
    at = np.searchsorted(pattern.constraints, pattern.coupled)
    meetings = np.zeros(pattern.ties.max(initial=0) + 2, np.intp)
    np.maximum.at(meetings, pattern.ties, anchors[at])
    meetings[-1] = n - 1
    visits = np.insert(pattern.constraints, at, pattern.coupled)
    vertices = np.insert(anchors, at, meetings[pattern.ties])
    prices = HERMITIAN_BLOCKS if pattern.hermitian else REAL_BLOCKS
    for parents, counts in tree, *_chained(*tree):
        overlap = counts - 1
        links = overlap * (overlap + 0.0 if pattern.hermitian else (overlap + 1) / 2)
        passing, ending = count_constraints(parents, visits, vertices)
        merged = merge_cliques(parents, overlap, links, passing, ending, prices)
        yield Cover(pattern, order, rank, parents, anchors, *merged)


def _chained(parents: Indices, counts: Indices) -> Iterator[tuple[Indices, Indices]]:
    """Yield the tree in which many siblings hang one from the next, if it has any.

    In an arrow, the links of all of them would meet in one clique, and no two could merge. In a
    chain each passes on what it has been given, which is at most its old parent's clique.
    """
    children = np.flatnonzero(counts > 2)
    children = children[np.bincount(parents[children])[parents[children]] > _MANY_CHILDREN]
    children = children[np.argsort(parents[children], kind="stable")]
    is_followed = parents[children[:-1]] == parents[children[1:]]
    if is_followed.any():
        earlier, later = children[:-1][is_followed], children[1:][is_followed]
        chain, sizes = parents.copy(), counts.copy()
        chain[earlier], sizes[later] = later, counts[parents[later]] + 1
        yield chain, sizes


def _anchors(pattern: Pattern, order: Indices, rank: Indices) -> Indices:
    """Choose a clique for each entry of A, keeping a constraint in one clique where it fits.

    An entry always fits the clique of its earlier row. It also fits that of its constraint's
    earliest row, if both of its own are neighbours of that.
    """
    earlier = np.minimum(rank[pattern.i], rank[pattern.j])
    firsts = np.flatnonzero(np.diff(pattern.constraints, prepend=-1))
    home = np.repeat(np.minimum.reduceat(earlier, firsts), np.diff(firsts, append=earlier.size))
    fits = np.ones(earlier.size, np.bool_)
    for rows in (pattern.i, pattern.j):
        edges = rows + pattern.order * order[home]
        fits &= pattern.edges.take(np.searchsorted(pattern.edges, edges), mode="clip") == edges
    return np.where(fits, home, earlier)
