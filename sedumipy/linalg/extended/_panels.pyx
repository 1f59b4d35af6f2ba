"""A sparse Cholesky factor that is found in double-double, to be used in double.

It is a row of panels, each stored by rows: a few columns, with a triangle on top of the rows that
they share. A finished panel updates the later ones at once.
"""

from sedumipy.linalg._arrays cimport indices, ints, new_doubles, reserve, zero_doubles

import numpy as np

from sedumipy.runtime import costs

cdef enum:
    # Wider supernodes are cut into panels of about this width.
    WIDTH = 96


ctypedef struct Panel:
    int first, width, height
    int* rows
    Py_ssize_t start
    # Where it is among the supernodes, each stored by columns, and the height of its own.
    Py_ssize_t corner, stride


cdef class Panels:
    """The factor of a matrix that is numbered in its order of elimination.

    Parameters
    ----------
    firsts, row_starts, rows
        Where each supernode's columns start, where its rows do, and those rows, ascending.

    Attributes
    ----------
    nanoseconds, bytes
        About what a factorisation takes.
    """

    cdef readonly double nanoseconds, bytes
    cdef list arrays
    cdef Py_ssize_t n, count, size, whole, tallest
    cdef Panel* panels
    cdef int* owners
    cdef ndarray matrix
    cdef dd* values

    def __init__(self, ndarray firsts, ndarray row_starts, ndarray rows):
        cdef Py_ssize_t s, j, k, parts, nodes = len(firsts) - 1
        cdef Py_ssize_t* first = indices(firsts, nodes + 1)
        cdef Py_ssize_t* start = indices(row_starts, nodes + 1)
        cdef int* row = ints(rows, start[nodes])
        cdef double term = costs.EXTENDED_TERM, product = costs.EXTENDED_PRODUCT, each
        cdef Panel* p
        self.n, self.arrays = first[nodes], [rows]
        self.panels = <Panel*>reserve(self.arrays, (nodes + self.n // WIDTH) * sizeof(Panel))
        self.owners = <int*>reserve(self.arrays, self.n * sizeof(int))
        for s in range(nodes):
            parts = (first[s + 1] - first[s] + WIDTH - 1) // WIDTH
            for k in range(parts):
                p, j = self.panels + self.count, (first[s + 1] - first[s]) * k // parts
                p.first, p.width = first[s] + j, (first[s + 1] - first[s]) * (k + 1) // parts - j
                p.rows, p.height, p.start = row + start[s] + j, start[s + 1] - start[s] - j, self.size
                p.stride = start[s + 1] - start[s]
                p.corner = self.whole + j * (p.stride + 1)
                for j in range(p.first, p.first + p.width):
                    self.owners[j] = self.count
                self.count, self.size = self.count + 1, self.size + <Py_ssize_t>p.width * p.height
                self.tallest = max(self.tallest, p.height)
                each = min(term * p.width, product * p.width + 4 * term) + term
                self.nanoseconds += p.height * (term * p.width * p.width + each * p.height) / 2
            self.whole += (first[s + 1] - first[s]) * (start[s + 1] - start[s])
        self.bytes = 16.0 * self.size + 8.0 * self.whole + 100.0 * WIDTH * self.tallest

    def clear(self):
        """Start the matrix from zero."""
        self.matrix = np.zeros(self.size, complex)
        self.values = words(self.matrix, self.size)

    cdef inline dd* entry(self, int i, int j) noexcept nogil:
        """That of row i and column j ≤ i, which must be in the pattern."""
        cdef Panel* p = self.panels + self.owners[j]
        return self.values + p.start + <Py_ssize_t>_position(p, i, 0) * p.width + j - p.first

    def add_columns(self, columns, ndarray weights):
        """Add Σ dₖbₖbₖᵀ, for the first rows bₖ of an `Operator`."""
        cdef Py_ssize_t k, p, q, count = len(weights)
        cdef Py_ssize_t* start = indices(columns.indptr, count + 1)
        cdef int* row = ints(columns.indices, start[count])
        cdef double* b = doubles(columns.data, start[count])
        cdef double* d = doubles(weights, count)
        cdef dd weighted
        cdef dd* target
        with nogil:
            for k in range(count):
                if d[k] == 0 or halted(10 * (start[k + 1] - start[k]) ** 2):
                    continue
                for p in range(start[k], start[k + 1]):
                    weighted = times(dd(d[k], 0), dd(b[p], 0))
                    for q in range(p, start[k + 1]):
                        target = self.entry(max(row[p], row[q]), min(row[p], row[q]))
                        target[0] = plus(target[0], loose_product(weighted, dd(b[q], 0)))

    def factor(self, double share, ndarray shifts):
        """Raise the diagonal by a share of itself and by `shifts`; return what `Factor.load` takes."""
        cdef double* shift = doubles(shifts, self.n)
        cdef Py_ssize_t k, height = self.tallest
        cdef ndarray update = np.empty(height * WIDTH, complex)
        cdef ndarray work = new_doubles(_room(height, WIDTH, WIDTH))
        cdef dd* buffer = words(update, 0)
        cdef double* room = doubles(work, 0)
        cdef dd* pivot
        cdef Panel* p
        with nogil:
            for k in range(self.n):
                pivot = self.entry(k, k)
                pivot[0] = plus(pivot[0], dd(share * pivot.high + shift[k], 0))
            for k in range(self.count):
                p = self.panels + k
                if halted(<double>p.width * p.height * p.height):
                    break
                _factor_panel(self.values + p.start, p.height, p.width)
                self.pass_on(p, buffer, room)
        return self.round()

    cdef void pass_on(self, Panel* p, dd* buffer, double* room) noexcept nogil:
        """Subtract a panel's product with itself, from one later panel after another."""
        cdef int i, j, position, top = p.width, end
        cdef Panel* target
        cdef dd* rest
        cdef dd* row
        while top < p.height:
            target, end = self.panels + self.owners[p.rows[top]], top
            while end < p.height and p.rows[end] < target.first + target.width:
                end += 1
            rest, position = self.values + p.start + <Py_ssize_t>top * p.width, 0
            _product(p.height - top, end - top, p.width, rest, rest, buffer, room)
            for i in range(top, p.height):
                position = _position(target, p.rows[i], position)
                row = self.values + target.start + <Py_ssize_t>position * target.width - target.first
                rest = buffer + <Py_ssize_t>(i - top) * (end - top) - top
                for j in range(top, min(end, i + 1)):
                    row[p.rows[j]] = plus(row[p.rows[j]], negative(rest[j]))
            top = end

    cdef round(self):
        cdef ndarray panels = zero_doubles(self.whole), diagonal = new_doubles(self.n)
        cdef double* out = doubles(panels, self.whole)
        cdef double* roots = doubles(diagonal, self.n)
        cdef Py_ssize_t i, j, k
        cdef Panel* p
        with nogil:
            for k in range(self.count):
                p = self.panels + k
                for i in range(p.height):
                    for j in range(p.width):
                        out[p.corner + j * p.stride + i] = self.values[p.start + i * p.width + j].high
                for j in range(p.width):
                    roots[p.first + j] = out[p.corner + j * p.stride + j]
        self.matrix = None
        return panels, diagonal


cdef inline int _position(Panel* p, int row, int low) noexcept nogil:
    """Where a row is among a panel's, from `low` on."""
    cdef int middle, high = min(p.height, low + row - p.rows[low] + 1)
    if p.rows[high - 1] == row:
        return high - 1
    while p.rows[low] != row:
        middle = (low + high) // 2
        low, high = (middle, high) if p.rows[middle] <= row else (low, middle)
    return low
