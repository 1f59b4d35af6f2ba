"""What the two MATLAB file formats have in common."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

HEADER_BYTES = 128
# How a header ends: the version, and two letters that show the byte order.
_VERSIONS = {b"\0\1IM": "5", b"\1\0MI": "5", b"\0\2IM": "7.3", b"\2\0MI": "7.3"}
# K's fields are one level down, and modelling tools nest their own a few more. What lies deeper is
# never needed, so it is left unread, and a file cannot exhaust the stack.
DEEPEST = 8


class Workspace(NamedTuple):
    """The variables that were asked for and found, and the names of all in the file.

    Inside a struct or a cell, whatever is not made of numbers is NaN.
    """

    values: dict[str, Any]
    names: list[str]


class Damage(Exception):
    """A variable is not laid out as the format says. The reader adds which one, in which file."""


def mat_version(data: bytes) -> str | None:
    """Return "5" or "7.3" for the contents of a MATLAB file, and otherwise None."""
    return _VERSIONS.get(data[HEADER_BYTES - 4 : HEADER_BYTES])


def count_sparse(shape: tuple[int, ...], rows: NDArray[Any], starts: NDArray[Any]) -> int:
    """Check a sparse matrix's indices, which SciPy's kernels trust, and count its entries."""
    if rows.dtype.kind not in "iu" or starts.dtype.kind not in "iu":
        raise Damage("its indices are not integers")
    if len(shape) != 2 or starts.size != shape[1] + 1:
        raise Damage("its column starts do not fit its size")
    if starts[0] != 0 or starts[-1] > rows.size or (starts[1:] < starts[:-1]).any():
        raise Damage("its column starts are out of order")
    count = int(starts[-1])
    if count and not 0 <= int(rows[:count].min()) <= int(rows[:count].max()) < shape[0]:
        raise Damage("a row index is out of range")
    return count


def cell(items: list[Any]) -> NDArray[np.object_]:
    """Return a column cell array."""
    return np.fromiter(items, object, len(items)).reshape(-1, 1)
