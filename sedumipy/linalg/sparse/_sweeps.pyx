"""Triangular solves with a supernodal factor.

The vector is followed by each branch's copy of the crown's rows, and then by room for a panel's
rows in each branch and in the crown.
"""

from libc.string cimport memcpy, memset

from sedumipy.linalg.dense._kernels cimport backward_panel, forward_panel
from sedumipy.runtime._workers cimport share_each

cdef enum:
    # Columns that the plain loops take at once.
    STRIP = 4
    # The BLAS repays its call, and the extra pass through a buffer, with a panel of this many
    # entries and columns.
    GEMV_ENTRIES = 4000
    GEMV_WIDTH = 8


cdef struct Sweep:
    Tree* tree
    double* x


cdef void _sweep_down(Tree* tree, double* x) noexcept nogil:
    cdef Sweep job = Sweep(tree, x)
    cdef double* copy = x + tree.order
    cdef Supernode* node
    cdef Py_ssize_t s, i, _
    memset(copy, 0, tree.branches * tree.crown_rows * sizeof(double))
    share_each(_parts_down, &job, tree.branches, ENTRY_FLOPS * tree.branch_entries)
    for _ in range(tree.branches):
        for s in tree.sequence[tree.starts[tree.branches] : tree.size]:
            node = tree.nodes + s
            for i in range(node.width):
                x[node.first + i] += copy[i]
            copy += node.width
    _parts_down(&job, tree.branches, tree.branches + 1, 0)


cdef void _sweep_up(Tree* tree, double* x) noexcept nogil:
    cdef Sweep job = Sweep(tree, x)
    _parts_up(&job, tree.branches, tree.branches + 1, 0)
    share_each(_parts_up, &job, tree.branches, ENTRY_FLOPS * tree.branch_entries)


cdef inline Py_ssize_t _room(Tree* tree, Py_ssize_t part) noexcept nogil:
    """Where a part's room for a panel's rows begins."""
    return tree.order + tree.branches * <Py_ssize_t>tree.crown_rows + part * tree.tallest


cdef void _parts_down(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Tree* tree = (<Sweep*>job).tree
    cdef double* x = (<Sweep*>job).x
    cdef double* packed = x + _room(tree, first)
    cdef double* scales
    cdef Supernode* node
    cdef Py_ssize_t k, i
    cdef double value
    for k in range(tree.starts[first], tree.starts[end]):
        node = tree.nodes + tree.sequence[k]
        scales = tree.scales + node.first
        if node.width == 1:
            x[node.first] = value = x[node.first] * scales[0]
            for i in range(1, node.height):
                x[node.sinks[i]] -= node.panel[i] * value
        elif not _suits_gemv(node):
            _forward_strips(node, scales, x)
        else:
            for i in range(node.height):
                packed[i] = x[node.sinks[i]]
            forward_panel(node.panel, node.height, node.height, node.width, scales, packed)
            for i in range(node.height):
                x[node.sinks[i]] = packed[i]


cdef void _parts_up(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Tree* tree = (<Sweep*>job).tree
    cdef double* x = (<Sweep*>job).x
    cdef double* packed = x + _room(tree, first)
    cdef double* scales
    cdef Supernode* node
    cdef Py_ssize_t k, i
    for k in range(tree.starts[end] - 1, tree.starts[first] - 1, -1):
        node = tree.nodes + tree.sequence[k]
        scales = tree.scales + node.first
        for i in range(node.first, node.first + node.negatives):
            x[i] = -x[i]
        if not _suits_gemv(node):
            _backward_strips(node, scales, x)
        else:
            for i in range(node.height):
                packed[i] = x[node.rows[i]]
            backward_panel(node.panel, node.height, node.height, node.width, scales, packed)
            memcpy(x + node.first, packed, node.width * sizeof(double))


cdef inline void _subtract_strip(
    double* y, int* places, Py_ssize_t count,
    double* a, Py_ssize_t stride, Py_ssize_t width, double* x, Py_ssize_t step, double sign,
) noexcept nogil:
    """y[places] -= sign a x, for the first STRIP columns of a at most."""
    cdef double* b = a + stride
    cdef double* c = b + stride
    cdef double* d = c + stride
    cdef double xa = sign * x[0], xb, xc, xd
    cdef Py_ssize_t i
    if width == 1:
        for i in range(count):
            y[places[i]] -= a[i] * xa
    elif width == 2:
        xb = sign * x[step]
        for i in range(count):
            y[places[i]] -= a[i] * xa + b[i] * xb
    elif width == 3:
        xb, xc = sign * x[step], sign * x[2 * step]
        for i in range(count):
            y[places[i]] -= a[i] * xa + b[i] * xb + c[i] * xc
    else:
        xb, xc, xd = sign * x[step], sign * x[2 * step], sign * x[3 * step]
        for i in range(count):
            y[places[i]] -= (a[i] * xa + b[i] * xb) + (c[i] * xc + d[i] * xd)


cdef inline bint _suits_gemv(Supernode* node) noexcept nogil:
    return node.width >= GEMV_WIDTH and node.width * <Py_ssize_t>node.height >= GEMV_ENTRIES


cdef inline void _forward_strips(Supernode* node, double* scales, double* x) noexcept nogil:
    """`forward_panel` by plain loops, on x in the numbering of the whole factor."""
    cdef Py_ssize_t i, j, k, end = 0, height = node.height
    cdef double* own = x + node.first
    cdef double value
    while end < node.width:
        k = end
        end = min(k + STRIP, node.width)
        for i in range(k, end):
            value = own[i]
            for j in range(k, i):
                value -= node.panel[j * height + i] * own[j]
            own[i] = value * scales[i]
        _subtract_strip(
            x, node.sinks + end, height - end,
            node.panel + k * height + end, height, end - k, own + k, 1, 1,
        )


cdef inline void _backward_strips(Supernode* node, double* scales, double* x) noexcept nogil:
    """`backward_panel` by plain loops: four columns at a time, then two, then one."""
    cdef Py_ssize_t i, height = node.height, k = node.width
    cdef int* rows = node.rows
    cdef double* own = x + node.first
    cdef double* a
    cdef double* b
    cdef double* c
    cdef double* d
    cdef double xa, xb, xc, xd, value
    while k >= STRIP:
        k -= STRIP
        a = node.panel + k * height
        b, c, d = a + height, a + 2 * height, a + 3 * height
        xa, xb, xc, xd = own[k], own[k + 1], own[k + 2], own[k + 3]
        for i in range(height - 1, k + 3, -1):
            value = x[rows[i]]
            xa -= a[i] * value
            xb -= b[i] * value
            xc -= c[i] * value
            xd -= d[i] * value
        own[k + 3] = xd = xd * scales[k + 3]
        own[k + 2] = xc = (xc - c[k + 3] * xd) * scales[k + 2]
        own[k + 1] = xb = (xb - b[k + 3] * xd - b[k + 2] * xc) * scales[k + 1]
        own[k] = (xa - a[k + 3] * xd - a[k + 2] * xc - a[k + 1] * xb) * scales[k]
    if k >= 2:
        k -= 2
        a = node.panel + k * height
        b = a + height
        xa, xb = own[k], own[k + 1]
        for i in range(height - 1, k + 1, -1):
            value = x[rows[i]]
            xa -= a[i] * value
            xb -= b[i] * value
        own[k + 1] = xb = xb * scales[k + 1]
        own[k] = (xa - a[k + 1] * xb) * scales[k]
    if k:
        xa = own[0]
        for i in range(height - 1, 0, -1):
            xa -= node.panel[i] * x[rows[i]]
        own[0] = xa * scales[0]
