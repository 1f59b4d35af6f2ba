"""Tokenisers for the text formats. The text is UTF-8, holds no NUL and ends with a newline."""

from libc.math cimport INFINITY, NAN, isfinite
from libc.stdint cimport uint64_t
from libc.stdlib cimport strtod
from libc.string cimport memchr, memcmp

from sedumipy.linalg._arrays cimport doubles, indices, ndarray, new_doubles, raw, size_of

import numpy as np


ctypedef const unsigned char* Cursor

cdef enum:
    # More digits than the exact decimal form of any double has.
    MOST_DIGITS = 1100
    # The four parts of an SDPA header may each have a label, so a fifth is a fault.
    MOST_STRAYS = 5
    # The length of the longest keyword, and one more to tell a longer word from it.
    WORD = 12

cdef enum:
    OTHER, BLANK, PUNCTUATION, COMMENT, END

cdef unsigned char[256] KIND
for characters, kind in (
    (b" \t\v\f", BLANK), (b",;{}()[]", PUNCTUATION), (b'"*#%!', COMMENT), (b"\n=", END)
):
    for character in characters:
        KIND[character] = kind

# The powers of ten that a double holds exactly.
cdef double[23] POWERS = [float(10**k) for k in range(23)]

# Where each field of fixed MPS starts and stops, counted from 0.
cdef int[6] FIELD_STARTS = [1, 4, 14, 24, 39, 49]
cdef int[6] FIELD_STOPS = [3, 12, 22, 36, 47, 61]
# Punched cards were numbered in these columns.
cdef int SEQUENCE_START = 72, SEQUENCE_STOP = 80


cdef Cursor _begin(bytes text) except NULL:
    if not text.endswith(b"\n"):
        raise ValueError("the text must end with a newline")
    return text


cdef inline bint _digit(unsigned char c) noexcept nogil:
    return <unsigned char>(c - 48) < 10


cdef inline bint _sign(unsigned char c) noexcept nogil:
    return c == b"+" or c == b"-"


cdef inline Cursor _line_end(Cursor p, Cursor end) noexcept nogil:
    return <Cursor>memchr(p, b"\n", end - p)


cdef Cursor _number(Cursor p, double* value) noexcept nogil:
    """Read a number in C's or Fortran's notation, correctly rounded. Return its end, or NULL."""
    cdef bint negative = p[0] == b"-"
    cdef uint64_t mantissa = 0
    cdef Py_ssize_t digits = 0, decimals = 0, exponent = 0
    cdef Cursor first = p + _sign(p[0]), point = NULL, last
    p = first
    while True:
        if _digit(p[0]):
            mantissa = 10 * mantissa + (p[0] - 48)
            digits += 1
        elif p[0] == b"." and point == NULL:
            point = p
        else:
            break
        p += 1
    if digits == 0 or digits > MOST_DIGITS:
        return NULL
    last = p
    if point != NULL:
        decimals = last - point - 1
    # Fortran drops the letter to make room for a third digit: 1.0-100.
    cdef bint bare = (
        point != NULL and _sign(p[0]) and b"1" <= p[1] <= b"3"
        and _digit(p[2]) and _digit(p[3]) and not _digit(p[4])
    )
    cdef bint down
    if bare or p[0] | 32 == b"e" or p[0] | 32 == b"d":
        p += not bare
        down = p[0] == b"-"
        p += _sign(p[0])
        if not _digit(p[0]):
            return NULL
        while _digit(p[0]):
            exponent = min(10 * exponent + (p[0] - 48), 99999)
            p += 1
        if down:
            exponent = -exponent
    exponent -= decimals
    # With both operands exact, one operation rounds correctly (Clinger 1990).
    if digits <= 19 and mantissa >> 53 == 0 and -22 <= exponent <= 22:
        value[0] = mantissa / POWERS[-exponent] if exponent < 0 else mantissa * POWERS[exponent]
    else:
        value[0] = _long_number(first, last, exponent)
    if negative:
        value[0] = -value[0]
    return p


cdef double _long_number(Cursor p, Cursor last, int exponent) noexcept nogil:
    # Without its point, a number reads the same in every locale.
    cdef char[MOST_DIGITS + 16] plain
    cdef int k, size = 0
    while p < last:
        plain[size] = p[0]
        size += p[0] != b"."
        p += 1
    plain[size], plain[size + 1], plain[size + 8] = b"e", b"-" if exponent < 0 else b"+", 0
    exponent = max(exponent, -exponent)
    for k in range(size + 7, size + 1, -1):
        plain[k] = 48 + exponent % 10
        exponent //= 10
    return strtod(plain, NULL)


cdef (Py_ssize_t, Py_ssize_t) _census(Cursor text, Py_ssize_t size, int gap) noexcept nogil:
    """Count lines, and the runs of characters that are not of a kind from BLANK to `gap`."""
    cdef Py_ssize_t k, lines = 0, runs = 0
    cdef bint inside, before = False
    for k in range(size):
        lines += text[k] == b"\n"
        inside = (text[k] != b"\n") & (<unsigned>(KIND[text[k]] - BLANK) > <unsigned>(gap - BLANK))
        runs += inside & (not before)
        before = inside
    return lines, runs


def scan_sdpa(bytes text):
    """Read the numbers of an SDPA file.

    Returns
    -------
    values
        All numbers, in order.
    firsts, lines
        For each line that holds more than comments: where its numbers start in `values` (and then
        their total), and its number in the file.
    strays
        For the first few such lines that go on with something else: their index, and the offset
        of that text. Scanning stops at the last.
    comma
        The number of the first line that seems to use decimal commas, or 0.
    """
    cdef Cursor begin = _begin(text), p = begin, end = begin + len(text), after, previous
    cdef Py_ssize_t height, most, count = 0, used = 0, line = 0, comma = 0, found = 0
    cdef Py_ssize_t[MOST_STRAYS] stray_lines, stray_offsets
    cdef bint tight, spaced, punctuated, stray
    cdef Cursor start
    cdef double number
    with nogil:
        height, most = _census(begin, end - begin, PUNCTUATION)
    values = new_doubles(most)
    firsts, lines = np.empty(height + 1, np.intp), np.empty(height, np.intp)
    cdef double* value = doubles(values, most)
    cdef Py_ssize_t* first = indices(firsts, height + 1)
    cdef Py_ssize_t* numbered = indices(lines, height)
    with nogil:
        while p < end and found < MOST_STRAYS:
            line += 1
            first[used], start, previous = count, p, NULL
            tight = spaced = stray = False
            while True:
                punctuated = False
                while KIND[p[0]] == BLANK or KIND[p[0]] == PUNCTUATION:
                    punctuated |= KIND[p[0]] == PUNCTUATION
                    p += 1
                if KIND[p[0]] != OTHER:
                    break
                after = _number(p, &number)
                if after == NULL or KIND[after[0]] in (OTHER, COMMENT) or not isfinite(number):
                    stray = True
                    stray_lines[found], stray_offsets[found] = used, p - begin
                    found += 1
                    break
                if previous != NULL:
                    spaced |= not punctuated
                    tight |= p == previous + 1 and previous[0] == b"," and _digit(p[0])
                value[count] = number
                count += 1
                p = previous = after
            if tight and spaced and not comma and memchr(start, b".", p - start) == NULL:
                comma = line
            if stray or count > first[used]:
                numbered[used] = line
                used += 1
            p = p + 1 if p[0] == b"\n" else _line_end(p, end) + 1
        first[used] = count
    strays = {stray_lines[k]: stray_offsets[k] for k in range(found)}
    return values[:count], firsts[:used + 1], lines[:used], strays, comma


cdef int _fixed_fields(Cursor p, bint dollar_names, Cursor* starts, Cursor* stops) noexcept nogil:
    """Find the fields of a line by column. Return their number, or -1 if it does not fit."""
    cdef int column = 0, field = 0, count = 0, current = -1
    while p[0] != b"\n":
        if field < 6 and column >= FIELD_STOPS[field]:
            field += 1
        if p[0] != b" " and not SEQUENCE_START <= column < SEQUENCE_STOP:
            if field == 6 or column < FIELD_STARTS[field] or KIND[p[0]] == BLANK:
                return -1
            if current != field:
                if p[0] == b"$" and (field == 2 or field == 4) and not dollar_names:
                    break
                current, starts[count] = field, p
                count += 1
            while p[1] & 0xC0 == 0x80:
                p += 1
            stops[count - 1] = p + 1
        p += 1
        column += 1
    return count


cdef class Fields:
    """The fields of an MPS file, numbered in order. Comments and blank lines are left out.

    With `fixed`, a line that keeps to the fixed columns is cut there and not at every blank.

    Attributes
    ----------
    firsts, counts, lines, indents
        For each line: its first field, how many it has, its number in the file, and the column,
        from 0, at which it starts.
    """

    cdef bytes text
    cdef Cursor begin
    cdef Py_ssize_t size
    cdef ndarray spans
    cdef Py_ssize_t* span
    cdef readonly ndarray firsts, counts, lines, indents

    def __init__(self, bytes text, bint fixed):
        cdef Cursor begin = _begin(text), p = begin, end = begin + len(text), start, word
        cdef Cursor[6] starts, stops
        cdef Py_ssize_t height, most, count = 0, used = 0, line = 0, k
        cdef int found
        cdef bint dollar_names = False
        with nogil:
            height, most = _census(begin, end - begin, BLANK)
        self.text, self.begin, self.spans = text, begin, np.empty(2 * most, np.intp)
        table = np.empty((3, height + 1), np.intp)
        cdef Py_ssize_t* span = indices(self.spans, 2 * most)
        cdef Py_ssize_t* first = indices(table, 3 * (height + 1))
        cdef Py_ssize_t* numbered = first + height + 1
        cdef Py_ssize_t* indent = numbered + height + 1
        with nogil:
            while p < end:
                line += 1
                first[used], start = count, p
                while KIND[p[0]] == BLANK:
                    p += 1
                if p[0] == b"*" and (p == start or p[1] <= b" " or p[1] == b"*"):
                    p = _line_end(p, end)
                elif p[0] == b"#" and (p == start or p[1] <= b" "):
                    p = _line_end(p, end)
                elif fixed and (found := _fixed_fields(start, dollar_names, starts, stops)) >= 0:
                    for k in range(found):
                        dollar_names |= starts[k][0] == b"$"
                        span[2 * count], span[2 * count + 1] = starts[k] - begin, stops[k] - begin
                        count += 1
                    p = _line_end(p, end)
                while p[0] != b"\n":
                    word = p
                    while KIND[p[0]] != BLANK and p[0] != b"\n":
                        p += 1
                    # A dollar starts a comment after the second field, unless names start with one.
                    dollar_names |= word[0] == b"$" and count - first[used] < 2 and p > word + 1
                    if (word[0] == b"$" and not dollar_names) or (
                        p == word + 1 and KIND[word[0]] == COMMENT and count - first[used] >= 2
                    ):
                        p = _line_end(p, end)
                        break
                    span[2 * count], span[2 * count + 1] = word - begin, p - begin
                    count += 1
                    while KIND[p[0]] == BLANK:
                        p += 1
                if count > first[used]:
                    numbered[used], indent[used] = line, span[2 * first[used]] - (start - begin)
                    used += 1
                p += 1
            first[used] = count
        self.span, self.size = span, count
        self.firsts, self.lines, self.indents = table[:, :used]
        self.counts = table[0, 1:used + 1] - self.firsts

    cdef Py_ssize_t* _checked(self, ndarray fields) except NULL:
        cdef Py_ssize_t* field = indices(fields, 0)
        cdef Py_ssize_t k
        for k in range(size_of(fields)):
            if not 0 <= field[k] < self.size:
                raise IndexError(f"there is no field {field[k]}")
        return field

    cdef inline Cursor _start(self, Py_ssize_t field) noexcept nogil:
        return self.begin + self.span[2 * field]

    cdef inline Py_ssize_t _length(self, Py_ssize_t field) noexcept nogil:
        return self.span[2 * field + 1] - self.span[2 * field]

    def strings(self, ndarray fields):
        """Return the text of each field."""
        cdef Py_ssize_t* field = self._checked(fields)
        cdef Py_ssize_t k
        return [
            (<const char*>self._start(field[k]))[:self._length(field[k])].decode()
            for k in range(fields.size)
        ]

    def keywords(self, ndarray fields):
        """Return the start of each field, in upper case."""
        cdef Py_ssize_t* field = self._checked(fields)
        cdef Py_ssize_t k, j, count = fields.size
        cdef ndarray words = np.zeros(count, f"S{WORD}")
        cdef unsigned char* word = <unsigned char*>raw(words)
        cdef unsigned char c
        with nogil:
            for k in range(count):
                for j in range(min(self._length(field[k]), WORD)):
                    c = self._start(field[k])[j]
                    word[k * WORD + j] = c - 32 if b"a" <= c <= b"z" else c
        return words

    def numbers(self, ndarray fields):
        """Return the value of each field, and NaN for one that is not a number."""
        cdef Py_ssize_t* field = self._checked(fields)
        cdef Py_ssize_t k, count = fields.size
        values = new_doubles(count)
        cdef double* value = doubles(values, count)
        cdef Cursor start, stop
        with nogil:
            for k in range(count):
                start = self._start(field[k])
                stop = start + self._length(field[k])
                if _number(start, value + k) != stop:
                    value[k] = _infinity(start, stop)
        return values

    def match(self, ndarray names, ndarray fields):
        """Return for each field the position of the first of `names` with its text, or -1."""
        cdef Py_ssize_t* name = self._checked(names)
        cdef Py_ssize_t* field = self._checked(fields)
        cdef Py_ssize_t k, slot, known = names.size, count = fields.size
        cdef Py_ssize_t mask = (2 << (<object>known).bit_length()) - 1
        slots, positions = np.full(mask + 1, -1, np.intp), np.empty(count, np.intp)
        cdef Py_ssize_t* table = indices(slots, mask + 1)
        cdef Py_ssize_t* position = indices(positions, count)
        with nogil:
            for k in range(known):
                slot = self._slot(name[k], name, table, mask)
                if table[slot] < 0:
                    table[slot] = k
            for k in range(count):
                position[k] = table[self._slot(field[k], name, table, mask)]
        return positions

    def changes(self, ndarray fields):
        """Return whether the text of each field differs from that of the one before it."""
        cdef Py_ssize_t* field = self._checked(fields)
        cdef Py_ssize_t k, count = fields.size
        cdef ndarray flags = np.ones(count, np.bool_)
        cdef unsigned char* flag = <unsigned char*>raw(flags)
        with nogil:
            for k in range(1, count):
                flag[k] = not self._same(field[k], field[k - 1])
        return flags

    cdef inline bint _same(self, Py_ssize_t one, Py_ssize_t other) noexcept nogil:
        cdef Py_ssize_t length = self._length(one)
        return length == self._length(other) and not memcmp(
            self._start(one), self._start(other), length
        )

    cdef inline Py_ssize_t _slot(
        self, Py_ssize_t field, Py_ssize_t* name, Py_ssize_t* table, Py_ssize_t mask
    ) noexcept nogil:
        """Probe an open hash table for a field's text, hashed by FNV-1a."""
        cdef uint64_t code = 14695981039346656037ULL
        cdef Cursor start = self._start(field)
        cdef Py_ssize_t k
        for k in range(self._length(field)):
            code = (code ^ start[k]) * 1099511628211ULL
        cdef Py_ssize_t slot = (code ^ code >> 32) & mask
        while table[slot] >= 0 and not self._same(field, name[table[slot]]):
            slot = (slot + 1) & mask
        return slot


cdef double _infinity(Cursor start, Cursor stop) noexcept nogil:
    """Read "inf" or "infinity", signed and in any case. Anything else is NaN."""
    cdef Cursor p = start + _sign(start[0])
    cdef const char* word = b"infinity"
    cdef int k
    if stop - p != 3 and stop - p != 8:
        return NAN
    for k in range(stop - p):
        if p[k] | 32 != word[k]:
            return NAN
    return -INFINITY if start[0] == b"-" else INFINITY
