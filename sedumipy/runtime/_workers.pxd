# Does the items from `first` up to `end`. No two tasks that run at once have the same `worker`.
ctypedef void (*Task)(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil

cdef enum:
    # The length of the arrays that have an entry for each thread.
    MOST_WORKERS = 256
    # Short work is cut into at most this many pieces.
    MOST_PIECES = 16

cdef int workers() noexcept nogil
cdef bint halted(double nanoseconds) noexcept nogil
cdef void share(Task task, void* job, Py_ssize_t count, double nanoseconds, int most) noexcept nogil
cdef void share_each(Task task, void* job, Py_ssize_t count, double flops) noexcept nogil
cdef void share_among(
    Task task, void* job, Py_ssize_t count, Py_ssize_t pieces, double nanoseconds, int most
) noexcept nogil
