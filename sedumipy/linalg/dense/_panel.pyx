"""Cholesky factorisation and triangular solves on one dense panel.

Each routine halves its columns until four are left (Gustavson 1997), so that nearly all work is
matrix products, which a BLAS runs much faster than its own triangular routines. `scales` holds
the reciprocals of the factor's diagonal. The upper triangle of a panel is scratch space.
"""

from libc.math cimport fabs, sqrt
from scipy.linalg.cython_blas cimport dgemv

from sedumipy.linalg.lanes cimport LANES, Lanes, inlined, load, store, unrolled
from sedumipy.runtime._workers cimport MOST_WORKERS, halted, share

from sedumipy.runtime import costs

cdef enum:
    # Columns that the plain loops take at once: their coefficients just fit in registers.
    STRIP = 4
    # Triangles up to this order are solved by plain loops.
    SMALL_TRIANGLE = 8
    # Threads share the product of a vector with this many entries.
    SHARED_ENTRIES = 200000

cdef double IMAGE_TIME = costs.SHARED_PANEL_ENTRY


cdef inline Py_ssize_t _half(Py_ssize_t width) noexcept nogil:
    """About half of `width`, in whole vector registers."""
    return STRIP if width <= 2 * STRIP else (width + 15) // 16 * 8


cdef void subtract_product(
    double* target, Py_ssize_t target_stride, double keep,
    double* left, Py_ssize_t left_stride, double* right, Py_ssize_t right_stride,
    Py_ssize_t height, Py_ssize_t width, Py_ssize_t depth,
) noexcept nogil:
    """target = keep target - left rightᵀ, where left and right have `depth` columns."""
    multiply(
        Product(
            1, False, b'N', b'T', height, width, depth,
            -1, left, left_stride, right, right_stride, keep, target, target_stride,
        )
    )


cdef void subtract_gram(
    double* target, Py_ssize_t target_stride, double keep, double sign,
    double* source, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width, Py_ssize_t depth,
) noexcept nogil:
    """target = keep target - sign source source[:width]ᵀ, on and below the diagonal."""
    multiply(
        Product(
            1, True, b'N', b'T', height, width, depth,
            -sign, source, stride, source, stride, keep, target, target_stride,
        )
    )


# Each `width` of an inlined function is a constant, so that a row's entries stay in registers.


cdef inline inlined _divide_rows(
    double* triangle, Py_ssize_t stride, int width, double* scales,
    double* block, Py_ssize_t block_stride, Py_ssize_t height,
) noexcept nogil:
    cdef Lanes[STRIP] rows
    cdef double[STRIP] row
    cdef Py_ssize_t j, k, i = 0
    while i + LANES <= height:
        for j in range(width):
            rows[j] = load(block + j * block_stride + i)
            for k in range(j):
                rows[j] -= rows[k] * triangle[k * stride + j]
            rows[j] *= scales[j]
        for j in range(width):
            store(block + j * block_stride + i, rows[j])
        i += LANES
    for i in range(i, height):
        for j in range(width):
            row[j] = block[j * block_stride + i]
            for k in range(j):
                row[j] -= row[k] * triangle[k * stride + j]
            block[j * block_stride + i] = row[j] = row[j] * scales[j]


cdef unrolled _divide_strip(
    double* triangle, Py_ssize_t stride, Py_ssize_t width, double* scales,
    double* block, Py_ssize_t block_stride, Py_ssize_t height,
) noexcept nogil:
    if width == 1:
        _divide_rows(triangle, stride, 1, scales, block, block_stride, height)
    elif width == 2:
        _divide_rows(triangle, stride, 2, scales, block, block_stride, height)
    elif width == 3:
        _divide_rows(triangle, stride, 3, scales, block, block_stride, height)
    elif width == STRIP:
        _divide_rows(triangle, stride, STRIP, scales, block, block_stride, height)


cdef void divide_by_triangle(
    double* triangle, Py_ssize_t stride, Py_ssize_t width, double* scales,
    double* block, Py_ssize_t block_stride, Py_ssize_t height,
) noexcept nogil:
    """block = block triangle⁻ᵀ, for a block of `height` rows and `width` columns."""
    if width <= STRIP:
        _divide_strip(triangle, stride, width, scales, block, block_stride, height)
        return
    cdef Py_ssize_t half = _half(width)
    cdef double* rest = block + half * block_stride
    divide_by_triangle(triangle, stride, half, scales, block, block_stride, height)
    subtract_product(
        rest, block_stride, 1, block, block_stride, triangle + half, stride,
        height, width - half, half,
    )
    divide_by_triangle(
        triangle + half * (stride + 1), stride, width - half, scales + half,
        rest, block_stride, height,
    )


cdef inline double _accept(Pivot* pivot, double value) noexcept nogil:
    """Apply the pivot rule. Both comparisons are false for NaN."""
    pivot.replaced = not (value > pivot.floor)
    if pivot.replaced:
        value = fabs(value) if fabs(value) > pivot.replacement else pivot.replacement
    pivot.value = value
    return value


cdef inline inlined _factor_columns(
    double* panel, Py_ssize_t stride, Py_ssize_t height, int width, Pivot* pivots, double* scales
) noexcept nogil:
    """A pivot waits only for the last one's reciprocal, which is found beside its root."""
    cdef double[STRIP][STRIP] a
    cdef double pivot, inverse
    cdef Py_ssize_t i, j, k
    for j in range(width):
        for i in range(j, width):
            a[j][i] = panel[j * stride + i]
    for j in range(width):
        pivot = _accept(pivots + j, a[j][j])
        inverse = 1 / pivot
        panel[j * stride + j] = scales[j] = sqrt(pivot) * inverse if inverse else 0
        for i in range(j + 1, width):
            panel[j * stride + i] = a[j][i] * scales[j]
            for k in range(j + 1, i + 1):
                a[k][i] -= a[j][i] * inverse * a[j][k]
    _divide_rows(panel, stride, width, scales, panel + width, stride, height - width)


cdef unrolled _factor_strip(
    double* panel, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width,
    Pivot* pivots, double* scales,
) noexcept nogil:
    if width == 1:
        _factor_columns(panel, stride, height, 1, pivots, scales)
    elif width == 2:
        _factor_columns(panel, stride, height, 2, pivots, scales)
    elif width == 3:
        _factor_columns(panel, stride, height, 3, pivots, scales)
    elif width == STRIP:
        _factor_columns(panel, stride, height, STRIP, pivots, scales)


cdef void factor_panel(
    double* panel, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width,
    Pivot* pivots, double* scales,
) noexcept nogil:
    """Overwrite a panel with its Cholesky factor."""
    cdef Py_ssize_t half = _half(width)
    cdef double* rest = panel + half * (stride + 1)
    if width <= STRIP:
        _factor_strip(panel, stride, height, width, pivots, scales)
    elif height * width < SHARED_ENTRIES or not halted(0):
        factor_panel(panel, stride, height, half, pivots, scales)
        subtract_gram(rest, stride, 1, 1, panel + half, stride, height - half, width - half, half)
        factor_panel(rest, stride, height - half, width - half, pivots + half, scales + half)


cdef struct Image:
    char* transpose
    double* block
    Py_ssize_t stride, height, width
    double* x
    double* y


cdef inline void _subtract_image(
    char* transpose, double* block, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width,
    double* x, double* y,
) noexcept nogil:
    """y -= block x, or blockᵀ x."""
    cdef Image job = Image(transpose, block, stride, height, width, x, y)
    cdef Py_ssize_t length = height if transpose[0] == b'N' else width
    if height * width >= SHARED_ENTRIES:
        share(_subtract_part, &job, length, IMAGE_TIME * height * width, MOST_WORKERS)
    elif height > 0:
        _subtract_part(&job, 0, length, 0)


cdef void _subtract_part(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Image* job = <Image*>given
    cdef bint plain = job.transpose[0] == b'N'
    cdef int m = end - first if plain else job.height, n = job.width if plain else end - first
    cdef int lda = job.stride, step = 1
    cdef double minus = -1, one = 1
    cdef double* block = job.block + first * (1 if plain else job.stride)
    dgemv(job.transpose, &m, &n, &minus, block, &lda, job.x, &step, &one, job.y + first, &step)


cdef void forward_panel(
    double* panel, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width,
    double* scales, double* x,
) noexcept nogil:
    """Solve with the triangle in x[:width], and subtract the rectangle's share from the rest."""
    cdef Py_ssize_t i, j, half
    cdef double value
    if width <= SMALL_TRIANGLE:
        for i in range(width):
            value = x[i]
            for j in range(i):
                value -= panel[j * stride + i] * x[j]
            x[i] = value * scales[i]
    else:
        half = _half(width)
        forward_panel(panel, stride, width, half, scales, x)
        forward_panel(
            panel + half * (stride + 1), stride, width - half, width - half, scales + half, x + half
        )
    _subtract_image("N", panel + width, stride, height - width, width, x, x + width)


cdef void backward_panel(
    double* panel, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width,
    double* scales, double* x,
) noexcept nogil:
    """The transpose of `forward_panel`: find x[:width], given the rest of x."""
    cdef Py_ssize_t i, j, half
    cdef double value
    _subtract_image("T", panel + width, stride, height - width, width, x + width, x)
    if width <= SMALL_TRIANGLE:
        for j in range(width - 1, -1, -1):
            value = x[j]
            for i in range(width - 1, j, -1):
                value -= panel[j * stride + i] * x[i]
            x[j] = value * scales[j]
    else:
        half = _half(width)
        backward_panel(
            panel + half * (stride + 1), stride, width - half, width - half, scales + half, x + half
        )
        backward_panel(panel, stride, width, half, scales, x)
