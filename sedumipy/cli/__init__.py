"""The ``sedumipy`` command."""

import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress

from sedumipy.cli.files import convert, describe, matlab_path
from sedumipy.cli.messages import BAD_INPUT, REFUSALS, complain, explain
from sedumipy.cli.options import parser
from sedumipy.cli.solving import solve

__all__ = ["main"]

_COMMANDS = {"solve": solve, "convert": convert, "info": describe, "matlab-path": matlab_path}
# What a shell reports for a program that SIGINT or SIGPIPE ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    options = parser().parse_args(arguments)
    try:
        status = _COMMANDS[options.command](options)
        sys.stdout.flush()
    except KeyboardInterrupt:
        complain("interrupted")
        return _INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return _PIPE_CLOSED
    except REFUSALS as error:
        complain(explain(error))
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
        return BAD_INPUT
    return status


def _discard_output() -> None:
    """Keep Python from failing once more when it flushes at exit."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())
