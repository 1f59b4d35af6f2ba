"""MATLAB's structs: reading the forms they take in Python, and a base for those we return."""

import dataclasses
import inspect
from collections.abc import Iterator, Mapping, MappingView, Sequence, Set
from numbers import Number
from typing import Any

import numpy as np
from scipy.sparse import issparse


def is_struct(value: object) -> bool:
    """Tell a struct from numeric data."""
    value = unwrap(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.names is not None
    if value is None or issparse(value):  # Before the test for a mapping, which a DOK matrix is.
        return False
    if isinstance(value, Mapping) or hasattr(value, "_fields"):
        return True
    is_data = isinstance(value, Sequence | Number | Iterator | Set | MappingView)
    return not (is_data or hasattr(value, "__array__"))


def read_struct(struct: Any, name: str) -> dict[str, Any]:
    """Return the fields of a dict, an object with attributes or a struct from ``loadmat``.

    None and an empty array, MATLAB's ``[]``, have no fields.
    """
    struct = unwrap(struct)
    if isinstance(struct, Mapping):
        return {str(field): value for field, value in struct.items()}
    if is_empty(struct):
        return {}
    if not is_struct(struct):
        raise TypeError(
            f"{name} must be a dict, an object with attributes or a struct from loadmat, "
            f"not {type(struct).__name__}"
        )
    if isinstance(struct, np.ndarray | np.generic):
        if struct.size != 1:
            raise ValueError(f"{name} must be one struct, not an array of {struct.size}")
        record: Any = np.asarray(struct).reshape(-1)
        return {field: record[field][0] for field in record.dtype.names or ()}
    public = {field: getattr(struct, field) for field in dir(struct) if not field.startswith("_")}
    return {
        field: value
        for field, value in public.items()
        if field == "callback" or not inspect.isroutine(value)
    }


def unwrap(value: Any) -> Any:
    """Take a value out of the 1×1 arrays and cells in which ``loadmat`` returns it."""
    while isinstance(value, np.ndarray) and value.size == 1 and value.dtype.names is None:
        value = np.asarray(value).item()
    return value


def is_empty(value: object) -> bool:
    """Tell whether a value is None or stands for MATLAB's ``[]``."""
    if isinstance(value, np.ndarray):
        return value.size == 0
    return value is None or (isinstance(value, list | tuple) and not value)


@dataclasses.dataclass(frozen=True, eq=False)
class Struct(Mapping[str, Any]):
    """A dataclass whose fields read as ``s.name`` and as ``s["name"]``.

    One that is None is not listed among the keys, as ``scipy.io.savemat`` could not save it.
    """

    def __getitem__(self, name: str) -> Any:
        if name not in self.__dataclass_fields__:
            raise KeyError(name)
        return getattr(self, name)

    def __iter__(self) -> Iterator[str]:
        return (name for name in self.__dataclass_fields__ if getattr(self, name) is not None)

    def __len__(self) -> int:
        return len([*iter(self)])

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and is_same(dict(self), dict(other))


def is_same(a: Any, b: Any) -> bool:
    """Compare as MATLAB's ``isequaln`` does: arrays as wholes, and NaN equal to NaN."""
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(is_same(a[name], b[name]) for name in a)
    if isinstance(a, list | tuple):
        return isinstance(b, list | tuple) and len(a) == len(b) and all(map(is_same, a, b))
    has_nan = all(np.asarray(side).dtype.kind in "fc" for side in (a, b))
    return bool(np.array_equal(a, b, equal_nan=has_nan))
