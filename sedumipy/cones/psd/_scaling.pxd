from numpy cimport ndarray

from sedumipy.cones.psd.packing cimport Entry

# One block: its order, and where it starts in each kind of vector and among the factors.
ctypedef struct Block:
    Py_ssize_t order
    Py_ssize_t entry
    Py_ssize_t constrained
    Py_ssize_t scaled
    Py_ssize_t value
    Py_ssize_t factor

cdef enum Operation:
    SCALE, UNSCALE, UNSCALE_ALL, PRODUCT, MAX_STEP, MOVE, PRIMAL


cdef class Pattern:
    cdef readonly Py_ssize_t count, reals, largest
    cdef readonly ndarray table, coordinates
    cdef Block* blocks
    cdef Entry* entries
    cdef readonly double cubes
    cdef bint is_even
    cdef Py_ssize_t room
    cdef ndarray workspace
    cdef double* work(self, int threads) except NULL


cdef class BlockScaling:
    cdef readonly Pattern pattern
    cdef readonly ndarray v, factors
    cdef double* own(self, ndarray scaled) except NULL
    cdef double run(
        self, Operation operation, double* a, double* b, double* out,
        double start=*, double* values=*,
    ) except? -9
