"""Fits by a kernel, whose entries fall away over dozens of orders of magnitude."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import binom, norm, poisson

cp = pytest.importorskip("cvxpy")

from sedumipy.cvxpy import SeDuMi  # noqa: E402


def likelihoods(kind, samples, grid):
    rng = np.random.default_rng(0)
    if kind == "normal":
        data = rng.choice([0, 3], samples) + rng.normal(size=samples)
        return norm.pdf(data[:, None], np.linspace(-4, 7, grid), 0.5)
    data = rng.binomial(60, rng.beta(2, 5, samples))
    return binom.pmf(data[:, None], 60, np.linspace(0.01, 0.99, grid))


@pytest.mark.parametrize("kind", ["normal", "binomial"])
def test_the_likeliest_mixture(kind):
    A, w = likelihoods(kind, 400, 80), cp.Variable(80, nonneg=True)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.log(A @ w))), [cp.sum(w) == 1])
    problem.solve(solver=SeDuMi())
    assert problem.status == "optimal" and problem.solver_stats.num_iters < 40
    # No point of the grid would raise the likelihood (Lindsay 1983).
    assert (A / (A @ w.value)[:, None]).mean(axis=0).max() == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("kind", ["normal", "binomial"])
def test_nonnegative_deconvolution(kind):
    A, w = likelihoods(kind, 400, 80), cp.Variable(80, nonneg=True)
    b = A[:, [20, 35]].sum(axis=1) + 0.01 * np.random.default_rng(1).normal(size=400)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ w - b) / 2 + 0.01 * cp.sum(w)))
    problem.solve(solver=SeDuMi())
    assert problem.status == "optimal" and problem.solver_stats.num_iters < 25
    gradient = A.T @ (A @ w.value - b) + 0.01
    assert np.abs(np.minimum(gradient, w.value)).max() < 1e-5


def test_steering_the_heat_equation():
    n, steps = 40, 100
    A = expm(0.3 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n)))
    X, U, B = cp.Variable((n, steps + 1)), cp.Variable((2, steps)), np.eye(n)[:, [0, -1]]
    cost = cp.sum_squares(X[:, -1] - 1) + 1e-6 * cp.sum_squares(U)
    rules = [X[:, 0] == 0, X[:, 1:] == A @ X[:, :-1] + B @ U, X <= 3, U >= 0]
    problem = cp.Problem(cp.Minimize(cost), rules)
    problem.solve(solver=SeDuMi())
    assert problem.status == "optimal"
    assert problem.value == pytest.approx(13.7123305, rel=1e-7)  # Clarabel agrees.


@pytest.mark.parametrize("n", [12, 20, 30])
def test_bounds_hold_for_variables_with_only_tiny_coefficients(n):
    # The yields of n photons, given those of Poisson mixtures.
    yields, k = cp.Variable(n), np.arange(n)
    rules = [yields >= 0, yields <= 1]
    for mean in 0.5, 0.1, 0.01, 0:
        shares, seen = poisson.pmf(k, mean), 1e-7 - np.expm1(-1e-4 * mean)
        rules += [shares @ yields <= seen, shares @ yields >= seen - poisson.sf(n - 1, mean)]
    problem = cp.Problem(cp.Minimize(yields[1]), rules)
    problem.solve(solver=SeDuMi())
    assert problem.status == "optimal" and problem.solver_stats.extra_stats.r0 < 1e-8
    assert max(np.max(rule.violation()) for rule in rules) < 1e-9


@pytest.mark.parametrize(("total", "status"), [(0.5e15, "optimal"), (2e15, "infeasible")])
def test_a_constraint_that_hangs_on_a_tail(total, status):
    x, weights = cp.Variable(16, nonneg=True), 0.1 ** np.arange(15, -1, -1)
    problem = cp.Problem(cp.Minimize(np.arange(1, 17) @ x), [weights @ x <= 1, cp.sum(x) >= total])
    problem.solve(solver=SeDuMi())
    assert problem.status == status


@pytest.mark.parametrize("n", [16, 24])
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_so_do_bounds_that_only_a_chain_implies(n, is_quadratic):
    x = cp.Variable(n)
    rules = [x[0] >= 0, cp.diff(x) >= 0, x[-1] <= 1]
    for shares in poisson.pmf(np.arange(n), [[0.6], [0.2]]):
        rules += [cp.abs(shares @ x - 1 / n) <= 1e-3 / n]
    problem = cp.Problem(cp.Minimize(cp.square(x[1] + 1) if is_quadratic else x[1]), rules)
    problem.solve(solver=SeDuMi())
    assert problem.status == "optimal" and max(np.max(rule.violation()) for rule in rules) < 1e-6
