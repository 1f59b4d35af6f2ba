"""The arguments At, b, c and K: their short forms, sizes and orientation."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csc_array, issparse

from sedumipy.matlab.alerts import counted
from sedumipy.matlab.cone import QUADRATIC, Cone, is_silent, parse_cone, warn_of_misspellings
from sedumipy.matlab.data import (
    Data,
    Entries,
    Numbers,
    is_vector,
    length,
    read_data,
    to_entries,
    to_vector,
)
from sedumipy.matlab.structs import read_struct
from sedumipy.runtime.memory import require

# Whatever is done with a problem takes at least c, x and z, or b, y and Ax, as doubles.
_BYTES_AN_ENTRY = 3 * 8
# A matrix this close to its conjugate transpose, relatively, differs from it only by rounding.
_HERMITIAN = 1e-14


@dataclass(frozen=True, eq=False)
class Arguments:
    """The user's problem with its sizes checked: finite, perhaps complex, not yet symmetrised.

    Parameters
    ----------
    entries
        Those of At, which has a column for each constraint.
    b, c
        Dense copies.
    as_columns
        Whether x and y are to be columns.
    is_square
        Whether the matrix could as well have been A as At.
    Q
        The entries of a quadratic objective, which are real.
    """

    entries: Entries
    b: Numbers
    c: Numbers
    cone: Cone
    as_columns: bool
    is_square: bool
    Q: Entries | None = None

    @property
    def has_complex_data(self) -> bool:
        """Whether some imaginary part of At, b or c is not zero."""
        return "c" in (self.entries.values.dtype.kind, self.b.dtype.kind, self.c.dtype.kind)

    def At(self) -> "csc_array[Any]":
        """Return At as a new sparse matrix."""
        rows, columns, values, shape = self.entries
        return csc_array((values, (rows, columns)), shape=shape)


def parse_arguments(At: object, b: object, c: object, K: object, Q: object = None) -> Arguments:
    """Validate a problem in any of the forms that `sedumipy.sedumi` documents.

    Raises
    ------
    ValueError
        If data is not finite, sizes disagree or K is not valid.
    TypeError
        If K is not a struct.
    MemoryError
        If the problem's vectors would not fit in memory.
    """
    matrix, b_data, c_data = read_data(At, "At"), read_data(b, "b"), read_data(c, "c")
    if not is_vector(b_data):
        raise ValueError(f"b must be a vector, but its shape is {b_data.shape}")
    fields = read_struct(K, "K")
    warn_of_misspellings(fields)
    cone = None if is_silent(fields) else parse_cone(fields)
    if not (is_vector(c_data) or (cone and cone.is_one_block(c_data.shape))):
        raise ValueError(
            "c must be a vector, or the square matrix of K's only PSD block, but its shape is "
            f"{c_data.shape} and {cone.describe() if cone else 'K has no block'}"
        )
    m, n = _length_given(b_data), _length_given(c_data)
    Q = fields.get(QUADRATIC) if Q is None else Q
    if cone is not None:
        if n not in (None, cone.layout.size):
            raise ValueError(f"c has {counted(n)}, but {cone.describe()}")
        n = cone.layout.size

    entries = _orient(to_entries(matrix, "At"), matrix.ndim == 1, m, n, cone)
    n, m = entries.shape
    cone = cone or parse_cone(fields, n)
    if cone.ycomplex and cone.ycomplex[-1] >= m:
        raise ValueError(f"K.ycomplex lists constraint {cone.ycomplex[-1] + 1}, but there are {m}")
    require(_BYTES_AN_ENTRY * (n + m), f"a problem with {n} variables and {m} constraints")
    shaped_like = c_data if length(c_data) == n else b_data
    return Arguments(
        entries,
        to_vector(b_data, "b") if length(b_data) == m else np.zeros(m),
        to_vector(c_data, "c") if length(c_data) == n else np.zeros(n),
        cone,
        as_columns=shaped_like.ndim == 2 and is_vector(shaped_like) and length(shaped_like) > 0,
        is_square=n == m > 0 and matrix.ndim != 1,
        Q=None if Q is None else _quadratic(read_data(Q, "Q"), n),
    )


def is_whole_problem(At: Any) -> bool:
    """Tell whether the first argument is what a reader returns, or else say what to write."""
    if isinstance(At, np.ndarray) or issparse(At):
        return False
    if isinstance(At, str | os.PathLike):
        raise TypeError("At must be a matrix; to solve a file, call sedumi(*getproblem(name))")
    if isinstance(At, list | tuple) and len(At) > 3 and isinstance(At[3], Mapping):
        raise TypeError("At must be a matrix; to solve a whole problem, call sedumi(*problem)")
    return all(hasattr(At, name) for name in ("At", "b", "c", "K"))


def place_lone_vector(At: object, vector: object, K: object) -> tuple[object, object]:
    """Return b and c for a call that gives only one of them, which its length tells apart."""
    data = read_data(vector, "b or c")
    size = _length_given(data)
    if size is None:
        return vector, None
    shape = (1, 1, *read_data(At, "At").shape)[-2:]
    if is_vector(data) and shape == (size, size):
        raise ValueError(
            f"At is {size} x {size}, so a lone vector of {size} entries could be b or c: "
            "call sedumi(At, b, 0, K) or sedumi(At, 0, c, K)"
        )
    variables = parse_cone(K, max(shape)).layout.size
    return (None, vector) if size == variables or not is_vector(data) else (vector, None)


def is_hermitian(square: "csc_array[Any]") -> bool:
    """Tell whether a square matrix gives the same problem as A and as At."""
    return bool(abs(square - square.conj().T).max() <= _HERMITIAN * abs(square).max())


def _quadratic(data: Data, n: int) -> Entries | None:
    """Return the entries of Q, unless it is empty or a scalar 0."""
    if _length_given(data) is None:
        return None
    entries = to_entries(data, "Q")
    if entries.shape != (n, n):
        hint = "; for a diagonal, pass scipy.sparse.diags_array(q)" * (data.shape == (n,))
        raise ValueError(f"Q must be {n} x {n}, as x is, but its shape is {data.shape}{hint}")
    if entries.values.dtype.kind == "c":
        raise ValueError("Q must be real, but it has an imaginary part")
    return entries


def _length_given(data: Data) -> int | None:
    """Return the length of b or c, or None if it is empty or a scalar 0 and so fits any length."""
    size = length(data)
    return None if size == 0 or (size == 1 and data.sum() == 0) else size


def _orient(
    given: Entries, is_row: bool, m: int | None, n: int | None, cone: Cone | None
) -> Entries:
    """Return the entries of At, from those of A or At and the sizes that are known."""
    height, width = given.shape
    if not width and (is_row or not height):
        if m is not None:
            raise ValueError(f"At is empty, but b has {counted(m)}")
        return given._replace(shape=(n or 0, 0))
    fits_at = n in (None, height) and m in (None, width)
    fits_a = m in (None, height) and n in (None, width)
    if fits_at and not (fits_a and (is_row or height < width)):
        return given
    if fits_a:
        return given.transposed()._replace(values=given.values.conj())
    sizes = [f"b has {counted(m)}"] if m is not None else []
    if n is not None:
        sizes.append(cone.describe() if cone else f"c has {counted(n)}")
    raise ValueError(
        f"At is {height} x {width}, which fits neither as At nor as A: {' and '.join(sizes)}"
    )
