"""Which variables of a tableau can be substituted out, keeping it sparse and accurate."""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, fabs


# New entries allowed, beyond those removed. A free variable is worth more than one that is only
# implied to be free, since it costs the Newton system accuracy.
cdef int FILL = 4
cdef int FREE_FILL = 24
# Along a chain, as of time steps, each substitution adds few entries, but to columns that grow ever
# longer. So one that grows beyond this must leave the normal matrix with no more products.
cdef int SHORT_COLUMN = 12
# Updates in one substitution beyond which it is not even examined, unless its row is a doubleton.
cdef int MOST_UPDATES = 256
# No entry may grow beyond this in the equilibrated matrix, or swamp another by more.
cdef double GROWTH = 1e3
# An update may cancel an entry altogether, but not leave only this fraction: that would be
# mostly rounding error after a few more such steps.
cdef double CANCELLATION = 1e-3
# A free variable is not measured from a bound this much further out than the other right sides.
cdef double FAR_BOUND = 1e6


cdef int eliminate(Tableau t, int j) except -1 nogil:
    """Substitute out a variable whose sign does not matter, if a row suits; say if one did."""
    cdef int e = _shortest_row(t, j, NONE)
    cdef int fill_limit = FREE_FILL if t.columns[j].kind == FREE else FILL
    if e != NONE and not is_safe(t, e, fill_limit):
        e = _shortest_row(t, j, e)
        if e != NONE and not is_safe(t, e, fill_limit):
            return False
    if e == NONE:
        return False
    if _renames(t, e):
        _inherit_scale(t, e)
    t.substitute(e)
    return True


cdef int _shortest_row(Tableau t, int j, int excluded) noexcept nogil:
    """Return column j's entry in the shortest row and, of those, the one that shifts b least."""
    cdef int best = NONE, size = 0, e = t.columns[j].first
    cdef double shift, least = INFINITY
    cdef Row* row
    t.work += t.columns[j].size
    while e != NONE:
        row = &t.rows[t.entries[e].row]
        # Solving a variable's own bound for it would only exchange it with the slack.
        if e != excluded and row.bounded != j and (best == NONE or row.size <= size):
            shift = fabs(row.b / t.entries[e].value)
            if best == NONE or row.size < size or shift < least:
                best, size, least = e, row.size, shift
        e = t.entries[e].down
    return best


cdef int is_safe(Tableau t, int pivot, int fill_limit) except -1 nogil:
    """Whether an entry's column can be cleared with little fill and no loss of accuracy."""
    cdef Entry* entry = &t.entries[pivot]
    cdef Row* row = &t.rows[entry.row]
    cdef Column* column = &t.columns[entry.column]
    cdef bint may_be_far, is_short = True, renames = _renames(t, pivot)
    cdef Py_ssize_t fill, weight
    cdef int e, k, j, found, target
    cdef double factor, change, old, length, products = -0.5 * column.size * column.size
    if row.size == 1 or column.size == 1:
        return True
    # An upper bound costs nothing as it stands, and would become a row like any other.
    if row.size > 2 and column.bound != NONE:
        return False
    if not renames and row.size > 2 and (row.size - 1.0) * (column.size - 1) > MOST_UPDATES:
        return False
    weight = _weight(t, row)
    fill = 1 - weight - column.size
    if renames and weight <= 3:
        fill_limit = INT_MAX
    if not (renames or t.equilibrated):
        t.equilibrate()
    e = row.first
    while e != NONE and fill <= fill_limit:
        if e != pivot:
            j, k = t.entries[e].column, column.first
            t.expect_searches(j, column.size)
            length = t.columns[j].size - 1
            may_be_far = column.kind == FREE and t.columns[j].kind != CONIC
            while k != NONE:
                if k != pivot:
                    target, factor = t.entries[k].row, -t.entries[k].value / entry.value
                    change = factor * t.entries[e].value
                    if may_be_far and _swamps(factor * row.b, t.rows[target].b):
                        return False
                    if not renames and (
                        fabs(change) * t.rows[target].scale * t.columns[j].scale > GROWTH
                    ):
                        return False
                    found = t.find(target, j)
                    if found == NONE:
                        fill, length = fill + t.columns[j].weight, length + 1
                    else:
                        old = t.entries[found].value
                        if negligible(old + change, fabs(change)):
                            fill -= t.columns[j].weight
                        elif fabs(old + change) < CANCELLATION * fabs(old):
                            return False
                        elif fabs(change) > GROWTH * fabs(old):
                            return False
                k = t.entries[k].down
            is_short &= length <= max(t.columns[j].size, SHORT_COLUMN)
            products += t.columns[j].weight * (length * length - <double>t.columns[j].size ** 2) / 2
        e = t.entries[e].right
    return fill <= fill_limit and (renames or is_short or products <= 0)


cdef inline bint _swamps(double change, double b) noexcept nogil:
    # Against 1 as well, as the error measures are: b may be zero, or noise.
    return fabs(change) > FAR_BOUND * (1 + fabs(b))


cdef bint _renames(Tableau t, int pivot) noexcept nogil:
    """Whether the rest of the row is one variable, or for a free pivot two, found nowhere else.

    These just take the pivot's place in other rows, which adds nothing to the normal matrix.
    """
    cdef Row* row = &t.rows[t.entries[pivot].row]
    cdef int e = row.first
    if row.size > (3 if t.columns[t.entries[pivot].column].kind == FREE else 2):
        return False
    while e != NONE:
        if e != pivot and t.columns[t.entries[e].column].size > 1:
            return False
        e = t.entries[e].right
    return True


cdef Py_ssize_t _weight(Tableau t, Row* row) noexcept nogil:
    cdef Py_ssize_t weight = 0
    cdef int e = row.first
    while e != NONE:
        weight += t.columns[t.entries[e].column].weight
        e = t.entries[e].right
    return weight


cdef void _inherit_scale(Tableau t, int pivot) noexcept nogil:
    cdef Entry* entry = &t.entries[pivot]
    cdef double size = t.columns[entry.column].scale * fabs(entry.value)
    cdef int e = t.rows[entry.row].first
    while e != NONE:
        t.columns[t.entries[e].column].scale = size / fabs(t.entries[e].value)
        e = t.entries[e].right
