# To a kernel an array is any object, until one of these functions has checked it.
ctypedef object ndarray

cdef double* doubles(ndarray array, Py_ssize_t size) except NULL
cdef Py_ssize_t* indices(ndarray array, Py_ssize_t size) except NULL
cdef int* ints(ndarray array, Py_ssize_t size) except NULL
cdef void* raw(ndarray array) except NULL
cdef Py_ssize_t size_of(ndarray array) except -1
cdef ndarray as_doubles(given)
cdef ndarray new_doubles(Py_ssize_t size)
cdef ndarray zero_doubles(Py_ssize_t size)
cdef ndarray new_indices(Py_ssize_t size)
cdef ndarray zero_indices(Py_ssize_t size)
cdef ndarray new_ints(Py_ssize_t size)
cdef void* reserve(list owner, Py_ssize_t size) except NULL
cdef Py_ssize_t last_at_most(
    Py_ssize_t* ascending, Py_ssize_t low, Py_ssize_t high, Py_ssize_t wanted
) noexcept nogil
