"""The product-form factorisation of a diagonal plus a matrix of low rank.

Unlike the Sherman-Morrison-Woodbury formula it stays stable when the diagonal is nearly singular
(Goldfarb and Scheinberg, Mathematical Programming 99, 2004, and 103, 2005).
"""

from sedumipy.linalg._arrays cimport doubles, ndarray, new_doubles, zero_doubles
from sedumipy.linalg.lanes cimport wide

# A subtraction that leaves less of a pivot than this has left only rounding error.
cdef double LEAST_REMAINDER = 1e-15


cdef wide _factor_row(
    Py_ssize_t rank, double* p, double* beta, double* d, double* t, double* sums
) noexcept nogil:
    cdef Py_ssize_t j, k
    cdef double entry, share, multiplier, pivot, before = d[0]
    for j in range(rank):
        entry = p[j]
        share = entry / t[j]
        pivot = max(before + entry * share, LEAST_REMAINDER * before)
        beta[j] = multiplier = share / pivot
        t[j] *= pivot / before
        before = pivot
        for k in range(j + 1, rank):
            p[k] -= entry * sums[k]
            sums[k] += multiplier * p[k]
        sums += rank
    d[0] = before


cdef class ProductForm:
    """Factors of D + U diag(signs) Uᵀ, which must be positive definite.

    Each column of U gives a unit triangular factor with entries pᵢβⱼ below its diagonal.

    Parameters
    ----------
    diagonal
        D, positive.
    columns
        U, stored by rows. It is overwritten with the vectors p.
    signs
        ±1, the positive ones first.
    """

    cdef Py_ssize_t n, rank
    cdef ndarray p, beta, pivots

    def __init__(self, ndarray diagonal, ndarray columns, ndarray signs):
        cdef Py_ssize_t i, n = len(diagonal), rank = len(signs)
        self.n, self.rank, self.p = n, rank, columns
        self.beta, self.pivots = new_doubles(n * rank), diagonal.copy()
        cdef ndarray totals = signs.copy(), running = zero_doubles(rank * rank)
        cdef double* p = doubles(columns, n * rank)
        cdef double* beta = doubles(self.beta, n * rank)
        cdef double* d = doubles(self.pivots, n)
        cdef double* t = doubles(totals, rank)
        cdef double* sums = doubles(running, rank * rank)
        with nogil:
            for i in range(n):
                _factor_row(rank, p + i * rank, beta + i * rank, d + i, t, sums)

    def solve(self, ndarray b):
        """Overwrite b with the solution."""
        cdef Py_ssize_t i, j, n = self.n, rank = self.rank
        cdef ndarray running = zero_doubles(2 * rank)
        cdef double* sums = doubles(running, 2 * rank)
        cdef double* p = doubles(self.p, n * rank)
        cdef double* beta = doubles(self.beta, n * rank)
        cdef double* d = doubles(self.pivots, n)
        cdef double* x = doubles(b, n)
        cdef double entry
        with nogil:
            for i in range(n):
                entry = x[i]
                for j in range(rank):
                    entry -= p[i * rank + j] * sums[j]
                    sums[j] += beta[i * rank + j] * entry
                x[i] = entry / d[i]
            sums += rank
            for i in range(n - 1, -1, -1):
                entry = x[i]
                for j in range(rank - 1, -1, -1):
                    entry -= beta[i * rank + j] * sums[j]
                    sums[j] += p[i * rank + j] * entry
                x[i] = entry
