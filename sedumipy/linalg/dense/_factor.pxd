from numpy cimport ndarray

from sedumipy.linalg.dense._panel cimport Pivot


cdef class Cholesky:
    cdef readonly ndarray order, pivots, replaced
    cdef list arrays  # the owners of the memory that the pointers refer to
    cdef Py_ssize_t n
    cdef Py_ssize_t scratch  # entries after the n-th that a sweep may use
    cdef Py_ssize_t* _order
    cdef Pivot* rules
    cdef double* scales  # 1 / √D
    cdef bint factored

    cdef int allocate(self, ndarray order) except -1
    cdef int require_factor(self) except -1
    cdef ndarray vector(self, given, str name)
    cdef ndarray substitute(self, ndarray b, bint down, bint up)
    cdef void decompose(self) noexcept nogil
    cdef void sweep_down(self, double* x) noexcept nogil
    cdef void sweep_up(self, double* x) noexcept nogil
    cdef void sweep_rows(self, double* rows, Py_ssize_t count, double* scratch) noexcept nogil
