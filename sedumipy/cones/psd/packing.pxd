# A Hermitian matrix as a real vector with the same inner product: its lower triangle by columns,
# off-diagonals times √2, and in the complex case each of those as a real and an imaginary part.

from libc.math cimport M_SQRT1_2, M_SQRT2

from sedumipy.linalg.dense.blas cimport real, scalar


cdef inline Py_ssize_t width(scalar* matrix) noexcept nogil:
    """The number of reals in a scalar."""
    return sizeof(scalar) // sizeof(double)


cdef inline void pack(Py_ssize_t n, scalar* matrix, double* out) noexcept nogil:
    cdef Py_ssize_t i, j, below
    cdef double* column
    for j in range(n):
        out[0] = real(matrix[j * n + j])
        column, below = <double*>(matrix + j * n + j + 1), width(matrix) * (n - j - 1)
        for i in range(below):
            out[1 + i] = M_SQRT2 * column[i]
        out += 1 + below


cdef inline void unpack(Py_ssize_t n, double* packed, scalar* matrix) noexcept nogil:
    """Fill the lower triangle."""
    cdef Py_ssize_t i, j, below
    cdef double* column
    for j in range(n):
        matrix[j * n + j] = packed[0]
        column, below = <double*>(matrix + j * n + j + 1), width(matrix) * (n - j - 1)
        for i in range(below):
            column[i] = M_SQRT1_2 * packed[1 + i]
        packed += 1 + below


cdef inline bint read_diagonal(
    Py_ssize_t n, Py_ssize_t reals, double* packed, double* diagonal
) noexcept nogil:
    """Return whether a packed matrix is diagonal, and if so copy that out."""
    cdef Py_ssize_t i, j, below
    for j in range(n):
        diagonal[j], below = packed[0], reals * (n - j - 1)
        for i in range(below):
            if packed[1 + i] != 0:
                return False
        packed += 1 + below
    return True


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
