"""The nonnegative orthant: G = diag(w), with w = √(x/z) and v = √(xz)."""

from libc.math cimport sqrt

from sedumipy.cones.clipping cimport shortfall
from sedumipy.linalg._arrays cimport doubles, ndarray, new_doubles, size_of


cdef class OrthantScaling:
    """A `JordanScaling` whose entries begin at `start`, and whose values come first."""

    cdef readonly ndarray w, v
    cdef Py_ssize_t start, n

    def __cinit__(self, Py_ssize_t start, ndarray w, ndarray v):
        self.start, self.n, self.w, self.v = start, size_of(w), w, v

    cdef inline double* own(self, ndarray vector) except NULL:
        return doubles(vector, self.start + self.n) + self.start

    def scale(self, ndarray z, ndarray out):
        _multiply(self.n, doubles(self.w, self.n), self.own(z), self.own(out))

    def unscale(self, ndarray d, ndarray out, bint whole):
        _multiply(self.n, doubles(self.w, self.n), self.own(d), self.own(out))

    def hessian(self, ndarray out):
        """Write GGᵀ, which is diagonal."""
        _multiply(self.n, doubles(self.w, self.n), doubles(self.w, self.n), self.own(out))

    def diagonal(self, ndarray values, ndarray out):
        cdef double* source = doubles(values, self.n)
        cdef double* target = self.own(out)
        for i in range(self.n):
            target[i] = source[i]

    def product(self, ndarray a, ndarray b, ndarray out):
        _multiply(self.n, self.own(a), self.own(b), self.own(out))

    def divide(self, ndarray r, ndarray values, ndarray out):
        cdef double* source = self.own(r)
        cdef double* t = doubles(values, self.n)
        cdef double* target = self.own(out)
        for i in range(self.n):
            target[i] = source[i] / t[i]

    def excess(self, ndarray a, ndarray b, double low, double high, ndarray out):
        cdef double* first = self.own(a)
        cdef double* second = self.own(b)
        cdef double* target = self.own(out)
        for i in range(self.n):
            target[i] = shortfall(first[i] * second[i], low, high)

    def max_step(self, ndarray base, ndarray d, double limit, bint dual):
        cdef double* point = self.own(base)
        cdef double* slope = self.own(d)
        for i in range(self.n):
            if not point[i] > 0:
                return 0.0
            if point[i] + limit * slope[i] < 0:
                limit = -point[i] / slope[i]
        return limit

    def moved(self, ndarray x, ndarray z):
        cdef ndarray new_w = new_doubles(self.n), new_v = new_doubles(self.n)
        cdef double* primal = self.own(x)
        cdef double* dual = self.own(z)
        cdef double* old = doubles(self.w, self.n)
        cdef double* w = doubles(new_w, self.n)
        cdef double* v = doubles(new_v, self.n)
        for i in range(self.n):
            if not (primal[i] > 0 and dual[i] > 0):
                return None
        for i in range(self.n):
            v[i] = sqrt(primal[i] * dual[i])
            w[i] = old[i] * (v[i] / dual[i])
        return OrthantScaling.__new__(OrthantScaling, self.start, new_w, new_v)


cdef inline void _multiply(Py_ssize_t n, double* a, double* b, double* out) noexcept nogil:
    for i in range(n):
        out[i] = a[i] * b[i]
