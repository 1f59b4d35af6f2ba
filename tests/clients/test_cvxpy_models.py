"""CVXPY's curved cones and quadratic objectives, its registry, and its less usual models."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.constants
from numpy.testing import assert_allclose

cp = pytest.importorskip("cvxpy")

from sedumipy.cvxpy import SeDuMi, improving_ray  # noqa: E402

may_warn = pytest.mark.filterwarnings("ignore:ignored . constraint")


def solved(objective, *constraints):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(solver="SEDUMIPY")
    assert problem.status == "optimal"
    return problem.value


@pytest.mark.parametrize("seed", range(3))
def test_every_cone_has_the_dual_values_of_a_peer(seed):
    rng, x = np.random.default_rng(seed), cp.Variable(10)
    constraints = [
        cp.ExpCone(x[0], x[1], x[2]),
        cp.PowCone3D(x[3], x[4], x[5], 0.3),
        cp.PowConeND(x[6:9], x[9], np.array([0.2, 0.3, 0.5])),
        cp.sum(x) == 1,
    ]
    target = rng.normal(size=10) + np.array([3, 0, 0, 0, 0, 3, 0, 0, 0, 3])
    problem, results = cp.Problem(cp.Minimize(cp.sum_squares(x - target)), constraints), []
    for options in {"solver": "SEDUMIPY"}, {"solver": "SCS", "eps": 1e-10}:
        problem.solve(**options)
        duals = [v.value for each in constraints[:2] + constraints[3:] for v in each.dual_variables]
        results.append(np.hstack([x.value, *map(np.ravel, duals)]))
    assert_allclose(*results, atol=1e-5)
    problem.solve(solver="SEDUMIPY")
    heads, tail = constraints[2].dual_value
    slope = 2 * (x.value - target) + constraints[3].dual_value
    assert_allclose(np.append(heads, tail), slope[6:], atol=1e-6)


@pytest.mark.parametrize("n", [3, 40])
def test_the_largest_determinant_with_a_band_given(n):
    # The completion of most entropy is the covariance of a Markov chain.
    X, powers = cp.Variable((n, n), symmetric=True), np.subtract.outer(range(n), range(n))
    value = solved(cp.Maximize(cp.log_det(X)), cp.diag(X) == 1, cp.diag(X, 1) == 0.6)
    assert value == pytest.approx((n - 1) * np.log(1 - 0.6**2), rel=1e-7)
    assert_allclose(X.value, 0.6 ** abs(powers), atol=1e-4)


def test_a_geometric_program():
    x = cp.Variable(2, pos=True)
    problem = cp.Problem(cp.Minimize(x[0] + 4 * x[1]), [x[0] * x[1] >= 1e6])
    assert problem.solve(gp=True, solver="SEDUMIPY") == pytest.approx(4000)


def test_perspective():
    x, s = cp.Variable(), cp.Variable(nonneg=True)
    assert solved(cp.Minimize(cp.perspective(cp.square(x), s) + s), x == 3) == pytest.approx(6)


def test_registering_changes_no_default():
    script = """if True:
        import cvxpy as cp
        def defaults():
            x = cp.Variable((2, 2), symmetric=True)
            for f in cp.sum_squares(x), cp.norm1(x), cp.sum(cp.exp(x) - x), cp.sigma_max(x):
                (problem := cp.Problem(cp.Minimize(f))).solve()
                yield problem.solver_stats.solver_name
        before = [*defaults()]
        import sedumipy.cvxpy
        assert [*defaults()] == before"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_an_equation_between_symmetric_matrices_has_a_symmetric_dual_value():
    X, C = cp.Variable((2, 2), symmetric=True), np.array([[1, 2], [2, 3]])
    solved(cp.Minimize(cp.trace(C @ X)), equation := np.eye(2) == X)
    assert_allclose(abs(equation.dual_value), C)


@pytest.mark.parametrize("quadratic", [False, True])
def test_an_unbounded_model_has_a_ray(quadratic):
    x = cp.Variable(3)
    objective = cp.square(x[2]) - x[0] if quadratic else -x[0]
    problem = cp.Problem(cp.Minimize(objective), [x[0] == 2 * x[1], x >= 0, x[2] <= 1])
    problem.solve(solver="SEDUMIPY")
    assert problem.status == "unbounded"
    assert_allclose(improving_ray(problem)[x], [1, 0.5, 0], atol=1e-8)


def test_a_limit_that_nothing_meets():
    x = cp.Variable()
    (problem := cp.Problem(cp.Minimize(x), [x <= -np.inf])).solve(solver="SEDUMIPY")
    assert problem.status == "infeasible"


def test_an_array_among_the_settings_survives_a_second_solve():
    problem = cp.Problem(cp.Minimize(cp.norm(cp.Variable(2) - 1) + 1))
    for _ in range(2):
        assert problem.solve(solver=SeDuMi(w=np.ones(2))) == pytest.approx(1)


@pytest.mark.parametrize("unit", [1e-30, 1e-17, 1e17])
def test_an_equation_counts_in_any_unit(unit):
    x = cp.Variable(2)
    value = solved(cp.Maximize(cp.sum(x)), x <= [1, 2], unit * (x[0] - x[1]) == 0)
    assert value == pytest.approx(2)


@may_warn
def test_the_rounding_error_of_a_hermitian_matrix_is_no_constraint():
    H = np.array([[1 + 1e-17j, 1j], [-1j, -1]])
    X = cp.Variable((2, 2), hermitian=True)
    constraints = X >> 0, cp.trace(X) == 1, cp.trace(H @ X) == 1
    assert solved(cp.Maximize(cp.real(X[0, 0])), *constraints) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("kind", [cp.Constant, lambda s: cp.Parameter(len(s), value=s)])
@pytest.mark.parametrize("seed", range(3))
@may_warn
def test_a_matrix_that_is_symmetric_only_to_rounding_adds_no_constraint(seed, kind):
    rng, w = np.random.default_rng(seed), cp.Variable(30, nonneg=True)
    V, s = rng.normal(size=(30, 4)), rng.uniform(0.5, 2, 30)
    F = (V.T / s) @ cp.diag(cp.multiply(kind(1 / s), w)) @ V
    for objective in cp.lambda_min, lambda M: -cp.matrix_frac(np.ones(4), M):
        exact = solved(cp.Maximize(objective((F + F.T) / 2)), cp.sum(w) == 1)
        assert solved(cp.Maximize(objective(F)), cp.sum(w) == 1) == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("relation", [lambda u: u == 0, lambda u: u <= 0])
@may_warn
def test_a_row_that_has_cancelled_is_no_constraint(relation):
    x, cancelled = cp.Variable(2), np.array([0.1 + 0.2, 0.7 + 0.1]) - [0.3, 0.8]
    assert solved(cp.Maximize(cp.sum(x)), x <= [3, 1], relation(cancelled @ x)) == pytest.approx(4)


@pytest.mark.parametrize("taps", [12, 21])
def test_a_filter_that_stops_the_nyquist_frequency(taps):
    F, h = np.exp(-1j * np.outer(np.linspace(0, np.pi, 60), range(taps))), cp.Variable(taps)
    ripple = cp.Minimize(cp.max(cp.abs(F[15:] @ h)))
    exact = solved(ripple, F[0] @ h == 1, F[-1].real @ h == 0)
    with pytest.warns(UserWarning, match="ignored 1 constraint with"):
        assert solved(ripple, F[0] @ h == 1, F[-1] @ h == 0) == pytest.approx(exact, rel=1e-5)


@pytest.mark.filterwarnings("error")
class TestConstraintsInSIUnits:
    def test_the_energy_of_a_qubit(self):
        state, quantum = cp.Variable((4, 4), hermitian=True), scipy.constants.h * 5e9
        energy = cp.real(cp.trace(quantum * np.diag(range(4)) @ state)) == 0.6 * quantum
        is_state = state >> 0, cp.real(cp.trace(state)) == 1
        assert solved(cp.Maximize(cp.real(state[3, 3])), *is_state, energy) == pytest.approx(0.2)

    @pytest.mark.parametrize("unit", [scipy.constants.e, scipy.constants.u])
    def test_a_balance_after_a_larger_equation(self, unit):
        n = cp.Variable(3, nonneg=True)
        balance = unit * np.array([2, 1, -1]) @ n == 0
        assert solved(cp.Maximize(n[0]), cp.sum(n) == 1, balance) == pytest.approx(1 / 3)

    def test_detailed_balance_between_rare_states(self):
        p, P = np.exp([0, -33, -34]), cp.Variable((3, 3), nonneg=True)
        balances = [p[i] * P[i, j] == p[j] * P[j, i] for i in range(3) for j in range(i)]
        value = solved(cp.Maximize(P[1, 2]), cp.sum(P, axis=1) == 1, *balances)
        assert value == pytest.approx(np.exp(-1))


def test_a_row_that_may_be_rounding_gets_a_warning_and_counts_without_presolve():
    x = cp.Variable(3, nonneg=True)
    budget = 0.5 ** np.array([50, 56, 64]) @ x <= 0.5**56
    problem = cp.Problem(cp.Maximize([3, 2, 0] @ x), [cp.sum(x) == 1, budget])
    with pytest.warns(UserWarning, match="pass presolve=0"):
        problem.solve(solver="SEDUMIPY")
    assert problem.solve(solver="SEDUMIPY", presolve=0) == pytest.approx(2)


def test_a_hermitian_multiplier_beside_a_quadratic_objective_is_the_gradient():
    C, T = np.random.default_rng(0).normal(size=(2, 4, 8)).view(complex)
    C, X = C + C.conj().T, cp.Variable((4, 4), hermitian=True)
    cost = cp.real(cp.trace(C @ X)) + cp.sum_squares(cp.real(X)) / 10
    cost += cp.lambda_max(T @ X @ T.conj().T) / 10
    solved(cp.Minimize(cost), cone := X >> 0, trace := cp.real(cp.trace(X)) == 1)
    u = T.conj().T @ np.linalg.eigh(T @ X.value @ T.conj().T)[1][:, -1]
    gradient = C + X.value.real / 5 + np.outer(u, u.conj()) / 10
    assert_allclose(cone.dual_value, gradient + trace.dual_value * np.eye(4), atol=1e-3)


def test_an_equation_in_farads_is_not_the_imaginary_part_of_the_one_before():
    w = cp.Variable(2, nonneg=True)
    constraints = cp.sum(w) == 9, 1e-15 * w[0] == 2e-15 * w[1]
    assert solved(cp.Minimize(w[0] + 2 * w[1]), *constraints) == pytest.approx(12)


def test_plain_coefficients_count_beside_huge_ones():
    moles = cp.Variable(3)
    constraints = 6e23 * cp.sum(moles) <= 1.2e24, moles >= 0, moles[0] == moles[1]
    assert solved(cp.Maximize([3, 1, 0] @ moles), *constraints) == pytest.approx(4)


def test_a_perfect_fit_beside_an_objective_of_zero():
    x, P = cp.Variable(2, nonneg=True), cp.Parameter((2, 2), value=np.eye(2))
    assert solved(
        cp.Minimize(cp.sum_squares(x + cp.Variable(2, nonneg=True)) - 2 * cp.log_det(P))
    ) == pytest.approx(0, abs=1e-9)


def test_the_maximiser_of_a_smooth_function_has_its_digits():
    solved(cp.Maximize(cp.geo_mean(x := cp.Variable(2))), cp.sum(x) <= 1)
    assert_allclose(x.value, 0.5, atol=1e-7)


@pytest.mark.parametrize("curvature", [0, 1e-6])
@pytest.mark.parametrize("demand", [0, 1e4])
def test_rounding_errors_in_the_balances_of_a_network_change_nothing(demand, curvature):
    rng, nodes, arcs = np.random.default_rng(0), 60, 150
    ends = np.eye(nodes)[:, rng.integers(0, nodes, (2, arcs))]
    E, costs, flow = ends[:, 0] - ends[:, 1], rng.normal(size=arcs), cp.Variable(arcs)
    objective = cp.Minimize(costs @ flow + (curvature and curvature * cp.sum_squares(flow)))
    bounds = flow >= 0, flow <= rng.uniform(1e4, 1e5, arcs)
    exact = solved(objective, E @ flow == demand * E[:, 0], *bounds)
    noisy = demand * E[:, 0] + 1e-16 * rng.normal(size=nodes)
    assert solved(objective, E @ flow == noisy, *bounds) == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_an_entropy_is_finite_where_some_amounts_all_but_vanish(seed):
    rng, x = np.random.default_rng(seed), cp.Variable(40)
    energies = rng.uniform(0, 60, 40)
    value = solved(cp.Minimize(energies @ x - cp.sum(cp.entr(x))), cp.sum(x) == 1)
    assert x.value.min() >= 0 and value == pytest.approx(-np.log(np.exp(-energies).sum()), abs=1e-7)


@pytest.mark.parametrize("square", [0, 1])
def test_a_sum_of_exponentials_as_objective_does_not_hide_infeasibility(square):
    # By the inequality of the means, the left side is at least 20.
    w, v = cp.Variable(), cp.Variable()
    objective = cp.exp(w) + cp.exp(v) + (square and cp.square(v))
    problem = cp.Problem(cp.Minimize(objective), [v >= 0, cp.exp(w) + 100 * cp.exp(-w) <= 10])
    problem.solve(solver="SEDUMIPY")
    assert problem.status == "infeasible"


@pytest.mark.parametrize("limit", [1e5, 1e7, 1e9])
def test_a_falling_power_is_followed_up_to_its_limit(limit):
    x = cp.Variable()
    value = solved(cp.Minimize(cp.power(x, -2, approx=False)), x <= limit)
    assert (x.value, value * limit**2) == pytest.approx((limit, 1), rel=1e-6)


@pytest.mark.parametrize("approx", [True, False])
def test_a_high_power_may_have_a_cost_as_small_as_rounding(approx):
    rng, nodes, links = np.random.default_rng(0), 30, 100
    ends = np.c_[[np.arange(nodes), np.roll(np.arange(nodes), 1)], rng.integers(0, nodes, (2, 70))]
    E, demands = np.eye(nodes)[:, ends[0]] - np.eye(nodes)[:, ends[1]], rng.uniform(0, 500, (30, 4))
    demands[range(4), range(4)] -= demands.sum(axis=0)
    times, capacities = rng.uniform(2, 10, links), rng.uniform(2e3, 2e4, links)
    flows = cp.Variable((links, 4), nonneg=True)
    total, balance = cp.sum(flows, axis=1), E @ flows == demands
    in_shares = 0.03 * times * capacities @ cp.power(total / capacities, 5)
    in_vehicles = 0.03 * times / capacities**4 @ cp.power(total, 5, approx=approx)
    exact = solved(cp.Minimize(times @ total + in_shares), balance)
    assert solved(cp.Minimize(times @ total + in_vehicles), balance) == pytest.approx(exact)


@pytest.mark.parametrize("approx", [True, False])
@pytest.mark.parametrize("unit", [1, 1e9, 1e-9])
def test_a_reciprocal_beside_a_quadratic_objective_may_be_in_any_unit(unit, approx):
    # u² + 2k³/u is least at u = k.
    k, f = np.linspace(1, 2, 20), cp.Variable(20)
    cost = cp.sum_squares(f) / unit**2 + 2 * unit * k**3 @ cp.power(f, -1, approx=approx)
    assert solved(cp.Minimize(cost), f <= 3 * unit) == pytest.approx(3 * k @ k, rel=1e-7)
    assert_allclose(f.value, unit * k, rtol=1e-5)


def test_a_cone_that_was_turned_beside_a_quadratic_objective_has_its_multipliers():
    # At x = 2 and t = 4, the multiplier is normal to the cone, and pays for t.
    x, t = cp.Variable(), cp.Variable()
    cone = cp.SOC(1 + t, cp.hstack([1 - t, 2 * x]))
    assert solved(cp.Minimize(t + cp.square(x - 4)), cone) == pytest.approx(8)
    assert_allclose(np.vstack(cone.dual_value).ravel(), [2.5, 1.5, -2], atol=1e-6)


def test_a_term_that_only_breaks_ties_does_not_set_the_scale():
    C, D = (G + G.T for G in np.random.default_rng(0).normal(size=(2, 30, 30)))
    X, Y = cp.Variable((30, 30), PSD=True), cp.Variable((10, 10), PSD=True)
    rules, solves = [cp.diag(X) == 1, cp.trace(Y) == 1], []
    for weight in 0, 1e-9:
        cost = cp.sum_squares(X - C) + weight * cp.trace(D[:10, :10] @ Y)
        solves.append(problem := cp.Problem(cp.Minimize(cost), rules))
        problem.solve(solver=SeDuMi(method="sedumi"))
    assert solves[1].status == "optimal" and solves[1].value == pytest.approx(solves[0].value)
    assert solves[1].solver_stats.num_iters <= solves[0].solver_stats.num_iters + 4


def test_one_budget_sets_the_units_of_many_quotients():
    # The stiffest design for given forces has areas in proportion to them.
    n, volume = 1500, 1e-3
    forces, area, energy = np.linspace(1e5, 3e5, n), cp.Variable(n), cp.Variable(n)
    quotients = cp.SOC(energy + area, cp.vstack([2 * forces, energy - area]))
    problem = cp.Problem(cp.Minimize(cp.sum(energy) / 2e11), [quotients, cp.sum(area) <= volume])
    problem.solve(solver=SeDuMi())
    assert problem.status == "optimal" and problem.solver_stats.num_iters < 25
    assert problem.value == pytest.approx(forces.sum() ** 2 / volume / 2e11, rel=1e-6)


@pytest.mark.parametrize("density", [0.1, 0.5, 1])
def test_a_unit_diagonal_reaches_the_low_rank_method(density, capsys):
    rng, X = np.random.default_rng(0), cp.Variable((150, 150), PSD=True)
    C = np.triu(rng.normal(size=X.shape) * (rng.random(X.shape) < density))
    problem = cp.Problem(cp.Minimize(cp.sum(cp.multiply(C + C.T, X))), [cp.diag(X) == 1])
    problem.solve(solver=SeDuMi(), verbose=True)
    assert "using method 'low-rank'" in capsys.readouterr().out and problem.status == "optimal"
    y = problem.constraints[0].dual_value
    assert problem.value == pytest.approx(-y.sum(), rel=1e-8)
    assert np.linalg.eigvalsh([C + C.T + np.diag(y), X.value]).min() > -1e-7
