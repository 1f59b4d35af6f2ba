"""A text file cut into fields, and errors that point at one of them."""

import numpy as np

from sedumipy.conversion.errors import ProblemFileError, quote
from sedumipy.conversion.scanner import Fields
from sedumipy.conversion.text import Text, decimal_comma
from sedumipy.linalg.arrays import Indices, Mask, Vector

RELAXED = "integrality is dropped: this is the continuous relaxation"


class Records:
    """A *record* is a line that holds fields.

    Records and fields are both numbered through the whole file, so that a section is an array of
    records and all its lines are handled at once.
    """

    def __init__(self, text: Text, fixed: bool = False) -> None:
        self.text = text
        self.fields = Fields(text.data, fixed)
        self.firsts, self.counts = self.fields.firsts, self.fields.counts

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

    def refuse_repeats(self, keys: Indices, fields: Indices, what: str) -> None:
        """Refuse the first field whose key an earlier one has."""
        _, origin, group = np.unique(keys, return_index=True, return_inverse=True)
        if origin.size < keys.size:
            repeat = (origin[group] != np.arange(keys.size)).argmax()
            earlier = self.line(fields[origin[group[repeat]]])
            raise self.error(fields[repeat], f"{what} was already given on line {earlier}")
