"""Operations on the real matrices of one block, which are square and stored by rows."""

from libc.string cimport memset

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles, zero_doubles
from sedumipy.linalg.dense._kernels cimport (
    Cholesky, Product, axpy, cholesky, divide_by_triangle, dot, lanczos, least_eigenvalue, mirror,
    multiply,
)
from sedumipy.runtime._workers cimport MOST_WORKERS, share

from sedumipy.runtime import costs

cdef enum:
    # A matrix meets its transpose in strips of this width.
    WIDTH = 16
    # An inverse is formed in this many strips, which spare it most products with zeros.
    STRIPS = 6

cdef double VECTOR_TIME = costs.VECTOR_ENTRY, ENTRY_TIME = costs.SPARSE_ENTRY


ctypedef struct Rows:
    # A sparse matrix.
    Py_ssize_t n
    Py_ssize_t* start
    int* column
    double* value


cdef Rows _rows(matrix) except *:
    cdef Py_ssize_t n = matrix.rows
    cdef Py_ssize_t* start = indices(matrix.indptr, n + 1)
    return Rows(n, start, ints(matrix.indices, start[n]), doubles(matrix.data, start[n]))


ctypedef struct Job:
    Rows sparse
    double* a
    double* b
    double* out
    bint adds


def dense_product(ndarray A, ndarray B, ndarray out, bint adds):
    """Write AB, or add it."""
    cdef int n = len(A)
    cdef Py_ssize_t size = <Py_ssize_t>n * n
    cdef Product product = Product(
        1, False, b'N', b'N', n, n, n,
        1, doubles(B, size), n, doubles(A, size), n, adds, doubles(out, size), n,
    )
    with nogil:
        multiply(product)


def sparse_product(matrix, ndarray B, ndarray out, bint adds):
    """The same for an `Operator`."""
    cdef Rows A = _rows(matrix)
    cdef Job job = Job(A, NULL, doubles(B, A.n * A.n), doubles(out, A.n * A.n), adds)
    with nogil:
        share(_multiply_rows, &job, A.n, VECTOR_TIME * A.n * A.start[A.n], MOST_WORKERS)


cdef void _multiply_rows(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Job* job = <Job*>given
    cdef Rows A = job.sparse
    cdef Py_ssize_t i, p, n = A.n
    for i in range(first, end):
        if not job.adds:
            memset(job.out + i * n, 0, n * sizeof(double))
        for p in range(A.start[i], A.start[i + 1]):
            if A.value[p] != 0:
                axpy(<int>n, A.value[p], job.b + A.column[p] * n, job.out + i * n)


def sampled_product(matrix, ndarray A, ndarray B):
    """Return the entries of AB on the pattern of an `Operator`."""
    cdef Rows P = _rows(matrix)
    cdef Py_ssize_t size = P.n * P.n
    cdef ndarray out = new_doubles(P.start[P.n]), transpose = new_doubles(size)
    cdef Job job = Job(P, doubles(B, size), NULL, doubles(transpose, size), False)
    with nogil:
        share(_transpose, &job, _strips(P.n), ENTRY_TIME * size, MOST_WORKERS)
    job = Job(P, doubles(A, size), job.out, doubles(out, 0), False)
    with nogil:
        share(_sample_rows, &job, P.n, VECTOR_TIME * P.n * P.start[P.n], MOST_WORKERS)
    return out


cdef inline Py_ssize_t _strips(Py_ssize_t n) noexcept nogil:
    return (n + WIDTH - 1) // WIDTH


cdef void _transpose(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Job job = (<Job*>given)[0]
    cdef Py_ssize_t i, j, k, n = job.sparse.n
    for k in range(first, end):
        for j in range(n):
            for i in range(k * WIDTH, min(k * WIDTH + WIDTH, n)):
                job.out[i * n + j] = job.a[j * n + i]


cdef void _sample_rows(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Job* job = <Job*>given
    cdef Rows P = job.sparse
    cdef Py_ssize_t i, p, n = P.n
    for i in range(first, end):
        for p in range(P.start[i], P.start[i + 1]):
            job.out[p] = dot(<int>n, job.a + i * n, job.b + P.column[p] * n)


def subtract_symmetric_part(ndarray T, double factor, ndarray X):
    """Overwrite T with factor·X − (T + Tᵀ)/2, for a symmetric X."""
    cdef Py_ssize_t n = len(T)
    cdef Job job = Job(Rows(n, NULL, NULL, NULL), doubles(X, n * n), &factor, doubles(T, n * n), 0)
    with nogil:
        share(_symmetrise, &job, _strips(n), 2 * ENTRY_TIME * n * n, MOST_WORKERS)


cdef void _symmetrise(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    """Some strips of columns below the diagonal, and their mirror images."""
    cdef Job* job = <Job*>given
    cdef Py_ssize_t i, j, k, n = job.sparse.n
    cdef double factor = job.b[0]
    cdef double* t = job.out
    cdef double* x = job.a
    for k in range(first, end):
        for i in range(k * WIDTH, n):
            for j in range(k * WIDTH, min(k * WIDTH + WIDTH, i + 1)):
                t[i * n + j] = factor * x[i * n + j] - (t[i * n + j] + t[j * n + i]) / 2
                t[j * n + i] = t[i * n + j]


def factor(ndarray A):
    """Overwrite a symmetric matrix with a Cholesky factor; return whether it is definite."""
    cdef int n = len(A)
    cdef double* a = doubles(A, <Py_ssize_t>n * n)
    cdef bint is_definite
    with nogil:
        is_definite = cholesky(n, a)
    return is_definite


def invert(ndarray L, ndarray out):
    """Write the inverse of the matrix that has this `factor`, as UUᵀ with U = L⁻ᵀ."""
    cdef int n = len(L), k, first, end
    cdef Py_ssize_t i, size = <Py_ssize_t>n * n
    cdef ndarray upper = zero_doubles(size), reciprocals = 1 / L.diagonal()
    cdef double* l = doubles(L, size)
    cdef double* s = doubles(out, size)
    cdef double* u = doubles(upper, size)
    cdef double* scales = doubles(reciprocals, n)
    with nogil:
        for i in range(n):
            u[i * (n + 1)] = 1
        for k in range(STRIPS):
            first, end = n * k // STRIPS, n * (k + 1) // STRIPS
            i = <Py_ssize_t>first * n
            divide_by_triangle(l + i + first, n, n - first, scales + first, u + i + first, n, end - first)
            multiply(
                Product(
                    1, False, b'N', b'C', end - first, end, n - first,
                    1, u + i + first, n, u + i, n, 0, s + first, n,
                )
            )
        mirror(n, s)


def least_dense(ndarray D, ndarray L, int steps):
    """Estimate, from above, the least eigenvalue of L⁻¹DL⁻ᵀ for a `factor` L."""
    cdef int n = len(L)
    cdef ndarray work = new_doubles(4 * n)
    cdef double* d = doubles(D, <Py_ssize_t>n * n)
    cdef double* l = doubles(L, <Py_ssize_t>n * n)
    cdef double* room = doubles(work, 0)
    cdef double least
    with nogil:
        least = least_eigenvalue(n, d, l, room, steps)
    return least


ctypedef struct SparsePencil:
    Rows matrix
    void* factor
    double* x
    double* permuted


def least_sparse(matrix, Cholesky factor not None, int steps):
    """The same for an `Operator`, and any kind of factor."""
    cdef Rows D = _rows(matrix)
    cdef ndarray work = new_doubles(6 * D.n + factor.scratch)
    cdef double* room = doubles(work, 0)
    cdef SparsePencil pencil = SparsePencil(D, <void*>factor, room + 5 * D.n, room + 4 * D.n)
    cdef double least
    with nogil:
        least = lanczos(<int>D.n, _apply_sparse, &pencil, room, steps)
    return least


cdef void _apply_sparse(void* given, double* v, double* out) noexcept nogil:
    cdef SparsePencil* p = <SparsePencil*>given
    cdef Rows D = p.matrix
    cdef Py_ssize_t* order = (<Cholesky>p.factor)._order
    cdef Py_ssize_t k, q
    for k in range(D.n):
        p.x[k] = v[k]
    (<Cholesky>p.factor).sweep_up(p.x)
    for k in range(D.n):
        p.permuted[order[k]] = p.x[k]
    for k in range(D.n):
        p.x[k] = 0
        for q in range(D.start[order[k]], D.start[order[k] + 1]):
            p.x[k] += D.value[q] * p.permuted[D.column[q]]
    (<Cholesky>p.factor).sweep_down(p.x)
    for k in range(D.n):
        out[k] = p.x[k]
