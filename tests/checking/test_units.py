"""Verdicts are right whatever the units, and however large or small the solution is."""

import io
from math import comb

import numpy as np
import pytest
from curved import curved_cones
from hypothesis import example, given, settings
from hypothesis import strategies as st
from planted import (
    all_cone_mixes,
    dual_infeasible,
    parts,
    primal_infeasible,
    seeds,
    square,
    with_optimum,
)
from scipy.optimize import linprog

from sedumipy import feascpx, sedumi

pytestmark = pytest.mark.filterwarnings("ignore:the .* matrix is square")


def automorphism(rng, K):
    """Return a factor, between 2⁻⁴⁰ and 2⁴⁰, for each entry, that maps the cone onto itself."""
    factors, powers = [], (cone.weights for cone in curved_cones(K) if "pow" in cone.kind)
    for kind, own in parts(K):
        size = own.stop - own.start
        roots = 2.0 ** rng.integers(-20, 21, max(2, size))
        if kind == "s":
            n = len(square(roots[:size]))
            factors += [*np.outer(roots[:n], roots[:n]).ravel()]
        elif kind == "r":
            factors += [*roots[:2] ** 2, *[roots[0] * roots[1]] * (size - 2)]
        elif "pow" in kind:
            heads = roots[: len(weights := next(powers))] ** 2
            factors += [*heads, *[np.prod(heads**weights)] * (size - len(heads))]
        else:
            factors += [roots[0] ** 2] * size
    return np.array(factors)


def in_other_units(rng, At, b, c, K, Q=None):
    """Return the problem, and the factor on its objective."""
    columns, (primal, dual, *rows) = automorphism(rng, K), 2.0 ** rng.integers(-40, 41, len(b) + 2)
    At, Q = columns[:, None] * At * rows, None if Q is None else columns[:, None] * Q * columns
    Q = None if Q is None else Q * dual / primal
    return (At, primal * b * rows, dual * columns * c, K, Q), primal * dual


@pytest.mark.parametrize(
    ("build", "status"),
    [
        (with_optimum, "optimal"),
        (primal_infeasible, "primal-infeasible"),
        (dual_infeasible, "dual-infeasible"),
    ],
)
@settings(max_examples=100)
@given(seed=seeds, K=all_cone_mixes, presolve=st.booleans(), quadratic=st.booleans())
def test_units_change_neither_the_outcome_nor_the_objective(
    build, status, seed, K, presolve, quadratic
):
    problem = build(seed, K, quadratic)
    changed, factor = in_other_units(np.random.default_rng(seed), *problem.arguments, problem.Q)
    x, y, info = sedumi(*changed[:4], Q=changed[4], fid=0, presolve=presolve)
    assert (info.status, info.numerr) == (status, 0)
    if status == "optimal":
        half = x @ changed[4] @ x / 2 if quadratic else 0
        values = [(changed[2] @ x + half) / factor, (changed[1] @ y - half) / factor]
        assert values == pytest.approx([problem.objective] * 2, rel=1e-7, abs=1e-10)


@given(seed=st.integers(0, 999))
@example(seed=686)  # The complex cones are 2⁵⁷ times smaller than the real ones.
def test_units_of_complex_cones_change_nothing(seed):
    At, b, c, K = feascpx(3, {"l": 2, "q": [3], "r": [4], "s": [3, 2]}, density=1, seed=seed)
    value = np.vdot(c, sedumi(At, b, c, K, fid=0)[0]).real
    sizes = {"l": 2, "q": [3], "r": [4], "s": [3, 2]}
    changed, factor = in_other_units(np.random.default_rng(seed), At.toarray(), b, c, sizes)
    x, _, info = sedumi(*changed[:3], K, fid=0)
    assert (info.status, info.numerr) == ("optimal", 0)
    assert np.vdot(changed[2], x).real / factor == pytest.approx(value, rel=1e-7)


def assert_optimal(problem, value, tolerance=1e-6):
    x, y, info = sedumi(*problem, fid=0)
    assert (info.pinf, info.dinf, info.numerr) == (0, 0, 0)
    assert [np.dot(problem[2], x), np.dot(problem[1], y)] == pytest.approx(
        [value] * 2, rel=tolerance, abs=0
    )
    return x, y, info


@pytest.mark.parametrize("start", [1e-6, 1e-3, 10, 1e3, 1e5, 1e8])
@pytest.mark.parametrize("length", [2, 3])
def test_a_chain_of_squares(start, length):
    # y₀ ≥ start and (yₖ₊₁ + 1, yₖ₊₁ − 1, 2yₖ) in a Lorentz cone; minimise the last.
    unit = np.eye(length + 1)
    At = [unit[0], *(row for k in range(length) for row in (*[unit[k + 1]] * 2, 2 * unit[k]))]
    c, K = [-start, *[1, -1, 0] * length], {"l": 1, "q": [3] * length}
    _, y, info = sedumi(-np.array(At), -unit[-1], c, K, fid=0)
    assert (info.status, info.numerr) == ("optimal", 0)
    np.testing.assert_allclose(y, start ** (2.0 ** np.arange(length + 1)), rtol=1e-6)


def polynomial_bound(coefficients):
    """Maximise g with p − g a sum of squares, for coefficients from the constant up."""
    n = len(coefficients) // 2 + 1
    degrees = np.add.outer(range(n), range(n)).ravel()
    A = np.array([[k == 0, *(degrees == k)] for k in range(len(coefficients))], float)
    return A.T, coefficients, -np.eye(1, 1 + n * n)[0], {"f": 1, "s": [n]}


@pytest.mark.parametrize(("root", "least"), [(1e-6, 1e-14), (1, 1), (1e4, 1e5), (1e8, 1e13)])
def test_the_least_value_of_a_quartic(root, least):
    assert_optimal(polynomial_bound([root**2 + least, 0, -2 * root, 0, 1]), -least)


@pytest.mark.parametrize("root", [100, 900, 3600])
def test_a_least_value_far_below_the_coefficients(root):
    x, _, info = sedumi(*polynomial_bound([root**2 + 1, 0, -2 * root, 0, 1]), fid=0)
    assert info.numerr == 0 and x[0] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("unit", [1e-20, 1e-10, 1, 1e10, 1e20])
@pytest.mark.parametrize("share", [0.5, 0.999999, 1.000001, 2])
@pytest.mark.parametrize("cone", ["l", "s"])
def test_feasibility_does_not_depend_on_the_unit(cone, share, unit):
    # x₁ + x₂ = share and x₁ − x₂ = 1, or tr X = share and 2X₁₂ = 1.
    A, K = ([[1, 1, 0], [1, -1, 0]], 3) if cone == "l" else ([[1, 0, 0, 1], [0, 1, 1, 0]], 2)
    info = sedumi(A, [share * unit, unit], np.zeros(len(A[0])), {cone: K}, fid=0)[2]
    assert (info.pinf, info.dinf, info.numerr) == (share < 1, 0, 0)


@pytest.mark.parametrize("total", [1e-9, 1e-6, 1, 1e6, 1e9])
def test_the_minimiser_of_a_small_or_large_quadratic(total):
    # Minimise t with 2·½·t ≥ Σ uᵢ², where uᵢ = √wᵢ·xᵢ and Σ xᵢ = total.
    w = np.array([1.0, 3, 10, 30])
    A, c = [[0, 1, 0, 0, 0, 0], [0, 0, *w**-0.5]], np.eye(6)[0]
    x = assert_optimal((A, [0.5, total], c, {"r": 6}), total**2 / sum(1 / w))[0]
    np.testing.assert_allclose(x[2:] / np.sqrt(w), total / w / sum(1 / w), rtol=1e-6)


def inequalities(function, count):
    """Return At, c and K for the y that make each of the affine function's matrices PSD."""
    at_zero = function(np.zeros(count))
    c = np.concatenate([M.ravel() for M in at_zero])
    columns = [c - np.concatenate([M.ravel() for M in function(y)]) for y in np.eye(count)]
    return np.array(columns).T, c, {"s": [len(M) for M in at_zero]}


def symmetric(y, n):
    P = np.zeros((n, n))
    P[np.triu_indices(n)] = y
    return P + np.triu(P, 1).T


@pytest.mark.parametrize("frequency", [1e-4, 1e-2, 1, 1e2, 1e4, 1e6])
def test_the_peak_of_a_resonance(frequency):
    damping, C = 0.01, np.array([[1.0, 0]])
    A = np.array([[0, 1], [-(frequency**2), -2 * damping * frequency]])
    B = np.array([[0], [frequency**2]])

    def bounded_real(y):
        P, gain, zero = symmetric(y[:3], 2), y[3] * np.eye(1), np.zeros((1, 1))
        rows = [[A.T @ P + P @ A, P @ B, C.T], [B.T @ P, -gain, zero], [C, zero, -gain]]
        return [P, -np.block(rows)]

    At, c, K = inequalities(bounded_real, 4)
    assert_optimal((At, [0, 0, 0, -1], c, K), -1 / (2 * damping * np.sqrt(1 - damping**2)))


@pytest.mark.parametrize("gain", [1, 1e2, 1e4])
@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("pole", [-1, 0.1])
def test_a_lyapunov_inequality_is_feasible_just_if_the_system_is_stable(pole, n, gain):
    # In a cascade of n stages, P must be as large as gain to the power 2n − 2.
    A, count = np.diag([-1] * (n - 1) + [pole]) + gain * np.eye(n, k=1), comb(n + 1, 2)
    At, _, K = inequalities(lambda y: [P := symmetric(y, n), -A.T @ P - P @ A], count)
    info = sedumi(At, np.zeros(count), -np.tile(np.eye(n).ravel(), 2), K, fid=0)[2]
    assert (info.status, info.numerr) == ("optimal" if pole < 0 else "dual-infeasible", 0)


@pytest.mark.parametrize("taps", [4, 7, 10])
@pytest.mark.parametrize("margin", [-1e-2, -1e-4, -2e-6, 2e-6, 1e-4])
def test_bisection_on_a_filters_ripple(margin, taps):
    frequencies = np.r_[np.linspace(0, 1, 30), np.linspace(1.5, np.pi, 40)]
    H, wanted = np.cos(np.outer(frequencies, range(taps))), 1.0 * (frequencies <= 1)
    G, h = np.vstack([H, -H]), np.r_[wanted, -wanted]
    with_ripple = np.c_[G, -np.ones(len(h))]
    least = linprog(np.eye(taps + 1)[-1], with_ripple, h, bounds=(None, None)).fun
    info = sedumi(G, np.zeros(taps), h + least * (1 + margin), {"l": len(h)}, fid=0)[2]
    assert (info.pinf, info.dinf, info.numerr) == (0, margin < 0, 0)


@pytest.mark.parametrize("bound", [1e6, 1e12, 1e20, 1e30])
def test_a_matrix_bound_that_stands_for_none(bound):
    M = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 4]])
    At = np.r_[-np.eye(3).ravel(), np.eye(3).ravel()][:, None]
    c = np.r_[-M.ravel(), bound * np.eye(3).ravel()]
    assert_optimal((At, [-1], c, {"s": [3, 3]}), -np.linalg.eigvalsh(M)[-1], 1e-7)


@pytest.mark.parametrize("presolve", [0, 1])
def test_an_undecided_solve_names_the_likely_cause(presolve):
    # X₁₁ = 0 and X₁₂ = 1 have no solution, but are met ever more nearly as X₂₂ grows. Their sum
    # and difference show no face.
    log, A = io.StringIO(), [[1, 1, 1, 0], [1, -1, -1, 0]]
    info = sedumi(A, [2, -2], np.zeros(4), {"s": 2}, fid=log, presolve=presolve)[2]
    assert (info.pinf, info.dinf) == (0, 0) and info.numerr > 0
    assert "likely cause: the problem is on the edge of feasibility" in log.getvalue()


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_an_optimum_at_the_origin_is_exactly_there(unit):
    x, _, info = sedumi([1, -1, 1], 0, unit * np.array([2, 1, 1]), {"q": 3}, fid=0, presolve=0)
    assert info.numerr == 0 and not x.any()


@pytest.mark.parametrize("n", [7, 8, 10, 12])
@pytest.mark.parametrize("first", [0.9, 1, 1.001, 1.1])
def test_units_that_compound_along_a_chain_of_squares_do_not_hide_its_end(first, n):
    # Minimise the last y, where y₀ ≥ first and each is at least the square of the one before.
    rows = [[0], *([k + 1, -1, k] for k in range(n - 1))]
    At, c = -np.eye(n + 1, n)[np.concatenate(rows)], [-first, *[0, 0.5, 0] * (n - 1)]
    _, y, info = sedumi(At, -np.eye(n)[-1], c, {"l": 1, "r": [3] * (n - 1)}, fid=0)
    value = float(first) ** 2 ** (n - 1)
    assert not (info.pinf or info.dinf) and (info.numerr < 2 or value > 1e20)
    assert info.numerr == 2 or y[-1] == pytest.approx(value, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("size", [1e-16, 1e-14, 1e-12, 1e-9])
@pytest.mark.parametrize("seed", range(5))
def test_tiny_entries_of_a_constraint_do_not_hide_a_singular_quadratic(seed, size):
    rng = np.random.default_rng(seed)
    F, fit = rng.normal(size=(4, 12)), rng.random(12)
    a = (np.arange(12) < 3) + size * rng.normal(size=12)
    x, _, info = sedumi(a, a @ fit, -F.T @ F @ fit, {"l": 12}, Q=F.T @ F, fid=0)
    assert info.numerr == 0 and F @ x == pytest.approx(F @ fit, abs=1e-4)


@pytest.mark.parametrize(
    ("A", "b", "c"),
    [
        ([[1, 0, 0, 0]], [1], [1, 0, 0, 0.3 - 0.1 - 0.2]),
        ([[1, 0, 0, 0], [0, 0, 0, 1]], [1, 0.3 - 0.1 - 0.2], [1, 0.5, 0.5, 1]),
    ],
    ids=["cost", "diagonal"],
)
def test_the_rounding_of_a_zero_in_a_block_raises_no_flag(A, b, c):
    x, _, info = sedumi(A, b, c, {"s": 2}, fid=0)
    assert (info.pinf, info.dinf) == (0, 0) and x @ c == pytest.approx(1, abs=1e-6)
