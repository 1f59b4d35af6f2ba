"""Real matrix products that are too small to repay the BLAS, which first copies both factors.

A tile of the result is summed in registers, straight from the factors, and then goes to its place.
"""

from sedumipy.linalg.lanes cimport LANES, Lanes, inlined, lane, load, store, unrolled

cdef enum:
    # A tile's eight sums keep both of a processor's multipliers busy.
    TILE_ROWS = 2 * LANES
    TILE_COLUMNS = 4
    DEEPEST = 256
    # The BLAS is quicker for more multiplications than this. If it would waste many on an upper
    # triangle, it takes that many for each row.
    SMALL_PRODUCTS = 4096


cdef struct Factors:
    # Columns of A are `stride` apart. Rows of B are `down` apart, and its columns `across`.
    double* a
    double* b
    Py_ssize_t stride, down, across, depth


cdef inline inlined _sum_tile(Lanes* upper, Lanes* lower, int columns, Factors f) noexcept nogil:
    cdef Py_ssize_t j, _
    for j in range(columns):
        upper[j] = load(f.a) * f.b[j * f.across]
        lower[j] = load(f.a + LANES) * f.b[j * f.across]
    for _ in range(1, f.depth):
        f.a += f.stride
        f.b += f.down
        for j in range(columns):
            upper[j] += load(f.a) * f.b[j * f.across]
            lower[j] += load(f.a + LANES) * f.b[j * f.across]


cdef inline inlined _write_tile(
    double* c, Py_ssize_t ldc, int rows, int columns, double alpha, double beta, Factors f
) noexcept nogil:
    cdef Lanes[TILE_COLUMNS] upper, lower
    _sum_tile(upper, lower, columns, f)
    _write_half(c, ldc, rows, columns, alpha, beta, upper)
    _write_half(c + LANES, ldc, rows - LANES, columns, alpha, beta, lower)


cdef inline inlined _write_half(
    double* c, Py_ssize_t ldc, int rows, int columns, double alpha, double beta, Lanes* sums
) noexcept nogil:
    cdef int i, j
    if rows >= LANES:
        for j in range(columns):
            store(c + j * ldc, sums[j] * alpha + load(c + j * ldc) * beta if beta else sums[j] * alpha)
        return
    for i in range(LANES - 1):
        if i < rows:
            for j in range(columns):
                c[j * ldc + i] = lane(sums[j], i) * alpha + (c[j * ldc + i] * beta if beta else 0)


cdef inline bint _is_small(Product* p) noexcept nogil:
    cdef double products = <double>p.n * p.k * (1 if p.lower else p.m)
    return p.reals == 1 and 0 < p.k <= DEEPEST and products <= SMALL_PRODUCTS


cdef unrolled _multiply_small(Product* p) noexcept nogil:
    """`multiply`, for a product that `_is_small`."""
    cdef double[TILE_ROWS * DEEPEST] strip
    cdef Factors f = Factors(NULL, NULL, 0, 1, p.ldb, p.k)
    cdef Py_ssize_t down = 1, across = p.lda, top = 0, i, j, k, end
    cdef int rows
    cdef double* c
    if p.op_a != b'N':
        down, across = across, down
    if p.op_b != b'N':
        f.down, f.across = f.across, f.down
    while top < p.m:
        if p.beta == 0 and TILE_ROWS <= p.m < top + TILE_ROWS:
            top = p.m - TILE_ROWS  # To write some rows again is quicker than a partial tile.
        rows, f.a, f.stride = min(p.m - top, TILE_ROWS), p.a + top * down, across
        if rows < TILE_ROWS or down != 1:
            for k in range(p.k):
                for i in range(TILE_ROWS):
                    strip[k * TILE_ROWS + i] = f.a[min(i, rows - 1) * down + k * across]
            f.a, f.stride = strip, TILE_ROWS
        j, end = 0, min(p.n, top + rows) if p.lower else p.n
        while j < end:
            f.b, c = p.b + j * f.across, p.c + j * p.ldc + top
            if end - j >= TILE_COLUMNS:
                _write_tile(c, p.ldc, rows, TILE_COLUMNS, p.alpha, p.beta, f)
                j += TILE_COLUMNS
            elif end - j >= 2:
                _write_tile(c, p.ldc, rows, 2, p.alpha, p.beta, f)
                j += 2
            else:
                _write_tile(c, p.ldc, rows, 1, p.alpha, p.beta, f)
                j += 1
        top += TILE_ROWS


cdef inline inlined _scatter_tile(
    double* target, Py_ssize_t stride, int* across, int* down, Py_ssize_t rows, int columns,
    double sign, Factors f,
) noexcept nogil:
    cdef Lanes[TILE_COLUMNS] upper, lower
    cdef int j
    _sum_tile(upper, lower, columns, f)
    _scatter_half(target, stride, across, down, rows, columns, sign, upper)
    _scatter_half(target, stride, across, down + LANES, rows - LANES, columns, sign, lower)


cdef inline inlined _scatter_half(
    double* target, Py_ssize_t stride, int* across, int* down, Py_ssize_t rows, int columns,
    double sign, Lanes* sums,
) noexcept nogil:
    cdef int i, j
    cdef double* first
    for j in range(columns):
        sums[j] *= sign
    if rows >= LANES and down[LANES - 1] - down[0] == LANES - 1:
        for j in range(columns):
            first = target + across[j] * stride + down[0]
            store(first, load(first) - sums[j])
        return
    for i in range(LANES):
        if i >= rows:
            return
        for j in range(columns):
            target[across[j] * stride + down[i]] -= lane(sums[j], i)


cdef unrolled _scatter_gram(
    double* target, Py_ssize_t ld, int* places, double sign,
    double* source, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width, Py_ssize_t depth,
) noexcept nogil:
    cdef Factors f = Factors(NULL, NULL, stride, stride, 1, depth)
    cdef Py_ssize_t top = 0, j, end, rows
    cdef int* own
    while top < height:
        j, end, rows, f.a = 0, min(width, top + TILE_ROWS), height - top, source + top
        while j < end:
            f.b, own = source + j, places + j
            if end - j >= TILE_COLUMNS:
                _scatter_tile(target, ld, own, places + top, rows, TILE_COLUMNS, sign, f)
                j += TILE_COLUMNS
            elif end - j >= 2:
                _scatter_tile(target, ld, own, places + top, rows, 2, sign, f)
                j += 2
            else:
                _scatter_tile(target, ld, own, places + top, rows, 1, sign, f)
                j += 1
        top += TILE_ROWS


cdef void scatter_gram(
    double* target, Py_ssize_t target_stride, int* places, double sign,
    double* source, Py_ssize_t stride, Py_ssize_t height, Py_ssize_t width, Py_ssize_t depth,
) noexcept nogil:
    """`subtract_gram`, for a target whose rows and columns are at ascending `places`.

    Up to OVERREAD entries after the source's last are read, and ignored.
    """
    _scatter_gram(target, target_stride, places, sign, source, stride, height, width, depth)
