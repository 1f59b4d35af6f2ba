"""What readers and writers raise and warn, and how they show text that came from a file."""

import os
import sys
import warnings
from pathlib import Path

# Enough to recognise a name or a number, and short enough for a message of one line.
_LONGEST_QUOTE = 40


class ProblemFileError(ValueError):
    """A file is damaged, ambiguous or too large, or a format cannot hold a problem.

    Attributes
    ----------
    cause : str
        What is wrong.
    path : str or None
        The file.
    line : int or None
        The line, counted from 1, where the format has lines and one is to blame.
    """

    def __init__(self, cause: str, path: str | None = None, line: int | None = None) -> None:
        super().__init__(cause, path, line)
        self.cause, self.path, self.line = cause, path, line

    def __str__(self) -> str:
        return _locate(self.cause, self.path, self.line)


class ProblemFileWarning(UserWarning):
    """Part of a file was dropped, or was read by a rule on which programs differ."""


def warn(cause: str, path: str, line: int | None = None) -> None:
    """Issue a `ProblemFileWarning` that points at the caller of the reader or writer."""
    frame, level = sys._getframe(), 1
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame, level = frame.f_back, level + 1
    warnings.warn(_locate(cause, path, line), ProblemFileWarning, stacklevel=level)


def printable(text: str | os.PathLike[str]) -> str:
    """Escape newlines and control characters, so that text cannot act on a terminal or a log."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in os.fspath(text))


def quote(text: str) -> str:
    """Show a piece of a file in a message."""
    return f"'{text}'" if len(text) <= _LONGEST_QUOTE else f"'{text[:_LONGEST_QUOTE]}...'"


def _locate(cause: str, path: str | None, line: int | None) -> str:
    place = path if line is None else f"{path}, line {line}"
    return printable(cause if path is None else f"{place}: {cause}")
