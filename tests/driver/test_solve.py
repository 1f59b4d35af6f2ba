"""The default method on problems whose answer is known, over mixes of all cones."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st
from planted import (
    Planted,
    all_cone_mixes,
    cone_mixes,
    dual_infeasible,
    permuted,
    primal_infeasible,
    rescaled,
    seeds,
    with_dependent_rows,
    with_optimum,
)
from scorer import score

from sedumipy import getproblem, sedumi

pytestmark = pytest.mark.filterwarnings("ignore:the .* matrix is square")

KINDS = {
    "optimal": with_optimum,
    "primal-infeasible": primal_infeasible,
    "dual-infeasible": dual_infeasible,
}


def assert_solved(problem, status, **pars):
    x, y, info = sedumi(*problem.arguments, Q=problem.Q, fid=0, **pars)
    assert (info.status, info.numerr) == (status, 0)
    assert (info.pinf, info.dinf) == (status == "primal-infeasible", status == "dual-infeasible")
    assert score(problem, x, y, info) <= 1e-7
    if status == "optimal":
        value = problem.c @ x + (0 if problem.Q is None else x @ problem.Q @ x / 2)
        assert value == pytest.approx(problem.objective, rel=1e-6, abs=1e-6)
    return info


@pytest.mark.parametrize("presolve", [0, 1])
@pytest.mark.parametrize("change", [lambda p, _: p, rescaled, permuted, with_dependent_rows])
@pytest.mark.parametrize("status", KINDS)
@settings(max_examples=80)
@given(seed=seeds, K=all_cone_mixes, quadratic=st.booleans())
def test_the_outcome_does_not_depend_on_how_the_problem_is_written(
    status, change, presolve, seed, K, quadratic
):
    problem = change(KINDS[status](seed, K, quadratic), np.random.default_rng(seed))
    assert_solved(problem, status, presolve=presolve)


@given(
    seed=seeds,
    K=cone_mixes,
    alg=st.sampled_from([0, 1, 2]),
    theta=st.sampled_from([0.05, 0.25, 0.6, 1.0]),
    beta=st.sampled_from([0.2, 0.5, 0.9]),
    stepdif=st.sampled_from([0, 1, 2]),
)
def test_every_variant_stays_near_its_central_region(seed, K, alg, theta, beta, stepdif):
    records = []
    pars = {"alg": alg, "theta": theta, "beta": beta, "stepdif": stepdif, "presolve": 0}
    assert_solved(with_optimum(seed, K), "optimal", callback=records.append, **pars)
    for record in records:
        v, level = record.v, 0.0
        for _ in range(2000):  # The level is the fixed point of this map.
            level, before = theta * np.linalg.norm(np.maximum(v, level)) / np.sqrt(len(v)), level
            if level <= before * (1 + 1e-13):
                break
        u = np.maximum(v, level)
        distance = np.linalg.norm(u * (u @ v) / (u @ u) - v) / np.linalg.norm(v)
        assert record.delta == pytest.approx(np.sqrt(len(v)) / theta * distance, abs=1e-5)
        assert record.delta <= beta


@given(seed=seeds, n=st.integers(3, 40))
@example(seed=3_128_832_232, n=22)  # One step takes this from a wrong face to within eps.
def test_a_linear_program_ends_with_exact_zeros(seed, n):
    problem = with_optimum(seed, {"f": 0, "l": n, "q": [], "r": [], "s": []})
    x, y, info = sedumi(*problem.arguments, fid=0, presolve=0)
    z = problem.c - y @ problem.A
    assert info.r0 <= 1e-12
    assert np.array_equal(x == 0, z > 1e-9)


def test_dense_columns_and_a_large_cone_stay_out_of_the_matrix():
    # As a dense matrix these 100,000 constraints would need 80 GB.
    m, rng = 100_000, np.random.default_rng(0)
    tail, dense = rng.normal(size=m), rng.normal(size=(m, 2))
    A = sp.hstack([dense, sp.csr_array((m, 1)), sp.eye_array(m)])
    c = np.zeros(m + 3)
    c[2] = 1
    x, _, info = sedumi(A, tail, c, {"f": 2, "q": m + 1}, fid=0, presolve=0)
    least = np.sqrt(np.linalg.lstsq(dense, tail)[1][0])
    assert info.numerr == 0
    assert [x[2], np.linalg.norm(dense @ x[:2] - tail)] == pytest.approx([least, least], rel=1e-8)


@pytest.mark.parametrize("presolve", [0, 1])
@pytest.mark.parametrize("length", [8, 14, 20])
@pytest.mark.parametrize("side", ["primal", "dual"])
def test_a_huge_solution_is_not_mistaken_for_none(side, length, presolve):
    # x[0] >= 1 and x[k] >= 10 x[k - 1]; minimise the last.
    chain, first = np.eye(length) - 10 * np.eye(length, k=-1), np.eye(length)[0]
    if side == "primal":
        A, b, c = np.hstack([chain, -np.eye(length)]), first, np.eye(2 * length)[length - 1]
    else:
        A, b, c = -np.vstack([chain, np.eye(length)]).T, -first[::-1], -np.eye(2 * length)[0]
    x, y, info = sedumi(A, b, c, fid=0, presolve=presolve)
    assert (info.status, info.numerr) == ("optimal", 0)
    assert [abs(c @ x), abs(b @ y)] == pytest.approx([10.0 ** (length - 1)] * 2, rel=1e-6)


@pytest.mark.parametrize("size", [1e6, 1e10, 1e14])
def test_huge_data_does_not_make_a_certificate(size):
    problem = with_optimum(3, {"f": 1, "l": 3, "q": [3], "r": [], "s": [3]})
    for b, c in ((size, 1), (1, size)):
        scaled = Planted(
            problem.A, b * problem.b, c * problem.c, problem.K, size * problem.objective
        )
        assert_solved(scaled, "optimal")


def test_both_sides_infeasible_gives_true_certificates():
    problem = Planted(
        np.array([[1.0, -1, 0], [0, 0, 1]]), np.array([0, -1.0]), -np.ones(3), {"l": 3}
    )
    x, y, info = sedumi(*problem.arguments, fid=0, presolve=0)
    assert info.pinf or info.dinf
    assert score(problem, x, y, info) <= 1e-9


@pytest.mark.parametrize(
    ("name", "status", "objective"),
    [
        ("netlib/sc205.mps.gz", "optimal", -52.20206121),
        ("netlib/greenbea.mps.gz", "optimal", -72555248.13),
        ("netlib/fit2p.mps.gz", "optimal", 68464.29329),
        ("infeas/klein3.mps", "primal-infeasible", None),
        ("sdplib/control3.dat-s", "optimal", 13.633266),
        ("sdplib/truss7.dat-s", "optimal", -900.00140),
        ("sdplib/infp1.dat-s", "dual-infeasible", None),
        ("sdplib/infd1.dat-s", "primal-infeasible", None),
        ("sdplib/infd2.dat-s", "primal-infeasible", None),
        ("dimacs/sched_50_50_orig.mat.gz", "optimal", 26673.001),
    ],
)
def test_public_problems(shared, name, status, objective):
    problem = getproblem(shared / "problems" / name)
    x, _, info = sedumi(*problem, fid=0)
    assert (info.status, info.numerr) == (status, 0)
    if objective is not None:
        assert problem.objective(x) == pytest.approx(objective, rel=1e-6)


@pytest.mark.parametrize("presolve", [0, 1])
@pytest.mark.parametrize("size", [1e3, 1e5, 1e6, 1e8, 1e10])
@pytest.mark.parametrize("cone", ["q", "r", "s"])
@pytest.mark.parametrize("bounded", [True, False])
def test_a_huge_square_is_not_mistaken_for_infeasibility(bounded, cone, size, presolve):
    # With y = (w, t) and t >= w^2: minimise t over w >= size, or t - size * w.
    At, c = {
        "q": ([[0, -1], [0, 1], [-2, 0]], [1, 1, 0]),
        "r": ([[0, -1], [0, 0], [-1, 0]], [0, 0.5, 0]),
        "s": ([[0, -1], [-1, 0], [-1, 0], [0, 0]], [0, 0, 0, 1]),
    }[cone]
    K, b = {cone: 2 if cone == "s" else 3, "l": 1}, np.array([0 if bounded else size, -1])
    _, y, info = sedumi([[-1, 0], *At], b, [-size * bounded, *c], K, fid=0, presolve=presolve)
    assert (info.status, info.numerr) == ("optimal", 0)
    assert b @ y == pytest.approx(-(size**2) if bounded else size**2 / 4, rel=1e-5)


@pytest.mark.parametrize("huge", [1e9, 1e15])
def test_a_huge_bound_or_penalty_that_plays_no_part_costs_no_digits(huge):
    A = np.array([[3, 1, -1, 0, 0, 1], [1, 3, 0, -1, 0, 1], [1, 0, 0, 0, 1, 0]])
    x, _, info = sedumi(A, [0.4, 0.4, huge], [1, 1, 0, 0, 0, huge], fid=0, presolve=0)
    assert info.numerr == 0
    assert x[:2] == pytest.approx([0.1, 0.1], rel=1e-8)


def test_one_uneven_step_does_not_cost_a_certificate():
    problem = dual_infeasible(4, {"f": 2, "l": 4, "q": [], "r": [], "s": []})
    assert_solved(rescaled(problem, np.random.default_rng(4)), "dual-infeasible", presolve=0)


def test_a_block_so_large_that_threads_share_its_factor():
    C = np.random.default_rng(0).normal(size=(420, 420))
    problem = np.eye(420).ravel(), 1, (C + C.T).ravel(), {"s": 420}
    _, y, info = sedumi(*problem, fid=0, method="sedumi", precision="double")
    assert info.iter < 15 and y[0] == pytest.approx(np.linalg.eigvalsh(C + C.T)[0], rel=1e-8)
