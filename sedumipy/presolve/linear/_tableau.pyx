"""A sparse problem under row operations, each of which is written to a journal.

The free and nonnegative columns are held entry by entry. The rest of row i, in the other cones,
is one column, numbered `linear` + i, whose variable is the value of that part of the row.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free

from sedumipy.linalg._arrays cimport doubles, indices, ndarray, new_doubles, new_indices, size_of

cdef enum:
    NONE = -1


cdef enum Kind:
    GONE
    FREE
    NONNEG
    CONIC  # Stands for the part of one original row that lies in the other cones.


cdef struct Entry:
    double value
    int row, column
    int right, left, down, up  # Its neighbours, in no particular order.


cdef struct Row:
    double b
    double b_size  # The sum of the sizes of the terms that made b: rounding is relative to it.
    double scale
    int first, size
    int mark  # See `Tableau.mark_column`.
    int bounded  # The column for which this row is the upper bound.
    int slack[2]  # Hints: a nonnegative singleton with a negative entry, and one with a positive.
    bint alive, queued


cdef struct Column:
    double c, c_size, scale
    double upper  # Infinite unless there is a `bound`, the row x + slack = upper.
    int first, size, bound
    int mark  # See `Tableau.mark_row`.
    int weight  # The number of variables that it stands for.
    Kind kind
    bint queued
    bint spreading  # A singleton of the pivot row, which need not be looked for in other rows.


cdef struct Range:
    double least, most


cdef struct Queue:
    int* items
    int head, size, room


cdef inline bint negligible(double total, double size) noexcept nogil:
    """Whether a sum of terms of this size is zero but for some tens of rounding errors."""
    return fabs(total) <= 7e-15 * size


cdef inline int marked(Tableau t, int mark, int i, int j) noexcept nogil:
    """Return a mark if it is the entry in row i and column j, and NONE if it is stale."""
    if mark != NONE and t.entries[mark].row == i and t.entries[mark].column == j:
        return mark
    return NONE


cdef inline int pop(Queue* queue) noexcept nogil:
    cdef int item = queue.items[queue.head]
    queue.head = queue.head + 1 if queue.head + 1 < queue.room else 0
    queue.size -= 1
    return item

# The scales only judge pivots, for which the order of magnitude is enough.
cdef int SCALING_PASSES = 2
# A row up to this many times longer than the one added to it is marked, and not searched.
cdef int MARKING = 4


cdef class Tableau:
    """Ax = b with costs c, from A by rows; its first `linear` columns start with the free ones."""

    cdef Entry* entries
    cdef Row* rows
    cdef Column* columns
    cdef int m, n, linear, used, room, spare
    cdef int marked_column  # Its entries are all noted in their rows.
    cdef Queue changed_rows, changed_columns
    cdef Py_ssize_t work
    cdef bint equilibrated
    cdef readonly bint has_shrunk
    cdef readonly double offset
    cdef readonly Journal journal

    def __cinit__(
        self, ndarray data, ndarray columns, ndarray indptr, ndarray b, ndarray c,
        int free_count, int linear, bint interior,
    ):
        cdef int i, j, m = size_of(b)
        cdef int n = linear + (m if size_of(c) > linear else 0)
        cdef Py_ssize_t p
        cdef Py_ssize_t* start = indices(indptr, m + 1)
        cdef Py_ssize_t* column = indices(columns, start[m])
        cdef double* value = doubles(data, start[m])
        cdef double* rhs = doubles(b, m)
        cdef double* cost = doubles(c, linear)
        self.m, self.n, self.linear, self.spare = m, n, linear, NONE
        self.marked_column = NONE
        self.journal = Journal(m, n, interior)
        with nogil:
            self.rows = <Row*>resized(NULL, m * sizeof(Row))
            self.columns = <Column*>resized(NULL, n * sizeof(Column))
            self.changed_rows = Queue(<int*>resized(NULL, m * sizeof(int)), 0, 0, m)
            self.changed_columns = Queue(<int*>resized(NULL, n * sizeof(int)), 0, 0, n)
            self.room = min(start[m], <Py_ssize_t>m * (linear + 1)) + 64
            self.entries = <Entry*>resized(NULL, self.room * sizeof(Entry))
            for j in range(n):
                self.columns[j] = Column(
                    c=0, c_size=0, scale=1, upper=INFINITY, first=NONE, size=0, bound=NONE,
                    mark=NONE, weight=1, kind=GONE, queued=False, spreading=False,
                )
            for j in range(linear):
                self.columns[j].c, self.columns[j].c_size = cost[j], fabs(cost[j])
                self.columns[j].kind = FREE if j < free_count else NONNEG
                self.touch_column(j)
            for i in range(m):
                _start_row(&self.rows[i], rhs[i])
                self.touch_row(i)
                for p in range(start[i], start[i + 1]):
                    if column[p] >= linear:
                        self.columns[linear + i].kind = CONIC
                        self.columns[linear + i].weight = (start[i + 1] - p + 1) // 2
                        self.insert(i, linear + i, 1)
                        break
                    self.insert(i, column[p], value[p])

    def __dealloc__(self):
        free(self.entries)
        free(self.rows)
        free(self.columns)
        free(self.changed_rows.items)
        free(self.changed_columns.items)

    cdef int insert(self, int i, int j, double value) except -1 nogil:
        cdef Row* row = &self.rows[i]
        cdef Column* column = &self.columns[j]
        cdef int e = self.spare
        if e != NONE:
            self.spare = self.entries[e].right
        else:
            if self.used == self.room:
                self.room += self.room // 2
                self.entries = <Entry*>resized(self.entries, self.room * sizeof(Entry))
            e = self.used
            self.used += 1
        self.entries[e] = Entry(value, i, j, row.first, NONE, column.first, NONE)
        if row.first != NONE:
            self.entries[row.first].left = e
        if column.first != NONE:
            self.entries[column.first].up = e
        row.first = column.first = e
        if j == self.marked_column:
            row.mark = e
        row.size += 1
        column.size += 1
        return 0

    cdef void remove(self, int e) noexcept nogil:
        cdef Entry* entry = &self.entries[e]
        if entry.left == NONE:
            self.rows[entry.row].first = entry.right
        else:
            self.entries[entry.left].right = entry.right
        if entry.right != NONE:
            self.entries[entry.right].left = entry.left
        if entry.up == NONE:
            self.columns[entry.column].first = entry.down
        else:
            self.entries[entry.up].down = entry.down
        if entry.down != NONE:
            self.entries[entry.down].up = entry.up
        self.rows[entry.row].size -= 1
        self.columns[entry.column].size -= 1
        self.touch_row(entry.row)
        self.touch_column(entry.column)
        entry.row, entry.right, self.spare = NONE, self.spare, e

    cdef int find(self, int i, int j) noexcept nogil:
        """Return the entry in row i and column j, or NONE."""
        cdef int across = self.rows[i].first, down = self.columns[j].first
        if j == self.marked_column:
            return marked(self, self.rows[i].mark, i, j)
        while across != NONE and down != NONE:
            if self.entries[down].row == i:
                return down
            if self.entries[across].column == j:
                return across
            across, down = self.entries[across].right, self.entries[down].down
            self.work += 1
        return NONE

    cdef void mark_row(self, int i) noexcept nogil:
        """Note each entry of a row in its column, where `marked` finds it at once."""
        cdef int e = self.rows[i].first
        while e != NONE:
            self.columns[self.entries[e].column].mark = e
            e = self.entries[e].right

    cdef void mark_column(self, int j) noexcept nogil:
        """Note each entry of a column in its row."""
        cdef int e = self.columns[j].first
        self.marked_column = j
        while e != NONE:
            self.rows[self.entries[e].row].mark = e
            e = self.entries[e].down

    cdef void expect_searches(self, int j, int count) noexcept nogil:
        """Mark a column, if that is quicker than to `find` so many of its entries."""
        if j != self.marked_column and MARKING < min(count, self.columns[j].size):
            if self.columns[j].size // MARKING <= count:
                self.mark_column(j)
                self.work += self.columns[j].size

    cdef void touch_row(self, int i) noexcept nogil:
        """Queue a row to be looked at again; until then it is not trusted as a bound."""
        cdef Row* row = &self.rows[i]
        if row.bounded != NONE:
            self.columns[row.bounded].upper = INFINITY
            self.columns[row.bounded].bound = row.bounded = NONE
        if not row.queued:
            row.queued = True
            _push(&self.changed_rows, i)

    cdef void touch_column(self, int j) noexcept nogil:
        if not self.columns[j].queued:
            self.columns[j].queued = True
            _push(&self.changed_columns, j)

    cdef int add_row(self, int target, int source, double factor) except -1 nogil:
        """Add a multiple of one row to another. What cancels becomes an exact zero."""
        cdef Row* row = &self.rows[target]
        cdef int j, found, e = self.rows[source].first
        cdef double change
        cdef bint use_marks = row.size // MARKING <= self.rows[source].size
        self.journal.write(ADD_ROW, source, target, factor, 0)
        self.touch_row(source)
        self.touch_row(target)
        self.work += self.rows[source].size
        if use_marks:
            self.mark_row(target)
        while e != NONE:
            j, change = self.entries[e].column, factor * self.entries[e].value
            if use_marks:
                found = marked(self, self.columns[j].mark, target, j)
            else:
                found = NONE if self.columns[j].spreading else self.find(target, j)
            if found == NONE:
                self.insert(target, j, change)
            elif negligible(self.entries[found].value + change, fabs(change)):
                self.remove(found)
            else:
                self.entries[found].value += change
            self.touch_column(j)
            e = self.entries[e].right
        row.b += factor * self.rows[source].b
        row.b_size += fabs(factor) * self.rows[source].b_size
        if negligible(row.b, row.b_size):
            row.b = 0
        return 0

    cdef int isolate(self, int pivot) except -1 nogil:
        """Clear the rest of an entry's column by row operations."""
        cdef Entry entry = self.entries[pivot]
        cdef int j, following, e = self.rows[entry.row].first
        if self.columns[entry.column].size == 1:
            return 0
        while e != NONE:
            j = self.entries[e].column
            self.columns[j].spreading = self.columns[j].size == 1
            if e != pivot:
                self.expect_searches(j, self.columns[entry.column].size)
            e = self.entries[e].right
        e = self.columns[entry.column].first
        while e != NONE:
            following = self.entries[e].down
            if e != pivot:
                self.add_row(self.entries[e].row, entry.row, -self.entries[e].value / entry.value)
            e = following
        e = self.rows[entry.row].first
        while e != NONE:
            self.columns[self.entries[e].column].spreading = False
            e = self.entries[e].right
        return 0

    cdef int substitute(self, int pivot) except -1 nogil:
        """Solve an entry's row for its variable, whose sign must not matter, and remove both."""
        cdef Entry entry = self.entries[pivot]
        cdef double price = self.columns[entry.column].c / entry.value
        cdef double price_size = self.columns[entry.column].c_size / fabs(entry.value)
        cdef Column* column
        cdef int e
        self.isolate(pivot)
        if price != 0:
            self.journal.write(PRICE_ROW, entry.row, NONE, price, 0)
            self.offset += price * self.rows[entry.row].b
        self.journal.write(SOLVE, entry.column, NONE, self.rows[entry.row].b, entry.value)
        self.drop_column(entry.column)
        e = self.rows[entry.row].first
        while e != NONE:
            self.journal.attach(self.entries[e].column, self.entries[e].value)
            column = &self.columns[self.entries[e].column]
            column.c -= price * self.entries[e].value
            column.c_size += price_size * fabs(self.entries[e].value)
            if negligible(column.c, column.c_size):
                column.c = 0
            e = self.entries[e].right
        self.drop_row(entry.row)
        return 0

    cdef void drop_row(self, int i) noexcept nogil:
        """Remove a row, whose multiplier is then zero."""
        while self.rows[i].first != NONE:
            self.remove(self.rows[i].first)
        self.rows[i].alive, self.has_shrunk = False, True

    cdef void drop_column(self, int j) noexcept nogil:
        """Remove a column, whose variable is then zero."""
        while self.columns[j].first != NONE:
            self.remove(self.columns[j].first)
        self.columns[j].kind, self.has_shrunk = GONE, True

    cdef void make_free(self, int j) noexcept nogil:
        cdef int e = self.columns[j].first
        self.columns[j].kind = FREE
        self.touch_column(j)
        while e != NONE:
            self.touch_row(self.entries[e].row)
            e = self.entries[e].down

    cdef int equilibrate(self) except -1 nogil:
        """Set scales by geometric means, ending with columns whose largest entry is 1."""
        cdef int k, remaining
        cdef Range* ranges = <Range*>resized(NULL, max(self.m, self.n) * sizeof(Range))
        self.equilibrated = True
        for remaining in range(SCALING_PASSES - 1, -1, -1):
            self.find_ranges(True, ranges)
            for k in range(self.m):
                _rescale(&self.rows[k].scale, ranges[k], remaining)
            self.find_ranges(False, ranges)
            for k in range(self.n):
                _rescale(&self.columns[k].scale, ranges[k], remaining)
        free(ranges)
        return 0

    cdef void find_ranges(self, bint rows, Range* ranges) noexcept nogil:
        """Find those of the rows, without their singletons, or of the columns."""
        cdef int k, e
        cdef double size
        cdef Entry* entry
        for k in range(self.m if rows else self.n):
            ranges[k] = Range(INFINITY, 0)
        for e in range(self.used):
            entry = &self.entries[e]
            if entry.row == NONE or (rows and self.columns[entry.column].size == 1):
                continue
            k = entry.row if rows else entry.column
            size = self.columns[entry.column].scale if rows else self.rows[entry.row].scale
            size *= fabs(entry.value)
            ranges[k] = Range(min(ranges[k].least, size), max(ranges[k].most, size))

    def remainder(self):
        """Return what is left: A by rows, b, c, its rows, its columns, and how many are free.

        The columns are the free ones, the nonnegative ones, and then all the conic ones.
        """
        cdef Py_ssize_t i, j, k, m = 0, n = 0, count = 0, free_count = 0
        cdef int e
        for i in range(self.m):
            m += self.rows[i].alive
            count += self.rows[i].size
        for j in range(self.n):
            n += self.columns[j].kind != GONE or j >= self.linear
            free_count += self.columns[j].kind == FREE
        rows, columns, places = new_indices(m), new_indices(n), new_indices(self.m + self.n)
        indptr, positions = new_indices(m + 1), new_indices(count)
        data, b, c = new_doubles(count), new_doubles(m), new_doubles(n)
        cdef Py_ssize_t* kept_row = indices(rows, m)
        cdef Py_ssize_t* kept_column = indices(columns, n)
        cdef Py_ssize_t* place = indices(places, self.m + self.n)
        cdef Py_ssize_t* number = place + self.m
        cdef Py_ssize_t* start = indices(indptr, m + 1)
        cdef Py_ssize_t* position = indices(positions, count)
        cdef double* value = doubles(data, count)
        cdef double* rhs = doubles(b, m)
        cdef double* cost = doubles(c, n)
        with nogil:
            start[0] = k = 0
            for i in range(self.m):
                if self.rows[i].alive:
                    kept_row[k], rhs[k], place[i] = i, self.rows[i].b, start[k]
                    start[k + 1] = start[k] + self.rows[i].size
                    k += 1
            i, k = 0, free_count
            for j in range(self.n):
                if self.columns[j].kind == FREE:
                    kept_column[i] = j
                    i += 1
                elif self.columns[j].kind != GONE or j >= self.linear:
                    kept_column[k] = j
                    k += 1
            for k in range(n):
                cost[k], number[kept_column[k]] = self.columns[kept_column[k]].c, k
            for e in range(self.used):
                i, j = self.entries[e].row, self.entries[e].column
                if i != NONE:
                    position[place[i]], value[place[i]] = number[j], self.entries[e].value
                    place[i] += 1
            sort_rows(Rows(m, value, position, start))
        return (data, positions, indptr), b, c, rows, columns, free_count


cdef inline void _rescale(double* scale, Range sizes, bint by_mean) noexcept nogil:
    if sizes.most > 0:
        scale[0] = 1 / (sqrt(sizes.least) * sqrt(sizes.most) if by_mean else sizes.most)


cdef inline void _start_row(Row* row, double b) noexcept nogil:
    row.b, row.b_size, row.scale, row.size = b, fabs(b), 1, 0
    row.first = row.mark = row.bounded = row.slack[0] = row.slack[1] = NONE
    row.alive, row.queued = True, False


cdef inline void _push(Queue* queue, int item) noexcept nogil:
    cdef int tail = queue.head + queue.size
    queue.items[tail if tail < queue.room else tail - queue.room] = item
    queue.size += 1
