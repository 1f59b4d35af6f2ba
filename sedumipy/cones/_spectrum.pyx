"""Eigenvalues, and how far vectors are from their cones, for all cones of a kind in one call."""

from libc.math cimport M_SQRT1_2, NAN, sqrt
from libc.string cimport memcpy

from sedumipy.linalg._arrays cimport doubles, indices, ndarray, new_doubles
from sedumipy.linalg.dense._kernels cimport cholesky, eigenvalues
from sedumipy.linalg.dense.scalars cimport complex128, scalar

cdef enum:
    ROOM = 40  # Columns of workspace, enough for LAPACK to work in panels.


def lorentz_violations(ndarray x, ndarray starts):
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


def block_violations(ndarray x, ndarray starts, bint hermitian):
    """Return max(0, −λmin) for each of the full, Hermitian blocks that begin at `starts`."""
    return _visit(x, starts, 2 if hermitian else 1, False)


def block_eigenvalues(ndarray x, ndarray starts, bint hermitian):
    """Return the eigenvalues of each of those blocks in turn, ascending."""
    return _visit(x, starts, 2 if hermitian else 1, True)


cdef ndarray _visit(ndarray x, ndarray starts, Py_ssize_t reals, bint all_values):
    cdef Py_ssize_t k, count = len(starts) - 1, size = 0, total = 0
    cdef Py_ssize_t* at = indices(starts, 1)
    cdef double* block = doubles(x, at[count])
    for k in range(count):
        size = max(size, at[k + 1] - at[k])
        total += _order(at[k + 1] - at[k], reals)
    cdef ndarray result = new_doubles(total if all_values else count)
    cdef ndarray workspace = new_doubles(size + (2 * ROOM + 4) * _order(size, 1))
    cdef double* out = doubles(result, 0)
    cdef double* values = doubles(workspace, 0)
    cdef double* work = values + _order(size, 1)
    cdef int n
    cdef bint found
    with nogil:
        for k in range(count):
            n = _order(at[k + 1] - at[k], reals)
            if reals == 1:
                found = _eigenvalues(n, block + at[k], values, work, all_values)
            else:
                found = _eigenvalues(
                    n, <complex128*>(block + at[k]), values, <complex128*>work, all_values
                )
            if all_values:
                memcpy(out, values, n * sizeof(double))
                out += n
            else:
                out[k] = -values[0] if found and not values[0] >= 0 else 0
    return result


cdef inline int _order(Py_ssize_t size, Py_ssize_t reals) noexcept nogil:
    return <int>(sqrt(size // reals) + 0.5)


cdef bint _eigenvalues(
    int n, scalar* block, double* values, scalar* work, bint always
) noexcept nogil:
    """Unless `always`, return false at a tenth of the cost if the block has a Cholesky factor."""
    cdef size_t size = <size_t>n * n
    if not always:
        memcpy(work, block, size * sizeof(scalar))
        if cholesky(n, work):
            return False
    memcpy(work, block, size * sizeof(scalar))
    if not eigenvalues(n, work, values, work + size, ROOM * n):
        values[0] = NAN
    return True
