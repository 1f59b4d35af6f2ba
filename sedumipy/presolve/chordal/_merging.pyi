from sedumipy.linalg.arrays import Indices, Mask, Vector
from sedumipy.runtime.costs import BlockCosts

def level_order(indptr: Indices, neighbours: Indices, last: Mask) -> Indices:
    """Return a graph's vertices in reverse breadth-first order, and then those marked `last`."""

def count_constraints(
    parents: Indices, constraints: Indices, vertices: Indices
) -> tuple[Vector, Vector]:
    """Count, for each vertex, the constraints that pass to its parent and those that end at it.

    A constraint occupies the smallest subtree that holds its vertices, which are listed together.
    """

def merge_cliques(
    parents: Indices,
    separators: Indices,
    links: Vector,
    passing: Vector,
    ending: Vector,
    prices: BlockCosts,
) -> tuple[Mask, float, float]:
    """Merge cliques into their parents, the best gain first, until one is left.

    Going on through losses escapes the local minima that stop a greedy search. Return the
    vertices that top a clique at the cheapest stage, the cost of that stage, and of the last.
    """
