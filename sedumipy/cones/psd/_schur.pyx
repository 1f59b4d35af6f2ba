"""The blocks' part of the normal matrix: which of the _formulas each constraint takes, and where
its products go.
"""

from libc.string cimport memcpy

from sedumipy.cones.psd.packing cimport Entry, element
from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles, zero_doubles
from sedumipy.runtime._workers cimport halted, workers
from sedumipy.linalg.dense.scalars cimport complex128, conj
from sedumipy.linalg.lanes cimport LANES, LINE

import numpy as np

cdef enum:
    # Constraints that fill 1/FULL_SHARE of their block's pattern are kept as a full matrix, unless
    # the others have that share of the data.
    FULL_SHARE = 4

# An assembly of fewer nanoseconds is not worth a workspace for each thread.
cdef double SHARED_TIME = 1e5


cdef class Schur:
    """The plan for one `Pattern` of blocks.

    Parameters
    ----------
    matrix
        A, as an `Operator` with sorted indices.
    members
        An `Operator` whose row k lists the constraints that touch block k.
    """

    cdef Pattern pattern
    cdef object matrix
    cdef ndarray first_parts, parts, heavies, fulls, times, terms, values, first_places, places
    cdef dict full
    cdef Py_ssize_t workspace
    cdef readonly double nanoseconds
    """An estimate of the time of one assembly."""

    def __init__(self, Pattern pattern not None, matrix, members):
        self.pattern, self.matrix, self.first_parts, self.full = pattern, matrix, members.indptr, {}
        self.parts = np.zeros((len(members.indices), sizeof(Part) // sizeof(Py_ssize_t)), np.intp)
        self.parts[:, 0] = members.indices
        self.heavies, self.times = np.zeros(pattern.count, np.intp), np.zeros(pattern.count)
        self._find_nonzeros()
        blocks = np.repeat(np.arange(pattern.count), np.diff(self.first_parts))
        self.parts = self.parts[np.lexsort((-self.parts[:, 4], blocks))]
        self.terms = np.empty((self.parts[:, 4].sum(), 2), np.int32)
        self.values = new_doubles(pattern.reals * len(self.terms))
        self._write_terms()
        self._split()
        self.nanoseconds = self.times.sum()
        # Light constraints go in the order of their rows, so that they write down the columns.
        position = np.arange(len(blocks)) - self.first_parts[blocks]
        key = np.where(position < self.heavies[blocks], position - len(blocks), self.parts[:, 0])
        self.parts = self.parts[np.lexsort((key, blocks))]
        self._write_terms()
        self._plan_memory()

    cdef _find_nonzeros(self):
        cdef Py_ssize_t* start = indices(self.matrix.indptr, 0)
        cdef int* column = ints(self.matrix.indices, 0)
        cdef ndarray cursors = self.matrix.indptr.copy()
        cdef Py_ssize_t* cursor = indices(cursors, 0)
        cdef Py_ssize_t* first = indices(self.first_parts, self.pattern.count + 1)
        cdef Part* part = <Part*>indices(self.parts, 0)
        cdef Py_ssize_t a, k, p
        for k in range(self.pattern.count):
            for a in range(first[k], first[k + 1]):
                p = cursor[part[a].row]
                while column[p] < self.pattern.blocks[k].entry:
                    p += 1
                part[a].rank, part[a].source = a - first[k], p
                while p < start[part[a].row + 1] and column[p] < self.pattern.blocks[k + 1].entry:
                    p += 1
                part[a].count, cursor[part[a].row] = p - part[a].source, p

    cdef _write_terms(self):
        """Give each nonzero the busier of its row and column as a hub."""
        cdef int* column = ints(self.matrix.indices, 0)
        cdef double* data = doubles(self.matrix.data, 0)
        cdef Part* part = <Part*>indices(self.parts, 0)
        cdef Term* term = <Term*>ints(self.terms, 0)
        cdef double* value = doubles(self.values, 0)
        cdef ndarray scratch = np.zeros(2 * self.pattern.largest, np.intp)
        cdef Py_ssize_t* degree = indices(scratch, 0)
        cdef Py_ssize_t* seen = degree + self.pattern.largest
        cdef Py_ssize_t a, p, t = 0
        cdef Entry e
        cdef complex128 number
        for a in range(len(self.parts)):
            part[a].term, part[a].hubs = t, 0
            for p in range(part[a].source, part[a].source + part[a].count):
                degree[self.pattern.entries[column[p]].row] += 1
                degree[self.pattern.entries[column[p]].column] += 1
            for p in range(part[a].source, part[a].source + part[a].count):
                e = self.pattern.entries[column[p]]
                number = element(e, data[p] / 2 if e.row == e.column else data[p], &number)
                if degree[e.row] > degree[e.column]:
                    term[t].spoke, term[t].hub, number = e.column, e.row, conj(number)
                else:
                    term[t].spoke, term[t].hub = e.row, e.column
                memcpy(value + self.pattern.reals * t, &number, self.pattern.reals * sizeof(double))
                part[a].hubs += seen[term[t].hub] != a + 1
                seen[term[t].hub] = a + 1
                t += 1
            for p in range(part[a].term, t):
                degree[term[p].spoke] = degree[term[p].hub] = 0

    cdef _split(self):
        """Choose how many of each block's largest constraints are heavy."""
        cdef Py_ssize_t* first = indices(self.first_parts, 0)
        cdef Part* part = <Part*>indices(self.parts, 0)
        cdef Py_ssize_t a, k, remaining
        cdef double heavy, light, saving, best
        for k in range(self.pattern.count):
            remaining, saving, best = 0, 0, 0
            indices(self.heavies, 0)[k] = first[k + 1] - first[k]
            for a in range(first[k + 1] - 1, first[k] - 1, -1):
                remaining += part[a].count
                heavy = heavy_time(self.pattern.blocks[k], part[a], remaining)
                light = light_time(self.pattern.blocks[k], part[a], remaining)
                doubles(self.times, 0)[k] += min(heavy, light) * self.pattern.reals**2
                saving += heavy - light
                if saving > best:
                    indices(self.heavies, 0)[k], best = a - first[k], saving

    cdef _plan_memory(self):
        cdef Py_ssize_t* first = indices(self.first_parts, 0)
        cdef Part* part = <Part*>indices(self.parts, 0)
        cdef Py_ssize_t a, k, n, room, nonzeros, members, entries, batch
        cdef bint is_light
        self.fulls = np.zeros(self.pattern.count, np.intp)
        for k in range(self.pattern.count):
            n, entries = self.pattern.blocks[k].order, self.pattern.blocks[k].constrained
            members, room, nonzeros, batch = first[k + 1] - first[k], 0, 0, 0
            for a in range(first[k + 1] - 1, first[k] - 1, -1):
                nonzeros += part[a].count
                is_light = a - first[k] >= indices(self.heavies, 0)[k]
                if is_light and takes_lane(self.pattern.blocks[k], part[a], nonzeros):
                    room = max(room, 2 * (1 + LANES) * n * part[a].hubs)
                elif not is_light and is_dense(self.pattern.blocks[k], part[a]):
                    room = max(room, 2 * n * n)
                else:
                    room = max(room, n * (3 * part[a].hubs + n))
            if indices(self.heavies, 0)[k]:
                batch = BATCH * entries
                if fulls := self._count_full(k, nonzeros):
                    self.fulls[k], self.full[k] = fulls, self._as_full(k, fulls)
                    batch = FULL_BATCH * (entries + members)
            self.workspace = max(self.workspace, LINE + batch + self.pattern.reals * room)

    cdef Py_ssize_t _count_full(self, Py_ssize_t k, Py_ssize_t nonzeros) except -1:
        """Return how many of a block's first constraints to keep as a full matrix."""
        cdef Part* part = <Part*>indices(self.parts, 0) + indices(self.first_parts, 0)[k]
        cdef Py_ssize_t count = 0, rest = nonzeros, entries = self.pattern.blocks[k].constrained
        while count < indices(self.heavies, 0)[k] and FULL_SHARE * part[count].count > entries:
            rest -= part[count].count
            count += 1
        return count if count > 2 * BATCH and FULL_SHARE * rest < nonzeros else 0

    cdef ndarray _as_full(self, Py_ssize_t k, Py_ssize_t count):
        cdef Block block = self.pattern.blocks[k]
        cdef Py_ssize_t* first = indices(self.first_parts, 0) + k
        cdef Part* part = <Part*>indices(self.parts, 0) + first[0]
        cdef int* column = ints(self.matrix.indices, 0)
        cdef double* data = doubles(self.matrix.data, 0)
        cdef ndarray result = np.zeros((count, block.constrained))
        cdef double* out = doubles(result, 0) - block.entry
        cdef Py_ssize_t a, p
        for a in range(count):
            for p in range(part[a].source, part[a].source + part[a].count):
                out[a * block.constrained + column[p]] = data[p]
        return result

    def map_into(self, ndarray indptr, ndarray rows, members):
        """Prepare to add into a sparse lower triangle that holds every block's clique."""
        sizes = np.diff(self.first_parts)
        self.first_places = np.concatenate(([0], np.cumsum(sizes * (sizes + 1) // 2)))
        self.places = np.empty(self.first_places[self.pattern.count], np.int32)
        owners = members.transposed()
        cdef Py_ssize_t i, j, k, p, m = owners.rows
        cdef ndarray lookup = np.zeros(m, np.int32), done = np.zeros(self.pattern.count, np.intp)
        cdef ndarray cursors = self.first_places.copy()
        cdef int* where = ints(lookup, 0)
        cdef int* place = ints(self.places, 0)
        cdef int* owner = ints(owners.indices, 0)
        cdef int* member = ints(members.indices, 0)
        cdef Py_ssize_t* begin = indices(indptr, m + 1)
        cdef Py_ssize_t* row = indices(rows, begin[m])
        cdef Py_ssize_t* first_owner = indices(owners.indptr, 0)
        cdef Py_ssize_t* first = indices(self.first_parts, 0)
        cdef Py_ssize_t* rank = indices(done, 0)
        cdef Py_ssize_t* cursor = indices(cursors, 0)
        with nogil:
            for i in range(m):
                for p in range(begin[i], begin[i + 1]):
                    where[row[p]] = <int>p
                for p in range(first_owner[i], first_owner[i + 1]):
                    k = owner[p]
                    for j in range(first[k] + rank[k], first[k + 1]):
                        place[cursor[k]] = where[member[j]]
                        cursor[k] += 1
                    rank[k] += 1

    def add(self, ndarray factors, ndarray values, bint squared=False):
        """Add the blocks' part to the lower triangle in `values`: dense, unless `map_into`.

        `factors` holds each block's F = Gᴴ in turn or, if `squared`, its W in full.
        """
        cdef double* f = doubles(factors, self.pattern.blocks[self.pattern.count].factor)
        cdef Pattern pattern = self.pattern
        cdef Py_ssize_t* first = indices(self.first_parts, 0)
        cdef int threads = workers() if self.nanoseconds > SHARED_TIME else 1
        # The unused lanes of a batch are computed too, and subnormal litter would slow that.
        cdef ndarray workspace = zero_doubles(threads * self.workspace)
        cdef ndarray slots = np.full(threads * pattern.largest, -1, np.intp)
        cdef Assembly job
        job.reals, job.terms = pattern.reals, <Term*>ints(self.terms, 0)
        job.values, job.w = doubles(self.values, 0), pattern.work(1)
        job.column, job.data = ints(self.matrix.indices, 0), doubles(self.matrix.data, 0)
        job.work, job.room, job.slots = doubles(workspace, 0), self.workspace, indices(slots, 0)
        job.target.order = self.matrix.rows
        job.target.values = doubles(values, job.target.order**2 if self.places is None else 0)
        cdef Py_ssize_t* heavies = indices(self.heavies, pattern.count)
        cdef Py_ssize_t* fulls = indices(self.fulls, pattern.count)
        cdef Py_ssize_t* first_place = NULL if self.places is None else indices(self.first_places, 0)
        cdef int* places = NULL if self.places is None else ints(self.places, 0)
        cdef Part* parts = <Part*>indices(self.parts, 0)
        cdef double* times = doubles(self.times, pattern.count)
        cdef Py_ssize_t k
        with nogil:
            for k in range(pattern.count):
                job.block, job.heavies, job.fulls = pattern.blocks[k], heavies[k], fulls[k]
                job.entries, job.part = pattern.entries + job.block.entry, parts + first[k]
                job.target.members = first[k + 1] - first[k]
                job.target.places = places + first_place[k] if places else NULL
                job.full, job.width = NULL, FULL_BATCH if job.fulls else BATCH
                if job.fulls:
                    with gil:
                        job.full = doubles(self.full[k], 0)
                add_block(&job, f + job.block.factor, squared, times[k], threads)
                if halted(times[k] if times[k] < SHARED_TIME else 0):
                    break
