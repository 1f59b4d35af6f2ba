"""Limits, interruptions, memory and threads."""

import _thread
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse as sp
from planted import with_optimum
from scorer import score
from threadpoolctl import threadpool_info, threadpool_limits

from sedumipy import feasreal, sedumi

PROBLEM = with_optimum(5, {"f": 2, "l": 5, "q": [4, 3], "r": [3], "s": [6, 4]})


@pytest.mark.parametrize(
    ("pars", "status", "iterations"),
    [
        ({"maxiter": 3}, "iteration-limit", 3),
        ({"callback": lambda record: record.iter == 2}, "callback", 2),
        ({"maxtime": 1e-9}, "time-limit", 0),
    ],
)
def test_a_limit_returns_an_iterate_with_true_flags(pars, status, iterations):
    x, y, info = sedumi(*PROBLEM.arguments, fid=0, presolve=0, **pars)
    error = score(PROBLEM, x, y, info)
    assert (info.status, info.iter, info.pinf, info.dinf) == (status, iterations, 0, 0)
    assert info.r0 == pytest.approx(error, rel=1e-6)
    assert info.numerr == 2 and error > 1e-3


def test_more_iterations_never_give_a_worse_answer():
    infos = [sedumi(*PROBLEM.arguments, fid=0, presolve=0, maxiter=k)[2] for k in range(2, 12)]
    errors = [max(info.r0, info.relerr) for info in infos]
    assert errors == sorted(errors, reverse=True)
    assert [info.numerr for info in infos] == [(e > 1e-7) + (e > 1e-3) for e in errors]


def test_with_eps_zero_the_best_iterate_comes_back_and_not_the_last():
    x, y, info = sedumi(*PROBLEM.arguments, fid=0, eps=0)
    assert score(PROBLEM, x, y, info) < 1e-12
    assert info.numerr == 0
    assert info.iter > sedumi(*PROBLEM.arguments, fid=0)[2].iter


def test_an_interrupt_stops_the_solve_by_the_next_iteration(request):
    # A background job starts with the signal ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    seen = []

    def interrupt(record):
        seen.append(record.iter)
        if record.iter == 1:
            _thread.interrupt_main()

    with pytest.raises(KeyboardInterrupt):
        sedumi(*PROBLEM.arguments, fid=0, callback=interrupt)
    assert seen == [0, 1]


def test_a_newton_system_that_cannot_fit_is_refused_with_its_size():
    n = 1600
    rows, columns = np.triu_indices(n)
    A = sp.csr_array((np.ones(len(rows)), (np.arange(len(rows)), rows * n + columns)))
    with pytest.raises(MemoryError, match=r"1,280,800 constraints needs 13,1\d\d\.\d GB"):
        sedumi(A, 1.0 * (rows == columns), np.eye(n), {"s": n}, fid=0, presolve=0, method="sedumi")


def test_solves_in_threads_repeat_exactly_and_leave_blas_alone():
    problems = [
        with_optimum(k, {"f": 1, "l": 9, "q": [5], "r": [], "s": [12, 7]}) for k in range(4)
    ]

    def solve(problem):
        return np.concatenate(sedumi(*problem.arguments, fid=0)[:2])

    alone, before = [solve(problem) for problem in problems], threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(solve, 3 * problems))
    assert all(np.array_equal(a, b) for a, b in zip(3 * alone, together, strict=True))
    assert threadpool_info() == before


@pytest.mark.parametrize("orders", [[150], [20] * 12])
def test_the_number_of_threads_does_not_change_the_answer(orders):
    problem, answers = feasreal(40, {"s": orders}, density=0.05), []
    for threads in (1, 3):
        with threadpool_limits(threads):
            x, y, info = sedumi(*problem, fid=0)
        assert info.numerr == 0
        answers.append(np.concatenate((x, y)))
    answers.append(np.concatenate(sedumi(*problem, fid=0, threads=12)[:2]))
    assert all(np.array_equal(answers[0], other) for other in answers)
