"""The worker, which answers one Octave's calls over its standard input and output.

A message is a count and then that many doubles, which hold a cell. A request has a function's name,
its arguments, and the caller's folder and environment. The answer is any number of ``busy``,
``log`` and ``warning`` messages, and then a ``result`` or an ``error``.
"""

import os
import signal
import sys
import warnings
from contextlib import chdir
from threading import Event, Lock, Thread
from time import sleep
from typing import Any, BinaryIO

import numpy as np

from sedumipy.clients.octave.functions import FUNCTIONS
from sedumipy.clients.octave.wire import decode, encode
from sedumipy.matlab.alerts import OrientationWarning

# Octave notices Ctrl-C only between two reads, so it gets something to read this often.
PULSE_SECONDS = 0.1


class Worker:
    """Serves requests until the caller has gone."""

    def __init__(self, requests: BinaryIO, answers: BinaryIO) -> None:
        self._requests, self._answers = requests, answers
        self._lock, self._busy = Lock(), Event()

    def serve(self) -> None:
        Thread(target=self._pulse, args=(os.getppid(),), daemon=True).start()
        while len(head := self._requests.read(8)) == 8:
            size = 8 * int(np.frombuffer(head)[0])
            if len(body := self._requests.read(size)) < size:
                break
            self._busy.set()
            self._send("busy")
            answer = self._answer(body)
            self._busy.clear()
            self._send(*answer)

    def _answer(self, request: bytes) -> tuple[str, Any]:
        try:
            name, arguments, folder, environment = decode(np.frombuffer(request)).flat
            os.environ.update(environment)
            with chdir(folder), warnings.catch_warnings(action="always", category=UserWarning):
                # To take a square matrix as At is no surprise in a script for SeDuMi.
                warnings.simplefilter("ignore", OrientationWarning)
                warnings.showwarning = self._show
                return "result", FUNCTIONS[name](self._send, *arguments.flat)
        except Exception as error:
            return "error", str(error) or type(error).__name__

    def _show(self, message: Warning | str, *_: Any, **__: Any) -> None:
        self._send("warning", str(message))

    def _send(self, *message: Any) -> None:
        body = encode(message)
        try:
            with self._lock:
                self._answers.writelines((np.float64(len(body)).tobytes(), body.data))
                self._answers.flush()
        except OSError:
            os._exit(0)

    def _pulse(self, parent: int) -> None:
        """Show that work goes on, and end with the caller even if a child of it has the pipes."""
        while os.getppid() == parent:
            if self._busy.wait(10 * PULSE_SECONDS):
                sleep(PULSE_SECONDS)
            if self._busy.is_set():
                self._send("busy")
        os._exit(0)


def main() -> None:
    # Ctrl-C at a terminal reaches this process too, but it is for Octave to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # So that nothing that a library prints is taken for a message.
    Worker(sys.stdin.buffer, answers).serve()


if __name__ == "__main__":
    main()
