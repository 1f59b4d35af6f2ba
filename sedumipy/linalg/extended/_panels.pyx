"""A sparse Cholesky factor that is found to nearly twice the digits, to be used in double.

The matrix is summed in double-double and factored in fixed point. It is a row of panels: a few
columns, with a triangle on top of the rows that they share. A finished panel updates the later
ones at once.
"""

from sedumipy.linalg._arrays cimport indices, ints, new_doubles, reserve, zero_doubles

from sedumipy.runtime import costs


ctypedef struct Panel:
    int first, width, height
    int* rows
    Py_ssize_t start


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
    cdef Py_ssize_t n, count, size, tallest
    cdef Panel* panels
    cdef int* owners
    cdef ndarray matrix
    cdef double* values

    def __init__(self, ndarray firsts, ndarray row_starts, ndarray rows):
        self.count = len(firsts) - 1
        cdef Py_ssize_t* first = indices(firsts, self.count + 1)
        cdef Py_ssize_t* start = indices(row_starts, self.count + 1)
        cdef int* row = ints(rows, start[self.count])
        cdef double flops = 0, moves = 0, below
        cdef Py_ssize_t j, k
        cdef Panel p
        self.n, self.arrays = first[self.count], [rows]
        self.panels = <Panel*>reserve(self.arrays, self.count * sizeof(Panel))
        self.owners = <int*>reserve(self.arrays, self.n * sizeof(int))
        for k in range(self.count):
            self.panels[k] = p = Panel(
                first[k], first[k + 1] - first[k], start[k + 1] - start[k], row + start[k], self.size
            )
            for j in range(first[k], first[k + 1]):
                self.owners[j] = k
            self.size, below = self.size + <Py_ssize_t>p.width * p.height, p.height - p.width
            self.tallest = max(self.tallest, p.height)
            flops += p.width * (below * p.height + <double>p.width * p.width / 3)
            moves += below * below / 2
        self.nanoseconds = 6 * costs.FLOP * flops + costs.EXTENDED_TERM * (moves + 4 * self.size)
        self.bytes = 8.0 * (3 * self.size + 5 * COLUMNS * self.tallest)

    def clear(self):
        """Start the matrix from zero."""
        self.matrix = zero_doubles(3 * self.size)
        self.values = doubles(self.matrix, 0)

    cdef inline Levels levels(self, Panel* p) noexcept nogil:
        return Levels(self.values + p.start, p.height, self.size)

    cdef inline double* entry(self, int i, int j) noexcept nogil:
        """That of row i and column j ≤ i, which must be in the pattern."""
        cdef Panel* p = self.panels + self.owners[j]
        return _from(self.levels(p), _position(p, i, 0), j - p.first).first

    cdef inline void add(self, int i, int j, dd value) noexcept nogil:
        cdef double* entry = self.entry(i, j)
        value = plus(dd(entry[0], entry[self.size]), value)
        entry[0], entry[self.size] = value.high, value.low

    def add_columns(self, columns, ndarray weights, ndarray tails):
        """Add Σ dₖbₖbₖᵀ, for the first rows bₖ of an `Operator`.

        The products among the last `tails` entries of each are left out.
        """
        cdef Py_ssize_t k, p, q, count = len(weights)
        cdef Py_ssize_t* tail = indices(tails, count)
        cdef Py_ssize_t* start = indices(columns.indptr, count + 1)
        cdef int* row = ints(columns.indices, start[count])
        cdef double* b = doubles(columns.data, start[count])
        cdef double* d = doubles(weights, count)
        cdef dd weighted, term
        with nogil:
            for k in range(count):
                if d[k] == 0 or halted(10 * (start[k + 1] - start[k]) ** 2):
                    continue
                for p in range(start[k], start[k + 1] - tail[k]):
                    weighted = times(dd(d[k], 0), dd(b[p], 0))
                    for q in range(p, start[k + 1]):
                        term = loose_product(weighted, dd(b[q], 0))
                        self.add(max(row[p], row[q]), min(row[p], row[q]), term)

    def add_square(self, ndarray rows, ndarray square):
        """Add a symmetric matrix on these rows. It must be zero outside the pattern."""
        cdef Py_ssize_t i, j, n = len(rows)
        cdef Py_ssize_t* row = indices(rows, n)
        cdef dd* values = words(square, n * n)
        with nogil:
            for i in range(n):
                for j in range(i + 1):
                    if values[i * n + j].high != 0:
                        self.add(max(row[i], row[j]), min(row[i], row[j]), values[i * n + j])

    def factor(self, double share, ndarray shifts):
        """Raise the diagonal by a share of itself and by `shifts`; return what `Factor.load` takes."""
        cdef double* shift = doubles(shifts, self.n)
        cdef ndarray diagonal = new_doubles(self.n), work = new_doubles(5 * COLUMNS * self.tallest)
        cdef double* scale = doubles(diagonal, self.n)
        cdef double* room = doubles(work, 0)
        cdef Py_ssize_t k
        cdef Panel* p
        with nogil:
            for k in range(self.n):
                self.add(k, k, dd(share * self.entry(k, k)[0] + shift[k], 0))
                scale[k] = 1 / _power(sqrt(fabs(self.entry(k, k)[0])))
            for k in range(self.count):
                self.fix(self.panels + k, scale)
            for k in range(self.count):
                p = self.panels + k
                if halted(<double>p.width * p.height * p.height):
                    break
                _factor_levels(self.levels(p), p.height, p.width, room)
                self.pass_on(p, room)
                self.round(p, scale)
        panels, self.matrix = self.matrix, None
        return panels, diagonal

    cdef void fix(self, Panel* p, double* scale) noexcept nogil:
        """Scale a panel's rows and columns, and bring it into fixed point."""
        cdef Py_ssize_t i, j
        for j in range(p.width):
            for i in range(j, p.height):
                _to_levels(
                    _from(self.levels(p), i, j).first, self.size, scale[p.rows[i]] * scale[p.first + j]
                )

    cdef void pass_on(self, Panel* p, double* room) noexcept nogil:
        """Subtract a panel's product with itself, from one later panel after another."""
        cdef int* places = <int*>room
        cdef int i, j, level, height, width, top = p.width
        cdef Panel* target
        cdef Levels update
        cdef double* source
        cdef double* column
        while top < p.height:
            target, height, width = self.panels + self.owners[p.rows[top]], p.height - top, 0
            for i in range(height):
                places[i] = _position(target, p.rows[top + i], places[i - 1] if i else 0)
                width += places[i] < target.width and width < COLUMNS
            update = Levels(room + height, height, height * width)
            memset(update.first, 0, 3 * update.gap * sizeof(double))
            _subtract_gram(
                update, _from(self.levels(p), top, 0), height, width, p.width,
                update.first + 3 * update.gap,
            )
            for level in range(3):
                for j in range(width):
                    source = _from(update, 0, j).first + level * update.gap
                    column = _from(self.levels(target), 0, places[j]).first + level * self.size
                    for i in range(j, height):
                        column[places[i]] += source[i]
            top += width

    cdef void round(self, Panel* p, double* scale) noexcept nogil:
        """Sum a finished panel's levels into the first, and replace its scales by its diagonal."""
        cdef Py_ssize_t i, j, gap = self.size
        cdef double* column
        for j in range(p.width):
            column = _from(self.levels(p), 0, j).first
            for i in range(j, p.height):
                column[i] = (column[i] + column[gap + i] + column[2 * gap + i]) / scale[p.rows[i]]
            scale[p.first + j] = column[j] or HUGE.high


cdef inline int _position(Panel* p, int row, int low) noexcept nogil:
    """Where a row is among a panel's, from `low` on."""
    cdef int middle, high = min(p.height, low + row - p.rows[low] + 1)
    if p.rows[high - 1] == row:
        return high - 1
    while p.rows[low] != row:
        middle = (low + high) // 2
        low, high = (middle, high) if p.rows[middle] <= row else (low, middle)
    return low
