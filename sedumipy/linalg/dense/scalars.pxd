# Real and complex numbers as one fused type, so that a kernel serves real and Hermitian matrices.

ctypedef double complex complex128

ctypedef fused scalar:
    double
    complex128


cdef inline scalar conj(scalar a) noexcept nogil:
    if scalar is double:
        return a
    else:
        return a.conjugate()


cdef inline double real(scalar a) noexcept nogil:
    if scalar is double:
        return a
    else:
        return a.real


cdef inline scalar times(double factor, scalar a) noexcept nogil:
    if scalar is double:
        return factor * a
    else:
        a.real, a.imag = factor * a.real, factor * a.imag
        return a
