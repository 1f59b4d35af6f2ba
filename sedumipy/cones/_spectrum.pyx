"""How far vectors are from their cones, for all cones of a kind in one call."""

cimport numpy as cnp
from libc.math cimport M_SQRT1_2, NAN, sqrt
from libc.string cimport memcpy
from numpy cimport ndarray
from scipy.linalg cimport cython_lapack as lapack

from sedumipy.linalg.blas cimport cholesky, complex128, scalar
from sedumipy.linalg.pointers cimport doubles, indices, new_doubles

cnp.import_array()


def lorentz_violations(ndarray x, ndarray starts not None):
    """Return max(0, −λmin) for each of the Lorentz cones that begin at `starts`."""
    cdef Py_ssize_t i, k, count = len(starts) - 1
    cdef Py_ssize_t* at = indices(starts, 1)
    cdef double* values = doubles(x, at[count])
    cdef ndarray result = new_doubles(count)
    cdef double* out = doubles(result, count)
    cdef double squares
    with nogil:
        for k in range(count):
            squares = 0
            for i in range(at[k] + 1, at[k + 1]):
                squares += values[i] * values[i]
            out[k] = max(0.0, M_SQRT1_2 * (sqrt(squares) - values[at[k]]))
    return result


def block_violations(ndarray x, ndarray starts not None, bint hermitian):
    """Return max(0, −λmin) for each of the full, Hermitian blocks that begin at `starts`."""
    cdef Py_ssize_t k, count = len(starts) - 1, size = 0, reals = 2 if hermitian else 1
    cdef Py_ssize_t* at = indices(starts, 1)
    cdef double* values = doubles(x, at[count])
    for k in range(count):
        size = max(size, at[k + 1] - at[k])
    cdef ndarray result = new_doubles(count)
    cdef ndarray workspace = new_doubles(size + 90 * <Py_ssize_t>(sqrt(size) + 1))
    cdef double* out = doubles(result, count)
    cdef double* work = doubles(workspace, 0)
    cdef int n
    with nogil:
        for k in range(count):
            n = <int>(sqrt((at[k + 1] - at[k]) // reals) + 0.5)
            if hermitian:
                out[k] = _violation(n, <complex128*>(values + at[k]), <complex128*>work)
            else:
                out[k] = _violation(n, values + at[k], work)
    return result


cdef double _violation(int n, scalar* block, scalar* work) noexcept nogil:
    """A Cholesky factor, where there is one, settles it at a tenth of the cost of eigenvalues."""
    cdef size_t size = <size_t>n * n
    cdef int info = 0, room = 40 * n
    cdef double* eigenvalues = <double*>(work + size + room)
    memcpy(work, block, size * sizeof(scalar))
    if cholesky(n, work):
        return 0
    memcpy(work, block, size * sizeof(scalar))
    if scalar is double:
        lapack.dsyev(b"N", b"L", &n, work, &n, eigenvalues, work + size, &room, &info)
    else:
        lapack.zheev(
            b"N", b"L", &n, work, &n, eigenvalues, work + size, &room, eigenvalues + n, &info
        )
    return NAN if info else max(0.0, -eigenvalues[0])
