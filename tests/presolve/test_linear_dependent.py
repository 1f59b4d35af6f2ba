import numpy as np
import pytest
import scipy.sparse
from reductions import make, planted, through
from scorer import error

from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Claim
from sedumipy.presolve.linear.dependent import drop_dependent_rows

MIXED = Layout(free=2, nonneg=5, lorentz=(3,), psd=(3,), hermitian=(2,))


def with_combinations(rng, A, count):
    weights = rng.standard_normal((count, len(A))) * (rng.random((count, len(A))) < 0.5)
    return rng.permutation(np.vstack([A, weights @ A]))


def networks(rng, parts, nodes, dense_columns=0):
    """Incidence matrices of connected graphs, each with one dependent row, and dense columns."""
    m = parts * nodes
    tails = np.tile(np.arange(m), 2)
    steps = np.append(np.ones(m, int), rng.integers(1, nodes, m))
    heads = tails // nodes * nodes + (tails + steps) % nodes
    ends, arcs = np.append(tails, heads), np.tile(np.arange(2 * m), 2)
    A = scipy.sparse.csr_array((np.repeat([1.0, -1.0], 2 * m), (ends, arcs)))
    return scipy.sparse.hstack([A, rng.standard_normal((m, dense_columns))], format="csr")


@pytest.mark.parametrize("seed", range(20))
def test_combinations_of_rows_are_dropped_or_refuted(seed):
    rng = np.random.default_rng(seed)
    A = with_combinations(rng, rng.standard_normal((7, MIXED.size)), 4)
    problem, _ = planted(rng, A, MIXED)
    answer, reduced = through(drop_dependent_rows, problem)
    assert len(reduced.b) == 7 and error(problem, answer) < 1e-7

    problem.b[:] += 1e-3 * rng.standard_normal(11)
    proof = drop_dependent_rows(problem)
    assert proof.claim == Claim.PRIMAL_INFEASIBLE and error(problem, proof) < 1e-9


@pytest.mark.parametrize("seed", range(10))
def test_combinations_of_free_columns_are_dropped_or_refuted(seed):
    rng = np.random.default_rng(seed)
    free = with_combinations(rng, rng.standard_normal((3, 8)), 2).T
    layout = Layout(free=5, nonneg=6, psd=(3,))
    problem, _ = planted(rng, np.hstack([free, rng.standard_normal((8, 15))]), layout)
    answer, reduced = through(drop_dependent_rows, problem)
    assert reduced.layout.free == 3 and error(problem, answer) < 1e-7

    problem.c[:5] += 1e-3 * rng.standard_normal(5)
    proof = drop_dependent_rows(problem)
    assert proof.claim == Claim.DUAL_INFEASIBLE and error(problem, proof) < 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_scaling_does_not_change_the_rank(seed):
    rng = np.random.default_rng(seed)
    A = with_combinations(rng, rng.standard_normal((20, 40)) * (rng.random((20, 40)) < 0.3), 5)
    rows, columns = 10 ** rng.uniform(-6, 6, 25), 10 ** rng.uniform(-6, 6, 40)
    problem = make(A * rows[:, None] * columns, A @ rng.random(40) * rows, columns)
    assert len(drop_dependent_rows(problem).problem.b) == 20


@pytest.mark.parametrize("dense_columns", [0, 2, 9])
def test_dense_columns_beside_a_sparse_matrix(dense_columns):
    rng = np.random.default_rng(0)
    A = networks(rng, 6, 100, dense_columns)
    n = A.shape[1]
    problem = make(A, A @ rng.random(n), np.ones(n))
    reduction = drop_dependent_rows(problem)
    kept = (reduction.problem if reduction else problem).A.toarray()
    assert len(kept) == np.linalg.matrix_rank(kept) == 600 - max(0, 6 - dense_columns)
    if reduction:
        problem.b[0] += 1
        assert error(problem, drop_dependent_rows(problem)) < 1e-10


def test_a_large_dense_matrix():
    rng = np.random.default_rng(0)
    A = with_combinations(rng, rng.standard_normal((150, 400)), 10)
    assert len(drop_dependent_rows(make(A, A.sum(1), np.ones(400))).problem.b) == 150


@pytest.mark.parametrize("distance", [1e-10, 1e-7, 1e-4])
def test_a_row_that_is_only_nearly_dependent_stays(distance):
    rng = np.random.default_rng(0)
    A = with_combinations(rng, rng.standard_normal((5, 12)), 1)
    A += distance * rng.standard_normal(A.shape)
    assert drop_dependent_rows(make(A, rng.random(6), np.ones(12))) is None


def test_a_doubtful_inconsistency_is_left_to_the_method():
    A = [[1, 2, 0], [0, 1, 1], [1, 3, 1]]
    assert drop_dependent_rows(make(A, [1, 1, 2 + 1e-10], [1, 1, 1])) is None


def test_empty_rows_and_empty_problems():
    A, layout = [[1, 0, 0, 1], [0, 0, 0, 0]], Layout(psd=(2,))
    assert drop_dependent_rows(make(A, [1, 0], A[0], layout)).problem.b.tolist() == [1]
    assert drop_dependent_rows(make(A, [1, -2], A[0], layout)).y.tolist() == [0, -1]
    assert drop_dependent_rows(make([], [], [1, 1])) is None
    assert drop_dependent_rows(make([], [3], [])).claim == Claim.PRIMAL_INFEASIBLE
    assert drop_dependent_rows(make([], [], [1], Layout(free=1))).claim == Claim.DUAL_INFEASIBLE
