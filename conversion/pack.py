"""Problems in SDPpack's form."""

from math import sqrt
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from sedumipy.cones.layout import Layout
from sedumipy.conversion.errors import ProblemFileError
from sedumipy.conversion.limits import DEFAULT_LIMITS, Limits, enforce
from sedumipy.conversion.loaded import LoadedProblem
from sedumipy.conversion.validation import checked_problem
from sedumipy.linalg.arrays import Indices
from sedumipy.matlab.cone import parse_cone
from sedumipy.matlab.data import Entries, is_vector, length, read_data, to_entries
from sedumipy.matlab.structs import is_empty, read_struct


def frompack(A: Any, b: Any, C: Any, blk: Any, *, limits: Limits = DEFAULT_LIMITS) -> LoadedProblem:
    """Convert a problem from SDPpack's form.

    The order within a row of ``A.s`` has not been confirmed on a file that SDPpack wrote.

    Parameters
    ----------
    A
        A struct or dict with the fields ``l``, ``q`` and ``s``, each with a row for each
        constraint. A row of ``A.s`` holds each block's upper triangle, row by row, with the
        entries off the diagonal multiplied by √2.
    b
        The right-hand side.
    C
        A struct with the vectors ``l`` and ``q``, and the block-diagonal matrix ``s``.
    blk
        A struct with the number of nonnegative entries ``l``, the sizes of the quadratic cones
        ``q``, and the orders of the blocks ``s``. In all three, a field may be missing or empty.
    limits
        How much `blk` may ask for.

    Returns
    -------
    LoadedProblem
        Unpacks as ``At, b, c, K``.

    Raises
    ------
    ProblemFileError
        If the sizes disagree, or ``C.s`` has an entry outside the blocks.

    Examples
    --------
    >>> At, b, c, K = frompack({"s": [[1, 0, 1]]}, [1], {"s": [[2, 1], [1, 2]]}, {"s": 2})
    >>> At.toarray().ravel(), c, K["s"]
    (array([1., 0., 0., 1.]), array([2., 1., 1., 2.]), [2])
    """
    try:
        return unpack(A, b, C, blk, limits, None)
    except ProblemFileError:
        raise
    except ValueError as error:
        raise ProblemFileError(str(error)) from None


def unpack(A: Any, b: Any, C: Any, blk: Any, limits: Limits, path: str | None) -> LoadedProblem:
    """Convert a problem, which came from `path` if from a file."""
    A, C, blk = read_struct(A, "A"), read_struct(C, "C"), read_struct(blk, "blk")
    K = {name: blk.get(name) for name in "lqs"}
    try:
        layout = parse_cone(K).layout
    except ValueError as error:
        raise ValueError(str(error).replace("K.", "blk.")) from None
    m = length(read_data(b, "b"))
    enforce(limits, "variables", layout.size, path)
    enforce(limits, "constraints", m, path)

    n, quadratic = layout.nonneg, sum(layout.lorentz)
    triangles = sum(order * (order + 1) // 2 for order in layout.psd)
    constraints = [
        _moved(_matrix(A, "A", "l", (m, n)), 0),
        _moved(_matrix(A, "A", "q", (m, quadratic)), n),
        *_from_triangles(_matrix(A, "A", "s", (m, triangles)), layout),
    ]
    costs = [
        _moved(_matrix(C, "C", "l", (1, n)), 0),
        _moved(_matrix(C, "C", "q", (1, quadratic)), n),
        _from_diagonal(_matrix(C, "C", "s", (sum(layout.psd),) * 2), layout),
    ]
    At, c = _joined(constraints, (layout.size, m)), _joined(costs, (layout.size, 1))
    return checked_problem(At, b, c, K, "SDPpack")


def _matrix(struct: dict[str, Any], owner: str, field: str, shape: tuple[int, int]) -> Entries:
    """Return the entries of a field. A missing one is zero, and a vector may lie either way."""
    name, value = f"{owner}.{field}", struct.get(field)
    data = read_data(None if is_empty(value) else value, name)
    if not length(data) or (length(data) == 1 and data.sum() == 0):
        return to_entries(np.zeros(0), name)
    entries = to_entries(data, name)
    if entries.shape == shape:
        return entries
    if is_vector(data) and entries.shape == shape[::-1]:
        return entries.transposed()
    found, needed = (" x ".join(map(str, sizes)) for sizes in (entries.shape, shape))
    raise ValueError(f"{name} is {found}, but b and blk.{field} call for {needed}")


def _moved(entries: Entries, start: int) -> Entries:
    return entries._replace(columns=entries.columns + start)


def _from_triangles(entries: Entries, layout: Layout) -> tuple[Entries, Entries]:
    """Return the upper triangles in place, and their mirror images."""
    orders = np.array(layout.psd, np.intp)
    # The rows of all the triangles, one after another: each one's block, index and length.
    block = np.repeat(np.arange(orders.size), orders)
    index = np.arange(block.size) - _starts(orders)[block]
    starts = _starts(orders[block] - index)
    row = np.searchsorted(starts, entries.columns, "right") - 1
    i, n, first = index[row], orders[block[row]], layout.psd_starts[block[row]]
    j = i + entries.columns - starts[row]
    off = i != j
    values = np.where(off, entries.values / sqrt(2), entries.values)
    return (
        entries._replace(columns=first + i + n * j, values=values),
        Entries(entries.rows[off], (first + j + n * i)[off], values[off].conj(), entries.shape),
    )


def _from_diagonal(entries: Entries, layout: Layout) -> Entries:
    """Return a block-diagonal matrix as one row."""
    orders = np.array(layout.psd, np.intp)
    rows, columns, values = (part[entries.values != 0] for part in entries[:3])
    starts = _starts(orders)
    block = np.searchsorted(starts, rows, "right") - 1
    i, j = rows - starts[block], columns - starts[block]
    if (outside := np.flatnonzero((j < 0) | (j >= orders[block]))).size:
        place = f"row {rows[outside[0]] + 1}, column {columns[outside[0]] + 1}"
        raise ValueError(f"C.s has an entry outside the blocks of blk.s, in {place}")
    places = layout.psd_starts[block] + i + orders[block] * j
    return Entries(np.zeros_like(places), places, values, entries.shape)


def _starts(lengths: Indices) -> Indices:
    return np.cumsum(lengths) - lengths


def _joined(parts: list[Entries], shape: tuple[int, int]) -> Any:
    """Return the transpose of the sum of the parts."""
    rows, columns, values = (np.concatenate([part[k] for part in parts]) for k in range(3))
    return coo_array((values, (columns, rows)), shape=shape)
