"""A pool of local processes, in which a worker that dies costs only the task that it was running.

The standard `ProcessPoolExecutor` does not fit. One lost worker breaks all of it; and it either
forks, which is unsafe beside threads, or imports the user's script again in each worker. These
workers are fresh interpreters that read pickled calls from a pipe, so they need no ``__main__``
guard, and their BLAS is limited to one thread before it loads.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_ONE_THREAD = {
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}

# Ctrl-C is the parent's to handle. Standard output is set aside for replies before any import
# can print to it, and the parent's sys.path makes both sides find the same modules.
_START = """
import os, pickle, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
replies = os.dup(1)
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
from sedumipy.batch.pool import serve
serve(replies)
"""


class WorkerLost(Exception):
    """The process that was running a task died."""


class LocalPool(Executor):
    """Up to `workers` processes, each started when it is first needed and replaced if it dies."""

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers, "sedumipy-pool")
        self._lock = threading.Lock()
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._closed = False

    def submit(self, fn: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs) -> Future[R]:
        """Schedule a call."""
        return self._threads.submit(self._call, dumps((fn, args, kwargs)))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers at once, with whatever they are running."""
        self._threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:
            self._closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown()
        while self._processes:
            _close(self._processes.popitem()[1])

    def _call(self, request: bytes) -> Any:
        process = self._own_process()
        assert process.stdin and process.stdout
        try:
            pickle.dump(request, process.stdin)
            process.stdin.flush()
            reply = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise WorkerLost(_cause_of_death(_close(process))) from None
        value, error = pickle.loads(reply)
        if error is not None:
            raise RuntimeError(error)
        return value

    def _own_process(self) -> subprocess.Popen[bytes]:
        """Return the calling thread's worker, alive."""
        with self._lock:
            if self._closed:
                raise WorkerLost("the pool was shut down")
            process = self._processes.get(threading.get_ident())
            if process is None or process.poll() is not None:
                if process is not None:
                    _close(process)
                process = self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                )
                assert process.stdin
                pickle.dump([str(entry) for entry in sys.path], process.stdin)
            return process


def serve(descriptor: int) -> None:
    """Answer calls from standard input until it closes. This is a worker's whole life."""
    with suppress(EOFError, BrokenPipeError), open(descriptor, "wb") as replies:
        while True:
            pickle.dump(_answer(pickle.load(sys.stdin.buffer)), replies)
            replies.flush()


def dumps(value: object) -> bytes:
    """Pickle a value; with cloudpickle installed, also lambdas and what a script defines."""
    try:
        import cloudpickle  # type: ignore[import-untyped, import-not-found, unused-ignore]
    except ImportError:
        return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    return bytes(cloudpickle.dumps(value))


def describe(error: BaseException) -> str:
    """Return an exception's type and message, on one line."""
    return " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")


def _answer(request: bytes) -> bytes:
    try:
        function, args, kwargs = pickle.loads(request)
        value = function(*args, **kwargs)
        sys.stdout.flush()
        return dumps((value, None))
    except Exception as error:
        return dumps((None, describe(error)))


def _close(process: subprocess.Popen[bytes]) -> int:
    """Release a worker that has died or been killed, and return its exit status."""
    assert process.stdin and process.stdout
    with suppress(OSError):
        process.stdin.close()
    process.stdout.close()
    return process.wait()


def _cause_of_death(status: int) -> str:
    if status >= 0:
        return f"the worker exited with status {status}"
    name = next((known.name for known in signal.Signals if known == -status), f"signal {-status}")
    hint = ", as happens when memory runs out" if name == "SIGKILL" else ""
    return f"the worker was killed by {name}{hint}"
