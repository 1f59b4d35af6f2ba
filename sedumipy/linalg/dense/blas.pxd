# SciPy's BLAS and LAPACK, by value and over a fused scalar, so that one kernel serves real and
# Hermitian matrices. Matrices are square and stored by columns unless sizes are given; a
# triangular or Hermitian one lives in its lower triangle.

from libc.math cimport sqrt
from scipy.linalg cimport cython_blas as blas
from scipy.linalg cimport cython_lapack as lapack

from sedumipy.linalg.dense._products cimport Product, multiply, multiply_by_triangle

ctypedef double complex complex128

ctypedef fused scalar:
    double
    complex128

cdef enum:  # The letters N, C, L and R, by which BLAS knows these.
    PLAIN = 78
    ADJOINT = 67
    LEFT = 76
    RIGHT = 82

cdef enum:
    # Up to this order a plain loop beats the cost of entering LAPACK.
    TINY_ORDER = 16
    # Up to this order a whole product is as quick as one with a triangle.
    PANEL_ORDER = 100


cdef inline scalar conj(scalar a) noexcept nogil:
    if scalar is double:
        return a
    else:
        return a.conjugate()


cdef inline double real(scalar a) noexcept nogil:
    if scalar is double:
        return a
    else:
        return a.real


cdef inline scalar times(double factor, scalar a) noexcept nogil:
    if scalar is double:
        return factor * a
    else:
        a.real, a.imag = factor * a.real, factor * a.imag
        return a


cdef inline scalar dot(int n, scalar* a, scalar* b) noexcept nogil:
    """aᴴb."""
    cdef int one = 1
    if scalar is double:
        return blas.ddot(&n, a, &one, b, &one)
    else:
        return blas.zdotc(&n, a, &one, b, &one)


cdef inline void axpy(int n, scalar factor, scalar* a, scalar* b) noexcept nogil:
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


cdef inline void gemm(
    char op_a, char op_b, int m, int n, int k, scalar* a, int lda, scalar* b, int ldb,
    scalar* c, int ldc,
) noexcept nogil:
    """C = op(A)·op(B), where op is PLAIN or ADJOINT."""
    _product(False, op_a, op_b, m, n, k, a, lda, b, ldb, c, ldc)


cdef inline void lower_gemm(
    char op_a, char op_b, int n, int k, scalar* a, int lda, scalar* b, int ldb, scalar* c, int ldc
) noexcept nogil:
    """The lower triangle of C = op(A)·op(B), in half the work; the upper one is scratch."""
    _product(True, op_a, op_b, n, n, k, a, lda, b, ldb, c, ldc)


cdef inline void gram(int n, scalar* a, scalar* c) noexcept nogil:
    """The lower triangle of C = AᴴA; the upper one is scratch."""
    lower_gemm(ADJOINT, PLAIN, n, n, a, n, a, n, c, n)


cdef inline void trmm(char side, int n, scalar* l, scalar* b) noexcept nogil:
    """B = LB for side LEFT, or BL for RIGHT."""
    multiply_by_triangle(sizeof(scalar) // sizeof(double), side, n, <double*>l, <double*>b)


cdef inline void trsv(char op, int n, scalar* l, scalar* b) noexcept nogil:
    """b = op(L)⁻¹b."""
    cdef int one = 1
    if scalar is double:
        blas.dtrsv(b"L", &op, b"N", &n, l, &n, b, &one)
    else:
        blas.ztrsv(b"L", &op, b"N", &n, l, &n, b, &one)


cdef inline void hemv(int n, scalar* a, scalar* b, scalar* out) noexcept nogil:
    """out = Ab, for Hermitian A. A complex A must be whole: zhemv is slower than zgemv."""
    cdef int step = 1
    cdef scalar one = 1, zero = 0
    if scalar is double:
        blas.dsymv(b"L", &n, &one, a, &n, b, &step, &zero, out, &step)
    else:
        blas.zgemv(b"C", &n, &n, &one, a, &n, b, &step, &zero, out, &step)


cdef inline bint cholesky(int n, scalar* a) noexcept nogil:
    """Overwrite A with L, where A = LLᴴ; false if A is not positive definite."""
    cdef int i, j, k, info = 0
    cdef double pivot
    cdef scalar factor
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


cdef inline void mirror(Py_ssize_t n, scalar* a) noexcept nogil:
    """Fill the upper triangle of a Hermitian matrix, in strips that stay in the cache."""
    cdef Py_ssize_t i, j, first = 0
    while first < n:
        for i in range(first + 1, n):
            for j in range(first, min(first + 16, i)):
                a[i * n + j] = conj(a[j * n + i])
        first += 16
