"""The Lanczos recurrence for a sparse symmetric matrix."""

from libc.math cimport fabs, sqrt

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray
from sedumipy.linalg.dense._kernels cimport axpy, dot

# A new vector this short, beside the matrix, shows that the basis spans an invariant subspace.
cdef double BREAKDOWN = 1e-12


def extend(matrix, ndarray basis, ndarray diagonal, ndarray beside, Py_ssize_t done,
           Py_ssize_t wanted, bint orthogonal):
    """Go on from `done` steps to `wanted`, and return how many there are: fewer at a breakdown.

    `matrix` is an `Operator` with both triangles. Row k of `basis` is the k-th vector, and row
    `done` must be there. Step k writes entry k of the tridiagonal matrix's `diagonal` and of the
    one `beside` it. If `orthogonal`, each vector is made orthogonal to all before it.
    """
    cdef int n = matrix.rows
    cdef Py_ssize_t* start = indices(matrix.indptr, n + 1)
    cdef int* column = ints(matrix.indices, start[n])
    cdef double* data = doubles(matrix.data, start[n])
    cdef double* first = doubles(basis, (wanted + 1) * n)
    cdef double* alpha = doubles(diagonal, wanted)
    cdef double* beta = doubles(beside, wanted)
    cdef double* q
    cdef double* new
    cdef double total, size = 0
    cdef Py_ssize_t i, k, p
    with nogil:
        for k in range(done, wanted):
            q, new = first + k * n, first + (k + 1) * n
            for i in range(n):
                total = 0
                for p in range(start[i], start[i + 1]):
                    total += data[p] * q[column[p]]
                new[i] = total
            if k:
                axpy(n, -beta[k - 1], q - n, new)
            alpha[k] = dot(n, q, new)
            axpy(n, -alpha[k], q, new)
            for i in range(k + 1 if orthogonal else 0):
                axpy(n, -dot(n, first + i * n, new), first + i * n, new)
            beta[k] = sqrt(dot(n, new, new))
            size = max(size, fabs(alpha[k]) + beta[k])
            if not beta[k] > BREAKDOWN * size:
                beta[k], wanted = 0, k + 1
                break
            total = 1 / beta[k]
            for i in range(n):
                new[i] *= total
    return wanted
