"""The central region C(θ) = {v : min v ≥ θ‖v‖/√N} of Sturm and Zhang."""

from libc.math cimport sqrt

from sedumipy.linalg._arrays cimport doubles, ndarray, new_doubles, size_of

from sedumipy.linalg._operators import dot


def project(ndarray values, double theta):
    """Return the point T of the region nearest to v, and the distance δ."""
    cdef Py_ssize_t i, n = size_of(values), below = 0, before = -1
    cdef double* v = doubles(values, n)
    cdef double total = dot(values, values), level = theta * sqrt(total / n)
    for i in range(n):
        below += v[i] < level
    if below == 0:
        return values, 0.0
    cdef double above, raised
    # The level h = θ‖max(v, h)‖/√N only rises as more of v is found below it.
    while True:
        below, above, raised = 0, 0, 0
        for i in range(n):
            if v[i] < level:
                below += 1
                raised += v[i]
            else:
                above += v[i] * v[i]
        if below <= before or below == n:
            break
        before, level = below, theta * sqrt(above / (n - theta * theta * below))
    cdef ndarray target = new_doubles(n)
    cdef double* t = doubles(target, n)
    cdef double missing = 0, shrink = (above + level * raised) / (above + level * level * below)
    for i in range(n):
        t[i] = shrink * max(v[i], level)
        missing += (t[i] - v[i]) * (t[i] - v[i])
    return target, sqrt(n * missing / total) / theta
