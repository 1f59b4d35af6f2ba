"""The methods that keep one side feasible: projective, barrier, dual-scaling and first-order."""

import tracemalloc
from itertools import islice, pairwise

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.linalg import block_diag
from scorer import layout_of, measures

from sedumipy import eigK, eyeK, getproblem, methods, sedumi
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Claim, Problem, Units
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import Operator
from sedumipy.linalg.sparse.symmetric import SparseSymmetric
from sedumipy.methods.first_order._kernels import add_kronecker, complete, eliminate, restrict
from sedumipy.methods.first_order.lanczos import Lanczos
from sedumipy.methods.first_order.spectraplex import Spectraplex
from sedumipy.methods.one_sided import projective
from sedumipy.methods.one_sided.dual_scaling import DECREASE, DualScaling
from sedumipy.methods.one_sided.enclosure import Enclosure
from sedumipy.newton.model import Model

BARRIERS = ["primal-barrier", "dual-barrier"]
GENERAL = ["projective", *BARRIERS, "dual-scaling"]
FIRST_ORDER = ["bundle", "cholesky-nlp"]


def symmetric(rng, n):
    M = rng.standard_normal((n, n))
    return M + M.T


def planted(seed, scalars=3, orders=(5, 2, 5, 3), m=9):
    """A, b, c, K and the optimal value of a problem whose two sides have interior points."""
    rng = np.random.default_rng(seed)
    active = rng.random(scalars) < 0.5
    x, z = [1.0 * active], [1.0 * ~active]
    for n in orders:
        Q, rank = np.linalg.qr(symmetric(rng, n))[0], rng.integers(1, n)
        x.append((Q[:, :rank] @ Q[:, :rank].T).ravel())
        z.append((Q[:, rank:] @ Q[:, rank:].T).ravel())
    x, z, K = np.concatenate(x), np.concatenate(z), {"l": scalars, "s": list(orders)}
    rows = [
        np.concatenate([rng.standard_normal(scalars), *(symmetric(rng, n).ravel() for n in orders)])
        for _ in range(m - 1)
    ]
    e = eyeK(K)
    inward = e * (e @ x) / (e @ e) - x
    A = np.array([e, *(row - inward * (row @ inward) / (inward @ inward) for row in rows)])
    c = z + A.T @ rng.standard_normal(m)
    return A, A @ x, c, K, c @ x


def max_cut(seed, n=30, diagonal=1.0):
    rng = np.random.default_rng(seed)
    W = np.triu(rng.random((n, n)) < 4 / n, 1) * rng.choice([-1.0, 1.0], (n, n))
    A = sp.csr_array((np.ones(n), (np.arange(n), np.arange(n) * (n + 1))), shape=(n, n * n))
    return A, diagonal * np.ones(n), (W + W.T).ravel(), {"s": [n]}


def internal(A, b, c, K):
    layout = Layout(nonneg=K.get("l", 0), psd=tuple(K["s"]))
    return Problem(sp.csr_array(A), b, c, layout, Units.of(b, c))


def error(A, b, c, K, x, y):
    return max(measures(A, b, c, layout_of(K), x, y))


def public(shared, name):
    At, b, c, K = getproblem(shared / "problems" / "sdplib" / f"{name}.dat-s")
    return At.T, b, c, K


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("seed", range(8))
def test_random_problems_are_solved(method, seed):
    A, b, c, K, value = planted(seed, m=4 + 3 * seed)
    x, y, info = sedumi(A, b, c, K, method=method, fid=0)
    assert error(A, b, c, K, x, y) <= 1e-6
    assert b @ y == pytest.approx(value, rel=1e-6, abs=1e-6)
    assert info.numerr == 0


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize(("name", "value"), [("truss1", 8.9999963), ("theta1", -23)])
def test_public_problems_are_solved(shared, method, name, value):
    A, b, c, K = public(shared, name)
    x, y, _ = sedumi(A, b, c, K, method=method, fid=0)
    assert error(A, b, c, K, x, y) <= 1e-6
    assert c @ x == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("name", ["infd1", "infd2"])
def test_primal_infeasibility_is_certified(shared, method, name):
    A, b, c, K = public(shared, name)
    _, y, info = sedumi(A, b, c, K, method=method, fid=0)
    assert info.pinf and b @ y == pytest.approx(1)
    assert eigK(-A.T @ y, K).min() >= -1e-9


@pytest.mark.parametrize("method", GENERAL)
def test_dual_infeasibility_is_certified(shared, method):
    A, b, c, K = public(shared, "infp1")
    x, _, info = sedumi(A, b, c, K, method=method, fid=0)
    assert info.dinf and c @ x == pytest.approx(-1)
    assert np.linalg.norm(A @ x) <= 1e-8 and eigK(x, K).min() >= -1e-9


@pytest.mark.parametrize("method", GENERAL)
@pytest.mark.parametrize("presolve", [0, 1])
@pytest.mark.parametrize(
    ("A", "b", "c", "K", "value"),
    [
        ([[10, -7, -1, 0], [1, 0.5, 0, 1]], [5, 3], [1, -1, 0, 0], {"l": 4}, -0.125),
        ([[1, 0, 0, 1]], [1], [0, 0, 0, 0], {"s": [2]}, 0),
        ([[1, 0, 0, -1]], [0], [2, 1, 1, 2], {"s": [2]}, 0),
        ([[1, 0, 0, 1], [2, 0, 0, 2]], [1, 2], [0, 1, 1, 0], {"s": [2]}, -1),
        ([[0, 0, 0, 0]], [0], [0, 0, 0, 0], {"s": [2]}, 0),
        ([[0, 0, 0, 0]], [0], [2, 1, 1, 2], {"s": [2]}, 0),
        (
            [[1, -1, 1, 0, 0, 0], [1, -1, 0, 0, 0, -1]],
            [2, -1],
            [0, 0, 0, 1, 1, 0],
            {"l": 2, "s": [2]},
            -3,
        ),
    ],
    ids=["linear", "no cost", "homogeneous", "dependent", "no data", "empty row", "split variable"],
)
def test_degenerate_data(method, presolve, A, b, c, K, value):
    x, _, info = sedumi(A, b, c, K, method=method, presolve=presolve, fid=0)
    assert np.dot(c, x) == pytest.approx(value, abs=1e-5)
    assert info.r0 <= 1e-5


@pytest.mark.parametrize("method", ["projective", "primal-barrier"])
def test_primal_methods_take_quadratic_cones_and_hermitian_blocks(method):
    x, _, _ = sedumi([[0, 1, 0], [0, 0, 1]], [3, 4], [1, 0, 0], {"q": [3]}, method=method, fid=0)
    assert x[0] == pytest.approx(5)
    _, y, _ = sedumi([[1, 0, 0, 1]], [1], [0, 1j, -1j, 0], {"s": [2]}, method=method, fid=0)
    assert y[0] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("method", "K", "cause"),
    [
        *((method, {"f": 1, "l": 3}, "free") for method in GENERAL + FIRST_ORDER),
        *((method, {"q": [4]}, "quadratic") for method in GENERAL[2:] + FIRST_ORDER),
        ("bundle", {"s": [2]}, "trace"),
        ("cholesky-nlp", {"s": [2]}, "diagonal"),
    ],
)
def test_a_refusal_names_its_cause_and_another_method(method, K, cause):
    with pytest.raises(ValueError, match=f"'{method}'.*{cause}.*'sedumi'"):
        sedumi([[1, 0, 0, 0]], [1], [1, 0, 0, 1], K, method=method, fid=0)


@pytest.mark.parametrize("centring", [0, 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_phase_two_is_strictly_feasible_and_improving(seed, centring):
    A, b, c, K, _ = planted(seed)
    settings, points = Settings(options={"centring": centring}), []
    for current in methods.find("projective").iterate(internal(A, b, c, K), settings):
        if (first := current.candidates[0]).claim is Claim.OPTIMAL:
            points.append(first.build().x)
            if len(points) == 25:
                break
    assert len(points) == 25
    assert all(eigK(x, K).min() > 0 and np.linalg.norm(A @ x - b) < 1e-10 for x in points)
    assert all(c @ after < c @ before for before, after in pairwise(points))


def test_without_centring_the_step_is_the_papers():
    rng, n = np.random.default_rng(0), 4
    A, C = np.array([symmetric(rng, n).ravel() for _ in range(3)]), symmetric(rng, n).ravel()
    e = np.eye(n).ravel()
    b, z = A @ e, C @ e
    multipliers = np.linalg.solve(A @ A.T + np.outer(b, b), -b * z - A @ C)
    V, v = C + multipliers @ A, -b @ multipliers - z
    tau = np.hypot(np.linalg.norm(V), v)
    eigenvalues = np.linalg.eigvalsh(V.reshape(n, n) / tau)
    beta = 0.9 / max(v / tau, eigenvalues.mean() + eigenvalues.std() * np.sqrt(n - 1))
    null = np.eye(n * n) - np.linalg.pinv(A) @ A
    change, _ = projective.step(null @ C, null @ e, e, 0.9, 0)
    assert change == pytest.approx(-beta / (tau - beta * v) * (V - v * e))


@pytest.mark.parametrize("method", BARRIERS)
@pytest.mark.parametrize("tau", [0.1, 0.6])
def test_barrier_iterates_are_in_the_neighbourhood(method, tau):
    A, b, c, K, _ = planted(1)
    settings, seen = Settings(options={"tau": tau}), 0
    for current in methods.find(method).iterate(internal(A, b, c, K), settings):
        assert current.progress.delta <= tau
        if 1e-6 < current.candidates[0].estimate < 1e-1:
            answer, seen = current.candidates[0].build(), seen + 1
            X, Z = (as_matrix(u, K) for u in (answer.x, c - A.T @ answer.y))
            products = np.linalg.eigvals(X @ Z).real
            # The eigenvalues of XZ/ν are within τ of 1, and so within τ of a multiple of 1.
            assert products.min() > 0
            assert np.linalg.norm(products / products.mean() - 1) <= tau / (1 - tau)
    assert seen >= 4


def as_matrix(x, K):
    ends = K["l"] + np.cumsum([0, *np.square(K["s"])])
    blocks = [x[a:b].reshape(n, n) for (a, b), n in zip(pairwise(ends), K["s"], strict=True)]
    return block_diag(np.diag(x[: K["l"]]), *blocks)


@pytest.mark.parametrize("method", BARRIERS)
def test_one_full_newton_step_follows_each_short_reduction(method):
    A, b, c, K, value = planted(0, scalars=0, orders=(3,), m=2)
    _, y, info = sedumi(A, b, c, K, method=method, short=1, eps=1e-7, fid=0)
    assert b @ y == pytest.approx(value, abs=1e-6)
    assert max(record.delta for record in info.history) <= 0.1
    rate = (info.history[-1].gap / info.history[0].gap) ** (1 / info.iter)
    assert rate == pytest.approx(1 - 0.1 / np.sqrt(3 + 2 * 2 + 1), abs=1e-3)


@pytest.mark.parametrize("rho", [0.1, 1, 3])
def test_the_dual_potential_falls_by_a_constant(rho):
    enclosure = Enclosure(internal(*planted(2)[:4]))
    method, model, values = DualScaling(enclosure, rho), enclosure.model, []
    whole = model.problem
    K = {"l": whole.layout.nonneg, "s": whole.layout.psd}
    for _ in range(500):
        method.step()
        y, upper = model.dual(method.point.y), method.upper * model.primal_scale * model.dual_scale
        if (gap := upper - whole.b @ y) < 1e-6:
            break
        if np.isfinite(gap):
            eigenvalues = eigK(whole.c - whole.A.T @ y, K)
            values.append(method.weight * np.log(gap) - np.log(eigenvalues).sum())
    assert gap < 1e-6 and len(values) > 5
    assert np.diff(values).max() <= -DECREASE


def test_dual_scaling_forms_x_only_at_the_end(monkeypatch):
    history, formed, original = [], [], Model.primal
    monkeypatch.setattr(Model, "primal", lambda *a: formed.append(len(history)) or original(*a))
    info = sedumi(*max_cut(0), method="dual-scaling", eps=1e-7, fid=0, callback=history.append)[2]
    assert info.numerr == 0 and formed == [len(history)]


def assert_bound(A, b, c, K, method, value=None, within=1e-3, **pars):
    value = b @ sedumi(A, b, c, K, fid=0)[1] if value is None else value
    x, y, info = sedumi(A, b, c, K, method=method, fid=0, **pars)
    assert eigK(c - A.T @ y, K).min() >= 0 and eigK(x, K).min() >= 0
    assert -1e-7 <= (value - b @ y) / (1 + abs(value)) <= within
    assert info.r0 >= 0.99 * error(A, b, c, K, x, y) - 1e-12
    return x, info


@pytest.mark.parametrize("method", FIRST_ORDER)
@pytest.mark.parametrize("seed", range(4))
def test_first_order_methods_bound_a_cut(method, seed):
    diagonal = np.random.default_rng(seed).uniform(1, 1 + seed, 30)
    A, b, c, K = max_cut(seed, diagonal=diagonal)
    x, _ = assert_bound(A, b, c, K, method)
    assert A @ x == pytest.approx(b)


@pytest.mark.parametrize("method", FIRST_ORDER)
@pytest.mark.parametrize(("name", "value"), [("mcp250-1", -317.2643391), ("maxG11", -629.1647807)])
def test_first_order_methods_bound_public_problems(shared, method, name, value):
    _, info = assert_bound(*public(shared, name), method, value)
    assert info.numerr > 0


@pytest.mark.parametrize("method", FIRST_ORDER)
def test_a_smaller_tol_gives_a_better_bound(method):
    assert_bound(*max_cut(5, n=12), method, within=1e-6, tol=1e-7)


@pytest.mark.parametrize("method", FIRST_ORDER)
@pytest.mark.parametrize("maxiter", [0, 2])
def test_a_bound_is_valid_however_early_the_stop(method, maxiter):
    _, info = assert_bound(*max_cut(1, n=250), method, within=10, maxiter=maxiter)
    assert info.status == "iteration-limit"


@pytest.mark.parametrize("method", FIRST_ORDER)
@pytest.mark.parametrize("presolve", [0, 1])
def test_further_constraints_beside_the_diagonal(method, presolve):
    A, b, c, K = max_cut(2, n=10)
    pair = np.zeros((10, 10))
    pair[0, 7] = pair[7, 0] = 1
    A, b = np.vstack((eyeK(K), 3 * A.toarray(), pair.ravel())), np.r_[10, 3 * b, 0.4]
    assert_bound(A, b, c, K, method, presolve=presolve)


@pytest.mark.parametrize("method", FIRST_ORDER)
@pytest.mark.parametrize("c", [[0, 0, 0, 0, 0], [1, 2, 0, 0, 3]])
def test_a_cost_that_the_diagonal_settles(method, c):
    A, b, c = np.eye(5)[[0, 1, 4]], np.ones(3), np.array(c, float)
    assert_bound(A, b, c, {"l": 1, "s": [2]}, method, c.sum(), presolve=0)


@pytest.mark.parametrize("method", GENERAL + FIRST_ORDER)
def test_an_impossible_correlation_is_certified(method):
    A, b = np.array([[1, 0, 0, 0], [0, 0, 0, 1], [0, 1, 1, 0]]), np.array([1, 1, 3])
    _, y, info = sedumi(A, b, [0, 1, 1, 0], {"s": [2]}, method=method, fid=0)
    assert info.pinf and b @ y > 0 and eigK(-A.T @ y, {"s": [2]}).min() >= 0


def test_bundle_iterates_without_a_dense_matrix():
    n = 2500
    problem, iterate = internal(*max_cut(0, n)), methods.find("bundle").iterate
    tracemalloc.start()
    try:
        bounds = [current.progress.dual for current in islice(iterate(problem, Settings()), 8)]
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert bounds[-1] > bounds[0] and peak < 8 * n * n


@pytest.mark.parametrize("seed", range(4))
def test_bundle_finds_a_hidden_trace(seed):
    A, b, c, K, value = planted(seed)
    mixing = np.random.default_rng(seed).standard_normal((len(b), len(b)))
    assert_bound(mixing @ A, mixing @ b, c, K, "bundle", value, tol=1e-5)


@pytest.mark.parametrize(("b", "pinf"), [([-1, 0], 1), ([0, 1], 1), ([0, 0], 0)])
def test_bundle_with_a_trace_that_is_not_positive(b, pinf):
    A = [[1, 0, 0, 1], [0, 1, 1, 0]]
    info = sedumi(A, b, [1, 2, 2, -1], {"s": [2]}, method="bundle", presolve=0, fid=0)[2]
    assert (info.pinf, info.numerr) == (pinf, 0)


@pytest.mark.parametrize("n", [1, 7, 300])
def test_lanczos_finds_the_least_eigenvalue(n):
    rng = np.random.default_rng(n)
    M = sp.csr_array(max_cut(n, n)[2].reshape(n, n) + np.diag(rng.random(n)))
    matrix = Operator(M.indptr, M.indices, M.data, n)
    value, vectors = Lanczos(n).least(matrix, rng.standard_normal(n), 3, 1e-10, -np.inf)
    assert value == pytest.approx(np.linalg.eigvalsh(M.toarray())[0])
    assert M @ vectors[:, 0] == pytest.approx(value * vectors[:, 0], abs=1e-4)


def test_the_prescribed_factor_and_its_completion():
    rng, n = np.random.default_rng(0), 25
    S = max_cut(0, n)[2].reshape(n, n) + np.diag(rng.uniform(1, 2, n))
    analysis = SparseSymmetric(n, *np.nonzero(np.tril(S))).analysis
    (indptr, rows), S = analysis.structure(), S[np.ix_(analysis.order, analysis.order)]
    columns, (w, d) = np.arange(n).repeat(np.diff(indptr)), rng.uniform(2, 3, (2, n))
    values, L, X = S[rows, columns], np.zeros((n, n)), np.zeros((n, n))
    z = eliminate(indptr, rows, values, w)
    entries, diagonal = complete(indptr, rows, values, d)
    L[rows, columns] = values
    X[rows, columns] = X[columns, rows] = entries
    assert np.diag(L) == pytest.approx(w) and np.diag(X) == pytest.approx(d)
    assert pytest.approx(S - np.diag(z)) == L @ L.T
    assert (X @ L - np.diag(diagonal))[rows, columns] == pytest.approx(0, abs=1e-12)


def test_the_subproblems_kernels():
    rng, n, k = np.random.default_rng(0), 6, 4
    cone, P, A = Spectraplex(k), rng.standard_normal((n, k)), symmetric(rng, n)
    rows, columns = np.tril_indices(n)
    row = Operator(np.array([0, len(rows)]), np.arange(len(rows)), A[rows, columns], len(rows))
    restrict(row, rows, columns, P, out := np.empty((1, len(cone.identity))))
    assert out[0] == pytest.approx(cone.pack(block_diag(P.T @ A @ P, 0)))
    S, T, D = (block_diag(symmetric(rng, k), rng.random()) for _ in range(3))
    add_kronecker(S, T, H := np.zeros((out.size, out.size), order="F"))
    assert (np.tril(H) + np.tril(H, -1).T) @ cone.pack(D) == pytest.approx(cone.pack(S @ D @ T))


@pytest.mark.parametrize("k", [1, 5])
def test_the_subproblem_is_solved(k):
    rng, cone = np.random.default_rng(k), Spectraplex(k)
    B, l = rng.standard_normal((4, len(cone.identity))), rng.standard_normal(len(cone.identity))
    w = cone.minimise(np.asfortranarray(B.T @ B), l, 1e-9)
    gradient = B.T @ B @ w - l
    assert cone.identity @ w == pytest.approx(1) and np.linalg.eigvalsh(cone.unpack(w))[0] >= 0
    assert gradient @ w - np.linalg.eigvalsh(cone.unpack(gradient))[0] <= 1e-8
