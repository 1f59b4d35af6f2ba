# Allocation through NumPy, which frees the memory with its owner and raises when there is none.

cimport numpy as cnp
from numpy cimport ndarray


cdef inline ndarray zero_indices(cnp.npy_intp size):
    """An intp vector of zeros."""
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_INTP, 0)


cdef inline ndarray new_ints(cnp.npy_intp size):
    """An uninitialised int32 vector."""
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_INT, 0)


cdef inline void* reserve(list owner, cnp.npy_intp size) except NULL:
    """Uninitialised bytes that live as long as the list."""
    cdef ndarray array = cnp.PyArray_EMPTY(1, &size, cnp.NPY_BYTE, 0)
    owner.append(array)
    return cnp.PyArray_DATA(array)
