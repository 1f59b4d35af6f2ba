"""Steps without eigenvectors, their handing over, and the choice of them."""

import io

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import Planted, cone_mixes, dual_infeasible, primal_infeasible, with_optimum
from scorer import score

from sedumipy import sedumi, vec
from sedumipy.linalg.sparse.symmetric import SparseSymmetric

seeds = st.integers(0, 2**32 - 1)
plain_cones = st.builds(
    lambda count, orders: {"f": 0, "l": count, "q": [], "r": [], "s": orders},
    st.integers(0, 5),
    st.lists(st.integers(2, 12), min_size=1, max_size=3),
)


def on_graph(n, edges):
    """Constraints on a graph's edges and the trace, with a planted optimum of rank one."""
    rng, (i, j) = np.random.default_rng(0), edges
    rows = np.arange(len(i)) % (n // 2)
    A = sp.csr_array((rng.normal(size=len(i)), (rows, i * n + j)), shape=(n // 2, n * n))
    A = sp.vstack((A, vec(np.eye(n))[None]), "csr")
    # A connected graph's Laplacian has only the null vector of ones.
    W = sp.csr_array((rng.uniform(1, 2, len(i)), (i, j)), shape=(n, n)).toarray()
    Z = np.diag((W + W.T).sum(0)) - W - W.T
    c = vec(Z) + rng.normal(size=A.shape[0]) @ A
    return Planted(A.toarray(), A @ np.ones(n * n), c, {"s": [n]}, c.sum())


def graph(n, kind):
    k = np.arange(n - 1)
    if kind == "band":
        return np.append(k + 1, k[:-2] + 3), np.append(k, k[:-2])
    i, j = np.tril_indices(n, -2)
    is_edge = np.random.default_rng(1).random(len(i)) < {"random": 0.08, "full": 1}[kind]
    return np.append(k + 1, i[is_edge]), np.append(k, j[is_edge])


def without_eigenvectors(info):
    return [np.isnan(record.delta) for record in info.history]


@settings(max_examples=40)
@given(seeds, plain_cones | cone_mixes)
def test_it_finds_a_planted_optimum(seed, K):
    problem = with_optimum(seed, K)
    x, y, info = sedumi(*problem.arguments, fid=0, method="sparse-hkm")
    assert info.numerr == 0 and score(problem, x, y, info) < 1e-7
    assert problem.c @ x == pytest.approx(problem.objective, rel=1e-6, abs=1e-6)


@settings(max_examples=30)
@given(seeds, plain_cones, st.booleans())
def test_it_finds_certificates(seed, K, is_primal):
    problem = (primal_infeasible if is_primal else dual_infeasible)(seed, K)
    x, y, info = sedumi(*problem.arguments, fid=0, method="sparse-hkm")
    assert (info.pinf if is_primal else info.dinf) and score(problem, x, y, info) < 1e-7


@pytest.mark.parametrize("kind", ["band", "random", "full"])
def test_each_kind_of_slack_gets_there_without_eigenvectors(kind):
    problem = on_graph(101, graph(101, kind))
    x, y, info = sedumi(*problem.arguments, fid=0, method="sparse-hkm", presolve=0, eps=1e-6)
    assert all(without_eigenvectors(info)) and info.iter < 25
    assert score(problem, x, y, info) < 1e-6
    assert problem.c @ x == pytest.approx(problem.objective, rel=1e-5)


def test_the_default_method_finishes_from_the_last_point():
    problem = on_graph(60, graph(60, "random"))
    pars = {"method": "sparse-hkm", "presolve": 0, "eps": 0, "precision": "double"}
    x, y, info = sedumi(*problem.arguments, fid=0, **pars)
    first = without_eigenvectors(info).index(False)
    assert first > 5 and info.history[first].gap == pytest.approx(info.history[first - 1].gap, 1e-2)
    assert score(problem, x, y, info) < 1e-11


def test_the_default_call_chooses_it_and_says_so():
    problem = on_graph(150, graph(150, "random"))
    x, y, info = sedumi(*problem.arguments, fid=(log := io.StringIO()))
    assert "using method 'sparse-hkm'" in log.getvalue()
    assert info.status == "optimal" and score(problem, x, y, info) < 1e-8
    assert np.array_equal(x, sedumi(*problem.arguments, fid=0, threads=1)[0])


def test_a_field_of_the_default_method_keeps_that():
    info = sedumi(*on_graph(150, graph(150, "random")).arguments, fid=0, theta=0.2)[2]
    assert not any(without_eigenvectors(info))


def test_a_run_that_is_lost_gives_way(monkeypatch):
    monkeypatch.setattr("sedumipy.methods.large_blocks.method.in_region", lambda *_: None)
    monkeypatch.setattr("sedumipy.methods.large_blocks.step.Step.take", lambda *_: None)
    problem = on_graph(150, graph(150, "random"))
    x, y, info = sedumi(*problem.arguments, fid=(log := io.StringIO()))
    assert "Starting again with the default method" in log.getvalue()
    assert info.status == "optimal" and score(problem, x, y, info) < 1e-8


@pytest.mark.parametrize("kind", ["band", "random", "full"])
def test_many_right_sides_are_solved_at_once(kind):
    n, rng = 90, np.random.default_rng(0)
    rows, columns = (np.append(np.arange(n), own) for own in graph(n, kind))
    values = np.where(rows == columns, n, rng.uniform(-1, 1, len(rows)))
    M = sp.csr_array((values, (rows, columns))).toarray()
    symmetric = SparseSymmetric(n, rows, columns)
    assert symmetric.factor(values)
    symmetric.ldl.solve_many(X := (B := rng.normal(size=(n, 131))).copy())
    assert np.abs((M + np.tril(M, -1).T) @ X - B).max() < 1e-13
