# Binary search, for finding the cone or the stored entry that a position belongs to.


cdef inline Py_ssize_t last_at_most(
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
