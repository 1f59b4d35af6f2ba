"""Left-looking supernodal Cholesky factorisation (Ng and Peyton 1993), and its solves.

A quasi-definite matrix is C·S·Cᵀ, where S is a diagonal of signs. Each supernode has its negative
columns first, so that it is two Cholesky panels side by side.
"""

from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from sedumipy.linalg._arrays cimport doubles, indices, ints, ndarray, new_doubles, reserve, zero_doubles
from sedumipy.linalg.dense._kernels cimport (
    OVERREAD, Cholesky, Pivot, Product, divide_by_triangle, factor_panel, multiply, scatter_gram,
    subtract_gram, subtract_product,
)
from sedumipy.runtime._workers cimport MOST_WORKERS, halted, share, share_among, workers

from sedumipy.runtime import costs

cdef enum:
    # The BLAS repays its copies, and the pass through a buffer, if an update's right factor has more
    # entries than this.
    SCATTERED_ENTRIES = 4096
    # Many right sides are solved so many at a time, which stay in the cache.
    SIDES = 64
    # A stack of fewer columns than this is no quicker than their own updates.
    FEWEST_STACKED = 16

cdef double FLOP_TIME = costs.FLOP, CLEARING_TIME = costs.SHARED_PANEL_ENTRY


cdef struct Workshop:
    # Each thread has `room` doubles: a stack of `stacked`, a buffer for an update, the position of
    # each row in the receiver's panel, and those of the update's rows.
    Tree* tree
    Py_ssize_t room, stacked
    double* first
    double* others


cdef struct Stack:
    # The columns of thin updates, spread over the rows of their receiver, so that one matrix product
    # takes many. Positive ones fill it from the left, and negative ones from the right.
    double* columns
    Py_ssize_t room, positives, negatives


cdef inline bint _suits_stack(Supernode* target, Supernode* source, Update* update) noexcept nogil:
    """Whether an update is so thin and so full that a product with its zeros is quicker."""
    cdef double own = update.width * (source.height - update.top - 0.5 * update.width)
    cdef double whole = target.width * (target.height - 0.5 * target.width)
    cdef double stacked = source.width * (3 * FLOP_TIME * whole + target.height)
    return source.width < FEWEST_STACKED and stacked < own


cdef inline void _push(
    Stack* stack, Supernode* target, Supernode* source, Update* update, int* position
) noexcept nogil:
    cdef Py_ssize_t i, k, place
    cdef double* column
    for k in range(source.width):
        if stack.positives + stack.negatives == stack.room:
            _flush(stack, target)
        if k < source.negatives:
            stack.negatives += 1
            place = stack.room - stack.negatives
        else:
            place = stack.positives
            stack.positives += 1
        column = stack.columns + place * target.height
        memset(column, 0, target.height * sizeof(double))
        for i in range(update.top, source.height):
            column[position[source.rows[i]]] = source.panel[k * source.height + i]


cdef void _flush(Stack* stack, Supernode* target) noexcept nogil:
    cdef Py_ssize_t n = target.height
    cdef double* right = stack.columns + (stack.room - stack.negatives) * n
    if stack.positives:
        subtract_gram(target.panel, n, 1, 1, stack.columns, n, n, target.width, stack.positives)
    if stack.negatives:
        subtract_gram(target.panel, n, 1, -1, right, n, n, target.width, stack.negatives)
    stack.positives = stack.negatives = 0


cdef inline void _receive(
    Supernode* target, Supernode* source, Update* update, int* position, int* places, double* buffer
) noexcept nogil:
    """Subtract from the target's panel what the source's columns contribute to it."""
    cdef Py_ssize_t stride = source.height, depth = source.width, split = source.negatives
    cdef Py_ssize_t i, j, height = stride - update.top, width = update.width
    cdef double* block = source.panel + update.top
    cdef double* column
    cdef int* rows = source.rows + update.top
    for i in range(height):
        places[i] = position[rows[i]]
    if width * depth <= SCATTERED_ENTRIES:
        if split:
            scatter_gram(target.panel, target.height, places, -1, block, stride, height, width, split)
        if split < depth:
            block, depth = block + split * stride, depth - split
            scatter_gram(target.panel, target.height, places, 1, block, stride, height, width, depth)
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


cdef void _gather(Workshop* shop, Supernode* node, int first, int end, int worker) noexcept nogil:
    """Receive some of a supernode's updates."""
    cdef Tree* tree = shop.tree
    cdef double* memory = shop.others + (worker - 1) * shop.room if worker else shop.first
    cdef double* buffer = memory + shop.stacked
    cdef Stack stack = Stack(memory, shop.stacked // node.height, 0, 0)
    cdef bint has_many = min(end - first, stack.room) >= FEWEST_STACKED
    cdef Supernode* source
    cdef int* position = <int*>(buffer + tree.largest_update)
    cdef Update* update
    cdef int i
    for i in range(node.height if first < end else 0):
        position[node.rows[i]] = i
    for i in range(first, end):
        update = node.updates + i
        source = tree.nodes + update.source
        if has_many and _suits_stack(node, source, update):
            _push(&stack, node, source, update, position)
        else:
            _receive(node, source, update, position, position + tree.order, buffer)
    _flush(&stack, node)


cdef void _factor_parts(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Tree* tree = (<Workshop*>job).tree
    cdef Supernode* node
    cdef int s
    for s in tree.sequence[tree.starts[first] : tree.starts[end]]:
        node = tree.nodes + s
        if node.received > 1 and halted(node.received * node.height):
            return
        _gather(
            <Workshop*>job, node, node.early if first == tree.branches else 0, node.received, worker
        )
        _factor_node(node, tree.rules + node.first, tree.scales + node.first)


cdef void _feed_crown(void* job, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    """Let some supernodes of the crown receive what the branches have for them."""
    cdef Tree* tree = (<Workshop*>job).tree
    cdef int* crown = tree.sequence + tree.starts[tree.branches]
    cdef int s
    for s in crown[first:end]:
        _gather(<Workshop*>job, tree.nodes + s, 0, tree.nodes[s].early, worker)


cdef void _clear(void* values, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    memset(<double*>values + first, 0, (end - first) * sizeof(double))


cdef struct Sides:
    void* factor
    double* rows
    Py_ssize_t count
    double* work


cdef void _solve_sides(void* given, Py_ssize_t first, Py_ssize_t end, int worker) noexcept nogil:
    cdef Sides* job = <Sides*>given
    cdef Py_ssize_t n = (<Supernodal>job.factor).n, k, left, width
    cdef Py_ssize_t* order = (<Supernodal>job.factor)._order
    cdef Tree* tree = &(<Supernodal>job.factor).tree
    cdef double* x = job.work + worker * SIDES * (n + tree.tallest)
    for left in range(first, end):
        left *= SIDES
        width = min(<Py_ssize_t>SIDES, job.count - left)
        for k in range(n):
            memcpy(x + k * width, job.rows + order[k] * job.count + left, width * sizeof(double))
        (<Supernodal>job.factor).sweep_rows(x, width, x + n * width)
        _sweep_rows_up(tree, x, width, x + n * width)
        for k in range(n):
            memcpy(job.rows + order[k] * job.count + left, x + k * width, width * sizeof(double))


cdef void _sweep_rows_up(Tree* tree, double* rows, int count, double* scratch) noexcept nogil:
    """rows = C⁻ᵀ rows. A supernode's rows are gathered, and solved for from the last strip on."""
    cdef Supernode* node
    cdef Py_ssize_t s, i, j, k
    cdef int first, end
    cdef double* own
    cdef double value
    for s in range(tree.size - 1, -1, -1):
        node = tree.nodes + s
        for i in range(node.height):
            memcpy(scratch + i * count, rows + node.rows[i] * count, count * sizeof(double))
        end = node.width
        while end:
            first = max(end - 2 * STRIP, 0)
            multiply(
                Product(
                    1, False, b'N', b'N', count, end - first, node.height - end,
                    -1, scratch + end * count, count, node.panel + first * node.height + end,
                    node.height, 1, scratch + first * count, count,
                )
            )
            for j in range(end - 1, first - 1, -1):
                own = scratch + j * count
                for i in range(j + 1, end):
                    value = node.panel[j * node.height + i]
                    for k in range(count):
                        own[k] -= value * scratch[i * count + k]
                value = tree.scales[node.first + j]
                for k in range(count):
                    own[k] *= value
            end = first
        memcpy(rows + node.first * count, scratch, node.width * count * sizeof(double))


cdef class Supernodal(Cholesky):
    """A sparse Cholesky factor, laid out by `_symbolic.supernode_rows`."""

    cdef readonly ndarray values
    cdef Py_ssize_t entries
    cdef double* _values
    cdef Py_ssize_t* places
    cdef Tree tree
    cdef Workshop shop

    def __init__(self, order, firsts, negatives, row_starts, rows, panel_starts, places):
        self.allocate(order)
        self.arrays += [rows, places]
        self.entries, self.values = len(places), zero_doubles(len(places))
        self._values, self.places = doubles(self.values, 0), indices(places, 0)
        cdef Tree* tree = &self.tree
        tree.size, tree.order, tree.rules, tree.scales = len(firsts) - 1, self.n, self.rules, self.scales
        cdef Py_ssize_t* first = indices(firsts, tree.size + 1)
        cdef Py_ssize_t* row_start = indices(row_starts, tree.size + 1)
        cdef Py_ssize_t* panel_start = indices(panel_starts, tree.size + 1)
        cdef Py_ssize_t* negative = indices(negatives, tree.size)
        cdef int* row = ints(rows, row_start[tree.size])
        cdef Supernode* node
        cdef Py_ssize_t s
        self.stored = panel_start[tree.size]
        self.panels = <double*>reserve(self.arrays, (self.stored + OVERREAD) * sizeof(double))
        memset(self.panels + self.stored, 0, OVERREAD * sizeof(double))
        tree.nodes = <Supernode*>reserve(self.arrays, tree.size * sizeof(Supernode))
        for s in range(tree.size):
            node = tree.nodes + s
            node.panel, node.negatives = self.panels + panel_start[s], negative[s]
            node.rows = node.sinks = row + row_start[s]
            node.first, node.width = first[s], first[s + 1] - first[s]
            node.height, node.early, node.received = row_start[s + 1] - row_start[s], 0, 0
            tree.tallest = max(tree.tallest, node.height)
        _plan(tree, self.arrays)
        self.scratch = _room(tree, tree.branches + 1) - self.n
        self.shop.tree, self.shop.stacked = tree, _stacked(tree.tallest)
        self.shop.room = self.shop.stacked + tree.largest_update + (self.n + tree.tallest + 1) // 2
        self.shop.first = <double*>reserve(self.arrays, self.shop.room * sizeof(double))

    def solve_many(self, ndarray B):
        """Overwrite a matrix B, stored by rows, with M⁻¹B. M must be definite."""
        self.require_factor()
        cdef int threads = workers()
        cdef ndarray work = new_doubles(threads * SIDES * (self.n + self.tree.tallest))
        cdef Py_ssize_t count = B.shape[1]
        cdef Sides job = Sides(<void*>self, doubles(B, self.n * count), count, doubles(work, 0))
        cdef double time = 8 * FLOP_TIME * self.stored * count
        with nogil:
            share(_solve_sides, &job, (count + SIDES - 1) // SIDES, time, threads)

    cdef void decompose(self) noexcept nogil:
        cdef Tree* tree = &self.tree
        cdef Py_ssize_t i, crown = tree.size - tree.starts[tree.branches]
        cdef int threads = max(min(workers(), tree.branches), 1)
        cdef double time = ENTRY_FLOPS * FLOP_TIME * tree.branch_entries
        share(_clear, self.panels, self.stored, CLEARING_TIME * self.stored, MOST_WORKERS)
        for i in range(self.entries):
            self.panels[self.places[i]] += self._values[i]
        if tree.branches:
            self.shop.others = <double*>malloc((threads - 1) * self.shop.room * sizeof(double))
            threads = threads if self.shop.others else 1
            share_among(_factor_parts, &self.shop, tree.branches, tree.branches, time, threads)
            share_among(_feed_crown, &self.shop, crown, min(crown, 8 * tree.branches), time, threads)
            free(self.shop.others)
        _factor_parts(&self.shop, tree.branches, tree.branches + 1, 0)

    cdef void sweep_down(self, double* x) noexcept nogil:
        _sweep_down(&self.tree, x)

    cdef void sweep_up(self, double* x) noexcept nogil:
        _sweep_up(&self.tree, x)

    cdef void sweep_rows(self, double* rows, Py_ssize_t count, double* scratch) noexcept nogil:
        cdef Supernode* node
        cdef double* own
        cdef double* row
        cdef Py_ssize_t s, i, k, below
        for s in range(self.tree.size):
            node = self.tree.nodes + s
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
