"""The barriers of the exponential cone and of the power cone of three entries, both of degree 3.

    F = −log(φ − x₃) − log x₁ − log x₂,                          φ = x₂·log(x₁/x₂)
    F = −log(φ − x₃) − log(φ + x₃) − (1−α)·log x₁ − α·log x₂,    φ = x₁^α·x₂^(1−α)

An exponential cone has α = 0 here. Near the boundary F″ has entries of 1/ψ², where ψ is the slack,
and forming it would lose all but its largest eigenvalue. So derivatives are taken in the *local*
coordinates (r, d, s) of a change Δx, in which nothing cancels:

    Δx₁/x₁ = r + (1−α)·d,    Δx₂/x₂ = r − α·d,    Δψ/ψ = r + s.

There x itself is (1, 0, 0), and φ″ = −κ·d² with κ = x₂, or α(1−α)·φ.
"""

from libc.math cimport copysign, exp, expm1, fabs, log, log1p, sqrt

cdef enum:
    MOST_NEWTON_STEPS = 30

# Newton's method converges quadratically, so a step below this is the last that matters.
cdef double LAST_STEP = 1e-7
# So far inside the dual power cone, z₃ is as good as zero.
cdef double DEEP_INSIDE = 40


cdef struct Local:
    # α, κ/ψ, and ψ over the slack φ + |x₃| of a power cone's far side, or else 0.
    double alpha, bend, far


cdef bint _localise(double alpha, double* x, Local* at, double* B) noexcept nogil:
    """Write the matrix B, by columns, that takes local coordinates to Δx; false unless interior."""
    if not (x[0] > 0 and x[1] > 0):
        return False
    cdef double ratio = log(x[0] / x[1])
    cdef double phi = x[1] * (exp(alpha * ratio) if alpha else ratio)
    cdef double psi = phi - (fabs(x[2]) if alpha else x[2])
    at.alpha, at.far = alpha, psi / (phi + fabs(x[2])) if alpha else 0
    at.bend = (alpha * (1 - alpha) * phi if alpha else x[1]) / psi
    B[0], B[1], B[2] = x[0], x[1], x[2]
    B[3], B[4], B[5] = (1 - alpha) * x[0], -alpha * x[1], 0 if alpha else x[1]
    B[6], B[7], B[8] = 0, 0, -copysign(psi, x[2]) if alpha else -psi
    return 0 < psi < INFINITY


cdef inline void _to_local(double alpha, double* B, double* change, double* out) noexcept nogil:
    """out = B⁻¹·change."""
    cdef double first = change[0] / B[0], second = change[1] / B[1]
    out[0], out[1] = alpha * first + (1 - alpha) * second, first - second
    out[2] = (change[2] - B[2] * out[0] - B[5] * out[1]) / B[8]


cdef inline void _from_local_dual(double alpha, double* B, double* u, double* out) noexcept nogil:
    """out = B⁻ᵀu."""
    out[2] = u[2] / B[8]
    cdef double along = u[0] - B[2] * out[2], across = u[1] - B[5] * out[2]
    out[0], out[1] = (alpha * along + across) / B[0], ((1 - alpha) * along - across) / B[1]


cdef void _hessian_factor(Local at, double* R) noexcept nogil:
    """Write the upper triangular R, by columns, with RᵀR = F″ in local coordinates."""
    cdef double a = at.alpha, b = 1 - a
    cdef double rd = b * b - a * a if a else 1, dd = b * b * b + a * a * a if a else 1
    R[0], R[1], R[2], R[5] = sqrt(3.0), 0, 0, 0
    R[3], R[6] = rd / R[0], (1 - at.far) / R[0]
    R[4] = sqrt(dd + at.bend * (1 + at.far) - R[3] * R[3])
    R[7] = -R[3] * R[6] / R[4]
    R[8] = sqrt(1 + at.far * at.far - R[6] * R[6] - R[7] * R[7])


cdef void _third_derivative(Local at, double* p, double* q, double* out) noexcept nogil:
    """out = −½F‴[p, q], all in local coordinates."""
    cdef double a = at.alpha, b = 1 - a, k = at.bend * (1 + at.far)
    # Each logarithm's argument changes by a linear form, and adds the product of its two values.
    cdef double near = (p[0] + p[2]) * (q[0] + q[2])
    cdef double far = (p[0] - at.far * p[2]) * (q[0] - at.far * q[2]) if a else 0
    cdef double first = b * (p[0] + b * p[1]) * (q[0] + b * q[1])
    cdef double second = (a if a else 1) * (p[0] - a * p[1]) * (q[0] - a * q[1])
    # The rest comes of φ″ and φ‴, and is symmetric in d, d and the form k·r + m·s.
    cdef double m = at.bend * (1 - at.far * at.far) / 2, dd = p[1] * q[1]
    cdef double mixed = (k * p[0] + m * p[2]) * q[1] + (k * q[0] + m * q[2]) * p[1]
    out[0] = near + far + first + second + k * dd
    out[1] = b * first - a * second + mixed + k * (b - a) * dd
    out[2] = near - at.far * far + m * dd


cdef bint _shadow(double alpha, double* z, double* x) noexcept nogil:
    """Write the x with −F′(x) = z; false unless z is inside the dual cone."""
    return _power_shadow(alpha, z, x) if alpha else _exponential_shadow(z, x)


cdef bint _exponential_shadow(double* z, double* x) noexcept nogil:
    """ω = ψ/x₂ solves ω + log(1 + ω) = δ, which is how far z is inside."""
    cdef double r = -z[2], delta = z[1] / r + 1 + log(z[0] / r), step
    if not (r > 0 and 0 < delta < INFINITY):
        return False
    cdef double omega = delta * (delta + 8) / (delta + 16)
    for _ in range(MOST_NEWTON_STEPS):
        step = (delta - omega - log1p(omega)) * (1 + omega) / (2 + omega)
        omega += step
        if fabs(step) <= LAST_STEP * omega:
            break
    x[0], x[1] = (1 + 1 / omega) / z[0], 1 / (r * omega)
    x[2] = x[1] * log(x[0] / x[1]) - 1 / r
    return True


cdef bint _power_shadow(double a, double* z, double* x) noexcept nogil:
    """ω = (φ² − x₃²)/2x₃² solves h(ω) = δ, where exp(2h) is nearly linear."""
    if not (z[0] > 0 and z[1] > 0):
        return False
    cdef double b = 1 - a, p = (1 + a) / a, q = (1 + b) / b, h, slope, step
    cdef double delta = a * log(z[0] / (a * fabs(z[2]))) + b * log(z[1] / (b * fabs(z[2])))
    if not delta > 0:
        return False
    delta = min(delta, DEEP_INSIDE)
    cdef double omega = expm1(2 * delta) / 4
    for _ in range(MOST_NEWTON_STEPS):
        h = a * log1p(p * omega) + b * log1p(q * omega) - log1p(2 * omega) / 2
        slope = a * p / (1 + p * omega) + b * q / (1 + q * omega) - 1 / (1 + 2 * omega)
        step = max(expm1(2 * (delta - h)) / (2 * slope), -omega / 2)
        omega += step
        if fabs(step) <= LAST_STEP * omega:
            break
    x[0], x[1] = (a / omega + 1 + a) / z[0], (b / omega + 1 + b) / z[1]
    cdef double phi = x[1] * exp(a * log(x[0] / x[1]))
    x[2] = -(z[2] * phi) * phi / (1 / omega + 2)
    return True
