"""Numeric data, from any form that a user has it in to doubles. Inputs are never modified."""

from math import prod
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from sedumipy.linalg.arrays import Indices

Numbers: TypeAlias = NDArray[Any]
"""An array of float64, or of complex128."""

Data: TypeAlias = Any
"""A NumPy array or a SciPy sparse one, of any numeric type, with at most two dimensions."""


class Entries(NamedTuple):
    """The entries of a sparse matrix, in any order; repeated ones add up."""

    rows: Indices
    columns: Indices
    values: Numbers
    shape: tuple[int, int]

    def transposed(self) -> "Entries":
        """Return the transpose, not conjugated."""
        return Entries(self.columns, self.rows, self.values, (self.shape[1], self.shape[0]))


def read_data(value: object, name: str) -> Data:
    """Check that `value` is a number, a vector or a matrix, and leave it sparse if it is."""
    data: Data = value
    if not issparse(value):
        try:
            data = np.asarray(() if value is None else value)
            if data.dtype.kind == "O":
                data = data.astype(np.complex128)
        except (TypeError, ValueError, OverflowError) as error:
            raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None
    if data.dtype.kind not in "biufc":
        held = "text" if data.dtype.kind in "SU" else f"values of type {data.dtype}"
        raise ValueError(f"{name} must hold numbers, but it holds {held}")
    if data.ndim > 2:
        raise ValueError(f"{name} must have at most 2 dimensions, but its shape is {data.shape}")
    return data


def length(data: Data) -> int:
    """Return the number of entries, zeros included."""
    return prod(map(int, data.shape))


def is_vector(data: Data) -> bool:
    """Tell whether the data is a number, a vector, a row or a column."""
    return bool(data.ndim < 2 or min(data.shape) <= 1)


def to_entries(data: Data, name: str) -> Entries:
    """Return the entries of a matrix, which must be finite. A vector is one row."""
    if isinstance(data, np.ndarray):
        matrix = np.atleast_2d(data)
        rows, columns = matrix.nonzero()
        values = matrix[rows, columns]
    elif data.ndim == 2 and data.format in ("csr", "csc"):
        # SciPy's own conversion takes longer than all the rest on a small problem.
        pointers = data.indptr
        rows = np.arange(len(pointers) - 1).repeat(pointers[1:] - pointers[:-1])
        columns, values = data.indices[: len(rows)], data.data[: len(rows)]
        if data.format == "csc":
            rows, columns = columns, rows
    else:
        triplets = data.tocoo(copy=False)
        rows, columns, values = triplets.row, triplets.col, triplets.data
    entries = Entries(
        np.ascontiguousarray(rows, np.intp),
        np.ascontiguousarray(columns, np.intp),
        np.ascontiguousarray(_doubles(values)),
        data.shape if data.ndim == 2 else (1, length(data)),
    )
    if (k := _first_not_finite(entries.values)) is not None:
        place = (rows[k], columns[k]) if data.ndim == 2 else (columns[k],)
        raise _not_finite(name, place, entries.values[k])
    return entries


def to_vector(data: Data, name: str) -> Numbers:
    """Return a new dense vector of the data's stacked columns, which must be finite."""
    if isinstance(data, np.ndarray):
        vector = _doubles(data.flatten("F"))
        if (k := _first_not_finite(vector)) is not None:
            raise _not_finite(name, np.unravel_index(k, data.shape or 1, order="F"), vector[k])
        return vector
    rows, columns, values, shape = to_entries(data, name)
    vector = np.zeros(length(data), values.dtype)
    np.add.at(vector, rows + columns * shape[0], values)
    return vector


def _doubles(values: Numbers) -> Numbers:
    """Convert to float64, or to complex128 if some imaginary part is not zero."""
    if values.dtype.kind == "c" and values.imag.any():
        return values.astype(np.complex128, copy=False)
    return np.ascontiguousarray(values.real, np.float64)


def _first_not_finite(values: Numbers) -> int | None:
    finite = np.isfinite(values)
    return None if finite.all() else int(finite.argmin())


def _not_finite(name: str, place: tuple[Any, ...], value: complex) -> ValueError:
    kind = "NaN" if np.isnan(value) else "infinite"
    return ValueError(f"{name} must be finite, but {name}[{', '.join(map(str, place))}] is {kind}")
