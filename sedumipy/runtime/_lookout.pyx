"""How a kernel that runs without the interpreter learns that its solve is to stop.

Long kernels report their work to `halted`, which now and then calls the solve's `poll`. If that
raises, as it does when a signal's handler does, the kernels skip all that is long from then on. No
one sees what they leave: `Halt` is raised in their thread as soon as it runs Python again.
"""

from cpython.ref cimport PyObject
from libc.time cimport CLOCKS_PER_SEC, clock, clock_t


cdef extern from "Python.h":
    ctypedef struct Py_tss_t
    Py_tss_t* PyThread_tss_alloc()
    int PyThread_tss_create(Py_tss_t*)
    int PyThread_tss_set(Py_tss_t*, void*)
    void* PyThread_tss_get(Py_tss_t*) nogil
    unsigned long PyThread_get_thread_ident()
    int PyThreadState_SetAsyncExc(unsigned long, PyObject*)

cdef enum:
    # The clock is read after this many nanoseconds of work, and `poll` called this often a second.
    GLANCE = 1000000
    POLLS = 20


class Halt(BaseException):
    """Kernels have stopped short. `Lookout.resume` tells why."""


cdef struct State:
    PyObject* lookout
    int threads
    bint halted
    double work, glanced
    clock_t polled


cdef Py_tss_t* key = PyThread_tss_alloc()
if key == NULL or PyThread_tss_create(key):
    raise MemoryError("no room for a thread's state")


cdef class Lookout:
    """What the kernels know of the solve in their thread. A subclass supplies `poll`."""

    cdef State state
    cdef State* outer
    cdef object cause

    def enter(self):
        """Become the calling thread's, with one thread to begin with."""
        self.state.lookout, self.state.threads = <PyObject*>self, 1
        self.outer = <State*>PyThread_tss_get(key)
        PyThread_tss_set(key, &self.state)

    def leave(self):
        """Undo `enter`."""
        if PyThread_tss_get(key) == &self.state:
            PyThread_tss_set(key, self.outer)

    def resume(self):
        """Let the kernels work again, and return the exception that halted them."""
        cause, self.cause, self.state.halted = self.cause, None, False
        return cause

    @property
    def is_halted(self):
        """Whether kernels have stopped short since the last `resume`."""
        return self.state.halted

    @property
    def threads(self):
        """How many threads the kernels may use, the caller's included."""
        return self.state.threads

    @threads.setter
    def threads(self, int count):
        self.state.threads = count

    @property
    def work(self):
        """The nanoseconds of work that the kernels have reported, by their own estimates."""
        return self.state.work


def current():
    """Return the calling thread's `Lookout`, if it has one."""
    cdef State* state = <State*>PyThread_tss_get(key)
    return <object>state.lookout if state else None


cdef bint halted(double nanoseconds) noexcept nogil:
    """Report about so much work, and return whether to skip the rest."""
    cdef State* state = <State*>PyThread_tss_get(key)
    if state == NULL:
        return False
    state.work += nanoseconds
    if not state.halted and state.work - state.glanced >= GLANCE:
        state.glanced = state.work
        if not 0 <= clock() - state.polled < CLOCKS_PER_SEC // POLLS:
            state.polled = clock()
            with gil:
                _poll(<Lookout>state.lookout)
    return state.halted


cdef void _poll(Lookout lookout) noexcept:
    try:
        lookout.poll()
    except BaseException as error:
        lookout.cause, lookout.state.halted = error, True
        PyThreadState_SetAsyncExc(PyThread_get_thread_ident(), <PyObject*>Halt)
