"""The two matrices of the bundle method's subproblem, over packed symmetric matrices of order k.

A packed matrix is its lower triangle by columns, with the off-diagonals times √2.
"""

from libc.math cimport M_SQRT1_2, M_SQRT2
from libc.string cimport memset

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray


def restrict(matrices, ndarray rows, ndarray columns, ndarray P, ndarray out):
    """Write the packed PᵀAP at the start of a row of `out`, for each matrix A.

    The matrices are the rows of an `Operator` over the lower-triangle entries (rows, columns).
    P and `out` are C-contiguous.
    """
    cdef Py_ssize_t m = matrices.rows, k = P.shape[1], width = out.shape[1]
    if width < k * (k + 1) // 2:
        raise ValueError(f"a row of {width} entries cannot hold a matrix of order {k}")
    cdef Py_ssize_t* start = indices(matrices.indptr, m + 1)
    cdef int* entry = ints(matrices.indices, start[m])
    cdef double* data = doubles(matrices.data, start[m])
    cdef Py_ssize_t* row = indices(rows, matrices.columns)
    cdef Py_ssize_t* column = indices(columns, matrices.columns)
    cdef double* vectors = doubles(P, 0)
    cdef double* result = doubles(out, m * width)
    cdef double* a
    cdef double* b
    cdef double* target
    cdef double value, left, right
    cdef Py_ssize_t i, j, p, r
    with nogil:
        memset(result, 0, m * width * sizeof(double))
        for r in range(m):
            for p in range(start[r], start[r + 1]):
                a, b = vectors + k * row[entry[p]], vectors + k * column[entry[p]]
                value, target = data[p] / 2 if a == b else data[p], result + r * width
                for j in range(k):
                    target[j] += 2 * value * a[j] * b[j]
                    left, right = M_SQRT2 * value * a[j], M_SQRT2 * value * b[j]
                    for i in range(j + 1, k):
                        target[i] += left * b[i] + right * a[i]
                    target += k - j - 1


def add_kronecker(ndarray S, ndarray T, ndarray out):
    """Add the matrix of D ↦ (SDT + TDS)/2 to the lower triangle of `out`, stored by columns.

    S and T are symmetric and block diagonal, with blocks of orders k and 1, and so is D.
    """
    cdef Py_ssize_t n = S.shape[0], k = n - 1, size = k * (k + 1) // 2 + 1
    cdef double* s = doubles(S, n * n)
    cdef double* t = doubles(T, n * n)
    cdef double* result = doubles(out, size * size)
    cdef double* target
    cdef double weight, sp, sq, tp, tq
    cdef Py_ssize_t i, j, p, q, at = 0
    with nogil:
        for q in range(k):
            for p in range(q, k):
                weight = M_SQRT1_2 / 2 if p == q else 0.5
                target = result + at * size + q * k - q * (q + 1) // 2
                for j in range(q, k):
                    sp, sq = weight * s[p * n + j], weight * s[q * n + j]
                    tp, tq = weight * t[p * n + j], weight * t[q * n + j]
                    target[j] += M_SQRT2 * (s[p * n + j] * tq + s[q * n + j] * tp)
                    for i in range(j + 1, k):
                        target[i] += (
                            s[p * n + i] * tq + s[q * n + i] * tp
                            + t[p * n + i] * sq + t[q * n + i] * sp
                        )
                    target += k - j - 1
                at += 1
        result[size * size - 1] += s[n * n - 1] * t[n * n - 1]
