# Does the items from `first` up to `end`. No two tasks that run at once have the same `worker`.
ctypedef void (*Task)(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil

cdef enum:
    MOST_WORKERS = 8
    MOST_PIECES = 16
    # A time to give `share` for items that are already the pieces.
    ONE_BY_ONE = 1000000000

cdef int workers() noexcept nogil
cdef void share(Task task, void* job, Py_ssize_t count, double nanoseconds, int most) noexcept nogil
