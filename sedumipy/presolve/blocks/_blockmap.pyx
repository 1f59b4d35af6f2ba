"""From positions in a vector to entries of its PSD blocks, and back."""

from sedumipy.linalg._arrays cimport doubles, indices, last_at_most, ndarray, raw

import numpy as np


cdef class BlockMap:
    """The blocks of a layout, real then Hermitian, with their rows numbered throughout."""

    def __init__(self, layout):
        cdef tuple orders = layout.psd + layout.hermitian
        self.count, self.real, self.rows = len(orders), len(layout.psd), sum(orders)
        self.start = layout.vector_size
        self.starts = np.empty(self.count + 1, np.intp)
        self.firsts = np.empty(self.count + 1, np.intp)
        self.owners = np.empty(self.rows, np.intp)
        self.columns = np.empty(self.rows, np.intp)
        self.offsets = np.empty(self.rows, np.intp)
        self._starts, self._firsts = indices(self.starts, 1), indices(self.firsts, 1)
        cdef Py_ssize_t* owners = indices(self.owners, self.rows)
        cdef Py_ssize_t* columns = indices(self.columns, self.rows)
        cdef Py_ssize_t* offsets = indices(self.offsets, self.rows)
        cdef Py_ssize_t block, i, n, width, position = self.start, row = 0
        for block in range(self.count):
            n, width = orders[block], 1 + (block >= self.real)
            self._starts[block], self._firsts[block] = position, row
            for i in range(n):
                owners[row], columns[row], offsets[row] = block, position, width * i
                position += width * n
                row += 1
        self._starts[self.count], self._firsts[self.count], self.end = position, row, position

    cdef void find(self, Py_ssize_t position, Entry* entry) noexcept nogil:
        """Find the entry at a position; i and j count within the block.

        The search starts from the block that `entry` held before, which must be valid.
        """
        cdef Py_ssize_t n
        if not self._starts[entry.block] <= position < self._starts[entry.block + 1]:
            entry.block = last_at_most(self._starts, 0, self.count, position)
        position -= self._starts[entry.block]
        entry.imaginary = False
        if entry.block >= self.real:
            entry.imaginary = position & 1
            position >>= 1
        n = self._firsts[entry.block + 1] - self._firsts[entry.block]
        entry.j = position // n
        entry.i = position - n * entry.j

    def matrix(self, ndarray x, Py_ssize_t block):
        entries = x[self.starts[block] : self.starts[block + 1]]
        n = self.firsts[block + 1] - self.firsts[block]
        return (entries if block < self.real else entries.view(np.complex128)).reshape(n, n).T

    def locate(self, ndarray positions):
        cdef Py_ssize_t k, size = positions.size
        positions = positions.astype(np.intp, copy=False)
        found = np.empty((3, size), np.intp)
        cdef Py_ssize_t* given = indices(positions, size)
        cdef Py_ssize_t* out = indices(found, 3 * size)
        cdef Entry entry
        entry.block = 0
        with nogil:
            for k in range(size):
                if not self.start <= given[k] < self.end:
                    raise IndexError("a position lies outside the blocks")
                self.find(given[k], &entry)
                out[k] = self._firsts[entry.block] + entry.i
                out[size + k] = self._firsts[entry.block] + entry.j
                out[2 * size + k] = entry.imaginary
        return found[0], found[1], found[2]

    def survey(self, ndarray positions, ndarray c):
        if positions.size > c.size:
            positions = np.flatnonzero(np.bincount(positions))
        positions = positions.astype(np.intp, copy=False)
        part, flags = np.arange(self.rows), np.zeros((3, self.rows), np.bool_)
        cdef Py_ssize_t size = positions.size
        cdef Py_ssize_t* given = indices(positions, size)
        cdef double* cost = doubles(c, self.end)
        cdef Py_ssize_t* link = indices(part, self.rows)
        cdef char* diagonal = <char*>raw(flags)
        cdef char* constrained = diagonal + self.rows
        cdef char* imaginary = constrained + self.rows
        cdef Py_ssize_t k, block, first, n, i, j, shift, parts = 0
        cdef double* column
        cdef Entry entry
        entry.block = 0
        with nogil:
            for k in range(size):
                if self.start <= given[k] < self.end:
                    self.find(given[k], &entry)
                    first = self._firsts[entry.block]
                    constrained[first + entry.i] = True
                    imaginary[first + entry.i] |= entry.imaginary
                    _join(link, diagonal, first + entry.i, first + entry.j)
            for block in range(self.count):
                first, shift = self._firsts[block], block >= self.real
                n = self._firsts[block + 1] - first
                for j in range(n):
                    column = cost + self._starts[block] + (n * j << shift)
                    for k in range((j + 1) << shift):
                        if column[k] != 0:
                            imaginary[first + j] |= k & shift
                            _join(link, diagonal, first + (k >> shift), first + j)
            # Links point to earlier rows, so one pass turns them into the numbers of parts.
            for i in range(self.rows):
                if link[i] == i:
                    link[i] = parts
                    constrained[parts], imaginary[parts] = constrained[i], imaginary[i]
                    parts += 1
                else:
                    link[i] = link[link[i]]
                    constrained[link[i]] |= constrained[i]
                    imaginary[link[i]] |= imaginary[i]
        return part, flags[1, :parts], flags[2, :parts], flags[0]

    def copy(self, ndarray whole, ndarray parts, BlockMap inner, ndarray members, *, bint inwards):
        cdef double* outside = doubles(whole, self.end)
        cdef double* inside = doubles(parts, inner.end) + inner.start
        cdef Py_ssize_t* rows = indices(members, inner.rows)
        cdef Py_ssize_t* columns = indices(self.columns, self.rows)
        cdef Py_ssize_t* offsets = indices(self.offsets, self.rows)
        cdef Py_ssize_t block, i, j, k, width
        cdef double* entry
        with nogil:
            for block in range(inner.count):
                width = 1 + (block >= inner.real)
                for j in range(inner._firsts[block], inner._firsts[block + 1]):
                    for i in range(inner._firsts[block], inner._firsts[block + 1]):
                        entry = outside + columns[rows[j]] + offsets[rows[i]]
                        for k in range(width):
                            if inwards:
                                inside[k] = entry[k]
                            else:
                                entry[k] = inside[k]
                        inside += width


cdef inline void _join(Py_ssize_t* link, char* diagonal, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """Record that entry (i, j) is used: a union of disjoint sets, with path halving."""
    if i == j:
        diagonal[i] = True
    while link[i] != i:
        link[i] = link[link[i]]
        i = link[i]
    while link[j] != j:
        link[j] = link[link[j]]
        j = link[j]
    link[max(i, j)] = min(i, j)
