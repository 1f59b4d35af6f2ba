"""Problems in MATLAB files."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from math import prod
from typing import Any, Literal, cast

import numpy as np
from scipy.sparse import csc_array, issparse

from sedumipy.conversion import mat5, mat_program
from sedumipy.conversion.errors import ProblemFileError, quote, warn
from sedumipy.conversion.limits import DEFAULT_LIMITS, Limits, enforce
from sedumipy.conversion.loaded import LoadedProblem
from sedumipy.conversion.mat_values import Workspace, cell, mat_version
from sedumipy.conversion.pack import unpack
from sedumipy.conversion.storage import PathLike, Source, read, replacing, require_format
from sedumipy.conversion.validation import checked_problem
from sedumipy.matlab.arguments import is_hermitian
from sedumipy.matlab.cone import QUADRATIC, parse_cone
from sedumipy.matlab.structs import is_empty, is_struct, read_struct

_WANTED = ("At", "A", "b", "c", "C", "K", "Q", "blk")
# What is saved beside a problem, and cannot be a part of it under another name.
_BYSTANDERS = ("pars", "x", "y", "info")
# The fields by which the struct of MOSEK's toolbox is known.
_MOSEK = {"blc", "buc", "blx", "bux", "bardim", "bara"}
_IF_MISSING = {"b": "b is zero", "c": "c is zero", "K": "x >= 0 is the cone"}
# MATLAB loads no larger variable from the older formats. The margin is for headers, and for data
# that compression makes longer.
_LARGEST_V5 = 2**31 - 2**24
# A v7.3 file that takes longer than these seconds, and bytes a second, has sent HDF5 into a loop.
_PATIENCE, _SLOWEST_READING = 120, 1e6
_NAMES_SHOWN = 8
# Each variable that is tried as the problem's struct costs a pass over the file.
_STRUCTS_TRIED = 8


def frommat(path: PathLike, *, limits: Limits = DEFAULT_LIMITS) -> LoadedProblem:
    """Read a problem from a MATLAB file, v5 to v7.3.

    The variables are ``At`` or ``A``, ``b``, ``c`` or ``C``, ``K`` and a quadratic objective's
    ``Q``; others are ignored. A missing ``b`` or ``c`` is zero, and without ``K`` the problem is
    an LP. The sizes tell the matrix's orientation, and for a square one its name does. A file with
    SDPpack's ``A``, ``b``, ``C`` and ``blk`` is read as by `frompack`, and one with ``P``, ``q``,
    ``r``, ``A``, ``l`` and ``u`` as the QP of minimising x'Px/2 + q'x + r subject to l <= Ax <= u.
    The variables may also be the fields of the file's only struct with a matrix ``A`` or ``At``.

    Parameters
    ----------
    path
        The file, which may be compressed by gzip, bzip2 or xz.
    limits
        How much the file may ask for.

    Returns
    -------
    LoadedProblem
        Unpacks as ``At, b, c, K``.

    Raises
    ------
    ProblemFileError
        If the file is damaged or over a limit, or its variables do not make a problem.

    Warns
    -----
    ProblemFileWarning
        If the file could stand for another problem: ``A`` is square, ``K`` is missing, or another
        part is missing and some variable might be that part.
    """
    return read(path, limits, parse_mat)


def tomat(
    path: PathLike,
    At: Any,
    b: Any,
    c: Any,
    K: Any = None,
    *,
    Q: Any = None,
    version: Literal["7", "7.3"] = "7",
) -> None:
    """Write a problem as the variables ``At``, ``b``, ``c``, ``K`` and any ``Q`` of a MATLAB file.

    Parameters
    ----------
    path
        The file. One that exists is replaced only once the new one is whole.
    At, b, c, K, Q
        In any form that `sedumi` takes. Fields of K that it ignores are not written.
    version
        ``"7.3"`` asks for the HDF5 format, which is also used when a variable is over 2 GB.

    Raises
    ------
    ProblemFileError
        If the extension is that of another format.
    """
    require_format(path, "MATLAB")
    At, b, c, K = checked_problem(At, b, c, K, "MATLAB", Q)
    quadratic = {"Q": K.pop(QUADRATIC)} if QUADRATIC in K else {}
    for name in {"pow", "dpow"} & set(K):
        if isinstance(K[name][0], tuple):
            pairs = ([np.array([weights]), np.array([[float(size)]])] for weights, size in K[name])
            K[name] = cell([cell(pair) for pair in pairs])
    save_variables(path, {"At": At, "b": b, "c": c, "K": K, **quadratic}, version)


def load_variables(source: Source, wanted: tuple[str, ...]) -> Workspace:
    """Read some variables of a MATLAB file."""
    version = mat_version(source.data)
    if version == "7.3":
        from sedumipy.conversion import mat73
        from sedumipy.conversion.isolation import isolated

        # The HDF5 library overruns its buffers on some damaged files, before any check could run.
        seconds = _PATIENCE + len(source.data) / _SLOWEST_READING
        return isolated(partial(mat73.load, source, wanted), source.path, seconds)
    if version is None:
        octave = source.data.startswith((b"# Created by Octave", b"Octave-1-", b"\x89HDF"))
        hint = ": in Octave, write it with save -v7" if octave else ""
        raise ProblemFileError(f"has no header of a MATLAB file, v5 to v7.3{hint}", source.path)
    return mat5.load(source, wanted, usual=("b", "c", "K"))


def save_variables(path: PathLike, variables: Mapping[str, Any], version: str = "7") -> None:
    """Write numbers, text, cells and structs. Vectors are columns, but rows inside a struct."""
    if str(version) not in ("7", "7.3"):
        raise ValueError(f"version must be '7' or '7.3', not {version!r}")
    arrays = {name: _as_matlab(value, (-1, 1)) for name, value in variables.items()}
    with replacing(path) as file:
        if str(version) == "7.3" or any(
            _v5_bytes(value) > _LARGEST_V5 for value in arrays.values()
        ):
            from sedumipy.conversion import mat73

            mat73.save(file, arrays)
        else:
            from scipy.io import savemat

            savemat(cast(Any, file), arrays, do_compression=True)


def parse_mat(source: Source) -> LoadedProblem:
    """Read the contents of a MATLAB file."""
    values, names = load_variables(source, _WANTED)
    format = "MATLAB v7.3" if mat_version(source.data) == "7.3" else "MATLAB v5"
    if not _has_matrix(values):
        values, names = _from_struct(source, names)
    elif _is_program(names):
        values = load_variables(source, mat_program.WANTED).values
    try:
        if _is_program(names):
            return mat_program.quadratic_program(values, source, format)
        if "blk" in values and is_struct(values.get("A")):
            A, b, C, blk = (values.get(name) for name in ("A", "b", "C", "blk"))
            return unpack(A, b, C, blk, source.limits, source.path)
        problem = _problem(values, source, format)
    except ProblemFileError:
        raise
    except (ValueError, TypeError, OverflowError) as error:
        raise ProblemFileError(str(error), source.path) from None
    _warn_of_missing_parts(names, source.path)
    return problem


def _has_matrix(values: Mapping[str, Any]) -> bool:
    return "At" in values or "A" in values


def _is_program(names: list[str]) -> bool:
    """With these variables, A is the matrix of l ≤ Ax ≤ u and not that of Ax = b."""
    return set(names) >= set(mat_program.REQUIRED) and "K" not in names


def _from_struct(source: Source, names: list[str]) -> Workspace:
    """Read the fields of a struct that holds the whole problem, as modelling tools export it."""
    structs = {}
    for name in ["model"] if "model" in names else names[:_STRUCTS_TRIED]:
        ignored = [ProblemFileError] if len(names) > 1 and name != "model" else []
        with suppress(*ignored):
            value: Any = load_variables(source, (name,)).values.get(name)
            if is_struct(value) and np.size(value) == 1:
                structs[name] = read_struct(value, name)
    for name, fields in structs.items():
        if not _MOSEK.isdisjoint(fields):
            cause = f"{quote(name)} is a problem in MOSEK's format, which is not supported"
            raise ProblemFileError(f"{cause}; have MOSEK write it as a .cbf file", source.path)
    problems = [name for name, fields in structs.items() if _has_matrix(fields)]
    if len(problems) > 1:
        raise ProblemFileError(f"holds several problems: {_listed(problems)}", source.path)
    if not problems:
        raise ProblemFileError(f"has no variable At or A; it has {_listed(names)}", source.path)
    fields = structs[problems[0]]
    values = {
        field: np.atleast_2d(value) if isinstance(value, float) else value
        for field, value in fields.items()
    }
    return Workspace(values, list(fields))


def _warn_of_missing_parts(names: list[str], path: str) -> None:
    """Warn where K is missing, or a part may be there under another name, as linprog's f is."""
    present = {*names, "c"} if "C" in names else set(names)
    missing = [part for part in _IF_MISSING if part not in present]
    unused = [name for name in names if name not in (*_WANTED, *_BYSTANDERS) and name]
    if "K" in missing or (missing and unused):
        assumed = " and ".join(_IF_MISSING[part] for part in missing)
        others = f"; not used: {_listed(unused)}" * bool(unused)
        warn(f"has no {' or '.join(missing)}, so {assumed}{others}", path)


def _listed(names: list[str]) -> str:
    shown = ", ".join(map(quote, names[:_NAMES_SHOWN])) or "none"
    return shown + ", ..." * (len(names) > _NAMES_SHOWN)


def _problem(values: dict[str, Any], source: Source, format: str) -> LoadedProblem:
    name, cost = _choose(values, "At", "A", source.path), _choose(values, "c", "C", source.path)
    for used in (name, "b", cost):
        if is_struct(value := values.get(used)) or getattr(value, "dtype", None) == np.object_:
            hint = ", as in SDPT3's format, which is not supported" * ("blk" in values)
            raise ValueError(f"{used} is a cell array or a struct{hint}, and not a matrix")
    matrix, b, c, K = values[name], values.get("b"), values.get(cost), values.get("K")
    if matrix.ndim != 2:
        raise ValueError(f"{name} has {matrix.ndim} dimensions")

    # Sparse data can declare any size in a few bytes.
    lengths = [0 if vector is None else prod(vector.shape) for vector in (b, c)]
    n = max(parse_cone(K, 0).layout.size, lengths[1])
    enforce(source.limits, "variables", max(n, *matrix.shape), source.path)
    height, width = matrix.shape
    m = width if height == n else height if width == n else min(height, width)
    enforce(source.limits, "constraints", max(m, lengths[0]), source.path)

    # Where no other size tells the orientation, as for a square matrix, the name does.
    unsized = not n and not lengths[0]
    if name == "A" and (height == width or unsized):
        matrix = matrix.T.conj()
    problem = checked_problem(matrix, b, np.zeros(matrix.shape[0]) if unsized else c, K, format)
    # A Q of another size is no part of the problem, but something that it was made of.
    if getattr(Q := values.get("Q"), "shape", None) == (problem.c.size,) * 2:
        problem = checked_problem(problem.At, problem.b, problem.c, problem.K, format, Q)
    if name == "A" and height == width > 0 and not is_hermitian(problem.At):
        cause = "A is square, and is read with a row for each constraint; SeDuMi would take it as"
        warn(f"{cause} At, so if it was saved for that, name it At", source.path)
    return problem


def _choose(values: dict[str, Any], name: str, other: str, path: str) -> str:
    """Choose between two names for one thing, with a warning if the choice matters."""
    if other not in values or (name in values and is_empty(values[other])):
        return name
    if name not in values or is_empty(values[name]):
        return other
    if not np.array_equal(_nonzeros(values[name]), _nonzeros(values[other])):
        warn(f"has both {name} and {other}, which differ: {name} is used", path)
    return name


def _nonzeros(value: Any) -> Any:
    """Return what a matrix has in common with its transpose and with its columns stacked."""
    data = value.tocsc().data if hasattr(value, "tocsc") else np.ravel(value)
    return np.sort(data.real[data != 0]) if data.dtype.kind in "biufc" else None


def _as_matlab(value: Any, vector_shape: tuple[int, int]) -> Any:
    if isinstance(value, Mapping):
        return {field: _as_matlab(member, (1, -1)) for field, member in value.items()}
    if isinstance(value, str) or issparse(value):
        return value
    array = np.asarray(value)
    if array.dtype.kind in "biu":
        # MATLAB's integers saturate, so K.s.^2 would be wrong in anything but doubles.
        array = array.astype(np.float64)
    return array if array.ndim == 2 else array.reshape(vector_shape)


def _v5_bytes(value: object) -> int:
    if isinstance(value, csc_array):
        return int(max(value.data.nbytes + 4 * (value.nnz + value.shape[1]), *value.shape))
    return value.nbytes if isinstance(value, np.ndarray) else 0
