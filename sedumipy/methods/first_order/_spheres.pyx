"""The product of a sparse matrix with a thin one, projected on a product of spheres."""

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles, zero_doubles
from sedumipy.linalg.dense._kernels cimport Product, multiply
from sedumipy.linalg.lanes cimport LANES, ZEROS, Lanes, inlined, load, store, total, unrolled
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
    cdef Py_ssize_t i, n = matrix.rows, rank = R.shape[1], count = len(radii)
    cdef Py_ssize_t* start = indices(matrix.indptr, n + 1)
    cdef Py_ssize_t* owner = indices(owners, n)
    cdef ndarray dots = new_doubles(n), result = zero_doubles(count)
    cdef double* t = doubles(result, count)
    cdef double* squares = doubles(radii, count)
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
        _subtract_normal(job, n, t, owner)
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


cdef unrolled _multiply_thin(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    """A few registers of a row at a time. The rank is a multiple of four, and so of the lanes."""
    cdef Thin job = (<Thin*>given)[0]
    cdef Py_ssize_t i, k
    cdef Lanes dots
    for i in range(first, end):
        dots, k = ZEROS, 0
        while k + 4 * LANES <= job.rank:
            _sum_columns(job, i, k, 4, &dots)
            k += 4 * LANES
        if k + 2 * LANES <= job.rank:
            _sum_columns(job, i, k, 2, &dots)
            k += 2 * LANES
        if k < job.rank:
            _sum_columns(job, i, k, 1, &dots)
        job.dots[i] = total(dots)


cdef inline inlined _sum_columns(
    Thin job, Py_ssize_t i, Py_ssize_t k, int registers, Lanes* dots
) noexcept nogil:
    cdef Lanes[4] sums
    cdef Py_ssize_t j, p, at = i * job.rank + k
    sums[0] = sums[1] = sums[2] = sums[3] = ZEROS
    for p in range(job.start[i], job.start[i + 1]):
        for j in range(registers):
            sums[j] += load(job.V + job.column[p] * job.rank + k + j * LANES) * job.value[p]
    for j in range(registers):
        store(job.out + at + j * LANES, sums[j])
        dots[0] += sums[j] * load(job.R + at + j * LANES)


cdef unrolled _subtract_normal(Thin job, Py_ssize_t n, double* t, Py_ssize_t* owner) noexcept nogil:
    cdef Py_ssize_t i, k = 0
    for i in range(n):
        while k < (i + 1) * job.rank:
            store(job.out + k, load(job.out + k) - load(job.R + k) * t[owner[i]])
            k += LANES
