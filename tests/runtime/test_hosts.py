"""A solve inside someone else's program: its threads, signals, limits on memory, and terminal."""

import io
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from threadpoolctl import threadpool_info, threadpool_limits

from sedumipy import eyeK, feasreal, sedumi
from sedumipy.report import pulse
from sedumipy.runtime import _workers, memory, threads, watch

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")
SMALL = feasreal(40, {"s": [60]}, density=0.05)


def blas_threads():
    if not (found := [each for each in threadpool_info() if "scipy.libs" in each["filepath"]]):
        pytest.skip("needs the OpenBLAS of SciPy's wheels")
    return [each["num_threads"] for each in found]


def in_a_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


def answer(**pars):
    return np.concatenate(sedumi(*SMALL, fid=0, **pars)[:2])


def test_a_solve_leaves_every_thread_able_to_limit_the_blas():
    def limited():
        with threadpool_limits(3):
            return set(blas_threads())

    answer()
    assert in_a_thread(limited) == {3}


@pytest.mark.parametrize("coupling", [0, 0.4], ids=["normal", "quasi-definite"])
def test_the_branches_of_a_sparse_factor_give_the_same_bits_on_any_number_of_threads(coupling):
    # Flows on a grid.
    step, same = sp.eye_array(70, 71) - sp.eye_array(70, 71, k=1), sp.eye_array(70)
    A, rng = sp.hstack([sp.kron(step, same), sp.kron(same, step)]), np.random.default_rng(0)
    n = A.shape[1]
    Q = sp.diags_array([coupling, 1.0, coupling], offsets=[-1, 0, 1], shape=(n, n))
    b, c = A @ rng.random(n), rng.random(n)
    (x, y, info), *others = (sedumi(A, b, c, Q=Q, fid=0, threads=count) for count in (1, 2, 5))
    assert info.numerr == 0 and np.allclose(A @ x, b) and x @ (c + Q @ x - y @ A) < 1e-4
    assert all(np.array_equal(x, other[0]) for other in others)


def test_solves_that_overlap_give_the_settings_back_when_the_last_ends():
    started, released = threading.Event(), threading.Event()

    def hold(_):
        started.set()
        released.wait()

    with threadpool_limits(3), ThreadPoolExecutor(1) as pool:
        alone, futures = answer(), []

        def start_another(_):
            futures.append(futures[0] if futures else pool.submit(answer, callback=hold))
            started.wait()

        try:
            first, meanwhile = answer(callback=start_another), blas_threads()
        finally:
            released.set()
        assert np.array_equal(first, alone) and np.array_equal(futures[0].result(), alone)
        assert 1 in meanwhile and set(blas_threads()) == {3}


@linux
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_process_forked_during_another_threads_solve_has_the_users_settings():
    context, alone, statuses = multiprocessing.get_context("fork"), answer(), []

    def child():
        os._exit(not (set(blas_threads()) == {3} and np.array_equal(answer(), alone)))

    def fork():
        (process := context.Process(target=child)).start()
        process.join(60)
        statuses.append(process.exitcode)

    with threadpool_limits(3):
        answer(callback=lambda record: record.iter == 1 and in_a_thread(fork))
    assert statuses == [0]


def threads_of_a_solve(**pars):
    seen = set()
    answer(callback=lambda _: seen.add(_workers.current().threads), **pars)
    return seen.pop()


def test_a_blas_whose_limit_is_each_threads_is_limited_in_the_helpers_too(monkeypatch):
    limits, helped = {}, threading.Event()

    def set_limit(count):
        before, limits[threading.get_ident()] = limits.get(threading.get_ident(), 0), count
        if threading.get_ident() != caller:
            helped.set()
        return before

    mkl = SimpleNamespace(internal_api="mkl", get_num_threads=lambda: 20, set_num_threads=set_limit)
    monkeypatch.setattr(threads, "_libraries", lambda: ([], [mkl]))
    caller = threading.get_ident()
    assert threads_of_a_solve() == 20 and helped.wait(10)
    assert limits.pop(caller) == 0 and set(limits.copy().values()) == {1}


def test_a_blas_that_cannot_be_seen_leaves_the_kernels_their_threads(monkeypatch):
    monkeypatch.setattr(threads, "_libraries", lambda: ([], []))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert threads_of_a_solve() == threads.cores()
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "3")
    assert (threads_of_a_solve(), threads_of_a_solve(threads=5)) == (3, 5)


def theta(edges):
    """Lovász's number of a random graph, whose Newton system is dense."""
    n, rng = 120, np.random.default_rng(0)
    i, j = rng.permutation(np.transpose(np.triu_indices(n, 1)))[:edges].T
    places = np.r_[np.arange(n) * (n + 1), i * n + j], np.r_[np.zeros(n, int), 1 + np.arange(edges)]
    At = sp.csc_array((np.ones(n + edges), places), shape=(n * n, edges + 1))
    return At, np.eye(1, edges + 1), -np.ones(n * n), {"s": n}


def tangled(m):
    """An LP whose normal matrix is sparse, and whose factor is not."""
    At = sp.vstack([sp.eye_array(m), sp.random_array((3 * m, m), density=3 / m, rng=0)])
    return At, At.T @ np.ones(4 * m), np.ones(4 * m), {"l": 4 * m}


@pytest.mark.parametrize(
    ("problem", "phase"),
    [(theta(4000), "factoring"), (theta(5000), "forming"), (tangled(9000), "factoring")],
    ids=["dense", "blocks", "sparse"],
)
def test_a_signals_handler_ends_a_phase_and_the_next_solve_is_unharmed(problem, phase, monkeypatch):
    class Cancelled(Exception):
        pass

    def handler(*_):
        raise Cancelled

    def poll(self, usual=watch.Watch.poll):
        is_in_a_kernel = sys._getframe(1).f_code is not watch.begin.__code__
        if is_in_a_kernel and self.phase.name.startswith(phase):
            signal.raise_signal(signal.SIGINT)
        usual(self)

    alone, settings, before = answer(), blas_threads(), signal.signal(signal.SIGINT, handler)
    with monkeypatch.context() as patch, pytest.raises(Cancelled):
        patch.setattr(watch.Watch, "poll", poll)
        try:
            sedumi(*problem, fid=0, presolve=0, method="sedumi")
        finally:
            signal.signal(signal.SIGINT, before)
    assert np.array_equal(answer(), alone) and blas_threads() == settings


def test_time_that_runs_out_in_a_factorisation_leaves_the_best_iterate(monkeypatch):
    problem, records = theta(4000), []

    def poll(self, usual=watch.Watch.poll):
        if len(records) == 3 and self.phase.name.startswith("factoring") and self.deadline < np.inf:
            self.deadline = 0
        usual(self)

    expected = sedumi(*problem, fid=0, presolve=0, method="sedumi", maxiter=2)[0]
    monkeypatch.setattr(watch.Watch, "poll", poll)
    x, _, info = sedumi(
        *problem, fid=0, presolve=0, method="sedumi", maxtime=1e6, callback=records.append
    )
    assert (info.status, info.iter) == ("time-limit", 2) and np.array_equal(x, expected)


def test_time_that_runs_out_in_the_check_leaves_the_iterate_and_promises_nothing(monkeypatch):
    def poll(self, usual=watch.Watch.poll):
        if self.phase.name.startswith("checking") and self.deadline < np.inf:
            self.deadline = 0
        usual(self)

    expected = sedumi(*SMALL, fid=0, maxiter=5)[0]
    monkeypatch.setattr(watch.Watch, "poll", poll)
    x, _, info = sedumi(*SMALL, fid=0, maxiter=5, maxtime=1e6, precision="double")
    assert (info.numerr, info.r0) == (2, np.inf) and np.array_equal(x, expected)


def test_time_that_runs_out_before_any_iterate(monkeypatch):
    monkeypatch.setattr(watch, "perf_counter", count(step=1e6).__next__)
    x, y, info = sedumi(*SMALL, fid=0, maxtime=1)
    assert (info.status, info.numerr, x.any(), y.any()) == ("time-limit", 2, False, False)


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/jobs/7/step", "jobs/7/memory.max"),
        ("4:memory:/jobs/7/step", "memory/jobs/memory.limit_in_bytes"),
    ],
)
def test_the_limit_of_an_enclosing_control_group_counts(tmp_path, monkeypatch, membership, file):
    (tmp_path / "cgroup").write_text(f"5:cpu:/other\n{membership}\n")
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("100000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    for name in "_PROCESS", "_GROUPS":
        monkeypatch.setattr(memory, name, tmp_path)
    with pytest.raises(MemoryError, match=r"needs 200 MB .* may use 100 MB more; try "):
        sedumi(*theta(5000), fid=0, presolve=0, method="sedumi")


def test_a_factor_that_will_fill_is_refused_before_its_pattern_is_built(monkeypatch):
    m, K = 30_000, {"l": 30_000, "s": [60] * 50}
    rows = np.r_[np.arange(m), m + np.random.default_rng(0).integers(50 * 3600, size=3 * m)]
    At = sp.csc_array((np.ones(4 * m), (rows, np.tile(np.arange(m), 4))), (m + 50 * 3600, m))
    monkeypatch.setattr(memory, "capacity", lambda: 3e9)
    monkeypatch.setattr("sedumipy.newton.normal.Analysis", None)
    with pytest.raises(MemoryError, match=r"30,000 constraints needs \d\.\d GB"):
        sedumi(At, np.ones(m), eyeK(K), K, fid=0, presolve=0, method="sedumi")


@linux
@pytest.mark.parametrize("megabytes", [20, 45, 70])
def test_a_tight_limit_on_addresses_never_hangs(megabytes):
    script = f"""if True:
        import psutil, resource, sedumipy.driver.solve
        problem = sedumipy.feasreal(20, {{"s": 120}}, density=0.01)
        limit = psutil.Process().memory_info().vms + {megabytes} * 2**20
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        try:
            print(sedumipy.sedumi(*problem, fid=0)[2].status)
        except MemoryError:
            print("refused")"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert run.stdout in ("optimal\n", "refused\n"), run.stderr


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_silent_solve_shows_its_phase_on_a_terminal_only(monkeypatch, is_terminal):
    log = type("Screen", (io.StringIO,), {"isatty": lambda _: is_terminal})()
    monkeypatch.setattr(pulse, "PATIENCE", 0)
    monkeypatch.setattr(pulse, "INTERVAL", 0.005)
    sedumi(*theta(2500), fid=log, maxiter=4, method="sedumi")
    text = log.getvalue()
    time.sleep(0.02)
    assert ("factoring the Newton system: 0 s, about" in text) == ("\r" in text) == is_terminal
    lines = [line.rpartition("\r")[2] for line in text.split("\n")]
    assert lines[-1] == "" and not any("Newton" in line for line in lines)
    assert text == log.getvalue() and text.index("Expected memory: 5") < text.index(" it :")
