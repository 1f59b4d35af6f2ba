"""Matrix products, cut into tiles that threads share."""

from scipy.linalg.cython_blas cimport dgemm, dtrmm, zgemm, ztrmm

from sedumipy.linalg._arrays cimport doubles, ndarray
from sedumipy.linalg.dense.scalars cimport complex128
from sedumipy.runtime._workers cimport MOST_PIECES, share_each

cdef enum:
    # Up to this order a whole product is as quick as its lower half in pieces.
    WHOLE_ORDER = 72
    # Each tile packs its operands anew, so a tile this wide loses a few percent...
    TILE = 400
    # ...and a product of fewer flops than this is not worth cutting at all.
    SHARED_FLOPS = 3000000
    # OpenBLAS has quick paths for small products, but below this order none for a transposed A.
    SMALL_ORDER = 32
    # A product of more than this many Gflop is a sum of shallower ones, so that no tile takes long...
    LONG_GIGAFLOPS = 30
    # ...but none is shallower than the BLAS's own blocks.
    LEAST_DEPTH = 256


cdef struct Tiles:
    int count
    Product[MOST_PIECES] tile


cdef void multiply(Product p) noexcept nogil:
    cdef double flops = 2.0 * p.reals * p.reals * p.m * p.n * p.k
    if flops < SHARED_FLOPS * (1 + p.lower):
        _compute(p)
        return
    if flops > 1e9 * LONG_GIGAFLOPS and p.k >= 2 * LEAST_DEPTH:
        _multiply_in_halves(p)
        return
    cdef Tiles tiles
    tiles.count = 0
    if p.lower and 2 * p.n > p.m:
        _cut_triangle(p, &tiles)
    else:
        _cut_rectangle(p, &tiles)
    share_each(_compute_tiles, &tiles, tiles.count, flops - flops * p.lower * p.n / p.m / 2)


cdef void _multiply_in_halves(Product p) noexcept nogil:
    cdef int depth = p.k
    p.k = _cut(depth, 1, 2)
    multiply(p)
    p.a += <Py_ssize_t>p.reals * p.k * (p.lda if p.op_a == b'N' else 1)
    p.b += <Py_ssize_t>p.reals * p.k * (1 if p.op_b == b'N' else p.ldb)
    p.k, p.beta = depth - p.k, 1
    multiply(p)


cdef void _cut_triangle(Product p, Tiles* tiles) noexcept nogil:
    """What is below the square first, then whole tiles, then half ones: the longest go first."""
    cdef int i, j, parts = 4 if p.n > 3 * TILE else 2
    for j in range(parts if p.m > p.n else 0):
        _add(tiles, _part(p, p.n, p.m, _cut(p.n, j, parts), _cut(p.n, j + 1, parts)))
    for i in range(parts):
        for j in range(i):
            _add(tiles, _tile(p, p.n, i, parts, j, parts))
    for i in range(parts):
        _add(tiles, _tile(p, p.n, i, parts, i, parts))


cdef void _cut_rectangle(Product p, Tiles* tiles) noexcept nogil:
    """Halve the longer side while tiles are large. A triangle on top stays in one tile."""
    cdef int i, j, rows = 1, columns = 1
    while rows * columns < MOST_PIECES and not (p.lower and p.m // (2 * rows) < p.n):
        if rows * columns > 1 and max(p.m // rows, p.n // columns) <= 2 * TILE:
            break
        if p.lower or p.m // rows > p.n // columns:
            rows *= 2
        else:
            columns *= 2
    for i in range(rows):
        for j in range(columns):
            _add(tiles, _tile(p, p.m, i, rows, j, columns))


cdef inline void _add(Tiles* tiles, Product tile) noexcept nogil:
    tiles.tile[tiles.count] = tile
    tiles.count += 1


cdef inline int _cut(int size, int index, int parts) noexcept nogil:
    """Where part `index` begins, in whole vector registers."""
    return size if index == parts else min(size, (<Py_ssize_t>size * index // parts + 7) // 8 * 8)


cdef inline Product _tile(Product p, int m, int i, int rows, int j, int columns) noexcept nogil:
    return _part(
        p, _cut(m, i, rows), _cut(m, i + 1, rows), _cut(p.n, j, columns), _cut(p.n, j + 1, columns)
    )


cdef inline Product _part(Product p, int top, int bottom, int left, int right) noexcept nogil:
    """The product that gives a rectangle of C, which meets the diagonal at its corner or never."""
    cdef Py_ssize_t reals = p.reals
    p.a += reals * top * (1 if p.op_a == b'N' else p.lda)
    p.b += reals * left * (p.ldb if p.op_b == b'N' else 1)
    p.c += reals * top + reals * left * p.ldc
    p.m, p.n, p.lower = bottom - top, right - left, p.lower and top == left
    return p


cdef void _compute_tiles(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(first, end):
        _compute((<Tiles*>job).tile[k])


cdef void _compute(Product p) noexcept nogil:
    cdef int half = _cut(p.n, 1, 2)
    cdef complex128 alpha = p.alpha, beta = p.beta
    cdef double[SMALL_ORDER * SMALL_ORDER] turned
    cdef int i, j
    if p.m == 0 or p.n == 0:
        return
    if _is_small(&p):
        _multiply_small(&p)
        return
    if p.reals == 1 and p.op_a != b'N' and p.m <= SMALL_ORDER and p.k <= SMALL_ORDER:
        for i in range(p.m):
            for j in range(p.k):
                turned[j * p.m + i] = p.a[i * p.lda + j]
        p.op_a, p.a, p.lda = b'N', turned, p.m
    if p.lower and p.n > WHOLE_ORDER:
        _compute(_part(p, 0, half, 0, half))
        _compute(_part(p, half, p.m, 0, half))
        _compute(_part(p, half, p.m, half, p.n))
    elif p.reals == 1:
        dgemm(
            &p.op_a, &p.op_b, &p.m, &p.n, &p.k, &p.alpha, p.a, &p.lda,
            p.b, &p.ldb, &p.beta, p.c, &p.ldc,
        )
    else:
        zgemm(
            &p.op_a, &p.op_b, &p.m, &p.n, &p.k, &alpha, <complex128*>p.a, &p.lda,
            <complex128*>p.b, &p.ldb, &beta, <complex128*>p.c, &p.ldc,
        )


cdef struct Triangular:
    int reals, n, parts
    char side
    double* lower
    double* b


cdef void multiply_by_triangle(
    int reals, char side, int n, double* lower, double* b
) noexcept nogil:
    """B = LB for side L, or BL for side R, where both are square."""
    cdef double flops = <double>reals * reals * n * n * n
    cdef int parts = 1 if flops < SHARED_FLOPS else 2 * max(1, n // (2 * TILE))
    cdef Triangular job = Triangular(reals, n, parts, side, lower, b)
    share_each(_trmm_parts, &job, parts, flops)


cdef void _trmm_parts(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Triangular job = (<Triangular*>given)[0]
    cdef int begin = _cut(job.n, <int>first, job.parts)
    cdef int size = _cut(job.n, <int>end, job.parts) - begin
    cdef int m = job.n if job.side == b'L' else size, n = size if job.side == b'L' else job.n
    cdef double* b = job.b + <Py_ssize_t>job.reals * begin * (job.n if job.side == b'L' else 1)
    cdef complex128 one = 1
    if job.reals == 1:
        dtrmm(&job.side, b"L", b"N", b"N", &m, &n, <double*>&one, job.lower, &job.n, b, &job.n)
    else:
        ztrmm(
            &job.side, b"L", b"N", b"N", &m, &n, &one, <complex128*>job.lower, &job.n,
            <complex128*>b, &job.n,
        )


def outer(ndarray R, double factor, ndarray out):
    """Write factor·RRᵀ, for an R that is stored by rows."""
    cdef int n = R.shape[0], rank = R.shape[1]
    cdef double* rows = doubles(R, <Py_ssize_t>n * rank)
    cdef double* c = doubles(out, <Py_ssize_t>n * n)
    with nogil:
        multiply(Product(1, True, b'C', b'N', n, n, rank, factor, rows, rank, rows, rank, 0, c, n))
        mirror(n, c)
