"""The choice between solving a problem and solving its dual.

A modelling tool hands over the dual form, in which a matrix variable of order n is n²/2 rows that
each pick one entry of a block. In the dual of that, each such y is a free variable that equals an
entry of z, and is substituted out: what remains is the problem as its author wrote it.
"""

from dataclasses import replace

import numpy as np

from sedumipy.cones.coordinates import dimension
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Indices, distinct
from sedumipy.linalg.rows import operator
from sedumipy.newton.bounds import bound_rows, slack_columns
from sedumipy.newton.structure import SHORTEST_DENSE_COLUMN
from sedumipy.presolve.base import Reduced, Reduction
from sedumipy.presolve.form.dual import dualise
from sedumipy.presolve.form.effort import Effort, vector_counts
from sedumipy.presolve.linear.rules import reduce_linear
from sedumipy.presolve.quadratic import beside_quadratic
from sedumipy.runtime import costs

# With so few rows, forming the dual takes longer than it can save.
_FEW_ROWS = 64
# The dual is formed only if it may have at most this share of the rows ...
_FEWER_ROWS = 0.8
# ... or if there are more columns than this with entries in a quarter of the rows.
_FEW_DENSE = 16
# It is solved only if the model promises this factor, which covers the model's own error.
_GAIN = 1.3
# A rough estimate settles the matter if it differs by this factor.
_CLEAR = 4.0
# An LP whose iteration takes less than this is solved before its dual could pay.
_CHEAP = 4 * costs.ITERATION_OVERHEAD
# A better form saves about half of each of ten iterations. To repay dualising, an iteration must
# therefore take this long for each entry of A.
_REPAYS = costs.DUALISING_PER_NONZERO / 5
# That is not asked of a dual with under this share of the rows, which saves more and costs less.
_FAR_FEWER_ROWS = 0.25
# The dual's rows for entries that the data leaves at zero may go; see `sum_of_cliques`. That is
# looked into where there are this many rows, and the blocks have at most so many entries for each.
_MANY_ROWS, _SPARSE_BLOCKS = 500, 3


def choose_form(problem: Problem) -> Reduction | Answer | None:
    """Turn to the dual, with its free variables substituted out, if that is clearly cheaper.

    Returns
    -------
    Reduction, Answer or None
        The dual in primal form, a certificate met while reducing it, or None to stay.
    """
    share = _dual_share(problem)
    if share is None:
        return None
    effort = Effort(problem)
    if problem.layout.is_polyhedral and effort.rough < _CHEAP:
        return None
    least = _REPAYS * problem.A.nnz
    if share > _FAR_FEWER_ROWS and effort.rough < least and effort.careful < least:
        return None
    dual = Reduced(problem).then(dualise(problem))
    reduced = beside_quadratic(reduce_linear, dual.problem)
    if isinstance(reduced, Answer):
        return dual.restore(reduced)
    dual = dual.then(reduced) if reduced else dual
    summed = None
    if problem.layout.psd:
        from sedumipy.presolve.chordal.summands import sum_of_cliques  # An LP need not import it.

        dual = dual.then(summed) if (summed := sum_of_cliques(dual.problem)) else dual
    if not _is_cheaper(Effort(dual.problem), effort):
        return None
    note = (
        f"turned to the dual form: {len(dual.problem.b)} constraints in place of {len(problem.b)}"
    )
    if summed:
        note += f", as {summed.note}"
    return replace(dual.as_one(), note=note)


def _is_cheaper(dual: Effort, primal: Effort) -> bool:
    if _CLEAR * primal.rough < dual.rough:
        return False
    # The guess errs mostly by missing fill, so the primal is no cheaper than it looks.
    cost = dual.careful
    is_clear = _CLEAR * cost < primal.rough or _GAIN * cost < primal.least
    return is_clear or _GAIN * cost < primal.careful


def _dual_share(problem: Problem) -> float | None:
    """Return the dual's rows as a share of the problem's, judged from counts alone.

    None says that the dual can neither be smaller nor be rid of many dense columns, or of a
    crowded block.
    """
    layout, m = problem.layout, len(problem.b)
    # Without blocks, the ordering of a quasi-definite system makes this choice entry by entry.
    if m <= _FEW_ROWS or (problem.Q is not None and layout.size == layout.vector_size):
        return None
    in_blocks = dimension(layout) - layout.vector_size
    if m > _MANY_ROWS and in_blocks < _SPARSE_BLOCKS * m:
        in_blocks = _touched(problem)
    if in_blocks - m > _FEWER_ROWS * m:
        return None
    counts = vector_counts(problem)
    m -= len(bound_rows(problem.A, slack_columns(counts, layout), layout))
    if m <= _FEW_ROWS:
        return None
    # The dual has a row for each independent entry of x, less those that substitution removes.
    rows = in_blocks + int(np.count_nonzero(counts > 1))
    if not layout.is_polyhedral:
        singletons = int(np.count_nonzero(counts[layout.linear :] <= 1))
        rows += singletons - min(_conic_equations(problem, counts), in_blocks + singletons)
    # Where most columns are dense, so are the dual's.
    dense = int(np.count_nonzero(counts > max(m / 4, SHORTEST_DENSE_COLUMN)))
    is_rid = _FEW_DENSE < dense < m / 2 or _has_crowded_block(problem)
    return rows / m if rows < _FEWER_ROWS * m or is_rid else None


def _has_crowded_block(problem: Problem) -> bool:
    """Return whether many rows meet in a block that has far fewer entries."""
    layout = problem.layout
    if len(problem.b) <= _MANY_ROWS or layout.size == layout.vector_size:
        return False
    starts = distinct(np.zeros(1, np.intp), layout.psd_starts[:-1], layout.hermitian_starts[:-1])
    orders, met = np.array(layout.psd + layout.hermitian), operator(problem.A).counts_from(starts)
    rows = np.bincount(met.indices, minlength=len(starts))[-len(orders) :]
    return bool((rows > np.maximum(_MANY_ROWS, orders**2 / 2 / _FAR_FEWER_ROWS)).any())


def _touched(problem: Problem) -> int:
    """Count the independent entries of the blocks, but those of real ones that no data touches."""
    layout, unused = problem.layout, problem.c == 0
    unused[problem.A.indices] = False
    idle = np.count_nonzero(unused[layout.vector_size : layout.psd_starts[-1]]) // 2
    return dimension(layout) - layout.vector_size - int(idle)


def _conic_equations(problem: Problem, counts: Indices) -> int:
    """Count the rows without a slack that reach a cone: each can take one entry of it along."""
    A, linear = problem.A, problem.layout.linear
    reaches = A.indptr[1:] > A.indptr[:-1]
    reaches[reaches] = A.indices[A.indptr[1:][reaches] - 1] >= linear
    places = np.flatnonzero(A.indices < linear)
    slacks = places[counts[A.indices[places]] == 1]
    reaches[A.indptr.searchsorted(slacks, "right") - 1] = False
    return int(np.count_nonzero(reaches))
