"""The methods that form no Newton matrix, and the choice of them."""

import io
from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from curved import KINDS, curved_cones
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import Planted, all_cone_mixes, dual_infeasible, primal_infeasible, with_optimum
from scorer import score

from sedumipy import feascpx, feasreal, sedumi, vec
from sedumipy.cones import spectrum
from sedumipy.cones.layout import Layout
from sedumipy.matlab.cone import parse_cone
from sedumipy.runtime import memory

seeds = st.integers(0, 2**32 - 1)


def logged(problem, **pars):
    x, y, info = sedumi(*problem.arguments, fid=(log := io.StringIO()), **pars)
    return x, y, info, log.getvalue()


def paley(q):
    """The Lovász number of Paley's graph, which is √q."""
    i, j = np.triu_indices(q, 1)
    is_edge = np.isin(j - i, np.arange(q) ** 2 % q)
    i, j, m = i[is_edge], j[is_edge], is_edge.sum()
    places = (
        np.r_[np.arange(m), np.arange(m), [m] * q],
        np.r_[i * q + j, j * q + i, np.arange(q) * (q + 1)],
    )
    A = sp.csr_array((np.ones(2 * m + q), places))
    return Planted(A, np.eye(m + 1)[m], -np.ones(q * q), {"s": [q]}, -np.sqrt(q))


def cut(seed, n, density, bounded=False):
    """A relaxation of max-cut, with a diagonal that is fixed at or `bounded` by random numbers."""
    rng = np.random.default_rng(seed)
    C = np.triu(rng.normal(size=(n, n)) * (rng.random((n, n)) < density))
    A = sp.csr_array((rng.uniform(1, 3, n), (np.arange(n), np.arange(n) * (n + 1))))
    A = sp.hstack([sp.eye_array(n), A], "csr") if bounded else A
    c = np.r_[np.zeros(n * bounded), vec(C + C.T)]
    return Planted(A, rng.uniform(0.1, 10, n), c, {"l": n * bounded, "s": [n]})


@pytest.mark.parametrize("shift", [-9, -1, 0, 1, 9])
def test_a_projection_splits_a_vector_into_a_complementary_pair(shift):
    layout = Layout(2, 3, (1, 2, 5), psd=(1, 2, 7, 150), hermitian=(1, 3, 20))
    w = np.random.default_rng(0).normal(size=layout.size)
    for W in spectrum.blocks(w, layout):
        W[:] = (W + W.conj().T) / np.sqrt(len(W))
    w += shift * spectrum.identity(layout)
    x = spectrum.projection(w, layout)
    assert max(spectrum.violation(x, layout), spectrum.violation(x - w, layout)) < 1e-13
    assert abs(x @ (x - w)) < 1e-11 and (x[:2] == w[:2]).all()


@pytest.mark.parametrize("orders", [0, 3, 30])
@pytest.mark.parametrize("kind", KINDS)
def test_so_does_that_on_an_exponential_or_power_cone(kind, orders):
    rng = np.random.default_rng(orders)
    K = {kind: 40 if "exp" in kind else [*rng.uniform(0.01, 0.99, 35), *[([1, 2, 4], 5)] * 5]}
    layout = parse_cone(K).layout
    w = rng.normal(size=layout.size) * 10 ** rng.uniform(-orders, orders, layout.size)
    w *= rng.random(layout.size) > 0.1
    cones = curved_cones(K)
    ends = np.cumsum([cone.size for cone in cones])[:-1]
    pairs = np.split(np.c_[w, spectrum.projection(w, layout)], ends)
    for cone, (given_, x) in zip(cones, map(np.transpose, pairs), strict=True):
        size = np.linalg.norm(given_) or 1
        x, z = x / size, (x - given_) / size
        assert min(cone.least_eigenvalue(x), cone.dual.least_eigenvalue(z), -abs(x @ z)) > -1e-14


@settings(max_examples=40)
@given(seeds, all_cone_mixes, st.sampled_from([with_optimum, primal_infeasible, dual_infeasible]))
def test_admm_on_any_mix_of_cones(seed, K, kind):
    problem = kind(seed, K)
    x, y, info = sedumi(*problem.arguments, fid=0, method="admm")
    assert (info.pinf, info.dinf) == (kind is primal_infeasible, kind is dual_infeasible)
    assert info.numerr == 0 and score(problem, x, y, info) < 1e-7


@settings(max_examples=25)
@given(seeds, all_cone_mixes, st.sampled_from([with_optimum, primal_infeasible, dual_infeasible]))
def test_admm_with_a_diagonal_Q(seed, K, kind):
    rng, problem = np.random.default_rng(seed), kind(seed, K)
    A, c = problem.A, problem.c
    # New free variables, of which the objective charges the squares, take up part of each row.
    B = rng.normal(size=(len(A), 2)) * (kind is not primal_infeasible)
    q = np.r_[rng.uniform(0.1, 10, 2), 0 * c]
    if kind is not dual_infeasible:
        q[2:] = rng.random(len(c)) * (np.arange(len(c)) < K["f"] + K["l"])
    more = {"A": np.c_[B, A], "c": np.r_[1, -1, c], "K": K | {"f": K["f"] + 2}, "Q": np.diag(q)}
    problem = replace(problem, **more)
    x, y, info = sedumi(*problem.arguments, Q=problem.Q, fid=0, method="admm")
    assert (info.pinf, info.dinf) == (kind is primal_infeasible, kind is dual_infeasible)
    assert info.numerr == 0 and score(problem, x, y, info) < 1e-7


def test_admm_names_the_Q_that_it_cannot_take():
    with pytest.raises(ValueError, match="'admm' takes no Q with entries off its diagonal"):
        sedumi([[1, 2, 3]], 1, [1, 1, 1], {"l": 3}, Q=1 + np.eye(3), fid=0, method="admm")


def test_the_default_call_finds_a_nearest_semidefinite_matrix_by_admm():
    C = np.random.default_rng(0).normal(size=(80, 80))
    values, vectors = np.linalg.eigh(C := C + C.T)
    nearest = (vectors * values.clip(0)) @ vectors.T
    problem = Planted(vec(np.eye(80))[None], np.array([np.trace(nearest)]), -vec(C), {"s": [80]})
    x, _, info, log = logged(problem, Q=sp.eye_array(80 * 80))
    assert "using method 'admm'" in log and "interior-point" not in log
    assert info.status == "optimal" and np.abs(x - vec(nearest)).max() < 1e-6


def test_admm_on_complex_data():
    problem = feascpx(12, {"l": 3, "q": [4], "s": [6, 3]})
    ours, usual = (sedumi(*problem, fid=0, method=name) for name in ("admm", "sedumi"))
    assert ours[2].numerr == 0
    assert np.vdot(problem[2], ours[0]) == pytest.approx(np.vdot(problem[2], usual[0]), rel=1e-7)


def test_admm_stops_and_says_so_where_it_crawls():
    # The infimum of X₁₁ with X₁₂ = 1 is not attained.
    problem = Planted(np.array([[0.0, 1, 1, 0]]), np.array([2.0]), np.eye(4)[0], {"s": [2]})
    *_, info, log = logged(problem, method="admm", presolve=0)
    assert info.status == "stall" and info.numerr and info.iter < 150
    assert "converges slowly" in log and "Starting again" not in log


@pytest.mark.parametrize(
    "problem",
    [cut(0, 2, 1), cut(1, 60, 0.02), cut(2, 70, 0.1, bounded=True), cut(3, 150, 1)],
    ids=["tiny", "disconnected", "bounded", "dense"],
)
def test_low_rank_agrees_with_the_interior_point_method(problem):
    x, y, info = sedumi(*problem.arguments, fid=0, method="low-rank")
    assert info.status == "optimal" and score(problem, x, y, info) < 1e-8
    usual = sedumi(*problem.arguments, fid=0, method="sedumi")[0]
    assert problem.c @ x == pytest.approx(problem.c @ usual, rel=1e-7)


def test_low_rank_grows_to_the_rank_that_is_needed():
    rng, n, rank = np.random.default_rng(0), 300, 20
    R = rng.normal(size=(n, rank))
    R /= np.linalg.norm(R, axis=1)[:, None]
    C = np.eye(n) - R @ np.linalg.pinv(R)
    x, _, info = sedumi(
        cut(0, n, 0).A > 0, np.ones(n), vec(C + np.eye(n)), {"s": n}, fid=0, method="low-rank"
    )
    assert info.numerr == 0 and np.abs(x - vec(R @ R.T)).max() < 1e-4


def test_low_rank_finds_a_least_eigenvalue_over_blocks():
    C, D = (G + G.T for G in np.random.default_rng(0).normal(size=(2, 30, 30)))
    problem = np.r_[vec(np.eye(30)), vec(np.eye(30))], 1, np.r_[vec(C), vec(D)], {"s": [30, 30]}
    y = sedumi(*problem, fid=0, method="low-rank")[1]
    assert y[0] == pytest.approx(np.linalg.eigvalsh([C, D]).min(), rel=1e-8)


def test_low_rank_names_what_it_needs():
    with pytest.raises(ValueError, match="'low-rank' needs constraints that each fix"):
        sedumi(*feasreal(3, {"s": 4}), fid=0, method="low-rank")


@pytest.mark.parametrize(
    ("problem", "name"), [(paley(149), "admm"), (cut(0, 120, 0.1), "low-rank")]
)
def test_the_default_call_chooses_and_says_so(problem, name):
    x, y, info, log = logged(problem)
    assert f"using method {name!r}" in log and "interior-point" not in log
    assert info.status == "optimal" and score(problem, x, y, info) < 1e-8
    assert problem.objective is None or problem.c @ x == pytest.approx(problem.objective, rel=1e-8)
    assert np.array_equal(x, sedumi(*problem.arguments, fid=0, threads=1)[0])


def test_the_default_call_takes_a_low_rank_factor_of_a_hermitian_block():
    rng, n = np.random.default_rng(0), 120
    phases = np.exp(2j * np.pi * rng.random(n))
    best, G = np.outer(phases, phases.conj()), rng.normal(size=(n, 3 * n, 2)) @ [1, 1j]
    G -= best @ G / n
    C = G @ G.conj().T / n + np.diag(y := rng.normal(size=n))
    A = sp.csr_array((np.ones(n), (np.arange(n), np.arange(n) * (n + 1))))
    problem = Planted(A, np.ones(n), vec(C), {"s": [n], "scomplex": [1]})
    x, found, info, log = logged(problem)
    assert "using method 'low-rank'" in log and "interior-point" not in log
    assert info.status == "optimal" and found.sum() == pytest.approx(y.sum(), rel=1e-8)
    assert np.abs(x - vec(best)).max() < 1e-4


def test_a_named_method_and_a_small_problem_are_left_alone():
    assert "using method" not in logged(cut(0, 120, 0.1), method="sedumi")[3] + logged(paley(13))[3]


def test_a_trial_that_does_not_promise_gives_way(monkeypatch):
    monkeypatch.setattr("sedumipy.driver.selection.Rival.outlasts", lambda *_: False)
    x, y, info, log = logged(problem := cut(0, 120, 0.1))
    assert "starting afresh with the interior-point method" in log
    assert info.status == "optimal" and score(problem, x, y, info) < 1e-8


def test_admm_takes_over_where_the_newton_matrix_does_not_fit(monkeypatch):
    monkeypatch.setattr("sedumipy.driver.selection.TRIAL_STEPS", 1e9)
    monkeypatch.setattr(memory, "capacity", lambda: 1e8)
    x, _, info, log = logged(problem := paley(149))
    assert "Using method 'admm', as the Newton system of 5,514 constraints needs" in log
    assert info.status == "optimal" and problem.c @ x == pytest.approx(problem.objective, rel=1e-8)


@pytest.mark.parametrize("problem", [paley(149), cut(0, 120, 0.1)])
def test_a_limit_ends_a_trial_and_the_solve(problem, monkeypatch):
    monkeypatch.setattr("sedumipy.driver.selection.LONG_WAIT", 0)
    *_, info, log = logged(problem, maxiter=0)
    assert (info.status, info.iter) == ("iteration-limit", 0)
    assert "using method" in log and "interior-point" not in log


@pytest.mark.parametrize("problem", [paley(89), cut(0, 120, 0.1)])
@pytest.mark.parametrize(("maxiter", "has_trial"), [(15, False), (31, True)])
def test_a_trial_leaves_enough_iterations(problem, maxiter, has_trial):
    *_, info, log = logged(problem, maxiter=maxiter)
    assert info.status == "optimal" and has_trial == ("interior-point" in log)


def test_a_small_gap_in_the_log_of_admm_means_a_small_error():
    x, *_ = logged(problem := paley(37), method="admm", callback=lambda record: record.gap < 1e-4)
    assert problem.c @ x == pytest.approx(problem.objective, rel=1e-3)
