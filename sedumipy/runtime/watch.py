"""What a solve is doing, and for how long it may: the part that is heard inside the kernels."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from time import perf_counter
from typing import NamedTuple

from sedumipy.runtime._workers import Halt, Lookout, current

# A check of this many seconds is finished, however late it is.
QUICK_CHECK = 0.8


class TimeUp(BaseException):
    """The deadline has passed. It is no `Exception`, so that nothing takes it for a fault."""


class Phase(NamedTuple):
    """A stretch of a solve: when and at what count of work it began, and how much it expects."""

    name: str
    began: float
    work: float
    nanoseconds: float


class Watch(Lookout):
    """The state of one solve.

    Attributes
    ----------
    began
        The `perf_counter` at the start of the call.
    deadline
        The `perf_counter` after which a poll raises `TimeUp`.
    closing
        The one after which even the check of an answer is given up.
    memory
        The bytes that the present run expects to need.
    """

    def __init__(self) -> None:
        self.began, self.deadline, self.closing, self.memory = perf_counter(), inf, inf, 0.0
        self.phase = Phase("reading the data", self.began, 0.0, 0.0)

    def poll(self) -> None:
        """Raise if the solve is to stop. Calling Python also runs the handlers of signals."""
        if self.is_halted:  # A library may have swallowed the first.
            raise Halt
        if perf_counter() > self.deadline:
            raise TimeUp

    def share_done(self) -> float | None:
        """Return about how much of the present phase is done, if that is known."""
        phase = self.phase
        return (
            min((self.work - phase.work) / phase.nanoseconds, 0.99) if phase.nanoseconds else None
        )

    @contextmanager
    def attached(self) -> Iterator[None]:
        """Be the calling thread's watch."""
        try:
            self.enter()
            with self.explained():
                yield
        finally:
            self.leave()

    @contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """Cut short what is inside, once that time is past."""
        self.deadline = deadline
        try:
            yield
        finally:
            self.deadline = inf

    @contextmanager
    def explained(self) -> Iterator[None]:
        """If kernels halt inside, raise the cause, in place of whatever came of their results."""
        try:
            yield
        finally:
            if cause := self.resume():
                raise cause from None


def begin(name: str, nanoseconds: float = 0.0) -> None:
    """Poll, and name the phase that the calling thread's solve enters."""
    if isinstance(watch := current(), Watch):
        watch.poll()
        watch.phase = Phase(name, perf_counter(), watch.work, nanoseconds)


def begin_check() -> None:
    """Enter that phase, and put off the `closing` for as long as a quick check takes."""
    begin("checking an answer")
    if isinstance(watch := current(), Watch):
        watch.closing = max(watch.closing, perf_counter() + QUICK_CHECK)


@contextmanager
def before_closing() -> Iterator[None]:
    """Raise `TimeUp` inside, once the solve's `closing` is past."""
    watch = current()
    assert isinstance(watch, Watch)
    with watch.until(watch.closing), watch.explained():
        yield


def expect(nbytes: float) -> None:
    """Add to the memory that the calling thread's solve expects to need."""
    if isinstance(watch := current(), Watch):
        watch.memory += nbytes
