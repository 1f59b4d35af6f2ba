"""Data with a large offset, against a peer's answer for the same data without it."""

import numpy as np
import pytest

cp = pytest.importorskip("cvxpy")

from sedumipy.cvxpy import SeDuMi  # noqa: E402

EPOCH, COUNT = 1.7e9, 1500


def envelope(e):
    delays = cp.Variable(e.size, nonneg=True)
    return cp.sum(delays), [delays == e]


LOSSES = {
    "envelope": envelope,
    "with a constant": lambda e: (cp.sum(e), [e >= 0]),
    "quantile": lambda e: (cp.sum(cp.maximum(0.1 * e, -0.9 * e)), []),
    "squares": lambda e: (cp.sum_squares(e), []),
    "norm": lambda e: (cp.norm(e), []),
    "huber": lambda e: (cp.sum(cp.huber(e)), []),
}
losses = pytest.mark.parametrize("loss", LOSSES)


def least(loss, residual, bounds=(), solver=None):
    """Return the optimum, in double alone: a large problem has no other precision."""
    objective, constraints = LOSSES[loss](residual)
    problem = cp.Problem(cp.Minimize(objective), [*constraints, *bounds])
    problem.solve(solver or SeDuMi(precision="double"))
    assert problem.status == "optimal"
    return problem.value


def noise(size):
    return np.random.default_rng(0).exponential(size, COUNT)


@losses
@pytest.mark.parametrize("is_bounded", [False, True])
def test_the_skew_of_a_clock(loss, is_bounded):
    t, a, b = EPOCH + 2.0 * np.arange(COUNT), cp.Variable(), cp.Variable()
    y = t + 2e-5 * (t - EPOCH) + noise(1e-3)
    known = least(loss, 1e3 * (y - t) - a * (t - EPOCH) - b, solver="CLARABEL")
    # The data's own rounding is 2e-4 of the delays.
    found = least(loss, 1e3 * (y - a * t - b), [a >= 0, a <= 2] * is_bounded)
    assert found == pytest.approx(known, rel=5e-4)


@pytest.mark.parametrize("count", range(600, 604))
def test_the_origin_moves_again_if_the_first_guide_was_far_off(count):
    t, a, b = EPOCH + 2.0 * np.arange(count), cp.Variable(), cp.Variable()
    y = t + 2e-5 * (t - EPOCH) + np.random.default_rng(0).normal(0, 1e-3, count)
    known = least("huber", 1e3 * (y - t) - a * (t - EPOCH) - b, solver="CLARABEL")
    assert least("huber", 1e3 * (y - a * t - b), [a >= 0, a <= 2]) == pytest.approx(known, rel=5e-4)


@losses
def test_a_constant_near_the_epoch(loss):
    y, b = EPOCH + noise(1e-3), cp.Variable()
    known = least(loss, 1e3 * (y - EPOCH) - b, solver="CLARABEL")
    assert least(loss, 1e3 * (y - b)) == pytest.approx(known, rel=5e-4)


@losses
@pytest.mark.parametrize("span", [0.5, 10])
def test_a_trend_within_seconds(loss, span):
    t, a, b = EPOCH + np.linspace(0, span, COUNT), cp.Variable(), cp.Variable()
    y = 3 * (t - EPOCH) / span + noise(1)
    known = least(loss, y - a * (t - EPOCH) - b, solver="CLARABEL")
    assert least(loss, y - a * t - b) == pytest.approx(known, rel=1e-5)


@losses
def test_a_quartic_in_calendar_years(loss):
    years, weights = np.linspace(1990, 2020, COUNT), cp.Variable(5)
    centred = np.vander((years - 2005) / 15, 5)
    y = centred @ [10, -3, 0, 1, 0] + noise(1)
    known = least(loss, y - centred @ weights, solver="CLARABEL")
    assert least(loss, y - np.vander(years, 5) @ weights) == pytest.approx(known, rel=1e-5)


def test_an_expanded_square():
    rng, x = np.random.default_rng(0), cp.Variable(100)
    aim = 1e4 + rng.normal(size=100)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x) - 2 * aim @ x + aim @ aim), [x <= 1e4])
    problem.solve(SeDuMi())
    assert problem.value == pytest.approx(np.square((aim - 1e4).clip(0)).sum(), rel=1e-6)


@pytest.mark.parametrize("carrier", [2.8e10, 1.7e12])
@pytest.mark.parametrize("spacing", [34, 35])
def test_channels_that_only_just_fit_in_a_band_or_do_not(carrier, spacing):
    wanted, f = carrier + np.sort(np.random.default_rng(0).uniform(0, 1000, 30)), cp.Variable(30)
    constraints = [f >= carrier, f <= carrier + 1000, cp.diff(f) >= spacing]
    problem = cp.Problem(cp.Minimize(cp.norm1(f - wanted)), constraints)
    problem.solve(SeDuMi(precision="double"))
    if 29 * spacing > 1000:
        assert problem.status == "infeasible"
    else:
        assert problem.status == "optimal" and np.diff(f.value).min() > spacing - 0.01


@pytest.mark.parametrize("loss", ["squares", "norm"])
def test_smooth_functions_that_lose_their_rank_gradually(loss):
    t = np.linspace(0, 1, COUNT)
    basis = np.exp(-np.square(np.subtract.outer(t, np.linspace(0, 1, 25)) / 0.16))
    assert 1e11 < np.linalg.cond(basis) < 1e13
    y = np.sin(6 * t) + 0.05 * (noise(1) - 1)
    known = least(loss, y - np.linalg.qr(basis)[0] @ cp.Variable(25), solver="CLARABEL")
    problem = cp.Problem(cp.Minimize(LOSSES[loss](y - basis @ cp.Variable(25))[0]))
    assert problem.solve(SeDuMi(precision="double")) == pytest.approx(known, rel=2e-5)


@pytest.mark.parametrize("size", [1, 1e9])
@pytest.mark.parametrize("seed", range(4))
def test_a_total_that_was_rounded_apart_from_its_parts(size, seed):
    aim, x = np.random.default_rng(seed).uniform(size, 2 * size, (3, 4)), cp.Variable((3, 4))
    constraints = [x >= 0, x.sum(1) == aim.sum(1), x.sum() == aim.sum() * (1 + 2e-12)]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - aim)), constraints)
    problem.solve(SeDuMi())
    assert problem.status == "optimal" and x.value == pytest.approx(aim, rel=1e-6)
