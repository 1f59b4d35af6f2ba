"""Moving the BLAS's threads to our own kernels for the length of a solve.

An iteration makes thousands of short BLAS calls. Threaded, each waits for all of its threads, and
on a machine with other work that made solves up to 70 times slower. So the BLAS runs on one
thread, and the kernels share out large pieces among as many threads as it had.

| BLAS | Its limit | So |
| --- | --- | --- |
| OpenBLAS on its own threads, BLIS | is the process's | overlapping solves share one loan |
| MKL, any on OpenMP | is each thread's | each solve sets its own, and each helper too |
| Accelerate | cannot be seen | it is left alone, and the kernels get every core |
"""

import _thread
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from threading import RLock, get_ident
from typing import Any

from sedumipy.runtime import _workers, memory


def cores() -> int:
    """Return the number of cores on which this process may run."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@cache
def _libraries() -> tuple[list[Any], list[Any]]:
    """Return the controllers whose limit is the process's, and those whose limit is a thread's.

    They are for the BLAS that SciPy brings along, or else for every one. NumPy's own is left alone.
    A solve has no use for it, and in a forked process merely setting its number of threads starts
    them spinning.
    """
    from threadpoolctl import ThreadpoolController

    every = list(ThreadpoolController().select(user_api="blas").lib_controllers)
    used = [blas for blas in every if "scipy.libs" in blas.filepath] or every
    own = [
        blas
        for blas in used
        if blas.internal_api == "mkl" or getattr(blas, "threading_layer", "") == "openmp"
    ]
    return [blas for blas in used if blas not in own], own


def _set(blas: Any, count: int) -> Any:
    # threadpoolctl's public method would make this thread the only one whose limits have an effect.
    return getattr(blas, "_real_set_num_threads", blas.set_num_threads)(count)


def _without_a_blas() -> int:
    for name in "VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS":
        with suppress(KeyError, ValueError):
            return max(1, int(os.environ[name]))
    return cores()


class _Loan:
    """The process's BLAS settings, held from the first solve's start to the last one's end."""

    def __init__(self) -> None:
        self.lock = RLock()
        self.solves: dict[object, int] = {}  # The thread of each.
        self.counts: dict[Any, int] = {}

    def begin(self, solve: object) -> list[int]:
        """Return the numbers of threads that the user has set."""
        with self.lock:
            self.solves[solve] = get_ident()
            counts = []
            for blas in _libraries()[0]:
                if (count := blas.get_num_threads() or 1) > 1:
                    self.counts.setdefault(blas, count)
                    _set(blas, 1)
                counts.append(count if count > 1 else self.counts.get(blas, 1))
            return counts

    def end(self, solve: object) -> None:
        with self.lock:
            self.solves.pop(solve, None)
            while self.counts and not self.solves:
                blas, count = self.counts.popitem()
                if blas.get_num_threads() == 1:  # Any other number is the user's, and newer.
                    _set(blas, count)

    def forget(self) -> None:
        """Start afresh in a forked process, where no other thread's solve goes on."""
        self.lock = RLock()
        self.solves = {solve: own for solve, own in self.solves.items() if own == get_ident()}
        _workers.reset()
        self.end(None)


_loan = _Loan()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_loan.forget)


def _help(worker: int) -> None:
    for blas in _libraries()[1]:
        _set(blas, 1)
    _workers.serve(worker)


@contextmanager
def borrowed_threads(solve: _workers.Lookout, wanted: int | None) -> Iterator[None]:
    """Run kernels on the BLAS's number of threads, or that `wanted`, and the BLAS on one."""
    with ExitStack() as undo:
        undo.callback(_loan.end, solve)
        counts = _loan.begin(solve)
        for blas in _libraries()[1]:
            counts.append(count := blas.get_num_threads() or 1)
            before = _set(blas, 1)
            # MKL returns the thread's own limit, which is 0 if it follows the process's.
            undo.callback(_set, blas, before if blas.internal_api == "mkl" else count)
        solve.threads = memory.prepare_threads(wanted or min(counts or [_without_a_blas()]))
        with _loan.lock, suppress(RuntimeError):  # A system may refuse more threads.
            _workers.hire(solve.threads, lambda k: _thread.start_new_thread(_help, (k,)))
        yield
