"""Left-looking supernodal Cholesky factorisation (Ng and Peyton 1993), and its solves.

A quasi-definite matrix is C·S·Cᵀ, where S is a diagonal of signs. Each supernode has its negative
columns first, so that it is two Cholesky panels side by side.
"""

from libc.string cimport memcpy, memset

from sedumipy.linalg._arrays cimport (
    doubles, indices, ints, ndarray, reserve, zero_doubles, zero_indices,
)
from sedumipy.linalg.dense._kernels cimport (
    Cholesky, Pivot, backward_panel, divide_by_triangle, factor_panel, forward_panel,
    subtract_gram, subtract_product,
)
from sedumipy.runtime._workers cimport halted

cdef enum:
    # Columns that the plain loops take at once.
    STRIP = 4
    # The BLAS repays its call, and the extra pass through a buffer, in an update of this many
    # multiplications, and in a solve with a panel of this many entries and columns.
    GEMM_PRODUCTS = 300
    GEMV_ENTRIES = 4000
    GEMV_WIDTH = 8


cdef struct Supernode:
    double* panel
    int* rows  # of the panel, from the top of its triangle
    int first, width, height
    int negatives
    int updates  # the number that it receives


cdef struct Update:
    # Rows `top` to `top + width` of the panel of `source` are columns of the receiver.
    int source, top, width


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


cdef inline void _receive(
    Supernode* target, Supernode* source, Update* update, int* position, int* places, double* buffer
) noexcept nogil:
    """Subtract from the target's panel what the source's columns contribute to it."""
    cdef Py_ssize_t stride = source.height, depth = source.width, split = source.negatives
    cdef Py_ssize_t i, j, k, end, height = stride - update.top, width = update.width
    cdef double* block = source.panel + update.top
    cdef double* column
    cdef double* strip
    cdef int* rows = source.rows + update.top
    for i in range(height):
        places[i] = position[rows[i]]
    if depth == 1 or height * width * depth < GEMM_PRODUCTS:
        for j in range(width):
            column = target.panel + places[j] * <Py_ssize_t>target.height
            k = 0
            while k < depth:
                strip, end = block + k * stride + j, split if k < split else depth
                _subtract_strip(
                    column, places + j, height - j, strip, stride, end - k, strip, stride,
                    -1 if k < split else 1,
                )
                k = min(k + STRIP, end)
    elif places[height - 1] - places[0] == height - 1:
        column = target.panel + places[0] * (<Py_ssize_t>target.height + 1)
        _subtract_signed(column, target.height, 1, source, block, height, width)
    else:
        _subtract_signed(buffer, height, 0, source, block, height, width)
        for j in range(width):
            column = target.panel + places[j] * <Py_ssize_t>target.height
            for i in range(j, height):
                column[places[i]] += buffer[j * height + i]


cdef inline void _subtract_signed(
    double* target, Py_ssize_t target_stride, double keep,
    Supernode* source, double* block, Py_ssize_t height, Py_ssize_t width,
) noexcept nogil:
    """target = keep target - block S block[:width]ᵀ, for some rows of the source's panel."""
    cdef Py_ssize_t stride = source.height, split = source.negatives
    if split:
        subtract_gram(target, target_stride, keep, -1, block, stride, height, width, split)
        keep, block = 1, block + split * stride
    if split < source.width:
        split = source.width - split
        subtract_gram(target, target_stride, keep, 1, block, stride, height, width, split)


cdef inline void _factor_node(Supernode* node, Pivot* rules, double* scales) noexcept nogil:
    cdef Py_ssize_t i, stride = node.height, split = node.negatives
    cdef Py_ssize_t height = stride - split, width = node.width - split
    cdef double* rest = node.panel + split * (stride + 1)
    if split:
        for i in range(split * stride):
            node.panel[i] = -node.panel[i]
        factor_panel(node.panel, stride, stride, split, rules, scales)
    if split and width:
        subtract_gram(rest, stride, 1, -1, node.panel + split, stride, height, width, split)
    if width:
        factor_panel(rest, stride, height, width, rules + split, scales + split)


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
            x, node.rows + end, height - end,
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


cdef class Supernodal(Cholesky):
    """A sparse Cholesky factor, laid out by `_symbolic.supernode_rows`."""

    cdef readonly ndarray values
    cdef Py_ssize_t size, entries, stored
    cdef double* _values
    cdef Py_ssize_t* places
    cdef double* panels
    cdef Supernode* nodes
    cdef Update* updates
    cdef int* position  # of each row in the current panel; then room for those of one update
    cdef double* buffer

    def __init__(self, order, firsts, negatives, row_starts, rows, panel_starts, places):
        self.allocate(order)
        self.arrays += [rows, places]
        self.size, self.entries = len(firsts) - 1, len(places)
        self.values = zero_doubles(self.entries)
        self._values, self.places = doubles(self.values, 0), indices(places, 0)
        cdef Py_ssize_t* first = indices(firsts, self.size + 1)
        cdef Py_ssize_t* row_start = indices(row_starts, self.size + 1)
        cdef Py_ssize_t* panel_start = indices(panel_starts, self.size + 1)
        cdef Py_ssize_t* negative = indices(negatives, self.size)
        cdef int* row = ints(rows, row_start[self.size])
        cdef Supernode* node
        cdef Py_ssize_t s
        self.stored = panel_start[self.size]
        self.panels = <double*>reserve(self.arrays, self.stored * sizeof(double))
        self.nodes = <Supernode*>reserve(self.arrays, self.size * sizeof(Supernode))
        for s in range(self.size):
            node = self.nodes + s
            node.panel, node.rows = self.panels + panel_start[s], row + row_start[s]
            node.first, node.width = first[s], first[s + 1] - first[s]
            node.height, node.updates = row_start[s + 1] - row_start[s], 0
            node.negatives = negative[s]
            self.scratch = max(self.scratch, node.height)
        self.position = <int*>reserve(self.arrays, (self.n + self.scratch) * sizeof(int))
        self.schedule()

    cdef int schedule(self) except -1:
        """List the updates by receiver, and reserve a buffer for the largest."""
        cdef ndarray work = zero_indices(self.size + 1)
        cdef Py_ssize_t* cursor = indices(work, self.size + 1)
        cdef int* owner = self.position
        cdef Supernode* node
        cdef Py_ssize_t s, t, i, top, largest = 0
        for s in range(self.size):
            for i in range(self.nodes[s].width):
                owner[self.nodes[s].first + i] = s
        for s in range(self.size):
            node = self.nodes + s
            for i in range(node.width, node.height):
                t = owner[node.rows[i]]
                self.nodes[t].updates += t != owner[node.rows[i - 1]]
            cursor[s + 1] = cursor[s] + node.updates
        self.updates = <Update*>reserve(self.arrays, cursor[self.size] * sizeof(Update))
        for s in range(self.size):
            node = self.nodes + s
            i = node.width
            while i < node.height:
                top, t = i, owner[node.rows[i]]
                while i < node.height and owner[node.rows[i]] == t:
                    i += 1
                self.updates[cursor[t]] = Update(s, top, i - top)
                cursor[t] += 1
                largest = max(largest, (i - top) * (node.height - top))
        self.buffer = <double*>reserve(self.arrays, largest * sizeof(double))
        return 0

    cdef void decompose(self) noexcept nogil:
        cdef Update* update = self.updates
        cdef Supernode* node
        cdef Py_ssize_t s, i
        memset(self.panels, 0, self.stored * sizeof(double))
        for i in range(self.entries):
            self.panels[self.places[i]] += self._values[i]
        for s in range(self.size):
            node = self.nodes + s
            if node.updates > 1 and halted(node.updates * node.height):
                return
            if node.updates:
                for i in range(node.height):
                    self.position[node.rows[i]] = i
            for i in range(node.updates):
                _receive(
                    node, self.nodes + update.source, update,
                    self.position, self.position + self.n, self.buffer,
                )
                update += 1
            _factor_node(node, self.rules + node.first, self.scales + node.first)

    cdef void sweep_down(self, double* x) noexcept nogil:
        cdef double* packed = x + self.n
        cdef double* scales
        cdef Supernode* node
        cdef Py_ssize_t s, i
        cdef double value
        for s in range(self.size):
            node = self.nodes + s
            scales = self.scales + node.first
            if node.width == 1:
                x[node.first] = value = x[node.first] * scales[0]
                for i in range(1, node.height):
                    x[node.rows[i]] -= node.panel[i] * value
            elif not _suits_gemv(node):
                _forward_strips(node, scales, x)
            else:
                for i in range(node.height):
                    packed[i] = x[node.rows[i]]
                forward_panel(node.panel, node.height, node.height, node.width, scales, packed)
                for i in range(node.height):
                    x[node.rows[i]] = packed[i]

    cdef void sweep_up(self, double* x) noexcept nogil:
        cdef double* packed = x + self.n
        cdef double* scales
        cdef Supernode* node
        cdef Py_ssize_t s, i
        for s in range(self.size - 1, -1, -1):
            node = self.nodes + s
            scales = self.scales + node.first
            for i in range(node.first, node.first + node.negatives):
                x[i] = -x[i]
            if not _suits_gemv(node):
                _backward_strips(node, scales, x)
            else:
                for i in range(node.height):
                    packed[i] = x[node.rows[i]]
                backward_panel(node.panel, node.height, node.height, node.width, scales, packed)
                memcpy(x + node.first, packed, node.width * sizeof(double))

    cdef void sweep_rows(self, double* rows, Py_ssize_t count, double* scratch) noexcept nogil:
        cdef Supernode* node
        cdef double* own
        cdef double* row
        cdef Py_ssize_t s, i, k, below
        for s in range(self.size):
            node = self.nodes + s
            own, below = rows + node.first * count, node.height - node.width
            divide_by_triangle(
                node.panel, node.height, node.width, self.scales + node.first, own, count, count
            )
            if node.width == 1:
                for i in range(1, node.height):
                    row = rows + node.rows[i] * count
                    for k in range(count):
                        row[k] -= node.panel[i] * own[k]
            elif below:
                subtract_product(
                    scratch, count, 0, own, count, node.panel + node.width, node.height,
                    count, below, node.width,
                )
                for i in range(below):
                    row = rows + node.rows[node.width + i] * count
                    for k in range(count):
                        row[k] += scratch[i * count + k]
