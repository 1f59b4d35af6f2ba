"""Kernels of chordal decomposition, on an elimination tree whose root is its last vertex."""

from sedumipy.linalg._arrays cimport doubles, indices, ndarray

import numpy as np


def level_order(ndarray indptr, ndarray neighbours, ndarray last):
    cdef Py_ssize_t n = last.size
    order, sweeps = np.empty(n, np.intp), np.where(last, 3, 0).astype(np.intp)
    cdef Py_ssize_t* start = indices(indptr, n + 1)
    cdef Py_ssize_t* other = indices(neighbours, start[n])
    cdef Py_ssize_t* queue = indices(order, n)
    cdef Py_ssize_t* seen = indices(sweeps, n)
    cdef Py_ssize_t v, sweep, head, p, tail = 0, done = 0
    with nogil:
        for v in range(n):
            if seen[v]:
                continue
            # Each search starts where the last one ended, so as to start far from the middle.
            for sweep in range(1, 4):
                queue[done] = v if sweep == 1 else queue[tail - 1]
                seen[queue[done]], head, tail = sweep, done, done + 1
                while head < tail:
                    for p in range(start[queue[head]], start[queue[head] + 1]):
                        if seen[other[p]] < sweep:
                            seen[other[p]], queue[tail] = sweep, other[p]
                            tail += 1
                    head += 1
            done = tail
    return np.append(order[:done][::-1], np.flatnonzero(last))


def count_constraints(ndarray parents, ndarray constraints, ndarray vertices):
    cdef Py_ssize_t n = parents.size, size = vertices.size
    counts, marks = np.zeros((2, n)), np.full(n, -1, np.intp)
    cdef Py_ssize_t* parent = indices(parents, n)
    cdef Py_ssize_t* constraint = indices(constraints, size)
    cdef Py_ssize_t* vertex = indices(vertices, size)
    cdef Py_ssize_t* passed = indices(marks, n)
    cdef double* passing = doubles(counts, 2 * n)
    cdef double* ending = passing + n
    cdef Py_ssize_t v, top, current, k = 0
    with nogil:
        while k < size:
            current, top = constraint[k], vertex[k]
            while k < size and constraint[k] == current:
                v = vertex[k]
                # Parents come after their children, so raising the earlier of two joins them.
                while v != top and passed[v] != current:
                    v, top = min(v, top), max(v, top)
                    passed[v] = current
                    passing[v] += 1
                    v = parent[v]
                k += 1
            ending[top] += 1
    return counts[0], counts[1]


cdef struct Clique:
    double order
    double separator
    double links  # the equations that make it agree with its parent
    double shared  # the constraints that it shares with its parent, with those links
    double own  # the constraints that it has a part in and its parent has not


cdef struct Prices:
    double block
    double square
    double cube
    double pair
    double flop


cdef inline double _cost(Clique clique, Prices* price) noexcept nogil:
    cdef double n = clique.order, p = clique.shared, k = p + clique.own
    return (
        price.block
        + n * n * (price.square + n * price.cube)
        + price.pair * k * k / 2
        + price.flop * (k * k * k - p * p * p) / 3
    )


cdef inline Clique _merged(Clique child, Clique parent) noexcept nogil:
    parent.order += child.order - child.separator
    parent.own += child.own - child.links
    return parent


def merge_cliques(
    ndarray parents, ndarray separators, ndarray links, ndarray passing, ndarray ending, prices
):
    cdef Py_ssize_t n = parents.size
    cdef Prices price = Prices(prices.block, prices.square, prices.cube, prices.pair, prices.flop)
    own = ending + np.bincount(parents[: n - 1], links[: n - 1], n)
    table = np.column_stack((separators + 1, separators, links, links + passing, own))
    work, gains, steps = np.array([parents, np.arange(n)]), np.empty(n), np.full(n, n, np.intp)
    cdef Clique* clique = <Clique*>doubles(table, 5 * n)
    cdef Py_ssize_t* parent = indices(work, 2 * n)
    cdef Py_ssize_t* live = parent + n
    cdef Py_ssize_t* merged_at = indices(steps, n)
    cdef double* gain = doubles(gains, n)
    cdef Py_ssize_t step, k, v, count, best, child = -1, top = -1, best_step = 0
    cdef double total = 0, least
    with nogil:
        for v in range(n):
            total += _cost(clique[v], &price)
        least = total
        for step in range(n - 1):
            best, count = -1, n - 1 - step
            for k in range(count):
                v = live[k]
                if parent[v] == child:
                    parent[v] = top
                if step == 0 or v == top or parent[v] == top:
                    gain[v] = (
                        _cost(clique[v], &price)
                        + _cost(clique[parent[v]], &price)
                        - _cost(_merged(clique[v], clique[parent[v]]), &price)
                    )
                if best < 0 or gain[v] > gain[live[best]]:
                    best = k
            child, live[best] = live[best], live[count - 1]
            top, merged_at[child] = parent[child], step
            clique[top] = _merged(clique[child], clique[top])
            total -= gain[child]
            if total < least:
                least, best_step = total, step + 1
    return steps >= best_step, least, total
