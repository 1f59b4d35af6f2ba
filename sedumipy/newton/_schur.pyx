"""The blocks' part of the normal matrix: Mᵢⱼ = Σ tr(AᵢWAⱼW), with W = GGᴴ.

As in Fujisawa, Kojima and Nakata (Mathematical Programming 79, 1997), each block takes its
constraints in order of size, forms U = WAᵢW by the formula that suits Aᵢ, and pairs it with those
that remain. With its hubs h, Aᵢ = Σ aₕeₕᴴ + eₕaₕᴴ, so U = TPᴴ + PTᴴ for the few columns T = Waₕ and
P = Weₕ. A *light* constraint evaluates that just where the remaining ones have nonzeros. A *heavy*
one evaluates it on the block's pattern, entry by entry or as a matrix product, and a batch of
those then meets the remaining constraints together.
"""

cimport numpy as cnp
from libc.string cimport memcpy, memset
from numpy cimport ndarray

from sedumipy.cones._psd cimport Block, Pattern
from sedumipy.cones.packing cimport Entry, coordinate, element
from sedumipy.linalg._workers cimport share, workers
from sedumipy.linalg.blas cimport (
    ADJOINT, PLAIN, axpy, complex128, conj, gemm, gram, lower_gemm, mirror, real, scalar, times,
)
from sedumipy.linalg.pointers cimport doubles, indices, ints, new_doubles

import numpy as np

cnp.import_array()

cdef enum:
    # Heavy constraints meet sparse data in batches that fill a cache line, and full data in
    # batches wide enough for a matrix product.
    BATCH = 8
    FULL_BATCH = 64
    # Data that fills 1/FULL_SHARE of its block's pattern is kept as a full matrix.
    FULL_SHARE = 4

# Nanoseconds, measured, by which the formulas are chosen.
cdef double PAIR_TIME = 1.2  # one hub at one entry
cdef double STREAM_TIME = 0.2  # one entry of a vector operation
cdef double FLOP_TIME = 0.03  # one flop of a matrix product

# An assembly shorter than this is not worth a workspace for each thread.
cdef double SHARED_SECONDS = 1e-4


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
    cdef ndarray first_parts, parts, heavies, times, terms, values, first_places, places
    cdef dict full
    cdef Py_ssize_t workspace
    cdef readonly double seconds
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
        self.seconds = 1e-9 * self.times.sum()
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
        cdef Py_ssize_t a, k, n, remaining
        cdef double heavy, light, saving, best
        for k in range(self.pattern.count):
            n, remaining, saving, best = self.pattern.blocks[k].order, 0, 0, 0
            indices(self.heavies, 0)[k] = first[k + 1] - first[k]
            for a in range(first[k + 1] - 1, first[k] - 1, -1):
                remaining += part[a].count
                heavy = _heavy_time(self.pattern.blocks[k], part[a]) + STREAM_TIME * remaining
                light = PAIR_TIME * part[a].hubs * remaining + STREAM_TIME * part[a].count * n
                doubles(self.times, 0)[k] += min(heavy, light) * self.pattern.reals**2
                saving += heavy - light
                if saving > best:
                    indices(self.heavies, 0)[k], best = a - first[k], saving

    cdef _plan_memory(self):
        cdef Py_ssize_t* first = indices(self.first_parts, 0)
        cdef Part* part = <Part*>indices(self.parts, 0)
        cdef Py_ssize_t a, k, n, room, nonzeros, members, entries, batch
        for k in range(self.pattern.count):
            n, entries = self.pattern.blocks[k].order, self.pattern.blocks[k].constrained
            members, room, nonzeros, batch = first[k + 1] - first[k], 0, 0, 0
            for a in range(first[k + 1] - 1, first[k] - 1, -1):
                nonzeros += part[a].count
                if a - first[k] >= indices(self.heavies, 0)[k]:
                    room = max(room, 2 * n * part[a].hubs + nonzeros)
                elif _is_dense(self.pattern.blocks[k], part[a]):
                    room = max(room, 2 * n * n)
                else:
                    room = max(room, n * (3 * part[a].hubs + n))
            if indices(self.heavies, 0)[k]:
                batch = BATCH * entries
                if members > 2 * BATCH and FULL_SHARE * nonzeros > members * entries:
                    self.full[k] = self._as_full(k)
                    batch = FULL_BATCH * (entries + members)
            self.workspace = max(self.workspace, batch + self.pattern.reals * room)

    cdef ndarray _as_full(self, Py_ssize_t k):
        cdef Block block = self.pattern.blocks[k]
        cdef Py_ssize_t* first = indices(self.first_parts, 0) + k
        cdef Part* part = <Part*>indices(self.parts, 0) + first[0]
        cdef int* column = ints(self.matrix.indices, 0)
        cdef double* data = doubles(self.matrix.data, 0)
        cdef ndarray result = np.zeros((first[1] - first[0], block.constrained))
        cdef double* out = doubles(result, 0) - block.entry
        cdef Py_ssize_t a, p
        for a in range(first[1] - first[0]):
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
        cdef int threads = workers() if self.seconds > SHARED_SECONDS else 1
        cdef ndarray workspace = new_doubles(threads * self.workspace)
        cdef ndarray slots = np.full(threads * pattern.largest, -1, np.intp)
        cdef Job job
        job.reals, job.terms = pattern.reals, <Term*>ints(self.terms, 0)
        job.values, job.w = doubles(self.values, 0), pattern.work(1)
        job.column, job.data = ints(self.matrix.indices, 0), doubles(self.matrix.data, 0)
        job.work, job.room, job.slots = doubles(workspace, 0), self.workspace, indices(slots, 0)
        job.target.order, job.target.places = self.matrix.rows, NULL
        job.target.values = doubles(values, job.target.order**2 if self.places is None else 0)
        cdef Py_ssize_t k
        cdef double time
        for k in range(pattern.count):
            job.block, job.heavies = pattern.blocks[k], indices(self.heavies, 0)[k]
            job.entries, job.part = pattern.entries + job.block.entry, <Part*>indices(self.parts, 0) + first[k]
            job.target.members, time = first[k + 1] - first[k], doubles(self.times, 0)[k]
            if self.places is not None:
                job.target.places = ints(self.places, 0) + indices(self.first_places, 0)[k]
            job.full = doubles(self.full[k], 0) if self.full and k in self.full else NULL
            job.width = FULL_BATCH if job.full else BATCH
            job.batches = (job.heavies + job.width - 1) // job.width
            with nogil:
                if job.reals == 1:
                    _square(job.block.order, f + job.block.factor, squared, job.w)
                else:
                    _square(job.block.order, <complex128*>(f + job.block.factor), squared, <complex128*>job.w)
                share(_run_heavy, &job, job.batches, time, threads)
                share(_run_light, &job, job.target.members - job.heavies, time, threads)


cdef inline double _product_time(Block block, Part part) noexcept nogil:
    cdef double n = block.order
    if _is_dense(block, part):
        return n * n * (3 * n * FLOP_TIME + 6 * STREAM_TIME) + PAIR_TIME * block.constrained
    return n * n * (4 * part.hubs * FLOP_TIME + STREAM_TIME) + PAIR_TIME * block.constrained + 100


cdef inline bint _is_dense(Block block, Part part) noexcept nogil:
    """Whether to treat a constraint as a full matrix."""
    return part.count * STREAM_TIME + part.hubs * block.order * 2 * FLOP_TIME > (
        3 * FLOP_TIME * block.order * block.order
    )


cdef inline double _heavy_time(Block block, Part part) noexcept nogil:
    if _is_dense(block, part):
        return _product_time(block, part)
    return STREAM_TIME * part.count * block.order + min(
        _product_time(block, part), PAIR_TIME * (part.hubs + 0.5) * block.constrained
    )


cdef inline void _square(Py_ssize_t n, scalar* f, bint squared, scalar* w) noexcept nogil:
    if squared:
        memcpy(w, f, n * n * sizeof(scalar))
    else:
        gram(<int>n, f, w)
        mirror(n, w)


cdef void _run_heavy(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Job* job = <Job*>given
    cdef Py_ssize_t a, i, width, entries = job.block.constrained
    cdef Py_ssize_t* slot = job.slots + worker * job.block.order
    cdef double* batch = job.work + worker * job.room
    cdef double* work = batch + job.width * (entries + (job.target.members if job.full else 0))
    cdef double* out
    for a in range(first, end):
        a *= job.width
        width = min(job.width, job.heavies - a)
        for i in range(width):
            out = batch + (i * entries if job.full else i)
            if job.reals == 1:
                _on_pattern(job, job.part[a + i], slot, work, out)
            else:
                _on_pattern(job, job.part[a + i], slot, <complex128*>work, out)
        if job.full:
            _meet_full(entries, job.full, job.part, a, width, batch, job.target)
        else:
            _meet(job.column, job.data, job.part, a, width, batch - BATCH * job.block.entry, job.target)


cdef void _run_light(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Job* job = <Job*>given
    cdef Py_ssize_t* slot = job.slots + worker * job.block.order
    cdef double* work = job.work + worker * job.room
    cdef Py_ssize_t a
    for a in range(job.heavies + first, job.heavies + end):
        if job.reals == 1:
            _light(job, a, slot, work)
        else:
            _light(job, a, slot, <complex128*>work)


cdef inline void _put(Target target, Part* a, Part* b, double value) noexcept nogil:
    if a.row > b.row:
        a, b = b, a
    if target.places == NULL:
        target.values[a.row * target.order + b.row] += value
    else:
        target.values[
            target.places[a.rank * (2 * target.members - a.rank - 1) // 2 + b.rank]
        ] += value


cdef inline void _hub_columns(
    Py_ssize_t n, Part part, Term* terms, scalar* values, scalar* w, Py_ssize_t* slot, scalar* out
) noexcept nogil:
    """Write P and then T. `slot` is −1 throughout, before and after."""
    cdef Py_ssize_t t, used = 0
    cdef scalar* sums = out + n * part.hubs
    memset(sums, 0, n * part.hubs * sizeof(scalar))
    for t in range(part.term, part.term + part.count):
        if slot[terms[t].hub] < 0:
            slot[terms[t].hub] = used
            memcpy(out + n * used, w + n * terms[t].hub, n * sizeof(scalar))
            used += 1
        axpy(<int>n, values[t], w + n * terms[t].spoke, sums + n * slot[terms[t].hub])
    for t in range(part.term, part.term + part.count):
        slot[terms[t].hub] = -1


cdef inline scalar _entry(scalar* p, scalar* t, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    """One hub's share of Uᵢⱼ."""
    return t[i] * conj(p[j]) + p[i] * conj(t[j])


cdef void _light(Job* job, Py_ssize_t a, Py_ssize_t* slot, scalar* work) noexcept nogil:
    cdef Py_ssize_t n = job.block.order
    cdef Part* part = job.part
    cdef Term* terms = job.terms
    cdef scalar* values = <scalar*>job.values
    cdef scalar* w = <scalar*>job.w
    cdef Target target = job.target
    cdef Py_ssize_t b, h, t, hubs = part[a].hubs, first = part[a].term
    cdef Py_ssize_t end = part[target.members - 1].term + part[target.members - 1].count
    cdef scalar* u = work + 2 * n * hubs - first
    cdef scalar* p = work
    cdef double total
    _hub_columns(n, part[a], terms, values, w, slot, work)
    for t in range(first, end):
        u[t] = _entry(p, p + n * hubs, terms[t].spoke, terms[t].hub)
    for h in range(1, hubs):
        p = work + n * h
        for t in range(first, end):
            u[t] = u[t] + _entry(p, p + n * hubs, terms[t].spoke, terms[t].hub)
    for b in range(a, target.members):
        t = part[b].term
        total = real(conj(values[t]) * u[t])
        for t in range(t + 1, t + part[b].count):
            total += real(conj(values[t]) * u[t])
        _put(target, part + a, part + b, 2 * total)


cdef void _on_pattern(
    Job* job, Part part, Py_ssize_t* slot, scalar* work, double* out
) noexcept nogil:
    """Write the entries of U that the constraints touch."""
    cdef Block block = job.block
    cdef Entry* entries = job.entries
    cdef Term* terms = job.terms
    cdef scalar* values = <scalar*>job.values
    cdef scalar* w = <scalar*>job.w
    cdef Py_ssize_t e, h, t, i, j, hubs = part.hubs, stride = 1 if job.full else BATCH
    cdef int n = <int>block.order
    cdef scalar* half = work
    cdef scalar* u = work + n * (n if _is_dense(block, part) else 3 * hubs)
    cdef scalar total
    if _is_dense(block, part):
        memset(u, 0, <size_t>n * n * sizeof(scalar))
        for t in range(part.term, part.term + part.count):
            i, j = terms[t].spoke, terms[t].hub
            u[j * n + i] = u[j * n + i] + values[t]
            u[i * n + j] = u[i * n + j] + conj(values[t])
        gemm(PLAIN, PLAIN, n, n, n, w, n, u, n, half, n)
        lower_gemm(PLAIN, PLAIN, n, n, half, n, w, n, u, n)
    else:
        _hub_columns(n, part, terms, values, w, slot, work)
        if PAIR_TIME * (hubs + 0.5) * block.constrained < _product_time(block, part):
            for e in range(block.constrained):
                total = 0
                for h in range(hubs):
                    total = total + _entry(
                        work + n * h, work + n * (hubs + h), entries[e].row, entries[e].column
                    )
                out[stride * e] = coordinate(entries[e], total)
            return
        memcpy(work + 2 * n * hubs, work, n * hubs * sizeof(scalar))
        lower_gemm(PLAIN, ADJOINT, n, 2 * <int>hubs, work, n, work + n * hubs, n, u, n)
    for e in range(block.constrained):
        total = u[<Py_ssize_t>entries[e].column * n + entries[e].row]
        out[stride * e] = coordinate(entries[e], total)


cdef void _meet(
    int* column, double* data, Part* part, Py_ssize_t a, Py_ssize_t width, double* batch,
    Target target,
) noexcept nogil:
    """Pair a batch, interleaved entry by entry, with the sparse constraints from its first on."""
    cdef double[BATCH] sums
    cdef double* u
    cdef Py_ssize_t b, i, p
    for b in range(a, target.members):
        for i in range(BATCH):
            sums[i] = 0
        for p in range(part[b].source, part[b].source + part[b].count):
            u = batch + BATCH * <Py_ssize_t>column[p]
            for i in range(BATCH):
                sums[i] += data[p] * u[i]
        for i in range(min(width, b - a + 1)):
            _put(target, part + a + i, part + b, sums[i])


cdef void _meet_full(
    Py_ssize_t entries, double* full, Part* part, Py_ssize_t a, Py_ssize_t width, double* batch,
    Target target,
) noexcept nogil:
    """The same for constraints kept as a full matrix, and a batch stored one after another."""
    cdef Py_ssize_t b, i, rest = target.members - a
    cdef double* sums = batch + FULL_BATCH * entries
    gemm(
        ADJOINT, PLAIN, <int>rest, <int>width, <int>entries, full + a * entries, <int>entries,
        batch, <int>entries, sums, <int>rest,
    )
    for i in range(width):
        for b in range(i, rest):
            _put(target, part + a + i, part + a + b, sums[i * rest + b])
