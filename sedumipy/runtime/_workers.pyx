"""Threads that share a kernel's work with the thread that calls it.

The caller takes pieces too, and waits only for those that a helper has begun. So a busy machine
costs the parallelism and little more, whereas a threaded BLAS waits for every thread in every
call. How work is cut depends on its size alone, so results never depend on who did what.
"""

from cpython.pythread cimport PyThread_allocate_lock, PyThread_type_lock


cdef extern from "pythread.h":
    int PyThread_acquire_lock(PyThread_type_lock, int wait) nogil
    void PyThread_release_lock(PyThread_type_lock) nogil
    unsigned long PyThread_start_new_thread(void (*)(void*) noexcept nogil, void*)

cdef enum:
    # No piece is shorter than this many nanoseconds, which is a few times the cost of passing it.
    SHORTEST_PIECE = 25000
    # A thread looks this often for its signal, about a tenth of a millisecond, before it sleeps.
    LOOKS = 4000


cdef struct Pool:
    PyThread_type_lock owner   # held by the caller whose work is being shared
    PyThread_type_lock guard   # of all that follows
    PyThread_type_lock finished
    PyThread_type_lock[MOST_WORKERS] wake
    bint[MOST_WORKERS] idle
    int started, allowed, invited, running
    bint waiting
    Task task
    void* job
    Py_ssize_t count, pieces, taken


cdef Pool pool


cdef PyThread_type_lock _new_lock(bint held) except NULL:
    cdef PyThread_type_lock lock = PyThread_allocate_lock()
    if lock == NULL:
        raise MemoryError("no room for a lock")
    if held:
        PyThread_acquire_lock(lock, 1)
    return lock


def reset():
    """Forget every helper, as a forked process must: it has none of its parent's threads."""
    pool.owner, pool.guard, pool.finished = _new_lock(False), _new_lock(False), _new_lock(True)
    pool.started = pool.allowed = 1
    pool.running = pool.waiting = pool.pieces = pool.taken = 0


def allow(int threads):
    """Let kernels use this many threads, the caller's included."""
    while pool.started < min(threads, <int>MOST_WORKERS):
        pool.wake[pool.started], pool.idle[pool.started] = _new_lock(True), True
        thread = PyThread_start_new_thread(_serve, <void*><size_t>pool.started)
        if thread == <unsigned long>-1:
            break
        pool.started += 1
    pool.allowed = max(1, min(threads, pool.started))


cdef int workers() noexcept nogil:
    """The number of threads that kernels may use."""
    return pool.allowed


cdef void share(
    Task task, void* job, Py_ssize_t count, double nanoseconds, int most
) noexcept nogil:
    """Do `count` items that take about this long in all, on at most `most` threads."""
    cdef Py_ssize_t k, pieces = <Py_ssize_t>min(nanoseconds / SHORTEST_PIECE, <double>MOST_PIECES)
    pieces = max(1, min(pieces, count))
    most = min(most, pool.allowed, <int>pieces)
    if most < 2 or not PyThread_acquire_lock(pool.owner, 0):
        for k in range(pieces):
            task(job, count * k // pieces, count * (k + 1) // pieces, 0)
        return
    _await(pool.guard)
    pool.task, pool.job, pool.count, pool.pieces, pool.taken = task, job, count, pieces, 0
    pool.invited = most
    for k in range(1, most):
        if pool.idle[k]:
            pool.idle[k] = False
            PyThread_release_lock(pool.wake[k])
    _take_pieces(0)
    cdef bint wait = pool.running > 0
    pool.waiting = wait
    PyThread_release_lock(pool.guard)
    if wait:
        _await(pool.finished)
    PyThread_release_lock(pool.owner)


cdef void _await(PyThread_type_lock lock) noexcept nogil:
    cdef int _
    for _ in range(LOOKS):
        if PyThread_acquire_lock(lock, 0):
            return
    PyThread_acquire_lock(lock, 1)


cdef void _take_pieces(int worker) noexcept nogil:
    """Called, and returns, with the guard held."""
    cdef Py_ssize_t k, count, pieces
    while pool.taken < pool.pieces and worker < pool.invited:
        k, count, pieces = pool.taken, pool.count, pool.pieces
        pool.taken += 1
        pool.running += 1
        PyThread_release_lock(pool.guard)
        pool.task(pool.job, count * k // pieces, count * (k + 1) // pieces, worker)
        _await(pool.guard)
        pool.running -= 1


cdef void _serve(void* number) noexcept nogil:
    cdef int worker = <int><size_t>number
    while True:
        _await(pool.wake[worker])
        _await(pool.guard)
        _take_pieces(worker)
        pool.idle[worker] = True
        if pool.waiting and pool.running == 0:
            pool.waiting = False
            PyThread_release_lock(pool.finished)
        PyThread_release_lock(pool.guard)


reset()
