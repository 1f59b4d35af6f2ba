"""Writing the Conic Benchmark Format."""

from collections.abc import Iterator
from itertools import pairwise
from math import isfinite
from typing import Any

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.cones.nonsymmetric.cone import Power
from sedumipy.conversion.errors import ProblemFileError
from sedumipy.conversion.storage import PathLike, replacing, require_format
from sedumipy.core.problem import Problem
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.matlab.arguments import parse_arguments
from sedumipy.matlab.cone import field_of
from sedumipy.matlab.real_form import real_form

# Lines are formatted this many at a time, so that the text is never all in memory.
_BATCH = 2**16
_NAMES = {"exp": "EXP", "dexp": "EXP*", "pow": "POW", "dpow": "POW*"}


def tocbf(
    path: PathLike, At: Any, b: Any, c: Any, K: Any = None, *, sign: float = 1, constant: float = 0
) -> None:
    """Write a problem as a CBF file, which `fromcbf` reads back.

    The file's variables are x, and its rows are the equations. A complex entry becomes two real
    ones, and a Hermitian block a real one of twice the order.

    Parameters
    ----------
    path
        The file. One that exists is replaced only once the new one is whole. A name that ends in
        ``.gz``, ``.bz2`` or ``.xz`` asks for compression.
    At, b, c, K
        In any form that `sedumi` takes.
    sign, constant
        The file's objective is ``sign`` · cᵀx + ``constant``. It is maximised if `sign` is −1.

    Raises
    ------
    ProblemFileError
        If the objective is quadratic, or the extension is that of another format.
    """
    require_format(path, "CBF")
    if sign not in (1, -1) or not isfinite(constant):
        raise ValueError(f"sign must be 1 or -1 and constant finite, not {sign} and {constant}")
    problem = real_form(parse_arguments(At, b, c, K)).problem
    if problem.Q is not None:
        raise ProblemFileError("CBF cannot hold a quadratic objective; a .mat file can", str(path))
    with replacing(path) as file:
        for part in _structure(problem, sign), _data(problem, sign, float(constant)):
            file.writelines(text.encode() for text in part)


def _structure(problem: Problem, sign: float) -> Iterator[str]:
    layout, m = problem.layout, len(problem.b)
    cones = [f"{name} {size}" for name, size in (("F", layout.free), ("L+", layout.nonneg)) if size]
    cones += [f"Q {size}" for size in layout.lorentz] + [f"QR {size}" for size in layout.rotated]
    yield "VER\n3\n"
    for others in layout.others:
        name = _NAMES[field_of(others)]
        if not isinstance(others, Power):
            cones += [f"{name} 3"] * others.count
            continue
        numbers: dict[tuple[float, ...], int] = {}
        for start, end in pairwise(others.starts.tolist()):
            weights = tuple(filter(None, others.weights[start:end].tolist()))
            cones.append(f"@{numbers.setdefault(weights, len(numbers))}:{name} {end - start}")
        yield f"\n{name}CONES\n{len(numbers)} {sum(map(len, numbers))}\n"
        yield from (f"{value!r}\n" for own in numbers for value in (len(own), *own))
    yield f"\nOBJSENSE\n{'MIN' if sign > 0 else 'MAX'}\n"
    if orders := [*layout.psd, *(2 * n for n in layout.hermitian)]:
        yield f"\nPSDVAR\n{len(orders)}\n" + "".join(f"{n}\n" for n in orders)
    if cones or not orders:
        yield f"\nVAR\n{layout.vector_size} {len(cones)}\n" + "".join(f"{c}\n" for c in cones)
    if m:
        yield f"\nCON\n{m} 1\nL= {m}\n"


def _data(problem: Problem, sign: float, constant: float) -> Iterator[str]:
    layout, A, (used,) = problem.layout, problem.A.tocoo(), problem.c.nonzero()
    scalar, costs = used < layout.vector_size, sign * problem.c[used]
    _, *entries = _in_blocks(layout, used[~scalar], costs[~scalar])
    yield from _section("OBJFCOORD", *entries)
    yield from _section("OBJACOORD", used[scalar], costs[scalar])
    if constant:
        yield f"\nOBJBCOORD\n{constant!r}\n"
    scalar = A.col < layout.vector_size
    sources, *entries = _in_blocks(layout, A.col[~scalar].astype(np.intp), A.data[~scalar])
    yield from _section("FCOORD", A.row[~scalar][sources], *entries)
    yield from _section("ACOORD", A.row[scalar], A.col[scalar], A.data[scalar])
    yield from _section("BCOORD", np.flatnonzero(problem.b), -problem.b[problem.b != 0])


def _in_blocks(layout: Layout, places: Indices, values: Vector) -> list[Any]:
    """Return the source, block, row, column and value of each entry of the lower triangles.

    Hermitian data P + iS becomes ½[P −S; S P], whose product with a PSD matrix is that of the
    data with a Hermitian PSD one.
    """
    starts = np.append(layout.psd_starts[:-1], layout.hermitian_starts)
    block = starts.searchsorted(places, "right") - 1
    is_complex, n = block >= len(layout.psd), np.array(layout.psd + layout.hermitian, int)[block]
    place, imaginary = np.divmod(places - starts[block], 1 + is_complex)
    j, i = np.divmod(place, n)
    first = np.flatnonzero((i >= j) | (imaginary == 1))
    again = np.flatnonzero((i >= j) & (imaginary == 0) & is_complex)
    sources = np.append(first, again)
    rows, columns = (
        np.append((i + n * imaginary)[first], (i + n)[again]),
        np.append(j[first], (j + n)[again]),
    )
    return [sources, block[sources], rows, columns, (values / (1 + is_complex))[sources]]


def _section(keyword: str, *columns: Any) -> Iterator[str]:
    if count := len(columns[0]):
        yield f"\n{keyword}\n{count}\n"
    line = "%d " * (len(columns) - 1) + "%r\n"
    for start in range(0, count, _BATCH):
        batch = (column[start : start + _BATCH].tolist() for column in columns)
        yield "".join(line % entry for entry in zip(*batch, strict=True))
