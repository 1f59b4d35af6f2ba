"""Values as a row of doubles, which a .m file reads and writes with a few vector operations.

A value is its `Tag`, its number of dimensions, those, and then its contents by columns. Complex
numbers have all real parts first. toolbox/private/encode.m and decode.m are the other end.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import coo_array, csc_array

from sedumipy.linalg.arrays import Vector


class Tag(IntEnum):
    """What the contents are."""

    REAL = 1
    COMPLEX = 2
    LOGICAL = 3
    TEXT = 4
    """Bytes of UTF-8."""
    SPARSE = 5
    """Three values: the rows and the columns, from 1, and the entries."""
    CELL = 6
    STRUCT = 7
    """Two cells: the names and the values."""
    FOREIGN = 8
    """One value: the name of a class that cannot be sent."""


@dataclass(frozen=True)
class Foreign:
    """Stands for a value that stayed behind, so that only its use is an error."""

    kind: str

    def __array__(self, *_: Any, **__: Any) -> Any:
        raise ValueError(f"a {self.kind} cannot be passed to sedumipy")


def decode(numbers: Vector) -> Any:
    """Return a value as ``loadmat`` would, but with a dict for a struct and a str for text."""
    return _Reader(numbers).value()


class _Reader:
    def __init__(self, numbers: Vector) -> None:
        self._rest = numbers

    def _take(self, count: int) -> Vector:
        taken, self._rest = self._rest[:count], self._rest[count:]
        return taken

    def value(self) -> Any:
        tag, dimensions = self._take(2).astype(int)
        shape = tuple(self._take(dimensions).astype(int).tolist())
        size = prod(shape)
        match Tag(tag):
            case Tag.REAL:
                return self._take(size).reshape(shape, order="F")
            case Tag.COMPLEX:
                pairs = self._take(2 * size).reshape(2, size).T.copy()
                return pairs.view(complex).reshape(shape, order="F")
            case Tag.LOGICAL:
                return self._take(size).astype(bool).reshape(shape, order="F")
            case Tag.TEXT:
                return self._take(size).astype(np.uint8).tobytes().decode(errors="surrogateescape")
            case Tag.SPARSE:
                rows, columns = (self.value().ravel().astype(np.intp) - 1 for _ in range(2))
                return coo_array((self.value().ravel(), (rows, columns)), shape=shape)
            case Tag.CELL:
                members = np.fromiter((self.value() for _ in range(size)), object, size)
                return members.reshape(shape, order="F")
            case Tag.STRUCT:
                return dict(zip(self.value().flat, self.value().flat, strict=True))
            case Tag.FOREIGN:
                return Foreign(self.value())


def encode(value: Any) -> Vector:
    """Return a value's doubles. A 1-D array becomes a column, and a list a row of cells."""
    return np.concatenate([*_pieces(value)], dtype=np.float64)


def _pieces(value: Any) -> Iterator[ArrayLike]:
    members: Any = ()
    if isinstance(value, str):
        text = np.frombuffer(value.encode(errors="surrogateescape"), np.uint8)
        yield from ([Tag.TEXT, 2, 1, len(text)], text)
    elif isinstance(value, csc_array):
        entries = value.tocoo()
        yield [Tag.SPARSE, 2, *entries.shape]
        members = entries.row + 1, entries.col + 1, entries.data
    elif isinstance(value, Mapping):
        yield [Tag.STRUCT, 2, 1, 1]
        members = [*value], [*value.values()]
    elif isinstance(value, list | tuple):
        yield [Tag.CELL, 2, 1, len(value)]
        members = value
    else:
        array = np.asarray(value)
        shape, flat = (*array.shape, 1, 1)[:2], array.ravel(order="F")
        if array.dtype.kind == "c":
            yield from ([Tag.COMPLEX, 2, *shape], flat.real, flat.imag)
        else:
            yield from ([Tag.REAL, 2, *shape], flat)
    for member in members:
        yield from _pieces(member)
