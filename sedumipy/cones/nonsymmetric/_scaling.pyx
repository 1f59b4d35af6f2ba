"""The primal-dual scaling of cones of three entries, after Dahl and Andersen (2022).

There is no Nesterov-Todd point, but there is a G with two of its properties. Let z̃ = −F′(x) and
−F′(x̃) = z be the *shadows* of a pair. Then GGᵀ takes z to x and z̃ to x̃, and is otherwise F″(x)⁻¹/μ.

Such a G is fixed only up to a rotation, which is chosen so that V = (v₁, v₂, v₂), and the shadows'
scaled vector is (1/v₁, 1/v₂, 1/v₂). The cone then looks like three nonnegative variables, and its
v-values measure centrality as theirs do. In a symmetric cone the Jordan product is a third
derivative of the barrier, a∘b = −½V∘F‴[a, F″⁻¹b], and that formula defines it here.
"""

from libc.math cimport M_SQRT1_2, sqrt
from libc.string cimport memcpy

from sedumipy.cones.clipping cimport shortfall
from sedumipy.linalg._arrays cimport doubles, ndarray, new_doubles
from sedumipy.runtime._workers cimport MOST_WORKERS, Task, share

from sedumipy.runtime import costs

cdef double STEP_TIME = costs.SHARED_SECANT_STEP, MOVE_TIME = costs.SHARED_SECANT_MOVE

# A pair that is this near to central has shadows that only rounding tells from it.
cdef double CENTRAL = 1e-3


cdef struct Triple:
    # Matrices by columns, whose argument is a scaled vector. The first two give a vector on the
    # side of the primal cone, and of the dual one. The others give the first in local coordinates,
    # and F″⁻¹ times the second.
    double[9] primal
    double[9] dual
    double[9] local
    double[9] local_dual
    Local at


# A pass over two scaled vectors, which threads share.
cdef struct Pass:
    void* scaling
    double* a
    double* b
    bint dual
    Triple* triples
    double* v
    double start
    double[MOST_WORKERS] least


cdef class SecantScaling:
    """A `JordanScaling` of cones of three entries; `at_centre` makes the first."""

    cdef readonly ndarray v
    cdef Shapes shapes
    cdef ndarray _triples
    cdef Triple* triples
    cdef Py_ssize_t count, entry, scaled, value

    def __cinit__(self, Shapes shapes, Py_ssize_t entry, Py_ssize_t scaled, Py_ssize_t value):
        self.shapes, self.count = shapes, shapes.count
        self.entry, self.scaled, self.value = entry, scaled, value
        self.v = new_doubles(3 * self.count)
        self._triples = new_doubles(self.count * sizeof(Triple) // sizeof(double))
        self.triples = <Triple*>doubles(self._triples, 0)

    @staticmethod
    def at_centre(Shapes shapes, ndarray centre, Py_ssize_t entry, Py_ssize_t scaled, value):
        """Return the scaling of x = z = e, whose parts of the vectors begin at these places."""
        cdef SecantScaling cone = SecantScaling(shapes, entry, scaled, value)
        cdef double* e = doubles(centre, 3 * shapes.count)
        cdef double* v = doubles(cone.v, 0)
        for k in range(0, 3 * shapes.count, 3):
            _pair(shapes.weights[k], e + k, e + k, cone.triples + k // 3, v + k)
        return cone

    cdef inline double* part(self, ndarray vector, Py_ssize_t first) except NULL:
        return doubles(vector, first + 3 * self.count) + first

    cdef inline double* matrix(self, Py_ssize_t k, bint dual) noexcept nogil:
        """G of cone k, or G⁻ᵀ."""
        if dual == self.shapes.is_dual:
            return self.triples[k].primal
        return self.triples[k].dual

    def scale(self, ndarray z, ndarray out):
        cdef double* source = self.part(z, self.entry)
        cdef double* target = self.part(out, self.scaled)
        for k in range(self.count):
            _transposed_times(self.matrix(k, False), source + 3 * k, target + 3 * k)

    def unscale(self, ndarray d, ndarray out, bint whole):
        cdef double* source = self.part(d, self.scaled)
        cdef double* target = self.part(out, self.entry)
        for k in range(self.count):
            _times(self.matrix(k, False), source + 3 * k, target + 3 * k)

    def hessian(self, ndarray diagonal, ndarray whole, ndarray heads):
        """Write GGᵀ as a sum of squares: of a `whole` vector, of two `heads`, and of the first.

        Only one of them then has the third entry, whose column of A is most often the long one.
        """
        cdef double* d = self.part(diagonal, self.entry)
        cdef double* three = self.part(whole, self.entry)
        cdef double* two = self.part(heads, self.entry)
        cdef double[9] G
        for k in range(self.count):
            memcpy(G, self.matrix(k, False), sizeof(G))
            _rotate_away(G, G + 6, 2)
            _rotate_away(G + 3, G + 6, 2)
            _rotate_away(G, G + 3, 1)
            d[0], d[1], d[2] = G[0] * G[0], 0, 0
            two[0], two[1], two[2] = G[3], G[4], 0
            three[0], three[1], three[2] = G[6], G[7], G[8]
            d, two, three = d + 3, two + 3, three + 3

    def diagonal(self, ndarray values, ndarray out):
        cdef double* source = self.part(values, self.value)
        cdef double* target = self.part(out, self.scaled)
        for i in range(3 * self.count):
            target[i] = source[i]

    def divide(self, ndarray r, ndarray values, ndarray out):
        cdef double* source = self.part(r, self.scaled)
        cdef double* t = self.part(values, self.value)
        cdef double* target = self.part(out, self.scaled)
        for i in range(3 * self.count):
            target[i] = source[i] / t[i]

    def product(self, ndarray a, ndarray b, ndarray out):
        cdef double* first = self.part(a, self.scaled)
        cdef double* second = self.part(b, self.scaled)
        cdef double* target = self.part(out, self.scaled)
        cdef double* v = doubles(self.v, 0)
        for k in range(0, 3 * self.count, 3):
            self.multiply(k // 3, first + k, second + k, target + k)
            for i in range(k, k + 3):
                target[i] *= v[i]

    def excess(self, ndarray a, ndarray b, double low, double high, ndarray out):
        """The product is taken to second order about V, where it is exact."""
        cdef double* x = self.part(a, self.scaled)
        cdef double* z = self.part(b, self.scaled)
        cdef double* target = self.part(out, self.scaled)
        cdef double* v = doubles(self.v, 0)
        cdef double[3] dx, dz, second
        for k in range(0, 3 * self.count, 3):
            for i in range(3):
                dx[i], dz[i] = x[k + i] - v[k + i], z[k + i] - v[k + i]
            self.multiply(k // 3, dx, dz, second)
            for i in range(3):
                target[k + i] = shortfall(v[k + i] * (x[k + i] + dz[i] + second[i]), low, high)

    cdef inline void multiply(self, Py_ssize_t k, double* x, double* z, double* out) noexcept:
        """Write the scaled vector of −½F‴[Δx, F″⁻¹Δz], the corrector of cone k."""
        cdef Triple* t = self.triples + k
        cdef double[3] p, q, third
        _times(t.local, z if self.shapes.is_dual else x, p)
        _times(t.local_dual, x if self.shapes.is_dual else z, q)
        _third_derivative(t.at, p, q, third)
        _transposed_times(t.local, third, out)

    def max_step(self, ndarray base, ndarray d, double limit, bint dual):
        cdef Pass job
        job.a, job.b, job.dual = self.part(base, self.scaled), self.part(d, self.scaled), dual
        return self.least(_step, &job, limit, STEP_TIME)

    def moved(self, ndarray x, ndarray z):
        cdef SecantScaling new = SecantScaling(self.shapes, self.entry, self.scaled, self.value)
        cdef Pass job
        job.a = self.part(z if self.shapes.is_dual else x, self.scaled)
        job.b = self.part(x if self.shapes.is_dual else z, self.scaled)
        job.triples, job.v = new.triples, doubles(new.v, 0)
        return new if self.least(_move, &job, 1, MOVE_TIME) else None

    cdef double least(self, Task task, Pass* job, double start, double time) noexcept:
        """Share the cones among threads, and return the least of `start` and their results."""
        job.scaling, job.start = <void*>self, start
        for k in range(MOST_WORKERS):
            job.least[k] = start
        with nogil:
            share(task, job, self.count, time * self.count, MOST_WORKERS)
        for k in range(MOST_WORKERS):
            start = min(start, job.least[k])
        return start


cdef void _step(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Pass* job = <Pass*>given
    cdef double[3] start, direction
    cdef double[9] work
    cdef double limit = job.start
    cdef double* G
    cdef Shape c
    cdef Line line
    for k in range(first, end):
        G = (<SecantScaling>job.scaling).matrix(k, job.dual)
        c = (<SecantScaling>job.scaling).shapes.shape(k)
        _times(G, job.a + 3 * k, start)
        _times(G, job.b + 3 * k, direction)
        c.is_dual ^= job.dual
        line = _line(c, start, direction, work)
        if not _along(line, limit) >= 0:
            limit = _boundary(line, 0, limit)
    job.least[worker] = min(job.least[worker], limit)


cdef void _move(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Pass* job = <Pass*>given
    cdef Triple* old = (<SecantScaling>job.scaling).triples
    cdef double[3] p, q
    for k in range(first, end if job.least[worker] else first):
        _times(old[k].primal, job.a + 3 * k, p)
        _times(old[k].dual, job.b + 3 * k, q)
        if not _pair(old[k].at.alpha, p, q, job.triples + k, job.v + 3 * k):
            job.least[worker] = 0
            break


cdef bint _pair(double alpha, double* x, double* z, Triple* t, double* v) noexcept nogil:
    """Write the scaling and the v-values of x in a primal cone and z in its dual, if interior."""
    cdef double[9] B, R, G, H
    cdef double[3] shadow, a, b
    if not (_localise(alpha, x, &t.at, B) and _shadow(alpha, z, shadow)):
        return False
    # Where F″ is the identity, x and z̃ are (√3, 0, 0), z/μ is (√3, a) and μx̃ is (√3 + θ/√3, b).
    _hessian_factor(t.at, R)
    _transposed_times(B, z, a)
    cdef double mu = a[0] / 3
    if not mu > 0:
        return False
    a[0] = a[0] / R[0]
    a[1] = (a[1] - R[3] * a[0]) / R[4]
    a[2] = (a[2] - R[6] * a[0] - R[7] * a[1]) / R[8]
    _to_local(alpha, B, shadow, b)
    b[1], b[2] = mu * (R[4] * b[1] + R[7] * b[2]), mu * R[8] * b[2]
    cdef double theta = _secants(a[1] / mu, a[2] / mu, b[1], b[2], G, H)
    _level(theta, G, H, v)
    cdef double root = sqrt(mu)
    for j in range(3):
        v[j] *= root
        for i in range(3 * j, 3 * j + 3):
            G[i], H[i] = G[i] / root, H[i] * root
        _solve_upper(R, G + 3 * j, t.local + 3 * j)
        _solve_upper(R, H + 3 * j, t.local_dual + 3 * j)
        _times(B, t.local + 3 * j, t.primal + 3 * j)
        _transposed_times(R, H + 3 * j, a)
        _from_local_dual(alpha, B, a, t.dual + 3 * j)
    return v[0] > 0


cdef double _secants(
    double a1, double a2, double b1, double b2, double* G, double* H
) noexcept nogil:
    """Write G and H = G⁻ᵀ for μ = 1, and return θ = −aᵀb = x̃ᵀz̃ − 3, the distance from central.

    The columns of G are along x, along x − x̃, and orthogonal to z and z̃.
    """
    cdef double length = sqrt(a1 * a1 + a2 * a2), third = 1 / sqrt(3.0)
    G[0], G[1], G[2] = 1, 0, 0
    H[0], H[1], H[2] = 1, third * a1, third * a2
    a1, a2 = (a1 / length, a2 / length) if length > 0 else (1.0, 0.0)
    if length > CENTRAL and a1 * b1 + a2 * b2 < 0:
        b1, b2 = -b1 / length, -b2 / length
    else:
        b1, b2 = a1, a2
    cdef double root = sqrt(a1 * b1 + a2 * b2)
    G[3], G[4], G[5] = -third * root * length, b1 / root, b2 / root
    H[3], H[4], H[5] = 0, a1 / root, a2 / root
    G[6], G[7], G[8] = 0, -a2, a1
    H[6], H[7], H[8] = 0, -b2 / (root * root), b1 / (root * root)
    return (root * length) ** 2


cdef void _level(double theta, double* G, double* H, double* v) noexcept nogil:
    """Turn the columns of G and H so that V is (v₁, v₂, v₂), with Σv² = 3 and Σv⁻² = 3 + θ."""
    cdef double high = 1 + 2 / (1 + sqrt(9 + 24 / theta)) if theta > 0 else 1
    cdef double low = 1 / (3 + theta - 2 / high), cos = sqrt(low / 3), sin = sqrt(2 * high / 3)
    v[0], v[1], v[2] = sqrt(low), sqrt(high), sqrt(high)
    for i in range(3):
        _rotate(G + i, G + 3 + i, cos, sin)
        _rotate(H + i, H + 3 + i, cos, sin)
        _rotate(G + 3 + i, G + 6 + i, M_SQRT1_2, M_SQRT1_2)
        _rotate(H + 3 + i, H + 6 + i, M_SQRT1_2, M_SQRT1_2)


cdef inline void _rotate(double* a, double* b, double cos, double sin) noexcept nogil:
    a[0], b[0] = cos * a[0] - sin * b[0], sin * a[0] + cos * b[0]


cdef inline void _rotate_away(double* a, double* b, int row) noexcept nogil:
    """Rotate two columns so that the first is zero in a row."""
    cdef double length = sqrt(a[row] * a[row] + b[row] * b[row])
    cdef double cos = b[row] / length, sin = a[row] / length
    for i in range(3 if length > 0 else 0):
        _rotate(a + i, b + i, cos, sin)


cdef inline void _times(double* M, double* u, double* out) noexcept nogil:
    for i in range(3):
        out[i] = M[i] * u[0] + M[3 + i] * u[1] + M[6 + i] * u[2]


cdef inline void _transposed_times(double* M, double* u, double* out) noexcept nogil:
    for j in range(3):
        out[j] = M[3 * j] * u[0] + M[3 * j + 1] * u[1] + M[3 * j + 2] * u[2]


cdef inline void _solve_upper(double* R, double* u, double* out) noexcept nogil:
    out[2] = u[2] / R[8]
    out[1] = (u[1] - R[7] * out[2]) / R[4]
    out[0] = (u[0] - R[3] * out[1] - R[6] * out[2]) / R[0]
