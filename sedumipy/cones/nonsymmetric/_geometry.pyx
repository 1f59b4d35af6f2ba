"""Membership of exponential and power cones, and where a line or a box leaves them.

Each cone is the set where a concave `_slack` is nonnegative, and its dual is an image of it:

    x₂·log(x₁/x₂) − x₃,    with (z₁, z₂, z₃) dual if (e·z₁, −z₃, −z₂) is in the cone;
    ∏ xᵢ^wᵢ − ‖the rest‖,    with z dual if (zᵢ/wᵢ, the rest) is.
"""

from libc.math cimport INFINITY, M_E, exp, exp2, fabs, log, sqrt

from sedumipy.linalg._arrays cimport doubles, indices, ndarray, new_doubles, size_of, zero_doubles

cdef double ROUNDOFF = 2.0**-52

cdef enum:
    # Each third step of a search halves the bracket, or its logarithm.
    MOST_SEARCH_STEPS = 200
    # A margin is sought within so many powers of two of 1, and to a sixteenth of one.
    MARGIN_OCTAVES = 64
    MARGIN_BISECTIONS = 11


cdef struct Shape:
    # The heads of a power cone are those with a weight. An exponential cone has none.
    Py_ssize_t size, heads
    double* weights
    bint is_dual


cdef class Shapes:
    """Cones side by side, with a weight for each head of a power cone and zeros elsewhere."""

    cdef ndarray _starts, _weights
    cdef Py_ssize_t* starts
    cdef double* weights
    cdef Py_ssize_t count, size, longest
    cdef bint is_dual

    def __cinit__(self, ndarray starts, ndarray weights, bint is_dual):
        self._starts, self._weights, self.is_dual = starts, weights, is_dual
        self.count, self.starts = size_of(starts) - 1, indices(starts, 1)
        self.size = self.starts[self.count]
        self.weights = doubles(weights, self.size)
        for k in range(self.count):
            self.longest = max(self.longest, self.starts[k + 1] - self.starts[k])

    cdef inline Shape shape(self, Py_ssize_t k) noexcept nogil:
        cdef Py_ssize_t first = self.starts[k]
        cdef Shape c = Shape(self.starts[k + 1] - first, 0, self.weights + first, self.is_dual)
        while c.heads < c.size and c.weights[c.heads] > 0:
            c.heads += 1
        return c

    def least_eigenvalues(self, ndarray x, ndarray centre, bint outside_only):
        """Return the largest t with x − t·e in each cone; if `outside_only`, at most 0."""
        cdef ndarray result = zero_doubles(self.count), workspace = new_doubles(3 * self.longest)
        cdef double* out = doubles(result, self.count)
        cdef double* point = doubles(x, self.size)
        cdef double* e = doubles(centre, self.size)
        cdef double* work = doubles(workspace, 0)
        cdef Line line
        with nogil:
            for k in range(self.count):
                line = _line(self.shape(k), point + self.starts[k], e + self.starts[k], work)
                if not _along(line, 0) >= 0:
                    out[k] = -_boundary(line, _reach(line), 0)
                elif not outside_only:
                    out[k] = -_boundary(line, 0, -_reach(line))
        return result

    def violation(self, ndarray x, ndarray centre):
        """Return the least t ≥ 0 with x + t·e in every cone."""
        cdef ndarray workspace = new_doubles(3 * self.longest)
        cdef double* point = doubles(x, self.size)
        cdef double* e = doubles(centre, self.size)
        cdef double* work = doubles(workspace, 0)
        cdef double t = 0
        cdef Line line
        with nogil:
            for k in range(self.count):
                line = _line(self.shape(k), point + self.starts[k], e + self.starts[k], work)
                if not _along(line, t) >= 0:
                    t = _boundary(line, _reach(line), t)
        return t

    def margins(self, ndarray x, ndarray radii, bint outside_only):
        """Return about the largest t for which the box x ± t·radii lies in each cone.

        Outside, it is minus the least for which that box meets the cone. It errs downwards.
        """
        cdef ndarray result = zero_doubles(self.count), workspace = new_doubles(3 * self.longest)
        cdef double* out = doubles(result, self.count)
        cdef double* point = doubles(x, self.size)
        cdef double* r = doubles(radii, self.size)
        cdef double* work = doubles(workspace, 0)
        cdef Line box
        with nogil:
            for k in range(self.count):
                box = _line(self.shape(k), point + self.starts[k], r + self.starts[k], work)
                if not _along(box, 0) >= 0:
                    out[k] = _margin(box, -1)
                elif not outside_only:
                    out[k] = _margin(box, 1)
        return result


cdef inline double _slack(Shape c, double* x) noexcept nogil:
    """The concave function that is nonnegative on the primal cone; −∞ outside its domain."""
    if c.heads == 0:
        if x[0] > 0 and x[1] > 0:
            return x[1] * log(x[0] / x[1]) - x[2]
        return -x[2] if x[0] >= 0 and x[1] == 0 else -INFINITY
    cdef double least = INFINITY, last = x[c.heads - 1], exponent = 0, squares = 0
    for i in range(c.heads):
        least = min(least, x[i])
    if not least >= 0:
        return -INFINITY
    for i in range(c.heads - 1 if least > 0 else 0):
        exponent += c.weights[i] * log(x[i] / last)
    for i in range(c.heads, c.size):
        squares += x[i] * x[i]
    return (last * exp(exponent) if least > 0 else 0) - sqrt(squares)


cdef struct Line:
    # The points x + t·d, as images in the primal cone, and room for one of them.
    Shape cone
    double* x
    double* d
    double* point


cdef inline Line _line(Shape c, double* x, double* d, double* work) noexcept nogil:
    if not c.is_dual:
        return Line(c, x, d, work)
    _as_primal(c, x, work + c.size)
    _as_primal(c, d, work + 2 * c.size)
    return Line(c, work + c.size, work + 2 * c.size, work)


cdef inline void _as_primal(Shape c, double* z, double* out) noexcept nogil:
    if c.heads == 0:
        out[0], out[1], out[2] = M_E * z[0], -z[2], -z[1]
        return
    for i in range(c.size):
        out[i] = z[i] / c.weights[i] if i < c.heads else z[i]


cdef inline double _along(Line line, double t) noexcept nogil:
    for i in range(line.cone.size):
        line.point[i] = line.x[i] + t * line.d[i]
    return _slack(line.cone, line.point)


cdef double _reach(Line line) noexcept nogil:
    """A multiple of the central point d that outweighs x."""
    cdef double total = 0
    for i in range(line.cone.size):
        total += fabs(line.x[i])
    return 4 * total


cdef double _boundary(Line line, double inside, double outside) noexcept nogil:
    """Return the last t in the cone on the way from `inside` to `outside`, by the Illinois rule."""
    cdef double above = _along(line, inside), below = _along(line, outside)
    cdef double t, value, last = 0
    for step in range(MOST_SEARCH_STEPS):
        if not (above > 0 and fabs(outside - inside) > 16 * ROUNDOFF * fabs(inside)):
            break
        t = inside + (outside - inside) * (above / (above - below))
        if step % 3 == 2 or not (inside < t < outside or outside < t < inside):
            t = _midpoint(inside, outside)
        value = _along(line, t)
        if value >= 0:
            inside, above, below = t, value, below / 2 if last > 0 else below
        else:
            outside, below, above = t, value, above / 2 if last < 0 else above
        last = value
    return inside


cdef inline double _midpoint(double a, double b) noexcept nogil:
    """The mean of two numbers of one sign, which is geometric if they are far apart."""
    if fabs(a) > fabs(b):
        a, b = b, a
    if 4 * fabs(a) >= fabs(b):
        return (a + b) / 2
    return b * sqrt(a / b) if a else b / 256


cdef double _margin(Line box, double sign) noexcept nogil:
    """Bisect on the logarithm of the margin, whose sign is known."""
    cdef double holds = -sign * MARGIN_OCTAVES, fails = sign * MARGIN_OCTAVES, middle
    for _ in range(MARGIN_BISECTIONS):
        middle = (holds + fails) / 2
        if _box_holds(box, sign * exp2(middle)):
            holds = middle
        else:
            fails = middle
    return sign * exp2(holds)


cdef bint _box_holds(Line box, double t) noexcept nogil:
    """Whether the worst point of the box x ± t·d is in the cone, or for t < 0 its best."""
    cdef Shape c = box.cone
    cdef double* p = box.point
    if c.heads:
        for i in range(c.heads):
            p[i] = box.x[i] - t * fabs(box.d[i])
        for i in range(c.heads, c.size):
            p[i] = max(fabs(box.x[i]) + t * fabs(box.d[i]), 0)
        return _slack(c, p) >= 0
    cdef double low = box.x[1] - fabs(t * box.d[1]), high = box.x[1] + fabs(t * box.d[1])
    p[0], p[2] = box.x[0] - t * fabs(box.d[0]), box.x[2] + t * fabs(box.d[2])
    # The slack is concave in x₂, and largest at x₁/e.
    p[1] = min(max(p[0] / M_E, low), high) if t < 0 else low
    if not _slack(c, p) >= 0:
        return False
    p[1] = high
    return t < 0 or _slack(c, p) >= 0
