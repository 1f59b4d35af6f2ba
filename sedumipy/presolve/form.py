"""The choice between solving a problem and solving its dual.

A modelling tool hands over the dual form, in which a matrix variable of order n is n²/2 rows that
each pick one entry of a block. In the dual of that, each such y is a free variable that equals an
entry of z, and is substituted out: what remains is the problem as its author wrote it.
"""

import numpy as np

from sedumipy.presolve.base import Reduction
from sedumipy.presolve.dual import dimension, dualise
from sedumipy.presolve.effort import (
    MOST_APART,
    bound_rows,
    dense_count,
    iteration_cost,
    linear_counts,
)
from sedumipy.presolve.linear import reduce_linear
from sedumipy.problem import Answer, Problem

# With so few rows, forming the dual takes longer than it can save.
_FEW_ROWS = 64
# The dual is formed only if it may have at most this share of the rows.
_FEWER_ROWS = 0.8
# It is solved only if the model promises this factor, which covers the model's own error.
_GAIN = 1.5


def choose_form(problem: Problem) -> Reduction | Answer | None:
    """Turn to the dual, with its free variables substituted out, if that is clearly cheaper.

    Returns
    -------
    Reduction, Answer or None
        The dual in primal form, a certificate met while reducing it, or None to stay.
    """
    if not _dual_may_pay(problem):
        return None
    dual = dualise(problem)
    mirror, reduced = dual.restore, reduce_linear(dual.problem)
    if isinstance(reduced, Answer):
        return mirror(reduced)
    chosen = reduced.problem if reduced else dual.problem
    if _GAIN * iteration_cost(chosen) > iteration_cost(problem):
        return None

    def restore(answer: Answer) -> Answer:
        return mirror(reduced.restore(answer) if reduced else answer)

    note = f"turned to the dual form: {len(chosen.b)} constraints in place of {len(problem.b)}"
    return Reduction(chosen, restore, note)


def _dual_may_pay(problem: Problem) -> bool:
    """Tell from counts alone whether the dual can be smaller, or be rid of many dense columns.

    The dual has a row for each independent entry of x. Those of slacks go, or become bounds, and
    each other row of A can take one entry of a cone with it.
    """
    A, layout, m = problem.A, problem.layout, len(problem.b)
    if m <= _FEW_ROWS:
        return False
    rows = dimension(layout)
    in_blocks = rows - layout.linear - sum(layout.lorentz)
    if in_blocks - m > _FEWER_ROWS * m:
        return False
    counts = linear_counts(problem)
    rows -= np.count_nonzero(counts <= 1)
    if not layout.is_polyhedral:
        ends = A.indptr[1:][A.indptr[1:] > A.indptr[:-1]]
        conic_rows = np.count_nonzero(A.indices[ends - 1] >= layout.linear)
        rows -= min(conic_rows, dimension(layout) - layout.linear)
    m -= np.count_nonzero(bound_rows(problem, counts))
    if m <= _FEW_ROWS:
        return False
    if layout.lorentz:
        columns = A.indices[A.indices < layout.lorentz_starts[-1]]
        counts = np.bincount(columns)
    return bool(rows < _FEWER_ROWS * m or np.count_nonzero(counts > dense_count(m)) > MOST_APART)
