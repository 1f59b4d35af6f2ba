"""The formulas for one block's part of the normal matrix: Mᵢⱼ = tr(AᵢWAⱼW), with W = GGᴴ.

As in Fujisawa, Kojima and Nakata (Mathematical Programming 79, 1997), each block takes its
constraints in order of size, forms U = WAᵢW by the formula that suits Aᵢ, and pairs it with those
that remain. With its hubs h, Aᵢ = Σ aₕeₕᴴ + eₕaₕᴴ, so U = TPᴴ + PTᴴ for the few columns T = Waₕ and
P = Weₕ. A *light* constraint reads that just where the remaining ones have nonzeros. A *heavy*
one reads it on the block's pattern, and a batch of those then meets the remaining constraints
together. Either finds U entry by entry, or as a matrix product.
"""

from libc.string cimport memcpy, memset

from sedumipy.cones.psd.packing cimport coordinate
from sedumipy.runtime._workers cimport share
from sedumipy.linalg.dense._kernels cimport ADJOINT, PLAIN, axpy, gemm, gram, lower_gemm, mirror
from sedumipy.linalg.dense.scalars cimport complex128, conj, real, scalar
from sedumipy.linalg.lanes cimport LANES, ZEROS, Lanes, aligned, inlined, load, store, unrolled

from sedumipy.runtime import costs

cdef enum:
    # Heavy constraints meet sparse data in batches that fill a cache line, and full data in
    # batches wide enough for a matrix product.
    BATCH = 8
    FULL_BATCH = 64

# A nonzero of a constraint in a block, which adds value·e_spoke·e_hubᴴ and its adjoint. The hubs
# of a constraint are a small cover of its nonzeros, so that it is a sum of few such pairs.
ctypedef struct Term:
    int spoke
    int hub

# A constraint's part in one block.
ctypedef struct Part:
    Py_ssize_t row      # in the normal matrix
    Py_ssize_t rank     # among the block's rows, ascending
    Py_ssize_t source   # its first nonzero in A
    Py_ssize_t term     # its first term
    Py_ssize_t count    # of either
    Py_ssize_t hubs

# Where a block's products go: a dense matrix of this order, or through a map of places.
ctypedef struct Target:
    double* values
    Py_ssize_t order
    int* places
    Py_ssize_t members

# All that threads need to share one block. Each pair of constraints belongs to one of them.
ctypedef struct Assembly:
    Py_ssize_t reals
    Block block
    Entry* entries
    double* w
    Part* part          # the heavy ones first
    Py_ssize_t heavies
    Py_ssize_t width    # of a batch
    Term* terms
    double* values      # of the terms
    int* column         # of A's nonzeros
    double* data
    double* full        # the first constraints as a full matrix, or NULL
    Py_ssize_t fulls
    Target target
    double* work
    Py_ssize_t room     # of `work`, for each thread
    Py_ssize_t* slots

cdef double PAIR_TIME = costs.SCHUR_ENTRY, STREAM_TIME = costs.VECTOR_ENTRY, FLOP_TIME = costs.FLOP
cdef double LANE_TIME = costs.SCHUR_LANES / LANES


cdef inline double _product_time(Block block, Part part) noexcept nogil:
    cdef double n = block.order
    if is_dense(block, part):
        return n * n * (3 * n * FLOP_TIME + 6 * STREAM_TIME) + PAIR_TIME * block.constrained
    return _whole_time(block, part, block.constrained)


cdef bint is_dense(Block block, Part part) noexcept nogil:
    """Whether to treat a constraint as a full matrix."""
    return part.count * STREAM_TIME + part.hubs * block.order * 2 * FLOP_TIME > (
        3 * FLOP_TIME * block.order * block.order
    )


cdef double heavy_time(Block block, Part part, Py_ssize_t remaining) noexcept nogil:
    """The time of a heavy constraint, with this many nonzeros in it and those after it."""
    cdef double time = _product_time(block, part)
    if not is_dense(block, part):
        time = min(time, _entry_time(block, part)) + STREAM_TIME * part.count * block.order
    return time + STREAM_TIME * remaining


cdef double light_time(Block block, Part part, Py_ssize_t remaining) noexcept nogil:
    cdef double time = min(_lane_time(block, part, remaining), _whole_time(block, part, remaining))
    return time + STREAM_TIME * part.count * block.order


cdef inline bint takes_lane(Block block, Part part, Py_ssize_t remaining) noexcept nogil:
    """Whether a light constraint goes entry by entry."""
    return _lane_time(block, part, remaining) <= _whole_time(block, part, remaining)


cdef inline double _lane_time(Block block, Part part, Py_ssize_t remaining) noexcept nogil:
    return LANE_TIME * (part.hubs + 1) * remaining + PAIR_TIME * part.hubs * block.order


cdef inline double _whole_time(Block block, Part part, Py_ssize_t remaining) noexcept nogil:
    """The time to form all of U from the hubs, and to read so many entries."""
    cdef double n = block.order
    return n * n * (4 * part.hubs * FLOP_TIME + STREAM_TIME) + PAIR_TIME * remaining + 100


cdef inline double _entry_time(Block block, Part part) noexcept nogil:
    return PAIR_TIME * (part.hubs + 0.5) * block.constrained


cdef void add_block(
    Assembly* job, double* f, bint squared, double time, int threads
) noexcept nogil:
    """Add one block's part, which takes about `time`, given its F or, if `squared`, its W."""
    if job.reals == 1:
        _square(job.block.order, f, squared, job.w)
    else:
        _square(job.block.order, <complex128*>f, squared, <complex128*>job.w)
    share(_run_heavy, job, (job.heavies + job.width - 1) // job.width, time, threads)
    share(_run_light, job, job.target.members - job.heavies, time, threads)


cdef inline void _square(Py_ssize_t n, scalar* f, bint squared, scalar* w) noexcept nogil:
    if squared:
        memcpy(w, f, n * n * sizeof(scalar))
    else:
        gram(<int>n, f, w)
        mirror(n, w)


cdef void _run_heavy(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Assembly* job = <Assembly*>given
    cdef Py_ssize_t a, i, width, entries = job.block.constrained
    cdef Py_ssize_t* slot = job.slots + worker * job.block.order
    cdef double* batch = aligned(job.work + worker * job.room)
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
            _meet_full(job, a, width, batch)
        else:
            out = batch - BATCH * job.block.entry
            _meet(job.column, job.data, job.part, a, width, out, job.target)


cdef void _run_light(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Assembly* job = <Assembly*>given
    cdef Py_ssize_t* slot = job.slots + worker * job.block.order
    cdef double* work = job.work + worker * job.room
    cdef Part* last = job.part + job.target.members - 1
    cdef Py_ssize_t[LANES] waiting
    cdef Py_ssize_t a, count = 0
    for a in range(job.heavies + first, job.heavies + end):
        if takes_lane(job.block, job.part[a], last.term + last.count - job.part[a].term):
            waiting[count] = a
            count += 1
        elif job.reals == 1:
            _light_whole(job, a, slot, work)
        else:
            _light_whole(job, a, slot, <complex128*>work)
        if count == LANES or (count and a + 1 == job.heavies + end):
            _light_abreast(job, waiting, count, slot, work)
            count = 0


cdef inline Py_ssize_t _column_of(Target target, Part* a) noexcept nogil:
    if target.places == NULL:
        return a.row * target.order
    return a.rank * (2 * target.members - a.rank - 1) // 2


cdef inline void _put_below(Target target, Py_ssize_t column, Part* b, double value) noexcept nogil:
    target.values[target.places[column + b.rank] if target.places else column + b.row] += value


cdef inline void _put(Target target, Part* a, Part* b, double value) noexcept nogil:
    if a.row > b.row:
        a, b = b, a
    _put_below(target, _column_of(target, a), b, value)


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


cdef inline scalar* _whole(int n, int hubs, scalar* columns) noexcept nogil:
    """Return the lower triangle of U, which is written after P, T and a copy of P."""
    cdef Py_ssize_t size = <Py_ssize_t>n * hubs
    memcpy(columns + 2 * size, columns, size * sizeof(scalar))
    lower_gemm(PLAIN, ADJOINT, n, 2 * hubs, columns, n, columns + size, n, columns + 3 * size, n)
    return columns + 3 * size


cdef inline scalar _hermitian(Py_ssize_t n, scalar* lower, Py_ssize_t i, Py_ssize_t j) noexcept nogil:
    cdef scalar value = lower[min(i, j) * n + max(i, j)]
    return value if i >= j else conj(value)


cdef void _light_whole(Assembly* job, Py_ssize_t a, Py_ssize_t* slot, scalar* work) noexcept nogil:
    cdef Py_ssize_t b, t, n = job.block.order, column = _column_of(job.target, job.part + a)
    cdef Part* part = job.part
    cdef Term* terms = job.terms
    cdef scalar* values = <scalar*>job.values
    cdef Target target = job.target
    cdef double total
    _hub_columns(n, part[a], terms, values, <scalar*>job.w, slot, work)
    cdef scalar* u = _whole(n, part[a].hubs, work)
    for b in range(a, target.members):
        total = 0
        for t in range(part[b].term, part[b].term + part[b].count):
            total += real(conj(values[t]) * _hermitian(n, u, terms[t].spoke, terms[t].hub))
        _put_below(target, column, part + b, 2 * total)


cdef void _on_pattern(
    Assembly* job, Part part, Py_ssize_t* slot, scalar* work, double* out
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
    cdef scalar* u = work + n * (n if is_dense(block, part) else 3 * hubs)
    cdef scalar total
    if is_dense(block, part):
        memset(u, 0, <size_t>n * n * sizeof(scalar))
        for t in range(part.term, part.term + part.count):
            i, j = terms[t].spoke, terms[t].hub
            u[j * n + i] = u[j * n + i] + values[t]
            u[i * n + j] = u[i * n + j] + conj(values[t])
        gemm(PLAIN, PLAIN, n, n, n, w, n, u, n, half, n)
        lower_gemm(PLAIN, PLAIN, n, n, half, n, w, n, u, n)
    else:
        _hub_columns(n, part, terms, values, w, slot, work)
        if _entry_time(block, part) < _product_time(block, part):
            for e in range(block.constrained):
                total = 0
                for h in range(hubs):
                    total = total + _entry(
                        work + n * h, work + n * (hubs + h), entries[e].row, entries[e].column
                    )
                out[stride * e] = coordinate(entries[e], total)
            return
        _whole(n, hubs, work)
    for e in range(block.constrained):
        total = u[<Py_ssize_t>entries[e].column * n + entries[e].row]
        out[stride * e] = coordinate(entries[e], total)


cdef unrolled _meet(
    int* column, double* data, Part* part, Py_ssize_t a, Py_ssize_t width, double* batch,
    Target target,
) noexcept nogil:
    """Pair a batch, interleaved entry by entry, with the sparse constraints from its first on."""
    cdef Lanes[BATCH] even, odd
    cdef double[BATCH] sums
    cdef Py_ssize_t b, i, p, end
    for b in range(a, target.members):
        p, end = part[b].source, part[b].source + part[b].count
        for i in range(BATCH // LANES):
            even[i] = odd[i] = ZEROS
        while p + 1 < end:
            _add_line(even, data[p], batch + BATCH * <Py_ssize_t>column[p])
            _add_line(odd, data[p + 1], batch + BATCH * <Py_ssize_t>column[p + 1])
            p += 2
        if p < end:
            _add_line(even, data[p], batch + BATCH * <Py_ssize_t>column[p])
        for i in range(BATCH // LANES):
            store(sums + i * LANES, even[i] + odd[i])
        for i in range(min(width, b - a + 1)):
            _put(target, part + a + i, part + b, sums[i])


cdef inline inlined _add_line(Lanes* sums, double factor, double* line) noexcept nogil:
    cdef int i
    for i in range(BATCH // LANES):
        sums[i] += load(line + i * LANES) * factor


cdef void _meet_full(Assembly* job, Py_ssize_t a, Py_ssize_t width, double* batch) noexcept nogil:
    """The same where there is a full matrix, for a batch that is stored one after another."""
    cdef Py_ssize_t b, i, p, entries = job.block.constrained, rest = job.fulls - a
    cdef double* sums = batch + FULL_BATCH * entries
    cdef double* u
    cdef double total
    if rest > 0:
        gemm(
            ADJOINT, PLAIN, <int>rest, <int>width, <int>entries, job.full + a * entries,
            <int>entries, batch, <int>entries, sums, <int>rest,
        )
    for i in range(width):
        u = batch + i * entries - job.block.entry
        for b in range(a + i, job.target.members):
            if b < job.fulls:
                total = sums[i * rest + b - a]
            else:
                total = 0
                for p in range(job.part[b].source, job.part[b].source + job.part[b].count):
                    total += job.data[p] * u[job.column[p]]
            _put(job.target, job.part + a + i, job.part + b, total)
