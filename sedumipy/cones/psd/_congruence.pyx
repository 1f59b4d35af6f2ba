"""The operations on one real or Hermitian block.

Its scaling is kept as F = Gᴴ, so that a row of G is contiguous: z scales to FZFᴴ, and d unscales to
FᴴDF. `work` holds three matrices and 5n more. Scaled vectors are packed as packing.pxd says.
"""

from libc.math cimport M_SQRT1_2, M_SQRT2, sqrt
from libc.string cimport memcpy, memset

from sedumipy.cones.psd.packing cimport Entry, coordinate, element, width
from sedumipy.linalg.dense._kernels cimport (
    ADJOINT, LANCZOS_STEPS, LEFT, PANEL_ORDER, PLAIN, RIGHT, axpy, cholesky, decompose, dot, gemm,
    gram, least_eigenvalue, lower_gemm, mirror, trmm,
)
from sedumipy.linalg.dense.scalars cimport complex128, conj, real, scalar, times
from sedumipy.runtime._workers cimport MOST_WORKERS, share

from sedumipy.runtime import costs

cdef double VECTOR_TIME = costs.SHARED_VECTOR_ENTRY

cdef enum:
    # A flop in a matrix product is about this many times cheaper than one in a vector operation.
    MATRIX_ADVANTAGE = 12
    # Below this order a trial factorisation is so much cheaper than the Lanczos method that it
    # pays to find out first whether a block limits the step at all.
    TRIAL_ORDER = 64

# A pass over the entries of a block, which threads share.
ctypedef struct Sweep:
    int n
    Py_ssize_t reals
    double* f
    double* half
    Py_ssize_t count
    Entry* entries
    double* values
    bint is_whole


cdef void pack(Py_ssize_t n, scalar* matrix, double* out) noexcept nogil:
    cdef Py_ssize_t i, j, below
    cdef double* column
    for j in range(n):
        out[0] = real(matrix[j * n + j])
        column, below = <double*>(matrix + j * n + j + 1), width(matrix) * (n - j - 1)
        for i in range(below):
            out[1 + i] = M_SQRT2 * column[i]
        out += 1 + below


cdef void unpack(Py_ssize_t n, double* packed, scalar* matrix) noexcept nogil:
    """Fill the lower triangle."""
    cdef Py_ssize_t i, j, below
    cdef double* column
    for j in range(n):
        matrix[j * n + j] = packed[0]
        column, below = <double*>(matrix + j * n + j + 1), width(matrix) * (n - j - 1)
        for i in range(below):
            column[i] = M_SQRT1_2 * packed[1 + i]
        packed += 1 + below


cdef bint read_diagonal(
    Py_ssize_t n, Py_ssize_t reals, double* packed, double* diagonal
) noexcept nogil:
    """Return whether a packed matrix is diagonal, and if so copy that out."""
    cdef Py_ssize_t i, j, below
    for j in range(n):
        diagonal[j], below = packed[0], reals * (n - j - 1)
        for i in range(below):
            if packed[1 + i] != 0:
                return False
        packed += 1 + below
    return True


cdef bint is_sparse(Py_ssize_t n, Py_ssize_t count) noexcept nogil:
    """Whether `count` entries are quicker one at a time than in a matrix product."""
    return count * (n + 16) * MATRIX_ADVANTAGE < n * n * n


cdef void block_scale(
    int n, scalar* f, Py_ssize_t count, Entry* entries, double* z, double* out, scalar* work
) noexcept nogil:
    cdef Py_ssize_t k, p, size = <Py_ssize_t>n * n, nonzeros = 0
    cdef scalar* half = work
    cdef scalar* full = work + size
    cdef Sweep job
    for k in range(count):
        nonzeros += z[k] != 0
    if nonzeros == 0:
        memset(out, 0, (n + width(f) * (size - n) // 2) * sizeof(double))
        return
    if is_sparse(n, nonzeros):
        job = Sweep(n, width(f), <double*>f, <double*>half, count, entries, z, False)
        share(_spread, &job, n, <double>n * (n + 2 * nonzeros) * VECTOR_TIME, MOST_WORKERS)
    else:
        memset(full, 0, size * sizeof(scalar))
        for k in range(count):
            p = <Py_ssize_t>entries[k].column * n + entries[k].row
            full[p] = full[p] + element(entries[k], z[k], f)
        mirror(n, full)
        gemm(PLAIN, PLAIN, n, n, n, f, n, full, n, half, n)
    lower_gemm(PLAIN, ADJOINT, n, n, half, n, f, n, full, n)
    pack(n, full, out)


cdef void _spread(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    if (<Sweep*>job).reals == 1:
        _spread_columns(<Sweep*>job, first, end, (<Sweep*>job).f)
    else:
        _spread_columns(<Sweep*>job, first, end, <complex128*>(<Sweep*>job).f)


cdef void _spread_columns(
    Sweep* job, Py_ssize_t first, Py_ssize_t end, scalar* f
) noexcept nogil:
    """Write these columns of half = FZ."""
    cdef scalar* half = <scalar*>job.half
    cdef Py_ssize_t k, p, q, n = job.n
    cdef scalar value
    memset(half + first * n, 0, (end - first) * n * sizeof(scalar))
    for k in range(job.count):
        if job.values[k] != 0:
            p, q = job.entries[k].row, job.entries[k].column
            value = element(job.entries[k], job.values[k], f)
            if first <= q < end:
                axpy(<int>n, value, f + p * n, half + q * n)
            if first <= p < end and p != q:
                axpy(<int>n, conj(value), f + q * n, half + p * n)


cdef void block_unscale(
    int n, scalar* f, Py_ssize_t count, Entry* entries, double* d, double* out, scalar* work
) noexcept nogil:
    cdef Py_ssize_t i, k, size = <Py_ssize_t>n * n
    cdef scalar* half = work
    cdef scalar* full = work + size
    cdef double* values = <double*>(work + 3 * size)
    cdef Sweep job
    cdef bint sparse = is_sparse(n, count), diagonal = read_diagonal(n, width(f), d, values)
    if diagonal:
        for k in range(n):
            for i in range(n):
                half[k * n + i] = times(values[i], f[k * n + i])
    elif sparse:
        # With D = L + Lᴴ, the product FᴴLF takes half the work and has the rest as its adjoint.
        unpack(n, d, full)
        for k in range(n):
            full[k * n + k] = times(0.5, full[k * n + k])
        memcpy(half, f, size * sizeof(scalar))
        trmm(LEFT, n, full, half)
    else:
        unpack(n, d, full)
        mirror(n, full)
        gemm(PLAIN, PLAIN, n, n, n, full, n, f, n, half, n)
    if sparse:
        job = Sweep(n, width(f), <double*>f, <double*>half, count, entries, out, diagonal)
        share(_gather, &job, count, <double>n * count * (2 - diagonal) * VECTOR_TIME, MOST_WORKERS)
        return
    lower_gemm(ADJOINT, PLAIN, n, n, f, n, half, n, full, n)
    for k in range(count):
        out[k] = coordinate(entries[k], full[<Py_ssize_t>entries[k].column * n + entries[k].row])


cdef void _gather(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    if (<Sweep*>job).reals == 1:
        _gather_entries(<Sweep*>job, first, end, (<Sweep*>job).f)
    else:
        _gather_entries(<Sweep*>job, first, end, <complex128*>(<Sweep*>job).f)


cdef void _gather_entries(
    Sweep* job, Py_ssize_t first, Py_ssize_t end, scalar* f
) noexcept nogil:
    """Write these entries of Fᴴ·half, plus its adjoint unless it `is_whole`."""
    cdef scalar* half = <scalar*>job.half
    cdef Py_ssize_t k, p, q
    cdef int n = job.n
    cdef scalar value
    for k in range(first, end):
        p, q = job.entries[k].row, job.entries[k].column
        value = dot(n, f + p * n, half + q * n)
        if not job.is_whole:
            value = value + (conj(value) if p == q else dot(n, half + p * n, f + q * n))
        job.values[k] = coordinate(job.entries[k], value)


cdef void block_product(int n, double* a, double* b, double* out, scalar* work) noexcept nogil:
    """(AB + BA)/2."""
    cdef Py_ssize_t i, j, size = <Py_ssize_t>n * n
    cdef scalar* result = work + 2 * size
    unpack(n, a, work)
    mirror(n, work)
    if a == b:
        gram(n, work, result)
    else:
        unpack(n, b, work + size)
        mirror(n, work + size)
        gemm(PLAIN, PLAIN, n, n, n, work, n, work + size, n, result, n)
        for j in range(n):
            for i in range(j, n):
                result[j * n + i] = times(0.5, result[j * n + i] + conj(result[i * n + j]))
    pack(n, result, out)


cdef double block_max_step(
    int n, double* base, double* d, double limit, scalar* work
) noexcept nogil:
    cdef Py_ssize_t i, j, size = <Py_ssize_t>n * n
    cdef scalar* slope = work
    cdef scalar* factor = work + size
    cdef double* values = <double*>(work + 3 * size)
    unpack(n, d, slope)
    if n < TRIAL_ORDER:
        unpack(n, base, factor)
        for j in range(n):
            for i in range(j, n):
                factor[j * n + i] = factor[j * n + i] + times(limit, slope[j * n + i])
        if cholesky(n, factor):
            return limit
    if read_diagonal(n, width(work), base, values):
        for j in range(n):
            if not values[j] > 0:
                return 0
            values[j] = 1 / sqrt(values[j])
        for j in range(n):
            for i in range(j, n):
                slope[j * n + i] = times(values[i] * values[j], slope[j * n + i])
        factor = NULL
    else:
        unpack(n, base, factor)
        if not cholesky(n, factor):
            return 0
    cdef double least = least_eigenvalue(n, slope, factor, work + 3 * size + n, LANCZOS_STEPS)
    return -1 / least if limit * least < -1 else limit


cdef int block_move(
    int n, scalar* f, double* x, double* z, scalar* new_f, double* v, scalar* work
) noexcept nogil:
    """With X = LLᴴ and LᴴZL = Q diag(v²) Qᴴ, the new F is diag(v)^(−1/2) QᴴLᴴF.

    Return 1, 0 unless X and Z are positive definite, or OUT_OF_MEMORY.
    """
    cdef Py_ssize_t i, j, size = <Py_ssize_t>n * n
    cdef scalar* l = work
    cdef scalar* q = work + size
    cdef scalar* half = work + 2 * size
    unpack(n, x, l)
    if not cholesky(n, l):
        return 0
    for j in range(1, n):
        memset(l + j * n, 0, j * sizeof(scalar))
    unpack(n, z, new_f)
    mirror(n, new_f)
    _times_lower(n, new_f, l, half)
    lower_gemm(ADJOINT, PLAIN, n, n, l, n, half, n, new_f, n)
    cdef int outcome = decompose(n, new_f, v, q)
    if outcome != 1:
        return outcome
    for j in range(n):
        if not v[j] > 0:
            return 0
        v[j] = sqrt(v[j])
    if n <= PANEL_ORDER:
        gemm(PLAIN, PLAIN, n, n, n, l, n, q, n, half, n)
        q = half
    else:
        trmm(LEFT, n, l, q)
    cdef double weight
    for j in range(n):
        weight = 1 / sqrt(v[j])
        for i in range(n):
            q[j * n + i] = times(weight, q[j * n + i])
    gemm(ADJOINT, PLAIN, n, n, n, q, n, f, n, new_f, n)
    return 1


cdef void block_primal(
    int n, scalar* f, double* roots, double* scales, scalar* out, scalar* work
) noexcept nogil:
    """Write diag(scales)·X·diag(scales) in full, given the square roots of v."""
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(n):
            work[j * n + i] = times(roots[i] * scales[j], f[j * n + i])
    gram(n, work, out)
    mirror(n, out)
    if scalar is not double:
        for j in range(n):
            out[j * n + j].imag = 0


cdef void _times_lower(int n, scalar* a, scalar* l, scalar* out) noexcept nogil:
    """out = AL, where L has zeros above its diagonal."""
    if n <= PANEL_ORDER:
        gemm(PLAIN, PLAIN, n, n, n, a, n, l, n, out, n)
    else:
        memcpy(out, a, <size_t>n * n * sizeof(scalar))
        trmm(RIGHT, n, l, out)
