"""Lorentz cones, x₀ ≥ ‖x̄‖.

The eigenvalues of x are (x₀ ∓ ‖x̄‖)/√2 and the Jordan product is x∘z = (xᵀz, x₀z̄ + z₀x̄)/√2.
The scaling is G = η·B(w), where B(w) is the hyperbolic rotation that takes (1, 0) to w, and
w₀² − ‖w̄‖² = 1. Hence GGᵀ = η²(2wwᵀ − J), with J = diag(1, −I).
"""

from libc.math cimport M_SQRT1_2, M_SQRT2, sqrt

from sedumipy.cones.clipping cimport shortfall
from sedumipy.linalg._arrays cimport doubles, indices, ndarray, new_doubles

import numpy as np


cdef class LorentzScaling:
    """A `JordanScaling` of Lorentz cones; `at_identity` makes the first.

    The arrays w and `axis`, the unit vector along V's tail, are indexed like whole vectors.
    """

    cdef readonly ndarray v
    cdef ndarray starts, eta, w, axis
    cdef Py_ssize_t count, end, first_value
    cdef Py_ssize_t* at

    def __cinit__(self, ndarray starts, Py_ssize_t first_value):
        self.starts, self.count, self.first_value = starts, len(starts) - 1, first_value
        self.at = indices(starts, 1)
        self.end = self.at[self.count]
        self.v, self.eta = new_doubles(2 * self.count), new_doubles(self.count)
        self.w, self.axis = new_doubles(self.end), new_doubles(self.end)

    @staticmethod
    def at_identity(ndarray starts, Py_ssize_t first_value):
        """Return the cones that begin at `starts`, with x = z = e."""
        cdef LorentzScaling cone = LorentzScaling(starts, first_value)
        heads = starts[: cone.count]
        cone.v[:] = cone.eta[:] = 1
        cone.w[:] = cone.axis[:] = 0
        cone.w[heads] = cone.axis[heads[np.diff(starts) > 1] + 1] = 1
        return cone

    def scale(self, ndarray z, ndarray out):
        cdef double* source = doubles(z, self.end)
        cdef double* target = doubles(out, self.end)
        cdef double* w = doubles(self.w, self.end)
        cdef double* eta = doubles(self.eta, self.count)
        cdef Py_ssize_t k, s
        with nogil:
            for k in range(self.count):
                s = self.at[k]
                _boost(self.at[k + 1] - s, eta[k], w + s, source + s, target + s)

    def unscale(self, ndarray d, ndarray out, bint whole):
        self.scale(d, out)

    def hessian(self, ndarray diagonal, ndarray plus, ndarray minus):
        """Write GGᵀ, cone by cone, as diag(diagonal) + plus·plusᵀ − minus·minusᵀ.

        The diagonal is zero at each head, and dominates what is subtracted from it.
        """
        cdef double* d = doubles(diagonal, self.end)
        cdef double* added = doubles(plus, self.end)
        cdef double* removed = doubles(minus, self.end)
        cdef double* w = doubles(self.w, self.end)
        cdef double* eta = doubles(self.eta, self.count)
        cdef Py_ssize_t i, k, s
        cdef double corner, factor
        with nogil:
            for k in range(self.count):
                s = self.at[k]
                corner = sqrt(2 * w[s] * w[s] - 1)
                d[s], added[s], removed[s], factor = 0, eta[k] * corner, 0, eta[k] / corner
                for i in range(s + 1, self.at[k + 1]):
                    d[i] = eta[k] * eta[k]
                    added[i] = 2 * w[s] * factor * w[i]
                    removed[i] = M_SQRT2 * factor * w[i]

    def diagonal(self, ndarray values, ndarray out):
        cdef double* t = doubles(values, self.first_value + 2 * self.count) + self.first_value
        cdef double* target = doubles(out, self.end)
        cdef double* axis = doubles(self.axis, self.end)
        cdef Py_ssize_t i, k
        with nogil:
            for k in range(self.count):
                target[self.at[k]] = M_SQRT1_2 * (t[2 * k + 1] + t[2 * k])
                for i in range(self.at[k] + 1, self.at[k + 1]):
                    target[i] = M_SQRT1_2 * (t[2 * k + 1] - t[2 * k]) * axis[i]

    def product(self, ndarray a, ndarray b, ndarray out):
        cdef double* first = doubles(a, self.end)
        cdef double* second = doubles(b, self.end)
        cdef double* target = doubles(out, self.end)
        cdef Py_ssize_t k, s
        with nogil:
            for k in range(self.count):
                s = self.at[k]
                _jordan(self.at[k + 1] - s, first + s, second + s, target + s)

    def divide(self, ndarray r, ndarray values, ndarray out):
        cdef double* t = doubles(values, self.first_value + 2 * self.count) + self.first_value
        cdef double* source = doubles(r, self.end)
        cdef double* target = doubles(out, self.end)
        cdef double* axis = doubles(self.axis, self.end)
        cdef Py_ssize_t i, k, s
        cdef double along, low, high, across
        with nogil:
            for k in range(self.count):
                s = self.at[k]
                along = _tails(self.at[k + 1] - s, axis + s, source + s)
                low = (source[s] - along) / (2 * t[2 * k])
                high = (source[s] + along) / (2 * t[2 * k + 1])
                across = 2 / (t[2 * k] + t[2 * k + 1])
                target[s] = high + low
                for i in range(s + 1, self.at[k + 1]):
                    target[i] = across * source[i] + (high - low - across * along) * axis[i]

    def excess(self, ndarray a, ndarray b, double low, double high, ndarray out):
        self.product(a, b, out)
        cdef double* target = doubles(out, self.end)
        cdef Py_ssize_t i, k, s
        cdef double radius, lesser, greater
        with nogil:
            for k in range(self.count):
                s = self.at[k]
                radius = sqrt(_tails(self.at[k + 1] - s, target + s, target + s))
                lesser = shortfall(M_SQRT1_2 * (target[s] - radius), low, high)
                greater = shortfall(M_SQRT1_2 * (target[s] + radius), low, high)
                target[s] = M_SQRT1_2 * (greater + lesser)
                for i in range(s + 1, self.at[k + 1]):
                    target[i] *= M_SQRT1_2 * (greater - lesser) / radius if radius > 0 else 0

    def max_step(self, ndarray base, ndarray d, double limit, bint dual):
        cdef double* point = doubles(base, self.end)
        cdef double* slope = doubles(d, self.end)
        cdef Py_ssize_t k, s
        with nogil:
            for k in range(self.count):
                s = self.at[k]
                limit = _max_step(self.at[k + 1] - s, point + s, slope + s, limit)
        return limit

    def moved(self, ndarray x, ndarray z):
        cdef LorentzScaling new = LorentzScaling(self.starts, self.first_value)
        cdef double* primal = doubles(x, self.end)
        cdef double* dual = doubles(z, self.end)
        cdef double* w = doubles(self.w, self.end)
        cdef double* eta = doubles(self.eta, self.count)
        cdef double* new_w = doubles(new.w, self.end)
        cdef double* new_eta = doubles(new.eta, self.count)
        cdef double* axis = doubles(new.axis, self.end)
        cdef double* v = doubles(new.v, 2 * self.count)
        cdef Py_ssize_t k, s, n
        cdef double factor = 1
        with nogil:
            for k in range(self.count):
                s, n = self.at[k], self.at[k + 1] - self.at[k]
                factor = _pair(n, primal + s, dual + s, new_w + s, axis + s, v + 2 * k)
                if not factor > 0:
                    break
                new_eta[k] = factor * eta[k]
                _compose(n, w + s, new_w + s, axis + s)
        return new if factor > 0 else None


cdef inline double _tails(Py_ssize_t n, double* a, double* b) noexcept nogil:
    """āᵀb̄."""
    cdef double total = 0
    for i in range(1, n):
        total += a[i] * b[i]
    return total


cdef inline void _boost(
    Py_ssize_t n, double eta, double* w, double* x, double* out
) noexcept nogil:
    """out = η·B(w)x; out may be x."""
    cdef double along = _tails(n, w, x), shift = x[0] + along / (1 + w[0])
    out[0] = eta * (w[0] * x[0] + along)
    for i in range(1, n):
        out[i] = eta * (x[i] + shift * w[i])


cdef inline void _jordan(Py_ssize_t n, double* a, double* b, double* out) noexcept nogil:
    out[0] = M_SQRT1_2 * (a[0] * b[0] + _tails(n, a, b))
    for i in range(1, n):
        out[i] = M_SQRT1_2 * (a[0] * b[i] + b[0] * a[i])


cdef inline double _max_step(Py_ssize_t n, double* x, double* d, double limit) noexcept nogil:
    """The step follows from the least eigenvalue of d, after the boost that takes x to (1, 0)."""
    cdef double size = x[0] * x[0] - _tails(n, x, x), head, shift, radius = 0
    if not (size > 0 and x[0] > 0):
        return 0
    head = x[0] + limit * d[0]
    for i in range(1, n):
        radius += (x[i] + limit * d[i]) * (x[i] + limit * d[i])
    if head > 0 and head * head > radius:
        return limit
    size, radius = sqrt(size), 0
    head = (x[0] * d[0] - _tails(n, x, d)) / size
    shift = (head + d[0]) / (x[0] + size)
    for i in range(1, n):
        radius += (d[i] - shift * x[i]) * (d[i] - shift * x[i])
    radius = sqrt(radius) - head
    return size / radius if limit * radius > size else limit


cdef inline double _pair(
    Py_ssize_t n, double* x, double* z, double* w, double* axis, double* v
) noexcept nogil:
    """Write the w, V's axis and the v of the pair (x, z). Return its η; 0 unless interior."""
    cdef double a = x[0] * x[0] - _tails(n, x, x), b = z[0] * z[0] - _tails(n, z, z)
    if not (a > 0 and b > 0 and x[0] > 0 and z[0] > 0):
        return 0
    a, b = sqrt(a), sqrt(b)
    cdef double over_a = 1 / a, over_b = 1 / b, x0 = x[0] * over_a, z0 = z[0] * over_b
    cdef double gamma = sqrt((1 + x0 * z0 + _tails(n, x, z) * over_a * over_b) / 2)
    cdef double half = 0.5 / gamma, spread = 1 / (x0 + z0 + 2 * gamma)
    w[0] = half * (x0 + z0)
    for i in range(1, n):
        w[i] = half * (x[i] * over_a - z[i] * over_b)
        axis[i] = spread * ((gamma + z0) * over_a * x[i] + (gamma + x0) * over_b * z[i])
    cdef double radius = sqrt(_tails(n, axis, axis)), size = sqrt(a * b / 2)
    v[0], v[1] = size / (gamma + radius), size * (gamma + radius)
    if radius > 1e-100:
        for i in range(1, n):
            axis[i] *= 1 / radius
    elif n > 1:
        axis[1] = 1  # V is a multiple of e, so any axis will do.
    return sqrt(a * over_b)


cdef inline void _compose(Py_ssize_t n, double* w, double* u, double* axis) noexcept nogil:
    """Write B(w)B(u) as B(u')R: overwrite u with u', and turn the axis by the rotation R.

    R is Ungar's gyration of p = w̄/(1 + w₀) and q = ū/(1 + u₀), which is stable however large w.
    """
    cdef double s = 1 / (1 + w[0]), t = 1 / (1 + u[0])
    cdef double pp = (w[0] - 1) * s, qq = (u[0] - 1) * t, pq = s * t * _tails(n, w, u)
    cdef double pa = s * _tails(n, w, axis), qa = t * _tails(n, u, axis)
    cdef double factor = 2 / (1 + 2 * pq + pp * qq)
    s *= factor * (qa + 2 * pq * qa - pa * qq)
    t *= -factor * (qa * pp + pa)
    for i in range(1, n):
        axis[i] += s * w[i] + t * u[i]
    _boost(n, 1, w, u, u)
    u[0] = sqrt(1 + _tails(n, u, u))
