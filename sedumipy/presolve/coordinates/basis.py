"""A better basis for variables whose coefficients are nearly dependent.

A fit against calendar years, or times since 1970, has such variables. A method needs the square of
the angle between them to exceed rounding. If it does not, the fit ignores a variable, and no
residual shows it. So each is replaced by its part that is orthogonal to the others.

A random sketch of the long rows keeps their angles well enough (Rokhlin and Tygert 2008).
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import qr, solve_triangular
from scipy.sparse import diags_array

from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Indices, Mask, Matrix, Sparse
from sedumipy.linalg.rows import times
from sedumipy.presolve.base import Reduction

# The basis changes if some row's angle to the others is below the first of these, and then for all
# below the second.
HARMFUL, SMALL = 1e-6, 1e-3
# An angle is taken for the data's rounding below the first of these. So it is below the second, if
# the one before it is larger by the third factor: smooth functions lose their rank gradually.
NOISE, ROUGH_NOISE, GAP = 1e-14, 1e-11, 1e4
# The sketch has so many columns for each row, and takes only rows that are longer than that...
OVERSAMPLING = 4
# ...or else the few longest.
FEW = 24
# In the new basis, the variables' own bounds are as nearly dependent. That is fine for so many.
MOST_BOUNDED = 8
# The sketch's random weights repeat after so many columns.
PERIOD = 2**16


def separate_rows(problem: Problem, beside_bounds: bool = False) -> Reduction | None:
    """Change the basis of y, if some long rows of A are nearly dependent.

    A bound or a penalty on one variable keeps it apart only while that binds. With `beside_bounds`,
    such entries do not count.
    """
    if (T := _combinations(problem.A, beside_bounds)) is None:
        return None
    A = Sparse(T @ problem.A)
    A.sort_indices()
    return Reduction(
        replace(problem, A=A, b=np.asarray(T @ problem.b)),
        lambda answer: Answer(answer.claim, answer.x, np.asarray(T.T @ answer.y)),
        "changed the basis of y",
        lossy=True,
        sharpness=1,
    )


def separate_free(problem: Problem, beside_bounds: bool = False) -> Reduction | None:
    """Change that of the free variables, if some long columns that Q does not touch are so."""
    free, Q = problem.layout.free, problem.Q
    is_flat = np.ones(free, bool) if Q is None else np.diff(Q.indptr[: free + 1]) == 0
    counts = np.bincount(problem.A.indices[problem.A.indices < free], minlength=free)
    if np.count_nonzero(counts[is_flat] > OVERSAMPLING) < 2:
        return None
    columns = Sparse(problem.A[:, :free].T.tocsr())
    if (T := _combinations(columns, beside_bounds, is_flat)) is None:
        return None
    c = problem.c.copy()
    c[:free] = np.asarray(T @ c[:free])

    def restore(answer: Answer) -> Answer:
        x = np.append(np.asarray(T.T @ answer.x[:free]), answer.x[free:])
        return Answer(answer.claim, x, answer.y)

    changed = replace(problem, A=times(problem.A, Sparse(T.T)), c=c)
    note = "changed the basis of the free variables"
    return Reduction(changed, restore, note, lossy=True, sharpness=1)


def _combinations(M: Sparse, beside_bounds: bool, among: Mask | bool = True) -> Sparse | None:
    """Return a T for which the long rows of TM are well apart and as long as before, if needed."""
    rows = _long_rows(np.diff(M.indptr) * among)
    if len(rows) < 2:
        return None
    long = Sparse(M[rows])
    is_used = np.bincount(long.indices)[long.indices] > beside_bounds
    sketch = _sketch(long, is_used)
    lengths = np.linalg.norm(sketch, axis=0)
    sketch /= np.where(lengths > 0, lengths, 1)
    # Pivoting takes several times as long, so it is only for the few problems that need it.
    if not np.abs(qr(sketch, mode="r", check_finite=False)[0].diagonal()).min() < SMALL:
        return None
    R, order = qr(sketch, mode="r", pivoting=True)
    angles = np.abs(R.diagonal())
    is_real = angles > (np.roll(angles, 1) / GAP).clip(NOISE, ROUGH_NOISE)
    first, rank = np.count_nonzero(angles >= SMALL), int(is_real.cumprod().sum())
    if not rank or angles[rank - 1] >= HARMFUL:
        return None
    if rank - first > MOST_BOUNDED and not is_used.all():
        return None
    weights = solve_triangular(R[:rank, :rank], np.eye(rank)[:, first:]).T
    # A weight below 1 is not needed to keep the row apart, and would only fill it.
    new, old = np.nonzero(np.abs(weights) > 1)
    rows, lengths = rows[order], lengths[order]
    values = weights[new, old] * lengths[first + new] / lengths[old]
    is_kept = np.ones(M.shape[0])
    is_kept[rows[first:rank]] = 0
    changes = Sparse((values, (rows[first + new], rows[old])), shape=(M.shape[0],) * 2)
    return Sparse(diags_array(is_kept) + changes)


def _long_rows(counts: Indices) -> Indices:
    """Return as many of the longest rows as make a sketch no larger than they are."""
    rows = np.flatnonzero(counts > OVERSAMPLING)
    rows = rows[np.argsort(-counts[rows], kind="stable")]
    affordable = np.count_nonzero(counts[rows] >= OVERSAMPLING * np.arange(1, len(rows) + 1))
    return rows[: max(affordable, FEW)]


def _sketch(M: Sparse, is_used: Mask) -> Matrix:
    """Return a column for each row of M: a few random sums of those of its entries."""
    count, width = M.shape[0], OVERSAMPLING * max(M.shape[0], FEW) + 1
    weights = np.random.default_rng(0).uniform(-0.5, 0.5, min(M.shape[1], PERIOD))
    weights += np.sign(weights)
    parts = is_used * M.data * weights[M.indices % PERIOD], M.indices % width, M.indptr
    return np.asarray(Sparse(parts, shape=(count, width)).toarray().T, float)
