"""The rows of a matrix that may depend on each other, and their Gram matrix."""

from libc.math cimport INFINITY, fabs, sqrt

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles

import numpy as np

# Enough to undo any scaling of a well-connected matrix to within an order of magnitude or two.
cdef int GEOMETRIC_PASSES = 3


def peel(ndarray columns, ndarray indptr, Py_ssize_t n):
    """Return the rows left when those that have a column to themselves are removed, repeatedly."""
    cdef Py_ssize_t i, j, p, m = len(indptr) - 1, found = 0, done = 0
    cdef Py_ssize_t* start = indices(indptr, m + 1)
    cdef Py_ssize_t* column = indices(columns, start[m])
    counts, sums = np.zeros(n, np.intc), np.zeros(n, np.intc)
    stays, peeled = np.ones(m, np.intc), np.empty(m, np.intc)
    cdef int* count = ints(counts, n)
    cdef int* owner = ints(sums, n)  # The exclusive or of a column's rows: the row, if only one.
    cdef int* stay = ints(stays, m)
    cdef int* queue = ints(peeled, m)
    with nogil:
        for i in range(m):
            for p in range(start[i], start[i + 1]):
                count[column[p]] += 1
                owner[column[p]] ^= i
        for j in range(n):
            if count[j] == 1 and stay[owner[j]]:
                stay[owner[j]], queue[found] = False, owner[j]
                found += 1
        while done < found < m:
            i = queue[done]
            done += 1
            for p in range(start[i], start[i + 1]):
                j = column[p]
                count[j] -= 1
                owner[j] ^= i
                if count[j] == 1 and stay[owner[j]]:
                    stay[owner[j]], queue[found] = False, owner[j]
                    found += 1
    return stays.nonzero()[0]


def equilibrate(ndarray data, ndarray columns, ndarray indptr, Py_ssize_t n):
    """Return the values of a rescaled matrix whose rows have length 1, and the rows' scales."""
    cdef Py_ssize_t i, j, p, _pass, m = len(indptr) - 1
    cdef Py_ssize_t* start = indices(indptr, m + 1)
    cdef int* column = ints(columns, start[m])
    cdef double* value = doubles(data, start[m])
    values, scales, work = new_doubles(start[m]), new_doubles(m), new_doubles(3 * n)
    cdef double* out = doubles(values, start[m])
    cdef double* row_scale = doubles(scales, m)
    cdef double* column_scale = doubles(work, 3 * n)
    cdef double* smallest = column_scale + n
    cdef double* largest = column_scale + 2 * n
    cdef double size, least, most, scale
    with nogil:
        for j in range(n):
            column_scale[j] = 1
        for _pass in range(GEOMETRIC_PASSES):
            for j in range(n):
                smallest[j], largest[j] = INFINITY, 0
            for i in range(m):
                least, most = INFINITY, 0
                for p in range(start[i], start[i + 1]):
                    size = fabs(value[p]) * column_scale[column[p]]
                    least, most = min(least, size), max(most, size)
                row_scale[i] = scale = 1 / (sqrt(least) * sqrt(most)) if most > 0 else 1
                for p in range(start[i], start[i + 1]):
                    j, size = column[p], fabs(value[p]) * scale
                    smallest[j], largest[j] = min(smallest[j], size), max(largest[j], size)
            for j in range(n):
                if largest[j] > 0 and _pass + 1 < GEOMETRIC_PASSES:
                    column_scale[j] = 1 / (sqrt(smallest[j]) * sqrt(largest[j]))
                elif largest[j] > 0:
                    column_scale[j] = 1 / largest[j]
        for i in range(m):
            size = 0
            for p in range(start[i], start[i + 1]):
                out[p] = value[p] * row_scale[i] * column_scale[column[p]]
                size += out[p] * out[p]
            scale = 1 / sqrt(size) if size > 0 else 1
            row_scale[i] *= scale
            for p in range(start[i], start[i + 1]):
                out[p] *= scale
    return values, scales


def gram(A, At, ndarray wanted):
    """Return the lower triangle of AAᵀ by columns, from the `wanted` columns of an `Operator`.

    The result is its values, row indices and column starts. The diagonal is always there.
    """
    cdef Py_ssize_t i, j, k, p, q, m = A.rows, n = A.columns, room = m, count = 0
    cdef Py_ssize_t* start = indices(A.indptr, m + 1)
    cdef int* column = ints(A.indices, start[m])
    cdef double* value = doubles(A.data, start[m])
    cdef Py_ssize_t* top = indices(At.indptr, n + 1)
    cdef int* row = ints(At.indices, top[n])
    cdef double* below = doubles(At.data, top[n])
    cdef int* use = ints(wanted, n)
    for j in range(n):
        room += use[j] * (top[j + 1] - top[j]) * (top[j + 1] - top[j] - 1) // 2
    room = min(room, m * (m + 1) // 2)
    values, rows, indptr = new_doubles(room), np.empty(room, np.intp), np.zeros(m + 1, np.intp)
    places, cursors = np.full(m, -1, np.intp), At.indptr.copy()
    cdef double* out = doubles(values, room)
    cdef Py_ssize_t* out_row = indices(rows, room)
    cdef Py_ssize_t* out_start = indices(indptr, m + 1)
    cdef Py_ssize_t* place = indices(places, m)
    cdef Py_ssize_t* cursor = indices(cursors, n)
    with nogil:
        for i in range(m):
            place[i], out_row[count], out[count] = count, i, 0
            count += 1
            for p in range(start[i], start[i + 1]):
                j = column[p]
                for q in range(cursor[j], top[j + 1] if use[j] else 0):
                    k = row[q]
                    if place[k] < out_start[i]:
                        place[k], out_row[count], out[count] = count, k, 0
                        count += 1
                    out[place[k]] += value[p] * below[q]
                cursor[j] += 1
            out_start[i + 1] = count
    return values[:count], rows[:count], indptr
