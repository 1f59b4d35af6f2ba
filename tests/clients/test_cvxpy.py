import inspect
import warnings
from contextlib import suppress

import numpy as np
import pytest
from scipy.optimize import nnls

cp = pytest.importorskip("cvxpy")

from cvxpy.tests import solver_test_helpers as helpers  # noqa: E402

from sedumipy.cvxpy import SeDuMi  # noqa: E402


def standard_cases():
    """CVXPY's own cases, but for integers and native bounds on variables."""
    groups = ["LPs", "QPs", "SOCPs", "SDPs", "ECPs", "PCPs", "MixedCPs", "InfeasibleProblems"]
    for group in (getattr(helpers, f"StandardTest{name}") for name in groups):
        for name, case in inspect.getmembers(group, inspect.isroutine):
            if name.startswith("test_") and not any(w in name for w in ("_mi_", "bound", "lp_7")):
                yield pytest.param(case, id=name)


@pytest.mark.parametrize("case", list(standard_cases()))
def test_cvxpys_standard_cases(case):
    case(solver=SeDuMi())


def test_cvxpys_ill_posed_lp():
    # Its own test_lp_7 runs only where SDPA's multiprecision version is installed.
    case = helpers.lp_7()
    case.solve(SeDuMi())
    case.verify_objective(places=7)


def symmetric(rng, n):
    M = rng.standard_normal((n, n))
    return M + M.T


def hermitian(rng, n):
    M = rng.standard_normal((n, n)) + 1j * rng.standard_normal((n, n))
    return M + M.conj().T


def linear(rng):
    x, A = cp.Variable(6, bounds=[-2, 2]), rng.standard_normal((9, 6))
    return rng.standard_normal(6) @ x + 3, [A[:2] @ x == A[:2, 0] / 9, A[2:] @ x <= 1]


def quadratic(rng):
    x, A = cp.Variable(5), rng.standard_normal((8, 5))
    return cp.sum_squares(A @ x - rng.standard_normal(8)) + cp.norm1(x), [cp.sum(x) == 1, x >= -0.1]


def second_order(rng):
    X, t = cp.Variable((3, 4)), cp.Variable(4)
    cones = cp.SOC(t, X - rng.standard_normal((3, 4)))
    return cp.sum(t) + cp.norm(X[0]), [cones, cp.sum(X, axis=0) == 4, cp.norm(X[:, 0]) <= 3]


def matrix_variable(rng):
    X = cp.Variable((6, 6), PSD=True)
    return cp.trace(symmetric(rng, 6) @ X), [cp.diag(X) == 1, X[0, 1] >= 0.3]


def plain_variable(rng):
    X = cp.Variable((5, 5))
    return cp.trace(symmetric(rng, 5) @ X), [X >> 0, cp.trace(X) == 1]


def mixed(rng):
    X, t, y = cp.Variable((6, 6), symmetric=True), cp.Variable(), cp.Variable(2)
    inequality = y[0] * symmetric(rng, 3) + y[1] * symmetric(rng, 3) + X[:3, :3] << t * np.eye(3)
    constraints = [X >> 0, inequality, cp.diag(X) == 1 + y[0] / 9, cp.norm(y) <= 1]
    return cp.trace(symmetric(rng, 6) @ X) + t, constraints


def complex_variable(rng):
    X = cp.Variable((4, 4), hermitian=True)
    constraints = [X >> 0, cp.real(cp.diag(X)) == 1, X[0, 1] == 0.1 + 0.2j]
    return cp.real(cp.trace(hermitian(rng, 4) @ X)), constraints


def stacked(rng):
    X = cp.Variable((2, 3, 3))
    W = np.array([symmetric(rng, 3), symmetric(rng, 3)])
    return cp.sum(cp.multiply(W, X)), [X >> 0, cp.trace(X[0]) == 1, cp.trace(X[1]) == 2]


def duals(constraints):
    return np.concatenate([np.ravel(v.value) for c in constraints for v in c.dual_variables])


MODELS = [linear, quadratic, second_order, matrix_variable, plain_variable, mixed]
MODELS += [complex_variable, stacked]


@pytest.mark.filterwarnings("ignore:.*backend")
@pytest.mark.parametrize("presolve", [1, 0])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("model", MODELS)
def test_agrees_with_clarabel(model, seed, presolve):
    pytest.importorskip("clarabel")
    objective, constraints = model(np.random.default_rng(seed))
    problem = cp.Problem(cp.Minimize(objective), constraints)
    value = problem.solve(solver=cp.CLARABEL, tol_gap_abs=1e-9, tol_gap_rel=1e-9)
    expected = duals(constraints)
    assert problem.solve(solver=SeDuMi(), presolve=presolve) == pytest.approx(value, abs=1e-6)
    assert problem.status == cp.OPTIMAL
    assert problem.solution.opt_val == pytest.approx(value, abs=1e-6)
    assert max(np.max(constraint.violation()) for constraint in constraints) < 1e-7
    # On a curved cone, dual values are only as accurate as the square root of the gap.
    np.testing.assert_allclose(duals(constraints), expected, atol=1e-3)


@pytest.mark.parametrize("presolve", [1, 0])
@pytest.mark.parametrize("seed", range(3))
def test_the_dual_of_a_hermitian_inequality(seed, presolve):
    # Against the known value: the dual of CVXPY's real embedding is not unique, and the one that
    # Clarabel finds need not even give a Hermitian matrix.
    rng = np.random.default_rng(seed)
    A, B, y, t = hermitian(rng, 3), hermitian(rng, 3), cp.Variable(), cp.Variable()
    inequality = A + y * B << t * np.eye(3)
    problem = cp.Problem(cp.Minimize(t), [inequality, cp.abs(y) <= 1])
    value = problem.solve(solver=SeDuMi(), presolve=presolve)
    values, vectors = np.linalg.eigh(A + y.value * B)
    top = vectors[:, -1]
    assert value == pytest.approx(values[-1], abs=1e-7)
    assert value == pytest.approx(np.vdot(top, A @ top).real - abs(np.vdot(top, B @ top)), abs=1e-3)
    np.testing.assert_allclose(inequality.dual_value, np.outer(top, top.conj()), atol=1e-3)


@pytest.fixture
def sdp():
    objective, constraints = matrix_variable(np.random.default_rng(0))
    return cp.Problem(cp.Minimize(objective), constraints)


def test_an_infeasible_model_has_a_certificate_in_its_duals():
    X = cp.Variable((2, 2), symmetric=True)
    cone, trace = X >> np.eye(2), cp.trace(X) == 1
    problem = cp.Problem(cp.Maximize(X[0, 1]), [cone, trace])
    assert (problem.solve(solver=SeDuMi()), problem.status) == (-np.inf, cp.INFEASIBLE)
    assert trace.dual_value > 0
    np.testing.assert_allclose(cone.dual_value / trace.dual_value, np.eye(2), atol=1e-7)


@pytest.mark.parametrize("presolve", [1, 0])
@pytest.mark.parametrize(("bound", "status"), [(2, cp.UNBOUNDED), (0.9, cp.INFEASIBLE)])
def test_a_ray_means_unbounded_only_in_a_feasible_model(bound, status, presolve):
    x, t = cp.Variable(2), cp.Variable()
    problem = cp.Problem(cp.Maximize(t), [t >= x[1], cp.norm(x) <= bound, x[0] >= 1])
    problem.solve(solver=SeDuMi(), presolve=presolve)
    assert problem.status == status


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_solve_for_feasibility_shares_the_limit():
    x, t = cp.Variable(2), cp.Variable()
    problem = cp.Problem(cp.Maximize(t), [t >= x[1], cp.norm(x) <= 1.01, x[0] >= 1])
    problem.solve(solver=SeDuMi(), presolve=0)
    first, both = problem.solver_stats.extra_stats.iter, problem.solver_stats.num_iters
    problem.solve(solver=SeDuMi(), presolve=0, maxiter=first + 1)
    assert problem.solver_stats.num_iters == first + 1 < both


@pytest.mark.parametrize(
    ("pars", "status"),
    [
        ({"maxiter": 2}, cp.USER_LIMIT),
        ({"maxtime": 0}, cp.USER_LIMIT),
        ({"callback": lambda record: True}, cp.USER_LIMIT),
        ({"eps": 1e-30, "precision": "double"}, cp.OPTIMAL_INACCURATE),
    ],
)
def test_limits_and_inaccuracy(sdp, pars, status):
    with pytest.warns(UserWarning, match="inaccurate"):
        sdp.solve(solver=SeDuMi(), **pars)
    assert sdp.status == status and np.isfinite(sdp.value)


@pytest.mark.parametrize("presolve", [1, 0])
@pytest.mark.parametrize("size", [1e4, 1e5, 1e6, 1e8])
def test_large_squares_are_neither_inaccurate_nor_infeasible(size, presolve):
    x = cp.Variable(3)
    bound = x >= size
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x)), [bound])
    assert problem.solve(solver=SeDuMi(), presolve=presolve) == pytest.approx(3 * size**2)
    assert problem.status == cp.OPTIMAL
    np.testing.assert_allclose(bound.dual_value, 2 * size, rtol=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_minimiser_of_a_qp_has_as_many_digits_as_its_value(seed):
    rng, x = np.random.default_rng(seed), cp.Variable(8)
    A, b = rng.normal(size=(16, 8)), rng.normal(size=16)
    cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b)), [x >= 0]).solve(solver=SeDuMi())
    np.testing.assert_allclose(x.value, nnls(A, b)[0], atol=2e-8)


@pytest.mark.parametrize("size", [1e5, 1e6, 1e8])
def test_large_squares_are_not_unbounded(size):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) - 2 * size * cp.sum(x)))
    assert problem.solve(solver=SeDuMi()) == pytest.approx(-2 * size**2)
    assert problem.status == cp.OPTIMAL


def test_a_rescaled_cone_keeps_its_dual_value():
    t, w, size = cp.Variable(), cp.Variable(), 1e6
    cone = cp.SOC(t + 1, cp.hstack([t - 1, 2 * w]))
    problem = cp.Problem(cp.Minimize(t), [cone, w >= size])
    assert problem.solve(solver=SeDuMi()) == pytest.approx(size**2)
    expected = np.array([size**2 + 1, 1 - size**2, -2 * size]) / 2
    np.testing.assert_allclose(duals([cone]), expected, rtol=1e-3)


@pytest.mark.parametrize("size", [1, 1e3, 1e5, 1e6])
@pytest.mark.parametrize("excess", [1.001, 2])
def test_large_squares_do_not_hide_infeasibility(size, excess):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(x[1]), [cp.sum_squares(x) <= size**2, x[0] >= excess * size])
    problem.solve(solver=SeDuMi())
    assert problem.status == cp.INFEASIBLE


def test_a_duality_gap_is_not_called_optimal():
    # The optimum is 0, but x[0] = −1 comes ever closer to feasible as x[1] grows.
    x = cp.Variable(2)
    inequality = cp.bmat([[0, x[0], 0], [x[0], x[1], 0], [0, 0, x[0] + 1]]) >> 0
    problem = cp.Problem(cp.Minimize(x[0]), [inequality])
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=SeDuMi())
    assert problem.status == cp.OPTIMAL_INACCURATE


def test_a_methods_own_tolerance_is_no_failure():
    W, y = symmetric(np.random.default_rng(0), 6), cp.Variable(6)
    problem = cp.Problem(cp.Minimize(cp.sum(y)), [cp.diag(y) >> W])
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=SeDuMi(method="cholesky-nlp"), bigeps=1e-6)
    assert problem.solver_stats.extra_stats.status == "tolerance"
    assert problem.status == cp.OPTIMAL_INACCURATE


def test_a_failure_raises(sdp):
    with pytest.raises(cp.SolverError, match="SEDUMIPY"):
        sdp.solve(solver=SeDuMi(), eps=1e-30, bigeps=1e-25, precision="double")


def test_settings_statistics_and_verbose(sdp, capsys):
    sdp.solve(solver=SeDuMi(eps=1e-3, method="sedumi"), use_quad_obj=False)
    rough = sdp.solver_stats
    assert capsys.readouterr().out == ""
    sdp.solve(solver=SeDuMi(eps=1e-3), eps=1e-9, verbose=True)
    stats = sdp.solver_stats
    assert "delta" in capsys.readouterr().out
    assert 0 < rough.num_iters < stats.num_iters == stats.extra_stats.iter
    assert stats.solver_name == "SEDUMIPY" and 0 <= stats.setup_time < stats.solve_time
    with pytest.raises(ValueError, match="eps"):
        sdp.solve(solver=SeDuMi(), eps=-1)


def test_a_model_with_parameters_is_compiled_once():
    x, bound = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Minimize(x), [x >= bound])
    programs = []
    for bound.value in (1, -3):
        assert problem.solve(solver=SeDuMi()) == pytest.approx(bound.value)
        programs.append(problem._cache.param_prog)
    assert programs[0] is programs[1]


@pytest.mark.filterwarnings("error")
def test_shapes_that_sedumi_could_misread():
    x = cp.Variable(2)
    square = cp.Problem(cp.Minimize(cp.sum(x)), [np.array([[1, 0], [0.5, 1]]) @ x >= 2])
    assert square.solve(solver=SeDuMi()) == pytest.approx(3)
    np.testing.assert_allclose(square.constraints[0].dual_value, [0.5, 1], atol=1e-7)
    for variable in (x, cp.Variable()):
        assert cp.Problem(cp.Minimize(cp.sum(variable))).solve(solver=SeDuMi()) == -np.inf
        assert cp.Problem(cp.Minimize(0 * cp.sum(variable) + 1)).solve(solver=SeDuMi()) == 1


def test_infinite_bounds_are_no_constraints():
    x = cp.Variable(2)
    upper = x <= [np.inf, 1]
    problem = cp.Problem(cp.Maximize(x[1] - x[0]), [upper, x >= [2, -np.inf]])
    assert problem.solve(solver=SeDuMi()) == pytest.approx(-1)
    np.testing.assert_allclose(upper.dual_value, [0, 1], atol=1e-7)


def test_a_model_that_is_or_becomes_mixed_integer_is_refused():
    x, n = cp.Variable(), cp.Variable(integer=True)
    with pytest.raises(cp.SolverError, match="mixed-integer"):
        cp.Problem(cp.Minimize(n), [n >= 0.5]).solve(solver=SeDuMi())
    with pytest.raises(cp.SolverError, match="integer"):
        cp.Problem(cp.Minimize(x), [cp.FiniteSet(x, [0, 1, 4])]).solve(solver=SeDuMi())


@pytest.mark.parametrize("precision", ["auto", "double-double"])
@pytest.mark.parametrize("weight", [0.85, 1.4])
def test_a_weighted_chain_of_squares_is_solved_and_not_called_infeasible(weight, precision):
    x = cp.Variable(8)
    problem = cp.Problem(cp.Minimize(x[-1]), [x[0] >= 1, x[1:] >= weight * cp.square(x[:-1])])
    with warnings.catch_warnings(action="ignore"), suppress(cp.SolverError):
        problem.solve(solver=SeDuMi(), precision=precision)
    assert problem.status != cp.INFEASIBLE
    if precision == "auto" or problem.status == cp.OPTIMAL:
        assert (problem.status, problem.value) == (cp.OPTIMAL, pytest.approx(weight**127, 1e-6, 0))
