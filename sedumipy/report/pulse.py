"""A line that shows what a long phase is, and is gone before the log goes on."""

from threading import Event, Lock, Thread
from time import perf_counter
from typing import TextIO

from sedumipy.runtime.watch import Watch

# The line appears once the log has been silent for so many seconds, and is redrawn this often.
PATIENCE = 2.0
INTERVAL = 0.5


def is_watched(stream: TextIO) -> bool:
    """Return whether a stream is a terminal or a notebook's, where a line can be drawn over."""
    is_notebook = any(kind.__module__.startswith("ipykernel") for kind in type(stream).__mro__)
    return is_notebook or (hasattr(stream, "isatty") and stream.isatty())


class Pulse:
    """Stands in for a stream, and draws on it while nothing is written."""

    def __init__(self, stream: TextIO, watch: Watch) -> None:
        self._stream, self._watch = stream, watch
        self._lock, self._closed = Lock(), Event()
        self._written, self._width = perf_counter(), 0
        Thread(target=self._beat, name="sedumipy-pulse", daemon=True).start()

    def write(self, text: str) -> None:
        """Write in place of the line."""
        with self._lock:
            self._stream.write(f"\r{' ' * self._width}\r{text}" if self._width else text)
            self._stream.flush()
            self._written, self._width = perf_counter(), 0

    def close(self) -> None:
        """Remove the line for good."""
        self._closed.set()
        self.write("")

    def _beat(self) -> None:
        while not self._closed.wait(INTERVAL):
            with self._lock:
                if perf_counter() - self._written >= PATIENCE and not self._closed.is_set():
                    self._draw()

    def _draw(self) -> None:
        phase, share = self._watch.phase, self._watch.share_done()
        line = f"      {phase.name}: {perf_counter() - phase.began:.0f} s"
        line += "" if share is None else f", about {share:.0%}"
        self._width = max(self._width, len(line))
        self._stream.write(f"\r{line:{self._width}}")
        self._stream.flush()
