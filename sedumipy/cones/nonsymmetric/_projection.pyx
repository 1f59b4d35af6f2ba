"""The nearest point of an exponential or power cone, by a root in one variable.

Any w is its projection on a cone less that of −w on the dual (Moreau), so the primal cones suffice.
"""

from libc.math cimport exp, fabs, log, sqrt

from sedumipy.linalg._arrays cimport doubles, ndarray

cdef enum:
    BISECTIONS = 58
    # The share of a power cone's tail that is kept has log-odds within this.
    WIDEST_ODDS = 80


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
    cdef double t = w[0], s = w[1], r = w[2], rho = 0, alpha = 0, beta, small = 0, u, excess
    if s <= 0 and r <= 0:
        w[0], w[1] = max(t, 0), 0
        return
    cdef double low = (r - s) / (r + fabs(r - s)) if r > 0 else -1
    cdef double high = r / (s + fabs(r)) if s > 0 else 1
    for _ in range(BISECTIONS):
        u = (low + high) / 2
        rho = u / max(1 - fabs(u), ROUNDOFF / 2)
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
        low, high = (low, u) if excess > 0 else (u, high)
    w[1], w[2] = max(alpha, 0), max(alpha, 0) * rho


cdef void _onto_power(Shape c, double* w) noexcept nogil:
    """Shrink the tail from the length R to the r that the heads then allow (Hien 2015).

    A head x has x·(x − w) = weight·r·(R − r).
    """
    cdef double low = -WIDEST_ODDS, high = WIDEST_ODDS, squares = 0, kept = 0, push = 0, odds, mean
    for i in range(c.heads, c.size):
        squares += w[i] * w[i]
    for _ in range(BISECTIONS if squares > 0 else 0):
        odds = (low + high) / 2
        kept = 1 / (1 + exp(-odds))
        push, mean = squares * kept * kept * exp(-odds), 0
        for i in range(c.heads):
            mean += c.weights[i] * log(_head(w[i], c.weights[i] * push))
        low, high = (odds, high) if 2 * mean > log(squares * kept * kept) else (low, odds)
    for i in range(c.size):
        w[i] = _head(w[i], c.weights[i] * push) if i < c.heads else kept * w[i]


cdef inline double _head(double w, double product) noexcept nogil:
    """The x ≥ 0 with x·(x − w) = product."""
    cdef double root = sqrt(w * w + 4 * product)
    return (w + root) / 2 if w >= 0 else 2 * product / (root - w)
