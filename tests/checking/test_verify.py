"""Proved bounds, against optima that are known as exact fractions."""

from fractions import Fraction
from math import inf

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import cone_mixes, dual_infeasible, parts, primal_infeasible

from sedumipy import eyeK, feascpx, feasreal, getproblem, sedumi, vec, verify
from sedumipy.checking.rigorous.bounds import Prover
from sedumipy.checking.rigorous.definite import definite
from sedumipy.checking.rigorous.equations import Equations, Unproved
from sedumipy.checking.rigorous.exact import are_combinations
from sedumipy.checking.rigorous.membership import cone_outside
from sedumipy.checking.rigorous.rounding import Box, Terms, exactly, residual
from sedumipy.cones.layout import Layout

seeds = st.integers(0, 2**32 - 1)
fractions = np.vectorize(Fraction, [object])
ULP = 2.0**-52


def terms(M):
    M = sp.coo_array(M)
    return Terms(M.row.astype(np.intp), M.col.astype(np.intp), M.data.astype(float), M.shape[0])


def integer_pair(rng, K):
    """Complementary x and z of whole numbers."""
    xs, zs = [], []
    for kind, own in parts(K):
        size = own.stop - own.start
        if kind == "s":
            v = rng.integers(1, 4, n := round(size**0.5))
            x, z = vec(np.outer(v, v)), vec(v @ v * np.eye(n) - np.outer(v, v))
        elif kind in "qr" and size >= 3:
            pair = ([5, 3, 4], [5, -3, -4]) if kind == "q" else ([1, 2, 2], [2, 1, -2])
            x, z = np.pad(pair, ((0, 0), (0, size - 3)))
        else:
            x, z = np.eye(size)[0] * rng.integers(1, 4), np.zeros(size)
            x, z = (x, z) if kind == "f" or rng.random() < 0.5 else (z, x)
        xs.append(x), zs.append(z)
    return np.concatenate(xs).astype(float), np.concatenate(zs).astype(float)


def exact_problem(seed, K):
    """A problem whose optimum is a third of a whole number, with x and y rounded."""
    rng = np.random.default_rng(seed)
    x, z = integer_pair(rng, K)
    A = rng.integers(-3, 4, (K["f"] + rng.integers(1, 3), len(x))).astype(float)
    y = rng.integers(-3, 4, len(A))
    c = z + y @ A
    return (3 * A.T, A @ x, c, K), x / 3, y / 3, Fraction(int(c @ x), 3)


@settings(max_examples=40)
@given(seeds, cone_mixes, st.sampled_from([0, ULP, 8 * ULP, 1e-12, 1e-8, 1e-4, 1.0]))
def test_bounds_hold_however_an_answer_is_spoiled(seed, K, amount):
    problem, x, y, optimum = exact_problem(seed, K)
    rng = np.random.default_rng(seed)
    x, y = (v + amount * (np.abs(v) + 1) * rng.choice([-1, 1], len(v)) for v in (x, y))
    bounds = verify(*problem, x, y)
    assert bounds.lower <= optimum <= bounds.upper and not (bounds.pinf or bounds.dinf)
    assert bool(bounds.reason) == (bounds.upper - bounds.lower == inf)


@settings(max_examples=60)
@given(seeds, cone_mixes, st.integers(-4, 40))
def test_the_prover_alone_is_never_wrong_at_the_boundary(seed, K, ulps):
    (At, b, c, _), x, y, optimum = exact_problem(seed, K)
    layout = Layout(K["f"], K["l"], *(tuple(K[kind]) for kind in "qrs"))
    prover, step = Prover(sp.csr_array(At.T), b, c, layout), np.sign(ulps) * ULP * 2.0 ** abs(ulps)
    for side, prove in (
        (1, lambda: prover.upper(x + step * (eyeK(K) - c / 100), np.ones(len(x)))),
        (-1, lambda: prover.lower(y + step * b, np.ones(len(y)), np.zeros(layout.linear, bool))),
    ):
        try:
            assert side * (Fraction(prove()) - optimum) >= 0
        except Unproved as reason:
            assert str(reason)


@settings(max_examples=25)
@given(seeds, cone_mixes)
def test_a_strictly_feasible_problem_gets_six_digits(seed, K):
    problem = feasreal(min(4, sum(1 for _ in parts(K)) - K["f"]) + K["f"], K, density=1, seed=seed)
    x, y, _ = sedumi(*problem, fid=0)
    lower, upper, *flags = verify(*problem, x, y).values()
    assert 0 <= upper - lower <= 1e-6 * (1 + abs(upper)) and flags == [False, False, ""]
    assert lower - 1e-7 <= problem[2] @ x <= upper + 1e-7


@pytest.mark.parametrize("seed", range(3))
def test_complex_data(seed):
    problem = feascpx(5, {"f": 1, "l": 2, "q": [3], "r": [4], "s": [3, 2]}, seed=seed)
    x, y, _ = sedumi(*problem, fid=0)
    bounds, value = verify(*problem, x, y), np.vdot(problem[2], x).real
    assert bounds.lower == pytest.approx(value, rel=1e-6) == bounds.upper


def test_only_the_hermitian_part_counts():
    # The least eigenvalue of [[0, 3 − 4i], [3 + 4i, 0]] is −5.
    problem = vec(np.eye(2)), 1, vec([[7j, 1 - 6j], [5 + 2j, 0]]), {"s": 2}
    bounds = verify(*problem, None, None)
    assert -5.00001 < bounds.lower <= -5 <= bounds.upper < -4.99999


def test_an_lp_with_free_variables_dependent_rows_and_no_interior():
    A = [[1, 2, 1, 0, 3, 0, 0], [0, 0, 1, 1, 7, 0, 0], [1, 2, 2, 1, 10, 0, 0], [0] * 5 + [1, 1]]
    problem = A, [1, 1, 2, 0], [0, 0, 1, 1, 1, -1, 2], {"f": 2, "l": 5}
    bounds = verify(*problem, *sedumi(*problem, fid=0)[:2])
    assert bounds.lower <= Fraction(1, 7) <= bounds.upper < bounds.lower + 1e-7


def test_rows_that_are_dependent_only_to_rounding_prove_no_upper_bound():
    problem = [[1, 1, 1], [3, 3, 3]], [0.1, 0.3], [1, 2, 3], {"l": 3}  # 3 × 0.1 is not 0.3.
    bounds = verify(*problem, *sedumi(*problem, fid=0)[:2])
    assert bounds.upper == inf and "not exactly" in bounds.reason and bounds.lower > 0.099


def test_a_side_without_interior_is_named():
    problem = [[1, 1, 1, 1], [1, 0, 0, 1]], [0, 1], [1, 0, 0, 2], {"s": 2}
    bounds = verify(*problem, *sedumi(*problem, fid=0)[:2])
    assert 1.499 < bounds.lower <= 1.5 and bounds.upper == inf
    assert bounds.reason.startswith("no upper bound: x is not inside a PSD block")


@settings(max_examples=20)
@given(seeds, cone_mixes, st.sampled_from([(primal_infeasible, "pinf"), (dual_infeasible, "dinf")]))
def test_infeasibility_is_proved(seed, K, kind):
    K = {**K, "f": 0}  # Planted rays meet the equations of free entries only to rounding.
    problem = kind[0](seed, K).arguments
    bounds = verify(*problem, *sedumi(*problem, fid=0)[:2])
    assert [name for name in ("pinf", "dinf") if bounds[name]] == [kind[1]]


@pytest.mark.parametrize("gap", [0, ULP, 1e-12])
def test_a_barely_feasible_problem_is_never_proved_infeasible(gap):
    bounds = verify([[1, 1, 0], [1, 0, -1]], [1 + gap, 1], 0, {"l": 3}, None, [-1, 1 + 4 * gap])
    assert not bounds.pinf and bounds.lower <= 0
    assert not verify([1, -1 - gap], 0, [1, -1], {"l": 2}, [1, 1 + 1e-9], None).dinf
    assert verify([[1, 1, 0], [1, 0, -1]], [1, 1 + 1e-14 + gap], 0, {"l": 3}, None, [-1, 1]).pinf


@pytest.mark.parametrize(
    ("K", "Q", "word"), [({"exp": 1}, None, "exponential"), ({"l": 3}, np.eye(3), "quadratic")]
)
def test_other_problems_are_said_to_be_beyond_it(K, Q, word):
    bounds = verify([0, 1, 0], 1, [1, 0, 0], K, [1, 1, 0], [0], Q=Q)
    assert (bounds.lower, bounds.upper) == (-inf, inf) and "proves nothing" in bounds.reason
    assert word in bounds.reason


@pytest.mark.parametrize(
    ("x", "message"), [([1, 2, 3], "x must be a vector of 2"), ([1, inf], "x")]
)
def test_a_bad_answer_is_an_error(x, message):
    with pytest.raises(ValueError, match=message):
        verify([1, 1], 1, [1, 2], {"l": 2}, x, [1])


@pytest.mark.parametrize(
    "name", ["sdplib/control2", "netlib/degen2", "netlib/fit1p", "netlib/capri"]
)
def test_public_problems(shared, name):
    problem = getproblem(shared / "problems" / name)
    x, y, _ = sedumi(problem, fid=0)
    bounds = verify(problem, x, y)
    assert bounds.lower == pytest.approx(problem.c @ x, rel=1e-6) == bounds.upper


@pytest.mark.parametrize("scale", [1, 1e-160, 1e140])
def test_a_residuals_box_holds_the_exact_one_and_is_narrow(scale):
    rng = np.random.default_rng(0)
    M, v = (
        scale * rng.normal(size=(6, 300)) * 10 ** rng.uniform(-8, 0, 300),
        scale * rng.random(300),
    )
    centre, radius = residual(exactly(M @ v), terms(M), exactly(v))
    exact = fractions(M @ v) - fractions(M) @ fractions(v)
    assert (abs(exact - fractions(centre)) <= radius).all()
    assert (radius <= 1e-24 * scale**2 + 2e-300).all()


@pytest.mark.parametrize(
    ("layout", "boundary"),
    [
        (Layout(nonneg=2), [0, 1]),
        (Layout(lorentz=(3,)), [5, 3, 4]),
        (Layout(rotated=(3,)), [1, 2, 2]),
        (Layout(psd=(2,)), [1, 3, 3, 9]),
        (Layout(hermitian=(2,)), [1, 0, 3, 4, 3, -4, 25, 0]),
    ],
)
@pytest.mark.parametrize("scale", [1, 2.0**-400, 2.0**400])
def test_a_box_must_be_wholly_inside_its_cone(layout, boundary, scale):
    point, first = scale * np.array(boundary, float), scale * np.eye(len(boundary))[0]
    assert not cone_outside(exactly(point + 1e-12 * first), layout)
    assert cone_outside(exactly(point - 4 * ULP * first), layout)
    assert cone_outside(Box(point + 1e-12 * first, 1.01e-12 * first), layout)
    assert cone_outside(exactly(point + np.nan), layout)


def test_an_entry_beside_a_zero_diagonal_is_outside():
    assert cone_outside(exactly(np.array([0, 1e-200, 1e-200, 1])), Layout(psd=(2,)))
    assert not cone_outside(exactly(np.array([0.0, 0, 0, 1])), Layout(psd=(2,)))


@pytest.mark.parametrize("n", [30, 2000])
def test_definiteness_is_proved_only_where_it_holds(n):
    ring = sp.csr_array(
        sp.diags_array([-0.5, -0.5, 1, -0.5, -0.5], offsets=[1 - n, -1, 0, 1, n - 1], shape=(n, n))
    )
    assert definite(ring, 1e-16) is None
    assert 0 < definite(sp.csr_array(ring + 1e-9 * sp.eye_array(n)), 1e-16).least <= 1e-9


def test_a_box_holds_the_one_solution_of_ill_conditioned_equations():
    M = np.array([[1, 1], [1, 1 + 3 * 2.0**-18]])
    centre, radius = Equations(terms(M), np.array([0.0, 1]), np.ones(2)).solution_near(np.zeros(2))
    assert (abs(np.array([-1, 1]) * Fraction(2**18, 3) - fractions(centre)) <= radius).all()


@given(seeds, st.sampled_from([0, 1e-9, 1.0]))
def test_slacks_take_up_what_the_other_unknowns_leave(seed, error):
    rng = np.random.default_rng(seed)
    M = np.block([[np.diag([3.0, -7.0]), rng.normal(size=(2, 1))], [np.zeros((1, 2)), 3.0]])
    r, F = rng.normal(size=3), fractions(M)
    last = Fraction(r[2]) / 3
    solution = [*((Fraction(r[i]) - F[i, 2] * last) / F[i, i] for i in range(2)), last]
    start = np.array(solution, float) + error * rng.normal(size=3)
    box = Equations(terms(M), r, np.ones(3), scalars=2).solution_near(start)
    assert (abs(solution - fractions(box.centre)) <= fractions(box.radius)).all()
    assert box.radius.max() < 1e-13 + 1e-7 * error


def test_a_feasibility_problem_has_the_lower_bound_zero():
    problem = [[1, 0, 0, 1], [0, 1, 1, 0]], [2, 1], [0, 0, 0, 0], {"s": 2}
    bounds = verify(*problem, *sedumi(*problem, fid=0)[:2])
    assert bounds.lower == 0 == bounds.upper


@pytest.mark.parametrize("K", [{"l": 4}, {"q": [4]}, {"s": [2]}])
def test_a_feasible_but_rough_answer_still_gets_six_digits(K):
    e = eyeK(K)
    problem = e[None], 1, e * 3 + [1, 0, 0, 0], K
    x, y, _ = sedumi(*problem, fid=0)
    lower, upper, *_ = verify(*problem, x + 5e-5 * (e / (e @ e) - x), y - 5e-5).values()
    assert 0 <= upper - lower <= 1e-6 * upper


@pytest.mark.parametrize("weight", [1, -3, 0.375])
def test_a_dense_row_that_is_the_sum_of_many_is_no_obstacle(weight):
    rng, m = np.random.default_rng(0), 150
    A = rng.integers(-9, 10, (m, 2 * m)) * 7.0
    A = np.vstack((A, weight * A.sum(0) / 7))
    problem = A, A.sum(1), rng.uniform(1, 2, 2 * m), {"l": 2 * m}
    lower, upper, *_ = verify(*problem, *sedumi(*problem, fid=0)[:2]).values()
    assert 0 <= upper - lower <= 1e-6 * upper


def test_free_variables_that_are_split_get_both_bounds():
    rng, I = np.random.default_rng(0), np.eye(200)
    A = rng.normal(size=(200, 30))
    problem = np.hstack((A, -A, I, -I)), rng.normal(size=200), [0] * 60 + [1] * 400, {"l": 460}
    lower, upper, *_ = verify(*problem, *sedumi(*problem, fid=0)[:2]).values()
    assert 0 <= upper - lower <= 1e-6 * upper


@pytest.mark.parametrize(("error", "expected"), [(0, True), (1, False)])
@pytest.mark.parametrize("guess", [[3.0, -0.5], [1.0, 1.0]])
def test_a_guessed_combination_is_only_a_guess(error, expected, guess):
    M = terms([[1, 2, 0], [4, 0, 2], [1, 6, -1 + error * ULP]])
    claimed, guess = np.arange(3) == 2, (np.arange(2), np.array(guess))
    assert are_combinations(M, ~claimed, claimed, lambda _: guess) is expected


@pytest.mark.parametrize("optimum", [2.0**-10, 2.0**-17])
def test_a_small_optimum_gets_six_digits_of_its_own(optimum):
    I = np.eye(30)
    C = (2 + optimum) * I - np.roll(I, 1, 0) - np.roll(I, 1, 1)
    problem = vec(I), 1, vec(C), {"s": 30}
    lower, upper, *_ = verify(*problem, *sedumi(*problem, fid=0)[:2]).values()
    assert optimum * (1 - 1e-6) <= lower <= optimum <= upper <= optimum * (1 + 1e-6)
