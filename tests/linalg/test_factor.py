"""Both factorisations against a few lines of NumPy."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sedumipy.linalg.dense._kernels import DenseLDL
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL


def dense_factor(M):
    factor = DenseLDL(len(M))
    upper = np.triu(np.ones(M.shape, dtype=bool), 1)
    factor.values[:] = np.where(upper, np.nan, M).ravel(order="F")
    return factor


def sparse_factor(M, negative=None):
    """Give the rows of each column in descending order, since any order must do."""
    lower = sparse.csc_array(sparse.tril(M))
    columns = np.repeat(np.arange(M.shape[0]), np.diff(lower.indptr))
    shuffle = np.lexsort((-lower.indices, columns))
    indptr, indices = lower.indptr.astype(np.intp), lower.indices[shuffle].astype(np.intp)
    factor = SparseLDL(Analysis(M.shape[0], indptr, indices), negative)
    factor.values[:] = lower.data[shuffle]
    return factor


both = pytest.mark.parametrize("load", [dense_factor, sparse_factor])


def normal_matrix(rng, n, per_column, columns=None):
    columns = n if columns is None else columns
    A = rng.standard_normal((n, columns)) * (rng.random((n, columns)) * n < per_column)
    return A @ A.T + np.eye(n)


def factor_plainly(factor):
    n = len(factor.order)
    return factor.factor(np.zeros(n), np.ones(n))


def reference(M, floor, replacement):
    """Return L, D and the replaced positions."""
    M, L, replaced = M.copy(), np.eye(len(M)), []
    for j in range(len(M)):
        if not M[j, j] > floor[j]:
            M[j, j] = np.fmax(abs(M[j, j]), replacement[j])
            replaced.append(j)
        L[j + 1 :, j] = M[j + 1 :, j] / M[j, j]
        M[j + 1 :, j + 1 :] -= np.outer(L[j + 1 :, j], M[j + 1 :, j])
    return L, np.diag(M), replaced


def assert_factors(factor, L, D, rng):
    order, n = factor.order, len(L)
    b = rng.standard_normal(n)
    assert_allclose(factor.pivots, D, rtol=1e-9)
    assert_allclose(L @ factor.forward(b), b[order], atol=1e-9)
    assert_allclose(L.T @ factor.backward(b)[order], b, atol=1e-9)
    assert_allclose(L @ (D * (L.T @ factor.solve(b)[order])), b[order], atol=1e-8)
    for count in (0, 1, 7):
        B = rng.standard_normal((n, count))
        expected = B[order]
        factor.forward_many(B)
        assert_allclose(L @ B, expected, atol=1e-9)


@given(st.integers(1, 150), st.integers(1, 150), st.floats(0, 6), st.integers(0, 2**32))
def test_a_quasi_definite_matrix_needs_no_pivot_replaced(n, m, per_column, seed):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) * m < per_column)
    M = np.block([[-normal_matrix(rng, n, 2), A.T], [A, normal_matrix(rng, m, 1)]])
    factor, b = sparse_factor(M, np.arange(n + m) < n), rng.standard_normal(n + m)
    assert factor_plainly(factor) == 0
    assert_allclose(M @ factor.solve(b), b, atol=1e-8)


@both
@given(st.integers(0, 90), st.floats(0, 6), st.floats(0, 0.5), st.integers(0, 2**32))
def test_factors_and_pivot_rule_match_numpy(load, n, per_column, share, seed):
    rng = np.random.default_rng(seed)
    M = normal_matrix(rng, n, per_column)
    floor = np.where(rng.random(n) < share, 1e3, 0)
    replacement = rng.uniform(0.5, 20, n)
    factor = load(M)
    order = factor.order
    L, D, replaced = reference(M[np.ix_(order, order)], floor[order], replacement[order])
    assert factor.factor(floor, replacement) == len(replaced)
    assert_array_equal(factor.replaced, order[replaced])
    assert_factors(factor, L, D, rng)


@both
@pytest.mark.parametrize(
    ("n", "per_column"), [(0, 0), (1, 1), (2, 2), (300, 300), (700, 2), (900, 3.5), (1100, 7)]
)
def test_matches_cholesky(load, n, per_column):
    rng = np.random.default_rng(n)
    M = normal_matrix(rng, n, per_column)
    factor = load(M)
    assert factor_plainly(factor) == 0
    C = np.linalg.cholesky(M[np.ix_(factor.order, factor.order)])
    assert_factors(factor, C / np.diag(C), np.diag(C) ** 2, rng)


@both
def test_a_diagonal_of_thirty_orders_costs_no_accuracy(load):
    rng = np.random.default_rng(1)
    M, scale = normal_matrix(rng, 200, 3), 10 ** rng.uniform(-8, 8, 200)
    factor = load(M * np.outer(scale, scale))
    assert factor_plainly(factor) == 0
    x = rng.standard_normal(200)
    assert_allclose(scale * factor.solve(scale * (M @ x)), x, atol=1e-12)


@both
@pytest.mark.parametrize("seed", range(4))
def test_huge_replacements_skip_dependent_rows(load, seed):
    rng = np.random.default_rng(seed)
    A = np.hstack([np.eye(120), rng.random((120, 100)) < 0.02])
    A = rng.permutation(np.vstack([A, A[:15] + A[20:35], A[50:55]]))
    M = A @ A.T
    factor = load(M)
    assert factor.factor(1e-10 * np.diag(M), np.full(140, 1e100)) == 20
    assert np.linalg.matrix_rank(np.delete(A, factor.replaced, axis=0)) == 120
    b = M @ rng.standard_normal(140)
    x = factor.solve(b)
    assert_allclose(M @ x, b, atol=1e-10)
    assert_allclose(x[factor.replaced], 0, atol=1e-90)


@both
def test_negative_zero_and_nan_pivots(load):
    factor = load(np.diag([-5, -0.5, 0, np.nan, 1, 3]))
    assert factor.factor(np.ones(6), np.full(6, 2.0)) == 5
    assert_array_equal(factor.pivots, np.array([5, 2, 2, 2, 2, 3])[factor.order])
    assert sorted(factor.replaced) == [0, 1, 2, 3, 4]


@both
def test_an_infinite_pivot_fixes_its_variable(load):
    M = np.eye(9) + 1
    M[4, 4], others = np.inf, np.arange(9) != 4
    (factor := load(M)).factor(np.zeros(9), np.ones(9))
    assert_allclose(factor.solve(np.ones(9)), others / 9)


@both
def test_a_factorisation_leaves_no_trace_in_the_next(load):
    M = normal_matrix(np.random.default_rng(2), 300, 3)
    factor = load(M)
    values = factor.values.copy()
    factor_plainly(factor)
    first = factor.solve(M[0])
    factor.values[:] = np.nan
    assert factor_plainly(factor) == 300
    factor.values[:] = values
    assert factor_plainly(factor) == len(factor.replaced) == 0
    assert_array_equal(factor.solve(M[0]), first)


@both
def test_solves_in_several_threads_share_a_factor(load):
    M = normal_matrix(np.random.default_rng(3), 300, 4)
    factor = load(M)
    factor_plainly(factor)
    with ThreadPoolExecutor(3) as pool:
        assert_allclose(list(pool.map(factor.solve, M.T)), np.eye(300), atol=1e-11)


@both
def test_misuse_is_named(load):
    factor = load(np.eye(3))
    with pytest.raises(RuntimeError, match="not been factored"):
        factor.solve(np.ones(3))
    with pytest.raises(ValueError, match=r"floor has shape \(2,\), not \(3,\)"):
        factor.factor(np.zeros(2), np.ones(3))
    factor_plainly(factor)
    with pytest.raises(ValueError, match=r"b has shape \(4,\)"):
        factor.solve(np.ones(4))
    with pytest.raises(ValueError, match=r"B has shape \(2, 3\)"):
        factor.forward_many(np.ones((2, 3)))
    with pytest.raises(ValueError, match="C-contiguous"):
        factor.forward_many(np.ones((2, 3)).T)


def test_repeated_entries_are_summed():
    factor = SparseLDL(Analysis(2, np.array([0, 4, 5]), np.array([1, 0, 1, 0, 1])))
    factor.values[:] = [0.25, 1, 0.75, 1, 3]
    factor_plainly(factor)
    assert_allclose(factor.solve(np.array([4.0, 7.0])), [1, 2])


@pytest.mark.parametrize("side", [7, 150])
def test_a_mesh(side):
    path = sparse.diags_array([-1, 2.001, -1], offsets=[-1, 0, 1], shape=(side, side))
    M = sparse.kronsum(path, path)
    factor = sparse_factor(M)
    assert factor_plainly(factor) == 0
    x = np.random.default_rng(4).standard_normal(side**2)
    assert_allclose(factor.solve(M @ x), x, atol=1e-10)


@pytest.mark.parametrize("negative_rows", [0, 90, 300])
def test_many_thin_updates_of_one_supernode(negative_rows):
    rng, m, n = np.random.default_rng(0), 300, 60
    A = rng.standard_normal((m, n)) * (rng.random((m, n)) < 0.9)
    # The negative rows meet the positive half of the columns, and the other way round.
    negative = np.r_[np.arange(m) < negative_rows, np.arange(n) < n // 2]
    A *= negative[:m, None] != negative[m:]
    M = np.block([[np.zeros((m, m)), A], [A.T, np.zeros((n, n))]])
    M += np.diag(np.where(negative, -1, 1) * rng.uniform(1, 2, m + n))
    M[m : m + n // 2, m + n // 2 :] = M[m + n // 2 :, m : m + n // 2] = 0.5
    factor, b = sparse_factor(M, negative), rng.standard_normal(m + n)
    assert not factor_plainly(factor)
    assert_allclose(M @ factor.solve(b), b, atol=1e-9)
