"""Exponential and power cones and quadratic objectives, as the caller meets them."""

import numpy as np
import pytest
import scipy.sparse as sp
from curved import curved_cones
from hypothesis import given
from planted import all_cone_mixes, seeds
from scipy.special import logsumexp, softmax

from sedumipy import cellK, eigK, eyeK, feasreal, sedumi, sedumi_many

CURVED = {"exp": 1, "dexp": 1, "pow": [0.3, ([1, 2, 3], 5)], "dpow": [0.6]}


def solved(*problem, **settings):
    x, y, info = sedumi(*problem, fid=0, **settings)
    assert (info.status, info.numerr) == ("optimal", 0)
    return x, y


def test_the_helpers_know_the_cones():
    K, x = {"l": 1, "s": [1], **CURVED}, np.random.default_rng(0).normal(size=19)
    cells, cones = cellK(x, K), curved_cones(K)
    pieces = [*cells.exp, *cells.dexp, *cells.pow, *cells.dpow]
    assert np.array_equal(np.concatenate(pieces), x[2:])
    least = [cone.least_eigenvalue(piece) for cone, piece in zip(cones, pieces, strict=True)]
    np.testing.assert_allclose(eigK(x, K), [*x[:2], *least], rtol=1e-9)
    np.testing.assert_allclose(eyeK(K)[2:], np.concatenate([cone.centre for cone in cones]))


@given(seed=seeds, K=all_cone_mixes)
def test_feasreal_is_feasible_in_any_cone(seed, K):
    solved(*feasreal(2, K, density=1, seed=seed))


@pytest.mark.parametrize("offset", [-300, -20, 0, 20, 300])
def test_the_distribution_of_most_entropy_less_cost(offset):
    # Minimise Σ (aᵢ·pᵢ − tᵢ) with Σ pᵢ = 1 and tᵢ ≤ −pᵢ·log pᵢ, which is (1, pᵢ, tᵢ) in the cone.
    a = offset + np.array([0.0, 1, 2, 5])
    A = np.vstack([np.kron(np.eye(4), [1, 0, 0]), np.tile([0, 1, 0], 4)])
    c = np.c_[np.zeros(4), a, -np.ones(4)].ravel()
    x, _ = solved(A, np.ones(5), c, {"exp": 4})
    np.testing.assert_allclose(x[1::3], softmax(-a), rtol=1e-5)
    assert c @ x == pytest.approx(-logsumexp(-a), rel=1e-8)


@pytest.mark.parametrize("power", [-30, -5, 1, 10, 40, 100])
def test_an_exponential_of_any_size(power):
    x, _ = solved([[0, 1, 0], [0, 0, 1]], [1, power], [1, 0, 0], {"exp": 1})
    assert x[0] == pytest.approx(np.exp(power), rel=1e-6)


@pytest.mark.parametrize("budget", [1e-9, 1, 1e9])
@pytest.mark.parametrize("n", [2, 3, 40])
def test_the_largest_weighted_mean(n, budget):
    w, A = np.arange(1, n + 1), np.r_[np.ones(n), 0]
    x, _ = solved(A, budget, -np.eye(n + 1)[n], {"pow": [(w, n + 1)]})
    np.testing.assert_allclose(x[:n], budget * w / w.sum(), rtol=1e-5)


def test_a_hermitian_block_beside_an_exponential_cone():
    # With ⟨H, X⟩ = s and tr X = 1, the least eˢ is at H's least eigenvalue, 1.
    H = np.array([[2, 1j], [-1j, 2]])
    A = np.array([[*H.ravel(), 0, 0, -1], [1, 0, 0, 1, 0, 0, 0], np.eye(7)[5]])
    x, _ = solved(A, [0, 1, 1], np.eye(7)[4], {"s": [2], "exp": 1})
    assert x[4] == pytest.approx(np.e)


def test_k_z_lists_hermitian_blocks_after_the_real_ones():
    H, At = np.array([2, -1j, 1j, 2]), np.kron(np.eye(2), [1, 0, 0, 1]).T
    _, y = solved(At, [1, 1], np.r_[5, 2, 2, 5, H], {"s": 2, "z": 2})
    np.testing.assert_allclose(y, [3, 1])


@pytest.mark.parametrize("form", [np.array, sp.csr_array, np.triu])
def test_a_qp_has_x_and_y_as_accurate_as_its_objective(form):
    # The projection of p onto the simplex in a norm, for which only Q's symmetric part counts.
    Q, x, z = np.array([[2.0, 1, 0], [1, 2, 1], [0, 1, 2]]), np.array([0.25, 0.75, 0]), [0, 0, 1]
    given = np.triu(Q) + np.triu(Q, 1) if form is np.triu else form(Q)
    found, y = solved(np.ones(3), 1, 3 + np.array(z) - Q @ x, {"l": 3}, Q=given)
    np.testing.assert_allclose([*found, *y], [*x, 3], atol=1e-8)


def test_the_nearest_hermitian_semidefinite_matrix():
    H = np.array([[1, 2j], [-2j, 1]])
    x, _ = solved(None, None, -H.ravel("F"), {"s": 2}, Q=np.eye(4))
    np.testing.assert_allclose(cellK(x, {"s": 2}).s[0], [[1.5, 1.5j], [-1.5j, 1.5]], atol=1e-6)


def test_a_large_sparse_q_stays_sparse():
    n = 30_000
    Q, x = sp.diags_array([-1, 2.5, -1], offsets=[-1, 0, 1], shape=(n, n)), np.arange(n) % 3
    found, _ = solved(np.ones(n), x.sum(), (x == 0) - Q @ x, {"l": n}, Q=Q)
    np.testing.assert_allclose(found, x, atol=1e-7)


def test_a_batch_keeps_the_cones_and_q():
    qp = np.ones(2), 1, [0, 0], {"l": 2, "quadratic": np.diag([1, 3])}
    exponential = [[0, 1, 0], [0, 0, 1]], [1, 1], [1, 0, 0], {"exp": 1}
    firsts = [x[0] for x, _, _ in sedumi_many([qp, exponential])]
    assert firsts == pytest.approx([0.75, np.e])


@pytest.mark.parametrize(
    ("K", "settings", "message"),
    [
        ({"l": 3}, {"Q": np.diag([1, 1, -1e-6])}, "not convex"),
        ({"l": 3}, {"Q": np.eye(2)}, "Q must be 3 x 3"),
        ({"l": 3}, {"Q": 1j * np.eye(3)}, "Q must be real"),
        ({"l": 3}, {"Q": np.diag([1, 1, np.nan])}, "Q must be finite"),
        ({"l": 3}, {"Q": np.eye(3), "method": "short-step"}, "quadratic"),
        ({"exp": 1}, {"method": "short-step"}, "exponential"),
        ({"pow": [1.5]}, {}, "K.pow"),
        ({"pow": [([1, -1], 3)]}, {}, "K.pow"),
        ({"dpow": [([1, 1, 1, 1], 3)]}, {}, "K.dpow"),
        ({"exp": 0.5}, {}, "K.exp"),
    ],
)
def test_bad_input_is_named(K, settings, message):
    with pytest.raises(ValueError, match=message):
        sedumi(np.ones(3), 1, np.ones(3), K, fid=0, **settings)
