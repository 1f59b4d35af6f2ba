"""Reading the Conic Benchmark Format, up to version 3, and what version 4 shares with it."""

import re
from typing import Literal

import numpy as np

from sedumipy.conversion.conic import (
    DUAL_EXP,
    EXP,
    KINDS,
    POW,
    ROTATED,
    Cones,
    ConicProgram,
    LoadedConicProgram,
    Terms,
    standard_form,
)
from sedumipy.conversion.limits import DEFAULT_LIMITS, Limits, enforce
from sedumipy.conversion.records import RELAXED, Records
from sedumipy.conversion.storage import PathLike, read
from sedumipy.conversion.text import Text, decode
from sedumipy.linalg.arrays import Indices, Vector

# For each section of coordinates, the sections that its indices refer to. If one of those has
# matrices, a row and a column follow.
_COORDINATES = {
    "OBJFCOORD": ("PSDVAR",),
    "OBJACOORD": ("VAR",),
    "FCOORD": ("CON", "PSDVAR"),
    "ACOORD": ("CON", "VAR"),
    "BCOORD": ("CON",),
    "HCOORD": ("PSDCON", "VAR"),
    "DCOORD": ("PSDCON",),
}
_MATRICES = ("PSDVAR", "PSDCON")
_POWER = re.compile(r"@(\d{1,18}):(POW\*?)")
_LATEST_VERSION = 4
_NONE = np.zeros(0, np.intp)


def fromcbf(path: PathLike, *, limits: Limits = DEFAULT_LIMITS) -> LoadedConicProgram:
    """Read a problem in the Conic Benchmark Format, and put it in standard form.

    Parameters
    ----------
    path
        The file, which may be compressed by gzip, bzip2 or xz.
    limits
        How much the file may ask for.

    Returns
    -------
    LoadedConicProgram
        Unpacks as ``At, b, c, K``. Its ``solution(x, y)`` gives the file's objective, variables
        and multipliers.

    Raises
    ------
    ProblemFileError
        If the file is damaged or over a limit, or has one of the cones that version 4 adds.

    Warns
    -----
    ProblemFileWarning
        If integrality is dropped, or further problems follow the first.
    """
    return read(path, limits, lambda source: parse_cbf(decode(source), limits))


def parse_cbf(text: Text, limits: Limits) -> LoadedConicProgram:
    """Read the contents of a CBF file."""
    return standard_form(_Reader(text, limits).program())


class _Reader(Records):
    """Takes the sections in turn. Each says how many lines it has."""

    def __init__(self, text: Text, limits: Limits) -> None:
        super().__init__(text)
        self._limits, self._next, self._section = limits, 0, ""
        self._sign, self._constant, self._totals = 1.0, 0.0, {"variables": 0.0, "constraints": 0.0}
        self._weights: dict[str, list[Vector]] = {"POW": [], "POW*": []}
        self._cones = dict.fromkeys(("VAR", "CON"), Cones(_NONE, _NONE, []))
        self._orders = dict.fromkeys(_MATRICES, _NONE)
        self._terms = {
            name: Terms(np.zeros((0, _width(name)), np.intp), np.zeros(0)) for name in _COORDINATES
        }

    def program(self) -> ConicProgram:
        if not self.firsts.size:
            raise self.text.error(1, "the file is empty")
        seen: list[str] = []
        while self._next < self.firsts.size:
            field = self.firsts[self._next]
            word = self.string(field).upper()
            if not seen and word != "VER":
                raise self.error(field, "expected VER, but found {}")
            if word == "CHANGE":
                self.warn(field, "only the first problem is read: {} starts another")
                break
            if word in seen:
                raise self.error(field, "{} is given twice")
            if self.counts[self._next] > 1 or not word[0].isalpha():
                hint = f": has {seen[-1]} more lines than it says?" if seen else ""
                raise self.error(
                    field, f"expected a keyword alone on the line that starts {{}}{hint}"
                )
            self._next, self._section = self._next + 1, word
            self._read(word, field)
            seen.append(word)
        if "OBJSENSE" not in seen or not ("VAR" in seen or "PSDVAR" in seen):
            missing = "VAR or PSDVAR" if "OBJSENSE" in seen else "OBJSENSE"
            raise self.text.error(self.fields.lines[-1], f"the file has no {missing}")
        cones = self._cones["VAR"], self._cones["CON"]
        orders = self._orders["PSDVAR"], self._orders["PSDCON"]
        return ConicProgram(self._sign, self._constant, *cones, *orders, self._terms)

    def _read(self, word: str, field: int) -> None:
        if word == "VER":
            if not 1 <= self._header(1)[0] <= _LATEST_VERSION:
                raise self.error(field + 1, f"the version is 1 to {_LATEST_VERSION}, not {{}}")
        elif word == "OBJSENSE":
            sense = self.string(self._take(1, 1, "MIN or MAX")[0]).upper()
            if sense not in ("MIN", "MAX"):
                raise self.error(field + 1, "OBJSENSE is MIN or MAX, not {}")
            self._sign = 1.0 if sense == "MIN" else -1.0
        elif word in ("POWCONES", "POW*CONES"):
            self._weights[word.removesuffix("CONES")] = self._weight_vectors(field)
        elif word in _MATRICES:
            self._orders[word] = self._matrix_orders(field)
        elif word in self._cones:
            self._cones[word] = self._cone_list(field)
        elif word == "INT":
            if self._indices(self._take(self._header(1)[0], 1, "an index"), "VAR").size:
                self.warn(field, RELAXED)
        elif word == "OBJBCOORD":
            self._constant = float(self._values(self._take(1, 1, "a number"))[0])
        elif word in _COORDINATES:
            self._terms[word] = self._coordinates(word)
        else:
            raise self.error(field, "there is no keyword {}")

    def _take(self, count: int, width: int, layout: str) -> Indices:
        """Return the first field of each of the next records."""
        records = np.arange(self._next, min(self._next + count, self.firsts.size))
        self.require_counts(records, width, width, f"{layout} for {self._section}")
        if records.size < count:
            raise self.text.error(
                self.fields.lines[-1], f"the file is cut short in {self._section}"
            )
        self._next += count
        return self.firsts[records]

    def _header(self, width: int) -> list[int]:
        first = self._take(1, width, ("a count", "two counts")[width - 1])
        return list(self._whole(first + np.arange(width), 0).tolist())

    def _whole(self, fields: Indices, least: int) -> Indices:
        values = self.numbers(fields)
        is_valid = (values >= least) & (values < 2.0**53) & (values == np.floor(values))
        self.refuse(fields, ~is_valid, f"expected a whole number, at least {least}, but found {{}}")
        return values.astype(np.intp)

    def _values(self, fields: Indices) -> Vector:
        values = self.numbers(fields)
        self.refuse(fields, np.isinf(values), "the coefficient {} is not finite")
        return values

    def _indices(self, fields: Indices, section: str) -> Indices:
        """Return indices into an earlier section."""
        values = self._whole(fields, 0)
        count = (
            len(self._orders[section]) if section in _MATRICES else self._cones[section].sizes.sum()
        )
        self.refuse(fields, values >= count, f"the index {{}} is beyond the {count} of {section}")
        return values

    def _spend(self, limit: Literal["variables", "constraints"], amount: float, field: int) -> None:
        self._totals[limit] += amount
        enforce(self._limits, limit, self._totals[limit], self.text.path, self.line(field))

    def _weight_vectors(self, field: int) -> list[Vector]:
        (count, total), vectors = self._header(2), []
        for _ in range(count):
            fields = self._take(self._whole(self._take(1, 1, "a length"), 1)[0], 1, "a weight")
            vectors.append(self._values(fields))
            self.refuse(fields, vectors[-1] <= 0, "the weight {} is not positive")
        if (found := sum(map(len, vectors))) != total:
            raise self.error(field + 2, f"{self._section} has {found} weights, not {{}}")
        return vectors

    def _matrix_orders(self, field: int) -> Indices:
        orders = self._whole(self._take(self._header(1)[0], 1, "an order"), 1)
        squares = float(np.square(orders, dtype=float).sum())
        self._spend("variables", squares, field)
        if self._section == "PSDCON":
            self._spend("constraints", (squares + float(orders.sum())) / 2, field)
        return orders

    def _cone_list(self, field: int) -> Cones:
        total, count = self._header(2)
        if self._section == "CON":
            self._spend("constraints", total, field)
        names = self._take(count, 2, "a cone and its size")
        sizes, kinds = self._whole(names + 1, 1), np.zeros(count, np.intp)
        if (found := sum(sizes.tolist())) != total:
            raise self.error(
                field + 1, f"the cones of {self._section} have {found} entries, not {{}}"
            )
        distinct, groups = np.unique(self.fields.match(names, names), return_inverse=True)
        meanings = [self._cone(name) for name in names[distinct]]
        kinds += np.array([kind for kind, _ in meanings], np.intp)[groups]
        heads = np.array([len(weights) for _, weights in meanings], np.intp)[groups]
        is_exponential = (kinds == EXP) | (kinds == DUAL_EXP)
        self.refuse(names, is_exponential & (sizes != 3), "a cone {} has 3 entries")
        self.refuse(names, (kinds == ROTATED) & (sizes < 2), "a cone {} has at least 2 entries")
        self.refuse(names, sizes < heads, "the cone {} has fewer entries than weights")
        self._spend("variables", sizes[kinds > 0].sum() if self._section == "CON" else total, field)
        return Cones(kinds, sizes, [meanings[group][1] for group in groups[kinds >= POW]])

    def _cone(self, field: int) -> tuple[int, Vector]:
        """Return the kind and the weights that a cone's name stands for."""
        name = self.string(field).upper()
        if name in KINDS[:POW]:
            return KINDS.index(name), np.zeros(0)
        if not (power := _POWER.fullmatch(name)):
            known = ", ".join(KINDS[:POW])
            raise self.error(
                field, f"the cone {{}} is not supported: only {known}, @k:POW and @k:POW*"
            )
        vectors = self._weights[power[2]]
        if int(power[1]) >= len(vectors):
            raise self.error(field, f"{{}} is beyond the {len(vectors)} of {power[2]}CONES")
        return KINDS.index(power[2]), vectors[int(power[1])]

    def _coordinates(self, word: str) -> Terms:
        width = _width(word)
        layout = f"{width} {'index' if width == 1 else 'indices'} and a value"
        firsts = self._take(self._header(1)[0], width + 1, layout)
        columns = [self._indices(firsts + k, name) for k, name in enumerate(_COORDINATES[word])]
        for block, name in zip(columns, _COORDINATES[word], strict=False):
            if name in _MATRICES:
                i, j = (self._whole(firsts + width - back, 0) for back in (2, 1))
                outside = np.maximum(i, j) >= self._orders[name][block]
                self.refuse(
                    firsts + width - 2 + (j > i), outside, "the index {} is beyond its matrix"
                )
                columns = [*columns, np.maximum(i, j), np.minimum(i, j)]
        self.refuse_repeats(_keys(columns), firsts, f"this position of {word}")
        return Terms(np.column_stack(columns), self._values(firsts + width))


def _width(word: str) -> int:
    """Return the number of indices on a line of coordinates."""
    return sum(3 if name in _MATRICES else 1 for name in _COORDINATES[word])


def _keys(columns: list[Indices]) -> Indices:
    """Return a number for each row of indices, which only equal rows share."""
    keys = columns[0]
    for column in columns[1:]:
        span = int(column.max(initial=0)) + 1
        if int(keys.max(initial=0)) * span >= 2**62:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * span + column
    return keys
