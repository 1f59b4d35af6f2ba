"""A block that fills empty constraints, because CSDP refuses a file that has one.

Each gets two nonnegative variables of cost 1. Where bᵢ = 0 their difference must be zero, which
costs nothing. Otherwise their sum must have the wrong sign, so the problem stays infeasible.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array

from sedumipy.conversion.loaded import LoadedProblem
from sedumipy.linalg.arrays import Vector

NOTE = b'"The last block only fills constraints that would be empty.\n'


def padding(At: csc_array, b: Vector) -> csc_array:
    """Return the rows to add to At."""
    empty = np.flatnonzero(np.diff(At.indptr) == 0)
    values = np.where(b[empty, None] == 0, [1.0, -1.0], -np.sign(b[empty, None])).ravel()
    places = np.arange(values.size), empty.repeat(2)
    return csc_array((values, places), shape=(values.size, b.size))


def without_padding(problem: LoadedProblem, size: int) -> LoadedProblem:
    """Remove the last `size` nonnegative entries, if they are exactly what `padding` adds."""
    At, b, c, K = problem
    added = slice(K["l"] - size, K["l"])
    kept = np.delete(np.arange(c.size), added)
    bare, found = At[kept], At[added]
    expected = padding(bare, b)
    if expected.shape != found.shape or (expected != found).nnz or (c[added] != 1).any():
        return problem
    return replace(problem, At=bare, c=c[kept], K=K | {"l": added.start})
