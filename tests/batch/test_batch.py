import io
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import threadpoolctl

from sedumipy import Info, feasreal, sedumi, sedumi_many
from sedumipy.batch import scheduling
from sedumipy.batch.remote import Failure
from sedumipy.batch.scheduling import run_each

# min X₁₁ + X₂₂ with X₁₂ = 1 has the value 2.
SDPA_FILE = "1\n1\n2\n2\n0 1 1 1 -1\n0 1 2 2 -1\n1 1 1 2 1\n"


def lp(total):
    """The solution is x = (total, 0)."""
    return [1, 1], total, [1, 2], {"l": 2}


class Fatal:
    """Ends the worker that unpickles it."""

    def __reduce__(self):
        return os._exit, (3,)


FATAL = Fatal()


def totals(results):
    return [None if x is None else round(x[0], 6) for x, _, _ in results]


def test_results_are_those_of_single_calls_in_order(tmp_path):
    problems = [feasreal(m, {"l": 3, "q": [3], "s": [4]}, seed=m) for m in (9, 2, 6, 3, 5)]
    path = tmp_path / "small.dat-s"
    path.write_text(SDPA_FILE)
    *results, by_path, by_name = sedumi_many([*problems, path, str(path)], {"eps": 1e-6}, jobs=2)
    for problem, (x, y, info) in zip(problems, results, strict=True):
        alone = sedumi(*problem, eps=1e-6, fid=0)
        np.testing.assert_allclose(np.append(x, y), np.append(*alone[:2]), atol=1e-7)
        assert info.iter == alone[2].iter
    for x, _, _ in (by_path, by_name):
        np.testing.assert_allclose(x, 1, atol=1e-3)


def test_a_bad_problem_or_a_dead_worker_costs_only_its_own_result():
    bad = [lp(np.nan), "no-such-file.mps", FATAL, 7, (lp(1)[0], (n for n in [1]))]
    causes = ["NaN", "no-such-file", "exited with status 3", "not int", "cannot be sent"]
    results = sedumi_many([lp(1), *bad, lp(2), lp(3)], jobs=2)
    assert totals(results) == [1, *[None] * len(bad), 2, 3]
    for (_, y, info), cause in zip(results[1:], causes, strict=False):
        assert y is None and isinstance(info, Info)
        assert (info.status, info["numerr"], info.pinf, info.dinf) == ("error", 2, 0, 0)
        assert cause.lower() in info.message.lower() and info.message in repr(info)
        assert pickle.loads(pickle.dumps(info)) == info


def test_a_plain_script_needs_no_guard_and_no_cloudpickle(tmp_path):
    script = tmp_path / "sweep.py"
    script.write_text(
        "import sys\n"
        "sys.modules['cloudpickle'] = None\n"
        "from sedumipy import sedumi_many\n"
        "class Cone:\n"
        "    l = 2\n"
        "print('started')\n"
        "for x, y, info in sedumi_many([([1, 1], 4, [1, 2], Cone())]):\n"
        "    print(round(x[0], 6))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("started\n4.0\n", "")


def test_workers_have_one_blas_thread_and_may_print(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")

    def threads(_):
        print("This must not be taken for a reply.")
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}

    assert list(run_each(threads, range(2), jobs=1)) == [{1}, {1}]
    assert os.environ["OPENBLAS_NUM_THREADS"] == "2"


def test_warnings_and_callbacks_work_across_processes():
    square = [[1, 2], [0, 1]], [1, 3], [1, 1], {"l": 2}
    sdp = np.eye(2).ravel(), 1, [2, 1, 1, 3], {"s": 2}
    with pytest.warns(UserWarning, match="square"):
        results = sedumi_many([square, sdp], jobs=1, presolve=0, callback=lambda r: r.iter >= 1)
    assert (results[1][2].status, results[1][2].iter) == ("callback", 1)


def test_leaving_early_ends_the_workers():
    def nap(seconds):
        time.sleep(seconds)
        return os.getpid()

    results = run_each(nap, [0, 600], jobs=1)
    worker = next(results)
    results.close()
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2) as executor:
        yield executor


def test_items_are_drawn_only_a_few_ahead(threads):
    finished, leads = [], []

    def items():
        for k in range(100):
            leads.append(k - len(finished))
            yield k

    assert len(list(run_each(finished.append, items(), threads))) == 100
    assert max(leads) <= 4


def test_a_slow_item_keeps_its_place_and_holds_up_no_other(threads):
    last_is_done = threading.Event()

    def task(k):
        if k == 30:
            last_is_done.set()
        return k if k or last_is_done.wait(30) else None

    assert list(run_each(task, range(31), threads)) == list(range(31))


def test_a_sweep_may_change_its_arrays_in_place(threads):
    def sweep(b):
        for b[0] in range(1, 9):
            yield lp(b)

    assert totals(sedumi_many(sweep(np.zeros(1)), executor=threads)) == list(range(1, 9))


def test_an_iterable_that_raises_loses_no_result(threads):
    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        results = sedumi_many((lp(1 / k) for k in (1, 2, 0, 3)), executor=threads)
    assert totals(results) == [1, 0.5, None]


def test_logs_are_whole_and_in_order(threads, tmp_path, capsys):
    sedumi_many([lp(1)], executor=threads)
    assert capsys.readouterr() == ("", "")
    sedumi_many([lp(1), "no-such-file", lp(-1)], executor=threads, fid=tmp_path / "log")
    _, first, second, third = (tmp_path / "log").read_text().split("Problem ")
    assert "optimal" in first.lower() and "no-such-file" in second and "infeasible" in third


@pytest.mark.parametrize(
    ("arguments", "error", "text"),
    [
        ({"problems": "one.mps"}, TypeError, "iterable of problems"),
        ({"jobs": 0}, ValueError, "jobs"),
        ({"executor": 4}, TypeError, "given as jobs"),
        ({"eps": -1}, ValueError, "eps"),
        ({"vplot": 1}, ValueError, "vplot"),
    ],
)
def test_a_bad_call_is_refused_at_once(arguments, error, text):
    with pytest.raises(error, match=text):
        sedumi_many(**{"problems": [lp(1)], **arguments})


def test_an_empty_batch_and_an_unknown_setting(threads):
    assert sedumi_many([]) == []
    with pytest.warns(UserWarning, match="maxiter") as caught:
        sedumi_many([lp(1), lp(2)], {"maxitr": 3}, threads)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("is_terminal", "kind", "text"), [(1, list, "3/3"), (1, iter, "3 done"), (0, list, "")]
)
def test_progress_is_shown_only_on_a_terminal(threads, monkeypatch, is_terminal, kind, text):
    screen = io.StringIO()
    screen.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(scheduling, "_PROGRESS_DELAY", 0)
    sedumi_many(kind(map(lp, (1, 2, 3))), executor=threads)
    assert text in screen.getvalue() and screen.getvalue().endswith("\n") == is_terminal


def test_a_batch_outlives_a_broken_process_pool():
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
        pytest.warns(UserWarning, match="local processes"),
    ):
        results = sedumi_many([lp(1), FATAL, lp(2), lp(3), lp(4)], executor=executor, jobs=1)
    assert totals(results) == [1, None, 2, 3, 4]


def test_an_executor_that_was_shut_down_says_so(threads):
    threads.shutdown()
    (result,) = run_each(abs, [1], threads)
    assert isinstance(result, Failure) and "shutdown" in result.reason


def test_dask_with_a_worker_that_dies(dask_cluster):
    with dask_cluster.get_client() as client:
        results = sedumi_many([lp(1), FATAL, lp(2), lp(np.nan), lp(2), lp(3)], executor=client)
    assert totals(results) == [1, None, 2, None, 2, 3]
    assert "KilledWorker" in results[1][2].message


@pytest.mark.parametrize("kind", ["processes", "threads", "dask"])
def test_every_executor_takes_a_lambda_and_passes_warnings_on(kind, request):
    pytest.importorskip("cloudpickle")
    square = [[1, 2], [0, 1]], [1, 3], [1, 1], {"l": 2}
    executor = {
        "processes": lambda: ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
        "threads": lambda: ThreadPoolExecutor(2),
        "dask": lambda: request.getfixturevalue("dask_cluster").get_client(),
    }[kind]()
    with executor:
        for _ in range(2):
            with pytest.warns(UserWarning, match="is square"):
                problems = [square, feasreal()]
                results = sedumi_many(problems, executor=executor, callback=lambda _: True)
            assert results[1][2].status == "callback"
