"""Greedy elimination on a quotient graph (Amestoy, Davis and Duff 1996).

A node starts as a *variable*, with a list of neighbours. Once eliminated it is an *element*: the
clique that its elimination made, kept as a list of members. Variables with the same neighbours
merge, and the *weight* of the survivor counts them.
"""

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int64_t
from libc.string cimport memmove

from sedumipy.linalg._arrays cimport indices, ndarray, raw, reserve, zero_indices
from sedumipy.runtime._workers cimport halted


# What the next pivot has least of. For a variable of degree d, with c neighbours in the newest
# element, (d² - c²) / 2 estimates the fill (Rothberg and Eisenstat 1998).
cpdef enum Score:
    DEGREE
    MEAN_FILL  # shared among the merged variables
    NET_FILL  # less the edges that the merged variables take away with them

cdef enum:
    # About the most nanoseconds that eliminating a node takes for each neighbour.
    STEP_TIME = 500
    # Buckets for each unit of the square root of a score, which is at most n.
    RESOLUTION = 2
    # A list of variables that is longer than this, and has hardly shrunk, is next read only after
    # as many visits as it has entries over the second number. Dense blocks would otherwise take
    # cubic time.
    LONG_LIST = 64
    ENTRIES_A_VISIT = 16

# A row is postponed when its degree exceeds both of these: updating it at nearly every step would
# take quadratic time. The second keeps a matrix that is evenly full from being left unordered.
cdef double DENSE_TIMES_ROOT = 10, DENSE_TIMES_MEAN = 4

# The plain mean fill lets one element swallow a mesh, at up to three times the flops. Discounting
# the clique a little, and dividing by only the fourth root of the weight, prevents that.
cdef double CLIQUE_TRUST = 0.95


cdef struct Node:
    Py_ssize_t start  # of its list in the store
    int length
    int elements  # a variable's list starts with this many elements
    int degree  # a variable's external degree, from above; an element's total weight
    int bucket, next  # in the queue or, while its score is being updated, in the hash table
    int previous  # in the queue; the whole hash code in the table
    int follower, last  # the chain of the nodes that are eliminated along with this one
    int rests  # the visits for which its list of variables is left unread...
    int listed, code  # ...and their total weight and hash code, when it last was


@cython.final
cdef class _Graph:
    cdef list arrays
    cdef int n
    cdef Score score
    cdef Node* nodes
    # Zero for a node that is no longer a variable; negated for members of the newest element.
    cdef int* weight
    # For an element, `clock` plus its weight outside the newest element; zero once absorbed.
    # For a variable, the time at which it was last marked.
    cdef int64_t* stamp
    cdef int64_t clock
    # The variables' lists, which never grow, then from `pool` to `used` those of the elements.
    cdef int* store
    cdef Py_ssize_t pool, used, capacity
    cdef int* queue  # the first variable of each bucket; all below `lowest` are empty
    cdef int* table  # of the newest element's members, hashed by their neighbours
    cdef int* pivots
    cdef int lowest, steps, remaining, postponed
    cdef int forced  # this many nodes go first, whatever their scores
    # If given, marks the variables that wait until the queue has emptied.
    cdef char* waits
    cdef int queued
    cdef unsigned int mask
    cdef double flops

    def __cinit__(self, int n, Py_ssize_t entries, Score score):
        self.n, self.score = n, score
        self.arrays = arrays = []
        while 2 * <int64_t>self.mask + 1 < n:
            self.mask = 2 * self.mask + 1
        # Each member of a live element stands for an edge that no other member stands for.
        self.capacity = 3 * entries + 3 * <Py_ssize_t>n
        self.nodes = <Node*>reserve(arrays, n * sizeof(Node))
        self.weight = <int*>reserve(arrays, n * sizeof(int))
        self.stamp = <int64_t*>reserve(arrays, n * sizeof(int64_t))
        self.store = <int*>reserve(arrays, self.capacity * sizeof(int))
        self.queue = <int*>reserve(arrays, (RESOLUTION * <Py_ssize_t>n + 1) * sizeof(int))
        self.table = <int*>reserve(arrays, (self.mask + 1) * sizeof(int))
        self.pivots = <int*>reserve(arrays, n * sizeof(int))

    cdef void connect(self, Py_ssize_t* indptr, Py_ssize_t* rows) noexcept nogil:
        """List each node's neighbours."""
        cdef Node* nodes = self.nodes
        cdef int* seen = self.weight
        cdef Py_ssize_t i, j, p
        for j in range(self.n):
            nodes[j] = Node(0, 0, 0, 0, 0, NONE, NONE, NONE, j, 0, 0, 0)
            seen[j] = NONE
        for j in range(self.n):
            nodes[j].degree += indptr[j + 1] - indptr[j]
            for p in range(indptr[j], indptr[j + 1]):
                nodes[rows[p]].degree += 1
        for j in range(self.n):
            nodes[j].start = self.pool
            self.pool += nodes[j].degree
        self.used = self.pool
        for j in range(self.n):
            if halted(10 * (indptr[j + 1] - indptr[j])):
                return
            seen[j] = j
            for p in range(indptr[j], indptr[j + 1]):
                i = rows[p]
                if seen[i] != j:
                    seen[i] = j
                    self.store[nodes[i].start + nodes[i].length] = j
                    self.store[nodes[j].start + nodes[j].length] = i
                    nodes[i].length += 1
                    nodes[j].length += 1

    cdef void fill_queue(self, Py_ssize_t* order) noexcept nogil:
        """Queue the variables, and put the dense ones at the end of the order instead."""
        cdef Node* node
        cdef Py_ssize_t p
        cdef int v
        cdef double dense = max(
            DENSE_TIMES_ROOT * sqrt(self.n), DENSE_TIMES_MEAN * self.pool / max(self.n, 1)
        )
        for p in range(RESOLUTION * <Py_ssize_t>self.n + 1):
            self.queue[p] = NONE
        for p in range(self.mask + 1):
            self.table[p] = NONE
        self.clock, self.remaining = 2, self.n
        for v in range(self.n):
            self.stamp[v] = 1
            self.weight[v] = self.nodes[v].length <= dense or v < self.forced
            if not self.weight[v]:
                self.remaining -= 1
                order[self.remaining] = v
        self.postponed = self.n - self.remaining
        for v in range(self.n):
            node = self.nodes + v
            node.degree = node.length
            for p in range(node.start, node.start + (node.length if self.postponed else 0)):
                node.degree -= 1 - self.weight[self.store[p]]
            if self.weight[v]:
                self.enqueue(v, 0)

    cdef inline void enqueue(self, int v, int clique) noexcept nogil:
        """Queue a variable, given the weight of neighbours that are known to form a clique."""
        cdef Node* node = self.nodes + v
        cdef double d = node.degree, c = clique, w = self.weight[v], fill
        if self.waits and self.waits[v]:
            return
        self.queued += 1
        if self.score == MEAN_FILL:
            fill = d * d - CLIQUE_TRUST * c * c
            if w > 1:
                fill /= sqrt(sqrt(w))
        elif self.score == NET_FILL:
            fill = max(0.0, d * (d - 1) - c * (c - 1) - 2 * d * (w - 1))
        else:
            fill = d * d
        node.bucket = min(<int>(RESOLUTION * sqrt(fill)), RESOLUTION * self.n)
        node.previous, node.next = NONE, self.queue[node.bucket]
        if node.next != NONE:
            self.nodes[node.next].previous = v
        self.queue[node.bucket] = v
        self.lowest = min(self.lowest, node.bucket)

    cdef inline void dequeue(self, int v) noexcept nogil:
        cdef Node* node = self.nodes + v
        if self.waits and self.waits[v]:
            return
        self.queued -= 1
        if node.next != NONE:
            self.nodes[node.next].previous = node.previous
        if node.previous != NONE:
            self.nodes[node.previous].next = node.next
        else:
            self.queue[node.bucket] = node.next

    cdef inline void attach(self, int v, int leader) noexcept nogil:
        """Have v eliminated along with `leader`."""
        self.nodes[self.nodes[leader].last].follower = v
        self.nodes[leader].last = self.nodes[v].last
        self.weight[v] = 0

    cdef void compact(self) noexcept nogil:
        """Reclaim the lists of absorbed elements."""
        cdef Node* element
        cdef int step
        self.used = self.pool
        for step in range(self.steps):
            if self.stamp[self.pivots[step]]:
                element = self.nodes + self.pivots[step]
                memmove(
                    self.store + self.used, self.store + element.start, element.length * sizeof(int)
                )
                element.start = self.used
                self.used += element.length

    cdef inline void admit(self, Node* element, int* candidates, int count) noexcept nogil:
        """Make members of those candidates that are variables, and not members yet."""
        cdef int v
        for v in candidates[:count]:
            if self.weight[v] > 0:
                element.degree += self.weight[v]
                self.weight[v] = -self.weight[v]
                self.store[self.used] = v
                self.used += 1
                self.dequeue(v)

    cdef void form_element(self, int pivot) noexcept nogil:
        """Turn the pivot into an element, which absorbs the elements at it."""
        cdef Node* node = self.nodes + pivot
        cdef int* neighbours = self.store + node.start
        cdef int e
        if self.used + self.remaining > self.capacity:
            self.compact()
        self.weight[pivot], node.degree, node.start = 0, 0, self.used
        for e in neighbours[:node.elements]:
            if self.stamp[e]:
                self.admit(node, self.store + self.nodes[e].start, self.nodes[e].length)
                self.stamp[e] = 0
        self.admit(node, neighbours + node.elements, node.length - node.elements)
        node.length = self.used - node.start

    cdef void weigh_elements(self, int* members, int count) noexcept nogil:
        """Find how much of each element at a member lies outside the newest element."""
        cdef int64_t* stamp = self.stamp
        cdef int64_t clock = self.clock, value, whole
        cdef int* neighbours
        cdef int v, e, weight
        for v in members[:count]:
            neighbours, weight = self.store + self.nodes[v].start, -self.weight[v]
            for e in neighbours[:self.nodes[v].elements]:
                value, whole = stamp[e], clock + self.nodes[e].degree
                whole += (value - whole) & -<int64_t>(value >= clock)
                stamp[e] = (whole - weight) & -<int64_t>(value != 0)

    cdef bint prune(self, int v, int pivot) noexcept nogil:
        """Drop from v's list what the pivot's element covers, and return whether anything is left.

        If so, v gains that element, a bound on its degree outside it, and a place in the table.
        """
        cdef Node* node = self.nodes + v
        cdef int* neighbours = self.store + node.start
        cdef int64_t* stamp = self.stamp
        cdef int64_t outside, degree = 0, clock = self.clock
        cdef unsigned int code = 0
        cdef int u, live, elements, kept = 0
        # Masks take the place of branches, which would be unpredictable.
        for u in neighbours[:node.elements]:
            outside = stamp[u] - clock
            live = outside > 0
            stamp[u] &= -live  # An element inside the newest one is absorbed.
            degree += outside & -live
            code += u & -live
            neighbours[kept] = u
            kept += live
        elements = kept
        if node.rests and elements < node.elements:
            node.rests -= 1
            kept += node.length - node.elements
            if elements + 1 < node.elements:
                memmove(neighbours + elements + 1, neighbours + node.elements, (kept - elements) * sizeof(int))
        else:
            kept += self.prune_variables(node, neighbours + elements)
            if kept == 0:
                return False
            # There is room: the list has lost the pivot, or an element that the pivot absorbed.
            neighbours[kept] = neighbours[elements]
        neighbours[elements] = pivot
        node.elements, node.length = elements + 1, kept + 1
        node.degree = min(node.degree, degree + node.listed)
        code += node.code
        node.bucket = code & self.mask
        node.next, node.previous = self.table[node.bucket], <int>code
        self.table[node.bucket] = v
        return True

    cdef inline int prune_variables(self, Node* node, int* out) noexcept nogil:
        """Write a node's variables that are outside the newest element, and return their number."""
        cdef int* weight = self.weight
        cdef int u, live, kept = 0, listed = 0, count = node.length - node.elements
        cdef unsigned int code = 0
        for u in (self.store + node.start + node.elements)[:count]:
            live = weight[u] > 0
            listed += weight[u] & -live
            code += u & -live
            out[kept] = u
            kept += live
        node.listed, node.code = listed, <int>code
        node.rests = kept // ENTRIES_A_VISIT if kept > max(LONG_LIST, count - count // 4) else 0
        return kept

    cdef bint are_twins(self, Node* first, Node* second) noexcept nogil:
        """Whether two variables in the hash table have the same neighbours."""
        cdef int* neighbours = self.store + first.start
        cdef int u
        if first.previous != second.previous or first.length != second.length:
            return False
        self.clock += 1
        for u in neighbours[:first.length]:
            self.stamp[u] = self.clock
        neighbours = self.store + second.start
        for u in neighbours[:second.length]:
            if self.stamp[u] != self.clock:
                return False
        return True

    cdef void merge_twins(self, int bucket) noexcept nogil:
        """Merge the variables of a bucket that have the same neighbours, and empty it."""
        cdef Node* nodes = self.nodes
        cdef int u, before, v = self.table[bucket]
        self.table[bucket] = NONE
        while v != NONE:
            before, u = v, nodes[v].next
            while u != NONE:
                if self.are_twins(nodes + v, nodes + u):
                    self.weight[v] += self.weight[u]
                    self.attach(u, v)
                    nodes[before].next = nodes[u].next
                else:
                    before = u
                u = nodes[u].next
            v = nodes[v].next

    cdef void eliminate(self, int pivot) noexcept nogil:
        """Make an element of the pivot, and queue its members again under new scores."""
        cdef Node* element = self.nodes + pivot
        cdef Node* node
        cdef int v, weight, width = self.weight[pivot], kept = 0
        self.dequeue(pivot)
        self.form_element(pivot)
        cdef int* members = self.store + element.start
        self.weigh_elements(members, element.length)
        for v in members[:element.length]:
            if not self.prune(v, pivot):
                weight = -self.weight[v]
                width += weight
                element.degree -= weight
                self.attach(v, pivot)
        self.remaining -= width
        self.clock += self.n
        for v in members[:element.length]:
            if self.weight[v]:
                self.merge_twins(self.nodes[v].bucket)
        self.clock += 1
        for v in members[:element.length]:
            if self.weight[v]:
                node, weight = self.nodes + v, -self.weight[v]
                self.weight[v] = weight
                node.degree = min(node.degree, self.remaining - element.degree)
                node.degree += element.degree - weight
                self.enqueue(v, element.degree - weight)
                members[kept] = v
                kept += 1
        element.length, self.used = kept, element.start + kept
        self.pivots[self.steps] = pivot
        self.steps += 1
        cdef double below = element.degree + self.postponed
        self.flops += width * (below * (below + width) + width * (width / 3.0))

    def neighbour_count(self, int v):
        return self.nodes[v].length

    cdef void run(self, Py_ssize_t* order) noexcept nogil:
        """Fill `order`: each pivot with its followers, then the dense rows."""
        cdef int v, pivot
        if halted(0):
            return
        self.fill_queue(order)
        for v in range(self.forced):
            if self.weight[v] and not halted(STEP_TIME * self.nodes[v].degree):
                self.eliminate(v)
        while self.remaining:
            if not self.queued:
                self.waits = NULL
                for v in range(self.n):
                    if self.weight[v]:
                        self.enqueue(v, 0)
            while self.queue[self.lowest] == NONE:
                self.lowest += 1
            if halted(STEP_TIME * (1 + self.nodes[self.queue[self.lowest]].degree)):
                return
            self.eliminate(self.queue[self.lowest])
        for pivot in self.pivots[:self.steps]:
            v = pivot
            while v != NONE:
                order[0] = v
                order += 1
                v = self.nodes[v].follower


def eliminate(int n, ndarray indptr, ndarray rows, Score score, int forced=0, last=None):
    """Return an elimination order of a checked pattern, and about how many flops it leads to.

    `last`, if given, has a bool for each node that is to go after the others.
    """
    cdef Py_ssize_t* starts = indices(indptr, n + 1)
    cdef Py_ssize_t* entries = indices(rows, starts[n])
    cdef _Graph graph = _Graph(n, starts[n], score)
    graph.forced, graph.waits = forced, NULL if last is None else <char*>raw(last)
    cdef ndarray result = zero_indices(n)
    cdef Py_ssize_t* order = indices(result, n)
    with nogil:
        graph.connect(starts, entries)
        graph.run(order)
    if graph.postponed > 1:
        dense = result[n - graph.postponed:]
        dense[:] = sorted(dense, key=graph.neighbour_count)
    return result, graph.flops
