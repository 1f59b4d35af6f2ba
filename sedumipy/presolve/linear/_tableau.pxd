from libc.math cimport fabs

from sedumipy.presolve.linear._journal cimport Journal

cdef enum:
    NONE = -1


cdef enum Kind:
    GONE
    FREE
    NONNEG
    CONIC  # Stands for the part of one original row that lies in the other cones.


cdef struct Entry:
    double value
    int row, column
    int right, left, down, up  # Its neighbours, in no particular order.


cdef struct Row:
    double b
    double b_size  # The sum of the sizes of the terms that made b: rounding is relative to it.
    double scale
    int first, size
    int mark  # See `Tableau.mark_column`.
    int bounded  # The column for which this row is the upper bound.
    int slack[2]  # Hints: a nonnegative singleton with a negative entry, and one with a positive.
    bint alive, queued


cdef struct Column:
    double c, c_size, scale
    double upper  # Infinite unless there is a `bound`, the row x + slack = upper.
    int first, size, bound
    int mark  # See `Tableau.mark_row`.
    int weight  # The number of variables that it stands for.
    Kind kind
    bint queued
    bint spreading  # A singleton of the pivot row, which need not be looked for in other rows.


cdef struct Queue:
    int* items
    int head, size, room


cdef class Tableau:
    cdef Entry* entries
    cdef Row* rows
    cdef Column* columns
    cdef int m, n, linear, used, room, spare
    cdef Queue changed_rows, changed_columns
    cdef Py_ssize_t work
    cdef bint equilibrated
    cdef readonly double offset
    cdef readonly Journal journal

    cdef int insert(self, int i, int j, double value) except -1 nogil
    cdef void remove(self, int e) noexcept nogil
    cdef int find(self, int i, int j) noexcept nogil
    cdef void mark_row(self, int i) noexcept nogil
    cdef void mark_column(self, int j) noexcept nogil
    cdef void touch_row(self, int i) noexcept nogil
    cdef void touch_column(self, int j) noexcept nogil
    cdef int add_row(self, int target, int source, double factor) except -1 nogil
    cdef int isolate(self, int pivot) except -1 nogil
    cdef int substitute(self, int pivot) except -1 nogil
    cdef void drop_row(self, int i) noexcept nogil
    cdef void drop_column(self, int j) noexcept nogil
    cdef void make_free(self, int j) noexcept nogil
    cdef void equilibrate(self) noexcept nogil


cdef inline bint negligible(double total, double size) noexcept nogil:
    """Whether a sum of terms of this size is zero but for some tens of rounding errors."""
    return fabs(total) <= 7e-15 * size


cdef inline int marked(Tableau t, int mark, int i, int j) noexcept nogil:
    """Return a mark if it is the entry in row i and column j, and NONE if it is stale."""
    if mark != NONE and t.entries[mark].row == i and t.entries[mark].column == j:
        return mark
    return NONE


cdef inline int pop(Queue* queue) noexcept nogil:
    cdef int item = queue.items[queue.head]
    queue.head = queue.head + 1 if queue.head + 1 < queue.room else 0
    queue.size -= 1
    return item
