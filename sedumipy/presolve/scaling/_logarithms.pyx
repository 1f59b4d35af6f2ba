"""Least squares on the logarithms of the entries of [A b; c 0] (Curtis and Reid, 1972).

An entry of row i and groups j and k has the residual log₂|a| + rᵢ + gⱼ + gₖ. Here c is the last row
and b the last group. For any g the best rᵢ is a weighted mean, so conjugate gradients work on g.
"""

from libc.math cimport fabs, frexp

from sedumipy.linalg._arrays cimport doubles, indices, ndarray, new_doubles, zero_doubles

# A fit ends once no group's mean residual is above the first of these, in powers of two. Errors add
# up along a chain of entries, so while it has cost next to nothing it goes on to the second.
cdef double SETTLED = 0.15, EXACT = 1e-5
# An entry this many powers of two below its fit keeps half of its weight, as in Cauchy's loss, so
# that the rounding error of a zero has no say. One as far above counts double, as it would swamp
# its row.
cdef double OUTLIER = 6
# An inequality that x = 0, or y = 0, satisfies may be far from binding. Its constant has this
# weight, and less if it is an outlier either way, so it sets the units only if nothing else does.
cdef double LOOSE = 0.05

cdef enum:
    MOST_STEPS = 200
    MOST_ROUNDS = 3
    CHEAP_VISITS = 20000


cdef struct Entry:
    int left, right
    float log, weight
    bint is_loose


cdef struct Problem:
    Py_ssize_t rows, groups
    Py_ssize_t* start
    Entry* entries
    double* row


def fit(
    ndarray indptr, ndarray left, ndarray right, ndarray values, ndarray b,
    ndarray loose_rows, ndarray loose_groups,
):
    """Return r and g, for [A; c] by rows and the two groups of each of its entries.

    `loose_rows` and `loose_groups` are nonzero where b, or the diagonal of c, is a loose constant.
    """
    cdef Problem a
    a.rows, a.groups = len(indptr) - 1, len(loose_groups) + 1
    cdef Py_ssize_t* first = indices(indptr, 1)
    cdef Py_ssize_t i, p, size = first[a.rows], used = 0
    cdef ndarray rows = zero_doubles(a.rows), groups = zero_doubles(a.groups)
    cdef ndarray starts = indptr.copy(), workspace = zero_doubles(4 * a.groups)
    cdef ndarray memory = new_doubles((size + a.rows) * sizeof(Entry) // sizeof(double) + 1)
    a.start, a.entries, a.row = indices(starts, 1), <Entry*>doubles(memory, 0), doubles(rows, 0)
    cdef Py_ssize_t* j = indices(left, size)
    cdef Py_ssize_t* k = indices(right, size)
    cdef double* value = doubles(values, size)
    cdef double* side = doubles(b, a.rows - 1)
    cdef double* loose_side = doubles(loose_rows, a.rows - 1)
    cdef double* loose_cost = doubles(loose_groups, 0)
    cdef double* g = doubles(groups, 0)
    cdef double* work = doubles(workspace, 0)
    cdef int last = <int>a.groups - 1, _
    cdef bint is_cost
    with nogil:
        for i in range(a.rows):
            a.start[i], is_cost = used, i == a.rows - 1
            # A block counts by its lower triangle, and a Lorentz cone by its largest entry.
            for p in range(first[i], first[i + 1]):
                if p > first[i] and j[p] == j[p - 1] and k[p] == k[p - 1] and j[p] >= k[p]:
                    a.entries[used - 1].log = max(a.entries[used - 1].log, _log2(value[p]))
                elif j[p] >= k[p]:
                    a.entries[used] = _entry(
                        j[p], k[p], value[p], is_cost and j[p] == k[p] and loose_cost[j[p]] != 0
                    )
                    used += 1
            if not is_cost and side[i] != 0:
                a.entries[used] = _entry(last, last, side[i], loose_side[i] != 0)
                used += 1
        a.start[a.rows] = used
        for _ in range(MOST_ROUNDS):
            _solve(a, g, work)
            _gradient(a, 1, g, work)
            if _reweigh(a, g) < OUTLIER:
                break
    return rows, groups


cdef inline float _log2(double value) noexcept nogil:
    """log₂|value|, interpolated between powers of two."""
    cdef int exponent
    cdef double fraction = frexp(fabs(value), &exponent)
    return <float>(exponent + 2 * fraction - 2)


cdef inline Entry _entry(Py_ssize_t j, Py_ssize_t k, double value, bint is_loose) noexcept nogil:
    return Entry(<int>j, <int>k, _log2(value), LOOSE if is_loose else 1, is_loose)


cdef void _gradient(Problem a, double data, double* g, double* out) noexcept nogil:
    """Write the best r, and the loss's gradient in g, with the logarithms times `data`."""
    cdef Py_ssize_t i
    cdef double total, weight, term
    cdef Entry e
    for i in range(a.groups):
        out[i] = 0
    for i in range(a.rows):
        total = weight = 0
        for e in a.entries[a.start[i] : a.start[i + 1]]:
            total += e.weight * (data * e.log + g[e.left] + g[e.right])
            weight += e.weight
        a.row[i] = total = -total / weight if weight > 0 else 0
        for e in a.entries[a.start[i] : a.start[i + 1]]:
            term = e.weight * (data * e.log + total + g[e.left] + g[e.right])
            if e.left == e.right:
                out[e.left] += 2 * term
            else:
                out[e.left] += term
                out[e.right] += term


cdef void _solve(Problem a, double* g, double* work) noexcept nogil:
    """Improve g by conjugate gradients, preconditioned by each group's total weight."""
    cdef double* gradient = work
    cdef double* direction = work + a.groups
    cdef double* image = work + 2 * a.groups
    cdef double* inverse = work + 3 * a.groups
    cdef Py_ssize_t k, step
    cdef double square, before = 1, worst, curvature
    cdef Entry e
    for k in range(a.groups):
        inverse[k] = direction[k] = 0
    for e in a.entries[: a.start[a.rows]]:
        inverse[e.left] += e.weight * (1 + (e.left == e.right))
        inverse[e.right] += e.weight * (1 + (e.left == e.right))
    for k in range(a.groups):
        inverse[k] = 1 / inverse[k] if inverse[k] > 0 else 0
    _gradient(a, 1, g, gradient)
    for step in range(MOST_STEPS):
        square = worst = curvature = 0
        for k in range(a.groups):
            square += gradient[k] * inverse[k] * gradient[k]
            worst = max(worst, fabs(inverse[k] * gradient[k]))
        if worst < (EXACT if (step + 1) * a.start[a.rows] < CHEAP_VISITS else SETTLED):
            return
        for k in range(a.groups):
            direction[k] = square / before * direction[k] - inverse[k] * gradient[k]
        _gradient(a, 0, direction, image)
        for k in range(a.groups):
            curvature += direction[k] * image[k]
        if not curvature > 0:
            return
        for k in range(a.groups):
            g[k] += square / curvature * direction[k]
            gradient[k] += square / curvature * image[k]
        before = square


cdef double _reweigh(Problem a, double* g) noexcept nogil:
    """Weigh the entries by their residuals, and return the largest of those."""
    cdef Py_ssize_t i, p
    cdef double residual, factor, worst = 0
    cdef Entry* e
    for i in range(a.rows):
        for p in range(a.start[i], a.start[i + 1]):
            e = a.entries + p
            residual = e.log + a.row[i] + g[e.left] + g[e.right]
            factor = 1 + residual * residual / (OUTLIER * OUTLIER)
            e.weight = LOOSE / factor if e.is_loose else factor if residual > 0 else 1 / factor
            worst = max(worst, fabs(residual))
    return worst
