"""Removal of constraints that the others imply, and of free variables that others can replace.

Rows that own a column are independent, which settles most problems. Among the rest, a vanishing
pivot of the Gram matrix names a candidate, which is then tested on the data itself.
"""

from dataclasses import replace
from math import sqrt

import numpy as np
from scipy.linalg import blas, qr, solve_triangular

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.linalg._operators import Operator, largest
from sedumipy.linalg.arrays import Indices, Mask, Matrix, Sparse, Vector
from sedumipy.linalg.dense._kernels import DenseLDL
from sedumipy.linalg.dense.factor import Factor
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL
from sedumipy.presolve.base import Reduced, Reduction
from sedumipy.presolve.certificates import beyond_doubt
from sedumipy.presolve.coordinates.basis import separate_free, separate_rows
from sedumipy.presolve.linear._kernels import equilibrate, gram, peel
from sedumipy.presolve.linear.rules import rows_of

# The squared sine of the angle between a candidate and the rows before it. It is generous,
# because the Gram matrix loses half the digits and candidates are tested anyway.
_PIVOT_FLOOR = 1e-10
_SKIPPED = 1e200
# What may be left of a row of length 1 that counts as dependent: rounding in a long sum.
_DEPENDENT = 3e-13
# So much may be, if every other row is far from dependent: a total that was rounded apart from its
# parts. Left to the method, such a row would move the optimum or not, as rounding has it.
_ROUNDED = 1e-11
# What may be left of its right side, beside the terms that it is made of.
_CONSISTENT = 1e-12
# Each random probe passes a row that is 1000 times too far off with probability 1e-3.
_PROBES = 2
_REFINEMENTS = 4
# Inconsistent rows tried for a certificate, worst first.
_ATTEMPTS = 3
# Up to this order a dense factorisation is cheaper than finding a sparse one.
_SMALL = 100
# A wide, dense matrix with this many entries is first tried on so many columns for each row.
_WORTH_SAMPLING = 20_000
_SAMPLE = 4
# Each dense column that is kept out of the Gram matrix costs a few solves.
_MOST_APART = 200
# A Gram matrix is not factored beyond this; the method will meet its dependencies itself.
_MOST_BYTES = 2**30


def drop_dependent_rows(problem: Problem, may_separate: bool = False) -> Reduction | Answer | None:
    """Remove dependent rows of A, and with a linear objective dependent free columns.

    Those whose entry of b, or of c, disagrees by too little to be sure of are left in place. With
    `may_separate`, those that are only nearly dependent go too, or else get a better basis.

    Returns
    -------
    Reduction, Answer or None
        The smaller problem, a certificate from an inconsistent dependency, or None.
    """
    A, b, c, free = problem.A, problem.b, problem.c, problem.layout.free
    rows, rays, has_near_rows = _dependencies(A, b, problem.units.primal, may_separate)
    for y in rays:
        if proof := beyond_doubt(problem, Answer(Claim.PRIMAL_INFEASIBLE, np.zeros(len(c)), y)):
            return proof
    columns, has_near_columns = rows[:0], free > 1
    if free and problem.Q is None:
        transposed = A[:, :free].T.tocsr()
        columns, rays, has_near_columns = _dependencies(
            transposed, c[:free], problem.units.dual, may_separate
        )
        for ray in rays:
            x = np.concatenate((-ray, np.zeros(len(c) - free)))
            if proof := beyond_doubt(problem, Answer(Claim.DUAL_INFEASIBLE, x, np.zeros(len(b)))):
                return proof
    form = Reduced(problem)
    if len(rows) or len(columns):
        form = form.then(_without(problem, rows, columns))
    if may_separate:
        form = form.after([separate_rows] * has_near_rows + [separate_free] * has_near_columns)
    return form.as_one() if form.reductions else None


def _without(problem: Problem, rows: Indices, columns: Indices) -> Reduction:
    m, free = len(problem.b), problem.layout.free
    kept_rows, kept_free = _others(rows, m), _others(columns, free)
    A, c = problem.A[kept_rows], problem.c
    if len(columns):
        A.data[np.isin(A.indices, columns)] = 0
        A.eliminate_zeros()
        positions = A.indices - columns.searchsorted(A.indices)
        c = np.concatenate((c[kept_free], c[free:]))
        A = Sparse((A.data, positions, A.indptr), shape=(len(kept_rows), len(c)))

    def restore(answer: Answer) -> Answer:
        x, y = answer.x, np.zeros(m)
        y[kept_rows] = answer.y
        if len(columns):
            x = np.concatenate((np.zeros(free), x[len(kept_free) :]))
            x[kept_free] = answer.x[: len(kept_free)]
        return Answer(answer.claim, x, y)

    layout = replace(problem.layout, free=len(kept_free))
    counts = {"constraints": len(rows), "free variables": len(columns)}
    note = "removed " + " and ".join(f"{n} dependent {what}" for what, n in counts.items() if n)
    return Reduction(
        replace(problem, A=A, b=problem.b[kept_rows], c=c, layout=layout), restore, note
    )


def _others(removed: Indices, count: int) -> Indices:
    keep = np.ones(count, bool)
    keep[removed] = False
    return np.flatnonzero(keep)


def _dependencies(
    A: Sparse, b: Vector, unit: float, may_be_rounded: bool
) -> tuple[Indices, list[Vector], bool]:
    """Return the rows of Ax = b that the others imply, and some y with Aᵀy = 0 and bᵀy > 0.

    Last comes whether any row is only nearly dependent.
    """
    data, columns, indptr = rows_of(A)
    n = A.shape[1]
    if n > 16 * len(columns) + 1000:
        used, columns = np.unique(columns, return_inverse=True)
        n = len(used)
    rows = peel(columns, indptr, n)
    if not len(rows):
        return rows, [], False
    core = Operator(indptr, columns, data, n).take(rows)
    if _a_sample_has_full_rank(core):
        return rows[:0], [], False
    core, scales = _equilibrated(core)
    basis = _find_basis(core)
    if basis is None:
        return rows[:0], [], False

    candidates, rhs = basis.candidates, b[rows] * scales
    dependent = (distances := basis.distances()) <= _DEPENDENT
    excess, x = basis.leftover(rhs)
    magnitudes = Operator(core.indptr, core.indices, np.abs(core.data), n).apply(np.abs(x))
    terms = (magnitudes + np.abs(rhs))[candidates]
    allowed = _CONSISTENT * terms
    allowed += np.finfo(float).eps * 32 * (largest(x) + unit * scales[candidates])
    badness = np.where(dependent, np.abs(excess) / allowed, 0)
    rays = []
    for k in np.argsort(-badness)[: min(_ATTEMPTS, np.count_nonzero(badness > 1))]:
        rays.append(np.zeros(len(b)))
        rays[-1][rows] = basis.dependency(k) * scales * np.sign(excess[k])
    if may_be_rounded and distances.max(initial=0) <= _ROUNDED:
        dependent |= np.abs(excess) <= _ROUNDED * terms
    return rows[candidates[dependent & (badness <= 1)]], rays, not dependent.all()


def _equilibrated(A: Operator) -> tuple[Operator, Vector]:
    values, scales = equilibrate(A.data, A.indices, A.indptr, A.columns)
    return Operator(A.indptr, A.indices, values, A.columns), scales


def _a_sample_has_full_rank(A: Operator) -> bool:
    """Try to show from some columns of a wide, dense matrix that its rows are independent."""
    stride = A.columns // (_SAMPLE * A.rows)
    if stride < 3 or len(A.data) < max(A.rows * A.columns // 8, _WORTH_SAMPLING):
        return False
    # At random, since a regular choice might meet the same entry of every cone.
    is_chosen = np.random.default_rng(0).random(A.columns) * stride < 1
    kept = np.flatnonzero(is_chosen[A.indices])
    sample = Operator(kept.searchsorted(A.indptr), A.indices[kept], A.data[kept], A.columns)
    return _find_basis(_equilibrated(sample)[0]) is None


def _find_basis(A: Operator) -> "_Basis | None":
    """Factor the Gram matrix of rows of length 1; return None if there is no candidate."""
    m, At = A.rows, A.transposed()
    counts = np.diff(At.indptr)
    apart = counts > 4 * sqrt(m)
    if m <= _SMALL or np.count_nonzero(apart) > min(m // 10, _MOST_APART):
        apart[:] = False
    factor = _gram_factor(A, At, apart, ~apart & (counts > max(m // 8, 32)))
    if factor is None or not factor.factor(np.full(m, _PIVOT_FLOOR), np.full(m, _SKIPPED)):
        return None
    return _Basis(A, At, factor, apart)


def _gram_factor(A: Operator, At: Operator, apart: Mask, heavy: Mask) -> Factor | None:
    """Return a factor filled with AAᵀ less the columns `apart`, using BLAS for `heavy` ones."""
    m = A.rows
    is_dense = m <= _SMALL or np.count_nonzero(heavy) > _MOST_APART
    heavy = heavy & is_dense
    if is_dense and 8 * m * m > _MOST_BYTES:
        return None
    values, rows, indptr = gram(A, At, (~(apart | heavy)).astype(np.intc))
    if not is_dense:
        analysis = Analysis(m, indptr, rows, uses=1)
        if analysis.bytes > _MOST_BYTES:
            return None
        sparse = SparseLDL(analysis)
        sparse.values[:] = values
        return sparse
    dense = DenseLDL(m)
    G = dense.values.reshape(m, m).T
    G[:] = 0
    G[rows, np.repeat(np.arange(m), np.diff(indptr))] = values
    columns, width = np.flatnonzero(heavy), max(m, 4096)
    for start in range(0, len(columns), width):
        panel = _dense_rows(At, columns[start : start + width])
        blas.dsyrk(1.0, panel.T, 1.0, G, lower=True, overwrite_c=True)
    return dense


def _dense_rows(A: Operator, rows: Indices) -> Matrix:
    part, matrix = A.take(rows), np.zeros((len(rows), A.columns))
    matrix[np.repeat(np.arange(len(rows)), np.diff(part.indptr)), part.indices] = part.data
    return matrix


class _Basis:
    """Rows that span the others, the `candidates`, unless a pivot misled.

    The factor leaves out the columns `apart`. Some rows that it skipped are independent thanks to
    those columns alone: these are promoted, and a small dense system gives their share.
    """

    def __init__(self, A: Operator, At: Operator, factor: Factor, apart: Mask) -> None:
        self._A, self._factor, self._sparse = A, factor, ~apart
        self.candidates = self._skipped = np.sort(factor.replaced)
        self._promoted = self._skipped[:0]
        self._shares = np.zeros((0, len(self._skipped)))
        if apart.any():
            columns = _dense_rows(At, np.flatnonzero(apart))
            rests = np.array([self._fit(column)[0][self._skipped] for column in columns])
            R, order = qr(rests, mode="r", pivoting=True)
            rank = np.count_nonzero(np.abs(R.diagonal()) > sqrt(_PIVOT_FLOOR))
            ranked = self._skipped[order]
            ascending = np.argsort(ranked[rank:])
            self._promoted, self.candidates = ranked[:rank], ranked[rank:][ascending]
            self._shares = solve_triangular(R[:rank, :rank], R[:rank, rank:])[:, ascending]

    def _fit(self, v: Vector) -> tuple[Vector, Vector]:
        """Return v − Ax and the shortest x, zero in the columns apart, that fits unskipped rows."""
        x, rest, before = np.zeros(self._A.columns), v, np.inf
        for _ in range(_REFINEMENTS):
            x += self._A.adjoint(self._solve(rest)) * self._sparse
            rest = v - self._A.apply(x)
            misfit = largest(np.delete(rest, self._skipped))
            if misfit <= 4 * np.finfo(float).eps * largest(x) or misfit > before / 2:
                break
            before = misfit
        return rest, x

    def _solve(self, v: Vector) -> Vector:
        w = self._factor.solve(v)
        w[self._skipped] = 0
        return w

    def leftover(self, v: Vector) -> tuple[Vector, Vector]:
        """Return yᵀv for the `dependency` y of each candidate, and an x of the size of A⁺v."""
        rest, x = self._fit(v)
        return rest[self.candidates] - np.einsum("i,ij", rest[self._promoted], self._shares), x

    def distances(self) -> Vector:
        """Estimate ‖yᵀA‖ for all candidates at once, by multiplying with random vectors."""
        probes = np.random.default_rng(0).uniform(-1, 1, (_PROBES, self._A.columns))
        rests = [self.leftover(self._A.apply(probe))[0] for probe in probes]
        return np.asarray(np.abs(rests).max(axis=0))

    def dependency(self, k: int) -> Vector:
        """Return the y with Aᵀy = 0 that is 1 at candidate k and zero at the others."""
        y = np.zeros(self._A.rows)
        y[self.candidates[k]], y[self._promoted] = 1, -self._shares[:, k]
        for _ in range(_REFINEMENTS):
            y -= self._solve(self._A.apply(self._A.adjoint(y) * self._sparse))
        y[np.abs(y) <= np.finfo(float).eps * largest(y)] = 0
        return y
