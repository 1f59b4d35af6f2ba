"""MATLAB v7.3 files, which are HDF5 files behind a header of 512 bytes.

MATLAB stores arrays by columns and HDF5 by rows, so every dataset is the transpose of its array.
"""

import io
from collections.abc import Collection, Mapping
from math import nan
from typing import IO, Any

import h5py
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from sedumipy.conversion.errors import ProblemFileError, quote
from sedumipy.conversion.limits import enforce
from sedumipy.conversion.mat_values import DEEPEST, Damage, Workspace, cell, count_sparse
from sedumipy.conversion.storage import Source

_USER_BLOCK = 512
_HEADER = b"MATLAB 7.3 MAT-file, written by sedumipy. HDF5 schema 1.00 .".ljust(116)
_VERSION = bytes(8) + b"\0\2IM"
_NUMERIC = {"double", "single", "logical"} | {
    f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)
}
_COMPLEX = np.dtype([("real", "<f8"), ("imag", "<f8")])
# Any other filter would have HDF5 look for a plug-in, and run it.
_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}
# Deflate cannot shrink data by more than this, so a dataset that claims more is not all there.
_BEST_COMPRESSION = 1032
# What each object counts towards the limit on bytes, so that cells that share members end too.
_OBJECT_BYTES = 2**16
# Smaller datasets are not worth compressing.
_COMPRESSED_FROM = 1024


def load(source: Source, wanted: Collection[str]) -> Workspace:
    """Read the `wanted` variables, without following any link or storage to another file."""
    place = "the HDF5 data"
    try:
        with h5py.File(io.BytesIO(source.data), "r") as file:
            reader, values = _Reader(source, file), {}
            names = [str(name) for name in file if not str(name).startswith("#")]
            for name in (name for name in names if name in wanted):
                place = f"the variable {quote(name)}"
                values[name] = reader.value(reader.member(file, name), 0)
            return Workspace(values, names)
    except (ProblemFileError, MemoryError):
        raise
    except Exception as error:
        # h5py turns HDF5's errors into nearly every built-in kind.
        raise ProblemFileError(f"{place} cannot be read: {error}", source.path) from None


class _Reader:
    """Reads the objects of one file, and keeps count of their size."""

    def __init__(self, source: Source, file: Any) -> None:
        self.source, self.file = source, file
        self.bytes = 0

    def member(self, group: Any, name: str) -> Any:
        if name not in group.keys():  # noqa: SIM118
            raise Damage(f"it has no part {quote(name)}")
        # A soft link is refused too, because its path can lead through an external one.
        if not isinstance(group.get(name, getlink=True), h5py.HardLink):
            raise Damage("it is a link, which is not followed")
        return group[name]

    def value(self, node: Any, depth: int) -> Any:
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else str(kind)
        if depth > DEEPEST or kind not in {*_NUMERIC, "struct", "cell"}:
            if depth == 0:
                raise Damage("it holds text or an object, not numbers")
            return nan
        if isinstance(node, h5py.Group):
            if "MATLAB_sparse" in node.attrs:
                return self._sparse(node)
            return {name: self.value(self.member(node, name), depth + 1) for name in node}
        data = self._data(node)
        if node.attrs.get("MATLAB_empty", 0):
            if data.all():
                raise Damage("it is marked as empty, but no dimension is 0")
            return np.zeros(data.ravel().tolist())
        if kind == "cell":
            return cell([self.value(self.file[link], depth + 1) for link in data.flat])
        return _numbers(data).T

    def _sparse(self, group: Any) -> csc_array:
        starts = self._data(self.member(group, "jc")).ravel()
        shape = int(group.attrs["MATLAB_sparse"]), starts.size - 1
        rows, values = np.empty(0, np.intp), np.empty(0)
        if starts[-1]:
            rows = self._data(self.member(group, "ir")).ravel()
            values = _numbers(self._data(self.member(group, "data"))).ravel()
        count = count_sparse(shape, rows, starts)
        values = values[:count].astype(np.result_type(values, np.float64))
        return csc_array(
            (values, rows[:count].astype(np.intp), starts.astype(np.intp)), shape=shape
        )

    def _data(self, dataset: Any) -> NDArray[Any]:
        layout = dataset.id.get_create_plist()
        if dataset.is_virtual or layout.get_external_count():
            raise Damage("its data is stored in another file, which is not followed")
        if any(layout.get_filter(k)[0] not in _FILTERS for k in range(layout.get_nfilters())):
            raise Damage("it is compressed in a way that MATLAB does not use")
        extent = max(dataset.size, np.prod(dataset.chunks or 0, dtype=float))
        self.bytes += max(extent * dataset.dtype.itemsize, _OBJECT_BYTES)
        enforce(self.source.limits, "bytes", self.bytes, self.source.path)
        if dataset.nbytes > _BEST_COMPRESSION * dataset.id.get_storage_size():
            raise Damage(f"it declares {dataset.size} numbers, which the file does not hold")
        return np.asarray(dataset[()])


def _numbers(data: NDArray[Any]) -> NDArray[Any]:
    if data.dtype.names == _COMPLEX.names:
        return data.astype(_COMPLEX).view("<c16")
    if data.dtype.kind not in "biufc":
        raise Damage("its data is not numbers")
    return data


def save(file: IO[bytes], variables: Mapping[str, Any]) -> None:
    """Write structs (dicts), cells (object arrays), text, and dense or sparse 2-D arrays."""
    with h5py.File(file, "w", userblock_size=_USER_BLOCK) as root:
        for name, value in variables.items():
            _write(root, name, value)
    file.seek(0)
    file.write(_HEADER + _VERSION)


def _write(parent: Any, name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        node, kind = parent.create_group(name), "struct"
        letters = np.fromiter((np.array(list(field), "S1") for field in value), object, len(value))
        node.attrs.create("MATLAB_fields", letters, dtype=h5py.vlen_dtype("S1"))
        for field, member in value.items():
            _write(node, field, member)
    elif isinstance(value, csc_array):
        node, kind = parent.create_group(name), "double"
        node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        _dataset(node, "jc", value.indptr.astype(np.uint64))
        if value.nnz:
            _dataset(node, "ir", value.indices.astype(np.uint64))
            _dataset(node, "data", value.data)
    elif isinstance(value, str):
        units = np.frombuffer(value.encode("utf-16-le"), "<u2")
        node, kind = _dense(parent, name, units[None, :]), "char"
        node.attrs["MATLAB_int_decode"] = np.int32(2)
    elif value.dtype == object:
        pool = parent.file.require_group("#refs#")
        first = len(pool)
        links = [_write(pool, str(first + k), item).ref for k, item in enumerate(value.flat)]
        members = np.array(links, h5py.ref_dtype).reshape(value.shape)
        node, kind = _dense(parent, name, members), "cell"
    else:
        node, kind = _dense(parent, name, value), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def _dense(parent: Any, name: str, array: NDArray[Any]) -> Any:
    if array.size:
        return _dataset(parent, name, array.T)
    node = _dataset(parent, name, np.array(array.shape, np.uint64))
    node.attrs["MATLAB_empty"] = np.uint8(1)
    return node


def _dataset(parent: Any, name: str, data: NDArray[Any]) -> Any:
    if data.dtype.kind == "c":
        data = np.ascontiguousarray(data, "<c16").view(_COMPLEX)
    compression = "gzip" if data.size >= _COMPRESSED_FROM and data.dtype != object else None
    return parent.create_dataset(name, data=data, compression=compression)
