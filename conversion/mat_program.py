"""The layout of a QP in a MATLAB file: minimise ½xᵀPx + qᵀx + r subject to l ≤ Ax ≤ u."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from sedumipy.conversion.limits import enforce
from sedumipy.conversion.linear import LinearProgram, LoadedLinearProgram, loaded
from sedumipy.conversion.storage import Source
from sedumipy.linalg.arrays import Vector
from sedumipy.matlab.data import read_data, to_entries

REQUIRED = ("P", "q", "A", "l", "u")
WANTED = (*REQUIRED, "r")
# 10²⁰ stands for no limit, and so does what is left of it once a constant has been moved across.
_INFINITE = 0.999e20


def quadratic_program(
    values: Mapping[str, Any], source: Source, format: str
) -> LoadedLinearProgram:
    """Return the program that these variables make."""
    A, P = read_data(values["A"], "A"), read_data(values["P"], "P")
    # Sparse data can declare any size in a few bytes.
    enforce(source.limits, "variables", max(A.shape[-1], *P.shape), source.path)
    enforce(source.limits, "constraints", A.shape[0], source.path)
    A, P = _matrix(A, "A"), _matrix(P, "P")
    (m, _), n = A.shape, P.shape[0]
    if P.shape != (n, n) or (m and A.shape[1] != n):
        raise ValueError(
            f"P is {P.shape[0]} x {P.shape[1]} and A is {m} x {A.shape[1]}, which do not fit"
        )
    cost, constant = _vector(values["q"], "q", n), _vector(values.get("r", 0), "r", 1)
    if not np.isfinite(cost).all() or not np.isfinite(constant).all():
        raise ValueError("q and r must be finite")
    lower, upper = (_vector(values[name], name, m) for name in "lu")
    if (lower >= _INFINITE).any() or (upper <= -_INFINITE).any():
        raise ValueError("no point meets a lower limit of +infinity, or an upper one of -infinity")
    # Some solvers keep one triangle of P, whose symmetric part would be another matrix.
    entries = P.tocoo()
    if (entries.row < entries.col).any() != (entries.row > entries.col).any():
        raise ValueError("P has entries on one side of its diagonal only: save the whole matrix")
    program = LinearProgram(
        name="",
        sign=1.0,
        cost=cost,
        constant=float(constant[0]),
        A=A if m else csc_array((0, n)),
        row_lower=np.where(lower > -_INFINITE, lower, -np.inf),
        row_upper=np.where(upper < _INFINITE, upper, np.inf),
        lower=np.full(n, -np.inf),
        upper=np.full(n, np.inf),
        rows=[f"r{i + 1}" for i in range(m)],
        columns=[f"x{j + 1}" for j in range(n)],
        Q=csc_array((P + P.T) / 2),
    )
    return loaded(program, source.limits, source.path, format)


def _matrix(data: Any, name: str) -> csc_array:
    rows, columns, values, shape = to_entries(data, name)
    if values.dtype.kind == "c":
        raise ValueError(f"{name} must be real")
    matrix = csc_array((values, (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def _vector(value: Any, name: str, size: int) -> Vector:
    data = read_data(value, name)
    if (length := int(np.prod(data.shape))) != size:
        raise ValueError(f"{name} has {length} entries, but must have {size}")
    vector = np.ravel(
        data if isinstance(data, np.ndarray) else csc_array(data.reshape(1, -1)).toarray()
    )
    if vector.dtype.kind == "c" or np.isnan(vector).any():
        raise ValueError(f"{name} must hold real numbers")
    return vector.astype(np.float64)
