"""Time the sparse factorisation against CHOLMOD's, and the dense one against LAPACK's."""

import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf
from targets import best_time, main, report

from sedumipy import getproblem
from sedumipy.linalg.dense._kernels import DenseLDL
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL

PROBLEMS = ("netlib/dfl001.mps.gz", "netlib/pilot87.mps.gz", "large/qssp180.mat.gz")
QUICK_PROBLEMS = ("netlib/25fv47.mps.gz", "dimacs/nql30.mat.gz")
# A time counts only if the solve that follows has at most this relative residual.
RESIDUAL = 1e-10


def normal_matrix(path: Path) -> sparse.csc_array:
    """Return A D Aᵀ + I for a problem's A, where D has a dense block for each Lorentz cone."""
    At, _, _, K = getproblem(path)
    cones = np.array([size for size in np.ravel(K.get("q", [])) if size], dtype=int)
    sizes = np.concatenate([np.ones(At.shape[0] - cones.sum(), dtype=int), cones])
    weights = np.random.default_rng(0).uniform(1, 2, At.shape[0])
    mixing = sparse.csr_array((weights, np.arange(At.shape[0]), np.r_[0, np.cumsum(sizes)]))
    scaled = sparse.vstack([At, mixing @ At])
    return sparse.csc_array(scaled.T @ scaled + sparse.eye_array(At.shape[1]))


def check(matrix: sparse.csc_array | np.ndarray, x: np.ndarray, b: np.ndarray) -> None:
    """Raise unless x solves the system."""
    residual = abs(matrix @ x - b).max() / (abs(matrix) @ abs(x)).max()
    if not residual <= RESIDUAL:
        raise RuntimeError(f"a solve left a relative residual of {residual:.1e}")


def time_ours(matrix: sparse.csc_array, budget: float) -> tuple[float, float, float]:
    """Return the seconds to analyse, to factor and to solve."""
    n, lower = matrix.shape[0], sparse.csc_array(sparse.tril(matrix))
    pattern = n, lower.indptr.astype(np.intp), lower.indices.astype(np.intp)
    factor, b = SparseLDL(Analysis(*pattern)), np.ones(n)
    factor.values[:] = lower.data
    seconds = (
        best_time(lambda: SparseLDL(Analysis(*pattern)), budget),
        best_time(partial(factor.factor, np.zeros(n), np.ones(n)), budget),
        best_time(partial(factor.solve, b), budget),
    )
    check(matrix, factor.solve(b), b)
    return seconds


def time_cholmod(matrix: sparse.csc_array, budget: float) -> tuple[float, float, float]:
    """Return the same for CHOLMOD's supernodal method, on the BLAS that CVXOPT ships."""
    import cvxopt
    from cvxopt import cholmod

    n, lower = matrix.shape[0], sparse.coo_array(sparse.tril(matrix))
    theirs = cvxopt.spmatrix(lower.data, lower.row.tolist(), lower.col.tolist(), (n, n))
    factor, x = cholmod.symbolic(theirs), cvxopt.matrix(1.0, (n, 1))

    def solve() -> None:
        np.asarray(x)[:] = 1
        cholmod.solve(factor, x)

    seconds = (
        best_time(partial(cholmod.symbolic, theirs), budget),
        best_time(partial(cholmod.numeric, theirs, factor), budget),
        best_time(solve, budget),
    )
    check(matrix, np.ravel(x), np.ones(n))
    return seconds


def sparse_matrices(options: Namespace) -> None:
    """One numeric factorisation of a normal matrix."""
    budget = 0.02 if options.quick else 1
    for name in QUICK_PROBLEMS if options.quick else PROBLEMS:
        matrix = normal_matrix(options.problems / name)
        ours, theirs = time_ours(matrix, budget), time_cholmod(matrix, budget)
        detail = ", ".join(
            f"{step} {1e3 * mine:.3g} ms against {1e3 * other:.3g}"
            for step, mine, other in zip(("analyse", "factor", "solve"), ours, theirs, strict=True)
        )
        report(f"{name}: factor time over CHOLMOD's", ours[1] / theirs[1], 1.3, detail)


def dense_matrices(options: Namespace) -> None:
    """One factorisation in place, without the time to load the matrix."""
    for n in (100,) if options.quick else (100, 500, 2000, 4000):
        matrix = np.random.default_rng(0).random((n, n))
        matrix += matrix.T + n * np.eye(n)
        factor, b = DenseLDL(n), np.ones(n)
        storage = factor.values.reshape(n, n).T
        lapack = partial(dpotrf, storage, lower=True, clean=False, overwrite_a=True)
        own = partial(factor.factor, np.zeros(n), np.ones(n))
        times: dict[Callable[[], object], list[float]] = {lapack: [], own: []}
        for _ in range(max(5, 20_000 // n)):
            for function, seconds in times.items():
                storage[:] = matrix.T
                start = time.perf_counter()
                function()
                seconds.append(time.perf_counter() - start)
        check(matrix, factor.solve(b), b)
        theirs, ours = map(min, times.values())
        detail = f"{1e3 * ours:.3g} ms against {1e3 * theirs:.3g}"
        report(f"dense, n = {n}: factor time over dpotrf's", ours / theirs, 1, detail)


if __name__ == "__main__":
    main(__doc__, {"sparse": sparse_matrices, "dense": dense_matrices})
