"""Writing SDPA files, sparse and dense."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from sedumipy.cones.layout import Layout
from sedumipy.conversion.errors import ProblemFileError
from sedumipy.conversion.limits import DEFAULT_LIMITS
from sedumipy.conversion.sdpa_padding import NOTE, padding
from sedumipy.conversion.storage import PathLike, extension, replacing, require_format
from sedumipy.linalg.arrays import Indices, Vector
from sedumipy.matlab.arguments import parse_arguments
from sedumipy.matlab.real_form import real_form

# Entries are formatted this many at a time, so that the text is never all in memory.
_BATCH = 2**16
# The least that a number takes in a dense file: "0, ".
_DENSE_BYTES = 3


class _Entries(NamedTuple):
    """Entries of upper triangles, all counted from 0."""

    matrix: Indices
    block: Indices
    i: Indices
    j: Indices
    value: Vector

    def where(self, chosen: Any) -> "_Entries":
        return _Entries(*(part[chosen] for part in self))


def tosdpa(
    path: PathLike, At: Any, b: Any, c: Any, K: Any = None, *, dense: bool | None = None
) -> None:
    """Write a problem as an SDPA file, the reverse of `fromsdpa`.

    SDPA has only diagonal and real symmetric blocks, so other cones are converted exactly. A free
    entry becomes two nonnegative ones, a Lorentz or rotated cone an arrow-shaped block, and a
    Hermitian block a real one of twice the order. The optimal value and y stay the same; the
    imaginary parts of y's complex entries follow its real parts.

    Parameters
    ----------
    path
        The file. One that exists is replaced only once the new one is whole. A name that ends in
        ``.gz``, ``.bz2`` or ``.xz`` asks for compression.
    At, b, c, K
        In any form that `sedumi` takes.
    dense
        Whether to write matrices in full. By default, only if the name ends in ``.dat``.

    Raises
    ------
    ProblemFileError
        If the format cannot hold the problem, or the extension is that of another format.
    """
    require_format(path, "SDPA")
    problem = real_form(parse_arguments(At, b, c, K)).problem
    if problem.layout.others or problem.Q is not None:
        what = "exponential or power cones" if problem.layout.others else "a quadratic objective"
        raise ProblemFileError(f"SDPA cannot hold {what}; a .mat file can", str(path))
    if not problem.c.size:
        raise ProblemFileError("SDPA cannot hold a problem with no variables", str(path))
    used = np.flatnonzero(problem.c)
    F0 = csr_array((-problem.c[used], used, [0, used.size]), shape=(1, problem.c.size))
    stacked = vstack([F0, problem.A], format="coo")
    rows, places = stacked.row.astype(np.intp), stacked.col.astype(np.intp)
    sizes, entries = _blocks(rows, places, stacked.data, problem.layout)
    if not np.isfinite(entries.value).all():
        raise ProblemFileError("a rotated cone's data overflows when doubled", str(path))

    m = problem.b.size
    if dense is None:
        dense = extension(path) == ".dat"
    numbers = (m + 1) * sum(n * n if n > 0 else -n for n in sizes)
    if dense and _DENSE_BYTES * numbers > DEFAULT_LIMITS.bytes:
        cause = f"a dense file would hold {numbers:,} numbers: write a sparse one (.dat-s)"
        raise ProblemFileError(cause, str(path))
    filler = padding(problem.A.T, problem.b).tocoo()
    with replacing(path) as file:
        if filler.nnz and not dense:
            file.write(NOTE)
            entries = _joined([entries, _diagonal_block(filler, len(sizes))])
            sizes.append(-filler.nnz)
        header = [m], [len(sizes)], sizes, problem.b.tolist()
        file.write("".join(" ".join(map(repr, part)) + "\n" for part in header).encode())
        for piece in _dense_text(entries, m, sizes) if dense else _sparse_text(entries):
            file.write(piece.encode())


def _blocks(
    matrix: Indices, place: Indices, value: Vector, layout: Layout
) -> tuple[list[int], _Entries]:
    """Return SDPA's block sizes, and the entries in order."""
    # Nonnegative entries come first in the diagonal block, then free ones, then their negatives.
    diagonal = layout.linear + layout.free
    sizes = [-diagonal] if diagonal else []
    zeros = np.zeros_like(place)
    i = np.where(place < layout.free, place + layout.nonneg, place - layout.free)
    linear = _Entries(matrix, zeros, i, i, value).where(place < layout.linear)
    free = linear.where(linear.i >= layout.nonneg)
    parts = [
        linear,
        free._replace(i=free.i + layout.free, j=free.j + layout.free, value=-free.value),
    ]

    kinds = (
        (_lorentz, layout.lorentz_starts, layout.lorentz),
        (_rotated, layout.rotated_starts, tuple(max(n - 1, 2) for n in layout.rotated)),
        (_symmetric, layout.psd_starts, layout.psd),
        (_hermitian, layout.hermitian_starts, tuple(2 * n for n in layout.hermitian)),
    )
    for convert, starts, orders in kinds:
        inside = (starts[0] <= place) & (place < starts[-1])
        cone = np.searchsorted(starts, place[inside], "right") - 1
        offset = place[inside] - starts[cone]
        given = _Entries(matrix[inside], len(sizes) + cone, zeros[inside], offset, value[inside])
        parts += convert(given, np.array(orders, np.intp)[cone])
        sizes += orders
    return sizes, _joined(parts)


def _joined(parts: list[_Entries]) -> _Entries:
    entries = _Entries(*map(np.concatenate, zip(*parts, strict=True)))
    return entries.where(np.lexsort(entries[3::-1]))


def _diagonal_block(filler: coo_array, block: int) -> _Entries:
    """Return the entries of the padding, whose variables each cost 1."""
    matrix = np.concatenate([np.zeros(filler.nnz, np.intp), filler.col + 1], dtype=np.intp)
    i = np.concatenate([np.arange(filler.nnz), filler.row], dtype=np.intp)
    values = np.append(np.full(filler.nnz, -1.0), filler.data)
    return _Entries(matrix, np.full(i.size, block), i, i, values)


# Each conversion is given entries with the offset in their cone as j, and for each entry the order
# of the block to be made.


def _lorentz(given: _Entries, order: Indices) -> list[_Entries]:
    """z₁ ≥ ‖z₂‖ exactly when [z₁, z₂ᵀ; z₂, z₁I] ⪰ 0."""
    head = given.j == 0
    return [given.where(~head), _along_diagonal(given.where(head), 0, order[head])]


def _rotated(given: _Entries, order: Indices) -> list[_Entries]:
    """2z₁z₂ ≥ ‖z₃‖² with z₁, z₂ ≥ 0 exactly when [2z₁, z₃ᵀ; z₃, z₂I] ⪰ 0."""
    first, second, rest = (given.where(part) for part in (given.j == 0, given.j == 1, given.j > 1))
    with np.errstate(over="ignore"):
        corner = first._replace(value=2 * first.value)
    return [corner, _along_diagonal(second, 1, order[given.j == 1]), rest._replace(j=rest.j - 1)]


def _symmetric(given: _Entries, order: Indices) -> list[_Entries]:
    j, i = np.divmod(given.j, order)
    return [given._replace(i=i, j=j).where(i <= j)]


def _hermitian(given: _Entries, order: Indices) -> list[_Entries]:
    """P + iQ ⪰ 0 exactly when [P, −Q; Q, P] ⪰ 0."""
    n, imaginary = order // 2, given.j % 2 == 1
    j, i = np.divmod(given.j // 2, n)
    real = ~imaginary & (i <= j)
    return [
        given._replace(i=i, j=j).where(real),
        given._replace(i=i + n, j=j + n).where(real),
        given._replace(i=i, j=j + n, value=-given.value).where(imaginary),
    ]


def _along_diagonal(given: _Entries, start: int, order: Indices) -> _Entries:
    """Repeat each entry on its block's diagonal, from `start` to the end."""
    counts = order - start
    owner = np.repeat(np.arange(counts.size), counts)
    i = start + np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]
    return given.where(owner)._replace(i=i, j=i)


def _sparse_text(entries: _Entries) -> Iterator[str]:
    for start in range(0, entries.value.size, _BATCH):
        matrix, block, i, j, value = entries.where(slice(start, start + _BATCH))
        columns = (part.tolist() for part in (matrix, block + 1, i + 1, j + 1, value))
        yield "".join(map("{} {} {} {} {!r}\n".format, *columns))


def _dense_text(entries: _Entries, m: int, sizes: list[int]) -> Iterator[str]:
    def braced(row: Vector) -> str:
        return "{" + ", ".join(repr(value) if value else "0" for value in row.tolist()) + "}"

    key = entries.matrix * len(sizes) + entries.block
    for matrix in range(m + 1):
        yield "{\n"
        edges = np.searchsorted(key, matrix * len(sizes) + np.arange(len(sizes) + 1))
        for block, n in enumerate(sizes):
            _, _, i, j, value = entries.where(slice(*edges[block : block + 2]))
            if n < 0:
                diagonal = np.zeros(-n)
                diagonal[i] = value
                yield f"  {braced(diagonal)}\n"
            else:
                F = np.zeros((n, n))
                F[i, j] = F[j, i] = value
                yield "  { " + ",\n    ".join(map(braced, F)) + " }\n"
        yield "}\n"
