"""Sparse matrices by rows, against dense ones."""

import numpy as np
import pytest
import scipy.sparse as sp

from sedumipy.linalg._operators import combine, dot, largest, negative_part
from sedumipy.linalg.rows import operator


@pytest.fixture(params=[0.05, 0.5, 0.97, 1])
def matrix(request):
    rng = np.random.default_rng(0)
    dense = rng.normal(size=(90, 150)) * (rng.random((90, 150)) < request.param)
    dense[[0, 7, -1]] = 0
    return dense


def test_products_with_and_without_dense_stretches(matrix):
    A, x, y = operator(sp.csr_array(matrix)), np.sin(np.arange(150.0)), np.cos(np.arange(90.0))
    assert A.apply(x) == pytest.approx(matrix @ x)
    assert A.adjoint(y) == pytest.approx(y @ matrix)
    assert A.kept_transpose().apply(y) == pytest.approx(y @ matrix)


def test_entries_are_counted_by_ranges_of_columns(matrix):
    firsts = np.array([0, 1, 2, 3, 40, 41, 100, 149])
    met = operator(sp.csr_array(matrix)).counts_from(firsts)
    counts = sp.csr_array((met.data, met.indices, met.indptr), shape=(90, 8)).toarray()
    assert (counts == np.add.reduceat(matrix != 0, firsts, axis=1, dtype=int)).all()


@pytest.mark.parametrize("n", [*range(1, 36), 1000])
def test_vector_kernels_see_every_entry_at_any_length(n):
    a, b = np.random.default_rng(n).normal(size=(2, n))
    assert dot(a, b) == pytest.approx(a @ b)
    assert combine(2.0, a, -3.0, b) == pytest.approx(2 * a - 3 * b)
    assert (largest(a), negative_part(a)) == (abs(a).max(), max(0, -a.min()))
    for i in range(min(n, 40)):
        is_odd = np.arange(n) == n - 1 - i
        assert largest(np.where(is_odd, 9.0, a)) == negative_part(np.where(is_odd, -9.0, a)) == 9
        assert np.isnan(largest(np.where(is_odd, np.nan, a)))
