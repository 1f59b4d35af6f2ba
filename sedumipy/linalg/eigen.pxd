# Eigenvalues of Hermitian matrices: all of them, or an estimate of the least.

from libc.math cimport fabs, sqrt
from libc.stdlib cimport free, malloc
from scipy.linalg cimport cython_lapack as lapack

from sedumipy.linalg.blas cimport ADJOINT, PLAIN, axpy, dot, hemv, real, scalar, times, trsv

cdef enum:
    LANCZOS_STEPS = 60
    OUT_OF_MEMORY = -1


cdef inline int decompose(int n, scalar* a, double* values) noexcept nogil:
    """Overwrite A with its eigenvectors. Return 1, 0 on failure, or OUT_OF_MEMORY."""
    cdef int info = 0, integers = 5 * n + 3, reals = 2 * n * n + 70 * n + 4200
    cdef int scalars = 0 if scalar is double else n * n + 70 * n + 4200
    cdef double* work = <double*>malloc((<size_t>reals + 2 * <size_t>scalars + integers) * 8)
    if work == NULL:
        return OUT_OF_MEMORY
    cdef int* iwork = <int*>(work + reals + 2 * <size_t>scalars)
    if scalar is double:
        lapack.dsyevd(b"V", b"L", &n, a, &n, values, work, &reals, iwork, &integers, &info)
    else:
        lapack.zheevd(
            b"V", b"L", &n, a, &n, values, <scalar*>(work + reals), &scalars, work, &reals,
            iwork, &integers, &info,
        )
    free(work)
    return info == 0


cdef inline double least_tridiagonal(int n, double* diagonal, double* squares) noexcept nogil:
    """The least eigenvalue of a tridiagonal matrix, given its squared off-diagonal.

    Laguerre's iteration on the determinant rises to it from Gershgorin's bound, cubically.
    """
    cdef double shift = diagonal[0], span, pivot, slope, curve, ratio, first, second, step
    cdef int i, _
    for i in range(n):
        span = (sqrt(squares[i - 1]) if i else 0) + (sqrt(squares[i]) if i + 1 < n else 0)
        shift = min(shift, diagonal[i] - span)
    for _ in range(20):
        # slope and curve are each pivot's first and second derivative, over the pivot.
        first = second = slope = curve = ratio = 0
        for i in range(n):
            pivot = diagonal[i] - shift - ratio
            if not pivot > 0:
                return shift
            pivot = 1 / pivot
            slope, curve = (ratio * slope - 1) * pivot, ratio * (curve - 2 * slope * slope) * pivot
            first -= slope
            second += slope * slope - curve
            ratio = squares[i] * pivot
        step = n / (first + sqrt(max(0.0, (n - 1) * (n * second - first * first))))
        shift += step
        if step <= 1e-7 * fabs(shift):
            break
    return shift


cdef inline double least_eigenvalue(int n, scalar* a, scalar* l, scalar* work) noexcept nogil:
    """Estimate the least eigenvalue of L⁻¹AL⁻ᴴ, or of A if L is NULL, from above.

    This is the Lanczos method, stopped when the step −1/λ is known well beside its distance
    from 0 and from 1. `work` holds 4n entries.
    """
    cdef double[LANCZOS_STEPS] diagonal
    cdef double[LANCZOS_STEPS] squares
    cdef scalar* previous = work
    cdef scalar* current = work + n
    cdef scalar* following = work + 2 * n
    cdef scalar* solved = work + 3 * n
    cdef double length, least = 0, before = 1e300, largest = 0
    cdef unsigned int state = 12345
    cdef int i, k, steps = min(n + 2, <int>LANCZOS_STEPS)
    for i in range(n):
        state = state * 1664525 + 1013904223
        following[i] = (state >> 8) / 16777216.0 - 0.5
        current[i] = 0
    length = sqrt(real(dot(n, following, following)))
    for k in range(steps):
        previous, current, following = current, following, previous
        for i in range(n):
            current[i] = solved[i] = times(1 / length, current[i])
        if l != NULL:
            trsv(ADJOINT, n, l, solved)
        hemv(n, a, solved, following)
        if l != NULL:
            trsv(PLAIN, n, l, following)
        axpy(n, <scalar>(-length), previous, following)
        diagonal[k] = real(dot(n, current, following))
        axpy(n, <scalar>(-diagonal[k]), current, following)
        squares[k] = real(dot(n, following, following))
        length = sqrt(squares[k])
        largest = max(largest, fabs(diagonal[k]) + length)
        if not length > 1e-9 * largest or k + 1 == steps:
            return least_tridiagonal(k + 1, diagonal, squares)
        if k >= 8 and k % 4 == 0:
            least = least_tridiagonal(k + 1, diagonal, squares)
            if before - least <= max(1e-5, 0.002 * min(fabs(least), fabs(1 + least))):
                break
            before = least
    return least
