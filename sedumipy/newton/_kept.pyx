"""The columns that a quasi-definite matrix keeps; see quasidefinite.py."""

from libc.math cimport fabs, sqrt

from sedumipy.linalg._arrays cimport (
    doubles, indices, ndarray, new_doubles, size_of, zero_doubles,
)

# A row that is eliminated before some of its columns has a pivot of at least this share of what
# they would have added. That balances its own error with the digits that a small pivot costs them.
# A column whose own pivot is large has that many more to spare, or half as many if its x is found
# from y. The floor is applied during the factorisation, as rows that are dependent without those
# columns lose their pivots only then.
cdef double ROW_SHARE = 3e-8


def fill_kept(
    ndarray kept, ndarray weights, ndarray indptr, ndarray rows, ndarray given, ndarray out
):
    """Write the kept columns, whose entries before scaling are `given`, and zero their weights.

    An entry is scaled by the root of its column's weight, and by that of its row if that is kept.
    """
    cdef Py_ssize_t j, p, count = size_of(kept)
    cdef ndarray scales = new_doubles(count)
    cdef Py_ssize_t* which = indices(kept, count)
    cdef Py_ssize_t* start = indices(indptr, count + 1)
    cdef Py_ssize_t* row = indices(rows, start[count])
    cdef double* d = doubles(weights, 0)
    cdef double* root = doubles(scales, 0)
    cdef double* source = doubles(given, start[count])
    cdef double* value = doubles(out, start[count])
    for j in range(count):
        root[j], d[which[j]] = sqrt(fabs(d[which[j]])), 0
    for j in range(count):
        value[start[j]] = source[start[j]]
        for p in range(start[j] + 1, start[j + 1]):
            value[p] = source[p] * (root[row[p]] if row[p] < count else 1) * root[j]


def pivot_sizes(
    ndarray indptr, ndarray rows, ndarray values, ndarray places, ndarray shares,
    Py_ssize_t count, Py_ssize_t direct, double least,
):
    """Return the diagonal, about what it has grown to when its turn comes, and the least pivots.

    The matrix begins with `count` kept columns, and those with the `direct` ones. `places` has each
    row's turn, and `shares` how much of its size the pivot is expected to keep.
    """
    cdef Py_ssize_t i, j, p, n = size_of(places)
    cdef ndarray diagonals = new_doubles(n), grown = new_doubles(n), floors = zero_doubles(n)
    cdef Py_ssize_t* start = indices(indptr, n + 1)
    cdef Py_ssize_t* row = indices(rows, start[count])
    cdef Py_ssize_t* place = indices(places, n)
    cdef double* value = doubles(values, start[n])
    cdef double* share = doubles(shares, n)
    cdef double* diagonal = doubles(diagonals, 0)
    cdef double* size = doubles(grown, 0)
    cdef double* floor = doubles(floors, 0)
    cdef double pivot
    for i in range(n):
        size[i] = diagonal[i] = max(fabs(value[start[i]]), least)
    for j in range(count):
        for p in range(start[j] + 1, start[j + 1]):
            if row[p] >= count and place[row[p]] > place[j]:
                size[row[p]] += value[p] * value[p]
    cdef ndarray inverses = new_doubles(n)
    cdef double* inverse = doubles(inverses, 0)
    for i in range(count, n):
        inverse[i] = 1 / (share[i] * size[i]) if size[i] > least else 0
    for j in range(count):
        pivot = 1
        for p in range(start[j] + 1, start[j + 1]):
            if row[p] >= count and place[row[p]] < place[j] and inverse[row[p]]:
                pivot += value[p] * value[p] * inverse[row[p]]
        pivot = ROW_SHARE / (pivot if j < direct else sqrt(pivot))
        for p in range(start[j] + 1, start[j + 1]):
            if row[p] >= count and place[row[p]] < place[j]:
                floor[row[p]] += value[p] * value[p] * pivot
    for i in range(count, n):
        size[i] = max(size[i], floor[i])
        inverse[i] = 1 / size[i]
    for j in range(count):
        pivot = size[j]
        for p in range(start[j] + 1, start[j + 1]):
            if row[p] >= count and place[row[p]] < place[j]:
                pivot += value[p] * value[p] * inverse[row[p]]
        size[j] = pivot
    return diagonals, grown, floors
