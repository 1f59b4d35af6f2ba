"""The pattern of a Cholesky factor, from the pattern of the matrix and an order of elimination.

Patterns are lower triangles, by columns. In the elimination tree (Liu 1990) the parent of a
column is the first row below its diagonal in the factor, and that of a root is n.
"""

cimport cython
from libc.limits cimport INT_MAX

from sedumipy.linalg._arrays cimport indices, ints, ndarray, new_ints, zero_indices

cdef enum:
    NONE = -1
    # Wider supernodes are split: this is enough for gemm's full speed, and it bounds both the
    # workspace and the unused upper triangles.
    MAX_WIDTH = 256
    # Beside its values, a panel has two indices and at most one update a row, and each column has a
    # pivot, workspace and at most one supernode's record.
    ROW_BYTES = 20
    COLUMN_BYTES = 120
    # Thin updates are stacked up to this many columns, or entries: those stay in the cache.
    STACKED_COLUMNS = 64
    STACKED_ENTRIES = 65536

# Processor cycles, in one factorisation and its solves, by which supernodes are merged. A stored
# zero costs ZERO, and PRODUCT for each row that it multiplies. A supernode of its own costs
# SUPERNODE, ROW for each row below its triangle, and SCATTER for each entry that it updates.
cdef double ZERO = 8, PRODUCT = 0.12, SUPERNODE = 60, ROW = 8, SCATTER = 1.2


def check_pattern(Py_ssize_t n, ndarray indptr, ndarray rows):
    """Raise ValueError unless this is the pattern of a lower triangle of order n."""
    if not 0 <= n <= INT_MAX // 4:
        raise ValueError(f"the order of a sparse matrix must be 0 to {INT_MAX // 4}, not {n}")
    cdef Py_ssize_t* start = indices(indptr, n + 1)
    cdef Py_ssize_t* row = indices(rows, start[n])
    cdef Py_ssize_t j, p
    if start[0] != 0:
        raise ValueError(f"indptr starts at {start[0]}, not 0")
    for j in range(n):
        if not start[j] <= start[j + 1] <= start[n]:
            raise ValueError(f"indptr is not ascending at column {j}")
        for p in range(start[j], start[j + 1]):
            if not j <= row[p] < n:
                raise ValueError(
                    f"entry ({row[p]}, {j}) is outside the lower triangle of order {n}"
                )


@cython.final
cdef class _Permuted:
    """A pattern in a new order, as a list for each row or for each column."""

    cdef ndarray _start, _other, _source
    cdef Py_ssize_t* start
    cdef int* other  # the column of each entry of a row, or the row of each entry of a column
    cdef Py_ssize_t* source  # if `traced`, where each entry is in the given pattern

    def __cinit__(self, indptr, rows, order, bint by_rows, bint traced=False):
        cdef Py_ssize_t i, j, k, p, q, n = len(order)
        cdef Py_ssize_t* given = indices(indptr, n + 1)
        cdef Py_ssize_t* row = indices(rows, given[n])
        cdef Py_ssize_t* sequence = indices(order, n)
        cdef ndarray work = new_ints(n)
        cdef int* position = ints(work, n)
        self._start, self._other = zero_indices(n + 2), new_ints(given[n])
        self.start, self.other = indices(self._start, n + 2), ints(self._other, given[n])
        if traced:
            self._source = zero_indices(given[n])
            self.source = indices(self._source, given[n])
        cdef Py_ssize_t* cursor = self.start + 1
        with nogil:
            for k in range(n):
                position[sequence[k]] = k
            for k in range(n):
                j = position[k]
                for p in range(given[k], given[k + 1]):
                    i = position[row[p]]
                    cursor[(max(i, j) if by_rows else min(i, j)) + 1] += 1
            for k in range(n):
                cursor[k + 1] += cursor[k]
            for k in range(n):
                j = position[k]
                for p in range(given[k], given[k + 1]):
                    i = position[row[p]]
                    q = max(i, j) if by_rows else min(i, j)
                    self.other[cursor[q]] = i + j - q
                    if traced:
                        self.source[cursor[q]] = p
                    cursor[q] += 1


cdef void _find_parents(int n, _Permuted rows, Py_ssize_t* parent, int* top) noexcept nogil:
    """Grow the tree by rows: row i becomes the parent of each subtree that it has an entry in."""
    cdef int i, j, above
    cdef Py_ssize_t p
    for i in range(n):
        parent[i], top[i] = n, i
        for p in range(rows.start[i], rows.start[i + 1]):
            j = rows.other[p]
            while top[j] != i:
                above, top[j] = top[j], i
                if above == j:
                    parent[j] = i
                j = above


cdef void _postorder(
    int n, Py_ssize_t* parent, Py_ssize_t* order, Py_ssize_t* counts, int* work
) noexcept nogil:
    """Renumber all three so that each subtree is a range, the child of greatest count last."""
    cdef int* size = work
    cdef int* favourite = size + n + 1
    cdef int* position = favourite + n + 1
    cdef int* end = position + n + 1
    cdef Py_ssize_t j, p
    for j in range(n + 1):
        size[j], favourite[j] = 1, NONE
    for j in range(n):
        p = parent[j]
        size[p] += size[j]
        if favourite[p] == NONE or counts[j] >= counts[favourite[p]]:
            favourite[p] = j
    position[n] = n
    for j in range(n, -1, -1):
        if j < n:
            p = parent[j]
            if favourite[p] == j:
                position[j] = position[p] - 1
            else:
                position[j] = end[p] - 1
                end[p] -= size[j]
        end[j] = position[j] - (0 if favourite[j] == NONE else size[favourite[j]])
    for j in range(n):
        size[j], favourite[j], end[j] = position[parent[j]], order[j], counts[j]
    for j in range(n):
        p = position[j]
        parent[p], order[p], counts[p] = size[j], favourite[j], end[j]


cdef void _count_columns(
    int n, _Permuted columns, Py_ssize_t* parent, Py_ssize_t* counts, int* work
) noexcept nogil:
    """Count each column's entries, in nearly linear time (Gilbert, Ng and Peyton 1994).

    Each row of the factor is a subtree. With +1 at its leaves, and -1 both above its root and
    where consecutive leaves meet, the sum over a column's descendants counts the rows through it.
    """
    cdef int* first = work  # descendant of each column
    cdef int* last_entry = first + n + 1  # of each row so far
    cdef int* last_leaf = last_entry + n
    cdef int* top = last_leaf + n
    cdef int i, j, meeting
    cdef Py_ssize_t p
    for j in range(n):
        first[j], last_entry[j], last_leaf[j], top[j], counts[j] = j, NONE, NONE, j, 0
    first[n] = n
    for j in range(n):
        first[parent[j]] = min(first[parent[j]], first[j])
        counts[j] += first[j] == j
        for p in range(columns.start[j], columns.start[j + 1]):
            i = columns.other[p]
            if last_entry[i] < first[j] and i != j:
                counts[j] += 1
                meeting, last_leaf[i] = last_leaf[i], j
                if meeting != NONE:
                    while top[meeting] != meeting:
                        top[meeting] = top[top[meeting]]
                        meeting = top[meeting]
                    counts[meeting] -= 1
            last_entry[i] = j
        if parent[j] < n:
            top[j] = parent[j]
            counts[parent[j]] += counts[j] - 1


def elimination_tree(ndarray indptr, ndarray rows, ndarray order):
    """Postorder `order` in place; return the parents and the columns' counts, in that order."""
    cdef int n = len(order)
    cdef ndarray parents = zero_indices(n), column_counts = zero_indices(n)
    cdef ndarray workspace = new_ints(4 * (<Py_ssize_t>n + 1))
    cdef Py_ssize_t* parent = indices(parents, n)
    cdef Py_ssize_t* counts = indices(column_counts, n)
    cdef Py_ssize_t* sequence = indices(order, n)
    cdef int* work = ints(workspace, 0)
    cdef _Permuted pattern = _Permuted(indptr, rows, order, True)
    with nogil:
        _find_parents(n, pattern, parent, work)
        _postorder(n, parent, sequence, counts, work)
    pattern = _Permuted(indptr, rows, order, False)
    with nogil:
        _count_columns(n, pattern, parent, counts, work)
        _postorder(n, parent, sequence, counts, work)
    return parents, column_counts


cdef inline bint _worth_merging(double zeros, double below) noexcept nogil:
    """Whether storing these zeros is cheaper than a supernode with `below` rows under it."""
    return zeros * (ZERO + PRODUCT * below) <= SUPERNODE + below * (ROW + SCATTER * below / 2)


cdef inline Py_ssize_t _stacked(Py_ssize_t tallest) noexcept nogil:
    return min(STACKED_COLUMNS * tallest, <Py_ssize_t>STACKED_ENTRIES)


def partition(ndarray parents, ndarray column_counts):
    """Group the columns into relaxed supernodes (Ashcraft and Grimes 1989).

    Return the first column of each, then n; the nonzeros and flops of the exact factor; and a
    bound on the bytes that the supernodes take.
    """
    cdef Py_ssize_t n = len(parents)
    cdef Py_ssize_t* parent = indices(parents, n)
    cdef Py_ssize_t* counts = indices(column_counts, n)
    cdef ndarray firsts = zero_indices(n + 1)
    cdef Py_ssize_t* first = indices(firsts, n + 1)
    cdef Py_ssize_t j, end, added, pieces, piece, width, height
    cdef Py_ssize_t size = 0, start = 0, zeros = 0, nonzeros = 0, memory = 0, largest = 0, tallest = 0
    cdef double flops = 0
    for j in range(n):
        nonzeros += counts[j]
        flops += <double>counts[j] * counts[j]
        end = j + 1
        if end < n and parent[j] == end:
            added = (end - start) * (counts[end] + 1 - counts[j])
            if added == 0 or _worth_merging(zeros + added, counts[j] - 1):
                zeros += added
                continue
        pieces = (end - start + MAX_WIDTH - 1) // MAX_WIDTH
        for piece in range(1, pieces + 1):
            size += 1
            first[size] = start + (end - start) * piece // pieces
            width = first[size] - first[size - 1]
            height = width + counts[first[size] - 1] - 1
            memory += height * (8 * width + ROW_BYTES) + width * COLUMN_BYTES
            largest, tallest = max(largest, height * width), max(tallest, height)
        start, zeros = end, 0
    return firsts[:size + 1], nonzeros, flops, memory + 8 * (largest + _stacked(tallest))


def supernode_rows(indptr, rows, order, ndarray parents, ndarray column_counts, ndarray firsts):
    """Lay out the factor as one column-major panel a supernode.

    Return where each supernode's rows start; those rows, ascending; where each panel starts; and
    the place in the panels of each entry of the matrix.
    """
    cdef Py_ssize_t n = len(order), size = len(firsts) - 1
    cdef Py_ssize_t* parent = indices(parents, n)
    cdef Py_ssize_t* counts = indices(column_counts, n)
    cdef Py_ssize_t* first = indices(firsts, size + 1)
    cdef _Permuted pattern = _Permuted(indptr, rows, order, True, True)
    cdef ndarray row_starts = zero_indices(size + 1), panel_starts = zero_indices(size + 1)
    cdef ndarray places = zero_indices(pattern.start[n]), workspace = new_ints(n + 3 * size)
    cdef Py_ssize_t* row_start = indices(row_starts, size + 1)
    cdef Py_ssize_t* panel_start = indices(panel_starts, size + 1)
    cdef Py_ssize_t* place = indices(places, pattern.start[n])
    cdef int* owner = ints(workspace, n + 3 * size)
    cdef int* latest = owner + n  # the last row that each supernode was given
    cdef int* found = latest + size  # and the number of them
    cdef int* above = found + size
    cdef Py_ssize_t s, t, i, j, p, width, height
    for s in range(size):
        width = first[s + 1] - first[s]
        height = width + counts[first[s + 1] - 1] - 1
        row_start[s + 1] = row_start[s] + height
        panel_start[s + 1] = panel_start[s] + width * height
        found[s] = 0
        for j in range(first[s], first[s + 1]):
            owner[j] = s
    for s in range(size):
        j = parent[first[s + 1] - 1]
        above[s] = owner[j] if j < n else NONE
    cdef ndarray factor_rows = new_ints(row_start[size])
    cdef int* row = ints(factor_rows, row_start[size])
    with nogil:
        # Row i lies in the supernodes on the paths from its entries up to its own.
        for i in range(n):
            t = owner[i]
            latest[t], row[row_start[t] + found[t]] = i, i
            found[t] += 1
            for p in range(pattern.start[i], pattern.start[i + 1]):
                j = pattern.other[p]
                s = t = owner[j]
                while latest[t] != i:
                    latest[t] = i
                    row[row_start[t] + found[t]] = i
                    found[t] += 1
                    t = above[t]
                height = row_start[s + 1] - row_start[s]
                place[pattern.source[p]] = panel_start[s] + (j - first[s]) * height + found[s] - 1
    return row_starts, factor_rows, panel_starts, places
