"""What a sample of its rows shows about a normal matrix that is too large to look at whole.

Leaving rows out only removes paths between the others, so the sample's factor is emptier than the
whole one. What it scales up to is therefore about a bound from below.
"""

from typing import NamedTuple

import numpy as np

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.arrays import Indices
from sedumipy.linalg.sparse._kernels import Columns
from sedumipy.linalg.sparse.ldl import Analysis

# A pattern of this many entries takes about a second to build and order, and is sampled first.
LARGE_PATTERN = 1e7
# The sample's pattern has about this many entries.
SAMPLED_PATTERN = 2e6
# An entry of the pattern is held as an index, as a value, and as a place in the matrix and factor.
ENTRY_BYTES = 36

ADVICE = "try a form with fewer constraints, or a first-order method"


class Least(NamedTuple):
    """About the least that a sparse factorisation takes."""

    flops: float
    bytes: float


def least_factor(transpose: Operator, counts: Indices) -> Least:
    """Return that for B·D·Bᵀ, of the columns of B whose `counts` are not zero."""
    rows, clique = transpose.columns, float(counts.max(initial=0))
    least = Least(clique**3 / 3, 20 * clique**2)
    entries = min(float(np.square(counts, dtype=float).sum()), float(rows) ** 2) / 2
    if entries < LARGE_PATTERN:
        return least
    drawn = round(rows * (SAMPLED_PATTERN / entries) ** 0.5) + 1
    is_drawn = np.zeros(rows, bool)
    is_drawn[np.random.default_rng(0).choice(rows, drawn, replace=False)] = True
    (kept,) = is_drawn[transpose.indices].nonzero()
    indices = (is_drawn.cumsum() - 1)[transpose.indices[kept]]
    part = Operator(kept.searchsorted(transpose.indptr), indices, np.ones(len(kept)), drawn)
    pattern = Columns(part).pattern(np.flatnonzero(counts))
    analysis, ratio = Analysis(drawn, *pattern), rows / drawn
    size = 8 * (analysis.nonzeros - drawn) + ENTRY_BYTES * (len(pattern[1]) - drawn)
    flops = analysis.flops - 3 * analysis.nonzeros  # Only the cubic term scales up so.
    return Least(max(least.flops, flops * ratio**3), max(least.bytes, size * ratio**2))
