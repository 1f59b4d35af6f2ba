"""Changes of origin and of basis."""

import io

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import block_array, eye_array

from sedumipy import sedumi


def readings(count=3000, epoch=1.7e9):
    t = epoch + np.arange(count)
    return t, t + 2e-5 * (t - epoch) + np.random.default_rng(0).exponential(1e-3, count)


def least_deviations(t, y):
    """Return the optimum, from data that is centred exactly."""
    F = np.array([t - t[0], t**0])
    return -linprog(-1e3 * (y - t), A_eq=F, b_eq=[0, 0], bounds=(-1, 1)).fun / 1e3


@pytest.mark.parametrize("side", ["x", "y"])
def test_a_line_through_timestamps(side):
    (t, y), log = readings(), io.StringIO()
    F, I, ones = np.array([t, t**0]).T, eye_array(len(t)), np.ones(len(t))
    if side == "x":
        A, c = block_array([[F, I, -I]]), np.r_[0, 0, ones, ones]
        found, _, info = sedumi(A, y, c, {"f": 2, "l": 2 * len(t)}, fid=log)
    else:
        At = block_array([[F, -I], [-F, -I]])
        _, found, info = sedumi(At, np.r_[0, 0, -ones], np.r_[y, -y], fid=log)
    assert info.numerr == 0 and "moved the origin" in log.getvalue()
    assert np.abs(y - F @ found[:2]).sum() == pytest.approx(least_deviations(t, y), rel=2e-5)


@pytest.mark.parametrize(
    "pars", [{"eps": 1e-4}, {"eps": 1e-6}, *({"maxiter": k} for k in range(2, 16, 2))]
)
def test_a_rough_or_unfinished_solve_claims_no_more_than_it_has(pars):
    (t, y), I = readings(300), eye_array(300)
    A, c = block_array([[np.array([t, t**0]).T, I, -I]]), np.r_[0, 0, np.ones(600)]
    x, _, info = sedumi(A, y, c, {"f": 2, "l": 600}, fid=0, **pars)
    assert c @ x == pytest.approx(least_deviations(t, y), 1e-2) or (
        "maxiter" in pars and info.numerr
    )


def test_nearly_parallel_rows_are_two_constraints():
    t, rng = 1.7e9 + np.linspace(0, 0.5, 3000), np.random.default_rng(0)
    c = 6 * (t - t[0]) + rng.exponential(1, len(t))
    known = linprog(c, A_eq=[t - t[0], t**0], b_eq=[t[1000] - t[0], 1]).fun
    x, _, info = sedumi([t, t**0], [t[1000], 1], c, fid=0, precision="double")
    assert info.numerr == 0 and c @ x == pytest.approx(known, rel=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_rows_that_are_dependent_to_twelve_digits_are_one(seed):
    rng = np.random.default_rng(seed)
    A, c = rng.uniform(size=(3, 40)), rng.uniform(size=40)
    known = linprog(c, A_eq=A, b_eq=A.sum(1)).fun
    A = np.vstack((A, A.sum(0).round(11)))
    x, _, info = sedumi(A, A.sum(1), c, fid=0)
    assert info.numerr == 0 and c @ x == pytest.approx(known, rel=1e-7)
