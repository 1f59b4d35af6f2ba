"""Cones of real symmetric, or of complex Hermitian, positive semidefinite matrices.

V is diagonal, the Jordan product is (AB + BA)/2, and a scaled vector is packed (see packing.pxd).
"""

cimport numpy as cnp
from libc.string cimport memset

from sedumipy.cones cimport congruence
from sedumipy.linalg.blas cimport complex128, gram, mirror, scalar, times
from sedumipy.linalg.eigen cimport OUT_OF_MEMORY
from sedumipy.linalg.pointers cimport doubles, indices, ints, new_doubles

import numpy as np

cnp.import_array()


cdef class Pattern:
    """Which entries of the blocks the data touches. It serves one solve, whose workspace it holds.

    Parameters
    ----------
    orders
        The order of each block.
    hermitian
        Whether the blocks are complex.
    starts
        Where each block's entries start, and then where the last one's end.
    constrained
        How many of each block's entries, which come first, the constraints touch.
    coordinates
        For each entry in turn its row, its column, and whether it is an imaginary part.
    first_scaled, first_value
        Where the first block starts in a scaled vector, and among the values.
    """

    def __init__(
        self, orders, hermitian, starts, constrained, coordinates, first_scaled, first_value
    ):
        cdef Py_ssize_t k, n
        self.count, self.reals, self.largest = len(orders), 2 if hermitian else 1, max(orders)
        self.table = np.zeros((self.count + 1, sizeof(Block) // sizeof(Py_ssize_t)), np.intp)
        self.table[: self.count, 0], self.table[:, 1] = orders, starts
        self.table[: self.count, 2] = constrained
        self.blocks = <Block*>indices(self.table, 0)
        self.blocks[0].scaled, self.blocks[0].value = first_scaled, first_value
        for k in range(self.count):
            n = self.blocks[k].order
            self.blocks[k + 1].scaled = self.blocks[k].scaled + n + self.reals * n * (n - 1) // 2
            self.blocks[k + 1].value = self.blocks[k].value + n
            self.blocks[k + 1].factor = self.blocks[k].factor + self.reals * n * n
        self.coordinates = np.ascontiguousarray(coordinates, np.int32)
        n = self.blocks[self.count].entry - self.blocks[0].entry
        self.entries = <Entry*>ints(self.coordinates, 3 * n) - self.blocks[0].entry

    @property
    def orders(self):
        """The order of each block."""
        return self.table[: self.count, 0].copy()

    @property
    def starts(self):
        """Where each block's entries start, and then where the last one's end."""
        return self.table[:, 1].copy()

    @property
    def scaled_end(self):
        """Where the last block ends in a scaled vector."""
        return self.blocks[self.count].scaled

    cdef double* work(self) except NULL:
        if self.workspace is None:
            self.workspace = new_doubles(self.reals * self.largest * (3 * self.largest + 5))
        return doubles(self.workspace, 0)

    def release(self):
        """Free the workspace until it is needed again."""
        self.workspace = None


cdef class Semidefinite:
    """A `Cone` of blocks, with the factor F = Gᴴ of each; `at_identity` makes the first."""

    def __cinit__(self, Pattern pattern not None):
        cdef Block end = pattern.blocks[pattern.count]
        self.pattern = pattern
        self.v = new_doubles(end.value - pattern.blocks[0].value)
        self.factors = new_doubles(end.factor)

    @staticmethod
    def at_identity(Pattern pattern not None):
        """Return the blocks with X = Z = I."""
        cdef Semidefinite cone = Semidefinite(pattern)
        cdef double* f = doubles(cone.factors, 0)
        cdef Block block
        cdef Py_ssize_t j
        cone.v[:], cone.factors[:] = 1, 0
        for block in pattern.blocks[: pattern.count]:
            for j in range(block.order):
                f[block.factor + pattern.reals * j * (block.order + 1)] = 1
        return cone

    def scale(self, ndarray z, ndarray out):
        cdef Pattern p = self.pattern
        cdef double* source = doubles(z, p.blocks[p.count].entry)
        cdef double* target = doubles(out, p.blocks[p.count].scaled)
        if p.reals == 1:
            _scale(p, doubles(self.factors, 0), source, target, p.work())
        else:
            _scale(p, <complex128*>doubles(self.factors, 0), source, target, <complex128*>p.work())

    def unscale(self, ndarray d, ndarray out, bint whole):
        cdef Pattern p = self.pattern
        cdef double* source = doubles(d, p.blocks[p.count].scaled)
        cdef double* target = doubles(out, p.blocks[p.count].entry)
        cdef double* f = doubles(self.factors, 0)
        if p.reals == 1:
            _unscale(p, f, source, target, whole, p.work())
        else:
            _unscale(p, <complex128*>f, source, target, whole, <complex128*>p.work())

    def diagonal(self, ndarray values, ndarray out):
        cdef Pattern p = self.pattern
        cdef double* t = doubles(values, p.blocks[p.count].value)
        cdef double* target = _cleared(p, out)
        cdef Block block
        cdef Py_ssize_t j
        for block in p.blocks[: p.count]:
            for j in range(block.order):
                target[0] = t[block.value + j]
                target += 1 + p.reals * (block.order - j - 1)

    def product(self, ndarray a, ndarray b, ndarray out):
        cdef Pattern p = self.pattern
        cdef Py_ssize_t end = p.blocks[p.count].scaled
        if p.reals == 1:
            _product(p, doubles(a, end), doubles(b, end), doubles(out, end), p.work())
        else:
            _product(p, doubles(a, end), doubles(b, end), doubles(out, end), <complex128*>p.work())

    def divide(self, ndarray r, ndarray values, ndarray out):
        cdef Pattern p = self.pattern
        cdef double* t = doubles(values, p.blocks[p.count].value)
        cdef double* source = doubles(r, p.blocks[p.count].scaled)
        cdef double* target = doubles(out, p.blocks[p.count].scaled)
        cdef Py_ssize_t i, j, end, at = p.blocks[0].scaled
        cdef Block block
        with nogil:
            for block in p.blocks[: p.count]:
                end = block.value + block.order
                for j in range(block.value, end):
                    target[at] = source[at] / t[j]
                    if p.reals == 1:
                        for i in range(1, end - j):
                            target[at + i] = 2 * source[at + i] / (t[j + i] + t[j])
                    else:
                        for i in range(1, 2 * (end - j) - 1):
                            target[at + i] = 2 * source[at + i] / (t[j + (i + 1) // 2] + t[j])
                    at += 1 + p.reals * (end - j - 1)

    def excess(self, ndarray a, ndarray b, double low, double high, ndarray out):
        """In place of an eigendecomposition, clip the diagonal and remove all the rest."""
        self.product(a, b, out)
        cdef Pattern p = self.pattern
        cdef double* target = doubles(out, p.blocks[p.count].scaled) + p.blocks[0].scaled
        cdef Py_ssize_t i, j, below
        cdef Block block
        with nogil:
            for block in p.blocks[: p.count]:
                for j in range(block.order):
                    below = p.reals * (block.order - j - 1)
                    target[0] = max(min(max(target[0], low), high) - target[0], -high)
                    for i in range(1, below + 1):
                        target[i] = -target[i]
                    target += 1 + below

    def max_step(self, ndarray base, ndarray d, double limit):
        cdef Pattern p = self.pattern
        cdef Py_ssize_t end = p.blocks[p.count].scaled
        if p.reals == 1:
            return _max_step(p, doubles(base, end), doubles(d, end), limit, p.work())
        return _max_step(p, doubles(base, end), doubles(d, end), limit, <complex128*>p.work())

    def moved(self, ndarray x, ndarray z):
        cdef Pattern p = self.pattern
        cdef Semidefinite new = Semidefinite.__new__(Semidefinite, p)
        cdef Py_ssize_t end = p.blocks[p.count].scaled
        cdef int outcome
        if p.reals == 1:
            outcome = _move(self, new, doubles(x, end), doubles(z, end), p.work())
        else:
            outcome = _move(self, new, doubles(x, end), doubles(z, end), <complex128*>p.work())
        if outcome == OUT_OF_MEMORY:
            raise MemoryError(f"no room to find the eigenvalues of a block of order {p.largest}")
        return new if outcome else None

    def primal(self, ndarray scales, ndarray out):
        """Write each block's X in full, one after another, as diag(s)·X·diag(s).

        `scales` has an s for each row of each block.
        """
        cdef Pattern p = self.pattern
        cdef double* s = doubles(scales, len(self.v))
        cdef double* target = doubles(out, p.blocks[p.count].factor)
        if p.reals == 1:
            _primal(self, s, target, p.work())
        else:
            _primal(self, s, <complex128*>target, <complex128*>p.work())


cdef double* _cleared(Pattern p, ndarray out) except NULL:
    """Zero the blocks' part of a scaled vector, and return that part."""
    cdef Py_ssize_t first = p.blocks[0].scaled, end = p.blocks[p.count].scaled
    return <double*>memset(doubles(out, end) + first, 0, (end - first) * sizeof(double))


cdef void _scale(Pattern p, scalar* f, double* z, double* out, scalar* work) noexcept:
    cdef Block* b
    cdef Py_ssize_t k
    with nogil:
        for k in range(p.count):
            b = p.blocks + k
            congruence.scale(
                <int>b.order, f + b.factor // p.reals, b[1].entry - b.entry, p.entries + b.entry,
                z + b.entry, out + b.scaled, work,
            )


cdef void _unscale(Pattern p, scalar* f, double* d, double* out, bint whole, scalar* work) noexcept:
    cdef Block* b
    cdef Py_ssize_t k, count
    with nogil:
        for k in range(p.count):
            b = p.blocks + k
            count = b[1].entry - b.entry
            memset(out + b.entry, 0, count * sizeof(double))
            congruence.unscale(
                <int>b.order, f + b.factor // p.reals, count if whole else b.constrained,
                p.entries + b.entry, d + b.scaled, out + b.entry, work,
            )


cdef void _product(Pattern p, double* a, double* b, double* out, scalar* work) noexcept:
    cdef Block k
    with nogil:
        for k in p.blocks[: p.count]:
            congruence.product(<int>k.order, a + k.scaled, b + k.scaled, out + k.scaled, work)


cdef double _max_step(Pattern p, double* base, double* d, double limit, scalar* work) noexcept:
    cdef Block b
    with nogil:
        for b in p.blocks[: p.count]:
            limit = congruence.max_step(<int>b.order, base + b.scaled, d + b.scaled, limit, work)
    return limit


cdef int _move(Semidefinite old, Semidefinite new, double* x, double* z, scalar* work) except? -9:
    cdef Pattern p = old.pattern
    cdef double* f = doubles(old.factors, 0)
    cdef double* new_f = doubles(new.factors, 0)
    cdef double* v = doubles(new.v, 0) - p.blocks[0].value
    cdef Block b
    cdef int outcome = 1
    with nogil:
        for b in p.blocks[: p.count]:
            outcome = congruence.move(
                <int>b.order, <scalar*>(f + b.factor), x + b.scaled, z + b.scaled,
                <scalar*>(new_f + b.factor), v + b.value, work,
            )
            if outcome != 1:
                break
    return outcome


cdef int _primal(Semidefinite cone, double* s, scalar* out, scalar* work) except -1:
    cdef Pattern p = cone.pattern
    cdef ndarray roots = np.sqrt(cone.v)
    cdef double* root = doubles(roots, 0)
    cdef scalar* f = <scalar*>doubles(cone.factors, 0)
    cdef Py_ssize_t i, j, k, n
    with nogil:
        for k in range(p.count):
            n = p.blocks[k].order
            for j in range(n):
                for i in range(n):
                    work[j * n + i] = times(root[i] * s[j], f[j * n + i])
            gram(<int>n, work, out)
            mirror(n, out)
            if scalar is not double:
                for j in range(n):
                    out[j * n + j].imag = 0
            f, out, root, s = f + n * n, out + n * n, root + n, s + n
    return 0
