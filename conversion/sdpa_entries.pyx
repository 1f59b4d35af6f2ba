"""From the entries of an SDPA file to the columns of a sparse matrix."""

from sedumipy.linalg._arrays cimport doubles, indices, ndarray, new_doubles

import numpy as np


cdef inline bint _among(double value, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    return first <= value <= last and value == <Py_ssize_t>value


cdef Py_ssize_t _count_valid(
    double* entry, Py_ssize_t count, Py_ssize_t m, Py_ssize_t* size, Py_ssize_t blocks
) noexcept nogil:
    cdef Py_ssize_t k, n
    for k in range(count):
        if not (_among(entry[0], 0, m) and _among(entry[1], 1, blocks)):
            return k
        n = size[<Py_ssize_t>entry[1] - 1]
        if not (_among(entry[2], 1, max(n, -n)) and _among(entry[3], 1, max(n, -n))):
            return k
        if n < 0 and entry[2] != entry[3]:
            return k
        entry += 5
    return count


def count_valid(ndarray entries, Py_ssize_t m, ndarray sizes):
    """Count the rows (matrix, block, i, j, value) before the first with an index out of place."""
    cdef Py_ssize_t count = entries.size // 5
    return _count_valid(doubles(entries, 0), count, m, indices(sizes, 0), sizes.size)


def gather(ndarray entries, Py_ssize_t m, ndarray sizes, ndarray starts):
    """Return data, indices and indptr of the matrix whose column k is Fₖ, in both triangles.

    Block b has order sizes[b], negative if it is diagonal, and begins at row starts[b].
    """
    cdef Py_ssize_t count = entries.size // 5, k, matrix, block, i, j, n, at
    if count_valid(entries, m, sizes) < count:
        raise ValueError("an entry is out of place")
    cdef double* entry = doubles(entries, 0)
    cdef Py_ssize_t* size = indices(sizes, 0)
    cdef Py_ssize_t* start = indices(starts, sizes.size)
    pointers = np.zeros(m + 3, np.intp)
    cdef Py_ssize_t* pointer = indices(pointers, m + 3)
    with nogil:
        # Counted two places on, each pointer moves from its column's start to the next one's.
        for k in range(0, 5 * count, 5):
            pointer[<Py_ssize_t>entry[k] + 2] += 1 + (entry[k + 2] != entry[k + 3])
        for k in range(2, m + 3):
            pointer[k] += pointer[k - 1]
    rows, values = np.empty(pointer[m + 2], np.intp), new_doubles(pointer[m + 2])
    cdef Py_ssize_t* row = indices(rows, 0)
    cdef double* value = doubles(values, 0)
    with nogil:
        for k in range(0, 5 * count, 5):
            matrix, block = <Py_ssize_t>entry[k], <Py_ssize_t>entry[k + 1] - 1
            i, j = <Py_ssize_t>entry[k + 2] - 1, <Py_ssize_t>entry[k + 3] - 1
            n, at = max(size[block], 0), pointer[matrix + 1]
            row[at], value[at] = start[block] + j + n * i, entry[k + 4]
            if i != j:
                at += 1
                row[at], value[at] = start[block] + i + n * j, entry[k + 4]
            pointer[matrix + 1] = at + 1
    return values, rows, pointers[:m + 2]
