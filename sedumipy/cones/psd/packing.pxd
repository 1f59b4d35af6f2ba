# A Hermitian matrix as a real vector with the same inner product: its lower triangle by columns,
# off-diagonals times √2, and in the complex case each of those as a real and an imaginary part.

from libc.math cimport M_SQRT1_2, M_SQRT2

from sedumipy.linalg.dense.scalars cimport real, scalar


cdef inline Py_ssize_t width(scalar* matrix) noexcept nogil:
    """The number of reals in a scalar."""
    return sizeof(scalar) // sizeof(double)


# An entry of a block's pattern: one coordinate of the packed vector, with row ≥ column.
ctypedef struct Entry:
    int row
    int column
    int imaginary


cdef inline scalar element(Entry entry, double coordinate, scalar* kind) noexcept nogil:
    """What a coordinate contributes to the matrix at (row, column)."""
    cdef scalar value = coordinate if entry.row == entry.column else M_SQRT1_2 * coordinate
    if scalar is not double:
        if entry.imaginary:
            value.real, value.imag = 0, value.real
    return value


cdef inline double coordinate(Entry entry, scalar value) noexcept nogil:
    """The coordinate of a matrix that holds `value` at (row, column)."""
    if scalar is not double:
        if entry.imaginary:
            return M_SQRT2 * value.imag
    return real(value) if entry.row == entry.column else M_SQRT2 * real(value)
