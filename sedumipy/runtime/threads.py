"""Moving the BLAS's threads to our own kernels for the length of a solve.

An iteration makes thousands of short BLAS calls. Threaded, each waits for all of its threads, and
on a machine with other work that made solves up to 70 times slower. So the BLAS runs on one
thread, and the kernels share out large pieces among as many threads as it had.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

from sedumipy.runtime import _workers


@cache
def _libraries() -> list[Any]:
    """Return a controller for the BLAS that SciPy brings along, or else for every one.

    NumPy's own is left alone. A solve has no use for it, and in a forked process merely setting
    its number of threads starts them spinning.
    """
    from threadpoolctl import ThreadpoolController

    every = list(ThreadpoolController().select(user_api="blas").lib_controllers)
    return [blas for blas in every if "scipy.libs" in blas.filepath] or every


class _Loan:
    """The process's BLAS settings, held from the first solve's start to the last one's end."""

    def __init__(self) -> None:
        self.lock, self.solves = Lock(), 0
        self.counts: list[tuple[Any, int]] = []

    def begin(self) -> None:
        with self.lock:
            self.solves += 1
            if self.solves == 1:
                self.counts = [(blas, blas.get_num_threads() or 1) for blas in _libraries()]
                _workers.allow(min((count for _, count in self.counts), default=1))
                self.counts = [(blas, count) for blas, count in self.counts if count > 1]
                for blas, _ in self.counts:
                    blas.set_num_threads(1)

    def end(self) -> None:
        with self.lock:
            self.solves = max(0, self.solves - 1)
            if self.solves == 0:
                _workers.allow(1)
                while self.counts:
                    blas, count = self.counts.pop()
                    blas.set_num_threads(count)

    def forget(self) -> None:
        """Start afresh in a forked process, where no other thread's solve goes on."""
        self.lock, self.solves = Lock(), 0
        _workers.reset()
        self.end()


_loan = _Loan()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_loan.forget)


@contextmanager
def borrowed_threads() -> Iterator[None]:
    """Run kernels on the BLAS's number of threads, and the BLAS on one; then put that back."""
    try:
        _loan.begin()
        yield
    finally:
        _loan.end()
