"""Row and column scales that bring the entries of a matrix near 1, and that keep the cone.

Column j is scaled by the product of the scales of two groups, `left[j]` and `right[j]`: the row
and the column of an entry in a block, and one group twice for a scalar or a Lorentz cone.
"""

from libc.math cimport INFINITY, fabs

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, zero_doubles

import numpy as np

# Sweeps end once no scale changes by more than this many powers of two.
cdef double SETTLED = 0.25


cdef struct Logs:
    # The base-2 logarithms of a matrix's entries, and of its scales.
    Py_ssize_t rows, groups
    Py_ssize_t* start
    int* column
    double* size
    Py_ssize_t* left
    Py_ssize_t* right
    double* row
    double* group
    double* work


def equilibrate(matrix, ndarray left, ndarray right, Py_ssize_t groups, int sweeps):
    """Return the scales of the rows and of the groups that bring the largest entry of each to 1.

    These are Ruiz's sweeps. They undo no wild scaling: that is for presolve's units.
    """
    cdef ndarray sizes = np.log2(np.abs(matrix.data))
    cdef ndarray row = zero_doubles(matrix.rows), group = zero_doubles(groups)
    cdef ndarray work = zero_doubles(groups)
    cdef Logs a
    a.rows, a.groups, a.start = matrix.rows, groups, indices(matrix.indptr, matrix.rows + 1)
    a.column, a.size = ints(matrix.indices, a.start[a.rows]), doubles(sizes, a.start[a.rows])
    a.left, a.right = indices(left, matrix.columns), indices(right, matrix.columns)
    a.row, a.group, a.work = doubles(row, 0), doubles(group, 0), doubles(work, 0)
    cdef int _
    with nogil:
        for _ in range(sweeps):
            if _sweep(a) < SETTLED:
                break
    return np.exp2(row), np.exp2(group)


cdef inline double _size(Logs a, Py_ssize_t i, Py_ssize_t p) noexcept nogil:
    """The logarithm of entry p, in row i, after scaling."""
    return a.size[p] + a.row[i] + a.group[a.left[a.column[p]]] + a.group[a.right[a.column[p]]]


cdef double _sweep(Logs a) noexcept nogil:
    cdef Py_ssize_t i, j, p, left, right
    cdef double top, size, change = 0
    for j in range(a.groups):
        a.work[j] = -INFINITY
    for i in range(a.rows):
        top = -INFINITY
        for p in range(a.start[i], a.start[i + 1]):
            left, right = a.left[a.column[p]], a.right[a.column[p]]
            size = _size(a, i, p)
            top = max(top, size)
            a.work[left], a.work[right] = max(a.work[left], size), max(a.work[right], size)
        if top > -INFINITY:
            a.row[i] -= top / 2
            change = max(change, fabs(top))
    for j in range(a.groups):
        if a.work[j] > -INFINITY:
            a.group[j] -= a.work[j] / 4
            change = max(change, fabs(a.work[j]))
    return change
