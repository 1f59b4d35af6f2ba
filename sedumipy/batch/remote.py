"""A task as a worker runs it, on any executor."""

import os
import pickle
import socket
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from sedumipy.batch.pool import describe, dumps

Warned = list[tuple[str, type[Warning]]]


@dataclass(frozen=True)
class Failure:
    """What stands in for the result of a task that raised an exception or lost its worker."""

    reason: str


class Reply(NamedTuple):
    """A task's result or `Failure`, and the warnings that its caller has yet to hear."""

    value: Any
    warnings: Warned


@dataclass(frozen=True)
class Portable:
    """A task that is pickled by `dumps`, if an executor pickles it at all."""

    task: Callable[[Any], Any]

    def __call__(self, item: Any) -> Any:
        return self.task(item)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (dumps(self.task),)


def whereabouts() -> tuple[str, int]:
    """Return what tells this process from a worker's."""
    return socket.gethostname(), os.getpid()


def attempt(task: Callable[[Any], Any], item: bytes, caller: tuple[str, int]) -> Reply:
    """Run a task on a pickled item. In the caller's process, warnings go as usual."""
    with ExitStack() as stack:
        caught = [] if caller == whereabouts() else stack.enter_context(_catcher.catching())
        try:
            return Reply(task(pickle.loads(item)), caught)
        except Exception as error:
            return Reply(Failure(describe(error)), caught)


class _Catcher:
    """Keeps each thread's warnings apart, which `warnings.catch_warnings` alone does not."""

    def __init__(self) -> None:
        self._lock, self._undo = threading.Lock(), ExitStack()
        self._caught: dict[int, Warned] = {}

    @contextmanager
    def catching(self) -> Iterator[Warned]:
        with self._lock:
            if not self._caught:
                self._undo.enter_context(warnings.catch_warnings(action="always"))
                self._usual, warnings.showwarning = warnings.showwarning, self._show
            caught = self._caught[threading.get_ident()] = []
        try:
            yield caught
        finally:
            with self._lock:
                del self._caught[threading.get_ident()]
                if not self._caught:
                    self._undo.close()

    def _show(
        self, message: Warning | str, category: type[Warning], *rest: Any, **more: Any
    ) -> None:
        if (caught := self._caught.get(threading.get_ident())) is None:
            self._usual(message, category, *rest, **more)
        else:
            caught.append((str(message), category))


_catcher = _Catcher()
