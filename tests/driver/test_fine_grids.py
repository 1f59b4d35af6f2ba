"""Differences on a fine grid, whose normal matrices have no digit left in double."""

import numpy as np
import pytest
import scipy.sparse as sp

from sedumipy import feasreal, sedumi
from sedumipy.cones.layout import Layout
from sedumipy.core.problem import Problem, Units
from sedumipy.presolve.linear.rules import reduce_linear


def second_differences(n):
    return sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n), format="csr")


def test_the_nearest_convex_sequence():
    # With multipliers that vanish only at its one kink, |t − ½| is the projection of the data.
    n, t = 30_001, np.linspace(0, 1, 30_001)
    D, best = second_differences(n), np.abs(t - 0.5)
    data = best - D.T @ (np.sin(2 * np.pi * t[1:-1]) ** 2 * n * n / 100)
    # y is the norm, and then the sequence.
    At = -sp.block_array([[None, D], [sp.eye_array(1), None], [None, sp.eye_array(n)]])
    b, c = -np.eye(1, n + 1)[0], np.r_[np.zeros(n - 1), -data]
    _, y, info = sedumi(At, b, c, {"l": n - 2, "q": n + 1}, fid=0)
    assert info.numerr == 0 and y[0] == pytest.approx(np.linalg.norm(data - best), rel=1e-7)


def test_the_least_fuel_for_a_move():
    # Full thrust for a share s of the time, and braking as long, goes 6s(1 − s) on 12s of fuel.
    n, s = 6000, (1 - 3**-0.5) / 2
    D, I = second_differences(n + 2)[:, 2:-2] * n * n, sp.eye_array(n)
    ends = second_differences(n + 2)[:, -2:] @ np.ones(2) * n * n
    # x is the positions, the thrust forwards and backwards, and what that leaves of its limit.
    A = sp.block_array([[D, -I, I, None], [None, I, I, I]])
    b, c = np.r_[-ends, np.full(n, 6)], np.r_[np.zeros(n - 2), np.ones(2 * n) / n, np.zeros(n)]
    x, _, info = sedumi(A, b, c, {"f": n - 2, "l": 3 * n}, fid=0)
    assert info.numerr == 0 and c @ x == pytest.approx(12 * s, rel=1e-6)


def test_a_run_that_crawls_starts_again_from_a_larger_point(capsys):
    n, rng = 3000, np.random.default_rng(0)
    D, I, t = second_differences(n), sp.eye_array(n), np.linspace(0, 1, n)
    data = np.sin(5 * t) + np.abs(t - 0.5) + 0.1 * rng.normal(size=n)
    # y is a convex sequence, and bounds on its distances from the data.
    At, b = sp.block_array([[-D, None], [I, -I], [-I, -I]]), np.r_[np.zeros(n), -np.ones(n)]
    c = np.r_[np.zeros(n - 2), data, -data]
    _, y, info = sedumi(At, b, c)
    assert capsys.readouterr().out.count("from a larger point") == 1
    _, plain, unaided = sedumi(At, b, c, pars={"fid": 0, "stepdif": 2})
    assert info.numerr == 0 and b @ y == pytest.approx(b @ plain, rel=1e-7)
    assert info.iter < 0.75 * unaided.iter


def test_a_long_path_outlasts_the_default_limit_but_not_the_users():
    problem = feasreal()
    slow = {"fid": 0, "alg": 0, "theta": 1, "beta": 0.001}
    x, _, info = sedumi(*problem, **slow)
    assert info.iter > 150 and info.numerr == 0
    assert x == pytest.approx(sedumi(*problem, fid=0)[0], abs=1e-3)
    assert sedumi(*problem, **slow, maxiter=150)[2].iter == 150


def test_substitution_along_a_chain_leaves_short_columns():
    # Each free position is the last one plus a step, and has two bounds that are no mere bounds.
    n, I = 500, sp.eye_array(500)
    steps = I - sp.eye_array(n, k=-1)
    A = sp.block_array([[steps, -I, None, None], [I, I, I, None], [-I, I, None, I]], format="csr")
    b, c = np.r_[np.zeros(n), np.ones(2 * n)], np.r_[np.ones(n), -np.ones(n), np.zeros(2 * n)]
    reduced = reduce_linear(Problem(A, b, c, Layout(free=n, nonneg=3 * n), Units.of(b, c))).problem
    assert reduced.layout.free < n / 2 and np.bincount(reduced.A.indices).max() <= 12
