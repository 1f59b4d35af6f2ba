"""The tree of supernodes, cut into branches that threads share, and the crown above them.

A branch is a set of whole subtrees, so it needs nothing from another. The cut depends on the
pattern alone, and each branch has its own copy of the crown's rows to add to. So results do not
depend on the number of threads.
"""

from sedumipy.linalg._arrays cimport indices, ndarray, reserve, zero_indices
from sedumipy.linalg.dense._kernels cimport Pivot

from sedumipy.runtime import costs

cdef enum:
    MOST_BRANCHES = 16
    # In a solve, a supernode takes as long as this many of its entries.
    NODE_ENTRIES = 30
    # A branch has at least this many entries, and this many for each row of the crown.
    BRANCH_ENTRIES = 25000
    ENTRIES_A_ROW = 4

cdef double ENTRY_FLOPS = costs.SPARSE_ENTRY / costs.FLOP


cdef struct Update:
    # Rows `top` to `top + width` of the panel of `source` are columns of the receiver.
    int source, top, width


cdef struct Supernode:
    double* panel
    int* rows  # of the panel, from the top of its triangle
    int* sinks  # the same, but a branch has its copies in place of the crown's rows
    Update* updates  # those that it receives: first the `early` ones, from branches
    int early, received
    int first, width, height
    int negatives


cdef struct Tree:
    Supernode* nodes
    int size, order, tallest
    # The supernodes, branch by branch and then those of the crown, and where each part starts.
    int* sequence
    int[MOST_BRANCHES + 2] starts
    int branches, crown_rows
    double branch_entries
    Py_ssize_t largest_update
    Pivot* rules
    double* scales


cdef int _plan(Tree* tree, list memory) except -1:
    """Cut a tree whose supernodes have their rows, and list their updates."""
    cdef ndarray work = zero_indices(tree.order + 2 * tree.size)
    cdef Py_ssize_t* owner = indices(work, 0)
    cdef Py_ssize_t* weight = owner + tree.order
    cdef Py_ssize_t* part = weight + tree.size
    cdef Py_ssize_t s, i, total = 0
    cdef Supernode* node
    for s in range(tree.size):
        for i in range(tree.nodes[s].width):
            owner[tree.nodes[s].first + i] = s
    for s in range(tree.size):
        node = tree.nodes + s
        total += _entries(node)
        weight[s] += _entries(node)
        if node.height > node.width:
            weight[owner[node.rows[node.width]]] += weight[s]
    tree.branches = <int>min(<Py_ssize_t>MOST_BRANCHES, total // BRANCH_ENTRIES)
    while not _cut(tree, owner, weight, total, part):
        tree.branches //= 2
    tree.sequence = <int*>reserve(memory, tree.size * sizeof(int))
    for i in range(tree.branches + 1):
        tree.starts[i + 1] = tree.starts[i]
        for s in range(tree.size):
            if part[s] == i:
                tree.sequence[tree.starts[i + 1]] = s
                tree.starts[i + 1] += 1
    _list_updates(tree, owner, memory)
    if tree.branches:
        _divert(tree, owner, part, weight, memory)
    return 0


cdef inline Py_ssize_t _entries(Supernode* node) noexcept:
    return <Py_ssize_t>node.width * node.height + NODE_ENTRIES


cdef bint _cut(
    Tree* tree, Py_ssize_t* owner, Py_ssize_t* weight, Py_ssize_t total, Py_ssize_t* part
) noexcept:
    """Give each supernode its branch, or the number after the last; return whether that pays."""
    cdef Py_ssize_t s, above, count = tree.branches, done = 0
    cdef Py_ssize_t heaviest = total // count if count > 1 else 0
    cdef Supernode* node
    tree.branch_entries = tree.crown_rows = 0
    for s in range(tree.size):
        if weight[s] > heaviest:
            tree.crown_rows += tree.nodes[s].width
        else:
            tree.branch_entries += _entries(tree.nodes + s)
    for s in range(tree.size - 1, -1, -1):
        node = tree.nodes + s
        above = part[owner[node.rows[node.width]]] if node.height > node.width else count
        if weight[s] > heaviest or above < count:
            part[s] = above
        else:
            part[s], done = <Py_ssize_t>(count * done / tree.branch_entries), done + weight[s]
    return tree.branch_entries >= count * max(BRANCH_ENTRIES / 2, ENTRIES_A_ROW * tree.crown_rows)


cdef int _list_updates(Tree* tree, Py_ssize_t* owner, list memory) except -1:
    cdef Supernode* node
    cdef Supernode* target
    cdef Py_ssize_t k, i, top, count = 0
    for k in range(tree.size):
        node = tree.nodes + k
        for i in range(node.width, node.height):
            tree.nodes[owner[node.rows[i]]].received += owner[node.rows[i]] != owner[node.rows[i - 1]]
        count += node.received
    cdef Update* updates = <Update*>reserve(memory, count * sizeof(Update))
    for k in range(tree.size):
        node = tree.nodes + k
        node.updates, updates, node.received = updates, updates + node.received, 0
    for k in range(tree.size):
        node = tree.nodes + tree.sequence[k]
        i = node.width
        while i < node.height:
            top, target = i, tree.nodes + owner[node.rows[i]]
            while i < node.height and node.rows[i] < target.first + target.width:
                i += 1
            target.updates[target.received] = Update(tree.sequence[k], top, i - top)
            target.received += 1
            target.early += k < tree.starts[tree.branches]
            tree.largest_update = max(tree.largest_update, (i - top) * (node.height - top))
    return 0


cdef int _divert(
    Tree* tree, Py_ssize_t* owner, Py_ssize_t* part, Py_ssize_t* offset, list memory
) except -1:
    """Point the branches' `sinks` at their copies of the crown's rows, which follow all rows."""
    cdef Py_ssize_t k, i, s, row, count = 0, end = tree.starts[tree.branches]
    cdef Supernode* node
    for s in tree.sequence[end : tree.size]:
        offset[s] = tree.order + count - tree.nodes[s].first
        count += tree.nodes[s].width
    count = 0
    for s in tree.sequence[:end]:
        count += tree.nodes[s].height
    cdef int* sinks = <int*>reserve(memory, count * sizeof(int))
    for s in tree.sequence[:end]:
        node = tree.nodes + s
        for i in range(node.height):
            row, k = node.rows[i], owner[node.rows[i]]
            sinks[i] = row if part[k] == part[s] else row + offset[k] + part[s] * tree.crown_rows
        node.sinks, sinks = sinks, sinks + node.height
    return 0
