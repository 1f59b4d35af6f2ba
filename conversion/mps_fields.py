"""The lines of an MPS file, sorted into sections, and access to their fields."""

import numpy as np

from sedumipy.conversion.records import Records
from sedumipy.conversion.text import Text
from sedumipy.linalg.arrays import Indices

_SECTIONS = {"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA"}
_SYNONYMS = {"OBJSENS": "OBJSENSE", "LAZYCONS": "ROWS", "DELAYEDROWS": "ROWS", "ENDDATA": "ENDATA"}
_QUADRATIC = {"QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"}
_REFUSED = {
    "QUADS": "a quadratic objective under this name",
    "HESSIAN": "a quadratic objective under this name",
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
_KEYWORDS = np.array(sorted({*_SECTIONS, *_SYNONYMS, *_QUADRATIC, *_REFUSED}), "S")
_NONE = np.empty(0, np.intp)


class Sections(Records):
    """An MPS file cut into sections.

    Attributes
    ----------
    quadratic
        For each section of quadratic data: its name, its heading and its records.
    """

    def __init__(self, text: Text, fixed: bool) -> None:
        super().__init__(text, fixed)
        self.quadratic: list[tuple[str, int, Indices]] = []
        self._records: dict[str, list[Indices]] = {}
        self._settings: dict[str, Indices] = {}
        self._divide()

    def records(self, section: str) -> Indices:
        """Return the records of a section, which may come in several parts or not at all."""
        return np.concatenate(self._records.get(section, [_NONE]))

    def setting(self, section: str) -> Indices:
        """Return the fields that follow NAME, OBJSENSE or OBJNAME."""
        return self._settings.get(section, _NONE)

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
            if section in _REFUSED and stop > record + 1:
                raise self.error(field, f"{_REFUSED[section]} ({section}) is not supported")
            # Quadratic data is sometimes put after the first ENDATA, and then has another.
            if section in _QUADRATIC and stop > record + 1:
                self.quadratic.append((section, record, np.arange(record + 1, stop)))
                ended = False
            elif ended:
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
            among_data = current in (_SECTIONS | _QUADRATIC) - _SETTINGS - {"ENDATA"}
            if not (section in _SECTIONS or section in _QUADRATIC or section in _REFUSED):
                if among_data and margin[record]:
                    raise self.error(self.firsts[record], "there is no section named {}")
            elif (
                alone[record]
                or (section in _SETTINGS and not among_data)
                or (section in _WITH_ARGUMENTS and (margin[record] or self.counts[record] == 2))
                or (margin[record] and section in _SETTINGS and self.counts[record] == 2)
            ):
                headings.append((record, current := section))
        return headings
