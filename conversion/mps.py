"""Reading MPS and QPS files, fixed and free."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csc_array

from sedumipy.conversion.errors import ProblemFileError
from sedumipy.conversion.limits import DEFAULT_LIMITS, Limits
from sedumipy.conversion.linear import LinearProgram, LoadedLinearProgram, loaded
from sedumipy.conversion.mps_fields import Sections
from sedumipy.conversion.records import RELAXED
from sedumipy.conversion.storage import PathLike, read
from sedumipy.conversion.text import Text, decode
from sedumipy.linalg.arrays import Indices, Mask, Vector

# By common convention, a bound or right-hand side of this size or more is infinite.
_INFINITE = 1e20
# Where the third field of fixed MPS starts. A line indented so far continues the column before.
_THIRD_FIELD = 14
# The bound types, and what each sets below and above: a number, the line's value, or nothing.
_VALUE, _KEPT = 0.5, np.nan
_BOUNDS = {
    "BV": (0.0, 1.0),
    "FR": (-np.inf, np.inf),
    "FX": (_VALUE, _VALUE),
    "LI": (_VALUE, _KEPT),
    "LO": (_VALUE, _KEPT),
    "MI": (-np.inf, _KEPT),
    "PL": (_KEPT, np.inf),
    "UI": (_KEPT, _VALUE),
    "UP": (_KEPT, _VALUE),
}
_BOUND_TYPES, _BOUND_EFFECTS = np.array(list(_BOUNDS), "S"), np.array(list(_BOUNDS.values()))
_SENSES = {
    **dict.fromkeys(("MIN", "MINIMIZE", "MINIMISE"), 1.0),
    **dict.fromkeys(("MAX", "MAXIMIZE", "MAXIMISE"), -1.0),
}
# PuLP records the sense in a comment, which solvers ignore.
_SENSE_COMMENT = re.compile(rb"\*SENSE:\s*MAX", re.IGNORECASE)
# An entry and its mirror image may have been printed from numbers that differ by rounding.
_SYMMETRIC = 1e-9


def frommps(
    path: PathLike, *, encoding: str | None = None, limits: Limits = DEFAULT_LIMITS
) -> LoadedLinearProgram:
    """Read a linear or quadratic program in MPS or QPS format, and put it in standard form.

    Parameters
    ----------
    path
        The file, which may be compressed by gzip, bzip2 or xz.
    encoding
        The encoding of the names. By default Unicode is recognised, and anything else is taken
        as Windows-1252.
    limits
        How much the file may ask for.

    Returns
    -------
    LoadedLinearProgram
        Unpacks as ``At, b, c, K``. Its ``solution(x, y)`` gives the file's objective, variables,
        row activities and duals, by name.

    Raises
    ------
    ProblemFileError
        If the file is damaged, ambiguous or over a limit, or its problem is not convex.

    Warns
    -----
    ProblemFileWarning
        If integrality or a second set of data is dropped, or programs differ on a bound.
    """
    return read(path, limits, lambda source: parse_mps(decode(source, encoding), limits))


def parse_mps(text: Text, limits: Limits) -> LoadedLinearProgram:
    """Read the contents of an MPS file."""
    return loaded(_either_layout(text), limits, text.path, "MPS")


def _either_layout(text: Text) -> LinearProgram:
    """Cut lines at blanks, or failing that at the fixed columns, where names may hold blanks."""
    faults = []
    for fixed in (False, True):
        try:
            return _Reader(Sections(text, fixed)).program()
        except ProblemFileError as fault:
            faults.append(fault.with_traceback(None))
    # The layout that the file has is the one that gets further.
    raise max(faults, key=lambda fault: fault.line or 0)


class _Reader:
    """Gives the sections their meaning. Names are held as the fields that first give them."""

    def __init__(self, sections: Sections) -> None:
        self.file, self.fields = sections, sections.fields
        # Warnings wait until the whole file has been read in this layout.
        self.warnings: list[Callable[[], None]] = []
        self.rows = self.columns = np.empty(0, np.intp)

    def program(self) -> LinearProgram:
        sign = self._sense()
        kinds = self._rows()
        objective = self._objective_row(kinds)
        table, integer = self._columns()
        rhs, origins = self._row_values("RHS", 0.0)
        ranges, _ = self._row_values("RANGES", np.nan)
        row_lower, row_upper = _row_bounds(kinds, rhs, ranges)
        kept = np.flatnonzero(kinds != b"N")
        impossible = ~((row_lower < np.inf) & (row_upper > -np.inf))[kept]
        self.file.refuse(origins[kept], impossible, "no point meets the infinite RHS of row {}")
        infinite = np.isinf(rhs[objective])
        self.file.refuse(origins[objective], infinite, "the constant of objective {} is infinite")
        lower, upper = self._bounds(integer)
        forms = self._quadratic(objective, kept)
        for warning in self.warnings:
            warning()

        cost = np.zeros(self.rows.size)
        cost[objective] = 1
        return LinearProgram(
            name=" ".join(self.fields.strings(self.file.setting("NAME"))),
            sign=sign,
            cost=table.T @ cost,
            constant=0.0 - float(rhs[objective].sum()),
            A=table[kept],
            row_lower=row_lower[kept],
            row_upper=row_upper[kept],
            lower=lower,
            upper=upper,
            rows=self.fields.strings(self.rows[kept]),
            columns=self.fields.strings(self.columns),
            Q=2 * forms.pop(-1) if -1 in forms else None,
            quadratic_rows=forms,
        )

    def _warn(self, fields: Indices, cause: str) -> None:
        if fields.size:
            self.warnings.append(partial(self.file.warn, fields[0], cause))

    def _sense(self) -> float:
        fields, text = self.file.setting("OBJSENSE"), self.file.text
        if not fields.size:
            if _SENSE_COMMENT.match(text.data):
                cause = (
                    "a comment says to maximise, but with no OBJSENSE the objective is minimised"
                )
                self.warnings.append(partial(text.warn, 1, cause))
            return 1.0
        sense = self.file.string(fields[0]).upper()
        if fields.size > 1 or sense not in _SENSES:
            raise self.file.error(fields[-1], "OBJSENSE is MIN or MAX, not {}")
        return _SENSES[sense]

    def _rows(self) -> np.ndarray:
        """Read ROWS, and return each row's type."""
        records = self.file.records("ROWS")
        firsts = self.file.firsts[records]
        kinds = self.fields.keywords(firsts)
        # Gurobi follows each of several objectives with its priority, weight and tolerances.
        blended = (kinds == b"N") & (self.file.counts[records] == 6)
        self.file.refuse(firsts, blended, "several weighted objectives are not supported")
        self.file.require_counts(records, 2, 2, "a row's type and name")
        known = (kinds == b"N") | (kinds == b"E") | (kinds == b"L") | (kinds == b"G")
        self.file.refuse(firsts, ~known, "a row's type is N, E, L or G, not {}")
        self.rows = firsts + 1
        self.file.refuse_repeats(self.fields.match(self.rows, self.rows), self.rows, "the row {}")
        return kinds

    def _objective_row(self, kinds: np.ndarray) -> Indices:
        """Return the objective's row, if there is one: that of OBJNAME, or the first N row."""
        named = self.file.setting("OBJNAME")[:1]
        if not named.size:
            return np.flatnonzero(kinds == b"N")[:1]
        row = self.file.lookup(self.rows, named, "row")
        self.file.refuse(named, kinds[row] != b"N", "the objective {} is not an N row")
        return row

    def _columns(self) -> tuple[csc_array, Mask]:
        """Read COLUMNS, and return the coefficients in all rows, and which columns are integer."""
        records, marked = self._without_markers(self.file.records("COLUMNS"))
        firsts, counts = self.file.firsts[records], self.file.counts[records]
        named = counts % 2 == 1
        continued = ~named & (self.fields.indents[records] >= _THIRD_FIELD) & (counts <= 4)
        continued[:1] = False
        layout = "a column's name and one or two pairs of a row and a value"
        self.file.require_counts(records[~named & ~continued], 3, 3, layout)
        self.file.require_counts(records, 2, 5, layout)

        # A column's lines are nearly always adjacent, so only the first of a run is looked up.
        opens = np.zeros(records.size, bool)
        opens[named] = self.fields.changes(firsts[named])
        runs = firsts[opens]
        origin = self.fields.match(runs, runs)
        new = origin == np.arange(runs.size)
        self.columns = runs[new]
        column = (np.cumsum(new) - 1)[origin][np.cumsum(opens) - 1]
        integer = np.zeros(self.columns.size, bool)
        integer[column[marked]] = True

        fields, owner = _pairs(firsts + named, counts // 2)
        row, column = self.file.lookup(self.rows, fields, "row"), column[owner]
        values = self.file.numbers(fields + 1)
        self.file.refuse(fields + 1, np.isinf(values), "the coefficient {} is not finite")
        table = csc_array((values, (row, column)), shape=(self.rows.size, self.columns.size))
        if table.nnz < values.size:
            places = row + self.rows.size * column
            self.file.refuse_repeats(places, fields, "this column's coefficient in row {}")
        table.eliminate_zeros()
        return table, integer

    def _without_markers(self, records: Indices) -> tuple[Indices, Mask]:
        """Drop the markers from COLUMNS, and tell which other records they mark as integer."""
        counts = self.file.counts[records]
        short = np.flatnonzero((counts >= 2) & (counts <= 4))
        lasts = self.file.firsts[records[short]] + counts[short] - 1
        words = self.fields.keywords(lasts - 1)
        found = words == b"'MARKER'"
        # Without quotes it may be a row's name, which a number follows.
        bare = np.flatnonzero((words == b"MARKER") | (words == b'"MARKER"'))
        found[bare] = np.isnan(self.fields.numbers(lasts[bare]))
        if not found.any():
            return records, np.zeros(records.size, bool)
        markers, lasts = short[found], lasts[found]
        kinds = np.strings.strip(self.fields.keywords(lasts), b"'\"")
        sets = np.strings.startswith(kinds, b"SOS")
        self.file.refuse(lasts, sets, "a special ordered set (SOS marker) is not supported")
        opening = kinds == b"INTORG"
        self.file.refuse(lasts, ~opening & (kinds != b"INTEND"), "there is no marker named {}")
        self._warn(lasts[opening], RELAXED)
        others = np.delete(np.arange(records.size), markers)
        return records[others], np.append(False, opening)[np.searchsorted(markers, others)]

    def _row_values(self, section: str, default: float) -> tuple[Vector, Indices]:
        """Read RHS or RANGES, and return each row's value and the field that names the row."""
        values, origins = np.full(self.rows.size, default), self.rows.copy()
        records = self.file.records(section)
        if not records.size:
            return values, origins
        layout = "a set's name and one or two pairs of a row and a value"
        self.file.require_counts(records, 2, 5, layout)
        firsts, counts = self.file.firsts[records], self.file.counts[records]
        named = counts % 2 == 1
        fields, owner = _pairs(firsts + named, counts // 2)
        row, given = self.file.lookup(self.rows, fields, "row"), self._limits(fields + 1)
        counted = self._in_first_set(firsts, named, section)[owner]
        fields, row, given = fields[counted], row[counted], given[counted]
        values[row], origins[row] = given, fields
        if (clash := values[row] != given).any():
            same = row == row[clash.argmax()]
            self.file.refuse_repeats(row[same], fields[same], f"the {section} value of row {{}}")
        return values, origins

    def _bounds(self, integer: Mask) -> tuple[Vector, Vector]:
        """Read BOUNDS, and return each column's lower and upper bound."""
        lower, upper = np.zeros(integer.size), np.where(integer, 1.0, np.inf)
        records = self.file.records("BOUNDS")
        if not records.size:
            return lower, upper
        fields, column, effects = self._bound_records(records, bool(integer.any()))
        upper[column] = np.inf
        for side, bound in enumerate((lower, upper)):
            sets = ~np.isnan(effects[:, side])
            target, given = column[sets], effects[sets, side]
            impossible = given == (np.inf, -np.inf)[side]
            self.file.refuse(fields[sets], impossible, "no point meets the infinite bound on {}")
            last = np.zeros(bound.size, np.intp)
            np.maximum.at(last, target, np.arange(target.size))
            bound[target] = given[last[target]]
            replaced = fields[sets][np.isfinite(given) & (given != bound[target])]
            self._warn(replaced, "this bound on {} is replaced by a later one")
        unset = np.ones(lower.size, bool)
        unset[column[~np.isnan(effects[:, 0])]] = False
        freed = unset & (upper < 0)
        lower[freed] = -np.inf
        self._warn(
            fields[freed[column]],
            "{} has a negative upper bound and no lower bound, so its lower bound is -infinity",
        )
        return lower, upper

    def _bound_records(self, records: Indices, relaxed: bool) -> tuple[Indices, Indices, Vector]:
        """Return, for each bound in the first set: its column's field and index, and its effect."""
        firsts, counts = self.file.firsts[records], self.file.counts[records]
        kinds = self.fields.keywords(firsts)
        semi = (kinds == b"SC") | (kinds == b"SI")
        self.file.refuse(firsts, semi, "a semi-continuous variable (bound {}) is not supported")
        index = np.searchsorted(_BOUND_TYPES, kinds) % _BOUND_TYPES.size
        self.file.refuse(firsts, _BOUND_TYPES[index] != kinds, "there is no bound type named {}")
        effects = _BOUND_EFFECTS[index]
        valued = (effects == _VALUE).any(axis=1)
        layout = "a bound's type, set, column and value"
        self.file.require_counts(records, 2, 4, layout)
        self.file.require_counts(records[valued], 3, 4, layout)

        # A type that needs no value may have one. With three fields, the last then tells which.
        named = counts == 4
        if (unclear := np.flatnonzero(~valued & (counts == 3))).size:
            last = firsts[unclear] + 2
            is_column = self.fields.match(self.columns, last) >= 0
            named[unclear] = is_column | np.isnan(self.fields.numbers(last))
        fields, values = firsts + 1 + named, np.zeros(records.size)
        column = self.file.lookup(self.columns, fields, "column")
        values[valued] = self._limits(fields[valued] + 1)
        effects = np.where(effects == _VALUE, values[:, None], effects)
        counted = self._in_first_set(firsts + 1, named, "BOUNDS")
        if not relaxed:
            whole = (kinds == b"BV") | (kinds == b"LI") | (kinds == b"UI")
            self._warn(firsts[whole & counted], RELAXED)
        return fields[counted], column[counted], effects[counted]

    def _limits(self, fields: Indices) -> Vector:
        """Return numbers that may stand for infinity."""
        values = self.file.numbers(fields)
        return np.where(np.abs(values) >= _INFINITE, np.copysign(np.inf, values), values)

    def _in_first_set(self, fields: Indices, named: Mask, section: str) -> Mask:
        """Tell which records belong to the first set. One with no name continues the last."""
        names = fields[named]
        first = self.fields.match(names[:1], names) == 0
        self._warn(names[~first], f"only the first {section} set counts: {{}} is ignored")
        return np.append(True, first)[np.cumsum(named)]

    def _quadratic(self, objective: Indices, kept: Indices) -> dict[int, csc_array]:
        """Return the matrix M of each row that gains xᵀMx, and under −1 that of the objective."""
        forms: dict[int, csc_array] = {}
        for section, heading, records in self.file.quadratic:
            field, row = self.file.firsts[heading], -1
            if section in ("QSECTION", "QCMATRIX"):
                self.file.require_counts(np.array([heading]), 2, 2, f"{section} and a row's name")
                (named,) = self.file.lookup(self.rows, np.array([field + 1]), "row")
                if named in kept:
                    row = int(kept.searchsorted(named))
                elif named not in objective:
                    continue
            if row in forms:
                raise self.file.error(
                    field, "this row's quadratic data is given twice, again by {}"
                )
            forms[row] = self._matrix(section, records)
        return forms

    def _matrix(self, section: str, records: Indices) -> csc_array:
        """Read a quadratic section, as the symmetric M of xᵀMx."""
        firsts, counts = self.file.firsts[records], self.file.counts[records]
        layout = "a column's name and one or two pairs of a column and a value"
        self.file.require_counts(records[counts != 5], 3, 3, layout)
        fields, owner = _pairs(firsts + 1, counts // 2)
        i, j = (self.file.lookup(self.columns, own, "column") for own in (firsts[owner], fields))
        values, n = self.file.numbers(fields + 1), self.columns.size
        self.file.refuse(fields + 1, np.isinf(values), "the coefficient {} is not finite")
        if section in ("QUADOBJ", "QSECTION"):
            i, j, values = np.maximum(i, j), np.minimum(i, j), np.where(i == j, values, 2 * values)
            what = f"{section} takes one triangle, and this column's coefficient with {{}}"
        else:
            what = "this column's coefficient with {}"
        self.file.refuse_repeats(i + n * j, fields, what)
        given = csc_array((values, (i, j)), shape=(n, n))
        if section == "QMATRIX":
            differs = np.abs(given.T.tocsr()[i, j] - values) > _SYMMETRIC * np.abs(values)
            cause = "QMATRIX takes both triangles, but the entry with {} differs from its mirror"
            self.file.refuse(fields, differs, f"{cause} image; one triangle is QUADOBJ")
        return csc_array((given + given.T) / (2 if section == "QCMATRIX" else 4))


def _pairs(firsts: Indices, counts: Indices) -> tuple[Indices, Indices]:
    """Return the first field of each of a record's one or two pairs, and the record's position."""
    owner = np.repeat(np.arange(counts.size), counts)
    fields = firsts[owner]
    fields[1:] += 2 * (owner[1:] == owner[:-1])
    return fields, owner


def _row_bounds(kinds: np.ndarray, rhs: Vector, ranges: Vector) -> tuple[Vector, Vector]:
    """Return the bounds on each row's activity. A range is NaN where there is none."""
    equal = kinds == b"E"
    width = np.where(np.isnan(ranges), np.where(equal, 0.0, np.inf), np.abs(ranges))
    down = (kinds == b"L") | (equal & (ranges < 0))
    other = np.where(down, -width, width)
    finite = np.isfinite(width)
    other[finite] += rhs[finite]
    return np.where(down, other, rhs), np.where(down, rhs, other)
