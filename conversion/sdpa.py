"""Reading SDPA files, sparse and dense."""

import re
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from sedumipy.conversion.errors import ProblemFileError, quote
from sedumipy.conversion.limits import DEFAULT_LIMITS, Limits, enforce
from sedumipy.conversion.loaded import LoadedProblem, cone_dict
from sedumipy.conversion.scanner import scan_sdpa
from sedumipy.conversion.sdpa_entries import count_valid, gather
from sedumipy.conversion.sdpa_padding import NOTE, without_padding
from sedumipy.conversion.storage import PathLike, extension, read
from sedumipy.conversion.text import Text, decimal_comma, decode
from sedumipy.linalg.arrays import Indices, Matrix, Vector

# The triangles of a computed matrix may differ by rounding, relative to its largest entry.
_ROUNDING = 1e-13
# SCIP-SDP's extensions look like comments.
_EXTENSION = re.compile(rb"\*(INTEGER|RANK1)\*?[ \t]*\n", re.IGNORECASE)
_WORD = re.compile(rb"[^ \t\n]+")
_ENTRY = 5


def fromsdpa(
    path: PathLike, *, dense: bool | None = None, limits: Limits = DEFAULT_LIMITS
) -> LoadedProblem:
    """Read an SDPA file: minimise cᵀx subject to ΣFᵢxᵢ − F₀ ⪰ 0.

    As in SeDuMi, that is the dual problem: ``c`` is −F₀, column i of ``At`` is Fᵢ, ``b`` is the
    file's cost vector, and the file's x is ``-y``. Diagonal and 1×1 blocks go to ``K["l"]``, in
    the file's order.

    Parameters
    ----------
    path
        The file, which may be compressed by gzip, bzip2 or xz.
    dense
        Whether matrices are written in full. By default a ``.dat-s`` file is sparse, and any
        other is told by its contents.
    limits
        How much the file may ask for.

    Returns
    -------
    LoadedProblem
        Unpacks as ``At, b, c, K``. Its ``objective(x)`` is −cᵀx, the value in SDPA's terms.

    Raises
    ------
    ProblemFileError
        If the file is damaged, ambiguous or over a limit.
    """
    return read(path, limits, lambda source: parse_sdpa(decode(source), limits, dense))


def parse_sdpa(text: Text, limits: Limits, dense: bool | None = None) -> LoadedProblem:
    """Read the contents of an SDPA file."""
    numbers = _Numbers(text)
    header = _header(numbers, limits)
    numbers.check_body(header)
    if dense is None and extension(text.path) == ".dat-s":
        dense = False
    if dense is None:
        dense = _is_dense(numbers, header)
    matrices = (_dense_matrices if dense else _sparse_matrices)(numbers, header)
    _check_extensions(text)

    first = matrices.indptr[1]
    c = np.zeros(header.length)
    c[matrices.indices[:first]] = 0.0 - matrices.data[:first]
    At = csc_array(
        (matrices.data[first:], matrices.indices[first:], matrices.indptr[1:] - first),
        shape=(header.length, header.m),
    )
    At.eliminate_zeros()
    sizes = header.sizes
    K = cone_dict(l=int(np.abs(sizes[sizes <= 1]).sum()), s=sizes[sizes > 1].tolist())
    problem = LoadedProblem(At, header.cost, c, K, "dense SDPA" if dense else "sparse SDPA", -1.0)
    if sizes[-1] < 0 and text.data.startswith(NOTE):
        return without_padding(problem, -int(sizes[-1]))
    return problem


@dataclass(frozen=True)
class _Header:
    """The cost vector, and the orders of the blocks (negative if diagonal)."""

    cost: Vector
    sizes: Indices

    @property
    def m(self) -> int:
        return self.cost.size

    @property
    def lengths(self) -> Indices:
        return np.where(self.sizes > 0, self.sizes**2, -self.sizes)

    @property
    def length(self) -> int:
        return int(self.lengths.sum())

    def starts(self) -> Indices:
        """Where each block starts in x, which has the diagonal and 1×1 blocks first."""
        order = np.argsort(self.sizes > 1, kind="stable")
        lengths, starts = self.lengths[order], np.empty_like(order)
        starts[order] = np.cumsum(lengths) - lengths
        return starts

    def dense_places(self) -> tuple[Indices, Indices, Indices, Indices]:
        """Return for each number of a dense matrix its block, row, column and mirror's place."""
        block, lengths = np.repeat(np.arange(self.sizes.size), self.lengths), self.lengths
        place, n = np.arange(block.size), self.sizes[block]
        within = place - (np.cumsum(lengths) - lengths)[block]
        i, j = np.where(n > 0, np.divmod(within, abs(n)), within)
        return block, i, j, place + (j - i) * (n - 1)


class _Numbers:
    """The numbers of a file, line by line, with a position that the header moves on."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.values, self.firsts, self.lines, self.strays, self.comma = scan_sdpa(text.data)
        self.row = 0

    @property
    def body(self) -> Vector:
        """The numbers that have not been taken."""
        return self.values[self.firsts[self.row] :]

    def line_of(self, position: int) -> int:
        """Return the line that holds a number of `body`."""
        row = np.searchsorted(self.firsts, self.firsts[self.row] + position, "right") - 1
        return int(self.lines[row])

    def take(self, count: int, what: str) -> Vector:
        """Take a part of the header. It may span lines, and a label may follow its last number."""
        start = self.firsts[self.row]
        stop = self.row + int(np.searchsorted(self.firsts[self.row :], start + count))
        for row in self.strays:
            if self.row <= row < stop - 1:
                raise self._stray(row, what)
        if stop == self.firsts.size:
            last = self.lines[-1] if self.lines.size else 1
            raise self.text.error(last, f"the file ends before it has given {what}")
        if (found := self.firsts[stop] - start) != count:
            first, last = self.lines[self.row], self.lines[stop - 1]
            span = "" if first == last else f" in lines {first} to {last}"
            raise self.miscount(first, f"expected {what}, but found {found} numbers{span}")
        self.row = stop
        return self.values[start : start + count].copy()

    def take_count(self, what: str, least: int) -> int:
        """Take a count from the header."""
        (value,) = self.take(1, what)
        if value < least or value != int(value):
            raise self.error(f"{what} is {value:g}, not a whole number of at least {least}")
        return int(value)

    def error(self, cause: str) -> ProblemFileError:
        """Blame the line last taken."""
        return self.text.error(self.lines[self.row - 1], cause)

    def miscount(self, line: int, cause: str) -> ProblemFileError:
        """Blame a line for a wrong count of numbers, and any decimal comma that explains it."""
        comma = decimal_comma(self.text.line(line))
        return self.text.error(line, f"{cause}; {comma}" if comma else cause)

    def check_body(self, header: _Header) -> None:
        """Check that numbers follow the header, and nothing else."""
        for row in self.strays:
            if row >= self.row:
                raise self._stray(row, "a finite number")
        if self.comma:
            raise self.miscount(self.comma, "commas separate some numbers and blanks others")
        if header.m and not self.body.size:
            raise self.error("the file ends before its first matrix")

    def _stray(self, row: int, what: str) -> ProblemFileError:
        word = _WORD.findall(self.text.data[self.strays[row] :][:200])[0].decode(errors="ignore")
        hint = ' (a comment starts with " or *)' if self.firsts[row + 1] == self.firsts[row] else ""
        return self.text.error(self.lines[row], f"expected {what}, but found {quote(word)}{hint}")


def _header(numbers: _Numbers, limits: Limits) -> _Header:
    path = numbers.text.path
    m = numbers.take_count("the number of constraints", 0)
    enforce(limits, "constraints", m, path, int(numbers.lines[numbers.row - 1]))
    count = numbers.take_count("the number of blocks", 1)
    enforce(limits, "variables", count, path, int(numbers.lines[numbers.row - 1]))
    sizes = numbers.take(count, f"the sizes of {count} blocks")
    if (bad := sizes[sizes != np.round(sizes)]).size:
        raise numbers.error(f"the block size {bad[0]:g} is not a whole number")
    with np.errstate(over="ignore"):
        length = np.where(sizes > 0, sizes**2, -sizes).sum()
    enforce(limits, "variables", length, path, int(numbers.lines[numbers.row - 1]))
    return _Header(numbers.take(m, f"the {m} entries of the cost vector"), sizes.astype(np.intp))


def _is_dense(numbers: _Numbers, header: _Header) -> bool:
    """Tell the form by the contents, since sparse files are often named .dat too."""
    body, counts = numbers.body, np.diff(numbers.firsts[numbers.row :])
    if not body.size:
        return False
    if counts[0] != _ENTRY or not count_valid(body[None, :_ENTRY], header.m, header.sizes):
        return True
    if body.size != (header.m + 1) * header.length:
        return False
    if (counts != _ENTRY).any() or "{" in numbers.text.line(numbers.line_of(0)):
        return True
    if count_valid(body.reshape(-1, _ENTRY), header.m, header.sizes) < counts.size:
        return True
    if _asymmetry(body.reshape(header.m + 1, -1), header):
        return False
    raise numbers.text.error(
        numbers.line_of(0),
        "reads both as sparse and as dense: name it .dat-s if it is sparse, "
        "or put its matrices in braces",
    )


def _sparse_matrices(numbers: _Numbers, header: _Header) -> csc_array:
    """Return F₀, F₁, ... as columns."""
    counts, lines = np.diff(numbers.firsts[numbers.row :]), numbers.lines[numbers.row :]
    if (bad := np.flatnonzero(counts != _ENTRY)).size:
        cause = f"an entry is 5 numbers (matrix, block, row, column, value), not {counts[bad[0]]}"
        if bad[0] == counts.size - 1 and counts[-1] < _ENTRY:
            cause += ": the file seems cut short"
        raise numbers.miscount(lines[bad[0]], cause)
    entries = numbers.body.reshape(-1, _ENTRY)
    if (valid := count_valid(entries, header.m, header.sizes)) < len(entries):
        raise numbers.text.error(lines[valid], _misplacement(entries[valid], header))
    matrices = _columns(entries, header)
    if not matrices.has_canonical_format:
        matrices = _columns(_without_mirrors(entries, lines, numbers.text), header)
    if header.m and matrices.indptr[-2] == matrices.indptr[-1]:
        numbers.text.warn(
            lines[-1], f"the last matrix, {header.m}, has no entry: is the file whole?"
        )
    return matrices


def _columns(entries: Matrix, header: _Header) -> csc_array:
    parts = gather(entries, header.m, header.sizes, header.starts())
    matrices = csc_array(parts, shape=(header.length, header.m + 1))
    matrices.sort_indices()
    return matrices


def _misplacement(entry: Vector, header: _Header) -> str:
    matrix, block, i, j = (float(index) for index in entry[:4])
    for index in (matrix, block, i, j):
        if not index.is_integer():
            return f"the index {index} is not a whole number"
    if not 0 <= matrix <= header.m:
        return f"there is no matrix {matrix:.15g}: they go from 0 to {header.m}"
    if not 1 <= block <= header.sizes.size:
        return f"there is no block {block:.15g}: they go from 1 to {header.sizes.size}"
    n, entry_name = abs(header.sizes[int(block) - 1]), f"entry ({i:.15g}, {j:.15g})"
    if 1 <= i <= n and 1 <= j <= n:
        return f"{entry_name} is off the diagonal of block {block:.0f}, which is diagonal"
    return f"{entry_name} is outside block {block:.0f}, whose indices go from 1 to {n}"


def _without_mirrors(entries: Matrix, lines: Indices, text: Text) -> Matrix:
    """Keep one of (i, j) and (j, i) where they agree, and refuse any other repeat.

    Some programs add repeated entries and others keep the last, so no reading is safe.
    """
    matrix, block, i, j, value = entries.T
    places = np.array([np.maximum(i, j), np.minimum(i, j), block, matrix])
    order = np.lexsort((i, *places))
    repeats = np.flatnonzero((np.diff(places[:, order]) == 0).all(axis=0))
    one, other = order[repeats], order[repeats + 1]
    clash = (value[one] != value[other]) | ((i[one] == i[other]) & (value[one] != 0))
    if clash.any():
        earlier, later = np.minimum(one, other)[clash], np.maximum(one, other)[clash]
        first, second = earlier[later.argmin()], later.min()
        raise text.error(
            lines[second],
            f"entry ({i[second]:.0f}, {j[second]:.0f}) of matrix {matrix[second]:.0f}, block "
            f"{block[second]:.0f} is {value[second]} here, and was already given as "
            f"{value[first]} on line {lines[first]}",
        )
    return np.delete(entries, other, axis=0)


def _dense_matrices(numbers: _Numbers, header: _Header) -> csc_array:
    """Return F₀, F₁, ... as columns. Like SDPA, take each block's upper triangle."""
    body, expected = numbers.body, (header.m + 1) * header.length
    if body.size != expected:
        cause = f"{header.m + 1} dense matrices take {expected} numbers, but there are {body.size}"
        if body.size < expected:
            raise numbers.text.error(numbers.lines[-1], f"{cause}: the file seems cut short")
        comma = re.search(rb"\d,\d", numbers.text.data)
        line = numbers.text.line_at(comma.start()) if comma else numbers.line_of(expected)
        raise numbers.miscount(line, cause)
    table = body.reshape(header.m + 1, -1)
    if fault := _asymmetry(table, header):
        raise numbers.text.error(numbers.line_of(fault[0]), fault[1])
    block, _, _, mirror = header.dense_places()
    upper = np.minimum(mirror, np.arange(header.length))
    table = table.take(upper[np.argsort(header.sizes[block] > 1, kind="stable")], axis=1)
    used = table != 0
    pointers = np.append(0, np.cumsum(used.sum(axis=1)))
    rows = np.broadcast_to(np.arange(header.length), table.shape)[used]
    return csc_array((table[used], rows, pointers), shape=(header.length, header.m + 1))


def _asymmetry(table: Matrix, header: _Header) -> tuple[int, str] | None:
    """Find an entry that differs from its mirror image: its position, and a description."""
    block, i, j, mirror = header.dense_places()
    below = np.flatnonzero(i > j)
    slack = _ROUNDING * np.maximum(table.max(axis=1, initial=0), -table.min(axis=1, initial=0))
    with np.errstate(over="ignore"):
        gaps = np.abs(table.take(below, axis=1) - table.take(mirror[below], axis=1))
    if not (faults := np.argwhere(gaps > slack[:, None])).size:
        return None
    k, place = faults[0, 0], below[faults[0, 1]]
    row, column = i[place] + 1, j[place] + 1
    return k * header.length + place, (
        f"block {block[place] + 1} of matrix {k} is not symmetric: entry ({row}, {column}) is "
        f"{table[k, place]}, and ({column}, {row}) is {table[k, mirror[place]]}"
    )


def _check_extensions(text: Text) -> None:
    for match in _EXTENSION.finditer(text.data):
        # Without a list of indices after it, the word is only a comment.
        if re.match(rb"\s*\*\s*\d", text.data[match.end() : match.end() + 80]):
            line = text.line_at(match.start())
            if match[1].upper() == b"RANK1":
                raise text.error(line, "rank-one constraints (*RANK1) are not supported")
            text.warn(line, "integrality is dropped: this is the continuous relaxation")
