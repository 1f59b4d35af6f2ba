"""The product of a sparse matrix with a thin one, projected on a product of spheres."""

from libc.string cimport memset

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles, zero_doubles
from sedumipy.linalg.dense._kernels cimport Product, multiply
from sedumipy.runtime._workers cimport MOST_WORKERS, share


ctypedef struct Thin:
    Py_ssize_t rank
    Py_ssize_t* start
    int* column
    double* value
    double* V
    double* R
    double* out
    double* dots


def tangent_product(matrix, ndarray V, ndarray R, ndarray owners, ndarray radii, ndarray out):
    """Write MV − diag(t)·R, which is tangent at R, and return t, with one number a sphere.

    The three thin matrices are stored by rows. Row i is part of sphere `owners[i]`, and `radii`
    has the squares of the radii. A matrix that stores every entry must have them in order.
    """
    cdef Py_ssize_t i, k, n = matrix.rows, rank = R.shape[1], count = len(radii)
    cdef Py_ssize_t* start = indices(matrix.indptr, n + 1)
    cdef Py_ssize_t* owner = indices(owners, n)
    cdef ndarray dots = new_doubles(n), result = zero_doubles(count)
    cdef double* t = doubles(result, count)
    cdef double* squares = doubles(radii, count)
    cdef double factor
    cdef Thin job = Thin(
        rank, start, ints(matrix.indices, start[n]), doubles(matrix.data, start[n]),
        doubles(V, n * rank), doubles(R, n * rank), doubles(out, n * rank), doubles(dots, n),
    )
    with nogil:
        if start[n] == n * n:
            _multiply_dense(job, <int>n)
        else:
            share(_multiply_thin, &job, n, 0.1 * rank * start[n], MOST_WORKERS)
        for i in range(n):
            t[owner[i]] += job.dots[i] / squares[owner[i]]
        for i in range(n):
            factor = t[owner[i]]
            for k in range(i * rank, (i + 1) * rank):
                job.out[k] -= factor * job.R[k]
    return result


cdef void _multiply_dense(Thin job, int n) noexcept nogil:
    cdef int rank = <int>job.rank
    cdef Py_ssize_t i, k
    multiply(
        Product(1, False, b'N', b'N', rank, n, n, 1, job.V, rank, job.value, n, 0, job.out, rank)
    )
    for i in range(n):
        job.dots[i] = 0
        for k in range(i * rank, (i + 1) * rank):
            job.dots[i] += job.out[k] * job.R[k]


cdef void _multiply_thin(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    """Four columns at a time, whose sums stay in registers; the rank is a multiple of four."""
    cdef Thin job = (<Thin*>given)[0]
    cdef Py_ssize_t i, j, k, p
    cdef double[4] sums
    cdef double* row
    for i in range(first, end):
        job.dots[i] = 0
        for k in range(0, job.rank - 3, 4):
            memset(sums, 0, sizeof(sums))
            for p in range(job.start[i], job.start[i + 1]):
                row = job.V + job.column[p] * job.rank + k
                for j in range(4):
                    sums[j] += job.value[p] * row[j]
            for j in range(4):
                job.out[i * job.rank + k + j] = sums[j]
                job.dots[i] += sums[j] * job.R[i * job.rank + k + j]
