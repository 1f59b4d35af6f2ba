"""Running a reader in a process of its own, where a damaged file cannot take the caller down."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import TypeVar

from sedumipy.conversion.errors import ProblemFileError

T = TypeVar("T")


def isolated(reader: Callable[[], T], path: str, seconds: float) -> T:
    """Return ``reader()``, which must pickle, or raise its `ProblemFileError`.

    A crash, or a wait of more than `seconds`, is blamed on the file.
    """
    if not sys.executable or getattr(sys, "frozen", False):
        # There is no interpreter to start.
        return reader()
    try:
        child = subprocess.run(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            input=pickle.dumps(reader),
            capture_output=True,
            timeout=seconds,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        )
    except subprocess.TimeoutExpired:
        raise ProblemFileError(f"seems damaged: not read after {seconds:.0f} s", path) from None
    if child.returncode:
        *_, words = ["no message", *child.stderr.decode(errors="replace").splitlines()]
        cause = f"seems damaged: its reader ended with status {child.returncode} ({words})"
        raise ProblemFileError(cause, path)
    result: T | Exception = pickle.loads(child.stdout)
    if isinstance(result, Exception):
        raise result
    return result


def serve() -> None:
    """Be the other process: take the reader from stdin, and put its result on stdout."""
    try:
        result = pickle.load(sys.stdin.buffer)()
    except (ProblemFileError, MemoryError) as error:
        result = error
    pickle.dump(result, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)
