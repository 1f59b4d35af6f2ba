# What other kernels use of the dense ones.

from sedumipy.linalg._arrays cimport ndarray
from sedumipy.linalg.dense.scalars cimport scalar


# In _products.pyx.

# C = alpha·op(A)·op(B) + beta·C, on matrices stored by columns. An entry is `reals` doubles, and
# leading dimensions count entries. With `lower`, C's upper triangle is scratch.
ctypedef struct Product:
    int reals
    bint lower
    char op_a
    char op_b
    int m
    int n
    int k
    double alpha
    double* a
    int lda
    double* b
    int ldb
    double beta
    double* c
    int ldc

cdef void multiply(Product product) noexcept nogil


# In _small.pyx.

cdef enum:
    OVERREAD = 8

cdef void scatter_gram(
    double* target, Py_ssize_t target_stride, int* places, double sign,
    double* source, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width, Py_ssize_t depth,
) noexcept nogil


# In _blas.pyx.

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

cdef scalar dot(int n, scalar* a, scalar* b) noexcept nogil
cdef void axpy(int n, scalar factor, scalar* a, scalar* b) noexcept nogil
cdef void gemm(
    char op_a, char op_b, int m, int n, int k, scalar* a, int lda, scalar* b, int ldb,
    scalar* c, int ldc,
) noexcept nogil
cdef void lower_gemm(
    char op_a, char op_b, int n, int k, scalar* a, int lda, scalar* b, int ldb, scalar* c, int ldc
) noexcept nogil
cdef void gram(int n, scalar* a, scalar* c) noexcept nogil
cdef void trmm(char side, int n, scalar* l, scalar* b) noexcept nogil
cdef bint cholesky(int n, scalar* a) noexcept nogil
cdef void mirror(Py_ssize_t n, scalar* a) noexcept nogil
cdef bint eigenvalues(int n, scalar* a, double* values, scalar* work, int room) noexcept nogil


# In _eigen.pyx.

cdef enum:
    OUT_OF_MEMORY = -1
    LANCZOS_STEPS = 60

# Writes the image of x, which it may spoil.
ctypedef void (*LinearMap)(void* data, double* x, double* out) noexcept nogil

cdef int decompose(int n, scalar* a, double* values, scalar* vectors) noexcept nogil
cdef int positive_part(int n, scalar* a, scalar* out, scalar* work) noexcept nogil
cdef double least_eigenvalue(int n, scalar* a, scalar* l, scalar* work, int steps) noexcept nogil
cdef double lanczos(int n, LinearMap apply, void* data, scalar* work, int most) noexcept nogil


# In _panel.pyx.

# A panel is a block of columns of a Cholesky factor C = L √D, stored by columns `stride` apart:
# a lower triangle of order `width` on top of a rectangle, `height` rows in all.


cdef struct Pivot:
    double floor
    double replacement
    bint replaced
    double value


cdef void subtract_gram(
    double* target, Py_ssize_t target_stride, double keep, double sign,
    double* source, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width, Py_ssize_t depth,
) noexcept nogil

cdef void factor_panel(
    double* panel, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width,
    Pivot* pivots, double* scales,
) noexcept nogil

cdef void forward_panel(
    double* panel, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width,
    double* scales, double* x,
) noexcept nogil

cdef void backward_panel(
    double* panel, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width,
    double* scales, double* x,
) noexcept nogil

cdef void divide_by_triangle(
    double* triangle, Py_ssize_t stride, Py_ssize_t width, double* scales,
    double* block, Py_ssize_t block_stride, Py_ssize_t height,
) noexcept nogil

cdef void subtract_product(
    double* target, Py_ssize_t target_stride, double keep,
    double* left, Py_ssize_t left_stride, double* right, Py_ssize_t right_stride,
    Py_ssize_t height, Py_ssize_t width, Py_ssize_t depth,
) noexcept nogil


# In _factor.pyx.

cdef class Cholesky:
    cdef readonly ndarray order, pivots, replaced
    cdef list arrays  # the owners of the memory that the pointers refer to
    cdef Py_ssize_t n
    cdef Py_ssize_t scratch  # entries after the n-th that a sweep may use
    cdef Py_ssize_t* _order
    cdef double* panels  # C, but for its diagonal
    cdef Py_ssize_t stored  # their entries
    cdef Pivot* rules
    cdef double* scales  # 1 / √D
    cdef bint factored

    cdef int allocate(self, ndarray order) except -1
    cdef int require_factor(self) except -1
    cdef ndarray vector(self, given, str name)
    cdef ndarray substitute(self, ndarray b, bint down, bint up)
    cdef void decompose(self) noexcept nogil
    cdef void sweep_down(self, double* x) noexcept nogil
    cdef void sweep_up(self, double* x) noexcept nogil
    cdef void sweep_rows(self, double* rows, Py_ssize_t count, double* scratch) noexcept nogil
