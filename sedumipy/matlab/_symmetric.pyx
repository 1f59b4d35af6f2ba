"""Symmetric parts of the PSD blocks of vectors and of sparse rows.

Block k holds a matrix of order ``orders[k]``, by columns, from entry ``starts[k]`` on, and the
blocks follow each other. With ``sign = -1`` each function takes the skew part instead, which is
what the imaginary part of a Hermitian matrix needs.
"""

import numpy as np

from libc.stdlib cimport qsort
from libc.string cimport memset

from sedumipy.linalg._arrays cimport (
    doubles, indices, last_at_most, ndarray, new_doubles, raw, size_of,
)

cdef enum:
    # Two tiles of this order fit in the first-level cache.
    TILE = 32
    # Sorting k entries by comparison costs about as much as counting over this many times k rows.
    COUNTING_ADVANTAGE = 16


cdef inline double midpoint(double a, double b) noexcept nogil:
    """Halving first cannot overflow, but would cost equal subnormal numbers their last bit."""
    return a if a == b else 0.5 * a + 0.5 * b


cdef struct Entry:
    Py_ssize_t index
    double value


cdef struct Output:
    Py_ssize_t* index
    double* value
    Py_ssize_t size


def symmetrise(ndarray x, ndarray starts, ndarray orders, double sign):
    """Replace each block X of the vector x by (X + sign·Xᵀ)/2, in place."""
    cdef Py_ssize_t k, count = size_of(orders)
    cdef Py_ssize_t* start = indices(starts, count + 1)
    cdef Py_ssize_t* order = indices(orders, count)
    cdef double* entries = doubles(x, start[count])
    with nogil:
        for k in range(count):
            symmetrise_block(entries + start[k], order[k], sign)


def symmetric_rows(
    ndarray rows, ndarray columns, ndarray values, Py_ssize_t m,
    ndarray starts, ndarray orders, double sign,
):
    """Return (data, indices, indptr) of a matrix with each block X of a row as (X + sign·Xᵀ)/2.

    The matrix has m rows and ``starts[-1]`` columns. Its entries may come in any order, and
    repeated ones are added up. The result has sorted indices and no stored zeros.
    """
    cdef Py_ssize_t i, size, total = size_of(values), count = size_of(orders)
    cdef Py_ssize_t* row = indices(rows, total)
    cdef Py_ssize_t* column = indices(columns, total)
    cdef double* value = doubles(values, total)
    cdef Py_ssize_t* start = indices(starts, count + 1)
    cdef Py_ssize_t* order = indices(orders, count)

    indptr = np.zeros(m + 1, np.intp)
    cdef Py_ssize_t* pointer = indices(indptr, m + 1)
    cdef Py_ssize_t longest = 0, largest = 0, mirrored = 0
    for i in range(total):
        if not (0 <= row[i] < m and 0 <= column[i] < start[count]):
            raise ValueError("a sparse matrix has an entry outside its shape")
        pointer[row[i] + 1] += 1
        mirrored += column[i] >= start[0]
    for i in range(m):
        longest = max(longest, pointer[i + 1])
        pointer[i + 1] += pointer[i]
    for i in range(count):
        largest = max(largest, order[i])

    cdef ndarray entry_space = np.empty((total + longest) * sizeof(Entry), np.uint8)
    cdef Entry* entries = <Entry*>raw(entry_space)
    counter_space = np.empty(largest + 1, np.intp)
    cdef Py_ssize_t* counters = indices(counter_space, largest + 1)
    out_indices, out_data = np.empty(total + mirrored, np.intp), new_doubles(total + mirrored)
    cdef Output out = Output(indices(out_indices, 0), doubles(out_data, 0), 0)
    cdef Py_ssize_t first = 0, last

    with nogil:
        for i in range(total):
            entries[pointer[row[i]]] = Entry(column[i], value[i])
            pointer[row[i]] += 1
        for i in range(m):
            last = pointer[i]
            pointer[i] = out.size
            size = sort_and_add(entries + first, last - first)
            write_row(
                &out, entries + first, size, start, order, count, sign, entries + total, counters
            )
            first = last
        pointer[m] = out.size
    out_data.resize(out.size, refcheck=False)
    out_indices.resize(out.size, refcheck=False)
    return out_data, out_indices, indptr


cdef void symmetrise_block(double* X, Py_ssize_t n, double sign) noexcept nogil:
    cdef Py_ssize_t i, j, across, down, tiles = (n + TILE - 1) // TILE
    cdef double mean
    for across in range(tiles):
        for down in range(across, tiles):
            for j in range(across * TILE, min(n, (across + 1) * TILE)):
                for i in range(max(j, down * TILE), min(n, (down + 1) * TILE)):
                    mean = midpoint(X[i + j * n], sign * X[j + i * n])
                    X[j + i * n] = sign * mean
                    X[i + j * n] = mean


cdef int by_index(const void* a, const void* b) noexcept nogil:
    cdef Py_ssize_t i = (<Entry*>a).index, j = (<Entry*>b).index
    return (i > j) - (i < j)


cdef Py_ssize_t sort_and_add(Entry* entries, Py_ssize_t size) noexcept nogil:
    """Sort the entries, add up those with the same index, and return how many are left."""
    cdef Py_ssize_t k, kept = 0
    for k in range(1, size):
        if entries[k].index < entries[k - 1].index:
            qsort(entries, size, sizeof(Entry), by_index)
            break
    for k in range(size):
        if kept and entries[k].index == entries[kept - 1].index:
            entries[kept - 1].value += entries[k].value
        else:
            entries[kept] = entries[k]
            kept += 1
    return kept


cdef void write_row(
    Output* out, Entry* entries, Py_ssize_t size, Py_ssize_t* start, Py_ssize_t* order,
    Py_ssize_t count, double sign, Entry* mirror, Py_ssize_t* counters,
) noexcept nogil:
    cdef Py_ssize_t block, first, k = 0
    while k < size and entries[k].index < start[0]:
        write(out, entries[k].index, entries[k].value)
        k += 1
    while k < size:
        block = last_at_most(start, 0, count, entries[k].index)
        first = k
        while k < size and entries[k].index < start[block + 1]:
            k += 1
        transpose(mirror, entries + first, k - first, start[block], order[block], counters)
        write_mean(out, entries + first, mirror, k - first, sign)


cdef inline void write(Output* out, Py_ssize_t index, double value) noexcept nogil:
    if value != 0:
        out.index[out.size] = index
        out.value[out.size] = value
        out.size += 1


cdef void transpose(
    Entry* mirror, Entry* entries, Py_ssize_t size, Py_ssize_t start, Py_ssize_t n,
    Py_ssize_t* counters,
) noexcept nogil:
    """Write the sorted entries of the transpose of one block, given its own sorted entries."""
    cdef Py_ssize_t i, j, k, place
    cdef bint counting = COUNTING_ADVANTAGE * size >= n
    if counting:
        memset(counters, 0, (n + 1) * sizeof(Py_ssize_t))
        for k in range(size):
            counters[(entries[k].index - start) % n + 1] += 1
        for i in range(n):
            counters[i + 1] += counters[i]
    for k in range(size):
        i, j = (entries[k].index - start) % n, (entries[k].index - start) // n
        place = k
        if counting:
            place = counters[i]
            counters[i] += 1
        mirror[place] = Entry(start + j + i * n, entries[k].value)
    if not counting:
        qsort(mirror, size, sizeof(Entry), by_index)


cdef void write_mean(Output* out, Entry* a, Entry* b, Py_ssize_t size, double sign) noexcept nogil:
    """Write (a + sign·b)/2, for two sorted lists of the same size."""
    cdef Py_ssize_t i = 0, j = 0
    while i < size or j < size:
        if j == size or (i < size and a[i].index < b[j].index):
            write(out, a[i].index, 0.5 * a[i].value)
            i += 1
        elif i == size or b[j].index < a[i].index:
            write(out, b[j].index, 0.5 * sign * b[j].value)
            j += 1
        else:
            write(out, a[i].index, midpoint(a[i].value, sign * b[j].value))
            i += 1
            j += 1
