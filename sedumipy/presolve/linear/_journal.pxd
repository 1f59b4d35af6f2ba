cdef enum Step:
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
    Step step
    int index, other
    double value, pivot
    Py_ssize_t start  # Its terms run from here to the next record's start.


cdef class Journal:
    cdef Record* records
    cdef Term* terms
    cdef readonly Py_ssize_t length
    cdef Py_ssize_t term_count, record_room, term_room, rows, columns
    cdef bint interior

    cdef int write(
        self, Step step, int index, int other, double value, double pivot
    ) except -1 nogil
    cdef int attach(self, int index, double value) except -1 nogil


cdef void* resized(void* memory, size_t size) except NULL nogil
