import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.sparse
from reductions import make, peer, planted, through
from scorer import error

from sedumipy import getproblem, sedumi
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim
from sedumipy.presolve.blocks.hermitian import fold_hermitian
from sedumipy.presolve.form.choice import choose_form
from sedumipy.presolve.linear.dependent import drop_dependent_rows
from sedumipy.presolve.linear.rules import reduce_linear

SEEDS = range(250)


def tangled(rng, conic=False):
    """A very sparse matrix with slacks, bounds, and rows and columns that repeat."""
    m, n = rng.integers(1, 10), rng.integers(1, 12)
    A = rng.integers(-3, 4, (m, n)) * (rng.random((m, n)) < rng.uniform(0.15, 0.6)) * 1.0
    for _ in range(rng.integers(10)):
        m, n = A.shape
        i, j, factor = rng.integers(m), rng.integers(n), rng.choice([-3, -1, -0.1, 0.7, 1, 2])
        match rng.integers(5):
            case 0:
                A = np.vstack([A, factor * A[i]])
            case 1:
                A = np.column_stack([A, factor * A[:, j]])
            case 2 | 3:
                A = np.column_stack([A, factor * np.eye(m)[i]])
            case 4:
                A = np.block([[A, np.zeros((m, 1))], [np.eye(n)[j], rng.choice([1, 1, 2, -1])]])
    free = rng.integers(min(4, A.shape[1]))
    cones = {"lorentz": (3,), "psd": (2,), "hermitian": (2,)} if conic else {}
    layout = Layout(int(free), int(A.shape[1] - free), **cones)
    shape = len(A), layout.size - layout.linear
    rest = rng.integers(-2, 3, shape) * (rng.random((len(A), 1)) < 0.4)
    return np.hstack([A, rest]), layout


def rescaled(rng, problem):
    """Return the problem with rows and columns scaled by 1e-6 to 1e6, and the way back."""
    rows, columns = (10 ** rng.uniform(-6, 6, n) for n in problem.A.shape)
    A = problem.A.toarray() * rows[:, None] * columns
    scaled = make(A, problem.b * rows, problem.c * columns, problem.layout)
    return scaled, lambda answer: Answer(answer.claim, answer.x * columns, answer.y * rows)


@pytest.mark.parametrize("conic", [False, True])
def test_planted_optima_come_back(conic):
    reduced_count = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        problem, value = planted(rng, *tangled(rng, conic))
        answer, reduced = through(reduce_linear, problem)
        reduced_count += reduced is not None
        assert answer.claim == Claim.OPTIMAL, seed
        assert error(problem, answer) < 1e-6, seed
        assert problem.c @ answer.x == pytest.approx(value, rel=1e-5, abs=1e-5), seed
    assert reduced_count > 0.8 * len(SEEDS)


@pytest.mark.parametrize("spoiled", ["b", "c"])
def test_certificates_come_back(spoiled):
    found_by = {"presolve": 0, "peer": 0}
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        problem, _ = planted(rng, *tangled(rng))
        data = getattr(problem, spoiled)
        data[rng.integers(len(data))] -= 5
        answer, reduced = through(reduce_linear, problem)
        assert error(problem, answer) < 1e-6, seed
        if answer.claim != Claim.OPTIMAL:
            found_by["peer" if reduced else "presolve"] += 1
    assert found_by["presolve"] > 20 and found_by["peer"] > 2


def test_scaling_never_makes_a_certificate_or_a_wrong_answer():
    settled = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        problem, _ = planted(rng, *tangled(rng))
        scaled, unscale = rescaled(rng, problem)
        reduction = reduce_linear(scaled)
        assert not isinstance(reduction, Answer), seed
        if reduction and not len(reduction.problem.c):
            settled += 1
            answer = unscale(reduction.restore(peer(reduction.problem)))
            assert error(problem, answer) < 1e-9, seed
    assert settled > 50


def test_whole_solves_agree_with_and_without_presolve():
    for seed in SEEDS[:60]:
        rng = np.random.default_rng(seed)
        problem, value = planted(rng, *tangled(rng))
        K = {"f": problem.layout.free, "l": problem.layout.nonneg}
        for presolve in (0, 1):
            with warnings.catch_warnings(action="ignore"):  # Some of the matrices are square.
                x, y, _ = sedumi(problem.A.T, problem.b, problem.c, K, fid=0, presolve=presolve)
            assert error(problem, Answer(Claim.OPTIMAL, x, y)) < 1e-7, seed
            assert problem.c @ x == pytest.approx(value, rel=1e-6, abs=1e-6), seed


@pytest.mark.parametrize("zero", ["b", "c"])
def test_feasibility_problems_stay_strictly_complementary(zero):
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        problem, _ = planted(rng, *tangled(rng))
        b, c = (0 * problem.b, problem.c) if zero == "b" else (problem.b, 0 * problem.c)
        problem = make(problem.A, b, c, problem.layout)
        answer, _ = through(reduce_linear, problem)
        assert answer.claim == Claim.OPTIMAL and error(problem, answer) < 1e-6, seed
        z = problem.c - problem.A.T @ answer.y
        assert (answer.x + z)[problem.layout.free :].min() > 1e-4, seed


@pytest.mark.parametrize(
    ("A", "b", "c", "free", "x"),
    [
        pytest.param([[0, 0], [1, 0]], [0, 2], [1, 1], 0, [2, 0], id="empty and singleton"),
        pytest.param([[1, 2], [-3, -6]], [2, -6], [1, 3], 0, [2, 0], id="duplicate rows"),
        pytest.param([[1, 1, 0], [1, -1, 1]], [0, 3], [-1, -1, 1], 0, [0, 0, 3], id="forcing"),
        pytest.param([[2, 1, -1]], [4], [2, 3, 1], 1, [2, 0, 0], id="free singleton"),
        pytest.param([[1, -2, 1], [1, -2, 0]], [-3, -4], [1, -2, 1], 0, [0, 2, 1], id="split"),
        pytest.param([[1, -1]], [3], [1, 1], 0, [3, 0], id="lower bound"),
        pytest.param([[1, 1]], [0.3], [-1, 0], 0, [0.3, 0], id="upper bound"),
        pytest.param(
            [[1, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1]],
            [0.3, 0.1, 0.2],
            [1, 1, 0, 0],
            0,
            [0.1, 0.2, 0, 0],
            id="forced to upper bounds, but for rounding",
        ),
    ],
)
def test_each_rule_settles_its_case_with_exact_zeros(A, b, c, free, x):
    problem = make(A, b, c, Layout(free, len(c) - free))
    answer, reduced = through(reduce_linear, problem)
    assert reduced.A.shape == (0, 0)
    np.testing.assert_allclose(answer.x, x, rtol=1e-15, atol=0)
    assert error(problem, answer) < 1e-15


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("A", "b", "c", "free", "claim"),
    [
        ([[0]], [1], [1], 0, Claim.PRIMAL_INFEASIBLE),
        ([[1, 2]], [-1], [1, 1], 0, Claim.PRIMAL_INFEASIBLE),
        ([[1, -1, 2], [2, -2, 4]], [1, 2.001], [1, 1, 3], 1, Claim.PRIMAL_INFEASIBLE),
        ([[1, 1, 0], [1, 0, -1]], [1, 2], [0, 0, 0], 0, Claim.PRIMAL_INFEASIBLE),
        ([[1, 0]], [1], [1, -1], 0, Claim.DUAL_INFEASIBLE),
        ([[0, 1]], [1], [1, 1], 1, Claim.DUAL_INFEASIBLE),
        ([[1, -2], [1, -2]], [1, 1], [1, -2.001], 0, Claim.DUAL_INFEASIBLE),
        ([[1, 3], [2, 6]], [1, 2], [1, 1], 2, Claim.DUAL_INFEASIBLE),
    ],
)
def test_plain_infeasibility_is_proved(A, b, c, free, claim, scale):
    layout = Layout(free, len(c) - free)
    problem = make(np.array(A) * scale, np.array(b) * scale, c, layout)
    answer = reduce_linear(problem)
    assert answer.claim == claim and error(problem, answer) < 1e-12 * max(1, scale)


@pytest.mark.parametrize("b", [[-1e-16, 1, 1], [0, 1, 1 + 1e-12]])
def test_rounding_in_the_data_proves_nothing(b):
    problem = make([[1, 1, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]], b, [1, 1, 1, 2])
    answer, _ = through(reduce_linear, problem)
    assert answer.claim == Claim.OPTIMAL and error(problem, answer) < 1e-11


def test_a_split_variable_becomes_free():
    rng = np.random.default_rng(0)
    A, c = rng.standard_normal((30, 40)), rng.random(40)
    problem = make(np.column_stack([A, -7 * A[:, 0]]), A.sum(1), np.append(c, -7 * c[0]))
    answer, reduced = through(reduce_linear, problem)
    assert reduced.layout == Layout(free=1, nonneg=39)
    assert error(problem, answer) < 1e-8 and min(answer.x[[0, 40]]) == 0


def test_upper_bounds_keep_their_shape_unless_redundant():
    rng = np.random.default_rng(0)
    A, upper = rng.uniform(1, 2, (3, 8)), np.array([1, 1, 1, 1, 1, 1, 99, 99])
    rows = np.block([[A, np.zeros((3, 8))], [np.eye(8), np.eye(8)]])
    problem = make(rows, [*A.sum(1) / 2, *upper], [*rng.standard_normal(8), *np.zeros(8)])
    answer, reduced = through(reduce_linear, problem)
    np.testing.assert_array_equal(reduced.A.toarray(), rows[:9, :14])
    assert error(problem, answer) < 1e-8


def test_unstable_dynamics_are_not_condensed():
    """Substituting x[t + 1] = 3x[t] + u[t] − v[t] all along would make entries of 3⁶⁰."""
    n = 60
    eye, zeros = np.eye(n), np.zeros((n, n))
    A = np.block([[eye - 3 * np.eye(n, k=-1), -eye, eye, zeros], [eye, zeros, zeros, eye]])
    problem = make(A, [1] + [0] * (n - 1) + [5] * n, np.repeat([0, 1, 1, 0], n), Layout(n, 3 * n))
    reduced = reduce_linear(problem).problem
    assert np.abs(reduced.A.data).max() < 1e4 * np.abs(reduced.A.data).min()


def test_a_free_variable_is_not_measured_from_a_far_bound():
    A = [[1, 1, 0, 0, 0], [1, 0, 1, -1, 2], [1, 0, 2, 1, -1]]
    problem = make(A, [1e13, 0.1, 0.7], [1, 0, 5, 1, 2], Layout(1, 4))
    reduction = reduce_linear(problem)
    assert np.count_nonzero(np.abs(reduction.problem.b) > 10) <= 1


def test_nothing_is_allocated_for_each_entry_of_a_block():
    n = 1500
    k = np.arange(n)
    columns = np.concatenate([np.zeros(n, int), 2 + k * (n + 1)])
    A = scipy.sparse.csr_array((np.ones(2 * n), (np.tile(k, 2), columns)), (n, 2 + n * n))
    problem = make(A, np.ones(n), np.ones(2 + n * n), Layout(nonneg=2, psd=(n,)))
    tracemalloc.start()
    outcomes = [
        f(problem) for f in (reduce_linear, drop_dependent_rows, choose_form, fold_hermitian)
    ]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcomes[0].problem.layout.nonneg == 1 and outcomes[1:] == [None] * 3
    assert peak < n * n / 2


def read(path):
    with warnings.catch_warnings(action="ignore"):
        At, b, c, K = getproblem(path)
    return make(At.T, b, c, Layout(int(K.get("f", 0)), int(K.get("l", 0))))


@pytest.mark.parametrize(
    "name", ["afiro", "bandm", "boeing1", "brandy", "capri", "etamacro", "scorpion", "tuff"]
)
def test_netlib(shared, name):
    problem = read(shared / f"problems/netlib/{name}.mps.gz")
    answer, reduced = through(reduce_linear, problem)
    assert len(reduced.b) < 0.9 * len(problem.b)
    assert answer.claim == Claim.OPTIMAL and error(problem, answer) < 1e-7


@pytest.mark.parametrize(
    "name", ["bgdbg1", "ceria3d", "ex72a", "galenet", "gosh", "greenbea", "pang", "reactor"]
)
def test_infeasible_netlib(shared, name):
    problem = read(shared / f"problems/infeas/{name}.mps")
    answer, _ = through(reduce_linear, problem)
    assert answer.claim == Claim.PRIMAL_INFEASIBLE and error(problem, answer) < 1e-7
