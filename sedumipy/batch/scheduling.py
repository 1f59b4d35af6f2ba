"""Running a task on many items: in order, a few at a time, and each failure on its own."""

import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, closing
from numbers import Integral
from operator import length_hint
from typing import Any, Generic, TypeVar

from sedumipy.batch.pool import LocalPool, describe, dumps
from sedumipy.batch.remote import Failure, Portable, Reply, attempt, whereabouts
from sedumipy.runtime.threads import cores

T = TypeVar("T")
R = TypeVar("R")

# Tasks in flight for each worker: enough that none waits for the next one to be sent.
_QUEUED_PER_WORKER = 2
# A batch that ends sooner than this many seconds shows no progress bar.
_PROGRESS_DELAY = 1.0


def run_each(
    task: Callable[[T], R],
    items: Iterable[T],
    executor: Any = None,
    *,
    jobs: int | None = None,
    progress: bool = False,
    total: int = 0,
) -> Generator[R | Failure]:
    """Yield ``task(item)`` or a `Failure` for each item, in order.

    Parameters
    ----------
    task, items
        Both must pickle. An item is copied when it is drawn, which is only shortly before its turn.
    executor
        A Dask client or a `concurrent.futures` executor. By default, a `LocalPool`.
    jobs
        The number of workers: to start, or that the executor has. By default the local cores, or
        what the executor says.
    progress
        Whether to show a bar, if standard error is a terminal and the batch takes a while.
    total
        The number of items for the bar, where `items` does not tell.
    """
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise ValueError(f"jobs must be a whole number, at least 1, not {jobs!r}")
    with ExitStack() as stack:
        batch = _Batch(task, executor, jobs, stack)
        advance = _progress_bar(length_hint(items, total), stack) if progress else lambda: None
        early: dict[int, R | Failure] = {}
        due = 0
        for index, result in batch.run(iter(items)):
            advance()
            early[index] = result
            while due in early:
                yield early.pop(due)
                due += 1


class _Batch(Generic[R]):
    """The tasks in flight on an executor."""

    def __init__(
        self, task: Callable[[Any], R], executor: Any, jobs: int | None, stack: ExitStack
    ) -> None:
        self.task, self.jobs, self.stack = task, jobs, stack
        self.running: dict[Future[Reply], tuple[int, bytes]] = {}
        self.client = None
        self.executor: Executor
        if executor is None:
            self.use_local_pool()
        elif hasattr(executor, "get_executor"):
            # Equal problems must not share a task: Dask would give them one fate.
            self.client, self.executor = executor, executor.get_executor(pure=False)
        elif hasattr(executor, "submit"):
            self.executor = executor
        else:
            raise TypeError(
                "executor must be a Dask Client or a concurrent.futures executor, not "
                f"{type(executor).__name__}; a number of local processes is given as jobs"
            )
        stack.callback(self.cancel)

    def use_local_pool(self) -> None:
        self.jobs = self.jobs or cores()
        self.executor = self.stack.enter_context(LocalPool(self.jobs))

    def cancel(self) -> None:
        for future in self.running:
            future.cancel()

    def capacity(self) -> int:
        """Return how many tasks to keep in flight. A cluster can grow while it works."""
        workers = self.jobs or getattr(self.executor, "_max_workers", None)
        if not workers and self.client is not None and self.client.status == "running":
            workers = sum(self.client.nthreads().values())
        return _QUEUED_PER_WORKER * (workers or cores())

    def run(self, items: Iterator[Any]) -> Iterator[tuple[int, R | Failure]]:
        """Yield each item's position and result, as they finish."""
        capacity = self.capacity()
        for index, payload in enumerate(_payloads(items)):
            if isinstance(payload, Failure):
                yield index, payload
                continue
            self.running[self.submit(payload)] = index, payload
            if len(self.running) >= capacity:
                yield from self.collect()
                capacity = self.capacity()
        while self.running:
            yield from self.collect()

    def submit(self, payload: bytes) -> Future[Reply]:
        try:
            return self.executor.submit(attempt, Portable(self.task), payload, whereabouts())
        except Exception as error:
            refused: Future[Reply] = Future()
            refused.set_exception(error)
            return refused

    def collect(self) -> Iterator[tuple[int, R | Failure]]:
        """Wait for at least one task.

        Other executors blame a dead worker on all the tasks that were queued for it. So after
        such a loss the rest are left to finish, and each suspect is tried again alone.
        """
        done = wait(self.running, return_when=FIRST_COMPLETED).done
        if any(map(_is_suspect, done)):
            done = wait(self.running).done
        for future in done:
            index, payload = self.running.pop(future)
            yield index, _outcome(self.retry(future, payload) if _is_suspect(future) else future)

    def retry(self, lost: Future[Reply], payload: bytes) -> Future[Reply]:
        error = lost.exception()
        if isinstance(error, BrokenExecutor) and not isinstance(self.executor, LocalPool):
            message = f"the executor broke, so the batch goes on in local processes ({error})"
            warnings.warn(message, stacklevel=2)
            self.use_local_pool()
        future = self.submit(payload)
        self.stack.callback(future.cancel)
        wait([future])
        return future


def _payloads(items: Iterator[Any]) -> Iterator[bytes | Failure]:
    """Pickle each item at once, since a sweep may change its arrays in place for the next."""
    try:
        for item in items:
            try:
                yield dumps(item)
            except Exception as error:
                yield Failure(f"it cannot be sent to a worker: {describe(error)}")
    except Exception as error:
        reason = f"the batch ends here, because its iterable raised {describe(error)}"
        warnings.warn(reason, stacklevel=2)
        yield Failure(reason)


def _is_suspect(future: Future[Any]) -> bool:
    error = None if future.cancelled() else future.exception()
    return isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker"


def _outcome(future: Future[Reply]) -> Any:
    if future.cancelled():
        return Failure("the executor cancelled it")
    if (error := future.exception()) is not None:
        return Failure(describe(error))
    for message, category in future.result().warnings:
        warnings.warn(message, category, stacklevel=2)
    return future.result().value


def _progress_bar(total: int, stack: ExitStack) -> Callable[[], object]:
    """Return the function that counts one more result."""
    if sys.stderr is None or not sys.stderr.isatty():
        return lambda: None
    return stack.enter_context(closing(_Bar(total))).advance


class _Bar:
    """One line on the terminal, drawn again for each result. A total of 0 is unknown."""

    WIDTH = 30

    def __init__(self, total: int) -> None:
        self.total, self.done, self.drawn = total, 0, False
        self.start = time.monotonic()

    def advance(self) -> None:
        self.done += 1
        seconds = time.monotonic() - self.start
        if seconds < _PROGRESS_DELAY:
            return
        line = f"{self.done} done in {seconds:.0f} s"
        if self.done <= self.total:
            bar = "#" * (self.WIDTH * self.done // self.total)
            left = seconds * (self.total / self.done - 1)
            line = f"[{bar:{self.WIDTH}}] {self.done}/{self.total}, {left:.0f} s left"
        print(f"\r{line:64}", end="", file=sys.stderr, flush=True)
        self.drawn = True

    def close(self) -> None:
        if self.drawn:
            print(file=sys.stderr)
