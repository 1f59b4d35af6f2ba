"""Data that is zero but for rounding, and data that only looks so."""

import numpy as np
import pytest
from scipy.linalg import dft

from sedumipy import sedumi

pytestmark = pytest.mark.filterwarnings("ignore:b.* has the imaginary", "ignore:.* is square")


def least(c, A, b, K):
    x, _, info = sedumi(A, b, c, K, fid=0)
    assert (info.numerr, info.pinf, info.dinf) == (0, 0, 0)
    return np.vdot(c, x).real


@pytest.mark.parametrize("seed", range(3))
def test_commuting_with_a_matrix_that_is_symmetric_only_to_rounding(seed):
    # X has the eigenvectors of M, and puts its trace on the cheapest.
    rng, I = np.random.default_rng(seed), np.eye(6)
    U, C = np.linalg.qr(rng.normal(size=(6, 6)))[0], rng.normal(size=(6, 6))
    M = U * np.arange(1, 7) @ U.T
    A, b = np.vstack([np.kron(I, M) - np.kron(M.T, I), I.ravel()]), np.eye(37)[-1]
    assert least(C.ravel(), A, b, {"s": 6}) == pytest.approx(np.diag(U.T @ C @ U).min())


@pytest.mark.parametrize("ycomplex", [[], range(1, 17)])
@pytest.mark.parametrize("seed", range(3))
def test_every_entry_of_a_computed_hermitian_equation(seed, ycomplex):
    T = np.random.default_rng(seed).normal(size=(4, 8)).view(complex)
    W, K = T * [1, 2, 3, 4] @ T.conj().T, {"s": 4, "scomplex": 1, "ycomplex": list(ycomplex)}
    At = np.kron(T.conj(), T).conj().T
    assert least(np.eye(4).ravel(), At, W.ravel("F"), K) == pytest.approx(10)


def fourier_rows(seed):
    """The last row is the imaginary part of the Nyquist bin."""
    F, signal = dft(64)[[0, 3, 7, 32]], np.random.default_rng(seed).normal(size=64)
    A = np.vstack([F.real, F.imag])
    return A, A @ signal, np.linalg.norm(np.linalg.pinv(A, 1e-9) @ A @ signal)


@pytest.mark.parametrize("seed", range(3))
def test_a_row_of_rounding_errors_among_computed_ones(seed):
    A, b, norm = fourier_rows(seed)
    with pytest.warns(UserWarning, match="ignored 1 constraint with"):
        assert least(np.eye(65)[0], np.c_[np.zeros(8), A], b, {"q": 65}) == pytest.approx(norm)


@pytest.mark.filterwarnings("error")
def test_without_presolve_such_a_row_counts():
    farads = np.pi * 1e-17 * np.arange(1, 6)
    A = np.array([np.ones(5), np.cos([0, np.pi / 2, np.pi, 1.5 * np.pi, 1]), farads])
    x, _, info = sedumi(A, [1, 0.1, farads[2]], [0, 1, 2, 3, 5], fid=0, presolve=0)
    assert info.numerr == 0 and x @ [0, 1, 2, 3, 5] == pytest.approx(2)


@pytest.mark.parametrize("seed", range(3))
def test_such_a_column_of_a_free_variable(seed):
    A, b, norm = fourier_rows(seed)
    At = np.vstack([np.c_[np.zeros(8), A], -np.eye(65)])
    with pytest.warns(UserWarning, match="ignored 1 constraint with"):
        value = least(np.r_[b, np.zeros(65)], At, -np.eye(65)[0], {"f": 8, "q": 65})
    assert value == pytest.approx(-norm)


@pytest.mark.parametrize(
    ("unit", "noise"),
    [(np.pi * 1e-16, 0), (np.pi * 1e-13, 1e-16), (np.pi * 1e-20, 1e-16), (2.2e-15, 1e-16)],
)
def test_a_row_in_small_units_counts_unless_it_is_like_the_errors_of_the_others(unit, noise):
    A = [[1, noise, 1, 0, 0], [noise, 1, 0, 1, 0], [1, 1, 0, 0, 1], [unit, -unit, 0, 0, 0]]
    assert least([-1, -1, 0, 0, 0], A, [1, 2, 5, 0], {"l": 5}) == pytest.approx(-2)


def test_quantities_in_farads_are_no_sign_of_rounding():
    # Two widths, and their capacitances, which must be equal.
    f = np.pi * 1e-16
    A = [[1, 1, 0, 0, 0], [f, 0, -1, 0, 0], [0, 2 * f, 0, -1, 0], [f, -2 * f, 0, 0, 0]]
    assert least([1, 2, 0, 0, 1], A, [9, 0, 0, 0], {"l": 5}) == pytest.approx(12)


@pytest.mark.parametrize("seed", range(3))
def test_upper_bounds_that_are_zero_to_rounding(seed):
    rng, I = np.random.default_rng(seed), np.eye(20)
    upper, c = rng.integers(0, 2, 20), rng.normal(size=20)
    b = upper + (0.1 + 0.2 - 0.3) * rng.choice([-1, 1], 20)
    value = least(np.r_[c, np.zeros(20)], np.c_[I, I], b, {"l": 40})
    assert value == pytest.approx(np.minimum(c, 0) @ upper)
