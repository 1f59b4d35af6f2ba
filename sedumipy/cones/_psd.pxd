from numpy cimport ndarray

from sedumipy.cones.packing cimport Entry

# One block: its order, and where it starts in each kind of vector and among the factors.
ctypedef struct Block:
    Py_ssize_t order
    Py_ssize_t entry
    Py_ssize_t constrained
    Py_ssize_t scaled
    Py_ssize_t value
    Py_ssize_t factor


cdef class Pattern:
    cdef readonly Py_ssize_t count, reals, largest
    cdef readonly ndarray table, coordinates
    cdef Block* blocks
    cdef Entry* entries
    cdef ndarray workspace
    cdef double* work(self) except NULL


cdef class Semidefinite:
    cdef readonly Pattern pattern
    cdef readonly ndarray v, factors
