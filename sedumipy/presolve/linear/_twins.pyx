"""Finds the rows, or the columns, of a tableau that are multiples of each other, by hashing.

Rows are compared without their slacks, so that inequalities are found too.
"""

from libc.math cimport fabs
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset


# Called with two rows or columns, of which the first is `ratio` times the second.
ctypedef int (*Merge)(void* context, int first, int second, double ratio) except -1 nogil

# Lines with one hash that are not twins are rare, unless the scaling is wild; this keeps the
# time linear even then.
cdef int MOST_PROBES = 16


cdef struct Slot:
    uint32_t key
    int line


cdef struct Sums:
    uint64_t pattern
    double signed_sum, size
    int count


cdef int find_twins(Tableau t, bint rows, Merge merge, void* context) except -1 nogil:
    """Call `merge` on each line that has an earlier twin; it may change or remove either."""
    cdef int line, _probe, count = t.m if rows else t.linear
    cdef size_t place, room = 16
    cdef uint64_t key
    cdef double ratio
    while room < 2 * <size_t>count:
        room *= 2
    cdef Sums* sums = <Sums*>resized(NULL, count * sizeof(Sums) + room * sizeof(Slot))
    cdef Slot* table = <Slot*>(sums + count)
    memset(sums, 0, count * sizeof(Sums))
    memset(table, NONE, room * sizeof(Slot))
    _add_up(t, rows, sums)
    try:
        for line in range(count):
            # Rows on one variable are bounds, which have rules of their own.
            if sums[line].count < (2 if rows else 1) or _first(t, rows, line) == NONE:
                continue
            key = _hash(&sums[line])
            place = (key >> 32) & (room - 1)
            for _probe in range(MOST_PROBES):
                if table[place].line == NONE:
                    table[place] = Slot(<uint32_t>key, line)
                    break
                if table[place].key == <uint32_t>key:
                    ratio = _ratio(t, rows, line, table[place].line)
                    if ratio != 0:
                        merge(context, line, table[place].line, ratio)
                        if _first(t, rows, table[place].line) == NONE:
                            table[place].line = line
                        break
                place = (place + 1) & (room - 1)
    finally:
        free(sums)
    return 0


cdef inline int _first(Tableau t, bint rows, int line) noexcept nogil:
    return t.rows[line].first if rows else t.columns[line].first


cdef inline bint _is_slack(Tableau t, Entry* entry) noexcept nogil:
    return t.columns[entry.column].size == 1 and t.columns[entry.column].kind == NONNEG


cdef inline uint64_t _mix(uint64_t bits) noexcept nogil:
    bits = (bits + 1) * 0x9E3779B97F4A7C15ULL
    return (bits ^ (bits >> 29)) * 0xBF58476D1CE4E5B9ULL


cdef void _add_up(Tableau t, bint rows, Sums* sums) noexcept nogil:
    """Take the entries in their order in memory, which is far quicker than along each line."""
    cdef uint64_t bits
    cdef Entry* entry
    cdef Sums* own
    cdef int e
    for e in range(t.used):
        entry = &t.entries[e]
        if entry.row == NONE or (_is_slack(t, entry) if rows else entry.column >= t.linear):
            continue
        own = &sums[entry.row if rows else entry.column]
        bits = _mix(entry.column if rows else entry.row)
        own.pattern += bits
        own.signed_sum += entry.value * <double><int>(bits >> 40)
        own.size += fabs(entry.value)
        own.count += 1


cdef inline uint64_t _hash(Sums* sums) noexcept nogil:
    """Hash a line's pattern and, to single precision, its direction."""
    cdef float direction = <float>(fabs(sums.signed_sum) / sums.size)
    cdef uint32_t digits
    memcpy(&digits, &direction, sizeof(digits))
    return _mix(sums.pattern + digits)


cdef double _ratio(Tableau t, bint rows, int first, int second) noexcept nogil:
    """Return the multiple that one line is of another, or 0 if it is none."""
    cdef int found, unmatched = 0, slacks = 0, e = _first(t, rows, second)
    cdef double ratio = 0
    cdef Entry* entry
    if rows:
        t.mark_row(first)
    else:
        t.mark_column(first)
    while e != NONE:
        entry = &t.entries[e]
        e = entry.right if rows else entry.down
        if rows and _is_slack(t, entry):
            slacks += 1
            continue
        if rows:
            found = marked(t, t.columns[entry.column].mark, first, entry.column)
        else:
            found = marked(t, t.rows[entry.row].mark, entry.row, first)
        if found == NONE:
            return 0
        if ratio == 0:
            ratio = t.entries[found].value / entry.value
        # With a margin, so that the row operation is sure to cancel the entry.
        elif not negligible(t.entries[found].value - ratio * entry.value,
                            fabs(t.entries[found].value) / 2):
            return 0
        unmatched -= 1
    e = _first(t, rows, first)
    while e != NONE:
        entry = &t.entries[e]
        e = entry.right if rows else entry.down
        unmatched += not (rows and _is_slack(t, entry))
    # Subtracting a row with many slacks would only move them about.
    return ratio if unmatched == 0 and slacks <= 1 else 0
