"""SciPy's BLAS and LAPACK, by value and over a fused scalar.

Matrices are square and stored by columns unless sizes are given; a triangular or Hermitian one
lives in its lower triangle. Only this kernel reads LAPACK's declarations, which takes seconds.
"""

from libc.math cimport sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memset
from scipy.linalg cimport cython_blas as blas
from scipy.linalg cimport cython_lapack as lapack

from sedumipy.linalg.dense.scalars cimport complex128, conj, real, scalar, times
from sedumipy.runtime._workers cimport halted

cdef enum:
    # Beyond this order a reduction to tridiagonal form goes by panels of so many columns.
    LONG_ORDER = 800
    REFLECTORS = 32


cdef scalar dot(int n, scalar* a, scalar* b) noexcept nogil:
    """aᴴb."""
    cdef int one = 1
    if scalar is double:
        return blas.ddot(&n, a, &one, b, &one)
    else:
        return blas.zdotc(&n, a, &one, b, &one)


cdef void axpy(int n, scalar factor, scalar* a, scalar* b) noexcept nogil:
    """b += factor·a."""
    cdef int i, one = 1
    if n <= TINY_ORDER:
        for i in range(n):
            b[i] = b[i] + factor * a[i]
    elif scalar is double:
        blas.daxpy(&n, &factor, a, &one, b, &one)
    else:
        blas.zaxpy(&n, &factor, a, &one, b, &one)


cdef inline void _product(
    bint lower, char op_a, char op_b, int m, int n, int k, scalar* a, int lda, scalar* b, int ldb,
    scalar* c, int ldc,
) noexcept nogil:
    multiply(
        Product(
            sizeof(scalar) // sizeof(double), lower, op_a, op_b, m, n, k,
            1, <double*>a, lda, <double*>b, ldb, 0, <double*>c, ldc,
        )
    )


cdef void gemm(
    char op_a, char op_b, int m, int n, int k, scalar* a, int lda, scalar* b, int ldb,
    scalar* c, int ldc,
) noexcept nogil:
    """C = op(A)·op(B), where op is PLAIN or ADJOINT."""
    _product(False, op_a, op_b, m, n, k, a, lda, b, ldb, c, ldc)


cdef void lower_gemm(
    char op_a, char op_b, int n, int k, scalar* a, int lda, scalar* b, int ldb, scalar* c, int ldc
) noexcept nogil:
    """The lower triangle of C = op(A)·op(B), in half the work; the upper one is scratch."""
    _product(True, op_a, op_b, n, n, k, a, lda, b, ldb, c, ldc)


cdef void gram(int n, scalar* a, scalar* c) noexcept nogil:
    """The lower triangle of C = AᴴA; the upper one is scratch."""
    lower_gemm(ADJOINT, PLAIN, n, n, a, n, a, n, c, n)


cdef void trmm(char side, int n, scalar* l, scalar* b) noexcept nogil:
    """B = LB for side LEFT, or BL for RIGHT."""
    multiply_by_triangle(sizeof(scalar) // sizeof(double), side, n, <double*>l, <double*>b)


cdef void trsv(char op, int n, scalar* l, scalar* b) noexcept nogil:
    """b = op(L)⁻¹b."""
    cdef int one = 1
    if scalar is double:
        blas.dtrsv(b"L", &op, b"N", &n, l, &n, b, &one)
    else:
        blas.ztrsv(b"L", &op, b"N", &n, l, &n, b, &one)


cdef void hemv(int n, scalar* a, scalar* b, scalar* out) noexcept nogil:
    """out = Ab, for Hermitian A. A complex A must be whole: zhemv is slower than zgemv."""
    cdef int step = 1
    cdef scalar one = 1, zero = 0
    if scalar is double:
        blas.dsymv(b"L", &n, &one, a, &n, b, &step, &zero, out, &step)
    else:
        blas.zgemv(b"C", &n, &n, &one, a, &n, b, &step, &zero, out, &step)


cdef bint cholesky(int n, scalar* a) noexcept nogil:
    """Overwrite A with L, where A = LLᴴ, and spoil the rest; false unless A is definite."""
    cdef int i, j, k, info = 0
    cdef double pivot
    cdef scalar factor
    cdef Pivot* pivots
    if scalar is double:  # Our own is as quick as LAPACK's; threads share it, and a halt ends it.
        pivots = <Pivot*>malloc(n * (sizeof(Pivot) + sizeof(double))) if n > TINY_ORDER else NULL
        if pivots:
            for j in range(n):
                pivots[j] = Pivot(0, 1e100, False, 0)
            factor_panel(a, n, n, n, pivots, <double*>(pivots + n))
            for j in range(n):
                info |= pivots[j].replaced
                a[<Py_ssize_t>j * (n + 1)] = sqrt(pivots[j].value)
            free(pivots)
            return not info
    if n > TINY_ORDER:
        if scalar is double:
            lapack.dpotrf(b"L", &n, a, &n, &info)
        else:
            lapack.zpotrf(b"L", &n, a, &n, &info)
        return info == 0 and real(a[<Py_ssize_t>n * n - 1]) > 0  # LAPACK may let NaN through.
    for j in range(n):
        pivot = real(a[j * n + j])
        if not pivot > 0:
            return False
        pivot = 1 / sqrt(pivot)
        for i in range(j, n):
            a[j * n + i] = times(pivot, a[j * n + i])
        for k in range(j + 1, n):
            factor = conj(a[j * n + k])
            for i in range(k, n):
                a[k * n + i] = a[k * n + i] - factor * a[j * n + i]
    return True


cdef void mirror(Py_ssize_t n, scalar* a) noexcept nogil:
    """Fill the upper triangle of a Hermitian matrix, in strips that stay in the cache."""
    cdef Py_ssize_t i, j, first = 0
    while first < n:
        for i in range(first + 1, n):
            for j in range(first, min(first + 16, i)):
                a[i * n + j] = conj(a[j * n + i])
        first += 16


cdef void tridiagonalise(
    int n, scalar* a, double* diagonal, double* below, scalar* factors, scalar* work, int room
) noexcept nogil:
    """Reduce A by reflectors, which take its place and that of their `factors`.

    While much of A is left, this is LAPACK's own loop over panels, in which a solve can halt.
    """
    cdef int info, left = n, width = REFLECTORS
    while left > LONG_ORDER:
        if scalar is double:
            lapack.dlatrd(b"L", &left, &width, a, &n, below, factors, work, &n)
        else:
            lapack.zlatrd(b"L", &left, &width, a, &n, below, factors, work, &n)
        _finish_panel(n, left - width, a, diagonal, below, work)
        a, left = a + width * (n + 1), left - width
        diagonal, below, factors = diagonal + width, below + width, factors + width
        if halted(0):
            memset(diagonal, 0, left * sizeof(double))
            memset(below, 0, (left - 1) * sizeof(double))
            return
    if scalar is double:
        lapack.dsytrd(b"L", &left, a, &n, diagonal, below, factors, work, &room, &info)
    else:
        lapack.zhetrd(b"L", &left, a, &n, diagonal, below, factors, work, &room, &info)


cdef void _finish_panel(
    int n, int rest, scalar* a, double* diagonal, double* below, scalar* w
) noexcept nogil:
    """Subtract VWᴴ + WVᴴ from the rest of A, and read the panel's part of the result."""
    cdef int j, reals = sizeof(scalar) // sizeof(double)
    cdef double* V = <double*>(a + REFLECTORS)
    cdef double* W = <double*>(w + REFLECTORS)
    cdef double* C = <double*>(a + REFLECTORS * (n + 1))
    multiply(Product(reals, True, b'N', b'C', rest, rest, REFLECTORS, -1, V, n, W, n, 1, C, n))
    multiply(Product(reals, True, b'N', b'C', rest, rest, REFLECTORS, -1, W, n, V, n, 1, C, n))
    for j in range(REFLECTORS):
        diagonal[j], a[j * (n + 1) + 1] = real(a[j * (n + 1)]), below[j]


cdef bint decompose_tridiagonal(
    int n, double* diagonal, double* below, double* vectors, double* work, int room, int integers
) noexcept nogil:
    """Overwrite the diagonal with the eigenvalues. `work` ends with that many `integers`."""
    cdef int info = 0
    lapack.dstedc(
        b"I", &n, diagonal, below, vectors, &n, work, &room, <int*>(work + room), &integers, &info
    )
    return info == 0


cdef void reflect(
    int n, int columns, scalar* reflectors, scalar* factors, scalar* b, scalar* work, int room
) noexcept nogil:
    """Multiply B by the reflectors of `tridiagonalise`."""
    cdef int info
    if scalar is double:
        lapack.dormtr(
            b"L", b"L", b"N", &n, &columns, reflectors, &n, factors, b, &n, work, &room, &info
        )
    else:
        lapack.zunmtr(
            b"L", b"L", b"N", &n, &columns, reflectors, &n, factors, b, &n, work, &room, &info
        )


cdef bint eigenvalues(int n, scalar* a, double* values, scalar* work, int room) noexcept nogil:
    """Find the eigenvalues of A, which is lost, ascending. `work` holds 3n more than `room`."""
    cdef int info = 0
    cdef double* below = <double*>(work + room + n)
    if n > LONG_ORDER:
        tridiagonalise(n, a, values, below, work + room, work, room)
        lapack.dsterf(&n, values, below, &info)
    elif scalar is double:
        lapack.dsyev(b"N", b"L", &n, a, &n, values, work, &room, &info)
    else:
        lapack.zheev(b"N", b"L", &n, a, &n, values, work, &room, <double*>(work + room), &info)
    return info == 0
