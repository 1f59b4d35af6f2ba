"""Eigenvalues, distances to a cone and nearest points, for all cones of a kind in one call."""

from libc.math cimport M_SQRT1_2, NAN, sqrt
from libc.string cimport memcpy

from sedumipy.linalg._arrays cimport doubles, indices, ndarray, new_doubles
from sedumipy.linalg.dense._kernels cimport OUT_OF_MEMORY, cholesky, eigenvalues, positive_part
from sedumipy.linalg.dense.scalars cimport complex128, scalar
from sedumipy.runtime._workers cimport share, workers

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


ctypedef struct Projection:
    Py_ssize_t reals
    Py_ssize_t room
    Py_ssize_t* starts
    double* x
    double* out
    double* work
    bint is_out_of_memory


def project_blocks(ndarray x, ndarray starts, bint hermitian, ndarray out):
    """Write the nearest semidefinite matrix to each of those blocks."""
    cdef Py_ssize_t k, count = len(starts) - 1, size = 0
    cdef Py_ssize_t* at = indices(starts, 1)
    cdef double cubes = 0, nanoseconds
    for k in range(count):
        size = max(size, at[k + 1] - at[k])
        cubes += sqrt(at[k + 1] - at[k]) * (at[k + 1] - at[k])
    # Threads take whole blocks, unless one of them is most of the work.
    cdef bint together = 2 * sqrt(size) * size > cubes
    cdef int most = 1 if together else workers()
    cdef Py_ssize_t room = size + 2 * _order(size, 1)
    cdef ndarray work = new_doubles(most * room)
    cdef Projection job = Projection(
        1 + hermitian, room, at, doubles(x, at[count]), doubles(out, at[count]), doubles(work, 0), 0
    )
    nanoseconds = 0 if together else 0.1 * cubes + 50.0 * at[count]
    with nogil:
        share(_project, &job, count, nanoseconds, most)
    if job.is_out_of_memory:
        raise MemoryError("there is no room for the eigenvectors of a block")


cdef void _project(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Projection* job = <Projection*>given
    cdef double* work = job.work + worker * job.room
    cdef Py_ssize_t k
    cdef int n, found
    for k in range(first, end):
        n = _order(job.starts[k + 1] - job.starts[k], job.reals)
        x, out = job.x + job.starts[k], job.out + job.starts[k]
        if job.reals == 1:
            found = positive_part(n, x, out, work)
        else:
            found = positive_part(n, <complex128*>x, <complex128*>out, <complex128*>work)
        if found == OUT_OF_MEMORY:
            job.is_out_of_memory = True
        elif not found:
            out[0] = NAN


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
