"""The arithmetic of a quadratic objective in the Newton system; see curvature.py."""

from libc.math cimport sqrt
from libc.string cimport memcpy

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles, reserve, size_of

# Q may be singular on the free entries, so they keep this share of the resistance that stands in
# for a cone's. More would leave much to refinement wherever Q is slight.
# Without Q they keep it all.
cdef double FREE_RESISTANCE = 1e-6


cdef class Damping:
    """Q over the linear entries, the first `free` of which are free, at one scaling after another.

    Attributes
    ----------
    weights
        The damped w of each of those entries.
    """

    cdef readonly ndarray weights
    cdef list arrays
    cdef Py_ssize_t n, free
    cdef Py_ssize_t* start
    cdef int* column
    cdef double* value
    cdef double* barrier  # 1/w², or 0 for a free entry
    cdef double* ratio  # the damped w over the scaling's own

    def __init__(self, Q, Py_ssize_t free):
        self.arrays, self.n, self.free = [Q], Q.rows, free
        self.start, self.column = indices(Q.indptr, self.n + 1), ints(Q.indices, 0)
        self.value = doubles(Q.data, 0)
        self.barrier = <double*>reserve(self.arrays, 2 * self.n * sizeof(double))
        self.ratio = self.barrier + self.n

    def weigh(self, ndarray given):
        """Find the `weights` for the scaling's own."""
        self.weights = new_doubles(self.n)
        cdef double* w = doubles(given, self.n)
        cdef double* damped = doubles(self.weights, 0)
        cdef Py_ssize_t i, p
        cdef double q, resistance, barrier, share = FREE_RESISTANCE if self.start[self.n] else 1
        for i in range(self.n):
            q, barrier = 0, 1 / (w[i] * w[i])
            for p in range(self.start[i], self.start[i + 1]):
                q += self.value[p] if self.column[p] == i else 0
            if i >= self.free:
                resistance = q + barrier
            elif self.start[i + 1] - self.start[i] > 1:
                resistance = q + share * barrier
            else:
                resistance = max(q, share * barrier)
            damped[i], self.barrier[i] = 1 / sqrt(resistance), barrier * (i >= self.free)
            self.ratio[i] = damped[i] / w[i]

    def shrunk(self, ndarray vector):
        """Return a scaled vector with each linear entry times its damped w over its own."""
        cdef Py_ssize_t i, size = size_of(vector)
        cdef ndarray result = new_doubles(size)
        cdef double* out = doubles(result, self.n)
        memcpy(out, doubles(vector, size), size * sizeof(double))
        for i in range(self.n):
            out[i] *= self.ratio[i]
        return result

    def defect(self, ndarray p, ndarray x, ndarray Aty):
        """Return what the linear entries of a damped x leave of p + Ãᵀy. A p of None is zero."""
        cdef ndarray result = new_doubles(self.n)
        cdef double* out = doubles(result, 0)
        cdef double* w = doubles(self.weights, self.n)
        cdef double* step = doubles(x, self.n)
        cdef double* pull = doubles(Aty, self.n)
        cdef double* given = NULL if p is None else doubles(p, self.n)
        cdef Py_ssize_t i, k
        cdef double total
        for i in range(self.n):
            total = 0
            for k in range(self.start[i], self.start[i + 1]):
                total += self.value[k] * (w[self.column[k]] * step[self.column[k]])
            out[i] = (pull[i] - total - self.barrier[i] * (w[i] * step[i])) * w[i]
            out[i] += given[i] if given else 0
        return result
