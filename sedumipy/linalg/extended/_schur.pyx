"""The terms tr(AᵢWAⱼW) of sparse constraints, from only those entries of WAᵢW that they touch."""

from sedumipy.linalg._arrays cimport indices, zero_indices

import numpy as np


def add_schur(ndarray stack, ndarray constraints, ndarray positions, ndarray values, matrix):
    """Add the terms of a stack of W to the lower triangle of a dense matrix, or to `Panels`.

    The entries of the constraints are sorted by block, by constraint and by position in the stack.
    """
    cdef Py_ssize_t n = stack.shape[1], square = n * n, count = len(values)
    cdef dd* Ws = words(stack, stack.size)
    cdef dd* value = words(values, count)
    cdef Panels panels = matrix if isinstance(matrix, Panels) else None
    cdef Py_ssize_t m = len(matrix) if panels is None else 0
    cdef dd* M = words(matrix, m * m) if m else NULL
    cdef dd total
    cdef Py_ssize_t* owner = indices(constraints, count)
    cdef Py_ssize_t* at = indices(positions, count)
    cdef ndarray work = np.empty(4 * square, complex), marks = zero_indices(square)
    # For the rows of Aᵢ that are not zero: AᵢW, and then that and W, transposed.
    cdef dd* AW = words(work, 4 * square)
    cdef dd* left = AW + square
    cdef dd* right = left + square
    cdef dd* known = right + square
    cdef Py_ssize_t* mark = indices(marks, square)
    cdef Py_ssize_t first = 0, end, base, used, e, p, r, s, place
    cdef dd* W
    with nogil:
        while first < count and not halted(0):
            base, end, used = at[first] // square * square, first, 0
            W = Ws + base
            while end < count and owner[end] == owner[first] and at[end] < base + square:
                p, r = (at[end] - base) // n, (at[end] - base) % n
                if end == first or at[end] // n != at[end - 1] // n:
                    memset(AW + used * n, 0, n * sizeof(dd))
                    for s in range(n):
                        left[s * n + used] = W[p * n + s]
                    used += 1
                add_multiple(n, value[end], W + r * n, AW + (used - 1) * n)
                end += 1
            for p in range(used):
                for s in range(n):
                    right[s * n + p] = AW[p * n + s]
            e, total = first, ZERO
            while e < count and at[e] < base + square:
                r, s = (at[e] - base) // n, (at[e] - base) % n
                place = max(r, s) * n + min(r, s)
                if mark[place] != end:
                    mark[place], known[place] = end, inner(used, left + r * n, right + s * n)
                total, p = plus(total, loose_product(value[e], known[place])), owner[e]
                e += 1
                if e < count and owner[e] == p and at[e] < base + square:
                    continue
                if m:
                    M[p * m + owner[first]] = plus(M[p * m + owner[first]], total)
                else:
                    panels.add(p, owner[first], total)
                total = ZERO
            first = end
