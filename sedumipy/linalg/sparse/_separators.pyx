"""The two steps of a multilevel search for a vertex separator; see dissection.py.

A graph lists the neighbours of each vertex, but never the vertex itself.
"""

cimport cython
from libc.math cimport INFINITY

from sedumipy.linalg._arrays cimport (
    doubles, indices, ints, ndarray, new_indices, new_ints, reserve, zero_doubles,
)

cdef enum:
    # The side of a vertex is 0, 1 or this.
    SEPARATOR = 2

# A separator's weight counts 1 + this times the ratio of its larger side to its smaller.
cdef double IMBALANCE = 0.2


def contract(
    ndarray indptr, ndarray neighbours, ndarray strengths, ndarray weights, ndarray turns,
    double heaviest,
):
    """Merge each vertex, in turn, with its strongest free neighbour that is light enough.

    Return the new vertex of each, and the new graph.
    """
    cdef Py_ssize_t n = len(weights), count = 0, used = 0, i, p, u, v, best
    cdef Py_ssize_t* start = indices(indptr, n + 1)
    cdef int* other = ints(neighbours, start[n])
    cdef int* strength = ints(strengths, start[n])
    cdef double* weight = doubles(weights, n)
    cdef ndarray owners = new_indices(n), work = new_indices(2 * n), starts = new_indices(n + 1)
    cdef ndarray others = new_ints(start[n]), sums = new_ints(start[n])
    cdef ndarray totals = zero_doubles(n)
    owners[:], work[:] = -1, -1
    cdef Py_ssize_t* owner = indices(owners, n)
    cdef Py_ssize_t* mate = indices(work, 2 * n)
    cdef Py_ssize_t* place = mate + n
    cdef Py_ssize_t* new_start = indices(starts, n + 1)
    cdef int* new_other = ints(others, start[n])
    cdef int* new_strength = ints(sums, start[n])
    cdef double* new_weight = doubles(totals, n)
    cdef int most
    for v in indices(turns, n)[:n]:
        if mate[v] < 0:
            best, most = v, 0
            for p in range(start[v], start[v + 1]):
                u = other[p]
                if mate[u] < 0 and strength[p] > most and weight[u] + weight[v] <= heaviest:
                    best, most = u, strength[p]
            mate[v], mate[best] = best, v
    for v in range(n):
        if mate[v] >= v:
            owner[v] = owner[mate[v]] = count
            count += 1
    for v in range(n):
        if mate[v] >= v:
            new_start[owner[v]], u = used, v
            for i in range(1 + (mate[v] != v)):
                new_weight[owner[v]] += weight[u]
                for p in range(start[u], start[u + 1]):
                    best = owner[other[p]]
                    if place[best] >= new_start[owner[v]]:
                        new_strength[place[best]] += strength[p]
                    elif best != owner[v]:
                        place[best], new_other[used], new_strength[used] = used, best, strength[p]
                        used += 1
                u = mate[v]
    new_start[count] = used
    graph = starts[: count + 1], others[:used], sums[:used], totals[:count]
    return owners, [part.copy() for part in graph]


@cython.final
cdef class Cut:
    """A graph's `sides`, which it improves in place (Ashcraft and Liu 1994).

    A move takes a vertex from the separator to one side, and its neighbours on the other side
    into the separator. A heap holds the separator, by the weight that its moves would shed.
    """

    cdef list arrays
    cdef Py_ssize_t n, size, logged
    cdef Py_ssize_t* start
    cdef int* other
    cdef Py_ssize_t* side
    cdef Py_ssize_t* heap
    cdef Py_ssize_t* place
    cdef Py_ssize_t* log
    cdef double* weight
    cdef double* gain
    cdef double[3] total

    def __cinit__(self, ndarray indptr, ndarray neighbours, ndarray weights, ndarray sides):
        cdef Py_ssize_t v, n = len(sides)
        self.n, self.arrays = n, [indptr, neighbours, weights, sides]
        self.start, self.side = indices(indptr, n + 1), indices(sides, n)
        self.other, self.weight = ints(neighbours, self.start[n]), doubles(weights, n)
        self.heap = <Py_ssize_t*>reserve(self.arrays, 4 * n * sizeof(Py_ssize_t))
        self.place, self.log = self.heap + n, self.heap + 2 * n
        self.gain = <double*>reserve(self.arrays, n * sizeof(double))
        for v in range(n):
            self.total[self.side[v]] += self.weight[v]

    cpdef double cost(self) noexcept:
        """Return the separator's weight, with a penalty for unequal sides."""
        cdef double a = min(self.total[0], self.total[1]), b = max(self.total[0], self.total[1])
        return (self.total[SEPARATOR] + 1) * (1 + IMBALANCE * b / a) if a > 0 else INFINITY

    def grow(self, int side, Py_ssize_t patience, Py_ssize_t seed=-1):
        """Make the best moves to a side, until so many have gained nothing, and undo those.

        An empty separator takes in the next vertex of the other side from `seed` on, if given.
        """
        cdef Py_ssize_t p, v, kept = 0, idle = 0
        cdef double least = self.cost()
        self.size = self.logged = 0
        for v in range(self.n):
            if self.side[v] == SEPARATOR:
                self._queue(v, side)
        while idle < patience and self.total[1 - side] > 0 and (self.size or seed >= 0):
            while not self.size:
                if self.side[seed] == 1 - side:
                    self._take_in(seed, side)
                seed = (seed + 1) % self.n
            v = self._pop()
            self._move(v, side)
            for p in range(self.start[v], self.start[v + 1]):
                if self.side[self.other[p]] == 1 - side:
                    self._take_in(self.other[p], side)
            idle += 1
            if self.cost() < least:
                least, kept, idle = self.cost(), self.logged, 0
        for p in range(self.logged - 1, kept - 1, -1):
            v = self.log[p]
            self._put(v, SEPARATOR if self.side[v] == side else 1 - side)

    cdef void _put(self, Py_ssize_t v, int side) noexcept:
        self.total[self.side[v]] -= self.weight[v]
        self.total[side] += self.weight[v]
        self.side[v] = side

    cdef void _move(self, Py_ssize_t v, int side) noexcept:
        self._put(v, side)
        self.log[self.logged] = v
        self.logged += 1

    cdef void _take_in(self, Py_ssize_t v, int side) noexcept:
        cdef Py_ssize_t u
        self._move(v, SEPARATOR)
        for u in self.other[self.start[v] : self.start[v + 1]]:
            if self.side[u] == SEPARATOR:
                self.gain[u] += self.weight[v]
                self._raise(u, self.place[u])
        self._queue(v, side)

    cdef void _queue(self, Py_ssize_t v, int side) noexcept:
        cdef Py_ssize_t u
        cdef double gain = self.weight[v]
        for u in self.other[self.start[v] : self.start[v + 1]]:
            gain -= self.weight[u] * (self.side[u] == 1 - side)
        self.gain[v] = gain
        self.size += 1
        self._raise(v, self.size - 1)

    cdef void _raise(self, Py_ssize_t v, Py_ssize_t at) noexcept:
        while at and self.gain[self.heap[(at - 1) // 2]] < self.gain[v]:
            self.heap[at] = self.heap[(at - 1) // 2]
            self.place[self.heap[at]], at = at, (at - 1) // 2
        self.heap[at], self.place[v] = v, at

    cdef Py_ssize_t _pop(self) noexcept:
        """Let the gap at the top sink to a leaf, and fill it with the last vertex."""
        cdef Py_ssize_t top = self.heap[0], at = 0, child = 1
        self.size -= 1
        while child < self.size:
            if child + 1 < self.size:
                child += self.gain[self.heap[child + 1]] > self.gain[self.heap[child]]
            self.heap[at] = self.heap[child]
            self.place[self.heap[at]], at, child = at, child, 2 * child + 1
        self._raise(self.heap[self.size], at)
        return top
