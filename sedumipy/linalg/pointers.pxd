# Checked access to an array's memory. A typed memoryview costs more to acquire than a whole
# kernel takes on a small problem, and adds seconds to each module's build.

cimport numpy as cnp
from numpy cimport ndarray


cdef inline void* _memory(ndarray array, int kind, Py_ssize_t size) except NULL:
    if array is None or not cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(array), kind):
        raise TypeError("a kernel was given an array of the wrong type")
    if not (cnp.PyArray_ISONESEGMENT(array) and cnp.PyArray_ISNOTSWAPPED(array)):
        raise TypeError("a kernel was given an array that is not contiguous")
    if cnp.PyArray_SIZE(array) < size:
        raise ValueError(f"a kernel needs {size} entries but was given {cnp.PyArray_SIZE(array)}")
    return cnp.PyArray_DATA(array)


cdef inline double* doubles(ndarray array, Py_ssize_t size) except NULL:
    """The memory of a contiguous float64 array with at least `size` entries."""
    return <double*>_memory(array, cnp.NPY_DOUBLE, size)


cdef inline Py_ssize_t* indices(ndarray array, Py_ssize_t size) except NULL:
    """The memory of a contiguous intp array with at least `size` entries."""
    return <Py_ssize_t*>_memory(array, cnp.NPY_INTP, size)


cdef inline int* ints(ndarray array, Py_ssize_t size) except NULL:
    """The memory of a contiguous int32 array with at least `size` entries."""
    return <int*>_memory(array, cnp.NPY_INT, size)


cdef inline ndarray new_doubles(cnp.npy_intp size):
    """An uninitialised float64 vector."""
    return cnp.PyArray_EMPTY(1, &size, cnp.NPY_DOUBLE, 0)


cdef inline ndarray zero_doubles(cnp.npy_intp size):
    """A float64 vector of zeros."""
    return cnp.PyArray_ZEROS(1, &size, cnp.NPY_DOUBLE, 0)
