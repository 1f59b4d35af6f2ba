"""The unblocked parts of triangular factorisations and solves. Matrices are stored by rows."""

# A pivot that replaces one that has failed, and so removes its row.
cdef dd HUGE = dd(1e100, 0)


def factor_panels(ndarray stack):
    """Overwrite each tall panel with its columns of a Cholesky factor; count the failed pivots."""
    cdef Py_ssize_t item, failed = 0, size = stack.size
    cdef Py_ssize_t height = stack.shape[stack.ndim - 2], width = stack.shape[stack.ndim - 1]
    cdef dd* a = words(stack, size)
    with nogil:
        for item in range(size // (height * width)):
            failed += _factor_panel(a + item * height * width, height, width)
    return failed


cdef Py_ssize_t _factor_panel(dd* a, Py_ssize_t height, Py_ssize_t width) noexcept nogil:
    cdef Py_ssize_t i, j, failed = 0
    cdef dd* row
    cdef dd pivot, inverse
    for j in range(width):
        row = a + j * width
        pivot = plus(row[j], negative(inner(j, row, row)))
        failed += not pivot.high > 0
        row[j] = root(pivot, ZERO) if pivot.high > 0 else HUGE
        inverse = over(dd(1, 0), row[j])
        for i in range(j + 1, width):
            row[i] = ZERO
        for i in range(j + 1, height):
            pivot = plus(a[i * width + j], negative(inner(j, a + i * width, row)))
            a[i * width + j] = times(pivot, inverse)
    return failed


def orthonormalise(ndarray rows, ndarray floors, ndarray lower):
    """Overwrite some rows with Q, and write L, where they are LQ, by Gram-Schmidt done twice.

    A row that leaves no more than its floor becomes zero, and gets a huge pivot.
    """
    cdef Py_ssize_t i, j, p, _, m = len(rows), n = rows.shape[1]
    cdef dd* Q = words(rows, m * n)
    cdef dd* L = words(lower, m * m)
    cdef double* floor = doubles(floors, m)
    cdef dd overlap
    with nogil:
        for i in range(m):
            for _ in range(2):
                for j in range(i):
                    overlap = inner(n, Q + i * n, Q + j * n)
                    add_multiple(n, negative(overlap), Q + j * n, Q + i * n)
                    L[i * m + j] = plus(L[i * m + j], overlap)
            overlap = root(inner(n, Q + i * n, Q + i * n), ZERO)
            L[i * m + i] = overlap if overlap.high > floor[i] else HUGE
            overlap = over(dd(1, 0), overlap) if overlap.high > floor[i] else ZERO
            for p in range(i * n, (i + 1) * n):
                Q[p] = times(Q[p], overlap)


def substitute(ndarray lower, ndarray rows, bint transposed):
    """Overwrite each row r with L⁻¹r, or with L⁻ᵀr."""
    cdef Py_ssize_t i, k, n = len(lower), count = rows.size // max(n, 1)
    cdef dd* L = words(lower, n * n)
    cdef dd* x = words(rows, count * n)
    with nogil:
        for k in range(count):
            for i in range(0 if transposed else n):
                x[i] = over(plus(x[i], negative(inner(i, L + i * n, x))), L[i * n + i])
            for i in range(n - 1 if transposed else -1, -1, -1):
                x[i] = over(x[i], L[i * n + i])
                add_multiple(i, negative(x[i]), L + i * n, x)
            x += n
