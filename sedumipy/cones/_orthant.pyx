"""The nonnegative orthant: G = diag(w), with w = √(x/z) and v = √(xz)."""

from libc.float cimport DBL_MIN
from libc.math cimport sqrt
from libc.string cimport memcpy

from sedumipy.cones.clipping cimport shortfall
from sedumipy.linalg._arrays cimport doubles, ndarray, new_doubles, size_of
from sedumipy.linalg.lanes cimport LANES, ZEROS, Marks, all_of, at_least, load, unrolled, wide

cdef enum:
    # Entries that the ratio test looks at together.
    BATCH = 4 * LANES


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
        memcpy(self.own(out), doubles(values, self.n), self.n * sizeof(double))

    def product(self, ndarray a, ndarray b, ndarray out):
        _multiply(self.n, self.own(a), self.own(b), self.own(out))

    def divide(self, ndarray r, ndarray values, ndarray out):
        _divide(self.n, self.own(r), doubles(values, self.n), self.own(out))

    def excess(self, ndarray a, ndarray b, double low, double high, ndarray out):
        _excess(self.n, self.own(a), self.own(b), low, high, self.own(out))

    def max_step(self, ndarray base, ndarray d, double limit, bint dual):
        _ratio_test(self.n, self.own(base), self.own(d), &limit)
        return limit

    def moved(self, ndarray x, ndarray z):
        cdef double* primal = self.own(x)
        cdef double* dual = self.own(z)
        for i in range(self.n):
            if not (primal[i] > 0 and dual[i] > 0):
                return None
        cdef ndarray w = new_doubles(self.n), v = new_doubles(self.n)
        _rescale(self.n, primal, dual, doubles(self.w, 0), doubles(w, 0), doubles(v, 0))
        return OrthantScaling.__new__(OrthantScaling, self.start, w, v)


cdef wide _multiply(Py_ssize_t n, double* a, double* b, double* out) noexcept nogil:
    for i in range(n):
        out[i] = a[i] * b[i]


cdef wide _divide(Py_ssize_t n, double* a, double* b, double* out) noexcept nogil:
    for i in range(n):
        out[i] = a[i] / b[i]


cdef wide _excess(
    Py_ssize_t n, double* a, double* b, double low, double high, double* out
) noexcept nogil:
    for i in range(n):
        out[i] = shortfall(a[i] * b[i], low, high)


cdef wide _rescale(Py_ssize_t n, double* x, double* z, double* old, double* w, double* v) noexcept nogil:
    cdef double root
    for i in range(n):
        root = sqrt(x[i] * z[i])
        v[i], w[i] = root, old[i] * (root / z[i])


cdef unrolled _ratio_test(Py_ssize_t n, double* x, double* d, double* limit) noexcept nogil:
    """Lower the limit until x + limit·d ≥ 0; to 0 unless x > 0. Few batches do lower it."""
    cdef Py_ssize_t i, at, first = 0
    cdef double step = limit[0]
    cdef Marks fits
    while first < n:
        if first + BATCH <= n:
            fits = at_least(ZEROS, ZEROS)
            for i in range(BATCH // LANES):
                at = first + i * LANES
                fits &= at_least(load(x + at), ZEROS + DBL_MIN)
                fits &= at_least(load(x + at) + load(d + at) * step, ZEROS)
        if first + BATCH > n or not all_of(fits):
            for i in range(first, min(first + BATCH, n)):
                if not x[i] > 0:
                    step = 0
                elif x[i] + step * d[i] < 0:
                    step = -x[i] / d[i]
        first += BATCH
    limit[0] = step
