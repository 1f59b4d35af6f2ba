"""Double-double matrix products on the BLAS (Ozaki, Ogita, Oishi and Rump 2012).

Each row is scaled to size 1, and cut into three slices and a rest. A slice has so few bits that
sums of products of two are exact in double. The pairs of slices that weigh more than the rest are
multiplied so, and all else in plain arithmetic: ten products, in four calls.
"""

from libc.math cimport fabs, frexp, ldexp, log2
from libc.string cimport memset

from sedumipy.linalg._arrays cimport new_doubles
from sedumipy.linalg.dense._kernels cimport OUT_OF_MEMORY, Product, decompose, multiply
from sedumipy.runtime._workers cimport halted

cdef enum:
    # Slicing repays only a factor that has more rows than this.
    FEW_ROWS = 10
    # Longer rows go in pieces, which bounds the memory of the slices.
    DEPTH = 512


def products(ndarray A, ndarray B, ndarray out):
    """Write ABᵀ for each matrix of a stack, by rows. A shorter stack of factors is repeated."""
    cdef int m = A.shape[-2 + A.ndim], n = B.shape[-2 + B.ndim], k = A.shape[A.ndim - 1]
    cdef Py_ssize_t item, size = <Py_ssize_t>m * n
    if not out.size or not k:
        return
    cdef Py_ssize_t count = out.size // size, lefts = A.size // m // k, rights = B.size // n // k
    cdef dd* left = words(A, lefts * m * k)
    cdef dd* right = words(B, rights * n * k)
    cdef dd* c = words(out, count * size)
    cdef ndarray work = new_doubles(1 if _is_small(m, n, k) else _room(m, n, k))
    cdef double* room = doubles(work, 0)
    with nogil:
        for item in range(count):
            _product(
                m, n, k, left + item % lefts * m * k, right + item % rights * n * k,
                c + item * size, room,
            )


cdef inline bint _is_small(int m, int n, int k) noexcept nogil:
    return min(m, n) <= FEW_ROWS or k <= 3


cdef inline Py_ssize_t _room(Py_ssize_t m, Py_ssize_t n, int k) noexcept nogil:
    return (4 * m + 7 * n + 2) * (min(k, <int>DEPTH) + 1) + 4 * m * n


cdef void _product(int m, int n, int k, dd* a, dd* b, dd* c, double* room) noexcept nogil:
    """Write ABᵀ."""
    cdef Py_ssize_t i, j
    cdef int first = 0
    if _is_small(m, n, k):
        for i in range(m):
            for j in range(n):
                c[i * n + j] = inner(k, a + i * k, b + j * k)
        return
    memset(c, 0, <Py_ssize_t>m * n * sizeof(dd))
    while first < k and not halted(0):
        _add_product(m, n, min(<int>DEPTH, k - first), k, a + first, b + first, c, room)
        first += DEPTH


cdef void _add_product(
    int m, int n, int k, Py_ssize_t stride, dd* a, dd* b, dd* c, double* work
) noexcept nogil:
    cdef Py_ssize_t i, j, p, size = <Py_ssize_t>m * n
    cdef int level, bits = <int>((53 - log2(3.0 * k)) / 2)
    cdef double* up = work
    cdef double* down = up + k
    cdef double* scales = down + k
    cdef double* left = scales + m + n
    cdef double* right = left + 4 * <Py_ssize_t>m * k
    cdef double* sums = right + 7 * <Py_ssize_t>n * k
    cdef double scale
    cdef dd total
    # Errors are relative to the largest entries of two rows. With columns of one size in both
    # factors, that is as good as relative to the terms, however a matrix is graded.
    _column_sizes(m, k, stride, a, up)
    _column_sizes(n, k, stride, b, down)
    for p in range(k):
        scale = _power(sqrt(down[p]) / sqrt(up[p])) if up[p] > 0 and down[p] > 0 else 0
        up[p], down[p] = scale, 1 / scale if scale else 0
    for i in range(m):
        scales[i] = _slice(k, bits, a + i * stride, up, left + 4 * i * k, False)
    for j in range(n):
        scales[m + j] = _slice(k, bits, b + j * stride, down, right + 7 * j * k, True)
    for level in range(4):
        p = (2 - level if level < 3 else 3) * k
        multiply(
            Product(
                1, False, b'C', b'N', n, m, (level + 1) * k,
                1, right + p, 7 * k, left, 4 * k, 0, sums + level * size, n,
            )
        )
    for i in range(m):
        for j in range(n):
            p, scale = i * n + j, scales[i] * scales[m + j]
            total = plus(two_sum(sums[p], sums[size + p]), dd(sums[2 * size + p], 0))
            c[p] = plus(c[p], dd(scale * total.high, scale * (total.low + sums[3 * size + p])))


cdef void _column_sizes(int m, int k, Py_ssize_t stride, dd* a, double* sizes) noexcept nogil:
    cdef Py_ssize_t i, p
    for p in range(k):
        sizes[p] = 0
    for i in range(m):
        for p in range(k):
            sizes[p] += fabs(a[i * stride + p].high)


cdef inline double _power(double size) noexcept nogil:
    """The least power of two that is larger."""
    cdef int exponent
    frexp(size, &exponent)
    return ldexp(1, exponent)


cdef double _slice(
    int k, int bits, dd* row, double* weights, double* out, bint is_right
) noexcept nogil:
    """Return a row's scale. Write s₀, s₁, s₂, r₃, or on the right s₂, s₁, s₀, r₃, r₂, r₁, r₀.

    rᵢ is what the slices before sᵢ leave.
    """
    cdef double scale = 0, s0, s1, s2, rest, factor
    cdef double m0 = ldexp(1.5, 52 - bits), m1 = ldexp(m0, -bits), m2 = ldexp(m1, -bits)
    cdef dd x
    cdef int p
    for p in range(k):
        scale = max(scale, fabs(weights[p] * row[p].high))
    scale = _power(max(scale, 1e-280))
    for p in range(k):
        factor = weights[p] * (1 / scale)
        rest = factor * row[p].high
        s0 = (rest + m0) - m0
        s1 = ((rest - s0) + m1) - m1
        x = two_sum(rest - s0 - s1, factor * row[p].low)
        s2 = (x.high + m2) - m2
        out[k + p], out[3 * k + p] = s1, (x.high - s2) + x.low
        if is_right:
            out[p], out[2 * k + p] = s2, s0
            out[4 * k + p], out[5 * k + p], out[6 * k + p] = x.high, s1 + x.high, rest
        else:
            out[p], out[2 * k + p] = s0, s2
    return scale


def plain_products(ndarray A, ndarray B, ndarray out):
    """Write AB for each pair of square matrices in two stacks of doubles."""
    cdef int n = A.shape[A.ndim - 1]
    cdef Py_ssize_t k, size = A.size
    cdef double* a = doubles(A, size)
    cdef double* b = doubles(B, size)
    cdef double* c = doubles(out, size)
    for k in range(0, size, n * n):
        with nogil:
            multiply(Product(1, False, b'N', b'N', n, n, n, 1, b + k, n, a + k, n, 0, c + k, n))


def plain_eigenvectors(ndarray A, ndarray values, ndarray vectors):
    """Write those of a stack of symmetric doubles, which is lost, as rows; return the success."""
    cdef int found = 1, n = A.shape[A.ndim - 1]
    cdef Py_ssize_t k, size = A.size, count = size // n // n
    cdef double* a = doubles(A, size)
    cdef double* out = doubles(vectors, size)
    cdef double* roots = doubles(values, size // n)
    with nogil:
        for k in range(count):
            found = min(found, decompose(n, a + k * n * n, roots + k * n, out + k * n * n))
    if found == OUT_OF_MEMORY:
        raise MemoryError("there is no room for the eigenvectors of a block")
    return found == 1
