"""vec, mat, eigK, eyeK, cellK, the random problems, and the kernel that symmetrises."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from sedumipy import cellK, eigK, eyeK, feascpx, feasreal, mat, sedumi, vec
from sedumipy.matlab._symmetric import symmetric_rows, symmetrise

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

X = np.array([[1, 0, 3j], [4, 5, 0], [0, 8, 9]])


def test_vec_stacks_columns_and_mat_undoes_it():
    assert_array_equal(vec(X), [1, 4, 0, 0, 5, 8, 3j, 0, 9])
    for x in vec(X), vec(X)[:, None], vec(X)[None, :], vec(X).tolist():
        assert_array_equal(mat(x), X)
        assert_array_equal(mat(x, 3), X)
    assert not np.shares_memory(vec(X.T), X) and not np.shares_memory(mat(X.ravel()), X)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.dia_matrix, sparse.lil_array])
def test_sparse_data_stays_sparse(form):
    assert_array_equal(vec(form(X)).toarray(), vec(X)[:, None])
    assert_array_equal(vec(form(X[:2])).toarray(), vec(X[:2])[:, None])
    for x in vec(form(X)), vec(form(X)).T, sparse.coo_array(vec(X)):
        assert_array_equal(mat(x).toarray(), X)


def test_vec_of_a_sparse_matrix_with_more_entries_than_32_bits_count():
    identity = sparse.eye_array(100_000, format="csr")
    assert vec(identity).indices[-1] == 10**10 - 1
    assert (mat(vec(identity)) != identity).nnz == 0


def test_eigk_follows_the_formulas():
    K = {"f": 2, "l": 1, "q": [3, 1], "r": [3], "s": [2]}
    x = [9, 9, -1, 7, 3, 4, 2, 3, 2, 2, 2, 2, 0, 2]
    expected = [-1, *np.array([2, 12, 2, 2]) / np.sqrt(2), 1, 4, 1, 3]
    assert_allclose(eigK(x, K), expected)
    assert_allclose(eigK(sparse.csc_array(np.c_[x]), K), expected)
    del K["f"]
    assert_allclose(eigK(x[2:], K), expected)


def test_eigk_keeps_the_order_of_real_and_hermitian_blocks():
    x = np.r_[vec([[2, 1j], [-1j, 2]]), 7, vec([[5, 1j], [-1j, 5]]), -4]
    assert_allclose(eigK(x, {"s": [2, 1, 2, 1]}), [1, 3, 7, 4, 6, -4])
    assert_allclose(eigK(x, {"s": [2, 1, 2, 1], "scomplex": [1, 4]}), [1, 3, 7, 5, 5, -4])


@pytest.mark.parametrize(
    ("K", "order"),
    [
        ({"r": [4, 2]}, 4),
        ({"f": 2, "l": 1, "q": [1, 3], "r": 3, "s": [1, 2]}, 10),
        ({"l": 1, "q": 3, "s": 2, "scomplex": 1}, 5),
        ({"f": 3}, 0),
        ({"s": np.uint8([16, 17])}, 33),
    ],
)
def test_eyek_has_unit_eigenvalues(K, order):
    assert_allclose(eigK(eyeK(K), K), np.ones(order))
    assert not cellK(eyeK(K), K).f.any()
    assert eyeK(K) @ eyeK(K) == pytest.approx(order)


def test_cellk_splits_a_vector():
    cells = cellK(np.arange(14), {"f": 1, "l": 2, "q": [2, 1], "r": 3, "s": [2, 1]})
    expected = {
        "f": [0],
        "l": [1, 2],
        "q": [[3, 4], [5]],
        "r": [[6, 7, 8]],
        "s": [[[9, 11], [10, 12]], [[13]]],
    }
    np.testing.assert_equal(dict(cells), expected)
    assert cells.s is cells["s"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mat(range(5)), "x has 5 entries, which is not the square"),
        (lambda: mat(range(4), 3), "order 2, but n is 3"),
        (lambda: eigK([1, 2], {"s": 2}), "x has 2 entries, but K has 4"),
        (lambda: eigK([1, np.nan], {"l": 2}), r"x\[1\] is NaN"),
        (lambda: cellK(np.eye(2), {"l": 4}), r"x must be a vector.*\(2, 2\)"),
        (lambda: feasreal(-1), "m must be a whole number"),
        (lambda: feasreal(density=0), r"density must be in \(0, 1\]"),
        (lambda: feasreal(2, {"s": 2, "scomplex": 1}), "use feascpx"),
        (lambda: feascpx(2, {"s": 2, "ycomplex": 3}), "constraint 3, but m is 2"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("generate", [feasreal, feascpx])
def test_random_problems_are_seeded_and_solvable(generate):
    At, b, c, K = generate(seed=3)
    assert_array_equal(At.toarray(), generate(seed=3)[0].toarray())
    assert_array_equal(c, generate(seed=3)[2])
    assert not np.array_equal(b, generate(seed=4)[1])
    assert At.imag.count_nonzero() > 0 if generate is feascpx else At.dtype == np.float64
    assert sedumi(At, b, c, K, fid=0)[2].status == "optimal"


@given(
    st.integers(0, 3),
    st.lists(st.sampled_from([1, 2, 3, 40, 70]), max_size=3),
    st.integers(0, 200),
    st.sampled_from([1, -1]),
)
def test_the_kernels_symmetrise_as_numpy_does(ahead, orders, count, sign):
    rng, m = np.random.default_rng(count), 4
    orders = np.array(orders, np.intp)
    starts = np.cumsum([ahead + 1, *orders**2])
    rows, columns = rng.integers(m, size=count), rng.integers(starts[-1], size=count)
    values = rng.integers(-2, 3, count).astype(float)
    dense = sparse.coo_array((values, (rows, columns)), shape=(m, starts[-1])).toarray()
    expected = dense.copy()
    for start, n in zip(starts, orders, strict=False):
        blocks = dense[:, start : start + n * n].reshape(m, n, n)
        expected[:, start : start + n * n] = (blocks + sign * blocks.mT).reshape(m, -1) / 2

    expected_sparse = sparse.csr_array(expected)
    arrays = symmetric_rows(rows, columns, values, m, starts, orders, sign)
    np.testing.assert_equal(
        arrays, (expected_sparse.data, expected_sparse.indices, expected_sparse.indptr)
    )
    for row in dense:
        symmetrise(row, starts, orders, sign)
    assert_array_equal(dense, expected)
