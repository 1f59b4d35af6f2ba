"""The arithmetic of eliminating rows αxⱼ + σs = u from the normal equations; see bounds.py."""

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles, reserve, size_of


cdef class Elimination:
    """The bound `rows`, with their `columns` and `slacks`, and the `others` in their new order.

    `bounded` has a row for each bound: its column's entries in the other rows.
    """

    cdef list arrays
    cdef Py_ssize_t count, rest, width
    cdef Py_ssize_t* row
    cdef Py_ssize_t* column
    cdef Py_ssize_t* slack
    cdef Py_ssize_t* other
    cdef Py_ssize_t* start
    cdef int* index
    cdef double* value
    cdef double* alpha
    cdef double* sigma
    cdef double* pivot
    cdef double* multiplier

    def __init__(self, rows, columns, slacks, alphas, sigmas, others, bounded, Py_ssize_t width):
        self.arrays = [rows, columns, slacks, alphas, sigmas, others, bounded]
        cdef Py_ssize_t n = size_of(rows)
        self.count, self.rest, self.width = n, size_of(others), width
        self.row, self.column = indices(rows, n), indices(columns, n)
        self.slack, self.other = indices(slacks, n), indices(others, 0)
        self.alpha, self.sigma = doubles(alphas, n), doubles(sigmas, n)
        self.start = indices(bounded.indptr, n + 1)
        self.index, self.value = ints(bounded.indices, 0), doubles(bounded.data, 0)
        self.pivot = <double*>reserve(self.arrays, 2 * n * sizeof(double))
        self.multiplier = self.pivot + n

    def eliminate(self, ndarray weights):
        """Change the weights of the columns to those that the other rows are left with."""
        cdef double* d = doubles(weights, self.width)
        cdef double own, slack
        cdef Py_ssize_t k
        for k in range(self.count):
            own, slack = d[self.column[k]], self.sigma[k] * self.sigma[k] * d[self.slack[k]]
            self.pivot[k] = self.alpha[k] * (self.alpha[k] * own) + slack
            self.multiplier[k] = self.alpha[k] * own / self.pivot[k]
            d[self.column[k]] = own * slack / self.pivot[k]

    def solve(self, ndarray r, solve_rest):
        """Solve the whole normal equations, given a way to solve those of the other rows."""
        cdef ndarray reduced = new_doubles(self.rest), whole = new_doubles(self.rest + self.count)
        cdef double* right = doubles(r, self.rest + self.count)
        cdef double* rest = doubles(reduced, 0)
        cdef double* y = doubles(whole, 0)
        cdef Py_ssize_t k, p
        cdef double total
        for k in range(self.rest):
            rest[k] = right[self.other[k]]
        for k in range(self.count):
            total = self.multiplier[k] * right[self.row[k]]
            for p in range(self.start[k], self.start[k + 1]):
                rest[self.index[p]] -= total * self.value[p]
        reduced = solve_rest(reduced)
        rest = doubles(reduced, self.rest)
        for k in range(self.rest):
            y[self.other[k]] = rest[k]
        for k in range(self.count):
            total = 0
            for p in range(self.start[k], self.start[k + 1]):
                total += self.value[p] * rest[self.index[p]]
            y[self.row[k]] = right[self.row[k]] / self.pivot[k] - self.multiplier[k] * total
        return whole
