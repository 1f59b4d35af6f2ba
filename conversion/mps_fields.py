"""The lines of an MPS file, sorted into sections, and access to their fields."""

import numpy as np

from sedumipy.conversion.errors import ProblemFileError, quote
from sedumipy.conversion.scanner import Fields
from sedumipy.conversion.text import Text, decimal_comma
from sedumipy.linalg.arrays import Indices, Mask, Vector

_SECTIONS = {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_SYNONYMS = {"OBJSENS": "OBJSENSE", "LAZYCONS": "ROWS", "DELAYEDROWS": "ROWS", "ENDDATA": "ENDATA"}
_REFUSED = {
    "QUADOBJ": "a quadratic objective",
    "QMATRIX": "a quadratic objective",
    "QUADS": "a quadratic objective",
    "HESSIAN": "a quadratic objective",
    "QSECTION": "quadratic data",
    "QCMATRIX": "a quadratic constraint",
    "CSECTION": "a conic constraint",
    "SOS": "a special ordered set",
    "SETS": "a special ordered set",
    "INDICATORS": "an indicator constraint",
    "GENCONS": "a general constraint",
    "PWLOBJ": "a piecewise linear objective",
    "USERCUTS": "a user cut",
}
# These carry their data on the heading's own line, or may do so.
_SETTINGS = {"NAME", "OBJSENSE", "OBJNAME"}
_WITH_ARGUMENTS = {"QSECTION", "QCMATRIX", "CSECTION"}
_KEYWORDS = np.array(sorted({*_SECTIONS, *_SYNONYMS, *_REFUSED}), "S")
_NONE = np.empty(0, np.intp)


class Sections:
    """An MPS file cut into fields.

    A *record* is a line that holds fields. Records and fields are both numbered through the whole
    file, so that a section is an array of records and all its lines are handled at once.
    """

    def __init__(self, text: Text, fixed: bool) -> None:
        self.text = text
        self.fields = Fields(text.data, fixed)
        self.firsts, self.counts = self.fields.firsts, self.fields.counts
        self._records: dict[str, list[Indices]] = {}
        self._settings: dict[str, Indices] = {}
        self._divide()

    def records(self, section: str) -> Indices:
        """Return the records of a section, which may come in several parts or not at all."""
        return np.concatenate(self._records.get(section, [_NONE]))

    def setting(self, section: str) -> Indices:
        """Return the fields that follow NAME, OBJSENSE or OBJNAME."""
        return self._settings.get(section, _NONE)

    def string(self, field: int) -> str:
        """Return the text of a field."""
        return self.fields.strings(np.array([field], np.intp))[0]

    def line(self, field: int) -> int:
        """Return the number of the line that holds a field."""
        return int(self.fields.lines[np.searchsorted(self.firsts, field, "right") - 1])

    def error(self, field: int, cause: str) -> ProblemFileError:
        """Blame a field, whose text replaces ``{}`` in the cause."""
        return self.text.error(self.line(field), cause.replace("{}", quote(self.string(field)), 1))

    def warn(self, field: int, cause: str) -> None:
        """Warn about a field, whose text replaces ``{}`` in the cause."""
        self.text.warn(self.line(field), cause.replace("{}", quote(self.string(field)), 1))

    def refuse(self, fields: Indices, faulty: Mask, cause: str) -> None:
        """Blame the first faulty field, if there is one."""
        if faulty.any():
            raise self.error(fields[faulty.argmax()], cause)

    def require_counts(self, records: Indices, least: int, most: int, layout: str) -> None:
        """Check how many fields each record has."""
        counts = self.counts[records]
        faulty = (counts < least) | (counts > most)
        self.refuse(self.firsts[records], faulty, f"expected {layout} in the line that starts {{}}")

    def numbers(self, fields: Indices) -> Vector:
        """Return the values of fields that must be numbers."""
        values = self.fields.numbers(fields)
        if (faulty := np.isnan(values)).any():
            field = fields[faulty.argmax()]
            raise self.error(field, decimal_comma(self.string(field)) or "{} is not a number")
        return values

    def lookup(self, names: Indices, fields: Indices, kind: str) -> Indices:
        """Return the position among `names` of fields that must be there."""
        positions = self.fields.match(names, fields)
        self.refuse(fields, positions < 0, f"there is no {kind} named {{}} in {kind.upper()}S")
        return positions

    def _divide(self) -> None:
        headings = self._headings()
        if not self.firsts.size:
            raise self.text.error(1, "the file is empty")
        if not headings or headings[0][0] > 0:
            raise self.error(0, "expected NAME or ROWS, but found {}")
        stops = [record for record, _ in headings[1:]] + [self.firsts.size]
        ended = False
        for (record, section), stop in zip(headings, stops, strict=True):
            field = self.firsts[record]
            # Quadratic data is sometimes put after the first ENDATA.
            if section in _REFUSED and stop > record + 1:
                raise self.error(field, f"{_REFUSED[section]} ({section}) is not supported")
            if ended:
                if section in _SECTIONS - {"NAME", "ENDATA"}:
                    raise self.error(field, "the section {} comes after ENDATA")
            elif section in _SETTINGS:
                last = self.firsts[stop - 1] + self.counts[stop - 1]
                if section in self._settings:
                    raise self.error(field, "{} is given twice")
                if section != "NAME" and last == field + 1:
                    raise self.error(field, "{} has no value")
                self._settings[section] = np.arange(field + 1, last)
                if section == "NAME" and stop > record + 1 and self.counts[record] > 1:
                    raise self.error(self.firsts[record + 1], "expected ROWS, but found {}")
            else:
                self._records.setdefault(section, []).append(np.arange(record + 1, stop))
            ended |= section == "ENDATA"
        if not ended:
            raise self.text.error(self.fields.lines[-1], "the file is cut short: it has no ENDATA")
        for section in ("ROWS", "COLUMNS"):
            if section not in self._records:
                raise self.text.error(self.fields.lines[-1], f"the file has no {section} section")

    def _headings(self) -> list[tuple[int, str]]:
        """Find the records that start sections.

        Free MPS need not indent its data, and a column may be named like a section. So among data
        a keyword starts a section only if it stands alone, or at the margin as no data could.
        """
        alone, margin = self.counts == 1, self.fields.indents == 0
        candidates = np.flatnonzero(alone | margin | (np.arange(alone.size) < len(_SETTINGS) + 2))
        words = self.fields.keywords(self.firsts[candidates])
        known = _KEYWORDS[np.searchsorted(_KEYWORDS, words) % _KEYWORDS.size] == words
        notable = known | alone[candidates]
        headings, current = [], "NAME"
        for record, word in zip(candidates[notable].tolist(), words[notable].tolist(), strict=True):
            section = word.decode(errors="replace")
            section = _SYNONYMS.get(section, section)
            among_data = current in _SECTIONS - _SETTINGS - {"ENDATA"}
            if section not in _SECTIONS and section not in _REFUSED:
                if among_data and margin[record]:
                    raise self.error(self.firsts[record], "there is no section named {}")
            elif (
                alone[record]
                or (section in _SETTINGS and not among_data)
                or (margin[record] and section in _WITH_ARGUMENTS)
                or (margin[record] and section in _SETTINGS and self.counts[record] == 2)
            ):
                headings.append((record, current := section))
        return headings
