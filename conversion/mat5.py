"""MATLAB v5 to v7 files, read through SciPy.

SciPy's reader trusts the types and sizes that a file declares, so a damaged file can crash the
interpreter or exhaust its memory. It is therefore given only variables that have been checked
against the layout in MathWorks' "MAT-File Format", chapter 1.
"""

import io
import struct
import zlib
from collections.abc import Collection, Iterator
from math import nan, prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sedumipy.conversion.errors import ProblemFileError, quote
from sedumipy.conversion.limits import enforce
from sedumipy.conversion.mat_values import DEEPEST, HEADER_BYTES, Damage, Workspace, count_sparse
from sedumipy.conversion.storage import Source

# Types of data elements, classes of arrays, and an array's flags.
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_INT8, _INT32, _UINT32, _DOUBLE, _MATRIX, _COMPRESSED = 1, 5, 6, 9, 14, 15
_CELL, _STRUCT, _SPARSE, _NUMERIC, _OPAQUE = 1, 2, 5, range(6, 16), 17
_COMPLEX, _LOGICAL = 0x800, 0x200
_TAG = 8
# Room for an array's flags, dimensions and name.
_HEAD = 1024
_CHUNK = 2**16


class _Element(NamedTuple):
    kind: int
    data: memoryview


def load(source: Source, wanted: Collection[str], usual: Collection[str]) -> Workspace:
    """Read the `wanted` variables. If a `usual` one is absent, check that no damage hides it."""
    from scipy.io import loadmat

    screen = _Screen(source)
    chosen, names, others = [source.data[:HEADER_BYTES]], [], []
    place = "the first variable"
    try:
        for element in screen.elements(memoryview(source.data)[HEADER_BYTES:]):
            names.append(name := screen.name(element))
            place = f"the variable {quote(name)}"
            if name in wanted:
                chosen.append(screen.variable(element))
            elif element.kind == _COMPRESSED:
                others.append((place, element))
            place = f"the variable after {quote(name)}"
        if not set(usual) <= set(names):
            for place, element in others:  # noqa: B007
                screen.verify(element)
    except (Damage, zlib.error) as error:
        raise ProblemFileError(f"{place} cannot be read: {error}", source.path) from None
    stream: Any = io.BytesIO(b"".join(chosen))
    del chosen
    try:
        # SciPy multiplies imaginary parts by i. Those that are infinite are refused later.
        with np.errstate(invalid="ignore"):
            values = loadmat(stream, variable_names=list(wanted))
    except (ValueError, TypeError, IndexError, OverflowError, OSError) as error:
        raise ProblemFileError(f"a variable is damaged: {error}", source.path) from None
    return Workspace({name: values[name] for name in wanted if name in values}, names)


class _Screen:
    """Walks the data elements of one file."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.order = "<" if source.data[HEADER_BYTES - 2 : HEADER_BYTES] == b"IM" else ">"
        self.inflated = 0

    def elements(self, data: memoryview) -> Iterator[_Element]:
        """Yield the elements that make up `data`."""
        while len(data) >= _TAG:
            kind, size = struct.unpack_from(f"{self.order}II", data)
            if kind >> 16:
                # Up to four bytes can share the tag.
                kind, size, start, stop = kind & 0xFFFF, kind >> 16, _TAG // 2, _TAG
            else:
                start, stop = _TAG, _TAG + size + (0 if kind == _COMPRESSED else -size % _TAG)
            if start + size > min(stop, len(data)):
                raise Damage("it is cut short")
            yield _Element(kind, data[start : start + size])
            data = data[stop:]
        if any(data):
            raise Damage("it is cut short")

    def name(self, element: _Element) -> str:
        """Return a variable's name, having decompressed only its start."""
        if element.kind == _COMPRESSED:
            head = memoryview(zlib.decompressobj().decompress(element.data[:_CHUNK], _HEAD))[_TAG:]
        elif element.kind == _MATRIX:
            head = element.data
        else:
            raise Damage("it is not an array")
        parts = self.elements(head)
        if self._flags(parts) & 0xFF != _OPAQUE:
            self._next(parts)
        return bytes(self._next(parts).data).decode("latin-1")

    def variable(self, element: _Element) -> bytes:
        """Return a variable, decompressed and safe for SciPy to read."""
        if element.kind == _COMPRESSED:
            element = self._next(self.elements(memoryview(b"".join(self._inflate(element)))))
        return self._array(element, 0)

    def verify(self, element: _Element) -> None:
        """Test a compressed variable against its checksum."""
        for _ in self._inflate(element):
            pass

    def _inflate(self, element: _Element) -> Iterator[bytes]:
        stream = zlib.decompressobj()
        for start in range(0, len(element.data), _CHUNK):
            pending: bytes | memoryview = element.data[start : start + _CHUNK]
            while pending and not stream.eof:
                piece = stream.decompress(pending, 16 * _CHUNK)
                self.inflated += len(piece)
                enforce(self.source.limits, "bytes", self.inflated, self.source.path)
                yield piece
                pending = stream.unconsumed_tail
        yield stream.flush()
        if not stream.eof:
            raise Damage("it is cut short")

    def _array(self, element: _Element, depth: int) -> bytes:
        if element.kind != _MATRIX:
            raise Damage("a part of it is not an array")
        if not element.data:
            return self._pack(element)
        parts = self.elements(element.data)
        flags = self._flags(parts)
        kind = flags & 0xFF
        if depth > DEEPEST or not (kind in (_CELL, _STRUCT, _SPARSE) or kind in _NUMERIC):
            if depth == 0:
                raise Damage("it holds text or an object, not numbers")
            return self._matrix(_NUMERIC[0], (1, 1), b"", [self._pack_numbers(_DOUBLE, [nan])])
        shape = tuple(self._numbers(self._next(parts), (_INT32, _UINT32)).tolist())
        if not 2 <= len(shape) <= 32 or not 0 <= min(shape) <= max(shape) < 2**31:
            raise Damage(f"its dimensions are {shape[:4]}")
        name = bytes(self._next(parts).data)
        if kind in (_CELL, _STRUCT):
            body = self._container(kind, prod(shape), parts, depth)
        else:
            numbers = list(parts)
            if flags & _LOGICAL and len(numbers) == 3:
                # Octave gives a sparse logical matrix the class of a full one.
                flags = flags & ~0xFF | _SPARSE
            body = self._numeric(flags, shape, numbers)
        return self._matrix(flags & (0xFF | _COMPLEX), shape, name, body)

    def _container(
        self, kind: int, size: int, parts: Iterator[_Element], depth: int
    ) -> list[bytes]:
        head, count = [], size
        if kind == _STRUCT:
            width, names = self._numbers(self._next(parts), (_INT32,)), self._next(parts).data
            if width.size != 1 or width[0] < 1 or len(names) % int(width[0]):
                raise Damage("its field names are damaged")
            if any(names[int(width[0]) - 1 :: int(width[0])]) or not bytes(names).isascii():
                raise Damage("its field names are damaged")
            head = [self._pack_numbers(_INT32, width), self._pack(_Element(_INT8, names))]
            count *= len(names) // int(width[0])
        members = [self._array(part, depth + 1) for part in parts]
        # SciPy allocates for each struct of an array, even where they have no fields.
        if len(members) != count or size > max(count, _HEAD):
            raise Damage(f"it declares {max(size, count)} members, but has {len(members)}")
        return head + members

    def _numeric(self, flags: int, shape: tuple[int, ...], parts: list[_Element]) -> list[bytes]:
        indices = 2 if flags & 0xFF == _SPARSE else 0
        if len(parts) != indices + 1 + bool(flags & _COMPLEX):
            raise Damage("a part of it is missing or repeated")
        count = count_sparse(shape, *map(self._numbers, parts[:2])) if indices else prod(shape)
        if indices and flags & _LOGICAL and len(parts[2].data) < 8 * count:
            # MATLAB labels these bytes as doubles.
            parts[2] = parts[2]._replace(kind=_INT8)
        for part in parts[indices:]:
            size = self._numbers(part).size
            if size < count or (size > count and not indices):
                raise Damage(f"it declares {count} numbers, but has {size}")
        return [self._pack(part) for part in parts]

    def _next(self, parts: Iterator[_Element]) -> _Element:
        if (part := next(parts, None)) is None:
            raise Damage("it is cut short")
        return part

    def _flags(self, parts: Iterator[_Element]) -> int:
        words = self._numbers(self._next(parts), (_UINT32, _INT32))
        if words.size != 2:
            raise Damage("its flags are damaged")
        return int(words[0])

    def _numbers(self, element: _Element, kinds: Collection[int] = _NUMBERS) -> NDArray[Any]:
        if element.kind not in kinds:
            raise Damage(f"it has data of type {element.kind} where that cannot be")
        dtype = np.dtype(self.order + _NUMBERS[element.kind])
        if len(element.data) % dtype.itemsize:
            raise Damage("it holds a fraction of a number")
        return np.frombuffer(element.data, dtype)

    def _matrix(self, flags: int, shape: tuple[int, ...], name: bytes, body: list[bytes]) -> bytes:
        parts = [
            self._pack_numbers(_UINT32, [flags, 1]),
            self._pack_numbers(_INT32, shape),
            self._pack(_Element(_INT8, memoryview(name))),
            *body,
        ]
        return b"".join([struct.pack(f"{self.order}II", _MATRIX, sum(map(len, parts))), *parts])

    def _pack_numbers(self, kind: int, values: Any) -> bytes:
        data = np.array(values, self.order + _NUMBERS[kind]).tobytes()
        return self._pack(_Element(kind, memoryview(data)))

    def _pack(self, element: _Element) -> bytes:
        size = len(element.data)
        tag = struct.pack(f"{self.order}II", element.kind, size)
        return b"".join([tag, element.data, bytes(-size % _TAG)])
