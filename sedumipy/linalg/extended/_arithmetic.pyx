"""Sums, products, quotients and roots (Dekker 1971), alone and as NumPy's universal functions.

An array of these numbers has the type complex128, with the low word as the imaginary part.
"""

cimport numpy as cnp
from libc.math cimport sqrt

from sedumipy.linalg._arrays cimport doubles, ndarray

cnp.import_array()
cnp.import_ufunc()


ctypedef struct dd:
    double high
    double low

ctypedef dd (*Operation)(dd a, dd b) noexcept nogil

cdef dd ZERO = dd(0, 0)


cdef dd* words(ndarray array, Py_ssize_t size) except NULL:
    """The memory of a C-contiguous array with at least `size` such numbers."""
    if array.dtype != complex or not array.flags.c_contiguous:
        raise TypeError("a kernel needs a C-contiguous array of double-doubles")
    return <dd*>doubles(array.reshape(-1).view(float), 2 * size)


cdef inline dd two_sum(double a, double b) noexcept nogil:
    """a + b, exactly."""
    cdef double total = a + b, part = total - a
    return dd(total, (a - (total - part)) + (b - part))


cdef inline dd normalised(double large, double small) noexcept nogil:
    cdef double total = large + small
    return dd(total, small - (total - large))


cdef inline dd halves(double a) noexcept nogil:
    """Two numbers of 26 bits whose sum is a."""
    cdef double spread = 134217729.0 * a, high = spread - (spread - a)
    return dd(high, a - high)


cdef inline dd loose_product(dd a, dd b) noexcept nogil:
    """a·b, not normalised."""
    cdef dd p = halves(a.high), q = halves(b.high)
    cdef double rounded = a.high * b.high
    cdef double error = ((p.high * q.high - rounded) + p.high * q.low + p.low * q.high) + p.low * q.low
    return dd(rounded, error + (a.high * b.low + a.low * b.high))


cdef inline dd plus(dd a, dd b) noexcept nogil:
    """a + b, with an error relative to the terms."""
    cdef dd total = two_sum(a.high, b.high)
    return two_sum(total.high, total.low + (a.low + b.low))


cdef inline dd negative(dd a) noexcept nogil:
    return dd(-a.high, -a.low)


cdef inline dd times(dd a, dd b) noexcept nogil:
    a = loose_product(a, b)
    return normalised(a.high, a.low)


cdef dd over(dd a, dd b) noexcept nogil:
    cdef double first = a.high / b.high
    return normalised(first, plus(a, loose_product(b, dd(-first, 0))).high / b.high)


cdef dd root(dd a, dd unused) noexcept nogil:
    cdef dd first = dd(sqrt(a.high), 0)
    if not first.high > 0:
        return first
    return normalised(first.high, plus(a, negative(loose_product(first, first))).high / first.high / 2)


cdef dd inner(Py_ssize_t n, dd* a, dd* b) noexcept nogil:
    """aᵀb. The errors of the sum are collected beside it, and folded in at the end."""
    cdef dd term, total = ZERO
    cdef double errors = 0
    cdef Py_ssize_t i
    for i in range(n):
        term = loose_product(a[i], b[i])
        total = two_sum(total.high, term.high)
        errors += total.low + term.low
    return two_sum(total.high, errors)


cdef void add_multiple(Py_ssize_t n, dd factor, dd* a, dd* out) noexcept nogil:
    """out += factor·a."""
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = plus(out[i], loose_product(factor, a[i]))


cdef void _loop(char** arrays, cnp.npy_intp* count, cnp.npy_intp* steps, void* f) noexcept nogil:
    cdef cnp.npy_intp i
    for i in range(count[0]):
        (<dd*>(arrays[2] + i * steps[2]))[0] = (<Operation>f)(
            (<dd*>(arrays[0] + i * steps[0]))[0], (<dd*>(arrays[1] + i * steps[1]))[0]
        )


cdef cnp.PyUFuncGenericFunction _loops = <cnp.PyUFuncGenericFunction>_loop
cdef char[3] _types = [cnp.NPY_CDOUBLE, cnp.NPY_CDOUBLE, cnp.NPY_CDOUBLE]
cdef (void*)[4] _operations = [<void*>plus, <void*>times, <void*>over, <void*>root]


cdef object _universal(int k, char* name):
    return cnp.PyUFunc_FromFuncAndData(
        &_loops, _operations + k, _types, 1, 2, 1, cnp.PyUFunc_Zero, name, b"", 0
    )


add, multiply_each, divide = _universal(0, b"add"), _universal(1, b"multiply"), _universal(2, b"divide")
square_root = _universal(3, b"square_root")  # It ignores its second argument.
