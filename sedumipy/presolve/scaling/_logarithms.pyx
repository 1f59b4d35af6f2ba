"""Least squares on the logarithms of the entries of [A b; c 0] (Curtis and Reid, 1972).

An entry of row i and groups j and k has the residual log₂|a| + rᵢ + gⱼ + gₖ. Here c is the last row
and b the last group. For any g the best rᵢ is a weighted mean, so conjugate gradients work on g.
"""

from libc.math cimport INFINITY, exp2, fabs, log2, rint
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, raw, reserve, zero_doubles

from sedumipy.linalg import arrays

# A fit ends once no group's mean residual is above the first of these, in powers of two. Errors add
# up along a chain of entries, so while it has cost next to nothing it goes on to the second.
cdef double SETTLED = 0.15, EXACT = 1e-5
# Along a chain of squares they multiply, and only a `LOOSE` constant may hold its end. Where
# that bounds a long sum it hardly shows in the gradient, so the first steps do not settle for this.
cdef double CHAINED = 0.01
# An entry this many powers of two below its fit keeps half of its weight, as in Cauchy's loss, so
# that the rounding error of a zero has no say. One as far above counts double, as it would swamp
# its row.
cdef double OUTLIER = 6
# An inequality that x = 0, or y = 0, satisfies may be far from binding. Its constant has this
# weight, and less if it is an outlier either way, so it sets the units only if nothing else does.
cdef double LOOSE = 0.05
# If it comes out above 2 to this power, it is brought down, by a slack as large.
cdef double LOOSE_EXPONENT = 4
# An entry so many powers of two from the largest of b, of c, or of both its row and its column, may
# be the rounding of a zero. Such entries can be the majority, so they start with the second weight,
# which those of b and c keep.
cdef double NOISE = log2(arrays.NOISE), FAINT = 1e-5
# A loose constant may be huge for no reason, so there it counts as at most 2 to this power.
cdef double ORDINARY = 4
# No factor is beyond 2 to this power, so that a product of four stays finite.
cdef double LARGEST_EXPONENT = 240

cdef enum:
    MOST_STEPS = 200
    MOST_ROUNDS = 3
    CHEAP_VISITS = 20000
    CHAINED_STEPS = 30


cdef struct Entry:
    int left, right
    float log, weight
    float trust  # its votes, LOOSE or FAINT
    bint is_needed  # by a bound that keeps its variable away from zero


cdef struct Problem:
    Py_ssize_t rows, groups
    Py_ssize_t* start
    Entry* entries
    double* row
    # The rows of the ties.
    Py_ssize_t ties
    Py_ssize_t* tie_start
    int* tied
    double* share
    double settled


cdef struct Data:
    # [A; c] by rows, the two groups of each key, and the position of each group's diagonal.
    Py_ssize_t rows, keys, groups, free
    Py_ssize_t* first
    int* key
    Py_ssize_t* left
    Py_ssize_t* right
    Py_ssize_t* diagonal
    double* value
    double* b
    double* c
    # For each key, whether it is a slack; see `_find_slacks`.
    char* is_slack


def fit(
    matrix, ndarray left, ndarray right, ndarray is_diagonal, ndarray b, ndarray c,
    ndarray diagonal, Py_ssize_t free, ndarray votes, ties, bint has_chains,
):
    """Return the factors of the rows and then 1/γ, and those of the groups and then β.

    The columns of the `Operator` [A; c] are keys to `left`, `right` and `is_diagonal`, which is lost.
    The last entries of A, which must be of scalars, count as many times as their `votes` say.
    Each row t of the `Operator` of `ties` adds the residual 2tᵀg.
    """
    cdef list memory = []
    cdef Data d
    d.rows, d.groups, d.free = len(b), len(diagonal), free
    d.first, d.diagonal = indices(matrix.indptr, d.rows + 2), indices(diagonal, 0)
    cdef Py_ssize_t size = d.first[d.rows + 1]
    d.key, d.keys = ints(matrix.indices, size), matrix.columns
    d.left, d.right = indices(left, d.keys), indices(right, d.keys)
    d.value, d.b, d.c = doubles(matrix.data, size), doubles(b, 0), doubles(c, 0)
    d.is_slack = <char*>raw(is_diagonal)
    cdef Problem a
    a.rows, a.groups = d.rows + 1, d.groups + 1
    cdef ndarray rows = zero_doubles(a.rows), groups = zero_doubles(a.groups)
    cdef ndarray workspace = zero_doubles(4 * a.groups + a.rows)
    a.start = <Py_ssize_t*>reserve(memory, (a.rows + 1) * sizeof(Py_ssize_t))
    a.entries, a.row = <Entry*>reserve(memory, (size + a.rows) * sizeof(Entry)), doubles(rows, 0)
    a.ties, a.tie_start = ties.rows, indices(ties.indptr, ties.rows + 1)
    a.tied, a.share = ints(ties.indices, 0), doubles(ties.data, 0)
    a.settled = CHAINED if has_chains or a.ties else SETTLED
    cdef double* g = doubles(groups, 0)
    cdef double* work = doubles(workspace, 0)
    cdef double* vote = doubles(votes, 0)
    cdef Py_ssize_t k, voters = len(votes)
    cdef Entry* e
    cdef int done
    with nogil:
        _find_slacks(d, work)
        _take_logarithms(d, a)
        for k in range(voters):
            e = a.entries + a.start[d.rows] - voters + k
            e.trust = e.weight = vote[k]
        _mark_needed(d, a, work)
        _discount_noise(d, a, work)
        for done in range(1, MOST_ROUNDS + 1):
            _solve(a, g, work, CHAINED_STEPS if a.settled == CHAINED and done == 1 else 0)
            if done == MOST_ROUNDS or _reweigh(a, g) < OUTLIER:
                break
        _absorb_loose_constants(d, a.row, g)
        _round_to_factors(d, a.row, g)
    return rows, groups


cdef void _find_slacks(Data d, double* counts) noexcept nogil:
    """A slack is a diagonal entry of a cone that is in one row only, and has no cost."""
    cdef Py_ssize_t k
    for k in d.key[: d.first[d.rows + 1]]:
        counts[d.left[k]] += d.is_slack[k]
    for k in range(d.keys):
        d.is_slack[k] &= counts[d.left[k]] == 1 and d.left[k] >= d.free


cdef inline bint _absorbs(Data d, Py_ssize_t i, Py_ssize_t p) noexcept nogil:
    """Whether an entry of a constraint is a slack that can take up its b."""
    return d.is_slack[d.key[p]] and d.value[p] * d.b[i] > 0


cdef void _take_logarithms(Data d, Problem a) noexcept nogil:
    """A block counts by its lower triangle, and a Lorentz cone by its largest entry."""
    cdef Py_ssize_t i, p, j, k, used = 0
    cdef bint is_cost, is_same, has_slack
    for i in range(a.rows):
        a.start[i], is_cost, has_slack, j, k = used, i == d.rows, False, -1, -1
        for p in range(d.first[i], d.first[i + 1]):
            is_same = j == d.left[d.key[p]] and k == d.right[d.key[p]]
            j, k = d.left[d.key[p]], d.right[d.key[p]]
            has_slack |= not is_cost and _absorbs(d, i, p)
            if is_same and j >= k:
                a.entries[used - 1].log = max(a.entries[used - 1].log, _log2(d.value[p]))
            elif j >= k:
                a.entries[used] = _entry(
                    j, k, d.value[p], is_cost and j == k >= d.free and d.c[d.diagonal[j]] > 0
                )
                used += 1
        if not is_cost and d.b[i] != 0:
            a.entries[used] = _entry(d.groups, d.groups, d.b[i], has_slack)
            used += 1
    a.start[a.rows] = used


cdef void _mark_needed(Data d, Problem a, double* counts) noexcept nogil:
    """Mark the one coefficient of a bound that x = 0, or y = 0, violates. That is no outlier."""
    cdef Py_ssize_t i, p, j, last, others
    cdef double cost
    for j in range(a.groups):
        counts[j] = 0
    for p in range(a.start[d.rows]):
        counts[a.entries[p].left] += 1
        counts[a.entries[p].right] += a.entries[p].left != a.entries[p].right
    for i in range(d.rows):
        others = 0
        for p in range(a.start[i], a.start[i + 1] - (d.b[i] != 0)):
            j = a.entries[p].left
            cost = d.c[d.diagonal[j]] if counts[j] == 1 and j == a.entries[p].right else 0
            a.entries[p].is_needed = cost < 0 or (cost > 0 and j < d.free)
            if counts[j] > 1 or j < d.free:
                last, others = p, others + 1
        if others == 1 and d.b[i] != 0 and a.entries[a.start[i + 1] - 1].trust >= 1:
            a.entries[last].is_needed = True


cdef void _discount_noise(Data d, Problem a, double* work) noexcept nogil:
    """Compare b's entries over the largest in their rows, and c's over that in their groups."""
    cdef Entry* constants = a.entries + a.start[d.rows]
    cdef double* of_group = work
    cdef Py_ssize_t i, p, count = a.start[a.rows] - a.start[d.rows]
    cdef double top_b = -INFINITY, top_c = -INFINITY
    cdef Entry e
    for i in range(a.groups):
        of_group[i] = -INFINITY
    for i in range(d.rows):
        a.row[i] = -INFINITY
        for e in a.entries[a.start[i] : a.start[i + 1] - (d.b[i] != 0)]:
            a.row[i] = max(a.row[i], e.log)
            of_group[e.left] = max(of_group[e.left], e.log)
            of_group[e.right] = max(of_group[e.right], e.log)
    for i in range(d.rows):
        for p in range(a.start[i], a.start[i + 1] - (d.b[i] != 0)):
            if a.entries[p].log < NOISE + min(a.row[i], _in_groups(a.entries[p], of_group)):
                a.entries[p].weight = FAINT
    # The first sweep finds the largest.
    for _ in range(2):
        for i in range(d.rows):
            if d.b[i] != 0:
                _compare(a.entries + a.start[i + 1] - 1, a.row[i], &top_b)
        for i in range(count):
            _compare(constants + i, _in_groups(constants[i], of_group), &top_c)


cdef inline double _in_groups(Entry e, double* values) noexcept nogil:
    return (values[e.left] + values[e.right]) / 2


cdef inline void _compare(Entry* e, double unit, double* top) noexcept nogil:
    """Discount a constant that is far below the largest so far."""
    cdef double size = e.log - unit
    if size < INFINITY:
        top[0] = max(top[0], min(size, ORDINARY) if e.trust < 1 else size)
    if size < top[0] + NOISE:
        e.trust = e.weight = FAINT


cdef void _absorb_loose_constants(Data d, double* r, double* g) noexcept nogil:
    """Move what a loose b has in excess into its slack, and likewise for c."""
    cdef Py_ssize_t i, p, k
    cdef double excess
    for i in range(d.rows):
        for p in range(d.first[i], d.first[i + 1]):
            if _absorbs(d, i, p):
                excess = log2(fabs(d.b[i])) + r[i] + 2 * g[d.groups] - LOOSE_EXPONENT
                g[d.left[d.key[p]]] += max(excess, 0) / 2
    for k in range(d.free, d.groups):
        if d.c[d.diagonal[k]] > 0:
            excess = log2(d.c[d.diagonal[k]]) + 2 * g[k] + r[d.rows] - LOOSE_EXPONENT
            g[k] -= max(excess, 0) / 2


cdef void _round_to_factors(Data d, double* r, double* g) noexcept nogil:
    """Turn the logarithms into powers of two, and scale each row by its largest entry."""
    cdef Py_ssize_t i, p, k
    cdef double largest
    for k in range(d.groups):
        g[k] = _power(g[k])
    g[d.groups], r[d.rows] = _power(-2 * g[d.groups]), _power(r[d.rows])
    for i in range(d.rows):
        largest = 0
        for p in range(d.first[i], d.first[i + 1]):
            k = d.key[p]
            largest = max(largest, fabs(d.value[p]) * g[d.left[k]] * g[d.right[k]])
        r[i] = _power(-log2(largest) if largest > 0 else r[i])


cdef double _power(double exponent) noexcept nogil:
    return exp2(rint(min(max(exponent, -LARGEST_EXPONENT), LARGEST_EXPONENT)))


cdef inline float _log2(double value) noexcept nogil:
    """log₂|value|, interpolated between powers of two."""
    cdef double size = fabs(value)
    cdef int64_t bits
    memcpy(&bits, &size, sizeof(double))  # The exponent, and then the fraction.
    return <float>(bits * 2.0**-52 - 1023)


cdef inline Entry _entry(Py_ssize_t j, Py_ssize_t k, double value, bint is_loose) noexcept nogil:
    cdef float trust = LOOSE if is_loose else 1
    return Entry(<int>j, <int>k, _log2(value), trust, trust, False)


cdef void _gradient(Problem a, double data, double* g, double* r, double* out) noexcept nogil:
    """Write the best r, and the loss's gradient in g, with the logarithms times `data`."""
    cdef Py_ssize_t i, p
    cdef double total, weight, term
    cdef Entry e
    for i in range(a.groups):
        out[i] = 0
    for i in range(a.rows):
        total = weight = 0
        for e in a.entries[a.start[i] : a.start[i + 1]]:
            total += e.weight * (data * e.log + g[e.left] + g[e.right])
            weight += e.weight
        r[i] = total = -total / weight if weight > 0 else 0
        for e in a.entries[a.start[i] : a.start[i + 1]]:
            term = e.weight * (data * e.log + total + g[e.left] + g[e.right])
            if e.left == e.right:
                out[e.left] += 2 * term
            else:
                out[e.left] += term
                out[e.right] += term
    for i in range(a.ties):
        total = 0
        for p in range(a.tie_start[i], a.tie_start[i + 1]):
            total += 4 * a.share[p] * g[a.tied[p]]
        for p in range(a.tie_start[i], a.tie_start[i + 1]):
            out[a.tied[p]] += total * a.share[p]


cdef void _solve(Problem a, double* g, double* work, int careful) noexcept nogil:
    """Improve g and r by conjugate gradients, preconditioned by each group's total weight.

    The first `careful` steps, and any that are cheap, aim at the exact fit.
    """
    cdef double* gradient = work
    cdef double* direction = work + a.groups
    cdef double* image = work + 2 * a.groups
    cdef double* inverse = work + 3 * a.groups
    cdef double* change = work + 4 * a.groups
    cdef Py_ssize_t k, step
    cdef double square, before = 1, worst, curvature
    cdef bint is_careful
    cdef Entry e
    for k in range(a.groups):
        inverse[k] = direction[k] = 0
    for e in a.entries[: a.start[a.rows]]:
        inverse[e.left] += e.weight * (1 + (e.left == e.right))
        inverse[e.right] += e.weight * (1 + (e.left == e.right))
    for k in range(a.tie_start[a.ties]):
        inverse[a.tied[k]] += 2 * a.share[k] * a.share[k]
    for k in range(a.groups):
        inverse[k] = 1 / inverse[k] if inverse[k] > 0 else 0
    _gradient(a, 1, g, a.row, gradient)
    for step in range(MOST_STEPS):
        square = worst = curvature = 0
        for k in range(a.groups):
            square += gradient[k] * inverse[k] * gradient[k]
            worst = max(worst, fabs(inverse[k] * gradient[k]))
        is_careful = step < careful or (step + 1) * a.start[a.rows] < CHEAP_VISITS
        if worst < (EXACT if is_careful else a.settled):
            return
        for k in range(a.groups):
            direction[k] = square / before * direction[k] - inverse[k] * gradient[k]
        _gradient(a, 0, direction, change, image)
        for k in range(a.groups):
            curvature += direction[k] * image[k]
        if not curvature > 0:
            return
        for k in range(a.groups):
            g[k] += square / curvature * direction[k]
            gradient[k] += square / curvature * image[k]
        for k in range(a.rows):
            a.row[k] += square / curvature * change[k]
        before = square


cdef double _reweigh(Problem a, double* g) noexcept nogil:
    """Weigh the entries by their residuals, and return the largest of those."""
    cdef Py_ssize_t i, p
    cdef double residual, factor, worst = 0
    cdef bint is_heard
    cdef Entry* e
    for i in range(a.rows):
        for p in range(a.start[i], a.start[i + 1]):
            e = a.entries + p
            residual = e.log + a.row[i] + g[e.left] + g[e.right]
            factor = 1 + residual * residual / (OUTLIER * OUTLIER)
            is_heard = (residual > 0 or e.is_needed) and e.trust >= 1
            e.weight = e.trust * factor if is_heard else e.trust / factor
            worst = max(worst, fabs(residual))
    return worst
