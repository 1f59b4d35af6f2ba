"""Recognises real blocks of the form [[P, −Q], [Q, P]]."""

from sedumipy.linalg._arrays cimport doubles, indices, last_at_most, ndarray

import numpy as np


cdef enum Verdict:
    PLAIN
    DOUBLED  # Of the form, so far with Q = 0.
    COMPLEX


def embedded_blocks(
    ndarray data, ndarray columns, ndarray indptr, ndarray c, ndarray orders, ndarray starts
):
    """Return the blocks that have this form exactly in c and in every row, with some Q ≠ 0."""
    cdef Py_ssize_t count = len(orders), m = len(indptr) - 1, left = 0
    cdef Py_ssize_t i, k, n, p, q, e, found, twin
    cdef Py_ssize_t* order = indices(orders, count)
    cdef Py_ssize_t* first = indices(starts, count + 1)
    cdef Py_ssize_t* start = indices(indptr, m + 1)
    cdef Py_ssize_t* column = indices(columns, start[m])
    cdef double* value = doubles(data, start[m])
    cdef double* cost = doubles(c, first[count])
    verdicts = np.zeros(count, np.intp)
    cdef Py_ssize_t* verdict = indices(verdicts, count)
    cdef bint imaginary
    with nogil:
        for k in range(count):
            if order[k] % 2 == 0 and order[k] >= 4:
                verdict[k] = DOUBLED
                left += 1
        for i in range(m):
            for e in range(start[i], start[i + 1] if left else 0):
                if not first[0] <= column[e] < first[count]:
                    continue
                k = last_at_most(first, 0, count, column[e])
                if verdict[k] == PLAIN:
                    continue
                n = order[k]
                p, q = (column[e] - first[k]) % n, (column[e] - first[k]) // n
                imaginary = (2 * p < n) != (2 * q < n)
                twin = first[k] + (p + n // 2) % n + (q + n // 2) % n * n
                found = last_at_most(column, start[i], start[i + 1], twin)
                if column[found] != twin or value[found] != (-value[e] if imaginary else value[e]):
                    verdict[k] = PLAIN
                    left -= 1
                elif imaginary:
                    verdict[k] = COMPLEX
        for k in range(count):
            if verdict[k] != PLAIN:
                verdict[k] = _judge(cost + first[k], order[k], verdict[k] == COMPLEX)
    return (verdicts == <int>COMPLEX).nonzero()[0]


cdef Verdict _judge(double* C, Py_ssize_t n, bint is_complex) noexcept nogil:
    cdef Py_ssize_t p, q, half = n // 2
    for q in range(half):
        for p in range(half):
            if C[p + q * n] != C[p + half + (q + half) * n]:
                return PLAIN
            if C[p + half + q * n] != -C[p + (q + half) * n]:
                return PLAIN
            is_complex |= C[p + half + q * n] != 0
    return COMPLEX if is_complex else DOUBLED
