"""Cholesky's method to about 30 digits, on matrices in fixed point, at the price of six in double.

With a diagonal of at most 1, no row of the factor is longer than 1. An entry of it is the sum of
three *levels*: a multiple of 2⁻²⁶, a multiple of 2⁻⁴⁸ below that, and a rest. By the inequality of
Cauchy and Schwarz, no sum of the first levels' products outgrows a double. Nor does one of the first
with the second, unless over a thousand terms agree in sign. So the BLAS finds those exactly, and all
that it rounds is of the size of the rest.
"""

from libc.math cimport sqrt

from sedumipy.linalg.dense._kernels cimport Product, multiply

cdef enum:
    # A product is made for at most so many columns at a time...
    COLUMNS = 192
    # ...and by plain loops if it is no deeper than this, or has fewer terms than that.
    SHALLOW = 3
    FEW_TERMS = 300

cdef double COARSE = 2.0**-26, FINE = 2.0**-48


# Matrices by columns, one for each level.
ctypedef struct Levels:
    double* first
    Py_ssize_t stride, gap


cdef inline Levels _from(Levels a, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    return Levels(a.first + column * a.stride + row, a.stride, a.gap)


cdef inline double _nearest(double value, double unit) noexcept nogil:
    """The nearest multiple of a power of two, for a value of less than 2⁵¹ of them."""
    cdef double large = 1.5 * 2.0**52 * unit
    return (value + large) - large


cdef inline void _to_levels(double* entry, Py_ssize_t gap, double scale) noexcept nogil:
    """Turn an entry's first two levels, a double-double, into those of a sum of products."""
    cdef double high = scale * entry[0], low = scale * entry[gap]
    entry[0] = _nearest(high, 2.0**-50)
    entry[gap] = _nearest(high - entry[0] + low, COARSE * FINE)
    entry[2 * gap] = high - entry[0] - entry[gap] + low


cdef void _subtract_gram(
    Levels c, Levels a, int height, int width, int depth, double* work
) noexcept nogil:
    """C −= A·A[:width]ᵀ, on and below the diagonal. `work` has 2·COLUMNS·depth entries."""
    cdef Py_ssize_t j, k
    cdef double* b
    if depth <= SHALLOW or <double>height * width * depth < FEW_TERMS:
        for j in range(width):
            for k in range(depth):
                _subtract_multiple(_from(c, j, j), _from(a, j, k), height - j)
        return
    cdef int n = min(width, <int>COLUMNS)
    cdef Levels sums = Levels(work, n, <Py_ssize_t>n * depth)
    for k in range(depth):
        b = a.first + k * a.stride
        for j in range(n):
            work[k * n + j] = b[a.gap + j] + b[2 * a.gap + j]
            work[sums.gap + k * n + j] = b[j] + work[k * n + j]
    _subtract_level(c, 0, a, 0, a, 0, height, n, depth)
    _subtract_level(c, 1, a, 0, a, 1, height, n, depth)
    _subtract_level(c, 1, a, 1, a, 0, height, n, depth)
    _subtract_level(c, 2, a, 0, a, 2, height, n, depth)
    _subtract_level(c, 2, a, 1, sums, 0, height, n, depth)
    _subtract_level(c, 2, a, 2, sums, 1, height, n, depth)
    if n < width and not halted(0):
        _subtract_gram(_from(c, n, n), _from(a, n, 0), height - n, width - n, depth, work)


cdef void _subtract_level(
    Levels c, int k, Levels a, int i, Levels b, int j, int height, int width, int depth
) noexcept nogil:
    multiply(
        Product(
            1, True, b'N', b'T', height, width, depth, -1, a.first + i * a.gap, a.stride,
            b.first + j * b.gap, b.stride, 1, c.first + k * c.gap, c.stride,
        )
    )


cdef void _subtract_multiple(Levels c, Levels a, Py_ssize_t height) noexcept nogil:
    """Subtract a column times its first entry."""
    cdef double* coarse = a.first
    cdef double* fine = coarse + a.gap
    cdef double* rest = fine + a.gap
    cdef double u = coarse[0], v = fine[0], w = rest[0]
    cdef Py_ssize_t i
    for i in range(height):
        c.first[i] -= coarse[i] * u
    for i in range(height):
        c.first[c.gap + i] -= coarse[i] * v + fine[i] * u
    for i in range(height):
        c.first[2 * c.gap + i] -= coarse[i] * w + fine[i] * (v + w) + rest[i] * (u + v + w)


cdef void _factor_levels(Levels a, int height, int width, double* work) noexcept nogil:
    """Overwrite a panel with its columns of the factor. One whose pivot fails becomes zero."""
    cdef int half = width // 2
    if width == 1:
        _factor_column(a.first, a.first + a.gap, a.first + 2 * a.gap, height)
    elif width and not halted(<double>height * width):
        _factor_levels(a, height, half, work)
        _subtract_gram(
            _from(a, half, half), _from(a, half, 0), height - half, width - half, half, work
        )
        _factor_levels(_from(a, half, half), height - half, width - half, work)


cdef void _factor_column(double* coarse, double* fine, double* rest, int height) noexcept nogil:
    """Divide by the pivot's root, a level at a time as in long division."""
    cdef double pivot = coarse[0] + fine[0] + rest[0], p, q, left
    cdef int i
    if not pivot > 0:
        for i in range(height):
            coarse[i] = fine[i] = rest[i] = 0
        return
    cdef double root = sqrt(pivot), u = _nearest(root, COARSE), v = _nearest(root - u, FINE)
    cdef double w = root - u - v, inverse = 1 / root
    left = (coarse[0] - u * u) + (fine[0] - 2 * u * v)
    w += (left + (rest[0] - 2 * u * w - (v + w) * (v + w))) * inverse / 2
    coarse[0], fine[0], rest[0] = u, v, w
    for i in range(1, height):
        p = _nearest((coarse[i] + fine[i] + rest[i]) * inverse, COARSE)
        left = (coarse[i] - p * u) + (fine[i] - p * v)
        q = _nearest((left + (rest[i] - p * w)) * inverse, FINE)
        rest[i] = ((left - q * u) + (rest[i] - p * w - q * (v + w))) * inverse
        coarse[i], fine[i] = p, q
