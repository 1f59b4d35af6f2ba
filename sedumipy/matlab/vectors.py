"""The helpers vec, mat, eigK, eyeK and cellK."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import isqrt
from typing import Any

import numpy as np
from scipy.sparse import issparse

from sedumipy.cones.spectrum import eigenvalues, identity
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.matlab.cone import Cone, field_of, parse_cone
from sedumipy.matlab.data import Numbers, is_vector, length, read_data, to_vector
from sedumipy.matlab.embedding import Embedding
from sedumipy.matlab.structs import Struct
from sedumipy.runtime.memory import require


def vec(X: Any) -> Any:
    """Stack the columns of a matrix.

    Parameters
    ----------
    X : array_like or sparse matrix

    Returns
    -------
    ndarray or sparse matrix
        A new 1-D array, or a sparse column if `X` is sparse.

    Examples
    --------
    >>> vec([[1, 2], [3, 4]])
    array([1, 3, 2, 4])
    """
    data = read_data(X, "X")
    return _reshape_sparse(data, (length(data), 1)) if issparse(data) else data.flatten("F")


def mat(x: Any, n: int | None = None) -> Any:
    """Undo `vec`: fill a square matrix by columns.

    Parameters
    ----------
    x : array_like or sparse matrix
        A vector, row or column of n*n entries.
    n : int, optional
        The order of the matrix, which is otherwise found from the length of `x`.

    Returns
    -------
    ndarray or sparse matrix
        A new matrix, sparse if `x` is.

    Examples
    --------
    >>> mat([1, 3, 2, 4])
    array([[1, 2],
           [3, 4]])
    """
    data = read_data(x, "x")
    size = length(data)
    order = isqrt(size)
    if order * order != size:
        raise ValueError(f"x has {size} entries, which is not the square of a whole number")
    if n is not None and np.ravel(n).tolist() != [order]:
        raise ValueError(f"x has {size} entries, those of a matrix of order {order}, but n is {n}")
    if issparse(data):
        return _reshape_sparse(data, (order, order))
    return data.flatten("F").reshape((order, order), order="F")


def eigK(x: Any, K: Any) -> Vector:
    """Return the eigenvalues of x with respect to K. None is negative if x is in the cone.

    Parameters
    ----------
    x : array_like or sparse matrix
        A vector, row or column, real or complex.
    K : dict, object with attributes, or struct
        As for `sedumi`. Where ``K.xcomplex`` or ``K.scomplex`` leaves an entry or a block real,
        only its real part counts.

    Returns
    -------
    ndarray
        A 1-D array. Free entries are skipped. It has the nonnegative entries; then
        ``(x[0] ∓ norm(x[1:])) / sqrt(2)`` for each Lorentz cone; then
        ``(x[0] + x[1] ∓ norm([x[0] - x[1], *sqrt(2) * x[2:]])) / 2`` for each rotated cone; then
        the eigenvalues of the Hermitian part of each block, ascending; then, for each
        exponential or power cone, the largest t for which ``x - t * eyeK(K)`` is in it.

    Examples
    --------
    >>> eigK([7, 5, 2, 1, 1, 2], {"f": 1, "l": 1, "s": 2})
    array([5., 1., 3.])
    """
    vector, cone = _read_point(x, K)
    embedding = Embedding(cone, np.iscomplexobj(vector))
    values = eigenvalues(embedding.embed(vector), embedding.layout)
    # The embedding has moved the Hermitian blocks behind the real ones.
    is_hermitian = embedding.hermitian.repeat(np.array(cone.layout.psd, np.intp))
    of_blocks = values[len(values) - len(is_hermitian) :]
    of_blocks[np.argsort(is_hermitian, kind="stable")] = of_blocks.copy()
    # The user has the nonsymmetric cones last.
    count = sum(others.count for others in cone.layout.others)
    tail = values[len(values) - len(is_hermitian) - count :]
    tail[:] = np.roll(tail, -count)
    return values


def eyeK(K: Any) -> Vector:
    """Return the identity of K: the vector whose eigenvalues are all 1, and 0 on free entries.

    Parameters
    ----------
    K : dict, object with attributes, or struct
        As for `sedumi`.

    Returns
    -------
    ndarray
        A 1-D array.

    Examples
    --------
    >>> eyeK({"f": 1, "l": 1, "s": 2})
    array([0., 1., 1., 0., 0., 1.])
    """
    cone = parse_cone(K)
    cone.require_entries()
    layout = cone.layout
    require(8 * layout.size, f"a vector of {layout.size} entries")
    e: Vector = cone.as_given(identity(layout))
    return e


@dataclass(frozen=True, eq=False)
class Cells(Struct):
    """A vector split into its cones. Read a field as ``cells.s`` or as ``cells["s"]``.

    Attributes
    ----------
    f, l : ndarray
        The free and the nonnegative entries.
    q, r : list of ndarray
        The entries of each Lorentz and of each rotated cone.
    s : list of ndarray
        Each block as a square matrix.
    exp, dexp, pow, dpow : list of ndarray
        The entries of each exponential and power cone, and of their duals.
    """

    f: Numbers
    l: Numbers
    q: list[Numbers]
    r: list[Numbers]
    s: list[Numbers]
    exp: list[Numbers] = field(default_factory=list)
    dexp: list[Numbers] = field(default_factory=list)
    pow: list[Numbers] = field(default_factory=list)
    dpow: list[Numbers] = field(default_factory=list)

    def __iter__(self) -> Iterator[str]:
        """Name SeDuMi's five fields, and those of the others that are in use."""
        return (name for name in super().__iter__() if len(name) == 1 or self[name])


def cellK(x: Any, K: Any) -> Cells:
    """Split a copy of x into its cones.

    Parameters
    ----------
    x : array_like or sparse matrix
        A vector, row or column.
    K : dict, object with attributes, or struct
        As for `sedumi`.

    Returns
    -------
    Cells
        Vectors ``f`` and ``l``, lists of vectors ``q``, ``r``, ``exp``, ``dexp``, ``pow`` and
        ``dpow``, and a list of matrices ``s``, which are not symmetrised.

    Examples
    --------
    >>> cells = cellK([7, 1, 3, 2, 4], {"l": 1, "s": 2})
    >>> cells.s[0]
    array([[1., 2.],
           [3., 4.]])
    """
    vector, cone = _read_point(x, K)
    layout = cone.layout

    def split(starts: Indices) -> list[Numbers]:
        return [vector[start:end] for start, end in pairwise(starts.tolist())]

    blocks = zip(split(layout.psd_starts), layout.psd, strict=True)
    return Cells(
        f=vector[: layout.free],
        l=vector[layout.free : layout.linear],
        q=split(layout.lorentz_starts),
        r=split(layout.rotated_starts),
        s=[block.reshape((n, n), order="F") for block, n in blocks],
        **{
            field_of(cones): split(own.start + cones.starts)
            for cones, own in layout.parts
            if cones in layout.others
        },
    )


def _reshape_sparse(data: Any, shape: tuple[int, int]) -> Any:
    return data.tocoo(copy=True).reshape(shape, order="F").tocsc()


def _read_point(x: Any, K: Any) -> tuple[Numbers, Cone]:
    data = read_data(x, "x")
    size = length(data)
    cone = parse_cone(K, size)
    if not (is_vector(data) or cone.is_one_block(data.shape)):
        raise ValueError(f"x must be a vector, but its shape is {data.shape}")
    if size != cone.layout.size:
        raise ValueError(f"x has {size} entries, but {cone.describe()}")
    require(8 * size, f"a vector of {size} entries")
    return cone.arranged(to_vector(data, "x")), cone
