"""Assembling B diag(d) Bᵀ, the part of the normal matrix that comes from scalars and Lorentz cones.

B is given by its transpose, an `Operator` with sorted indices. Only lower triangles are formed.
"""

from libc.math cimport fabs, sqrt
from libc.string cimport memset

from sedumipy.linalg._arrays cimport (
    doubles, indices, ints, ndarray, new_doubles, size_of, zero_doubles,
)
from sedumipy.linalg.dense._kernels cimport Product, multiply
from sedumipy.linalg.lanes cimport LANES, load, store, unrolled
from sedumipy.runtime._workers cimport halted, share, workers

import numpy as np

from sedumipy.linalg._operators import Operator

cdef enum:
    # A column that fills 1/FULL_SHARE of its rows is quicker in a matrix product, zeros and all.
    FULL_SHARE = 6
    PANEL = 256
    STRETCH = 8
    # Threads share an assembly of this many products.
    SHARED_PRODUCTS = 200000
    # Work on fewer entries than this is not worth reporting.
    LONG_COLUMN = 1000


cdef struct Sparse:
    # B by columns, and where each of its rows' entries is among those.
    Py_ssize_t rows
    Py_ssize_t* start
    int* row
    double* value
    Py_ssize_t* first
    Py_ssize_t* column
    Py_ssize_t* place
    double* d
    bint has_long_columns
    # The product's lower triangle, and a column of zeros for each thread.
    Py_ssize_t* begin
    Py_ssize_t* index
    double* out
    double* work


cdef unrolled _add_stretches(Sparse* given, Py_ssize_t i, double* work) noexcept nogil:
    """Add column i of the product. Data in dense blocks has stretches that need no indices."""
    cdef Sparse job = given[0]
    cdef Py_ssize_t k, p, q, end
    cdef double factor
    cdef double* out
    for p in range(job.first[i], job.first[i + 1]):
        q, end = job.place[p], job.start[job.column[p] + 1]
        factor = job.d[job.column[p]] * job.value[q]
        while q < end and factor != 0:
            out = work + job.row[q]
            if q + STRETCH <= end and job.row[q + STRETCH - 1] == job.row[q] + STRETCH - 1:
                for k in range(STRETCH // LANES):
                    store(out + k * LANES, load(out + k * LANES) + load(job.value + q + k * LANES) * factor)
            else:
                for k in range(q, min(q + STRETCH, end)):
                    work[job.row[k]] += factor * job.value[k]
            q += STRETCH


cdef void _add_rows(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Sparse job = (<Sparse*>given)[0]
    cdef double* work = job.work + worker * job.rows
    cdef Py_ssize_t i, p, q
    cdef double factor
    for i in range(first, end):
        if job.has_long_columns:
            _add_stretches(<Sparse*>given, i, work)
        else:
            for p in range(job.first[i], job.first[i + 1]):
                factor = job.d[job.column[p]] * job.value[job.place[p]]
                if factor != 0:
                    for q in range(job.place[p], job.start[job.column[p] + 1]):
                        work[job.row[q]] += factor * job.value[q]
        for p in range(job.begin[i], job.begin[i + 1]):
            job.out[p] = work[job.index[p]]
            work[job.index[p]] = 0


cdef class Columns:
    """The columns of B, with a way to walk them by rows."""

    cdef Py_ssize_t count, rows
    cdef object transpose
    cdef ndarray row_starts, row_columns, row_places, workspace
    cdef double products  # in the chosen columns' part; each takes about a nanosecond
    cdef Py_ssize_t* start
    cdef int* row
    cdef double* value

    def __init__(self, transpose):
        self.transpose, self.count, self.rows = transpose, transpose.rows, transpose.columns
        self.start = indices(transpose.indptr, self.count + 1)
        self.row = ints(transpose.indices, self.start[self.count])
        self.value = doubles(transpose.data, self.start[self.count])

    def pattern(self, ndarray chosen):
        """Return (indptr, indices) for the chosen columns' part, with each diagonal first.

        From here on, `add_sparse` adds just those columns.
        """
        self._index_rows(chosen)
        cdef ndarray indptr = np.zeros(self.rows + 1, np.intp)
        cdef ndarray found = np.empty(4 * self.rows + 2 * len(self.row_places), np.intp)
        cdef ndarray marks = np.full(self.rows, -1, np.intp)
        cdef Py_ssize_t* mark = indices(marks, 0)
        cdef Py_ssize_t* out = indices(found, 0)
        cdef Py_ssize_t* first = indices(self.row_starts, 0)
        cdef Py_ssize_t* column = indices(self.row_columns, 0)
        cdef Py_ssize_t* place = indices(self.row_places, 0)
        cdef Py_ssize_t* begin = indices(indptr, 0)
        cdef Py_ssize_t i, p, q, used = 0, room = size_of(found)
        for i in range(self.rows):
            if used + self.rows - i >= room:
                found = np.concatenate((found[:used], np.empty(used + self.rows, np.intp)))
                out, room = indices(found, 0), size_of(found)
            out[used] = mark[i] = i
            used += 1
            for p in range(first[i], first[i + 1]):
                if used - begin[i] == self.rows - i:
                    break
                for q in range(place[p] + 1, self.start[column[p] + 1]):
                    out[used] = self.row[q]
                    used += mark[self.row[q]] != i
                    mark[self.row[q]] = i
            begin[i + 1] = used
            if halted((used - begin[i]) * (first[i + 1] - first[i])):
                break
        return indptr, found[:used].copy()

    cdef _index_rows(self, ndarray chosen):
        cdef Py_ssize_t k, p, q, n = len(chosen)
        cdef Py_ssize_t* which = indices(chosen, n)
        self.row_starts = np.zeros(self.rows + 2, np.intp)
        cdef Py_ssize_t* cursor = indices(self.row_starts, 0)
        for k in which[:n]:
            self.products += 0.5 * <double>(self.start[k + 1] - self.start[k]) ** 2
            for p in range(self.start[k], self.start[k + 1]):
                cursor[self.row[p] + 2] += 1
        for k in range(self.rows):
            cursor[k + 2] += cursor[k + 1]
        self.row_columns = np.empty(cursor[self.rows + 1], np.intp)
        self.row_places = np.empty(cursor[self.rows + 1], np.intp)
        cdef Py_ssize_t* column = indices(self.row_columns, 0)
        cdef Py_ssize_t* place = indices(self.row_places, 0)
        for k in which[:n]:
            for p in range(self.start[k], self.start[k + 1]):
                q = cursor[self.row[p] + 1]
                cursor[self.row[p] + 1] += 1
                column[q], place[q] = k, p

    def add_sparse(
        self, ndarray weights, ndarray indptr, ndarray rows, ndarray values, Py_ssize_t corner
    ):
        """Overwrite `values`, which follow the `pattern`.

        The last `corner` rows are nearly full, and their part is formed as a dense matrix.
        """
        cdef Py_ssize_t top = self.rows - corner
        cdef ndarray square = new_doubles(corner * corner)
        if corner:
            self.add_dense(weights, square, top)
        cdef double* dense = doubles(square, 0)
        cdef int threads = workers() if self.products > SHARED_PRODUCTS else 1
        if self.workspace is None or len(self.workspace) < threads * self.rows:
            self.workspace = zero_doubles(threads * self.rows)
        cdef Sparse job
        job.start, job.row, job.value, job.rows = self.start, self.row, self.value, self.rows
        job.first, job.column = indices(self.row_starts, 0), indices(self.row_columns, 0)
        job.place, job.d = indices(self.row_places, 0), doubles(weights, self.count)
        job.begin, job.work = indices(indptr, self.rows + 1), doubles(self.workspace, 0)
        job.has_long_columns = self.products > 3 * STRETCH * size_of(self.row_places)
        job.index = indices(rows, job.begin[self.rows])
        job.out = doubles(values, job.begin[self.rows])
        cdef Py_ssize_t i, p
        with nogil:
            share(_add_rows, &job, top, self.products, threads)
            for i in range(top, self.rows):
                for p in range(job.begin[i], job.begin[i + 1]):
                    job.out[p] = dense[(i - top) * corner + job.index[p] - top]

    def add_dense(self, ndarray weights, ndarray values, Py_ssize_t top=0):
        """Overwrite `values`, a square matrix, with the part from row `top` on."""
        cdef Py_ssize_t k, p, q, first, length, m = self.rows - top
        cdef double* d = doubles(weights, self.count)
        cdef double* out = doubles(values, m * m)
        cdef double* target
        cdef double factor
        cdef bint any_full = False
        with nogil:
            for k in range(m):
                memset(out + k * m + k, 0, (m - k) * sizeof(double))
                if m > LONG_COLUMN and halted(m):
                    break
            for k in range(self.count):
                if d[k] == 0:
                    continue
                first = self._first(k, top)
                if self._is_full(k, first, m):
                    any_full = True
                    continue
                length = self.start[k + 1] - first
                if length * length > LONG_COLUMN and halted(length * length):
                    break
                for p in range(first, self.start[k + 1]):
                    factor, target = d[k] * self.value[p], out + (self.row[p] - top) * m - top
                    for q in range(p, self.start[k + 1]):
                        target[self.row[q]] += factor * self.value[q]
        if any_full:
            self._add_full(d, 1, out, top)
            self._add_full(d, -1, out, top)

    cdef inline Py_ssize_t _first(self, Py_ssize_t k, Py_ssize_t top) noexcept nogil:
        """Where column k reaches row `top`."""
        cdef Py_ssize_t p = self.start[k]
        while p < self.start[k + 1] and self.row[p] < top:
            p += 1
        return p

    cdef inline bint _is_full(self, Py_ssize_t k, Py_ssize_t first, Py_ssize_t m) noexcept nogil:
        return FULL_SHARE * (self.start[k + 1] - first) > m + 2 * FULL_SHARE

    cdef _add_full(self, double* d, double sign, double* out, Py_ssize_t top):
        cdef int m = <int>(self.rows - top), width = 0
        cdef ndarray workspace = new_doubles(<Py_ssize_t>m * PANEL)
        cdef double* panel = doubles(workspace, 0)
        cdef double* column
        cdef Product update = Product(
            1, True, b'N', b'T', m, m, 0, sign, panel, m, panel, m, 1, out, m
        )
        cdef Py_ssize_t k, first
        with nogil:
            for k in range(self.count):
                first = self._first(k, top)
                if sign * d[k] > 0 and self._is_full(k, first, m):
                    column = <double*>memset(panel + <Py_ssize_t>width * m, 0, m * sizeof(double))
                    self._scatter(first, k, sqrt(sign * d[k]), column - top, 1)
                    width += 1
                if width == PANEL or (width and k + 1 == self.count):
                    update.k = width
                    multiply(update)
                    width = 0

    cdef inline void _scatter(
        self, Py_ssize_t first, Py_ssize_t k, double factor, double* out, Py_ssize_t stride
    ) noexcept nogil:
        cdef Py_ssize_t p
        for p in range(first, self.start[k + 1]):
            out[stride * self.row[p]] = factor * self.value[p]

    def roots(self, ndarray weights, ndarray chosen):
        """Return the chosen columns times √|d|, as a dense matrix stored by rows."""
        cdef Py_ssize_t j, k, n = len(chosen)
        cdef Py_ssize_t* which = indices(chosen, n)
        cdef double* d = doubles(weights, self.count)
        cdef ndarray result = np.zeros((self.rows, n))
        for j in range(n):
            k = which[j]
            self._scatter(self.start[k], k, sqrt(fabs(d[k])), doubles(result, 0) + j, n)
        return result

    def mix(self, ndarray starts, Py_ssize_t first, ndarray coefficients):
        """Set column `first` + k to a combination of the columns from `starts[k]` to the next.

        Its pattern must hold those of the columns whose coefficient is not zero.
        """
        cdef Py_ssize_t j, k, p, cones = len(starts) - 1
        cdef Py_ssize_t* at = indices(starts, 1)
        cdef double* factor = doubles(coefficients, at[cones])
        cdef ndarray workspace = zero_doubles(self.rows)
        cdef double* work = doubles(workspace, 0)
        with nogil:
            for k in range(cones):
                for j in range(at[k], at[k + 1]):
                    if factor[j] != 0:
                        for p in range(self.start[j], self.start[j + 1]):
                            work[self.row[p]] += factor[j] * self.value[p]
                for p in range(self.start[first + k], self.start[first + k + 1]):
                    self.value[p] = work[self.row[p]]
                    work[self.row[p]] = 0


def unions(matrix, ndarray firsts, ndarray ends):
    """Return, by columns, the union of the patterns of each range of a matrix's columns.

    The matrix is an `Operator`; the ranges ascend and do not overlap. The values are zeros.
    """
    cdef Py_ssize_t i, k, p, last, rows = matrix.rows, count = len(firsts), used = 0
    cdef Py_ssize_t* start = indices(matrix.indptr, rows + 1)
    cdef int* column = ints(matrix.indices, start[rows])
    cdef ndarray owners = np.full(matrix.columns, -1, np.int32)
    cdef ndarray indptr = np.zeros(rows + 1, np.intp), found = np.empty(start[rows], np.int32)
    cdef int* owner = ints(owners, 0)
    cdef int* out = ints(found, 0)
    for k in range(count):
        for p in range(indices(firsts, count)[k], min(indices(ends, count)[k], len(owners))):
            owner[p] = <int>k
    for i in range(rows):
        last = -1
        for p in range(start[i], start[i + 1]):
            if owner[column[p]] > last:
                out[used] = last = owner[column[p]]
                used += 1
        indices(indptr, 0)[i + 1] = used
    return Operator(indptr, found[:used], np.zeros(used), count).transposed()
