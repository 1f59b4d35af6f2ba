"""The drop-in for Octave and MATLAB: a folder of .m files, and the worker that they start."""

import os
import sys
from contextlib import suppress
from pathlib import Path


def toolbox() -> Path:
    """Return the folder of .m files, having made sure that they can find this Python.

    They look in the folders above their own. Where that cannot work, as in an editable install or
    with ``pip install --user``, a note beside them names it.
    """
    folder = Path(__file__).resolve().parent / "toolbox"
    note, python = folder / "private" / "python.txt", os.fsencode(sys.executable)
    if not folder.is_relative_to(Path(sys.prefix).resolve()):
        with suppress(OSError):
            if not note.exists() or note.read_bytes() != python:
                note.write_bytes(python)
    return folder
