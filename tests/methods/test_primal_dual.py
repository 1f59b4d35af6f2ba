"""The papers' primal-dual methods: their answers, and the invariants that their theory rests on."""

import importlib
import io
from itertools import pairwise
from math import log, sqrt

import numpy as np
import pytest
from paths import ROOT
from scipy.linalg import inv, sqrtm

from sedumipy import eigK, feascpx, feasreal, getproblem, sedumi
from sedumipy.methods.directions import mehrotra

DIRECTIONS = ["xzzx", "aho", "hkm", "dual-hkm", "nt"]
ANY_CONE = ["full-nt", "short-step", "long-step", "predictor-corrector", "potential"]
METHODS = DIRECTIONS + ANY_CONE


def solve(problem, method, **pars):
    return sedumi(*problem, {"fid": 0, "presolve": 0, "method": method}, **pars)


def assert_solves(problem, method, **pars):
    """Check the optimality conditions, with none of the solver's measures."""
    At, b, c, K = problem
    x, y, info = solve(problem, method, **pars)
    z, cx, by = c - At @ y, np.vdot(c, x).real, np.vdot(b, y).real
    assert info.r0 <= 1e-6 and not (info.pinf or info.dinf)
    assert np.linalg.norm((At.conj().T @ x - b).real) <= 1e-6 * (1 + abs(b).max())
    assert min(eigK(x, K).min(), eigK(z, K).min()) >= -1e-6 * (1 + abs(c).max())
    assert abs(z[: K.get("f", 0)]).max(initial=0) <= 1e-6 * (1 + abs(c).max())
    assert abs(cx - by) <= 1e-6 * (1 + abs(cx) + abs(by))
    return cx, info


def random_sdp(n, seed=0):
    return feasreal(n, {"s": [n]}, density=0.6, seed=seed)


def spectra(problem, method, **pars):
    """Return the eigenvalues of XZ at each iterate of a successful run."""
    found = []
    assert_solves(problem, method, callback=lambda record: found.append(record.v**2), **pars)
    return found


def narrow(spectrum):
    return np.linalg.norm(spectrum / spectrum.mean() - 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("name", "value"), [("truss1", 8.999996), ("theta1", -23.0)])
def test_public_problems(shared, method, name, value):
    problem = getproblem(shared / "problems" / "sdplib" / f"{name}.dat-s")
    assert assert_solves(problem, method, presolve=1)[0] == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "problem",
    [
        feasreal(8, {"s": [6]}, seed=1),
        feasreal(12, {"f": 2, "l": 4, "s": [3, 18, 3]}, seed=2),
        feasreal(10, {"l": 25}, seed=3),
        feascpx(9, {"l": 2, "s": [3, 17]}, seed=4),
        feascpx(9, {"s": [4, 4], "scomplex": [1]}, seed=5),
    ],
    ids=["one block", "mixed", "linear", "hermitian", "real and hermitian"],
)
def test_random_problems(method, problem):
    assert_solves(problem, method)


@pytest.mark.parametrize("method", DIRECTIONS)
@pytest.mark.parametrize("density", [0.0005, 0.03])
def test_large_blocks_with_sparse_constraints(method, density):
    assert_solves(feasreal(6, {"s": [40, 40]}, density=density, seed=6), method)


@pytest.mark.parametrize("method", ANY_CONE)
def test_quadratic_cones(method):
    assert_solves(feasreal(seed=7), method)


@pytest.mark.parametrize("method", DIRECTIONS)
@pytest.mark.parametrize("K", [{"q": [4]}, {"r": [4]}])
def test_quadratic_cones_are_refused_with_a_method_that_takes_them(method, K):
    with pytest.raises(ValueError, match=f"'{method}'.*K.q or K.r.*'sedumi' does"):
        solve(feasreal(2, K), method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("At", "b", "c", "K", "value"),
    [
        ([[1]], [1], [1], {"l": 1}, 1),
        ([[1, 0], [0, 2]], [1, 4], [1, 1], {"f": 2}, 3),
        (np.zeros((4, 0)), [], [1, 0, 0, 1], {"s": [2]}, 0),
        ([[1, 1, 0], [0, 0, 0], [0, 0, 0], [1, 1, 0]], [1, 1, 0], [2, 1, 1, 2], {"s": [2]}, 1),
        (np.eye(290, 1), [2], np.r_[1, np.eye(17).ravel()], {"l": 1, "s": [17]}, 2),
    ],
    ids=["one variable", "only free", "no constraints", "dependent rows", "unconstrained block"],
)
def test_corner_cases(method, At, b, c, K, value):
    x, _, info = solve((At, b, c, K), method)
    assert info.numerr == 0 and np.dot(c, x) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_infeasibility_is_certified(shared, method):
    At, b, c, K = problem = getproblem(shared / "problems" / "sdplib" / "infd1.dat-s")
    _, y, info = solve(problem, method)
    assert info.pinf and b @ y == pytest.approx(1) and eigK(-At @ y, K).min() >= -1e-8
    At, b, c, K = problem = getproblem(shared / "problems" / "sdplib" / "infp1.dat-s")
    x, _, info = solve(problem, method)
    assert info.dinf and c @ x == pytest.approx(-1) and eigK(x, K).min() >= -1e-8
    assert np.linalg.norm(At.T @ x) <= 1e-8


@pytest.mark.parametrize("method", METHODS)
def test_a_run_with_no_tolerance_ends_by_itself_and_is_logged(method):
    table = io.StringIO()
    info = solve(random_sdp(3), method, eps=0, fid=table)[2]
    assert info.status == "optimal" and info.r0 <= 1e-10
    assert f"{info.iter:3d} : " in table.getvalue()


@pytest.mark.parametrize(
    ("method", "field", "value"),
    [
        ("aho", "gamma", 1),
        ("nt", "omega", 0),
        ("hkm", "refine", 0.5),
        ("full-nt", "p", 1.5),
        ("full-nt", "theta", 1),
        ("full-nt", "zeta", 0),
        ("short-step", "tau", 0.5),
        ("long-step", "sigma", 1),
        ("predictor-corrector", "tau", 0.3),
        ("potential", "rho", 0.5),
    ],
)
def test_a_parameter_out_of_range_is_named(method, field, value):
    with pytest.raises(ValueError, match=f"pars.{field} must be"):
        solve(random_sdp(2), method, **{field: value})


@pytest.mark.parametrize("name", ["XZZX", "AHO", "HKM", "DUAL_HKM", "NT"])
@pytest.mark.parametrize("unit", [0, 1j], ids=["real", "complex"])
def test_a_direction_solves_its_own_linearisation(name, unit):
    variant, rng = getattr(mehrotra, name).iterate.args[0], np.random.default_rng(0)
    A, B, C, R, S = rng.standard_normal((5, 4, 4)) + unit * rng.standard_normal((5, 4, 4))
    X, Z, dZ = A @ A.conj().T + np.eye(4), B @ B.conj().T + np.eye(4), C + C.conj().T
    root = sqrtm(X)
    squares, Q = np.linalg.eigh(root @ Z @ root)
    G = root @ Q / squares**0.25
    P = {"AHO": np.eye(4), "HKM": sqrtm(Z), "DUAL_HKM": inv(root), "NT": inv(sqrtm(G @ G.conj().T))}
    if name == "XZZX":
        X = X + S - S.conj().T
    E, H = variant.linearise(mehrotra.Pair(X[None], Z[None], G[None], np.sqrt(squares)[None]))
    (dX,) = E(R[None]) - H(dZ[None])
    if variant.is_hermitian:
        residual = P[name] @ ((dX + dX.conj().T) / 2 @ Z + X @ dZ - R) @ inv(P[name])
        residual += residual.conj().T
    else:
        residual = dX @ Z + X @ dZ - R
    assert abs(residual).max() <= 1e-10


def test_xzzx_keeps_x_nonsymmetric_and_transposes_it(monkeypatch):
    moves, move = [], mehrotra.Stepper._move

    def watched(stepper, direction, primal, dual):
        stepped = stepper._now.x + primal * direction.x
        if moved := move(stepper, direction, primal, dual):
            moves.append((stepped.reshape(6, 6), stepper._now.x.reshape(6, 6)))
        return moved

    monkeypatch.setattr(mehrotra.Stepper, "_move", watched)
    assert_solves(random_sdp(6), "xzzx")
    assert all(np.array_equal(stepped.T, X) for stepped, X in moves)
    assert max(abs(X - X.T).max() / abs(X).max() for _, X in moves) > 1e-3


@pytest.mark.parametrize("method", DIRECTIONS)
def test_the_directions_take_their_parameters(method):
    usual = assert_solves(random_sdp(6), method, refine=1)[1]
    timid = assert_solves(random_sdp(6), method, gamma=0.5, omega=3)[1]
    assert max(record.step for record in timid.history[1:]) == pytest.approx(0.5)
    assert usual.iter < timid.iter


@pytest.fixture(scope="module")
def papers():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "benchmarks")
        yield importlib.import_module("papers")


@pytest.mark.parametrize(("name", "n", "m"), [("random_sdp", 20, 30), ("max_cut", 40, 40)])
def test_xzzx_and_aho_have_more_digits_at_the_first_setback(papers, name, n, m):
    generate = getattr(papers.classes, name)
    problems = [generate(n, m, np.random.default_rng(seed)) for seed in range(5)]
    digits = {way: np.mean([papers.run_out(p, way).digits for p in problems]) for way in DIRECTIONS}
    assert min(digits["xzzx"], digits["aho"]) >= max(digits["hkm"], digits["nt"]) + 1


def test_the_papers_classes_have_their_sizes_and_a_solution(papers):
    for _, generate, n, m, *_ in papers.CLASSES:
        _, b, _, K = generate(n, m, np.random.default_rng(0))
        assert (K.get("l", 0) + sum(K["s"]), len(b)) == (n, m)
        assert_solves(generate(n // 5, m // 5, np.random.default_rng(0)), "xzzx")


@pytest.mark.parametrize("tau", [0.1, 0.4])
def test_short_steps_stay_in_the_narrow_neighbourhood(tau):
    found = spectra(random_sdp(8), "short-step", tau=tau)
    assert max(map(narrow, found)) <= tau
    rates = [after.sum() / before.sum() for before, after in pairwise(found)]
    assert rates == pytest.approx([1 - tau / sqrt(8 + 1)] * len(rates), rel=1e-4)


def test_short_steps_grow_as_the_square_root_of_the_order():
    counts = []
    for N in (4, 16, 64):
        problem = feasreal(3, {"s": [3] * (N // 3)}, seed=N)
        gaps = np.array([own.sum() for own in spectra(problem, "short-step")])
        counts.append(np.argmax(gaps <= 1e-6 * gaps[0]))
    assert [b / a for a, b in pairwise(counts)] == pytest.approx([2, 2], rel=0.02)


@pytest.mark.parametrize(("tau", "sigma"), [(0.9, 0.1), (0.5, 0.02)])
def test_long_steps_are_full_or_end_at_the_edge_of_the_wide_neighbourhood(tau, sigma):
    found = spectra(random_sdp(10), "long-step", tau=tau, sigma=sigma)
    for before, after in pairwise(found):
        room = after.min() / after.mean() - (1 - tau)
        assert room >= -1e-12
        assert room <= 0.05 or after.sum() / before.sum() == pytest.approx(sigma, rel=1e-3)


@pytest.mark.parametrize("tau", [0.25, 0.05])
def test_predictors_and_correctors_keep_to_their_neighbourhoods(tau):
    found = spectra(random_sdp(10), "predictor-corrector", tau=tau)
    predicted, corrected = found[1::2], found[2::2]
    for before, after in zip(found[::2], predicted, strict=False):
        assert narrow(after) <= 2 * tau
        # A predictor reaches the edge, unless it is within the search's resolution of a full step.
        assert narrow(after) >= 1.8 * tau or after.sum() <= 1e-5 * before.sum()
    assert max(map(narrow, corrected)) <= tau
    for before, after in zip(predicted, corrected, strict=False):
        assert after.sum() == pytest.approx(before.sum(), rel=1e-4)


@pytest.mark.parametrize("rho", [1, 10, 100])
@pytest.mark.parametrize("seed", range(3))
def test_the_potential_falls_by_a_constant(rho, seed):
    found, N = spectra(random_sdp(8, seed), "potential", rho=rho), 8 + 1
    potentials = [(N + rho * sqrt(N)) * log(own.sum()) - np.log(own).sum() for own in found]
    assert np.diff(potentials).max() <= -0.2


@pytest.mark.parametrize("p", [0, 0.5, 1])
@pytest.mark.parametrize("n", [1, 2, 5])
def test_full_steps_keep_the_papers_bounds(p, n):
    At, b, c, _ = problem = random_sdp(n, seed=n)
    x, y, _ = solve(problem, "sedumi")
    zeta, theta = eigK(x + c - At @ y, {"s": [n]}).max(), 1 / (8 * n)
    found = spectra(problem, "full-nt", p=p, theta=theta, zeta=zeta)
    mu, centring = found[0].mean(), 0
    for own in found:
        # μ follows the paper's schedule, so a smaller θ or a new start would show in δ.
        delta = np.linalg.norm(np.sqrt(mu / own) - np.sqrt(own / mu)) / 2
        centring = centring + 1 if delta > 1 / 16 else 0
        assert delta <= sqrt(0.5) and centring <= 3
        mu *= 1 if centring else 1 - theta
    e = np.eye(n).ravel()
    start = max(n * zeta**2, np.linalg.norm(b - zeta * At.T @ e), np.linalg.norm(c - zeta * e))
    assert len(found) - 1 <= 24 * n * log(start / found[-1].sum())


@pytest.mark.parametrize("p", [0, 0.5, 1])
def test_adaptive_full_steps_centre_quadratically(p):
    info = assert_solves(random_sdp(10), "full-nt", p=p)[1]
    deltas = [record.delta for record in info.history]
    centred = [(before, after) for before, after in pairwise(deltas) if before > 1 / 16]
    assert max(deltas) <= sqrt(0.5) and info.iter < 150
    assert centred and all(after <= before**2 for before, after in centred)


def test_zeta_grows_unless_it_is_fixed():
    # X₁₂ = 1 and X₁₁ + X₃₃ = 0.01 make X₂₂ ≥ 100. Then X₄₅ = X₂₂ and X₄₄ = 1 make X₅₅ ≥ 1e4.
    At = np.zeros((5, 5, 4))
    At[0, 1, 0] = At[0, 0, 1] = At[2, 2, 1] = At[1, 1, 2] = At[3, 3, 3] = 1
    At[3, 4, 2] = -1
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0]
    At = np.einsum("ai,bj,ijk->abk", Q, Q, At)  # In this basis no choice of units helps.
    problem = At.reshape(25, 4), np.array([1, 1e-2, 0, 1]), np.eye(5).ravel(), {"s": [5]}
    info = assert_solves(problem, "full-nt")[1]
    assert any(record.rate > 1e3 for record in info.history)
    assert solve(problem, "full-nt", zeta=1)[2].status == "stall"
