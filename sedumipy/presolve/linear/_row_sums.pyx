"""Combinations of the conic parts of rows, with no storage for each column."""

from libc.math cimport fabs
from libc.stdlib cimport free
from libc.string cimport memcpy

from sedumipy.linalg._arrays cimport (
    doubles, indices, last_at_most, ndarray, new_doubles, new_indices, zero_indices,
)


cdef struct Addend:
    Py_ssize_t column
    double value


cdef struct Rows:
    Py_ssize_t count
    double* value
    Py_ssize_t* column
    Py_ssize_t* start


cdef Rows _view(tuple matrix) except *:
    data, columns, indptr = matrix
    cdef Py_ssize_t count = len(indptr) - 1
    cdef Py_ssize_t* start = indices(indptr, 1)
    return Rows(count, doubles(data, start[count]), indices(columns, start[count]), start)


cdef inline Py_ssize_t _conic_start(Rows* rows, Py_ssize_t i, Py_ssize_t linear) noexcept nogil:
    return last_at_most(rows.column, rows.start[i] - 1, rows.start[i + 1], linear - 1) + 1


def conic_values(tuple matrix, Py_ssize_t linear, ndarray conic):
    """Return A[:, linear:] @ conic."""
    cdef Rows A = _view(matrix)
    cdef ndarray result = new_doubles(A.count)
    cdef double* value = doubles(result, A.count)
    cdef double* x = doubles(conic, 0)
    cdef Py_ssize_t i, p
    with nogil:
        for i in range(A.count):
            value[i] = 0
            for p in range(_conic_start(&A, i, linear), A.start[i + 1]):
                value[i] += A.value[p] * x[A.column[p] - linear]
    return result


def add_conic_rows(tuple matrix, Py_ssize_t linear, ndarray weights, ndarray conic):
    """Add weights @ A[:, linear:] to `conic`, in place."""
    cdef Rows A = _view(matrix)
    cdef double* weight = doubles(weights, A.count)
    cdef double* c = doubles(conic, 0)
    cdef double change
    cdef Py_ssize_t i, j, p
    with nogil:
        for i in range(A.count):
            if weight[i] != 0:
                for p in range(_conic_start(&A, i, linear), A.start[i + 1]):
                    j, change = A.column[p] - linear, weight[i] * A.value[p]
                    c[j] = 0 if negligible(c[j] + change, fabs(change)) else c[j] + change


def expand_rows(tuple recipe, Py_ssize_t kept, tuple matrix, Py_ssize_t linear):
    """Return [R[:, :kept], R[:, kept:] @ A[:, linear:]] by rows, with what cancels left out."""
    cdef Rows R = _view(recipe), A = _view(matrix)
    cdef Py_ssize_t i, p, q, source, first, length, longest = 0, count = 0
    cdef Py_ssize_t room = 0
    for i in range(R.count):
        first, length = _conic_start(&R, i, kept), 0
        for p in range(first, R.start[i + 1]):
            source = R.column[p] - kept
            length += A.start[source + 1] - _conic_start(&A, source, linear)
        longest = max(longest, length)
        room += first - R.start[i] + length
    data, columns = new_doubles(room), new_indices(room)
    indptr = zero_indices(R.count + 1)
    cdef Rows out = Rows(R.count, doubles(data, 0), indices(columns, 0), indices(indptr, 0))
    cdef Addend* addends = <Addend*>resized(NULL, 2 * longest * sizeof(Addend))
    with nogil:
        for i in range(R.count):
            length = 0
            for p in range(R.start[i], R.start[i + 1]):
                source = R.column[p] - kept
                if source < 0:
                    out.column[count], out.value[count] = R.column[p], R.value[p]
                    count += 1
                    continue
                for q in range(_conic_start(&A, source, linear), A.start[source + 1]):
                    addends[length] = Addend(A.column[q] - linear + kept, R.value[p] * A.value[q])
                    length += 1
            count += _collect(addends, length, out.column + count, out.value + count)
            out.start[i + 1] = count
        free(addends)
    return data[:count], columns[:count], indptr


cdef int sort_rows(Rows A) except -1 nogil:
    """Put each row's entries in order, which is quick where most of them are."""
    cdef Py_ssize_t i, k, p, length, longest = 0
    for i in range(A.count):
        longest = max(longest, A.start[i + 1] - A.start[i])
    cdef Addend* row = <Addend*>resized(NULL, 2 * longest * sizeof(Addend))
    for i in range(A.count):
        p, length = A.start[i], A.start[i + 1] - A.start[i]
        for k in range(length):
            row[k] = Addend(A.column[p + k], A.value[p + k])
        _sort(row, length, row + length)
        for k in range(length):
            A.column[p + k], A.value[p + k] = row[k].column, row[k].value
    free(row)
    return 0


cdef void _sort(Addend* a, Py_ssize_t length, Addend* spare) noexcept nogil:
    """By merging, which is stable: both triangles of a block are summed alike, and stay equal."""
    cdef Py_ssize_t half = length // 2, i = 0, j = half
    while i + 1 < length and a[i].column <= a[i + 1].column:
        i += 1
    if i + 1 >= length:
        return
    i = 0
    _sort(a, half, spare)
    _sort(a + half, length - half, spare)
    if a[half - 1].column <= a[half].column:
        return
    memcpy(spare, a, half * sizeof(Addend))
    while i < half:
        if j < length and a[j].column < spare[i].column:
            a[i + j - half] = a[j]
            j += 1
        else:
            a[i + j - half] = spare[i]
            i += 1


cdef Py_ssize_t _collect(
    Addend* addends, Py_ssize_t length, Py_ssize_t* column, double* value
) noexcept nogil:
    """Write out the nonzero sum of each column's addends, in order; return how many there are.

    There must be room for as many again.
    """
    cdef Py_ssize_t k, count = 0
    cdef double total = 0, size = 0
    _sort(addends, length, addends + length)
    for k in range(length):
        total += addends[k].value
        size += fabs(addends[k].value)
        if k + 1 == length or addends[k + 1].column != addends[k].column:
            if not negligible(total, size):
                column[count], value[count] = addends[k].column, total
                count += 1
            total = size = 0
    return count
