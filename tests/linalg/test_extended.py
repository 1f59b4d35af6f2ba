"""Double-double arithmetic, against exact fractions."""

import operator
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import null_space

from sedumipy.linalg._operators import Operator
from sedumipy.linalg.extended._kernels import Panels
from sedumipy.linalg.extended.factor import (
    backward,
    cholesky,
    forward,
    is_kept,
    row_factor,
)
from sedumipy.linalg.extended.numbers import DD
from sedumipy.linalg.extended.sparse import SparseDD
from sedumipy.linalg.sparse.ldl import Analysis, SparseLDL

fractions = np.vectorize(Fraction, [object])


def exact(numbers):
    return fractions(numbers.high) + fractions(numbers.low)


def random(rng, *shape):
    return DD(rng.normal(size=shape)) + 1e-17 * rng.normal(size=shape)


def misfit(found, wanted):
    return np.abs(exact(found) - wanted).astype(float)


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv"])
def test_an_operation_has_31_digits(name):
    rng, operation = np.random.default_rng(0), getattr(operator, name)
    a, b = random(rng, 20, 1) * 10.0 ** rng.integers(-3, 4, (20, 1)), random(rng, 30)
    wanted = operation(exact(a), exact(b))
    size = np.abs(a.high) + np.abs(b.high) if name in ("add", "sub") else np.abs(wanted)
    assert (misfit(operation(a, b), wanted) <= 1e-31 * size).all()


def test_a_square_root_has_31_digits():
    a = random(np.random.default_rng(0), 50)
    a = a * np.sign(a.high)
    assert (misfit(a, exact(a.sqrt()) ** 2) <= 2e-31 * a.high).all()


@pytest.mark.parametrize(("m", "k", "n"), [(1, 40, 1), (3, 3, 3), (12, 13, 14), (11, 530, 11)])
@pytest.mark.parametrize("decades", [0, 40])
def test_a_product_is_accurate_beside_its_terms_however_graded(m, k, n, decades):
    rng = np.random.default_rng(k)
    rows, inner, columns = (2.0 ** rng.integers(0, 3 * decades + 1, size) for size in (m, k, n))
    A, B = (
        random(rng, m, k) * np.outer(rows, inner),
        random(rng, k, n) * np.outer(1 / inner, columns),
    )
    assert (misfit(A @ B, exact(A) @ exact(B)) <= 1e-31 * np.abs(A.high) @ np.abs(B.high)).all()


def test_stacks_multiply_item_by_item():
    rng = np.random.default_rng(0)
    A, B = random(rng, 2, 4, 4), random(rng, 3, 2, 4, 4)
    assert misfit(A @ B, exact(A) @ exact(B)).max() < 1e-30


@pytest.mark.parametrize("n", [5, 60])
def test_cholesky_tells_definite_from_indefinite_at_1e_minus_27(n):
    R = DD(np.random.default_rng(n).integers(-3, 4, (n, n - 1)) / 8)
    singular = R @ R.T
    assert cholesky(singular + 1e-27 * np.eye(n))[1]
    assert not cholesky(singular - 1e-27 * np.eye(n))[1]


@pytest.mark.parametrize("density", [0.002, 0.01, 1])
def test_a_sparse_factor_keeps_what_forming_the_matrix_in_double_would_lose(density):
    rng, n = np.random.default_rng(0), 230
    B = sp.csr_array(rng.integers(1, 9, (n // 2, n)) * (rng.random((n // 2, n)) < density + 0.01))
    lower = sp.csc_array(sp.tril(B.T @ B + sp.eye_array(n)))
    analysis = Analysis(n, lower.indptr.astype(np.intp), lower.indices.astype(np.intp))
    B, panels = sp.csr_array(B[:, analysis.order], dtype=float), Panels(*analysis.supernodes())
    panels.clear()
    tails = np.zeros(n // 2, np.intp)
    panels.add_columns(Operator(B.indptr, B.indices, B.data, n), np.full(n // 2, 1e16), tails)
    (factor := SparseLDL(analysis)).load(*panels.factor(0.0, np.ones(n)))
    # On B's null space, 10¹⁶BᵀB + I is the identity.
    r = (N := null_space(B.toarray())) @ rng.normal(size=N.shape[1])
    assert np.abs(factor.solve(r[np.argsort(analysis.order)])[analysis.order] - r).max() < 1e-9


def test_solves_with_a_factor():
    rng = np.random.default_rng(0)
    rows, right = random(rng, 60, 90), random(rng, 55, 60)
    for L in cholesky(rows @ rows.T)[0], row_factor(rows, 1e-30):
        assert np.abs((L @ L.T - rows @ rows.T).high).max() < 1e-28
        assert np.abs((forward(L, right) @ L.T - right).high).max() < 1e-29
        assert np.abs((L.T.dot(backward(L, right[0])) - right[0]).high).max() < 1e-29


def test_an_orthogonal_factor_removes_just_the_dependent_rows():
    rows = random(np.random.default_rng(0), 20, 30)
    rows[7], rows[15] = rows[2] - rows[3], rows[1] + rows[15] * 1e-24
    assert np.flatnonzero(~is_kept(row_factor(rows, 1e-28))).tolist() == [7]


def test_a_sparse_product_is_exact_to_31_digits():
    A, B = (sp.random_array(shape, density=0.3, rng=1).tocsr() for shape in ((9, 7), (7, 8)))
    wanted, x = fractions(A.toarray()) @ fractions(B.toarray()), random(np.random.default_rng(0), 9)
    product = SparseDD.product(A, B)
    assert misfit(product.dense(), wanted).max() < 1e-31
    assert misfit(product.T.dot(x), exact(x) @ wanted).max() < 1e-30
