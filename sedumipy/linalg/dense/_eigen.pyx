"""Eigenvalues of Hermitian matrices: all of them, or an estimate of the least."""

from libc.math cimport copysign, fabs, sqrt
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from sedumipy.linalg.dense.scalars cimport complex128, conj, real, scalar, times
from sedumipy.runtime._workers cimport share_each

cdef enum:
    # Columns of workspace, enough for LAPACK's blocked routines.
    PANEL = 64
    # From this order on LAPACK applies reflectors in blocks, which only reads them.
    SHARED_ORDER = 140
    # Up to this order LAPACK is slower on a real matrix than _small_eigen.pyx is, and up to the
    # second so is the Lanczos method.
    CACHED_ORDER = 100
    REDUCED_ORDER = 32
    # Up to this order Jacobi's method is quicker still; it needs about five sweeps.
    JACOBI_ORDER = 5
    JACOBI_SWEEPS = 30


ctypedef struct Reflection:
    # The product of the reflectors below a tridiagonal form with the columns of `vectors`.
    int n
    int columns
    int reals
    int parts
    double* reflectors
    double* factors
    double* vectors
    double* work


cdef int decompose(int n, scalar* a, double* values, scalar* vectors) noexcept nogil:
    """Find the eigenvalues, in no set order, and the eigenvectors of A, which is lost.

    Return 1, 0 on failure, or OUT_OF_MEMORY.
    """
    if n <= JACOBI_ORDER:
        return _jacobi(n, a, values, vectors)
    return _decompose(n, a, values, vectors, False)


cdef int positive_part(int n, scalar* a, scalar* out, scalar* work) noexcept nogil:
    """Write the semidefinite matrix that is nearest to A. `work` holds n² + n entries.

    That is a sum over the positive eigenvalues, or A plus one over the negative, if they are fewer.
    """
    cdef Py_ssize_t i, j, size = <Py_ssize_t>n * n
    cdef double* values = <double*>(work + size)
    cdef double root
    memcpy(out, a, size * sizeof(scalar))
    cdef int first, end, found = _decompose(n, out, values, work, True)
    first, end = _rarer_sign(n, values)
    for j in range(first, end):
        root = sqrt(fabs(values[j]))
        for i in range(j * n, j * n + n):
            work[i] = times(root, work[i])
    work += <Py_ssize_t>first * n
    lower_gemm(PLAIN, ADJOINT, n, end - first, work, n, work, n, out, n)
    mirror(n, out)
    for i in range(size if first == 0 else 0):
        out[i] = out[i] + a[i]
    for i in range(n):
        out[i * n + i] = real(out[i * n + i])
    return found


cdef (int, int) _rarer_sign(int n, double* ascending) noexcept nogil:
    """The range of the positive values, or of the others if those are fewer."""
    cdef int split = 0
    while split < n and not ascending[split] > 0:
        split += 1
    if 2 * split < n:
        return 0, split
    return split, n


cdef int _decompose(int n, scalar* a, double* values, scalar* vectors, bint rarer) noexcept nogil:
    """The steps of LAPACK's syevd, taken apart so that threads can share the last.

    If `rarer`, that is spent only on the vectors of the `_rarer_sign`.
    """
    if scalar is double:
        if n <= CACHED_ORDER:
            return _decompose_small(n, a, values, vectors)
    cdef int reals = sizeof(scalar) // sizeof(double), integers = 5 * n + 3
    cdef int parts = 1 if n < SHARED_ORDER else 2 * (1 + n // 1500)
    cdef int panel = PANEL * (n + 80), room = max(n * n + 4 * n + 1, parts * reals * panel)
    cdef Py_ssize_t k
    cdef double* memory = <double*>malloc((<size_t>room + 3 * n + integers) * sizeof(double))
    if memory == NULL:
        return OUT_OF_MEMORY
    cdef double* below = memory
    cdef double* factors = memory + n
    cdef double* work = memory + 3 * n
    tridiagonalise(n, a, values, below, <scalar*>factors, <scalar*>work, panel)
    cdef bint found = decompose_tridiagonal(
        n, values, below, <double*>vectors, work, room, integers
    )
    if scalar is not double:
        for k in range(<Py_ssize_t>n * n - 1, -1, -1):
            vectors[k] = (<double*>vectors)[k]
    cdef int first = 0, end = n
    if rarer:
        first, end = _rarer_sign(n, values)
    vectors += <Py_ssize_t>first * n
    cdef Reflection job = Reflection(
        n, end - first, reals, parts, <double*>a, factors, <double*>vectors, work
    )
    share_each(_reflect, &job, parts, 2.0 * reals * reals * n * n * job.columns)
    free(memory)
    return found


cdef int _jacobi(int n, scalar* a, double* values, scalar* vectors) noexcept nogil:
    """`decompose` by cyclic plane rotations, for a positive definite A."""
    cdef int i, p, q, _
    cdef double square, half, t, c
    cdef scalar s, left, right
    cdef bint turned
    mirror(n, a)
    for p in range(n):
        values[p] = real(a[p * n + p])
        for i in range(n):
            vectors[p * n + i] = i == p
    for _ in range(JACOBI_SWEEPS):
        turned = False
        for p in range(n):
            for q in range(p + 1, n):
                square = real(a[p * n + q] * conj(a[p * n + q]))
                if not square > 1e-33 * fabs(values[p] * values[q]):
                    continue
                # t is the tangent of the angle over the modulus of the entry that it removes.
                half, turned = (values[q] - values[p]) / 2, True
                t = 1 / (half + copysign(sqrt(half * half + square), half))
                c = 1 / sqrt(1 + t * t * square)
                s = times(c * t, a[p * n + q])
                values[p] -= t * square
                values[q] += t * square
                a[p * n + q] = a[q * n + p] = 0
                for i in range(n):
                    left, right = vectors[p * n + i], vectors[q * n + i]
                    vectors[p * n + i] = times(c, left) - s * right
                    vectors[q * n + i] = times(c, right) + conj(s) * left
                    if i != p and i != q:
                        left, right = a[p * n + i], a[q * n + i]
                        a[p * n + i] = times(c, left) - s * right
                        a[q * n + i] = times(c, right) + conj(s) * left
                        a[i * n + p], a[i * n + q] = conj(a[p * n + i]), conj(a[q * n + i])
        if not turned:
            return 1
    return 0


cdef void _reflect(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Reflection* job = <Reflection*>given
    cdef int n = job.n, panel = PANEL * (n + 80)
    cdef Py_ssize_t begin = job.columns * first // job.parts
    cdef int columns = job.columns * end // job.parts - begin
    cdef double* vectors = job.vectors + job.reals * begin * n
    cdef double* work = job.work + job.reals * first * panel
    if job.reals == 1:
        reflect(n, columns, job.reflectors, job.factors, vectors, work, panel)
    else:
        reflect(
            n, columns, <complex128*>job.reflectors, <complex128*>job.factors,
            <complex128*>vectors, <complex128*>work, panel,
        )


cdef double _least_tridiagonal(int n, double* diagonal, double* squares) noexcept nogil:
    """The least eigenvalue of a tridiagonal matrix, given its squared off-diagonal.

    Laguerre's iteration on the determinant rises to it from Gershgorin's bound, cubically.
    """
    cdef double shift = diagonal[0], span, pivot, slope, curve, ratio, first, second, step
    cdef int i, _
    for i in range(n):
        span = (sqrt(squares[i - 1]) if i else 0) + (sqrt(squares[i]) if i + 1 < n else 0)
        shift = min(shift, diagonal[i] - span)
    for _ in range(20):
        # slope and curve are each pivot's first and second derivative, over the pivot.
        first = second = slope = curve = ratio = 0
        for i in range(n):
            pivot = diagonal[i] - shift - ratio
            if not pivot > 0:
                return shift
            pivot = 1 / pivot
            slope, curve = (ratio * slope - 1) * pivot, ratio * (curve - 2 * slope * slope) * pivot
            first -= slope
            second += slope * slope - curve
            ratio = squares[i] * pivot
        step = n / (first + sqrt(max(0.0, (n - 1) * (n * second - first * first))))
        shift += step
        if step <= 1e-7 * fabs(shift):
            break
    return shift


ctypedef struct Pencil:
    int n
    int reals
    double* a
    double* l


cdef double least_eigenvalue(int n, scalar* a, scalar* l, scalar* work, int steps) noexcept nogil:
    """The `lanczos` estimate for L⁻¹AL⁻ᴴ, or for A if L is NULL."""
    if scalar is double:
        if l == NULL and n <= REDUCED_ORDER:
            return _least_small(n, a)
    cdef Pencil pencil = Pencil(n, sizeof(scalar) // sizeof(double), <double*>a, <double*>l)
    if scalar is not double:
        mirror(n, a)
    return lanczos(n, _apply_pencil, &pencil, work, steps)


cdef double _least_small(int n, double* a) noexcept nogil:
    cdef double[(REDUCED_ORDER + 3) * REDUCED_ORDER] memory
    cdef Reduction r = _reduced(n, a, memory)
    for k in range(n):
        r.beside[k] *= r.beside[k]
    return r.unit * _least_tridiagonal(n, r.diagonal, r.beside)


cdef void _apply_pencil(void* given, double* x, double* out) noexcept nogil:
    cdef Pencil* p = <Pencil*>given
    if p.reals == 1:
        _apply_factors(p.n, p.a, p.l, x, out)
    else:
        _apply_factors(p.n, <complex128*>p.a, <complex128*>p.l, <complex128*>x, <complex128*>out)


cdef inline void _apply_factors(int n, scalar* a, scalar* l, scalar* x, scalar* out) noexcept nogil:
    if l != NULL:
        trsv(ADJOINT, n, l, x)
    hemv(n, a, x, out)
    if l != NULL:
        trsv(PLAIN, n, l, out)


cdef double lanczos(int n, LinearMap apply, void* data, scalar* work, int most) noexcept nogil:
    """Estimate the least eigenvalue of a Hermitian map, from above.

    It stops after the `most` steps, or when eight steps have hardly changed λ beside its
    distance from 0 and from −1, the step of a full Newton direction. `work` holds 4n entries.
    """
    cdef double[LANCZOS_STEPS] diagonal
    cdef double[LANCZOS_STEPS] squares
    cdef scalar* previous = work
    cdef scalar* current = work + n
    cdef scalar* following = work + 2 * n
    cdef scalar* solved = work + 3 * n
    cdef double length, least = 0, before = 1e300, earlier = 1e300, largest = 0
    cdef unsigned int state = 12345
    cdef int i, k, steps = min(n + 2, most, <int>LANCZOS_STEPS)
    for i in range(n):
        state = state * 1664525 + 1013904223
        following[i] = (state >> 8) / 16777216.0 - 0.5
        current[i] = 0
    length = sqrt(real(dot(n, following, following)))
    for k in range(steps):
        previous, current, following = current, following, previous
        for i in range(n):
            current[i] = solved[i] = times(1 / length, current[i])
        apply(data, <double*>solved, <double*>following)
        axpy(n, <scalar>(-length), previous, following)
        diagonal[k] = real(dot(n, current, following))
        axpy(n, <scalar>(-diagonal[k]), current, following)
        squares[k] = real(dot(n, following, following))
        length = sqrt(squares[k])
        largest = max(largest, fabs(diagonal[k]) + length)
        if not length > 1e-9 * largest or k + 1 == steps:
            return _least_tridiagonal(k + 1, diagonal, squares)
        if k >= 8 and k % 4 == 0:
            least = _least_tridiagonal(k + 1, diagonal, squares)
            if earlier - least <= max(1e-5, 0.01 * min(fabs(least), fabs(1 + least))):
                break
            earlier, before = before, least
    return least
