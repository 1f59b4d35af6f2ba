from sedumipy.linalg._arrays cimport ndarray


cdef struct Entry:
    Py_ssize_t block
    Py_ssize_t i
    Py_ssize_t j
    bint imaginary


cdef class BlockMap:
    cdef readonly Py_ssize_t count, real, rows, start, end
    cdef readonly ndarray starts, firsts, owners, columns, offsets
    cdef Py_ssize_t* _starts
    cdef Py_ssize_t* _firsts

    cdef void find(self, Py_ssize_t position, Entry* entry) noexcept nogil
