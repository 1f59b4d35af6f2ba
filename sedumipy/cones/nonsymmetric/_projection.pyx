"""The nearest point of an exponential or power cone, by a root in one variable.

Any w is its projection on a cone less that of −w on the dual (Moreau), so the primal cones suffice.
"""

from libc.math cimport INFINITY, exp, fabs, log, sqrt

from sedumipy.linalg._arrays cimport doubles, ndarray

cdef enum:
    # The share of a power cone's tail that is kept has log-odds within this.
    WIDEST_ODDS = 80


cdef struct Bracket:
    # The root of a rising function is in here. A value that is not known yet is zero.
    double low, high, at_low, at_high
    double point, earlier_width
    int last_side, steps


cdef inline Bracket _bracket(double low, double high) noexcept nogil:
    return Bracket(low, high, 0, 0, (low + high) / 2, high - low, 0, 0)


cdef inline bint _narrow(Bracket* b, double value) noexcept nogil:
    """Take the value at the `point`; choose the next one, or return that this is the root.

    It is false position in its Illinois form, with a bisection if three steps gain less than one.
    """
    cdef int side = 1 if value > 0 else -1
    cdef double share = 0.5, least = ROUNDOFF * max(fabs(b.point), 0.125)
    if side == b.last_side:
        b.at_low, b.at_high = b.at_low / 2, b.at_high / 2
    if side > 0:
        b.high, b.at_high = b.point, value
    else:
        b.low, b.at_low = b.point, value
    cdef double width = b.high - b.low
    if value == 0 or not width > 2 * least:
        return True
    b.last_side, b.steps = side, b.steps + 1
    if -INFINITY < b.at_low < 0 < b.at_high < INFINITY:
        if b.steps % 3 or 2 * width < b.earlier_width:
            share = b.at_low / (b.at_low - b.at_high)
    b.earlier_width = b.earlier_width if b.steps % 3 else width
    b.point = b.low + min(max(share * width, least), width - least)
    return False


def project(Shapes cones, ndarray w, ndarray result):
    """Write the point of the cones that is nearest to w."""
    cdef double* given = doubles(w, cones.size)
    cdef double* out = doubles(result, cones.size)
    cdef Shape c
    with nogil:
        for i in range(cones.size):
            out[i] = -given[i] if cones.is_dual else given[i]
        for k in range(cones.count):
            c = cones.shape(k)
            if _slack(c, out + cones.starts[k]) >= 0:
                continue
            if c.heads:
                _onto_power(c, out + cones.starts[k])
            else:
                _onto_exponential(out + cones.starts[k])
        for i in range(cones.size if cones.is_dual else 0):
            out[i] += given[i]


cdef void _onto_exponential(double* w) noexcept nogil:
    """Split w into α(e^ρ, 1, ρ) and the normal β(−e^−ρ, 1 − ρ, 1) (Friberg 2023).

    Its last two entries give α and β for each ρ. Where both are positive, the first entry of the
    sum rises with ρ. The search is in u = ρ/(1 + |ρ|), and no exponential in it exceeds 1.
    """
    cdef double t = w[0], s = w[1], r = w[2], rho = 0, alpha = 0, beta, small, excess
    if s <= 0 and r <= 0:
        w[0], w[1] = max(t, 0), 0
        return
    cdef Bracket u = _bracket(
        (r - s) / (r + fabs(r - s)) if r > 0 else -1, r / (s + fabs(r)) if s > 0 else 1
    )
    while True:
        rho = u.point / max(1 - fabs(u.point), ROUNDOFF / 2)
        small = exp(-fabs(rho))
        alpha = ((rho - 1) * r + s) / (rho * (rho - 1) + 1)
        beta = (r - rho * s) / (rho * (rho - 1) + 1)
        if rho > 0:
            # Here α is lost to cancellation, and the first entry is not.
            w[0] = max(t + beta * small, 0)
            excess, alpha = alpha - w[0] * small, w[0] * small
        else:
            w[0] = max(alpha, 0) * small
            excess = (w[0] - t) * small - beta
        if _narrow(&u, excess):
            break
    w[1], w[2] = max(alpha, 0), max(alpha, 0) * rho


cdef void _onto_power(Shape c, double* w) noexcept nogil:
    """Shrink the tail from the length R to the r that the heads then allow (Hien 2015).

    A head x has x·(x − w) = weight·r·(R − r).
    """
    cdef Bracket odds = _bracket(-WIDEST_ODDS, WIDEST_ODDS)
    cdef double squares = 0, kept = 0, push = 0, mean
    for i in range(c.heads, c.size):
        squares += w[i] * w[i]
    while squares > 0:
        kept = 1 / (1 + exp(-odds.point))
        push, mean = squares * kept * kept * exp(-odds.point), 0
        for i in range(c.heads):
            mean += c.weights[i] * log(_head(w[i], c.weights[i] * push))
        if _narrow(&odds, log(squares * kept * kept) - 2 * mean):
            break
    for i in range(c.size):
        w[i] = _head(w[i], c.weights[i] * push) if i < c.heads else kept * w[i]


cdef inline double _head(double w, double product) noexcept nogil:
    """The x ≥ 0 with x·(x − w) = product."""
    cdef double root = sqrt(w * w + 4 * product)
    return (w + root) / 2 if w >= 0 else 2 * product / (root - w)
