"""Checked access to an array's memory, and allocation through NumPy.

Other kernels do without NumPy's headers and typed memoryviews where they can. Either costs a module
more to build than its own code does, and a memoryview more to acquire than a small kernel takes.
"""

cimport numpy as cnp

cnp.import_array()


cdef cnp.ndarray _checked(given):
    if not cnp.PyArray_Check(given):
        raise TypeError(f"a kernel needs an array, not {type(given).__name__}")
    return <cnp.ndarray>given


cdef void* _memory(given, int kind, Py_ssize_t size) except NULL:
    cdef cnp.ndarray array = _checked(given)
    if not cnp.PyArray_EquivTypenums(cnp.PyArray_TYPE(array), kind):
        raise TypeError("a kernel was given an array of the wrong type")
    if not (cnp.PyArray_ISONESEGMENT(array) and cnp.PyArray_ISNOTSWAPPED(array)):
        raise TypeError("a kernel was given an array that is not contiguous")
    if cnp.PyArray_SIZE(array) < size:
        raise ValueError(f"a kernel needs {size} entries but was given {cnp.PyArray_SIZE(array)}")
    return cnp.PyArray_DATA(array)


cdef double* doubles(ndarray array, Py_ssize_t size) except NULL:
    """The memory of a contiguous float64 array with at least `size` entries."""
    return <double*>_memory(array, cnp.NPY_DOUBLE, size)


cdef Py_ssize_t* indices(ndarray array, Py_ssize_t size) except NULL:
    """The memory of a contiguous intp array with at least `size` entries."""
    return <Py_ssize_t*>_memory(array, cnp.NPY_INTP, size)


cdef int* ints(ndarray array, Py_ssize_t size) except NULL:
    """The memory of a contiguous int32 array with at least `size` entries."""
    return <int*>_memory(array, cnp.NPY_INT, size)


cdef ndarray new_doubles(Py_ssize_t size):
    """An uninitialised float64 vector."""
    return cnp.PyArray_EMPTY(1, <cnp.npy_intp*>&size, cnp.NPY_DOUBLE, 0)


cdef ndarray zero_doubles(Py_ssize_t size):
    """A float64 vector of zeros."""
    return cnp.PyArray_ZEROS(1, <cnp.npy_intp*>&size, cnp.NPY_DOUBLE, 0)


cdef ndarray new_indices(Py_ssize_t size):
    """An uninitialised intp vector."""
    return cnp.PyArray_EMPTY(1, <cnp.npy_intp*>&size, cnp.NPY_INTP, 0)


cdef ndarray zero_indices(Py_ssize_t size):
    """An intp vector of zeros."""
    return cnp.PyArray_ZEROS(1, <cnp.npy_intp*>&size, cnp.NPY_INTP, 0)


cdef ndarray new_ints(Py_ssize_t size):
    """An uninitialised int32 vector."""
    return cnp.PyArray_EMPTY(1, <cnp.npy_intp*>&size, cnp.NPY_INT, 0)


cdef void* reserve(list owner, Py_ssize_t size) except NULL:
    """Uninitialised bytes that live as long as the list."""
    owner.append(cnp.PyArray_EMPTY(1, <cnp.npy_intp*>&size, cnp.NPY_BYTE, 0))
    return raw(owner[len(owner) - 1])


cdef void* raw(ndarray array) except NULL:
    """The memory of an array of any type, which the kernel has made itself."""
    return cnp.PyArray_DATA(_checked(array))


cdef Py_ssize_t size_of(ndarray array) except -1:
    """The number of an array's entries."""
    return cnp.PyArray_SIZE(_checked(array))


cdef ndarray as_doubles(given):
    """The given numbers as a contiguous float64 array, which is a copy only if it must be."""
    return cnp.PyArray_FROM_OTF(given, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_IN_ARRAY)


cdef Py_ssize_t last_at_most(
    Py_ssize_t* ascending, Py_ssize_t low, Py_ssize_t high, Py_ssize_t wanted
) noexcept nogil:
    """Return the last place before `high` that holds at most `wanted`, or else `low`."""
    cdef Py_ssize_t middle
    while high - low > 1:
        middle = (low + high) // 2
        if ascending[middle] <= wanted:
            low = middle
        else:
            high = middle
    return low
