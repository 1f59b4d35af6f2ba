"""A sparse Cholesky factor whose diagonal is prescribed, and its derivative.

L has the pattern of `Analysis.structure`: by columns, each starting with its diagonal.
"""

from sedumipy.linalg._arrays cimport doubles, indices, ndarray, new_doubles, zero_doubles


def eliminate(ndarray indptr, ndarray rows, ndarray values, ndarray w):
    """Overwrite S with the L of diagonal w for which LLᵀ = S − diag(z), and return z."""
    cdef Py_ssize_t j, k, p, q, n = len(indptr) - 1
    cdef Py_ssize_t* start = indices(indptr, 1)
    cdef Py_ssize_t* row = indices(rows, start[n])
    cdef double* L = doubles(values, start[n])
    cdef double* root = doubles(w, n)
    cdef ndarray result = new_doubles(n), work = zero_doubles(n)
    cdef double* z = doubles(result, n)
    cdef double* column = doubles(work, n)
    cdef double factor
    with nogil:
        for j in range(n):
            z[j], L[start[j]], factor = L[start[j]] - root[j] * root[j], root[j], 1 / root[j]
            for p in range(start[j] + 1, start[j + 1]):
                column[row[p]] = L[p] = L[p] * factor
            for p in range(start[j] + 1, start[j + 1]):
                k, factor = row[p], L[p]
                for q in range(start[k], start[k + 1]):
                    L[q] -= factor * column[row[q]]
                column[k] = 0
    return result


def complete(ndarray indptr, ndarray rows, ndarray values, ndarray d):
    """Return, on L's pattern, the X of diagonal d for which XL is upper triangular.

    The diagonal of XL comes second. This is `eliminate` differentiated in reverse: dᵀz has the
    gradient X with respect to S, and −2·diag(XL) with respect to w.
    """
    cdef Py_ssize_t j, k, p, q, n = len(indptr) - 1
    cdef Py_ssize_t* start = indices(indptr, 1)
    cdef Py_ssize_t* row = indices(rows, start[n])
    cdef double* L = doubles(values, start[n])
    cdef double* fixed = doubles(d, n)
    cdef ndarray entries = new_doubles(start[n]), result = new_doubles(n)
    cdef ndarray work = zero_doubles(2 * n)
    cdef double* X = doubles(entries, 0)
    cdef double* diagonal = doubles(result, n)
    cdef double* column = doubles(work, 2 * n)
    cdef double* product = column + n
    cdef double total, factor
    with nogil:
        for j in range(n - 1, -1, -1):
            for p in range(start[j] + 1, start[j + 1]):
                column[row[p]], product[row[p]] = L[p], 0
            for p in range(start[j] + 1, start[j + 1]):
                k, factor = row[p], L[p]
                total = fixed[k] * factor
                for q in range(start[k] + 1, start[k + 1]):
                    total += X[q] * column[row[q]]
                    product[row[q]] += X[q] * factor
                product[k] += total
            X[start[j]], total = fixed[j], fixed[j] * L[start[j]]
            for p in range(start[j] + 1, start[j + 1]):
                X[p], column[row[p]] = -product[row[p]] / L[start[j]], 0
                total += X[p] * L[p]
            diagonal[j] = total
    return entries, result
