"""The record of the steps of the linear presolve, and their undoing."""

from libc.math cimport fabs, fmax
from libc.stdlib cimport free, realloc

from sedumipy.linalg._arrays cimport doubles, ndarray

cdef enum Action:
    ADD_ROW  # Row `other` gained `value` times row `index`.
    PRICE_ROW  # The costs lost `value` times row `index`.
    SOLVE  # Column `index` left with its row: pivot * x[index] + terms = value.
    FORCE  # Row `index`, where it has `pivot`, forced to zero a column: terms, of cost `value`.
    RAY  # Terms, with `value` in the free column `index` if any, are a ray that costs nothing.
    PROVE_PRIMAL  # y[index] = value is a certificate.
    PROVE_DUAL  # As RAY, but its cost is negative: it is a certificate.


cdef struct Term:
    int index
    double value


cdef struct Record:
    Action step
    int index, other
    double value, pivot
    Py_ssize_t start  # Its terms run from here to the next record's start.

# A sum this small beside its terms is the rounding error of a zero, and is returned as one.
cdef double CANCELLED = 2.0**-51


cdef void* resized(void* memory, size_t size) except NULL nogil:
    """realloc, raising MemoryError."""
    memory = realloc(memory, size + 1)
    if memory == NULL:
        with gil:
            raise MemoryError(f"presolve could not allocate {size} bytes")
    return memory


cdef class Journal:
    """The steps taken on a problem of the given shape, in order.

    With `interior`, they are undone so that x and z are positive wherever they can be.
    """

    cdef Record* records
    cdef Term* terms
    cdef readonly Py_ssize_t length
    cdef Py_ssize_t term_count, record_room, term_room, rows, columns
    cdef bint interior

    def __cinit__(self, Py_ssize_t rows, Py_ssize_t columns, bint interior):
        self.rows, self.columns, self.interior = rows, columns, interior

    def __dealloc__(self):
        free(self.records)
        free(self.terms)

    cdef int write(
        self, Action step, int index, int other, double value, double pivot
    ) except -1 nogil:
        if self.length == self.record_room:
            self.record_room = 2 * self.record_room + 64
            self.records = <Record*>resized(self.records, self.record_room * sizeof(Record))
        self.records[self.length] = Record(step, index, other, value, pivot, self.term_count)
        self.length += 1
        return 0

    cdef int attach(self, int index, double value) except -1 nogil:
        """Add a term to the last record."""
        if self.term_count == self.term_room:
            self.term_room = 2 * self.term_room + 256
            self.terms = <Term*>resized(self.terms, self.term_room * sizeof(Term))
        self.terms[self.term_count] = Term(index, value)
        self.term_count += 1
        return 0

    def undo(self, ndarray primal, ndarray dual, bint in_primal, bint in_dual, bint optimal):
        """Complete, in place, an x and a y that are zero where columns and rows were removed.

        `in_primal` and `in_dual` say which of the two to complete. A certificate is not
        `optimal`: it answers the problem with b = 0 or c = 0.
        """
        cdef double* x = doubles(primal, self.columns)
        cdef double* y = doubles(dual, self.rows)
        cdef double tau = optimal
        cdef bint interior = self.interior and optimal
        cdef Py_ssize_t k, count, end = self.term_count
        cdef Record* record
        cdef Term* terms
        with nogil:
            for k in range(self.length - 1, -1, -1):
                record = &self.records[k]
                terms, count, end = self.terms + record.start, end - record.start, record.start
                if in_dual:
                    _undo_dual(record, terms, count, y, tau, interior)
                if in_primal:
                    _undo_primal(record, terms, count, x, tau, interior)


cdef inline void _undo_dual(
    Record* record, Term* terms, Py_ssize_t count, double* y, double tau, bint interior
) noexcept nogil:
    cdef double slack
    if record.step == ADD_ROW:
        y[record.index] += record.value * y[record.other]
    elif record.step == PRICE_ROW:
        y[record.index] += tau * record.value
    elif record.step == FORCE:
        # The row has b = 0 and entries of one sign: its multiplier raises all their z for free.
        slack = _remainder(tau * record.value, terms, count, y)
        if interior and slack < 1:
            y[record.index] += (slack - fmax(1, -slack)) / record.pivot
        elif slack < 0:
            y[record.index] += slack / record.pivot
    elif record.step == PROVE_PRIMAL:
        y[record.index] = record.value


cdef inline void _undo_primal(
    Record* record, Term* terms, Py_ssize_t count, double* x, double tau, bint interior
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double before, length = record.step == PROVE_DUAL
    if record.step == SOLVE:
        x[record.index] = _remainder(tau * record.value, terms, count, x) / record.pivot + 0.0
    elif record.step == RAY or record.step == PROVE_DUAL:
        for k in range(count):
            length = fmax(length, -x[terms[k].index] / terms[k].value)
        if interior:
            length += fmax(1, length)
        for k in range(count):
            before = x[terms[k].index]
            x[terms[k].index] += length * terms[k].value
            if fabs(x[terms[k].index]) <= CANCELLED * fabs(before):
                x[terms[k].index] = 0
        if record.index >= 0:
            x[record.index] += length * record.value


cdef inline double _remainder(
    double total, Term* terms, Py_ssize_t count, double* v
) noexcept nogil:
    """Return total − Σ value·v[index]."""
    cdef Py_ssize_t k
    cdef double product, size = fabs(total)
    for k in range(count):
        product = terms[k].value * v[terms[k].index]
        total -= product
        size += fabs(product)
    return 0 if fabs(total) <= CANCELLED * size else total
