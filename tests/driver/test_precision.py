"""Answers in double-double, against a check in 60 digits that shares nothing with the solver."""

import io
import pickle

import mpmath
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import cone_mixes, dual_infeasible, parts, primal_infeasible, with_optimum
from scipy.linalg import hilbert

from sedumipy import feascpx, feasreal, getproblem, sedumi, vec

EXTENDED = {"precision": "double-double", "fid": 0}
seeds = st.integers(0, 2**32 - 1)


@pytest.fixture(autouse=True)
def _sixty_digits():
    with mpmath.workdps(60):
        yield


def whole(high, low=0):
    return np.array([*map(mpmath.mpmathify, np.ravel(high).tolist())]) + np.ravel(low).tolist()


def times(A, v):
    A, out = sp.coo_array(A), whole(np.zeros(A.shape[0]))
    np.add.at(out, A.row, v[A.col] * A.data.tolist())
    return out


def outside(u, K, is_dual=False):
    """How far a vector is from the cone."""
    worst = 0
    for kind, own in parts(K):
        v = u[own]
        if kind == "s":
            X = mpmath.matrix(v.reshape(round(len(v) ** 0.5), -1).tolist())
            least = min(mpmath.eigh((X + X.H) / 2, eigvals_only=True))
        elif kind == "r":
            least = (v[0] + v[1]).real - mpmath.norm([(v[0] - v[1]).real, *v[2:] * mpmath.sqrt(2)])
        elif kind == "f":
            least = -abs(v[0]) * is_dual
        else:
            least = v[0].real - mpmath.norm(list(v[1:]))
        worst = max(worst, -least)
    return worst


def error(At, b, c, K, x, y, info):
    x, y, b, c = whole(x, info.x_low), whole(y, info.y_low), whole(b), whole(c)
    Ax, Aty = times(At.conj().T, x), times(At, y)
    Ax = np.array([v if np.iscomplex(complex(w)) else v.real for v, w in zip(Ax, b, strict=True)])
    cx, by = mpmath.fdot(x, c, conjugate=True).real, mpmath.fdot(y, b, conjugate=True).real
    if info.pinf:
        return max(abs(by - 1), outside(-Aty, K, is_dual=True))
    if info.dinf:
        return max(abs(cx + 1), outside(x, K), *abs(Ax))
    return max(
        max([*abs(Ax - b), outside(x, K)]) / (1 + max(abs(b))),
        outside(c - Aty, K, is_dual=True) / (1 + max(abs(c))),
        abs(cx - by) / (1 + abs(cx) + abs(by)),
    )


def strictly_feasible(seed, K):
    return feasreal(min(4, sum(1 for _ in parts(K)) - K["f"]), K, density=1, seed=seed)


@settings(max_examples=25)
@given(seeds, cone_mixes)
def test_any_mix_of_cones_gets_22_digits(seed, K):
    problem = strictly_feasible(seed, K)
    x, y, info = sedumi(*problem, **EXTENDED)
    assert (info.status, info.numerr, info.precision) == ("optimal", 0, "double-double")
    assert error(*problem, x, y, info) < 1e-22


@settings(max_examples=20)
@given(seeds, cone_mixes, st.sampled_from([(primal_infeasible, (1, 0)), (dual_infeasible, (0, 1))]))
def test_any_mix_of_cones_gets_its_certificate(seed, K, kind):
    problem = kind[0](seed, K).arguments
    x, y, info = sedumi(*problem, **EXTENDED)
    assert (info.pinf, info.dinf) == kind[1]
    assert info.numerr or error(*problem, x, y, info) < 1e-22


@pytest.mark.parametrize("seed", range(3))
def test_complex_data(seed):
    problem = feascpx(5, {"l": 2, "q": [3], "r": [4], "s": [3, 2]}, seed=seed)
    x, y, info = sedumi(*problem, **EXTENDED)
    assert np.iscomplexobj(info.x_low) and error(*problem, x, y, info) < 1e-22


def test_data_whose_symmetric_part_is_no_double_counts_as_given():
    C = np.array([[0, 1], [2.0**-60, 0]])
    _, y, info = sedumi(vec(np.eye(2)), 1, vec(C), {"s": 2}, **EXTENDED)
    assert abs(whole(y, info.y_low)[0] + (1 + mpmath.mpf(2) ** -60) / 2) < 1e-23


def test_dependent_rows_and_free_columns():
    A = np.array([[1, 2, 1, 0, 3], [0, 0, 1, 1, 7], [1, 2, 2, 1, 10]])
    problem = A.T, [1, 1, 2], [0, 0, 1, 1, 1], {"f": 2, "l": 3}
    x, y, info = sedumi(*problem, **EXTENDED)
    assert (
        error(*problem, x, y, info) < 1e-22
        and abs(whole(y, info.y_low) @ [1, 1, 2] * 7 - 1) < 1e-22
    )
    for b, c, flags in ([1, 1, 3], problem[2], (1, 0)), (problem[1], [0, 1, 1, 1, 1], (0, 1)):
        x, y, info = sedumi(A.T, b, c, problem[3], **EXTENDED)
        assert (info.pinf, info.dinf) == flags and error(A.T, b, c, problem[3], x, y, info) < 1e-22


@pytest.mark.parametrize("name", ["control1", "truss4", "hinf2", "truss2"])
def test_public_problems(shared, name):
    problem = getproblem(shared / "problems/sdplib" / name)
    assert error(*problem, *sedumi(problem, **EXTENDED)) < 1e-22


def test_info_and_the_log_say_what_rounding_loses():
    At, b, c, K = feasreal(4, {"s": [4]})
    x, y, info = sedumi(At, b, c[:, None], K, precision="double-double", fid=(log := io.StringIO()))
    assert info.x_low.shape == x.shape and info.y_low.shape == y.shape
    assert info.r0 < 1e-22 < info.r0_rounded < 1e-14 and "x and y alone" in log.getvalue()
    assert pickle.loads(pickle.dumps(info)) == info and "x_low: 16 entries" in str(info)


@pytest.mark.parametrize("limit", [{"maxiter": 3}, {"maxiter": 12}, {"maxtime": 0}])
def test_a_limit_counts_both_precisions_and_the_error_stays_true(limit):
    problem = feasreal(4, {"s": [4]})
    x, y, info = sedumi(*problem, **EXTENDED, **limit)
    assert info.status.endswith("-limit") and info.iter <= limit.get("maxiter", 0)
    assert info.numerr and error(*problem, x, y, info) <= 1.1 * info.r0


@pytest.mark.parametrize(
    ("problem", "more", "message"),
    [
        (([1, 0, 0], 1, [1, 0, 0], {"exp": 1}), {}, "takes no exponential"),
        (([1, 1], 1, [1, 0], {"l": 2}), {"Q": np.eye(2)}, "takes no quadratic"),
        (
            (sp.eye_array(3002, 3001), np.ones(3001), 0, {"l": 3002}),
            {},
            "at most 3,000 constraints",
        ),
    ],
)
def test_what_it_cannot_take_is_refused(problem, more, message):
    with pytest.raises(ValueError, match=message):
        sedumi(*problem, **more, **EXTENDED)


@settings(max_examples=15)
@given(seeds, cone_mixes)
def test_a_solve_that_double_handles_stays_in_double(seed, K):
    problem = with_optimum(seed, K).arguments
    info, plain = (sedumi(*problem, fid=0, precision=name)[2] for name in ("auto", "double"))
    assert plain.numerr or (info.precision, info.iter, info.x_low) == ("double", plain.iter, None)


@pytest.mark.parametrize("n", [7, 8, 9, 10, 11])
def test_a_form_of_the_inverse_of_hilberts_matrix(n):
    v = np.random.default_rng(n).normal(size=(n, 1))
    C = np.block([[hilbert(n), v], [v.T, np.zeros((1, 1))]])
    problem = -np.eye(C.size)[-1], -1, vec(C), {"s": n + 1}
    wanted = mpmath.fdot(v.ravel(), mpmath.lu_solve(mpmath.matrix(hilbert(n)), v.ravel()))
    assert not sedumi(*problem, fid=0, precision="double")[2].dinf
    _, y, info = sedumi(*problem, fid=0)
    assert info.status == "optimal" and y[0] == pytest.approx(float(wanted), rel=1e-7)


@pytest.mark.parametrize("degree", [20, 30, 40])
def test_chebyshevs_polynomial_in_monomials(degree):
    f, n = np.polynomial.Chebyshev.basis(degree).convert(kind=np.polynomial.Polynomial), degree // 2
    sums = vec(np.add.outer(np.arange(n + 1), np.arange(n + 1)))
    A = np.column_stack((np.eye(degree + 1)[0], np.arange(degree + 1)[:, None] == sums))
    x, _, info = sedumi(A, f.coef, -np.eye(A.shape[1])[0], {"f": 1, "s": n + 1}, fid=0)
    assert info.numerr == 0 and x[0] == pytest.approx(-1, rel=1e-6)


def lyapunov(A):
    """P ⪰ I and AᵀP + PA ⪯ −I, in the entries of P."""
    n, I = len(A), np.eye(len(A))
    basis = [np.outer(I[i], I[j]) + np.outer(I[j], I[i]) for i in range(n) for j in range(i + 1)]
    At = np.array([np.r_[-vec(P), vec(A.T @ P + P @ A)] for P in basis]).T
    return At, 0, -np.r_[vec(I), vec(I)], {"s": [n, n]}


@pytest.mark.parametrize("gain", [50, 100, 200])
def test_a_cascade_in_a_rotated_basis(gain):
    U, T = np.eye(4) - 0.5, gain * np.eye(4, k=1) - np.eye(4)
    _, y, info = sedumi(*(problem := lyapunov(U @ T @ U)), fid=0)
    assert (info.status, info.numerr) == ("optimal", 0)
    y = whole(y, 0 if info.y_low is None else info.y_low)
    assert outside(whole(problem[2]) - times(problem[0], y), problem[3]) < 1e-7
    T[0, 0] = 1
    assert sedumi(*lyapunov(U @ T @ U), fid=0)[2].dinf


@pytest.mark.parametrize("seed", range(6))
def test_the_rounding_of_its_data_does_not_make_an_unstable_system_stable(seed):
    A = np.random.default_rng(seed).normal(size=(4, 4))
    A += (0.3 - np.linalg.eigvals(A).real.max()) * np.eye(4)
    assert sedumi(*lyapunov(A), fid=0)[2].dinf


@pytest.mark.parametrize("margin", [-1e-12, -1e-13, 1e-13, 1e-12])
def test_the_edge_of_feasibility(margin):
    G = np.random.default_rng(0).normal(size=(4, 4))
    level = np.linalg.eigvalsh(G @ G.T)[-1] * (1 + margin)
    A = [[0, *vec(np.eye(4))], [-1, *vec(G @ G.T)]]
    info = sedumi(A, [1, level], 0, {"l": 1, "s": 4}, fid=0)[2]
    assert (info.pinf, info.numerr) == (margin > 0, 0)


def test_a_local_minimum_whose_certificate_holds_to_rounding_is_overturned():
    # The coefficients reach 1e14, and the least value is just outside [−1, 1].
    series = np.polynomial.Chebyshev(np.append(np.random.default_rng(5).normal(size=40), 1))
    f, degrees = series.convert(kind=np.polynomial.Polynomial).coef, np.add.outer(*[range(21)] * 2)
    with mpmath.workdps(60):
        points = series.deriv().roots().real
        least = min(mpmath.polyval(list(map(mpmath.mpf, f[::-1])), mpmath.mpf(t)) for t in points)
    A = [[k == 0, *(degrees == k).ravel()] for k in range(41)]
    x, _, info = sedumi(A, f, -np.eye(1, 442)[0], {"f": 1, "s": 21}, fid=0)
    assert info.numerr == 0 and x[0] == pytest.approx(float(least), rel=1e-2)


@pytest.mark.parametrize("k", [18, 21, 22, 25])
@pytest.mark.parametrize("precision", ["auto", "double-double"])
def test_a_barely_stable_jordan_block_in_exact_data_is_not_called_unstable(k, precision):
    # Its Lyapunov matrices have entries of 2^(3k − 2), and rays come as near to being proofs.
    A = np.array([[-1, 1], [-1, 1]]) - 2.0**-k * np.eye(2)
    assert sedumi(*lyapunov(A), fid=0, precision=precision)[2].status == "optimal"


@pytest.mark.parametrize(
    ("roots", "least"), [([1000, 1001], -1), ([50, 51, 52], 0.25), ([30, 30, 30], 2**-10)]
)
def test_a_least_value_that_is_lost_in_the_rounding_of_the_coefficients(roots, least):
    f, n = (np.polynomial.Polynomial.fromroots(roots) ** 2 + least).coef, len(roots) + 1
    A = [[k == 0, *(np.add.outer(range(n), range(n)) == k).ravel()] for k in range(len(f))]
    x, _, info = sedumi(A, f, -np.eye(1, 1 + n * n)[0], {"f": 1, "s": n}, fid=0)
    assert info.numerr == 0 and x[0] == pytest.approx(least, rel=1e-7)


def lower_bound(f):
    """The greatest γ for which f − γ is a sum of squares."""
    n = len(f) // 2 + 1
    A = [[k == 0, *(np.add.outer(range(n), range(n)) == k).ravel()] for k in range(len(f))]
    return np.array(A, float), f, -np.eye(1, 1 + n * n)[0], {"f": 1, "s": n}


def wells(roots):
    """Return a polynomial that is deepest near the last of these, and its least value."""
    f = (np.polynomial.Polynomial.fromroots(roots) ** 2 + [1, -0.3 / roots[-1]]).coef
    exact = list(map(mpmath.mpf, f[::-1]))
    slope = [k * c for k, c in zip(range(len(f) - 1, 0, -1), exact, strict=False)]
    point = mpmath.findroot(lambda t: mpmath.polyval(slope, t), roots[-1], verify=False)
    return f, float(mpmath.polyval(exact, point))


FAR_WELLS = [[0, 30], [0, 100], [0, 3000], [1, 200], [1, 10, 100], [0.25, 1.5, -40], [*range(1, 8)]]


@pytest.mark.parametrize("roots", FAR_WELLS)
def test_a_deeper_well_far_away_is_found(roots):
    f, least = wells(roots)
    x, _, info = sedumi(*lower_bound(f), fid=0)
    assert info.numerr == 0 and x[0] == pytest.approx(least, rel=1e-7)


@pytest.mark.parametrize("roots", FAR_WELLS[:4])
def test_so_it_is_with_the_gram_matrix_on_the_dual_side(roots):
    f, least = wells(roots)
    C = [[f[0], f[1] / 2, 0], [f[1] / 2, f[2], f[3] / 2], [0, f[3] / 2, f[4]]]
    At = np.array([np.eye(9)[0], vec([[0, 0, 1], [0, -2, 0], [1, 0, 0]])]).T
    _, y, info = sedumi(At, [1, 0], vec(C), {"s": 3}, fid=0)
    assert info.numerr == 0 and y[0] == pytest.approx(least, rel=1e-7)


def test_a_shallower_well_far_away_leaves_the_answer_in_double():
    f = (np.polynomial.Polynomial.fromroots([0, 1000]) ** 2 + [1, 3e-4]).coef
    x, _, info = sedumi(*lower_bound(f), fid=0)
    assert (info.numerr, info.precision) == (0, "double") and x[0] == pytest.approx(1, rel=1e-7)


def stiff(poles, seed):
    T = np.random.default_rng(seed).normal(size=(len(poles), len(poles)))
    return T @ np.diag(poles) @ np.linalg.inv(T)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("fastest", [1e2, 1e3, 1e4])
def test_nor_does_rounding_stabilise_a_stiff_system(fastest, seed):
    At, b, c, K = lyapunov(stiff([0.1, *-np.geomspace(1, fastest, 3)], seed))
    c[len(c) // 2 :] = 0
    info = sedumi(At, b, c, K, fid=0)[2]
    assert info.dinf or info.numerr
    assert info.dinf or fastest > 1e3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("decades", [2, 4, 7, 8])
def test_nor_does_it_lower_the_gain_of_one(decades, seed):
    # With B = T·1 and C = 1ᵀT⁻¹ the gain is greatest at frequency zero: the sum of 1/pole.
    poles, T = np.logspace(-3, decades - 3, 5), np.random.default_rng(seed).normal(size=(5, 5))
    A, B, C = stiff(-poles, seed), T.sum(1, keepdims=True), np.linalg.inv(T).sum(0, keepdims=True)

    def bounded_real(P, gain, output):
        rows = [A.T @ P + P @ A, P @ B, output.T], [B.T @ P, -gain, 0], [output, 0, -gain]
        return np.r_[-vec(P), vec(np.block(list(rows)))]

    I = np.eye(5)
    basis = [np.outer(I[i], I[j]) + np.outer(I[j], I[i]) for i in range(5) for j in range(i + 1)]
    At = np.array([bounded_real(0 * I, 1, 0 * C), *(bounded_real(P, 0, 0 * C) for P in basis)]).T
    _, y, info = sedumi(At, -np.eye(16)[0], -bounded_real(0 * I, 0, C), {"s": [5, 7]}, fid=0)
    assert info.numerr or y[0] == pytest.approx((1 / poles).sum(), rel=1e-6)
    assert not info.numerr or decades > 2


@pytest.mark.parametrize("squares", [1, 3])
def test_zeros_at_infinity_do_not_call_for_double_double(squares):
    # 0.7 + Σ (aᵢx² + bᵢxy + cᵢx + dᵢy)², whose Gram matrices are all singular.
    powers = np.array([[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2]]) @ [1, 5]
    roots, sums = np.zeros((squares, 6)), np.add.outer(powers, powers)
    roots[:, 1:5] = np.random.default_rng(0).normal(size=(squares, 4)).round(2)
    A = np.array([[k == 0, *(sums == k).ravel()] for k in np.unique(sums)], float)
    problem = A, A @ np.r_[0.7, vec(roots.T @ roots)], -np.eye(37)[0], {"f": 1, "s": 6}
    (x, _, info), plain = sedumi(*problem, fid=0), sedumi(*problem, fid=0, precision="double")[2]
    assert (info.numerr, info.iter) == (0, plain.iter) and x[0] == pytest.approx(0.7)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("steps", [19, 22, 30])
def test_the_chance_of_leaving_a_well_on_one_side(steps, sense):
    # A walk drifts to the middle, and turns right there with probability 5/8. It ends likewise.
    up, n = np.r_[[0.75] * (steps - 1), 0.625, [0.25] * (steps - 1)], 2 * steps + 1
    I = np.eye(n)
    excess = I[1:-1] - up[:, None] * I[2:] - (1 - up[:, None]) * I[:-2]
    At = np.vstack((I[[0, -1]], sense * excess, -I, I))
    c = np.r_[0, 1, np.zeros(2 * n - 2), np.ones(n)]
    _, y, info = sedumi(At, sense * I[steps], c, {"f": 2, "l": 3 * n - 2}, fid=0)
    assert (info.status, info.numerr) == ("optimal", 0) and y[steps] == pytest.approx(0.625)


def test_a_queue_overflows_at_last():
    # Customers come at the rate 1 and leave at 3, so the k-th step up takes (3ᵏ − 1)/2.
    At = 4 * np.eye(35) - np.eye(35, k=1) - 3 * np.eye(35, k=-1)
    At[0, 0] = 1
    _, y, info = sedumi(np.vstack((At, 0 * At[0])), np.eye(35)[0], np.ones(36), fid=0)
    assert not info.pinf and y[0] == pytest.approx(sum((3**k - 1) // 2 for k in range(1, 36)))


@pytest.mark.parametrize("n", [8, 10])
def test_ill_conditioning_of_the_users_own_numbers_is_no_error(n):
    # The least t with tH ⪰ I.
    least = min(mpmath.eigsy(mpmath.matrix(hilbert(n)), eigvals_only=True))
    _, y, info = sedumi(-vec(hilbert(n)), -1, -vec(np.eye(n)), {"s": n}, fid=0)
    assert info.numerr == 0 and y[0] == pytest.approx(float(1 / least), rel=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_a_point_that_is_feasible_but_for_the_rounding_of_its_distances(seed):
    points, I = np.random.default_rng(seed).uniform(size=(8, 2)), np.eye(8)
    pairs = [I[i] - I[j] for i in range(8) for j in range(i)]
    A = [*(vec(np.outer(d, d)) for d in pairs), np.ones(64)]
    b = [*(np.square(d @ points).sum() for d in pairs), 0]
    assert sedumi(A, b, 0, {"s": 8}, fid=0)[2].numerr == 0
