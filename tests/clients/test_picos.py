"""PICOS, against its own solver CVXOPT and known values."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

pc = pytest.importorskip("picos")

import sedumipy.picos  # noqa: E402, F401

H = np.array([[2, 1j, 0], [-1j, 3, 1], [0, 1, 5]])


def linear(x):
    return ("max", x[0] + 2 * x[1] - x[2] + 4), [x <= [1, 2, 3], x[2] >= -1, x[0] + x[1] == 2]


def lorentz(x):
    return ("min", x[0] + 2 * x[1] + 3 * x[2]), [abs(x - 1) <= 2 + 0.1 * x[0]]


def rotated(x):
    return ("min", x[0] + 3 * x[1] - x[2]), [(x[0] // x[1] // (x[2] + 2)) << pc.rsoc(), x[2] >= 1]


def quadratic(x):
    return ("min", abs(x - [1, -2, 3]) ** 2 + x[0]), [x >= 0, abs(x) ** 2 <= 4]


def semidefinite(x):
    return ("min", pc.sum(x)), [pc.diag(x) >> H.real]


def hermitian(x):
    X = pc.HermitianVariable("X", 3)
    return ("min", (X | H).real), [X >> 0, pc.trace(X) == 1, x == 0]


def bounded(x):
    y = pc.RealVariable("y", 3, lower=[0, 1, 2], upper=5)
    return ("max", x[0] - x[1] - 2 * x[2]), [x == y]


def geometric(x):
    return ("min", pc.lse(x)), [x[0] + 2 * x[1] + 3 * x[2] >= 1]


@pytest.mark.parametrize(
    "build", [linear, lorentz, rotated, quadratic, semidefinite, hermitian, bounded, geometric]
)
def test_each_kind_of_constraint_as_by_cvxopt(build):
    results = []
    for solver in "sedumipy", "cvxopt":
        problem, x = pc.Problem(), pc.RealVariable("x", 3)
        problem.objective, constraints = build(x)
        problem.require(constraints)
        solution = problem.solve(solver=solver)
        assert solution.claimedStatus == "optimal"
        duals = [np.ravel(each.dual) for each in constraints if each.dual is not None]
        results.append(np.hstack([problem.value, np.ravel(x.value), *duals]))
    assert_allclose(*results, atol=2e-4)
    assert results[0][0] == pytest.approx(results[1][0], abs=1e-6)


def test_an_exponential_cone_and_its_dual_value():
    problem, x = pc.Problem(), pc.RealVariable("x", 3)
    problem.objective = "min", x[0]
    problem.require(cone := x << pc.expcone(), x[1:] == [1, 2])
    assert problem.solve(solver="sedumipy").reported_value == pytest.approx(np.exp(2))
    assert_allclose(np.ravel(cone.dual), [1, np.exp(2), -np.exp(2)], rtol=1e-5)


@pytest.mark.parametrize(("upper", "status"), [(-1, "infeasible"), (None, "unbounded")])
def test_a_problem_without_an_optimum(upper, status):
    problem, x = pc.Problem(), pc.RealVariable("x", lower=0)
    problem.objective = "max", x
    if upper is not None:
        problem.require(x <= upper)
    assert problem.solve(solver="sedumipy", primals=None).problemStatus == status
    with pytest.raises(pc.SolutionFailure):
        problem.solve(solver="sedumipy")


def test_options_and_a_changed_problem(capsys):
    problem, x = pc.Problem(), pc.RealVariable("x", 3)
    problem.objective, constraints = semidefinite(x)
    problem.require(constraints)
    early = problem.solve(solver="sedumipy", max_iterations=1, primals=None, verbosity=1)
    assert (early.claimedStatus, early.info["sedumipy"].iter) == ("premature", 1)
    assert "t/maxt" in capsys.readouterr().out
    assert problem.solve(solver="sedumipy", timelimit=0, primals=None).claimedStatus == "premature"
    problem.require(x >= 10)
    solution = problem.solve(solver="sedumipy", duals=False)
    assert (problem.value, solution.duals) == (pytest.approx(30), {})
    assert problem.solve(solver="sedumipy", dualize=True).value == pytest.approx(30)
    assert problem.solve(solver=None).solver != "sedumipy"


def test_integers_are_refused():
    problem, n = pc.Problem(), pc.IntegerVariable("n", lower=0.5)
    problem.objective = "min", n
    with pytest.raises(pc.SolutionFailure, match="No solution strategy"):
        problem.solve(solver="sedumipy")


def test_a_bound_by_sums_of_squares():
    sympy, sos = pytest.importorskip("sympy"), pytest.importorskip("SumOfSquares")
    x, y = sympy.symbols("x y")
    camel = 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4
    problem = sos.poly_opt_prob([x, y], camel, deg=3)
    problem.solve(solver="sedumipy")
    assert problem.value == pytest.approx(-1.0316284535, abs=1e-6)


@pytest.mark.parametrize("change", ["picos.__version__ = '3.0'", "del picos.solvers._solvers"])
def test_a_picos_that_does_not_fit_is_named(change):
    script = f"import picos; {change}; import sedumipy.picos"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "sedumipy does not fit PICOS" in run.stderr
