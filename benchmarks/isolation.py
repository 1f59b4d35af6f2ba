"""Run a function in a forked process, with limits on its time and memory. Linux only."""

import gc
import multiprocessing
import os
import resource
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TypeVar

T = TypeVar("T")


class OutOfTime(Exception):
    """The process ran past a `deadline`."""


class Crash(Exception):
    """The process raised an exception, or died."""


@dataclass
class Stopwatch:
    seconds: float = 0.0


@contextmanager
def deadline(seconds: float) -> Iterator[Stopwatch]:
    """Time a block, and end the process, even in compiled code, if it takes over `seconds`."""
    stopwatch = Stopwatch()
    signal.setitimer(signal.ITIMER_REAL, seconds)
    start = time.perf_counter()
    try:
        yield stopwatch
    finally:
        stopwatch.seconds = time.perf_counter() - start
        signal.setitimer(signal.ITIMER_REAL, 0)


def isolated(function: Callable[[], T], memory: float | None = None) -> T:
    """Return ``function()``, from a process that may map `memory` more bytes than this one.

    The fork inherits the imports and the loaded problem, so it costs only milliseconds.
    """
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def child() -> None:
        os.setpgid(0, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        gc.freeze()  # The parent's objects are not this solve's to pay for.
        if memory is not None:
            limit = _status("VmSize") + int(memory)
            resource.setrlimit(resource.RLIMIT_AS, (limit, limit))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        try:
            sender.send(function())
        except Exception as exception:
            sender.send(Crash(f"{type(exception).__name__}: {exception}"))

    process = context.Process(target=child)
    process.start()
    sender.close()
    try:
        result: T | Crash = receiver.recv()
    except EOFError:
        process.join()
        if process.exitcode == -signal.SIGALRM:
            raise OutOfTime from None
        raise Crash(f"exit status {process.exitcode}") from None
    finally:
        assert process.pid is not None
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # Also any program that it started.
        process.kill()
        process.join()
        receiver.close()
    if isinstance(result, Crash):
        raise result
    return result


def data_bytes() -> int:
    """Return the memory that this process holds now, apart from code."""
    return _status("RssAnon")


def code_bytes() -> int:
    """Return the memory of the code that this process has run, which is paged in on first use."""
    return _status("RssFile")


def peak_bytes() -> int:
    """Return the most memory that this process has held since its fork or `forget_peak`."""
    return _status("VmHWM")


def forget_peak() -> None:
    """Start `peak_bytes` again from what the process holds now (see proc(5))."""
    with open("/proc/self/clear_refs", "w") as file:
        file.write("5")


def _status(field: str) -> int:
    with open("/proc/self/status") as lines:
        return next(1024 * int(line.split()[1]) for line in lines if line.startswith(field))
