"""Cones of real symmetric, or of complex Hermitian, positive semidefinite matrices.

V is diagonal, the Jordan product is (AB + BA)/2, and a scaled vector is packed (see packing.pxd).
"""

from libc.string cimport memset

from sedumipy.cones.clipping cimport shortfall
from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles, size_of
from sedumipy.runtime._workers cimport MOST_WORKERS, share, workers
from sedumipy.linalg.dense.scalars cimport complex128, scalar
from sedumipy.linalg.dense._kernels cimport OUT_OF_MEMORY
from sedumipy.cones.psd.packing cimport Entry

import numpy as np

from sedumipy.runtime import costs

# One block: its order, and where it starts in each kind of vector and among the factors.
ctypedef struct Block:
    Py_ssize_t order
    Py_ssize_t entry
    Py_ssize_t constrained
    Py_ssize_t scaled
    Py_ssize_t value
    Py_ssize_t factor

cdef enum Operation:
    SCALE, UNSCALE, UNSCALE_ALL, PRODUCT, MAX_STEP, MOVE, PRIMAL

cdef double CUBE_TIME = costs.SHARED_BLOCK_CUBE, ENTRY_TIME = costs.SHARED_BLOCK_SQUARE
cdef double BLOCK_TIME = costs.SHARED_BLOCK


cdef struct Job:
    Operation operation
    Py_ssize_t reals, room
    Block* blocks
    Entry* entries
    double* f
    double* a
    double* b
    double* out
    double* values
    double* work
    double start
    double[MOST_WORKERS] least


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

    cdef readonly Py_ssize_t count, reals, largest
    cdef readonly ndarray table, coordinates
    cdef Block* blocks
    cdef Entry* entries
    cdef readonly double cubes
    cdef bint is_even
    cdef Py_ssize_t room
    cdef ndarray workspace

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
            self.cubes += self.reals**2 * <double>n * n * n
        self.is_even = 2.0 * self.reals**2 * self.largest**3 <= self.cubes
        self.room = self.reals * self.largest * (3 * self.largest + 5)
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

    cdef double* work(self, int threads) except NULL:
        """Return `room` doubles for each thread."""
        if self.workspace is None or size_of(self.workspace) < threads * self.room:
            self.workspace = new_doubles(threads * self.room)
        return doubles(self.workspace, 0)


cdef class BlockScaling:
    """A `JordanScaling` of blocks, with F = Gᴴ for each; `at_identity` makes the first."""

    cdef readonly Pattern pattern
    cdef readonly ndarray v, factors

    def __cinit__(self, Pattern pattern not None):
        cdef Block end = pattern.blocks[pattern.count]
        self.pattern = pattern
        self.v = new_doubles(end.value - pattern.blocks[0].value)
        self.factors = new_doubles(end.factor)

    @staticmethod
    def at_identity(Pattern pattern not None):
        """Return the blocks with X = Z = I."""
        cdef BlockScaling cone = BlockScaling(pattern)
        cdef double* f = doubles(cone.factors, 0)
        cdef Block block
        cdef Py_ssize_t j
        cone.v[:], cone.factors[:] = 1, 0
        for block in pattern.blocks[: pattern.count]:
            for j in range(block.order):
                f[block.factor + pattern.reals * j * (block.order + 1)] = 1
        return cone

    def scale(self, ndarray z, ndarray out):
        cdef Block end = self.pattern.blocks[self.pattern.count]
        self.run(SCALE, doubles(z, end.entry), NULL, doubles(out, end.scaled))

    def unscale(self, ndarray d, ndarray out, bint whole):
        cdef Block end = self.pattern.blocks[self.pattern.count]
        self.run(UNSCALE_ALL if whole else UNSCALE, self.own(d), NULL, doubles(out, end.entry))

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
        self.run(PRODUCT, self.own(a), self.own(b), self.own(out))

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
                    target[0] = shortfall(target[0], low, high)
                    for i in range(1, below + 1):
                        target[i] = -target[i]
                    target += 1 + below

    def max_step(self, ndarray base, ndarray d, double limit, bint dual):
        return self.run(MAX_STEP, self.own(base), self.own(d), NULL, limit)

    def moved(self, ndarray x, ndarray z):
        cdef BlockScaling new = BlockScaling.__new__(BlockScaling, self.pattern)
        cdef double outcome = self.run(
            MOVE, self.own(x), self.own(z), doubles(new.factors, 0), 1, doubles(new.v, 0)
        )
        if outcome == OUT_OF_MEMORY:
            raise MemoryError(f"no room for the eigenvectors of order {self.pattern.largest}")
        return new if outcome else None

    def add_term(self, Schur schur not None, ndarray matrix):
        """Add the blocks' part of the normal matrix."""
        schur.add(self.factors, matrix)

    def primal(self, ndarray scales, ndarray out):
        """Write each block's X in full, one after another, as diag(s)·X·diag(s).

        `scales` has an s for each row of each block.
        """
        cdef ndarray roots = np.sqrt(self.v)
        cdef double* target = doubles(out, len(self.factors))
        self.run(PRIMAL, doubles(roots, 0), doubles(scales, len(roots)), target)

    cdef double* own(self, ndarray scaled) except NULL:
        return doubles(scaled, self.pattern.blocks[self.pattern.count].scaled)

    cdef double run(
        self, Operation operation, double* a, double* b, double* out,
        double start=1, double* values=NULL,
    ) except? -9:
        """Do an operation on every block, and return the least of `start` and their results.

        Threads share the blocks unless one outweighs the rest; then they share its products.
        """
        cdef Pattern p = self.pattern
        cdef int k, threads = workers() if p.is_even else 1
        cdef Job job
        job.operation, job.reals, job.blocks, job.entries = operation, p.reals, p.blocks, p.entries
        job.f, job.a, job.b, job.out, job.values = doubles(self.factors, 0), a, b, out, values
        job.work, job.room, job.start = p.work(threads), p.room, start
        for k in range(threads):
            job.least[k] = start
        cdef double size = p.blocks[p.count].factor
        cdef double time = CUBE_TIME * p.cubes + ENTRY_TIME * size + BLOCK_TIME * p.count
        if operation == MOVE or operation == MAX_STEP:
            time *= 8 if operation == MOVE else 0.5
        with nogil:
            share(_run, &job, p.count, time if p.is_even else 0, threads)
        for k in range(threads):
            start = min(start, job.least[k])
        return start


cdef double* _cleared(Pattern p, ndarray out) except NULL:
    """Zero the blocks' part of a scaled vector, and return that part."""
    cdef Py_ssize_t first = p.blocks[0].scaled, end = p.blocks[p.count].scaled
    return <double*>memset(doubles(out, end) + first, 0, (end - first) * sizeof(double))


cdef void _run(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Job* job = <Job*>given
    cdef double* work = job.work + worker * job.room
    cdef double least = job.start
    cdef Py_ssize_t k
    for k in range(first, end):
        if job.reals == 1:
            least = _on_block(job, job.blocks + k, least, work)
        else:
            least = _on_block(job, job.blocks + k, least, <complex128*>work)
        if least <= 0:
            break
    job.least[worker] = min(job.least[worker], least)


cdef double _on_block(Job* job, Block* b, double least, scalar* work) noexcept nogil:
    cdef int n = <int>b.order
    cdef Py_ssize_t count = b[1].entry - b.entry, value = b.value - job.blocks[0].value
    cdef scalar* f = <scalar*>(job.f + b.factor)
    cdef Entry* entries = job.entries + b.entry
    if job.operation == SCALE:
        block_scale(n, f, count, entries, job.a + b.entry, job.out + b.scaled, work)
    elif job.operation == UNSCALE or job.operation == UNSCALE_ALL:
        memset(job.out + b.entry, 0, count * sizeof(double))
        count = b.constrained if job.operation == UNSCALE else count
        block_unscale(n, f, count, entries, job.a + b.scaled, job.out + b.entry, work)
    elif job.operation == PRODUCT:
        block_product(n, job.a + b.scaled, job.b + b.scaled, job.out + b.scaled, work)
    elif job.operation == MAX_STEP:
        return block_max_step(n, job.a + b.scaled, job.b + b.scaled, least, work)
    elif job.operation == MOVE:
        return block_move(
            n, f, job.a + b.scaled, job.b + b.scaled, <scalar*>(job.out + b.factor),
            job.values + value, work,
        )
    else:
        block_primal(n, f, job.a + value, job.b + value, <scalar*>(job.out + b.factor), work)
    return least
