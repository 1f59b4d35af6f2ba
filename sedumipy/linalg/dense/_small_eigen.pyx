"""Eigenvalues of real symmetric matrices that stay in the cache, where LAPACK is mostly overhead.

Householder's reflections make the matrix tridiagonal, and QR steps with Wilkinson's shift diagonal
(Golub and Van Loan, section 8.3). Columns are padded with zeros to whole registers. The reduction
goes from the last column to the first, so that what is left always begins at a column's top.
"""

from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport copysign, fabs, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from sedumipy.linalg.lanes cimport (
    LANES, LINE, ZEROS, Lanes, aligned, inlined, load, store, total, unrolled,
)

cdef enum:
    # An eigenvalue takes about two.
    QR_STEPS = 30

# Beside a largest entry of 1, this is as good as zero, and its square does not underflow.
cdef double VANISHING = 1e-100


cdef struct Reduction:
    # A copy of the matrix over its largest entry, the `unit`. It turns into the reflectors u, of
    # length √2 or 0, above the diagonal.
    Py_ssize_t n, stride
    double unit
    double* a
    double* diagonal
    double* beside
    double* work


cdef inline Py_ssize_t _padded(Py_ssize_t n) noexcept nogil:
    return (n + LANES - 1) // LANES * LANES


cdef Reduction _reduced(Py_ssize_t n, double* lower, double* memory) noexcept nogil:
    """Make a matrix tridiagonal, in memory for n + 3 padded columns."""
    cdef Py_ssize_t i, j, stride = _padded(n)
    cdef double* rest = memory + n * stride
    cdef Reduction r = Reduction(n, stride, 0, memory, rest, rest + stride, rest + 2 * stride)
    memset(memory, 0, (n + 3) * stride * sizeof(double))
    for j in range(n):
        for i in range(j, n):
            r.unit = max(r.unit, fabs(lower[j * n + i]))
    r.unit = r.unit if r.unit > DBL_MIN else 1
    cdef double factor = 1 / r.unit
    for j in range(n):
        for i in range(j, n):
            r.a[j * stride + i] = r.a[i * stride + j] = factor * lower[j * n + i]
    _reflect_columns(r)
    return r


cdef inline inlined _inner(Py_ssize_t size, double* a, double* b, double* out) noexcept nogil:
    cdef Lanes sums = ZEROS
    cdef Py_ssize_t i = 0
    while i < size:
        sums += load(a + i) * load(b + i)
        i += LANES
    out[0] = total(sums)


cdef inline inlined _add_multiple(Py_ssize_t size, double* a, double t, double* b) noexcept nogil:
    cdef Py_ssize_t i = 0
    while i < size:
        store(a + i, load(a + i) + load(b + i) * t)
        i += LANES


cdef unrolled _reflect_columns(Reduction r) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double square, length, weight
    cdef double* u
    cdef double* column
    cdef double* p = r.work
    for k in range(r.n - 1, 0, -1):
        u = r.a + k * r.stride
        r.diagonal[k] = u[k]
        for i in range(k, _padded(k)):
            u[i] = p[i] = 0
        _inner(k, u, u, &square)
        length = copysign(sqrt(square), u[k - 1])
        weight = 0 if fabs(length) < VANISHING else 1 / sqrt(square + length * u[k - 1])
        r.beside[k - 1] = -length
        u[k - 1] += length
        for i in range(k):
            u[i] *= weight
        # (I − uuᵀ)A(I − uuᵀ) = A − upᵀ − puᵀ, with p = Au − ½(uᵀAu)u.
        for j in range(k):
            _inner(k, r.a + j * r.stride, u, p + j)
        _inner(k, p, u, &square)
        _add_multiple(k, p, -square / 2, u)
        for j in range(k):
            column, length, weight, i = r.a + j * r.stride, p[j], u[j], 0
            while i < k:
                store(column + i, load(column + i) - load(u + i) * length - load(p + i) * weight)
                i += LANES
    r.diagonal[0] = r.a[0]


cdef unrolled _multiply_reflectors(Reduction r, double* q) noexcept nogil:
    cdef Py_ssize_t j, k
    cdef double* u
    memset(q, 0, r.n * r.stride * sizeof(double))
    for k in range(r.n):
        u, q[k * r.stride + k] = r.a + k * r.stride, 1
        for j in range(k):
            _inner(k, q + j * r.stride, u, r.work + j)
        for j in range(k):
            _add_multiple(k, q + j * r.stride, -r.work[j], u)


cdef unrolled _qr_step(Reduction r, Py_ssize_t first, Py_ssize_t last, double* q) noexcept nogil:
    """Chase a bulge down an unreduced part, and turn the columns of Q with it."""
    cdef double* d = r.diagonal
    cdef double* e = r.beside
    cdef double* left
    cdef double half = (d[last - 1] - d[last]) / 2, square = e[last - 1] * e[last - 1], c, s, t
    cdef double shift = d[last] - square / (half + copysign(sqrt(half * half + square), half))
    cdef double x = d[first] - shift, bulge = e[first]
    cdef Py_ssize_t i, k
    cdef Lanes a, b
    for k in range(first, last):
        square, c, s = x * x + bulge * bulge, 1, 0
        if square > VANISHING * VANISHING:
            t = sqrt(square) * (1 / square)
            c, s = x * t, bulge * t
        if k > first:
            e[k - 1] = c * x + s * bulge
        t = s * (d[k + 1] - d[k]) + 2 * c * e[k]
        d[k], d[k + 1] = d[k] + s * t, d[k + 1] - s * t
        x = e[k] = c * t - e[k]
        if k + 1 < last:
            bulge, e[k + 1] = s * e[k + 1], c * e[k + 1]
        left, i = q + k * r.stride, 0
        while i < r.stride:
            a, b = load(left + i), load(left + r.stride + i)
            store(left + i, a * c + b * s)
            store(left + r.stride + i, b * c - a * s)
            i += LANES


cdef bint _diagonalise(Reduction r, double* q) noexcept nogil:
    cdef Py_ssize_t first, last = r.n - 1, steps = QR_STEPS * r.n
    while last > 0 and steps:
        first = last
        while first > 0 and not _splits(r, first):
            first -= 1
        if first == last:
            last -= 1
        else:
            _qr_step(r, first, last, q)
            steps -= 1
    return last <= 0


cdef inline bint _splits(Reduction r, Py_ssize_t k) noexcept nogil:
    """Whether the entry before diagonal k is lost in the rounding of its neighbours, or in theirs."""
    cdef double sizes = fabs(r.diagonal[k - 1]) + fabs(r.diagonal[k]) + DBL_EPSILON
    return fabs(r.beside[k - 1]) <= DBL_EPSILON / 2 * sizes


cdef int _decompose_small(int n, double* lower, double* values, double* vectors) noexcept nogil:
    """`decompose`, with the eigenvalues ascending."""
    cdef Py_ssize_t i, j, place, stride = _padded(n)
    cdef double* memory = <double*>malloc(((2 * n + 3) * stride + LINE) * sizeof(double))
    if memory == NULL:
        return OUT_OF_MEMORY
    cdef double* q = aligned(memory)
    cdef Reduction r = _reduced(n, lower, q + n * stride)
    _multiply_reflectors(r, q)
    cdef bint found = _diagonalise(r, q)
    for j in range(n):
        place = 0
        for i in range(n):
            place += r.diagonal[i] <= r.diagonal[j] if i < j else r.diagonal[i] < r.diagonal[j]
        values[place] = r.unit * r.diagonal[j]
        memcpy(vectors + place * n, q + j * stride, n * sizeof(double))
    free(memory)
    return found
