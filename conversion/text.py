"""From text as it was saved to text as the scanners take it: UTF-8, with lines ended by LF."""

import codecs
import re
from dataclasses import dataclass

from sedumipy.conversion.errors import ProblemFileError, quote, warn
from sedumipy.conversion.mat_values import mat_version
from sedumipy.conversion.storage import Source

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What word processors, web pages and joined files leave in place of plain characters.
_PLAIN = {
    **dict.fromkeys("\u00a0\u2002\u2003\u2007\u2009\u202f\u3000", " "),
    **dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060", ""),
    **dict.fromkeys("\u2028\u2029", "\n"),
    **dict.fromkeys("\u201c\u201d\u201e", '"'),
    **dict.fromkeys("\u2018\u2019", "'"),
    "\u2212": "-",
}
_FANCY = re.compile(f"[{''.join(_PLAIN)}]")
_DECIMAL_COMMA = re.compile(r"[-+]?[\d.]*\d,\d[\d,.]*")
_SAMPLE = 4096


@dataclass(frozen=True)
class Text:
    """A text file, and the means to point at one of its lines."""

    path: str
    data: bytes

    def error(self, line: int | None, cause: str) -> ProblemFileError:
        """Return the error to raise for a fault on a line."""
        return ProblemFileError(cause, self.path, None if line is None else int(line))

    def warn(self, line: int, cause: str) -> None:
        """Warn about a line."""
        warn(cause, self.path, int(line))

    def line_at(self, offset: int) -> int:
        """Return the number of the line that holds a byte."""
        return self.data.count(b"\n", 0, offset) + 1

    def line(self, number: int) -> str:
        """Return a line."""
        start = 0
        for _ in range(number - 1):
            start = self.data.index(b"\n", start) + 1
        return self.data[start : self.data.index(b"\n", start)].decode()


def decode(source: Source, encoding: str | None = None) -> Text:
    """Decode a file. The result ends with a newline, on which the scanners rely."""
    data = source.data
    if mat_version(data):
        raise ProblemFileError("is a MATLAB file, which frommat reads", source.path)
    if encoding or not data.isascii() or b"\0" in data[:_SAMPLE]:
        characters = _characters(source, encoding)
        data = _FANCY.sub(lambda match: _PLAIN[match[0]], characters).encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data.endswith(b"\n") or data.endswith(b"\x1a\n"):
        # DOS ended a file with Ctrl-Z.
        data = data.rstrip(b"\x1a\n") + b"\n"
    text = Text(source.path, data)
    if (offset := data.find(b"\0")) >= 0:
        raise text.error(text.line_at(offset), "holds a NUL byte: the file is damaged, or not text")
    return text


def decimal_comma(piece: str) -> str | None:
    """Describe the decimal comma in a piece of text, if it seems to hold one."""
    match = _DECIMAL_COMMA.search(piece)
    return match and (
        f"{quote(match[0])} seems to hold a decimal comma or a thousands separator: "
        "write numbers as 1234.5"
    )


def _characters(source: Source, encoding: str | None) -> str:
    data = source.data
    encoding = encoding or _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            # Every code page agrees on digits and keywords, so only the look of names is at stake.
            table = (bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
            return data.removeprefix(codecs.BOM_UTF8).decode("latin-1").translate(list(table))
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ProblemFileError(f"is not {encoding}: {error.reason}", source.path, line) from None


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32: by the mark, or else by finding blanks and newlines."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE]
    if 4 * sample.count(0) < len(sample):
        return None
    for encoding in ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be"):
        if not {"\n", "\r", " "}.isdisjoint(sample.decode(encoding, "ignore")):
            return encoding
    return None
