"""Verdicts on problems without an interior: sums of squares, and weak infeasibility."""

from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from released import command
from scipy.io import loadmat
from scipy.linalg import null_space
from scorer import score

from sedumipy import getproblem, sedumi
from sedumipy.conversion import tomat


def lower_bound(terms, degree):
    """Maximise g with f − g a sum of squares of all monomials in two variables up to a degree."""
    basis = np.array([p for p in product(range(degree + 1), repeat=2) if sum(p) <= degree])
    products = np.vstack([[0, 0], (basis[:, None] + basis).reshape(-1, 2)])
    powers = np.unique(products, axis=0)
    A = np.array([(products == power).all(axis=1) for power in powers], float)
    b = np.array([terms.get(tuple(power), 0) for power in powers], float)
    return SimpleNamespace(A=A, b=b, c=-np.eye(1, A.shape[1])[0], K={"f": 1, "s": [len(basis)]})


def solve(problem, **pars):
    return sedumi(problem.A.T, problem.b, problem.c, problem.K, fid=0, **pars)


@pytest.mark.parametrize("degree", [3, 5, 7])
@pytest.mark.parametrize(
    "terms",
    [{(4, 2): 1, (2, 4): 1, (2, 2): -3, (0, 0): 1}, {(3, 0): 1, (0, 2): 1}, {(4, 0): 1, (1, 1): 1}],
    ids=["Motzkin", "odd", "saddle"],
)
def test_a_polynomial_with_no_such_bound(terms, degree):
    info = solve(lower_bound(terms, degree))[2]
    assert (info.status, info.pinf, info.dinf) == ("primal-infeasible", 1, 0)


@pytest.mark.parametrize("degree", [3, 4, 6])
def test_an_attained_bound_comes_with_moments_of_modest_size(degree):
    # (x − 1)² + (y − 1)² + (xy − 1)² + 2
    terms = {(2, 0): 1, (1, 0): -2, (0, 2): 1, (0, 1): -2, (2, 2): 1, (1, 1): -2, (0, 0): 5}
    x, y, info = solve(problem := lower_bound(terms, degree))
    assert info.numerr == 0 and x[0] == pytest.approx(2)
    assert score(problem, x, y, info) < 1e-7


@pytest.mark.parametrize("degree", [3, 5, 7, 9])
@pytest.mark.parametrize(
    ("terms", "bound"),
    [
        ({(2, 2): 1, (1, 1): -2, (2, 0): 1, (0, 0): 2}, 1),
        # In a large basis, the least value −0.158 is a sum of squares to within rounding.
        ({(4, 2): 1, (2, 4): 1, (2, 2): 1, (1, 1): -1}, -0.25),
    ],
)
def test_an_unattained_bound_is_that_of_the_newton_polytope(terms, bound, degree):
    x, _, info = solve(lower_bound(terms, degree))
    assert (info.status, info.numerr) == ("ill-posed", 0)
    assert x[0] == pytest.approx(bound, rel=1e-6)


@pytest.mark.parametrize("degree", [7, 9])
def test_without_presolve_a_bound_that_holds_only_to_rounding_is_not_believed(degree):
    x, _, info = solve(
        lower_bound({(4, 2): 1, (2, 4): 1, (2, 2): 1, (1, 1): -1}, degree), presolve=0
    )
    assert info.status == "ill-posed" and x[0] == pytest.approx(-0.25, rel=1e-6)


def test_without_presolve_motzkins_polynomial_still_has_no_bound():
    motzkin = lower_bound({(4, 2): 1, (2, 4): 1, (2, 2): -3, (0, 0): 1}, 9)
    assert solve(motzkin, presolve=0)[2].pinf


def test_no_retry_overrules_the_bound_when_the_moments_overflow():
    x, _, info = solve(lower_bound({(4, 2): 1, (2, 4): 1, (2, 2): 1, (1, 1): -1}, 11))
    assert info.status != "optimal" and x[0] == pytest.approx(-0.25, rel=1e-6)


def assert_chain_proves_infeasibility(At, b, n, chain):
    """Each −At·y is PSD on the face that those before leave, and only the last has bᵀy ≠ 0."""
    face = np.eye(n)
    for k, y in enumerate(chain, 1):
        y = y / np.abs(y).max()
        rounding = 1e-14 * np.abs(b).max()
        assert b @ y > rounding if k == len(chain) else abs(b @ y) <= rounding
        Z = face.T @ -(At @ y).reshape(n, n) @ face
        assert np.linalg.eigvalsh(Z).min(initial=0) >= -1e-12 * abs(At).max()
        face = face @ null_space(Z, rcond=1e-10) if np.abs(Z).max(initial=0) > 1e-10 else face


def weakly_infeasible(n):
    """X₁₁ = 0 and Xₖₖ = 2Xₖ₋₁,ₙ empty one row after another, until Xₙ₋₁,ₙ = 1 cannot hold."""
    A = np.zeros((n, n, n))
    for k in range(n - 1):
        A[k, k, k], A[k + 1, k, -1], A[k + 1, -1, k] = 1, -1, -1
    return A.reshape(n, -1).T, -np.eye(n)[-1], np.zeros(n * n), {"s": [n]}


@pytest.mark.parametrize("n", [2, 3, 5, 9])
def test_a_chain_proves_weak_infeasibility(n):
    At, b, c, K = weakly_infeasible(n)
    _, y, info = sedumi(At, b, c, K, fid=0)
    assert (info.pinf, info.dinf, len(info.chain)) == (1, 0, n) and b @ y == pytest.approx(1)
    assert_chain_proves_infeasibility(At, b, n, info.chain)


def test_the_command_line_saves_a_chain_and_calls_it_an_answer(tmp_path):
    At, b, c, K = weakly_infeasible(9)
    tomat(tmp_path / "weak.mat", At, b, c, K)
    run = command("solve", "--out", tmp_path / "out.mat", tmp_path / "weak.mat")
    assert run.returncode == 0 and "chain of 9 vectors" in run.stdout
    chain = loadmat(tmp_path / "out.mat", simplify_cells=True)["info"]["chain"]
    assert_chain_proves_infeasibility(At, b, 9, chain.T)


def liu_and_pataki(shared, pattern):
    paths = sorted((shared / "problems" / "weak").glob(pattern))
    assert paths
    for path in paths:
        At, b, c, K = getproblem(path)
        yield At, b, K["s"][0], *sedumi(At, b, c, K, fid=0)[1:]


def test_their_strongly_infeasible_problems_have_one_certificate(shared):
    for At, b, n, y, info in liu_and_pataki(shared, "infeas_*"):
        assert (info.pinf, info.numerr, info.chain) == (1, 0, ())
        assert_chain_proves_infeasibility(At, b, n, [y])


def test_their_clean_weakly_infeasible_problems_have_a_chain(shared):
    for At, b, n, _, info in liu_and_pataki(shared, "weak_clean_*"):
        assert info.pinf and len(info.chain) > 1
        assert_chain_proves_infeasibility(At, b, n, info.chain)


def test_their_messy_ones_are_not_called_solved(shared):
    for *_, info in liu_and_pataki(shared, "weak_messy_*"):
        assert info.pinf or info.numerr > 0


@pytest.mark.parametrize("presolve", [0, 1])
@pytest.mark.parametrize("cost", [0, 1])
@pytest.mark.parametrize("mixing", [[[3, 1], [1, 2]], [[1, 1], [1, -1]], [[5, -2], [3, 4]]])
def test_weak_infeasibility_behind_mixed_rows_is_not_called_optimal(mixing, cost, presolve):
    A, b = mixing @ np.array([[1, 0, 0, 0], [0, 1, 1, 0]]), np.dot(mixing, [0, 2])
    info = sedumi(A, b, [0, cost, cost, 0], {"s": 2}, fid=0, presolve=presolve)[2]
    assert info.status != "optimal" and (info.pinf or info.numerr)


def turned(matrices, shear):
    """Return the matrices as rows, in a basis that hides their zeros and needs no rounding."""
    n = len(matrices[0])
    T = np.tri(n) @ (np.eye(n) + shear * np.eye(n, k=1))
    return np.array([(T @ M @ T.T).ravel() for M in matrices])


@pytest.mark.parametrize("shear", [-2, 1, 2])
def test_weak_infeasibility_in_another_basis_does_not_get_numerr_0(shear):
    c, *A = turned([[[0, 1, 0], [1, 0, 0], [0, 0, 0]], *map(np.diag, -np.eye(3)[1:])], shear)
    info = sedumi(A, [0, 0], c, {"s": 3}, fid=0)[2]
    assert info.dinf or info.numerr


@pytest.mark.parametrize("shear", [-2, 1, 2])
def test_a_duality_gap_does_not_get_numerr_0(shear):
    # X₁₁ = 0 makes X₁₃ = 0 and so the primal optimum X₂₂ = 1. The dual optimum is 0.
    c, *A = turned([np.diag([0, 1, 0]), np.diag([1, 0, 0]), np.fliplr(np.eye(3))], shear)
    A = np.array([[3, 1], [1, 2]]) @ A
    info = sedumi(A, [1, 2], c, {"s": 3}, fid=0, precision="double")[2]
    assert info.numerr and not (info.pinf or info.dinf)


@pytest.mark.parametrize("shear", [-2, 1, 2])
def test_an_optimum_that_is_only_not_attained_does(shear):
    # X₁₂ = 1. Linear inequalities, here two entries that sum to zero, need no interior.
    c, a = turned([np.diag([1, 0]), np.fliplr(np.eye(2))], shear)
    A, c = [[1, 0, *a], [1, 1, *0 * a]], [0, 0, *c + a]
    x, _, info = sedumi(A, [2, 0], c, {"l": 2, "s": 2}, fid=0, eps=1e-7)
    assert (info.status, info.numerr) == ("ill-posed", 0) and c @ x == pytest.approx(2, rel=1e-5)
