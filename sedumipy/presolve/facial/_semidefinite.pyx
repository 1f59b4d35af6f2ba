"""Kernels of facial reduction: tests for semidefiniteness, and a sparse change of basis."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, sqrt
from libc.stdlib cimport calloc, free

from sedumipy.linalg._arrays cimport doubles, indices, last_at_most, ndarray
from sedumipy.linalg.dense._kernels cimport cholesky
from sedumipy.linalg.dense.scalars cimport complex128
from sedumipy.presolve.blocks._kernels cimport BlockMap, Entry

# Data that is on a cone's boundary may miss it by this much per row, through rounding.
cdef double SLACK = 4 * DBL_EPSILON
# A sum this much smaller than its terms is taken for zero. Left in, it could be all that remains
# of a constraint, and equilibration would make a real one of it.
cdef double CANCELLED = 1e-12
# A matrix this dense is written by a scan of all its entries, which saves sorting them.
cdef double WORTH_A_SCAN = 0.01


cdef bint _factor(double* matrix, int n, bint hermitian) noexcept nogil:
    """Overwrite a matrix with its Cholesky factor, and return whether it has one."""
    return cholesky(n, <complex128*>matrix) if hermitian else cholesky(n, matrix)


def are_definite(ndarray x, BlockMap blocks):
    cdef double* values = doubles(x, blocks.end)
    cdef Py_ssize_t block, n
    cdef bint definite = True
    with nogil:
        for block in range(blocks.count):
            n = blocks._firsts[block + 1] - blocks._firsts[block]
            definite = _factor(values + blocks._starts[block], n, block >= blocks.real)
            if not definite:
                break
    return definite


cdef class _Rows:
    """A sparse matrix whose columns follow a layout."""

    cdef BlockMap blocks
    cdef tuple arrays
    cdef Py_ssize_t count
    cdef Py_ssize_t* indptr
    cdef Py_ssize_t* columns
    cdef double* data

    def __init__(self, A, BlockMap blocks):
        self.blocks, self.count = blocks, A.shape[0]
        self.arrays = np.asarray(A.indptr, np.intp), np.asarray(A.indices, np.intp), A.data
        self.indptr = indices(self.arrays[0], self.count + 1)
        self.columns = indices(self.arrays[1], self.indptr[self.count])
        self.data = doubles(self.arrays[2], self.indptr[self.count])

    cdef Py_ssize_t stop(self, Py_ssize_t k, Py_ssize_t end, Py_ssize_t column) noexcept nogil:
        """The first entry from k to `end` that is not before a column."""
        while k < end and self.columns[k] < column:
            k += 1
        return k


cdef class _SignTest(_Rows):
    cdef Py_ssize_t free, linear, cones
    cdef Py_ssize_t* heads
    cdef double* roots
    cdef Py_ssize_t* places

    def __init__(self, A, layout, BlockMap blocks):
        super().__init__(A, blocks)
        heads, roots = layout.lorentz_starts, np.zeros(blocks.rows)
        places = np.empty(blocks.rows, np.intp)
        self.arrays += (heads, roots, places)
        self.free, self.linear, self.cones = layout.free, layout.linear, len(layout.lorentz)
        self.heads = indices(heads, self.cones + 1)
        self.roots = doubles(roots, blocks.rows)
        self.places = indices(places, blocks.rows)

    cdef bint holds(self, Py_ssize_t k, Py_ssize_t end, double sign, bint thorough) noexcept nogil:
        """Whether entries k to `end`, times a sign, are in the dual cone.

        Unless `thorough`, only minors of order 1 and 2 are tested.
        """
        cdef Py_ssize_t stop
        cdef Entry entry
        entry.block = 0
        if self.columns[k] < self.free:
            return False
        while k < end:
            # In a cone, whatever comes first is on the diagonal, and positive.
            if sign * self.data[k] < 0:
                return False
            if self.columns[k] < self.linear:
                stop = k + 1
            elif self.columns[k] < self.heads[self.cones]:
                stop = self.lorentz(k, end)
            elif self.columns[k] < self.blocks.start:
                return False  # This test does not know the cone.
            else:
                self.blocks.find(self.columns[k], &entry)
                if entry.i != entry.j:
                    return False
                stop = self.stop(k, end, self.blocks._starts[entry.block + 1])
                if stop > k + 1 and not self.block(k, stop, sign, entry, thorough):
                    return False
            if stop < 0:
                return False
            k = stop
        return True

    cdef Py_ssize_t lorentz(self, Py_ssize_t k, Py_ssize_t end) noexcept nogil:
        """Where the entries in one Lorentz cone stop, or −1 if they are not in ± the cone."""
        cdef Py_ssize_t cone = last_at_most(self.heads, 0, self.cones, self.columns[k]), stop, tail
        cdef double squares = 0
        if self.heads[cone] != self.columns[k]:
            return -1
        stop = self.stop(k, end, self.heads[cone + 1])
        for tail in range(k + 1, stop):
            squares += (self.data[tail] / self.data[k]) ** 2
        return stop if squares <= 1 + SLACK * (stop - k) else -1

    cdef bint block(
        self, Py_ssize_t start, Py_ssize_t stop, double sign, Entry entry, bint thorough
    ) noexcept nogil:
        """Whether the entries in one block, times a sign, are semidefinite."""
        cdef Py_ssize_t k, n = 0, column = entry.j
        cdef bint holds = True
        for k in range(start, stop):
            self.blocks.find(self.columns[k], &entry)
            # Most matrices fail early: a column lacks its diagonal entry, or that is negative.
            if self.roots[column] == 0 and entry.j != column or (
                entry.i == entry.j and sign * self.data[k] < 0
            ):
                holds, stop = False, k
                break
            column = entry.j
            if entry.i == entry.j:
                self.roots[column], self.places[column] = sqrt(fabs(self.data[k])), n
                n += 1
        holds = holds and self.has_minors(start, stop, n, entry)
        if holds and thorough and not self.is_dominant(start, stop, entry):
            holds = self.has_factor(start, stop, n, sign, entry)
        for k in range(start, stop):
            self.blocks.find(self.columns[k], &entry)
            self.roots[entry.j] = 0
        return holds

    cdef bint has_minors(
        self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t n, Entry entry
    ) noexcept nogil:
        """Whether no entry exceeds the geometric mean of its two diagonal entries."""
        cdef Py_ssize_t k
        for k in range(start, stop):
            self.blocks.find(self.columns[k], &entry)
            if fabs(self.data[k]) > self.roots[entry.i] * self.roots[entry.j] * (1 + SLACK * n):
                return False
        return True

    cdef bint is_dominant(self, Py_ssize_t start, Py_ssize_t stop, Entry entry) noexcept nogil:
        """Whether each diagonal entry outweighs the rest of its column."""
        cdef Py_ssize_t k, column = -1
        cdef double total = 0
        for k in range(start, stop):
            self.blocks.find(self.columns[k], &entry)
            total = fabs(self.data[k]) + (total if entry.j == column else 0)
            column = entry.j
            if total > 2 * self.roots[column] ** 2 * (1 + SLACK):
                return False
        return True

    cdef bint has_factor(
        self, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t n, double sign, Entry entry
    ) noexcept nogil:
        """Whether the n rows in use, scaled to a diagonal just above 1, are definite."""
        cdef Py_ssize_t k, at, width = 1 + (entry.block >= self.blocks.real)
        cdef double* matrix = <double*>calloc(width * n * n, sizeof(double))
        if matrix == NULL:
            return False
        for k in range(start, stop):
            self.blocks.find(self.columns[k], &entry)
            at = width * (self.places[entry.i] + n * self.places[entry.j]) + entry.imaginary
            matrix[at] = sign * self.data[k] / (self.roots[entry.i] * self.roots[entry.j])
            matrix[at] += SLACK * n * (entry.i == entry.j)
        cdef bint definite = _factor(matrix, n, width == 2)
        free(matrix)
        return definite


def semidefinite_signs(A, ndarray b, layout, BlockMap blocks):
    cdef _SignTest test = _SignTest(A, layout, blocks)
    signs = np.zeros(test.count)
    cdef double* out = doubles(signs, test.count)
    cdef double* right = doubles(b, test.count)
    cdef Py_ssize_t row, start, end
    cdef double sign
    with nogil:
        for row in range(test.count):
            start, end = test.indptr[row], test.indptr[row + 1]
            if start < end:
                sign = 1 if test.data[start] > 0 else -1
                if sign * right[row] <= 0 and test.holds(start, end, sign, False):
                    out[row] = sign if test.holds(start, end, sign, True) else 0
    return signs


cdef struct Sum:
    double real
    double imag
    double size


cdef inline void _add(
    Sum* sums, Py_ssize_t at, Sum term, double real, double imag,
    Py_ssize_t* used, Py_ssize_t* count,
) noexcept nogil:
    """Add term × (real + i imag) to sums[at], and list `at` among those used."""
    cdef double size = term.size * (fabs(real) + fabs(imag))
    if sums[at].size == 0 and size > 0:
        used[count[0]] = at
        count[0] += 1
    sums[at].real += term.real * real - term.imag * imag
    sums[at].imag += term.real * imag + term.imag * real
    sums[at].size += size


cdef class _Congruence(_Rows):
    cdef Py_ssize_t* basis_indptr
    cdef Py_ssize_t* basis_columns
    cdef double* basis
    cdef Sum* vector
    cdef Sum* matrix
    cdef Py_ssize_t* vector_used
    cdef Py_ssize_t* matrix_used
    cdef Py_ssize_t* out_columns
    cdef double* out_data
    cdef Py_ssize_t written, capacity

    def __init__(self, A, BlockMap blocks, V, Py_ssize_t n, ndarray columns, ndarray data):
        super().__init__(A, blocks)
        arrays = (
            np.asarray(V.indptr, np.intp),
            np.asarray(V.indices, np.intp),
            np.asarray(V.data, np.complex128).view(np.float64),
            np.zeros(3 * (n + n * n)),
            np.empty(n + n * n, np.intp),
        )
        self.arrays += arrays
        self.basis_indptr = indices(arrays[0], blocks.rows + 1)
        self.basis_columns, self.basis = indices(arrays[1], V.nnz), doubles(arrays[2], 2 * V.nnz)
        self.vector, self.vector_used = <Sum*>doubles(arrays[3], 0), indices(arrays[4], 0)
        self.matrix, self.matrix_used = self.vector + n, self.vector_used + n
        self.capacity = data.size
        self.out_columns = indices(columns, self.capacity)
        self.out_data = doubles(data, self.capacity)

    cdef void write(self, Py_ssize_t column, double value) noexcept nogil:
        if self.written < self.capacity:
            self.out_columns[self.written], self.out_data[self.written] = column, value
        self.written += 1

    cdef void transform(self, Py_ssize_t k, Py_ssize_t stop, Entry entry) noexcept nogil:
        """Write VᴴAV for the entries of one block, as a sum over j of (Vᴴ A[:, j]) V[j, :]."""
        cdef Py_ssize_t first = self.blocks._firsts[entry.block]
        cdef Py_ssize_t n = self.blocks._firsts[entry.block + 1] - first
        cdef Py_ssize_t* indptr = self.basis_indptr + first
        cdef Py_ssize_t j, e, t, p, q, in_vector, in_matrix = 0
        cdef double* v = self.basis
        cdef Sum term
        while k < stop:
            j, in_vector = entry.j, 0
            while k < stop and entry.j == j:
                term.real = 0 if entry.imaginary else self.data[k]
                term.imag, term.size = self.data[k] - term.real, fabs(self.data[k])
                for e in range(indptr[entry.i], indptr[entry.i + 1]):
                    p = self.basis_columns[e] - first
                    _add(self.vector, p, term, v[2 * e], -v[2 * e + 1],
                         self.vector_used, &in_vector)
                k += 1
                if k < stop:
                    self.blocks.find(self.columns[k], &entry)
            for e in range(indptr[j], indptr[j + 1]):
                q = self.basis_columns[e] - first
                for t in range(in_vector):
                    p = self.vector_used[t]
                    if p <= q:
                        _add(self.matrix, p + n * q, self.vector[p], v[2 * e], v[2 * e + 1],
                             self.matrix_used, &in_matrix)
            for t in range(in_vector):
                self.vector[self.vector_used[t]] = Sum(0, 0, 0)
        self.flush(entry.block, n, in_matrix)

    cdef void flush(self, Py_ssize_t block, Py_ssize_t n, Py_ssize_t count) noexcept nogil:
        """Write both triangles from the upper one, and clear it."""
        cdef Py_ssize_t t, p, q
        if count > WORTH_A_SCAN * n * n:
            for q in range(n):
                for p in range(n):
                    self.emit(block, n, p, q)
        else:
            for t in range(count):
                p, q = self.matrix_used[t] % n, self.matrix_used[t] // n
                self.emit(block, n, p, q)
                if p != q:
                    self.emit(block, n, q, p)
        for t in range(count):
            self.matrix[self.matrix_used[t]] = Sum(0, 0, 0)

    cdef void emit(self, Py_ssize_t block, Py_ssize_t n, Py_ssize_t p, Py_ssize_t q) noexcept nogil:
        cdef Sum* total = self.matrix + min(p, q) + n * max(p, q)
        cdef Py_ssize_t width = 1 + (block >= self.blocks.real)
        cdef Py_ssize_t column = self.blocks._starts[block] + width * (p + n * q)
        if fabs(total.real) > CANCELLED * total.size:
            self.write(column, total.real)
        if fabs(total.imag) > CANCELLED * total.size and p != q:
            self.write(column + 1, total.imag if p < q else -total.imag)


def change_basis(A, BlockMap blocks, V, ndarray changed, Py_ssize_t capacity):
    cdef Py_ssize_t n = np.diff(blocks.firsts)[changed].max()
    indptr = np.zeros(A.shape[0] + 1, np.intp)
    columns, data = np.empty(capacity, np.intp), np.empty(capacity)
    flags = changed.astype(np.intp)
    cdef _Congruence work = _Congruence(A, blocks, V, n, columns, data)
    cdef Py_ssize_t* out = indices(indptr, work.count + 1)
    cdef Py_ssize_t* is_changed = indices(flags, blocks.count)
    cdef Py_ssize_t row, k, end, stop
    cdef Entry entry
    entry.block = 0
    with nogil:
        for row in range(work.count):
            k, end = work.indptr[row], work.indptr[row + 1]
            while k < end and work.written <= capacity:
                if work.columns[k] >= blocks.start:
                    blocks.find(work.columns[k], &entry)
                if work.columns[k] >= blocks.start and is_changed[entry.block]:
                    stop = work.stop(k, end, blocks._starts[entry.block + 1])
                    work.transform(k, stop, entry)
                    k = stop
                else:
                    work.write(work.columns[k], work.data[k])
                    k += 1
            out[row + 1] = work.written
    if work.written > capacity:
        return None
    return data[: work.written], columns[: work.written], indptr
