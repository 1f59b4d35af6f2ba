"""The remedies, and the one budget that they share."""

import io

import numpy as np
import pytest

from sedumipy import getproblem, sedumi


def solve_a_hopeless_problem(**pars):
    """X₁₁ = 0 and X₁₂ = 1 cannot hold, but without presolve no run shows that."""
    log, A = io.StringIO(), [[1, 0, 0, 0], [0, 1, 1, 0]]
    info = sedumi(A, [0, 2], 0, {"s": 2}, fid=log, presolve=0, **pars)[2]
    return info, log.getvalue().count("Starting again")


def test_iterations_are_counted_through_all_runs():
    info, restarts = solve_a_hopeless_problem()
    numbers = [record.iter for record in info.history]
    assert restarts >= 1 and numbers == sorted(numbers) and numbers[-1] == info.iter


@pytest.mark.parametrize("short", [1, 5])
def test_a_later_run_has_only_what_is_left_of_maxiter(short):
    limit = solve_a_hopeless_problem()[0].iter - short
    info, restarts = solve_a_hopeless_problem(maxiter=limit)
    assert restarts >= 1 and (info.iter, info.status) == (limit, "iteration-limit")


def test_no_remedy_follows_a_request_to_stop():
    info, restarts = solve_a_hopeless_problem(callback=lambda record: record.iter == 3)
    assert (info.status, info.iter, restarts) == ("callback", 3, 0)


def test_a_remedy_that_does_not_fit_in_memory_costs_no_answer(monkeypatch):
    def too_large(_):
        raise MemoryError("it needs 1 TB")

    monkeypatch.setattr("sedumipy.driver.recovery.REMEDIES", (too_large,))
    monkeypatch.setattr("sedumipy.driver.recovery.confirm_on_face", too_large)
    log, A = io.StringIO(), [[1, 0, 0, 0], [0, 1, 1, 0]]
    x, _, info = sedumi(A, [0, 2], np.zeros(4), {"s": 2}, fid=log, presolve=0)
    assert info.status != "optimal" and x.any()
    assert "That cannot be done: it needs 1 TB." in log.getvalue()


def test_a_factorisation_that_fails_gives_way_to_a_more_stable_one(shared):
    problem = getproblem(shared / "problems/applications/vibra3")
    x, _, info = sedumi(problem, fid=0, eps=1e-8, precision="double")
    assert info.numerr == 0 and info.r0 < 1e-7 and problem.c @ x == pytest.approx(-172.613, 1e-5)
