import io

import cvxpy as cp
import numpy as np
import pytest
from reductions import assert_well_formed, hermitian_part, make, peer, planted, through
from scorer import error

from sedumipy import sedumi
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Answer, Claim
from sedumipy.cvxpy import SeDuMi
from sedumipy.presolve.blocks.hermitian import fold_hermitian
from sedumipy.presolve.blocks.repeated import drop_repeated_blocks
from sedumipy.presolve.form.choice import choose_form
from sedumipy.presolve.form.dual import dualise
from sedumipy.presolve.linear.rules import reduce_linear

N = 14
RNG = np.random.default_rng(0)
G, B = RNG.standard_normal((N, N)), RNG.standard_normal((N, 3))
W, H = G + G.T, G + G.T + 1j * (G - G.T)
A = RNG.standard_normal((50, 200))


def as_handed_over(objective, constraints):
    data = cp.Problem(cp.Maximize(objective), constraints).get_problem_data(SeDuMi())[0]
    dims = data["dims"]
    layout = Layout(dims.zero, dims.nonneg, tuple(dims.soc), psd=tuple(dims.psd))
    rows = [hermitian_part(row, layout) for row in data["A"].T.toarray()]
    return make(rows, -data["c"], hermitian_part(data["b"], layout), layout)


def unit_diagonal():
    X = cp.Variable((N, N), PSD=True)
    return cp.trace(W @ X), [cp.diag(X) == 1]


def said_twice():
    X = cp.Variable((N, N), PSD=True)
    return cp.trace(W @ X), [X >> 0, cp.diag(X) == 1]


def said_again_with_a_margin():
    X = cp.Variable((N, N), PSD=True)
    return cp.trace(W @ X), [X >> 0.01 * np.eye(N), cp.diag(X) == 1]


def plain_variable():
    X = cp.Variable((N, N))
    return cp.trace(W @ X), [X >> 0, cp.diag(X) == 1]


def plain_variable_made_symmetric():
    X = cp.Variable((N, N))
    return cp.trace(G @ X), [X >> 0, X == X.T, cp.diag(X) == 1]


def theta_of_a_cycle():
    X, k = cp.Variable((N, N), symmetric=True), np.arange(N)
    return cp.sum(X), [X >> 0, cp.trace(X) == 1, X[k, (k + 1) % N] == 0]


def mixed():
    X, t, v = cp.Variable((N, N), symmetric=True), cp.Variable(), cp.Variable(5)
    ties = [B.T @ X @ B << t * np.eye(3), v[:3] == B.T @ X[:, 0], X[0, 1] >= 0.01]
    return cp.trace(W @ X) - t - cp.norm(v - 1), [X >> -np.eye(N), cp.trace(X) == 1, *ties]


def hermitian_with_lmi():
    X, U = cp.Variable((N, N), hermitian=True), B + 1j * B[::-1]
    constraints = [X >> 0, cp.trace(X) == 1, U.conj().T @ X @ U << np.eye(3)]
    return cp.real(cp.trace(H @ X)), constraints


def least_norm():
    x = cp.Variable(200)
    return -cp.norm(x), [A @ x == 1]


def basis_pursuit():
    x = cp.Variable(700)
    return -cp.norm1(x), [np.random.default_rng(4).standard_normal((100, 700)) @ x == 1]


def nonnegative_variables():
    x = cp.Variable(200, nonneg=True)
    return -cp.sum(x), [A @ x == 1]


def infeasible():
    X = cp.Variable((N, N), PSD=True)
    return cp.trace(W @ X), [cp.diag(X) == 1, cp.sum(X) == N * N + 1]


def unbounded():
    X = cp.Variable((N, N), PSD=True)
    return cp.trace(W @ X), [X[0, 0] == 1]


@pytest.mark.parametrize(
    ("model", "rows", "claim"),
    [
        (unit_diagonal, N, Claim.OPTIMAL),
        (said_twice, N, Claim.OPTIMAL),
        (said_again_with_a_margin, N, Claim.OPTIMAL),
        (plain_variable, N, Claim.OPTIMAL),
        (plain_variable_made_symmetric, N, Claim.OPTIMAL),
        (theta_of_a_cycle, N + 1, Claim.OPTIMAL),
        (mixed, 13, Claim.OPTIMAL),
        (hermitian_with_lmi, 10, Claim.OPTIMAL),
        (least_norm, 50, Claim.OPTIMAL),
        (basis_pursuit, 100, Claim.OPTIMAL),
        (nonnegative_variables, 50, Claim.OPTIMAL),
        (infeasible, N + 1, Claim.DUAL_INFEASIBLE),
        (unbounded, 1, Claim.PRIMAL_INFEASIBLE),
    ],
)
def test_models_are_solved_as_their_authors_wrote_them(model, rows, claim):
    problem = reduced = as_handed_over(*model())
    steps = []
    for reduce in (drop_repeated_blocks, fold_hermitian, reduce_linear, choose_form):
        if step := reduce(reduced):
            steps.append(step)
            assert_well_formed(reduced := step.problem)
    assert len(reduced.b) <= rows and reduced.layout.free <= (model is mixed)
    answer = peer(reduced)
    for step in reversed(steps):
        answer = step.restore(answer)
    assert answer.claim == claim and error(problem, answer) < 1e-6

    layout = problem.layout
    K = {"f": layout.free, "l": layout.nonneg, "q": layout.lorentz, "s": layout.psd}
    x, y, info = sedumi(problem.A.T, problem.b, problem.c, K, fid=0)
    assert info.numerr == 0 and error(problem, Answer(claim, x, y)) < 1e-7


def test_blocks_that_repeat_share_x_and_those_that_differ_stay():
    X, shift = cp.Variable((N, N), symmetric=True), np.diag(np.linspace(-0.1, 0.1, N))
    problem = as_handed_over(
        cp.trace(W @ X), [X >> 0, X >> 0, X >> shift - 1e-3 * np.eye(N), X << 0.5 * np.eye(N)]
    )
    answer, reduced = through(drop_repeated_blocks, problem)
    assert reduced.layout.psd == (N, N, N) and error(problem, answer) < 1e-7
    np.testing.assert_array_equal(*answer.x.reshape(4, -1)[:2])


@pytest.mark.parametrize("symmetric", [True, False])
def test_many_dense_equalities_and_large_data_do_not_stop_the_substitution(symmetric):
    n, k = 40, 300
    C = np.random.default_rng(3).standard_normal((k, n, n))
    X = cp.Variable((n, n), symmetric=symmetric)
    equalities = (C + C.transpose(0, 2, 1)).reshape(k, -1) @ cp.vec(X, order="F") == 0
    reduced = choose_form(as_handed_over(cp.trace(X), [X << 1e9 * np.eye(n), equalities])).problem
    assert len(reduced.b) == k and reduced.layout == Layout(psd=(n,))


def test_a_model_too_cheap_to_repay_its_dual_stays_as_it_is():
    x = cp.Variable(200)
    problem = as_handed_over(-cp.norm1(x), [A @ x == 1])
    assert choose_form(reduce_linear(problem).problem) is None


def test_an_lmi_stays_as_it_is():
    P = cp.Variable((N, N), symmetric=True)
    problem = as_handed_over(-cp.trace(P), [P >> np.eye(N), G.T @ P + P @ G << 0])
    assert choose_form(problem) is None


def test_an_lmi_written_with_a_slack_matrix_is_turned():
    rng, (i, j) = np.random.default_rng(1), np.tril_indices(N)
    rows = np.hstack([rng.standard_normal((len(i), 4)), np.eye(N * N)[i + N * j]])
    problem, _ = planted(rng, rows, Layout(free=4, psd=(N,)))
    answer, reduced = through(choose_form, problem)
    assert len(reduced.b) == 4 and reduced.layout == Layout(psd=(N,))
    assert error(problem, answer) < 1e-7


def test_a_tall_lp_is_turned_and_a_wide_one_is_not():
    rng = np.random.default_rng(2)
    tall, _ = planted(rng, np.hstack([A.T, np.eye(200)]), Layout(nonneg=250))
    answer, reduced = through(choose_form, tall)
    assert len(reduced.b) <= 50 and error(tall, answer) < 1e-7
    wide, _ = planted(rng, rng.standard_normal((100, 300)), Layout(nonneg=300))
    assert choose_form(wide) is None


@pytest.mark.parametrize("seed", range(10))
def test_the_dual_of_any_mix_of_cones(seed):
    rng = np.random.default_rng(seed)
    layout = Layout(2, 3, lorentz=(3, 2), psd=(1, 3), hermitian=(2, 3))
    problem, _ = planted(rng, rng.standard_normal((12, layout.size)), layout)
    answer, dual = through(dualise, problem)
    assert len(dual.b) == 10 + 7 + 13 and error(problem, answer) < 1e-7
    assert (dual.units.primal, dual.units.dual) == (problem.units.dual, problem.units.primal)


def embedded_problem(rng):
    """Blocks of orders 4, 4 and 6, of which the first and last embed Hermitian ones."""

    def vector(shift):
        blocks = [rng.standard_normal((n, n)) + 1j * rng.standard_normal((n, n)) for n in (2, 4, 3)]
        P, Q, R = (Z + Z.conj().T + shift * np.eye(len(Z)) for Z in blocks)
        P, R = (np.block([[Z.real, -Z.imag], [Z.imag, Z.real]]) for Z in (P, R))
        return np.concatenate([[1], P.ravel("F"), Q.real.ravel("F"), R.ravel("F"), [1]])

    rows = np.array([np.append(vector(0), 0) for _ in range(6)])
    layout = Layout(nonneg=1, psd=(4, 4, 6), hermitian=(1,))
    return make(rows, rng.standard_normal(6), np.append(vector(12), 0), layout)


@pytest.mark.parametrize("seed", range(5))
def test_real_embeddings_are_folded_and_come_back_in_their_form(seed):
    problem = embedded_problem(np.random.default_rng(seed))
    answer, reduced = through(fold_hermitian, problem)
    assert reduced.layout == Layout(nonneg=1, psd=(4,), hermitian=(1, 2, 3))
    assert error(problem, answer) < 1e-7
    X = answer.x[1:17].reshape(4, 4)
    assert (X[:2, :2] == X[2:, 2:]).all() and (X[:2, 2:] == -X[2:, :2]).all()


@pytest.mark.parametrize("where", ["A", "c"])
def test_one_entry_out_of_form_keeps_a_block_real(where):
    problem = embedded_problem(np.random.default_rng(0))
    (problem.c if where == "c" else problem.A.data)[1] += 1e-9
    assert fold_hermitian(problem).problem.layout.psd == (4, 4)


def test_a_small_lmi_in_many_variables_is_turned():
    V, w, log = RNG.standard_normal((1500, 3)), cp.Variable(1500, nonneg=True), io.StringIO()
    moments = cp.reshape(np.einsum("ni,nj->ijn", V, V).reshape(9, -1) @ w, (3, 3), "C")
    problem = cp.Problem(cp.Maximize(cp.lambda_min(moments) - 9 * cp.tv(w)), [w.sum() == 1])
    known = problem.solve("CLARABEL")
    assert problem.solve(SeDuMi(fid=log)) == pytest.approx(known, rel=1e-6)
    assert "turned to the dual form" in log.getvalue()
