# A panel is a block of columns of a Cholesky factor C = L √D, stored by columns `stride` apart:
# a lower triangle of order `width` on top of a rectangle, `height` rows in all.


cdef struct Pivot:
    double floor
    double replacement
    bint replaced
    double value


cdef void subtract_gram(
    double* target, Py_ssize_t target_stride, double keep,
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
