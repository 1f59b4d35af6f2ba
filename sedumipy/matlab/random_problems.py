"""Seeded random problems whose primal and dual are both strictly feasible."""

from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import csc_array

from sedumipy.cones.layout import Layout
from sedumipy.cones.spectrum import blocks, identity, violation
from sedumipy.linalg.arrays import Vector
from sedumipy.matlab.cone import parse_cone
from sedumipy.matlab.data import Numbers
from sedumipy.matlab.embedding import Embedding
from sedumipy.matlab.structs import read_struct
from sedumipy.runtime.memory import require

Generated: TypeAlias = "tuple[csc_array[Any], Numbers, Numbers, dict[str, Any]]"


def feasreal(m: int = 10, K: Any = None, *, density: float = 0.3, seed: Any = 0) -> Generated:
    """Make a random real problem that has an optimal solution.

    Parameters
    ----------
    m : int
        The number of constraints.
    K : dict, object with attributes, or struct, optional
        The cones, as for `sedumi`. The default has a few of each kind.
    density : float
        The fraction of each constraint's entries that are not zero, in (0, 1].
    seed : int or numpy.random.Generator
        The same seed gives the same problem.

    Returns
    -------
    At : scipy.sparse.csc_array
    b, c : ndarray
    K : dict

    Examples
    --------
    >>> from sedumipy import sedumi
    >>> x, y, info = sedumi(*feasreal(5, {"l": 3, "s": [4]}, seed=1), fid=0)
    >>> info.status
    'optimal'
    """
    return _generate(m, K, density, seed, is_complex=False)


def feascpx(m: int = 10, K: Any = None, *, density: float = 0.3, seed: Any = 0) -> Generated:
    """Make a random complex problem that has an optimal solution.

    Unless `K` says otherwise, its blocks are Hermitian, the norm parts of its quadratic cones are
    complex, and every second constraint is in ``K.ycomplex``.

    Parameters
    ----------
    m, K, density, seed
        As for `feasreal`.

    Returns
    -------
    At : scipy.sparse.csc_array
    b, c : ndarray
    K : dict

    Examples
    --------
    >>> from sedumipy import sedumi
    >>> x, y, info = sedumi(*feascpx(seed=1), fid=0)
    >>> info.status, x.dtype
    ('optimal', dtype('complex128'))
    """
    return _generate(m, K, density, seed, is_complex=True)


def _generate(m: int, K: Any, density: float, seed: Any, is_complex: bool) -> Generated:
    if not (isinstance(m, int | np.integer) and m >= 0):
        raise ValueError(f"m must be a whole number, at least 0, but it is {m!r}")
    if not 0 < density <= 1:
        raise ValueError(f"density must be in (0, 1], but it is {density!r}")
    fields = read_struct(K, "K") or {"f": 2, "l": 6, "q": [3, 5], "r": [4], "s": [3, 5]}
    if is_complex:
        fields.setdefault("ycomplex", list(range(1, m + 1, 2)))
    cone = parse_cone(fields)
    cone.require_entries()
    if not is_complex and (cone.xcomplex or cone.scomplex or cone.ycomplex):
        raise ValueError("K lists complex entries, blocks or constraints: use feascpx")
    if cone.ycomplex and cone.ycomplex[-1] >= m:
        raise ValueError(f"K.ycomplex lists constraint {cone.ycomplex[-1] + 1}, but m is {m}")
    n = cone.layout.size
    per_column = int(np.ceil(density * n))
    require(16 * (n + int(m) * per_column), f"a problem with {n} variables and {m} constraints")

    rng = np.random.default_rng(seed)
    embedding = Embedding(cone, is_complex)
    rows = np.array([rng.choice(n, per_column, replace=False) for _ in range(m)], np.intp).ravel()
    values: Numbers = rng.standard_normal(len(rows))
    y: Numbers = rng.standard_normal(m)
    x: Numbers = _interior_point(embedding.layout, rng)
    z: Numbers = _interior_point(embedding.layout.dual, rng)
    z[: embedding.layout.free] = 0
    binds_imaginary = np.isin(np.arange(m), cone.ycomplex)
    if is_complex:
        values = values + 1j * rng.standard_normal(len(rows)) * ~embedding.real_entries()[rows]
        y = y + 1j * rng.standard_normal(m) * binds_imaginary
        x, z = embedding.recover(x), embedding.recover(z)

    At = csc_array((values, (rows, np.arange(m).repeat(per_column))), shape=(n, m))
    b, c = At.conj().T @ x, At @ y + z
    b = np.where(binds_imaginary, b, b.real)
    c = np.where(embedding.real_entries(), c.real, c)
    return cone.as_given(At), b, cone.as_given(c), fields


def _interior_point(layout: Layout, rng: np.random.Generator) -> Vector:
    """Return a random vector whose least eigenvalue is at least 1."""
    point = rng.standard_normal(layout.size)
    for block in blocks(point, layout):
        block[:] = (block + block.conj().T) / 2
    return point + (1 + violation(point, layout)) * identity(layout)
