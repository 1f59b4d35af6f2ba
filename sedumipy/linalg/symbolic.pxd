cimport numpy as cnp
from numpy cimport ndarray


cdef inline ndarray zero_indices(cnp.npy_intp size):
    """An intp vector of zeros."""
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_INTP, 0)


cdef inline ndarray new_ints(cnp.npy_intp size):
    """An uninitialised int32 vector."""
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT, 0)
