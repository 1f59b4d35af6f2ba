"""Vector and sparse-matrix arithmetic, without NumPy's overhead or its own BLAS threads."""

from libc.math cimport fabs, sqrt

from sedumipy.linalg._arrays cimport (
    as_doubles, doubles, indices, ints, last_at_most, ndarray, new_doubles, new_indices, size_of,
    zero_doubles, zero_indices,
)
from sedumipy.linalg.lanes cimport (
    LANES, ZEROS, Lanes, Marks, all_of, at_least, inlined, load, total, unrolled, wide,
)
from sedumipy.runtime._workers cimport MOST_WORKERS, share

import numpy as np

from sedumipy.runtime import costs

cdef double NONZERO_TIME = costs.SHARED_NONZERO

cdef enum:
    # A dense stretch of this length needs no indices. Rows that are longer on average are searched.
    RUN = 24
    # So many registers are summed, or tested, side by side.
    ABREAST = 4
    BATCH = ABREAST * LANES


cdef inline inlined _add_dot(Py_ssize_t n, double* a, double* b, double* out) noexcept nogil:
    cdef Lanes[ABREAST] sums
    cdef Py_ssize_t k, i = 0
    cdef double rest = 0
    sums[0] = sums[1] = sums[2] = sums[3] = ZEROS
    while i + BATCH <= n:
        for k in range(ABREAST):
            sums[k] += load(a + i + k * LANES) * load(b + i + k * LANES)
        i += BATCH
    while i + LANES <= n:
        sums[0] += load(a + i) * load(b + i)
        i += LANES
    for k in range(i, n):
        rest += a[k] * b[k]
    sums[0] = (sums[0] + sums[1]) + (sums[2] + sums[3])
    out[0] += total(sums[0]) + rest


cdef unrolled _dot(Py_ssize_t n, double* a, double* b, double* out) noexcept nogil:
    out[0] = 0
    _add_dot(n, a, b, out)


def dot(ndarray a, ndarray b):
    """Return aᵀb."""
    cdef Py_ssize_t n = size_of(a)
    cdef double result
    _dot(n, doubles(a, n), doubles(b, n), &result)
    return result


def norm(ndarray a):
    """Return ‖a‖₂."""
    cdef double square
    _dot(size_of(a), doubles(a, 0), doubles(a, 0), &square)
    return sqrt(square)


cdef unrolled _largest(Py_ssize_t n, double* a, double sign, double* out) noexcept nogil:
    """Write the largest of 0, −a and sign·a, or NaN. Few batches hold a new record."""
    cdef Py_ssize_t i, first = 0
    cdef double top = 0
    cdef Lanes bound, values
    cdef Marks within
    while first < n and top == top:
        if first + BATCH <= n:
            bound = ZEROS + top
            within = at_least(bound, ZEROS)
            for i in range(ABREAST):
                values = load(a + first + i * LANES)
                within &= at_least(bound, -values) & at_least(bound, values * sign)
        if first + BATCH > n or not all_of(within):
            for i in range(first, min(first + BATCH, n)):
                top = max(top, -a[i], sign * a[i]) if a[i] == a[i] else a[i]
        first += BATCH
    out[0] = top


def largest(ndarray a):
    """Return ‖a‖∞, or NaN if a holds one."""
    cdef double top
    _largest(size_of(a), doubles(a, 0), 1, &top)
    return top


def negative_part(given):
    """Return max(0, −min a), or NaN if a holds one."""
    cdef ndarray a = as_doubles(given)
    cdef double top
    _largest(size_of(a), doubles(a, 0), -1, &top)
    return top


cdef wide _combine(Py_ssize_t n, double s, double* a, double t, double* b, double* out) noexcept nogil:
    for i in range(n):
        out[i] = s * a[i] + t * b[i]


def combine(double s, ndarray a, double t, ndarray b):
    """Return s·a + t·b."""
    cdef Py_ssize_t n = size_of(a)
    cdef ndarray result = new_doubles(n)
    _combine(n, s, doubles(a, n), t, doubles(b, n), doubles(result, n))
    return result


cdef wide _accumulate(Py_ssize_t n, double* a, double t, double* b) noexcept nogil:
    for i in range(n):
        a[i] += t * b[i]


def accumulate(ndarray a, double t, ndarray b):
    """Add t·b to a, in place."""
    cdef Py_ssize_t n = size_of(a)
    _accumulate(n, doubles(a, n), t, doubles(b, n))


# The entries of a row from `first` to `end`, whose columns follow one another.
cdef struct Run:
    Py_ssize_t first, end


cdef struct Rows:
    Py_ssize_t* start
    int* column
    double* value
    double* source
    double* out
    Run* runs
    Py_ssize_t* first_run


cdef unrolled _multiply_rows(void* given, Py_ssize_t first, Py_ssize_t last, int worker) noexcept nogil:
    cdef Rows job = (<Rows*>given)[0]
    cdef Py_ssize_t i, p
    cdef double loose, dense
    cdef double* source
    cdef Run run
    if not job.runs:
        for i in range(first, last):
            job.out[i] = _gathered(job, job.start[i], job.start[i + 1])
        return
    for i in range(first, last):
        loose, dense, p = 0, 0, job.start[i]
        for run in job.runs[job.first_run[i] : job.first_run[i + 1]]:
            loose += _gathered(job, p, run.first)
            source = job.source + job.column[run.first]
            _add_dot(run.end - run.first, job.value + run.first, source, &dense)
            p = run.end
        job.out[i] = loose + _gathered(job, p, job.start[i + 1]) + dense


cdef inline void _add_row(Rows job, Py_ssize_t i, double factor) noexcept nogil:
    """Add a multiple of a row to the result."""
    cdef Py_ssize_t q, p = job.start[i]
    cdef double* out
    cdef Run run
    if job.runs:
        for run in job.runs[job.first_run[i] : job.first_run[i + 1]]:
            for q in range(p, run.first):
                job.out[job.column[q]] += factor * job.value[q]
            out, p = job.out + job.column[run.first], run.end
            _accumulate(run.end - run.first, out, factor, job.value + run.first)
    for q in range(p, job.start[i + 1]):
        job.out[job.column[q]] += factor * job.value[q]


cdef inline double _gathered(Rows job, Py_ssize_t p, Py_ssize_t end) noexcept nogil:
    cdef double even = 0, odd = 0
    while p + 1 < end:
        even += job.value[p] * job.source[job.column[p]]
        odd += job.value[p + 1] * job.source[job.column[p + 1]]
        p += 2
    if p < end:
        even += job.value[p] * job.source[job.column[p]]
    return even + odd


cdef void _find_runs(Rows a, Py_ssize_t rows) noexcept nogil:
    cdef Py_ssize_t i, p, first, count = 0
    for i in range(rows):
        a.first_run[i], first = count, a.start[i]
        for p in range(first + 1, a.start[i + 1] + 1):
            if p == a.start[i + 1] or a.column[p] != a.column[p - 1] + 1:
                if p - first >= RUN:
                    a.runs[count] = Run(first, p)
                    count += 1
                first = p
    a.first_run[rows] = count


cdef class Operator:
    """A sparse matrix by rows. Its column indices must be below `columns`, and never change."""

    cdef readonly Py_ssize_t rows, columns
    cdef readonly ndarray indptr, indices, data
    cdef Operator transpose
    cdef ndarray runs

    def __init__(self, indptr, column_indices, data, Py_ssize_t columns):
        self.indptr = np.ascontiguousarray(indptr, np.intp)
        self.indices = np.ascontiguousarray(column_indices, np.int32)
        self.data = np.ascontiguousarray(data, np.float64)
        self.rows, self.columns = len(indptr) - 1, columns

    cdef Rows between(self, ndarray source, Py_ssize_t size, ndarray out):
        """Return the memory of a product with a vector of this size."""
        cdef Py_ssize_t* start = indices(self.indptr, self.rows + 1)
        cdef Py_ssize_t count = start[self.rows]
        return Rows(
            start, ints(self.indices, count), doubles(self.data, count),
            doubles(source, size), doubles(out, 0), NULL, NULL,
        )

    cdef Rows with_runs(self, Rows a):
        """Add the dense stretches, which are found once: where each row's begin, and then they."""
        cdef bint is_new = self.runs is None
        if a.start[self.rows] > RUN * self.rows:
            if is_new:
                self.runs = new_indices(self.rows + 1 + 2 * (a.start[self.rows] // RUN))
            a.first_run = indices(self.runs, self.rows + 1)
            a.runs = <Run*>(a.first_run + self.rows + 1)
            if is_new:
                _find_runs(a, self.rows)
        return a

    def apply(self, ndarray x):
        """Return Ax."""
        cdef ndarray result = new_doubles(self.rows)
        cdef Rows job = self.with_runs(self.between(x, self.columns, result))
        with nogil:
            share(_multiply_rows, &job, self.rows, NONZERO_TIME * job.start[self.rows], MOST_WORKERS)
        return result

    def kept_transpose(self):
        """Return Aᵀ, and keep it so that threads can share `adjoint`. The data may not change."""
        if self.transpose is None:
            self.transpose = self.transposed()
        return self.transpose

    def share_transpose(self, Operator taller not None):
        """Keep the first rows of a matrix as Aᵀ, in place of a copy of them."""
        indptr = taller.indptr[: self.columns + 1]
        count = indptr[self.columns]
        self.transpose = Operator(indptr, taller.indices[:count], taller.data[:count], self.rows)

    def adjoint(self, ndarray y):
        """Return Aᵀy."""
        if self.transpose is not None:
            return self.transpose.apply(y)
        cdef ndarray result = zero_doubles(self.columns)
        cdef Rows a = self.with_runs(self.between(y, self.rows, result))
        cdef Py_ssize_t i
        with nogil:
            for i in range(self.rows):
                if a.source[i] != 0:
                    _add_row(a, i, a.source[i])
        return result

    def apply_sizes(self, ndarray x):
        """Return |A|x."""
        cdef ndarray result = new_doubles(self.rows)
        cdef Rows a = self.between(x, self.columns, result)
        cdef Py_ssize_t i, p
        cdef double total
        for i in range(self.rows):
            total = 0
            for p in range(a.start[i], a.start[i + 1]):
                total += fabs(a.value[p]) * a.source[a.column[p]]
            a.out[i] = total
        return result

    def adjoint_sizes(self, ndarray y):
        """Return |A|ᵀy."""
        cdef ndarray result = zero_doubles(self.columns)
        cdef Rows a = self.between(y, self.rows, result)
        cdef Py_ssize_t i, p
        for i in range(self.rows):
            for p in range(a.start[i], a.start[i + 1]):
                a.out[a.column[p]] += fabs(a.value[p]) * a.source[i]
        return result

    def column_counts(self):
        """Return the number of entries in each column."""
        cdef ndarray result = zero_indices(self.columns)
        cdef Py_ssize_t* counts = indices(result, self.columns)
        cdef Py_ssize_t count = indices(self.indptr, self.rows + 1)[self.rows]
        cdef int j
        for j in ints(self.indices, count)[:count]:
            counts[j] += 1
        return result

    def scaled(self, ndarray rows, ndarray columns, ndarray out):
        """Write the entries, times the factors of their rows and columns. `out` may be `data`."""
        cdef Rows a = self.between(columns, self.columns, out)
        cdef double* factor = doubles(rows, self.rows)
        cdef Py_ssize_t i, p
        a.out = doubles(out, a.start[self.rows])
        for i in range(self.rows):
            for p in range(a.start[i], a.start[i + 1]):
                a.out[p] = a.value[p] * factor[i] * a.source[a.column[p]]
        return out

    def transposed(self):
        """Return Aᵀ, with sorted indices."""
        cdef Py_ssize_t* start = indices(self.indptr, self.rows + 1)
        cdef Py_ssize_t i, p, q, count = start[self.rows]
        cdef int* column = ints(self.indices, count)
        cdef double* value = doubles(self.data, count)
        cdef ndarray indptr = np.zeros(self.columns + 2, np.intp)
        cdef ndarray new_columns = np.empty(count, np.int32), data = new_doubles(count)
        cdef Py_ssize_t* cursor = indices(indptr, self.columns + 2)
        cdef int* row = ints(new_columns, count)
        cdef double* moved = doubles(data, count)
        with nogil:
            for p in range(count):
                cursor[column[p] + 2] += 1
            for i in range(self.columns):
                cursor[i + 2] += cursor[i + 1]
            for i in range(self.rows):
                for p in range(start[i], start[i + 1]):
                    q = cursor[column[p] + 1]
                    cursor[column[p] + 1] += 1
                    row[q], moved[q] = <int>i, value[p]
        return Operator(indptr[: self.columns + 1], new_columns, data, self.rows)

    def counts_from(self, ndarray firsts):
        """Return how many entries each row has from one of these columns to the next.

        Both they and each row's columns must ascend, and the first is 0.
        """
        cdef Py_ssize_t i, p, k, used = 0, count = size_of(firsts)
        cdef Py_ssize_t* first = indices(firsts, count)
        cdef Py_ssize_t* start = indices(self.indptr, self.rows + 1)
        cdef int* column = ints(self.indices, start[self.rows])
        cdef Py_ssize_t room = min(start[self.rows], self.rows * count)
        cdef ndarray indptr = np.zeros(self.rows + 1, np.intp), ranges = np.empty(room, np.int32)
        cdef ndarray counts = zero_doubles(room)
        cdef int* which = ints(ranges, 0)
        cdef double* total = doubles(counts, 0)
        cdef Py_ssize_t* begin = indices(indptr, 0)
        for i in range(self.rows):
            k = -1
            for p in range(start[i], start[i + 1]):
                if k + 1 < count and first[k + 1] <= column[p]:
                    # There are no more ranges on the way than columns.
                    k = last_at_most(first, k + 1, min(count, k + 2 + column[p] - first[k + 1]), column[p])
                    which[used] = <int>k
                    used += 1
                total[used - 1] += 1
            begin[i + 1] = used
        return Operator(indptr, ranges[:used], counts[:used], count)

    def take(self, ndarray rows):
        """Return the matrix of the given rows."""
        cdef Py_ssize_t i, p, q = 0, n = size_of(rows)
        cdef Py_ssize_t* chosen = indices(rows, n)
        cdef Py_ssize_t* start = indices(self.indptr, self.rows + 1)
        cdef int* column = ints(self.indices, start[self.rows])
        cdef double* value = doubles(self.data, start[self.rows])
        cdef ndarray indptr = np.zeros(n + 1, np.intp)
        cdef Py_ssize_t* new_start = indices(indptr, n + 1)
        for i in range(n):
            if not 0 <= chosen[i] < self.rows:
                raise IndexError(f"row {chosen[i]} of {self.rows}")
            new_start[i + 1] = new_start[i] + start[chosen[i] + 1] - start[chosen[i]]
        cdef ndarray new_columns = np.empty(new_start[n], np.int32)
        cdef ndarray data = new_doubles(new_start[n])
        cdef int* new_column = ints(new_columns, 0)
        cdef double* moved = doubles(data, 0)
        for i in range(n):
            for p in range(start[chosen[i]], start[chosen[i] + 1]):
                new_column[q], moved[q] = column[p], value[p]
                q += 1
        return Operator(indptr, new_columns, data, self.columns)
