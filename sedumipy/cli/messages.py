"""Exit statuses, and errors and warnings as single lines."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from sedumipy.conversion import ProblemFileError, ProblemFileWarning
from sedumipy.conversion.errors import printable
from sedumipy.matlab.alerts import OrientationWarning

ANSWERED, FAILED, BAD_INPUT = 0, 1, 2

REFUSALS = (ValueError, OSError, MemoryError, ImportError)
"""How the package turns down a file, a setting or a problem."""


def explain(error: Exception, file: str | None = None) -> str:
    """Say what went wrong, and with which file."""
    if isinstance(error, OSError) and error.filename is not None:
        return f"{error.filename}: {error.strerror}"
    cause = str(error)
    if isinstance(error, MemoryError):
        cause = f"not enough memory: {cause}" if cause else "not enough memory"
    has_file = isinstance(error, FileNotFoundError) or (
        isinstance(error, ProblemFileError) and error.path is not None
    )
    return cause if has_file or file is None else f"{file}: {cause}"


def complain(message: str) -> None:
    """Print one line on standard error."""
    print(f"sedumipy: {printable(message)}", file=sys.stderr, flush=True)


@contextmanager
def collected_warnings(file: str) -> Iterator[list[str]]:
    """Give a list that, on leaving, holds the warnings about a file."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        # A reader has already settled which way round a square matrix is.
        warnings.simplefilter("ignore", OrientationWarning)
        try:
            yield messages
        finally:
            messages += [
                str(one.message) if one.category is ProblemFileWarning else f"{file}: {one.message}"
                for one in caught
            ]


def show_warnings(messages: list[str]) -> None:
    """Print each warning on standard error."""
    for message in messages:
        complain(f"warning: {message}")


def check_output(path: str, source: str) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    if not os.path.isdir(os.path.dirname(path) or os.curdir):
        raise ProblemFileError("its folder does not exist", path)
    if os.path.isdir(path):
        raise ProblemFileError("is a folder", path)
    if os.path.exists(path) and os.path.samefile(path, source):
        raise ProblemFileError("is the input file, which would be lost", path)
