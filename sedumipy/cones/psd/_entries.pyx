"""Keeping, of each block, only those entries of the lower triangle that the data touches."""

from libc.math cimport M_SQRT2

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles

import numpy as np


def compress(
    ndarray indptr, ndarray columns, ndarray data, ndarray c,
    Py_ssize_t first, ndarray orders, Py_ssize_t reals,
):
    """Renumber the columns of A and c, whose full blocks begin at column `first`.

    An entry of a block is `reals` numbers. In each block the entries that A touches come first,
    and off-diagonals are multiplied by √2. The columns after the blocks close up.

    Returns
    -------
    indptr, columns, data, c
        The new A, by rows, and the new c.
    starts, constrained, coordinates
        As `Pattern` takes them.
    """
    cdef Py_ssize_t rows = len(indptr) - 1, size = len(c), blocks = len(orders)
    cdef Py_ssize_t* start = indices(indptr, 1)
    cdef Py_ssize_t* column = indices(columns, start[rows])
    cdef Py_ssize_t* order = indices(orders, blocks)
    cdef double* value = doubles(data, start[rows])
    cdef double* cost = doubles(c, size)
    cdef Py_ssize_t end = first + reals * np.square(orders).sum()
    # Zero, then −1 where A has an entry, then 1 + the new number of each that is kept.
    cdef ndarray numbers = np.zeros(end - first, np.int32)
    cdef int* number = ints(numbers, 0) - first
    cdef Py_ssize_t i, j, k, p, n, at = first, count = 0, room = np.count_nonzero(c[first:end])
    cdef bint by_a
    for p in range(start[rows]):
        if first <= column[p] < end and number[column[p]] == 0:
            number[column[p]] = -1
            room += 1
    cdef ndarray coordinates = np.empty((room, 3), np.int32), kept_c = new_doubles(room)
    cdef ndarray starts = np.full(blocks + 1, first, np.intp)
    cdef ndarray constrained = np.zeros(blocks, np.intp)
    cdef int* place = ints(coordinates, 0)
    cdef double* new_cost = doubles(kept_c, 0)
    for k in range(blocks):
        n = order[k]
        for by_a in range(1, -1, -1):
            for j in range(n):
                for i in range(reals * j, reals * n):
                    p = at + reals * j * n + i
                    if (number[p] == -1) if by_a else (cost[p] != 0 and number[p] == 0):
                        place[3 * count], place[3 * count + 1] = i // reals, j
                        place[3 * count + 2] = i % reals
                        new_cost[count] = cost[p] if i // reals == j else M_SQRT2 * cost[p]
                        count += 1
                        if by_a:
                            number[p] = <int>count
            if by_a:
                indices(constrained, 0)[k] = first + count - indices(starts, 0)[k]
        indices(starts, 0)[k + 1] = first + count
        at += reals * n * n

    cdef ndarray new_indptr = np.zeros(rows + 1, np.intp)
    cdef ndarray new_columns = np.empty(start[rows], np.int32), new_data = new_doubles(start[rows])
    cdef int* new_column = ints(new_columns, 0)
    cdef double* new_value = doubles(new_data, 0)
    at = 0
    for i in range(rows):
        for p in range(start[i], start[i + 1]):
            if not first <= column[p] < end:
                k = column[p] if column[p] < first else column[p] - end + first + count
                new_column[at], new_value[at] = <int>k, value[p]
                at += 1
            elif number[column[p]] > 0:
                k = number[column[p]] - 1
                new_column[at] = <int>(first + k)
                new_value[at] = value[p] if place[3 * k] == place[3 * k + 1] else M_SQRT2 * value[p]
                at += 1
        indices(new_indptr, 0)[i + 1] = at
    return (
        new_indptr, new_columns[:at].copy(), new_data[:at].copy(),
        np.concatenate((c[:first], kept_c[:count], c[end:])),
        starts, constrained, coordinates[:count].copy(),
    )
