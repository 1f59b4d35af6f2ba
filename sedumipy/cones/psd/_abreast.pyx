"""The entrywise formula of _formulas.pyx, for a light constraint in each lane of the registers.

One pass over the remaining nonzeros then serves them all, and each of its loads fills a register.
"""

from libc.string cimport memset

from sedumipy.linalg.dense.scalars cimport complex128
from sedumipy.linalg.lanes cimport LANES, ZEROS, Lanes, aligned, inlined, lane, load, unrolled


cdef unrolled _light_abreast(
    Assembly* job, Py_ssize_t* chosen, Py_ssize_t count, Py_ssize_t* slot, double* work
) noexcept nogil:
    """Take a light constraint in each lane. Those with fewer hubs, or none, get zeros."""
    cdef Py_ssize_t h, i, k, r, own, hubs = 0, n = job.block.order, reals = job.reals
    for k in range(count):
        hubs = max(hubs, job.part[chosen[k]].hubs)
    # For each row in turn, and each hub, the reals of P and then those of T, with all their lanes.
    cdef Py_ssize_t pair = 2 * reals * LANES, row = hubs * pair
    cdef double* rows = aligned(work + 2 * reals * n * hubs)
    cdef double* out
    cdef double* p
    memset(rows, 0, n * row * sizeof(double))
    for k in range(count):
        own = job.part[chosen[k]].hubs
        if reals == 1:
            _hub_columns(n, job.part[chosen[k]], job.terms, job.values, job.w, slot, work)
        else:
            _hub_columns(
                n, job.part[chosen[k]], job.terms, <complex128*>job.values, <complex128*>job.w,
                slot, <complex128*>work,
            )
        for h in range(own):
            for r in range(reals):
                out, p = rows + h * pair + r * LANES + k, work + h * n * reals + r
                for i in range(n):
                    out[i * row] = p[i * reals]
                    out[i * row + reals * LANES] = p[(own * n + i) * reals]
    if reals == 2:
        _meet_abreast(job, chosen, count, rows, hubs, 2)
    elif hubs == 1:
        _meet_abreast(job, chosen, count, rows, 1, 1)
    else:
        _meet_abreast(job, chosen, count, rows, hubs, 1)


cdef inline inlined _meet_abreast(
    Assembly* job, Py_ssize_t* chosen, Py_ssize_t count, double* rows, Py_ssize_t hubs, int reals
) noexcept nogil:
    cdef Target target = job.target
    cdef Py_ssize_t[LANES] first, column
    cdef Py_ssize_t b, i, j, k, t, row = 2 * reals * LANES * hubs
    cdef Part* part
    cdef Lanes total
    for k in range(LANES):
        first[k] = chosen[k] if k < count else target.members
        column[k] = _column_of(target, job.part + chosen[min(k, count - 1)])
    for b in range(first[0], target.members):
        part, total = job.part + b, ZEROS
        for t in range(part.term, part.term + part.count):
            i, j = job.terms[t].spoke * row, job.terms[t].hub * row
            _add_entry(&total, job.values + reals * t, rows + i, rows + j, hubs, reals)
        total += total
        for k in range(LANES):
            if b >= first[k]:
                _put_below(target, column[k], part, lane(total, k))


cdef inline inlined _add_entry(
    Lanes* total, double* value, double* i, double* j, Py_ssize_t hubs, int reals
) noexcept nogil:
    """Add the real part of conj(value)·Uᵢⱼ, given rows i and j of P and T."""
    cdef Lanes first = ZEROS, second = ZEROS, turned = ZEROS
    cdef Py_ssize_t _, t = reals * LANES
    for _ in range(hubs):
        first += load(i + t) * load(j)
        second += load(i) * load(j + t)
        if reals == 2:
            first += load(i + t + LANES) * load(j + LANES)
            second += load(i + LANES) * load(j + t + LANES)
            turned += (load(i + t + LANES) * load(j) - load(i + t) * load(j + LANES)) + (
                load(i + LANES) * load(j + t) - load(i) * load(j + t + LANES)
            )
        i, j = i + 2 * t, j + 2 * t
    total[0] += (first + second) * value[0]
    if reals == 2:
        total[0] += turned * value[1]
