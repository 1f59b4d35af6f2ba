"""Threads that share a kernel's work with the thread that calls it.

The caller takes pieces too, and waits only for those that a helper has begun. So a busy machine
costs the parallelism and little more, whereas a threaded BLAS waits for every thread in every
call. How work is cut depends on its size alone, so results never depend on who did what.
"""

from cpython.pythread cimport PyThread_allocate_lock, PyThread_type_lock

from sedumipy.runtime import costs

include "_lookout.pyx"


cdef extern from "pythread.h":
    int PyThread_acquire_lock(PyThread_type_lock, int wait) nogil
    void PyThread_release_lock(PyThread_type_lock) nogil

cdef enum:
    # No piece is shorter than this many nanoseconds, which is a few times the cost of passing it.
    SHORTEST_PIECE = 25000
    # Long work has more pieces, of about this length, so that a halt need not wait.
    LONGEST_PIECE = 10000000
    # A thread looks this often for its signal, about 2 ms, before it sleeps. That spans most
    # gaps in an iteration: on a virtual machine, to wake one takes longer than many a piece.
    LOOKS = 40000


cdef struct Pool:
    PyThread_type_lock owner   # held by the caller whose work is being shared
    PyThread_type_lock guard   # of all that follows
    PyThread_type_lock finished
    PyThread_type_lock[MOST_WORKERS] wake
    bint[MOST_WORKERS] idle
    int started, invited, running
    bint waiting
    Task task
    double piece_time
    void* job
    Py_ssize_t count, pieces, taken


cdef Pool pool
cdef double FLOP = costs.FLOP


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
    pool.started = 1
    pool.running = pool.waiting = pool.pieces = pool.taken = 0


def hire(int threads, start):
    """Have helpers enough for this many threads. `start(k)` starts one that calls `serve(k)`."""
    while pool.started < min(threads, <int>MOST_WORKERS):
        pool.wake[pool.started], pool.idle[pool.started] = _new_lock(True), True
        start(pool.started)
        pool.started += 1


cdef int workers() noexcept nogil:
    """The number of threads that the calling thread's kernels may use."""
    cdef State* state = <State*>PyThread_tss_get(key)
    return min(state.threads, pool.started) if state else 1


cdef void share(
    Task task, void* job, Py_ssize_t count, double nanoseconds, int most
) noexcept nogil:
    """Do `count` items that take about this long in all, on at most `most` threads."""
    cdef double few = min(nanoseconds / SHORTEST_PIECE, <double>MOST_PIECES)
    cdef double pieces = min(max(few, nanoseconds / LONGEST_PIECE), <double>count)
    share_among(task, job, count, <Py_ssize_t>pieces, nanoseconds, most)


cdef void share_each(Task task, void* job, Py_ssize_t count, double flops) noexcept nogil:
    """Do `count` items that are already the pieces."""
    share_among(task, job, count, count, flops * FLOP, MOST_WORKERS)


cdef void share_among(
    Task task, void* job, Py_ssize_t count, Py_ssize_t pieces, double nanoseconds, int most
) noexcept nogil:
    """Do `count` items in so many `pieces`."""
    cdef Py_ssize_t k
    if pieces < 2:
        task(job, 0, count, 0)
        return
    if halted(0):
        return
    most = <int>min(<Py_ssize_t>min(most, workers()), pieces)
    if most < 2 or not PyThread_acquire_lock(pool.owner, 0):
        for k in range(pieces):
            task(job, count * k // pieces, count * (k + 1) // pieces, 0)
            if halted(nanoseconds / pieces):
                break
        return
    _await(pool.guard)
    pool.task, pool.job, pool.count, pool.pieces, pool.taken = task, job, count, pieces, 0
    pool.invited, pool.piece_time = most, nanoseconds / pieces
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
    cdef Py_ssize_t k, count, pieces, reported = 0
    cdef bint halt
    while pool.taken < pool.pieces and worker < pool.invited:
        k, count, pieces = pool.taken, pool.count, pool.pieces
        pool.taken += 1
        pool.running += 1
        PyThread_release_lock(pool.guard)
        pool.task(pool.job, count * k // pieces, count * (k + 1) // pieces, worker)
        halt, reported = halted((k + 1 - reported) * pool.piece_time), k + 1
        _await(pool.guard)
        if halt:
            pool.taken = pool.pieces
        pool.running -= 1


def serve(int worker):
    """Be a helper, for as long as the process lives."""
    with nogil:
        _serve(worker)


cdef void _serve(int worker) noexcept nogil:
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
