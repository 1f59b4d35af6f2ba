"""Triangular solves with a supernodal factor.

The vector is followed by each branch's copy of the crown's rows, and then by room for a panel's
rows in each branch and in the crown.
"""

from libc.string cimport memset

from sedumipy.linalg.dense._kernels cimport backward_panel, forward_panel
from sedumipy.linalg.lanes cimport LANES, ZEROS, Lanes, inlined, load, store, total, unrolled
from sedumipy.runtime._workers cimport share_each

cdef enum:
    # Columns that the loops take at once. A wider supernode has its rows packed side by side.
    STRIP = 4
    # A panel of this many entries goes to the BLAS, and to threads.
    GEMV_ENTRIES = 100000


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
    return tree.order + tree.branches * <Py_ssize_t>tree.crown_rows + part * (tree.tallest + LANES)


cdef unrolled _parts_down(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Tree* tree = (<Sweep*>job).tree
    cdef double* x = (<Sweep*>job).x
    cdef double* packed = x + _room(tree, first)
    cdef double* scales
    cdef Supernode* node
    cdef Py_ssize_t k, i
    for k in range(tree.starts[first], tree.starts[end]):
        node = tree.nodes + tree.sequence[k]
        scales = tree.scales + node.first
        if node.width == 1:
            _narrow_down(node, 1, scales, x)
        elif node.width == 2:
            _narrow_down(node, 2, scales, x)
        elif node.width == 3:
            _narrow_down(node, 3, scales, x)
        elif node.width == STRIP:
            _narrow_down(node, STRIP, scales, x)
        else:
            _pack(node, node.sinks, x, packed)
            if node.width * <Py_ssize_t>node.height >= GEMV_ENTRIES:
                forward_panel(node.panel, node.height, node.height, node.width, scales, packed)
            else:
                _wide_down(node, scales, packed)
            for i in range(node.height):
                x[node.sinks[i]] = packed[i]


cdef unrolled _parts_up(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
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
        if node.width == 1:
            _narrow_up(node, 1, scales, x)
        elif node.width == 2:
            _narrow_up(node, 2, scales, x)
        elif node.width == 3:
            _narrow_up(node, 3, scales, x)
        elif node.width == STRIP:
            _narrow_up(node, STRIP, scales, x)
        else:
            _pack(node, node.rows, x, packed)
            if node.width * <Py_ssize_t>node.height >= GEMV_ENTRIES:
                backward_panel(node.panel, node.height, node.height, node.width, scales, packed)
            else:
                _wide_up(node, scales, packed)
            for i in range(node.width):
                x[node.first + i] = packed[i]


cdef inline inlined _pack(Supernode* node, int* rows, double* x, double* packed) noexcept nogil:
    """Gather a supernode's entries of x. Zeros follow, so that loops need no last, partial step."""
    cdef Py_ssize_t i
    for i in range(node.height):
        packed[i] = x[rows[i]]
    store(packed + node.height, ZEROS)


# Each `width` below is a constant where it is inlined, so a `strip` of x stays in registers.


cdef inline inlined _triangle_down(
    double* a, Py_ssize_t stride, int width, double* scales, double* x, double* strip
) noexcept nogil:
    cdef int i, j
    cdef double value
    for i in range(width):
        value = x[i]
        for j in range(i):
            value -= a[j * stride + i] * strip[j]
        x[i] = strip[i] = value * scales[i]


cdef inline inlined _triangle_up(
    double* a, Py_ssize_t stride, int width, double* scales, double* x, double* strip
) noexcept nogil:
    cdef int i, j
    for i in range(width - 1, -1, -1):
        x[i] = strip[i] = strip[i] * scales[i]
        for j in range(i):
            strip[j] -= a[j * stride + i] * strip[i]


cdef inline inlined _narrow_down(Supernode* node, int width, double* scales, double* x) noexcept nogil:
    cdef double[STRIP] strip
    cdef double* a = node.panel
    cdef Py_ssize_t i, j, height = node.height
    cdef double value
    _triangle_down(a, height, width, scales, x + node.first, strip)
    for i in range(width, height):
        value = x[node.sinks[i]]
        for j in range(width):
            value -= a[j * height + i] * strip[j]
        x[node.sinks[i]] = value


cdef inline inlined _narrow_up(Supernode* node, int width, double* scales, double* x) noexcept nogil:
    cdef double[STRIP] strip
    cdef double* a = node.panel
    cdef Py_ssize_t i, j, height = node.height
    for j in range(width):
        strip[j] = x[node.first + j]
    # The nearest rows were found last, so they are needed last.
    for i in range(height - 1, width - 1, -1):
        for j in range(width):
            strip[j] -= a[j * height + i] * x[node.rows[i]]
    _triangle_up(a, height, width, scales, x + node.first, strip)


cdef inline inlined _wide_down(Supernode* node, double* scales, double* packed) noexcept nogil:
    cdef Py_ssize_t k = 0
    while k + STRIP <= node.width:
        _strip_down(node, k, STRIP, scales, packed)
        k += STRIP
    if node.width & 2:
        _strip_down(node, k, 2, scales, packed)
    if node.width & 1:
        _strip_down(node, node.width - 1, 1, scales, packed)


cdef inline inlined _wide_up(Supernode* node, double* scales, double* packed) noexcept nogil:
    cdef Py_ssize_t k = node.width - node.width % STRIP
    if node.width & 1:
        _strip_up(node, node.width - 1, 1, scales, packed)
    if node.width & 2:
        _strip_up(node, k, 2, scales, packed)
    while k:
        k -= STRIP
        _strip_up(node, k, STRIP, scales, packed)


cdef inline inlined _strip_down(
    Supernode* node, Py_ssize_t k, int width, double* scales, double* packed
) noexcept nogil:
    cdef double[STRIP] strip
    cdef Py_ssize_t j, i = k + width, height = node.height
    cdef double* a = node.panel + k * height
    cdef Lanes values
    _triangle_down(a + k, height, width, scales + k, packed + k, strip)
    while i < height:
        values = load(packed + i)
        for j in range(width):
            values -= load(a + j * height + i) * strip[j]
        store(packed + i, values)
        i += LANES


cdef inline inlined _strip_up(
    Supernode* node, Py_ssize_t k, int width, double* scales, double* packed
) noexcept nogil:
    cdef double[STRIP] strip
    cdef Lanes[STRIP] sums
    cdef Py_ssize_t j, end = k + width, height = node.height
    cdef Py_ssize_t i = end + (height - end) // LANES * LANES
    cdef double* a = node.panel + k * height
    for j in range(width):
        sums[j] = load(a + j * height + i) * load(packed + i)
    while i > end:
        i -= LANES
        for j in range(width):
            sums[j] += load(a + j * height + i) * load(packed + i)
    for j in range(width):
        strip[j] = packed[k + j] - total(sums[j])
    _triangle_up(a + k, height, width, scales + k, packed + k, strip)
