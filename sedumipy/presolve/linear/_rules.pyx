"""The rules of the linear presolve, after Andersen and Andersen's, for the form Ax = b, x ≥ 0.

Each rests on one of four facts, which hold for b = 0 and c = 0 too, and so for certificates:

- where the other constraints imply xⱼ ≥ 0, xⱼ is free, and can be substituted out;
- where the other dual constraints imply zⱼ ≥ 0, xⱼ can be zero;
- a row of one sign with b = 0 forces its variables to zero;
- a nonnegative ray with Ad = 0 and cᵀd = 0 makes its variables free.

A slack is a nonnegative column with one entry. It bounds its row's multiplier on one side, and
in a row of two entries of the same sign it gives the other variable an upper bound.
"""

cimport cython
from libc.math cimport fabs


# A sum is known not to be zero only when it is this large beside its terms.
cdef double DOUBT = 1e-9
# Entries visited, for each entry of the matrix, before the rules stop: the time is linear.
cdef int EFFORT = 60


cdef enum Outcome:
    REDUCED
    PRIMAL_INFEASIBLE
    DUAL_INFEASIBLE


cdef enum Sign:
    NEGATIVE
    DOUBTFUL  # Negative, but not beyond doubt.
    ZERO
    POSITIVE


def apply_rules(Tableau tableau not None, double primal_unit, double dual_unit):
    """Reduce a tableau until no rule applies, or its journal ends in a certificate.

    Returns whether it does so for the primal problem, and whether for the dual.
    """
    cdef Rules rules = Rules.__new__(Rules)
    rules.t, rules.primal_unit, rules.dual_unit = tableau, primal_unit, dual_unit
    rules.interior = tableau.journal.interior
    with nogil:
        rules.run()
    return rules.outcome == PRIMAL_INFEASIBLE, rules.outcome == DUAL_INFEASIBLE


cdef inline Sign _sign(double total, double size, double unit) noexcept nogil:
    """Classify a sum whose being negative would prove infeasibility.

    The data may itself be the rounding error of a zero, as when bounds have been shifted into b.
    """
    if negligible(total, size if total > 0 else size + unit):
        return ZERO
    if total > 0:
        return POSITIVE
    return NEGATIVE if total < -DOUBT * size else DOUBTFUL


@cython.final
cdef class Rules:
    cdef Tableau t
    cdef double primal_unit, dual_unit
    cdef bint interior  # Use only rules that keep the relative interior, primal and dual.
    cdef Outcome outcome
    cdef Py_ssize_t budget

    cdef int run(self) except -1 nogil:
        self.budget = EFFORT * (<Py_ssize_t>self.t.used + self.t.m + self.t.n)
        # First, since substitution would pull apart the halves of a split variable.
        find_twins(self.t, False, _merge_columns, <void*>self)
        self.drain()
        find_twins(self.t, True, _merge_rows, <void*>self)
        if self.t.journal.length:
            find_twins(self.t, False, _merge_columns, <void*>self)
        return self.drain()

    cdef int drain(self) except -1 nogil:
        """Look at the rows and columns that have changed, in rounds, until none has."""
        cdef int k, _count
        while self.t.changed_rows.size or self.t.changed_columns.size:
            for _count in range(self.t.changed_rows.size):
                if self.outcome != REDUCED or self.t.work > self.budget:
                    return 0
                k = pop(&self.t.changed_rows)
                self.t.rows[k].queued = False
                if self.t.rows[k].alive:
                    self.visit_row(k)
            for _count in range(self.t.changed_columns.size):
                if self.outcome != REDUCED or self.t.work > self.budget:
                    return 0
                k = pop(&self.t.changed_columns)
                self.t.columns[k].queued = False
                self.visit_column(k)
        return 0

    cdef int visit_row(self, int i) except -1 nogil:
        cdef Row* row = &self.t.rows[i]
        self.t.work += 1 + row.size
        if row.size == 0:
            if _sign(-fabs(row.b), row.b_size, self.primal_unit) == NEGATIVE:
                return self.prove_primal(i, 1 / row.b)
            self.t.drop_row(i)
        elif row.bounded == NONE and not (row.size == 2 and self.make_bound(i)):
            if not self.use_activity(i, 1):
                self.use_activity(i, -1)
        return 0

    cdef int make_bound(self, int i) except -1 nogil:
        """Take a row x + x' = u as the upper bound of a variable that has none; say if it is."""
        cdef Row* row = &self.t.rows[i]
        cdef int j, e = row.first, slack = self.t.entries[e].right
        if not (self.is_below(e, row.b) and self.is_below(slack, row.b)):
            return False
        if self.column_of(e).size < self.column_of(slack).size:
            e, slack = slack, e
        if self.column_of(slack).size > 1:
            if not is_safe(self.t, slack, 0):
                return False
            self.t.isolate(slack)
            return True
        j = self.t.entries[e].column
        if self.t.columns[j].bound != NONE:
            return False
        self.t.columns[j].upper = row.b / self.t.entries[e].value
        self.t.columns[j].bound, row.bounded = i, j
        self.t.work += self.t.columns[j].size
        e = self.t.columns[j].first
        while e != NONE:
            if self.t.rows[self.t.entries[e].row].bounded == NONE:
                self.t.touch_row(self.t.entries[e].row)
            e = self.t.entries[e].down
        return True

    cdef inline bint is_below(self, int e, double b) noexcept nogil:
        return self.column_of(e).kind == NONNEG and self.t.entries[e].value * b > 0

    cdef inline Column* column_of(self, int e) noexcept nogil:
        return &self.t.columns[self.t.entries[e].column]

    cdef int use_activity(self, int i, double side) except -1 nogil:
        """Compare `side` times b with the least that side of the row can be; say if it changed."""
        cdef double a, room = side * self.t.rows[i].b, size = self.t.rows[i].b_size
        cdef int following, unbounded = NONE, e = self.t.rows[i].first
        cdef Column* column
        cdef Sign sign
        while e != NONE:
            a, column = side * self.t.entries[e].value, self.column_of(e)
            if column.kind != NONNEG:
                return False
            if a < 0 and column.bound != NONE:
                room -= a * column.upper
                size -= a * column.upper * _inflation(&self.t.rows[column.bound])
            elif a < 0:
                if unbounded != NONE:
                    return False
                unbounded = e
            e = self.t.entries[e].right
        if unbounded != NONE:
            return self.implies(-room, size) and eliminate(self.t, self.t.entries[unbounded].column)
        sign = _sign(room, size, self.primal_unit)
        if sign == NEGATIVE or sign == ZERO:
            self.measure_from_bounds(i, side)
            if sign == NEGATIVE:
                self.prove_primal(i, -side)
            else:
                self.force(i)
            return True
        e = self.t.rows[i].first if sign == POSITIVE else NONE
        while e != NONE:
            a, column = side * self.t.entries[e].value, self.column_of(e)
            following = self.t.entries[e].right
            # The row lets this variable move only room / |a| from the bound it was taken at.
            if column.bound != NONE and self.implies(fabs(a) * column.upper - room, size):
                if a > 0:
                    self.t.substitute(self.slack_of_bound(self.t.entries[e].column))
                    self.t.touch_row(i)
                elif eliminate(self.t, self.t.entries[e].column):
                    return True
            e = following
        return False

    cdef inline bint implies(self, double least, double size) noexcept nogil:
        """Whether a variable that is at least `least` needs no constraint on its sign."""
        if self.interior:
            return least > DOUBT * size
        return least >= 0 or negligible(least, size)

    cdef int slack_of_bound(self, int j) noexcept nogil:
        cdef int e = self.t.rows[self.t.columns[j].bound].first
        return self.t.entries[e].right if self.t.entries[e].column == j else e

    cdef int measure_from_bounds(self, int i, double side) except -1 nogil:
        """Replace each variable that is negative in a side of a row by its bound's slack."""
        cdef int bound, e = self.t.rows[i].first
        cdef Entry entry
        while e != NONE:
            entry = self.t.entries[e]
            if side * entry.value < 0:
                bound = self.t.columns[entry.column].bound
                e = self.t.find(bound, entry.column)
                self.t.add_row(i, bound, -entry.value / self.t.entries[e].value)
            e = entry.right
        return 0

    cdef int force(self, int i) except -1 nogil:
        cdef int e, j
        while self.t.rows[i].first != NONE:
            e = self.t.rows[i].first
            j = self.t.entries[e].column
            self.t.journal.write(FORCE, i, NONE, self.t.columns[j].c, self.t.entries[e].value)
            e = self.t.columns[j].first
            while e != NONE:
                self.t.journal.attach(self.t.entries[e].row, self.t.entries[e].value)
                e = self.t.entries[e].down
            self.t.drop_column(j)
        self.t.drop_row(i)
        return 0

    cdef int prove_primal(self, int i, double multiplier) except -1 nogil:
        self.outcome = PRIMAL_INFEASIBLE
        return self.t.journal.write(PROVE_PRIMAL, i, NONE, multiplier, 0)

    cdef int visit_column(self, int j) except -1 nogil:
        cdef Column* column = &self.t.columns[j]
        self.t.work += 1
        if column.kind == FREE and column.size > 0:
            eliminate(self.t, j)
        elif column.kind == FREE:
            if _sign(-fabs(column.c), column.c_size, self.dual_unit) == NEGATIVE:
                self.outcome = DUAL_INFEASIBLE
                return self.t.journal.write(PROVE_DUAL, j, NONE, -1 / column.c, 0)
            self.t.drop_column(j)
        elif column.kind == NONNEG and not (self.try_lowering(j) or self.try_raising(j)):
            if column.size == 1:
                self.note_slack(j)
        return 0

    cdef void note_slack(self, int j) noexcept nogil:
        cdef int e = self.t.columns[j].first
        cdef Row* row = &self.t.rows[self.t.entries[e].row]
        cdef bint positive = self.t.entries[e].value > 0
        if row.slack[positive] == j or self.slack_beside(e, positive) != NONE:
            return
        row.slack[positive], e = j, row.first
        self.t.work += row.size
        while e != NONE:
            self.t.touch_column(self.t.entries[e].column)
            e = self.t.entries[e].right

    cdef inline int slack_beside(self, int e, bint positive) noexcept nogil:
        """Return the entry of a slack of the given sign elsewhere in an entry's row, or NONE."""
        cdef int i = self.t.entries[e].row, j = self.t.rows[i].slack[positive]
        if j == NONE or self.t.columns[j].size != 1 or self.t.columns[j].kind != NONNEG:
            return NONE
        cdef int slack = self.t.columns[j].first
        if slack == e or self.t.entries[slack].row != i:
            return NONE
        return slack if (self.t.entries[slack].value > 0) == positive else NONE

    cdef bint try_lowering(self, int j) noexcept nogil:
        """Drop a variable if slacks can do its work at no greater cost."""
        cdef double ratio, saving = self.t.columns[j].c, size = self.t.columns[j].c_size
        cdef int slack, e = self.t.columns[j].first
        while e != NONE:
            slack = self.slack_beside(e, self.t.entries[e].value > 0)
            if slack == NONE:
                return False
            ratio = self.t.entries[e].value / self.t.entries[slack].value
            saving -= ratio * self.column_of(slack).c
            size += ratio * self.column_of(slack).c_size
            e = self.t.entries[e].down
        if not self.implies(saving, size):
            return False
        self.t.drop_column(j)
        return True

    cdef int try_raising(self, int j) except -1 nogil:
        """Follow the direction in which a variable rises and slacks keep its rows satisfied.

        If that costs nothing, it is a ray, or else it empties the one slack that has to fall.
        """
        cdef double ratio, cost = self.t.columns[j].c, size = self.t.columns[j].c_size
        cdef int slack, falling = NONE, e = self.t.columns[j].first
        while e != NONE:
            slack = self.slack_beside(e, self.t.entries[e].value < 0)
            if slack == NONE:
                if falling != NONE:
                    return False
                falling = slack = self.slack_beside(e, self.t.entries[e].value > 0)
                if slack == NONE:
                    return False
            ratio = self.t.entries[e].value / self.t.entries[slack].value
            cost -= ratio * self.column_of(slack).c
            size += fabs(ratio) * self.column_of(slack).c_size
            e = self.t.entries[e].down
        if falling != NONE:
            if self.implies(-cost, size):
                self.t.drop_column(self.t.entries[falling].column)
            return False
        if not self.start_ray(j, cost, size, NONE, 0):
            return False
        e = self.t.columns[j].first
        while e != NONE:
            slack = self.slack_beside(e, self.t.entries[e].value < 0)
            ratio = self.t.entries[e].value / self.t.entries[slack].value
            self.t.journal.attach(self.t.entries[slack].column, -ratio)
            self.t.make_free(self.t.entries[slack].column)
            e = self.t.entries[e].down
        self.t.drop_column(j)
        return True

    cdef int start_ray(
        self, int j, double cost, double size, int free, double rate
    ) except -1 nogil:
        """Record a ray on which xⱼ rises by 1, unless its cost is positive or in doubt.

        The caller attaches its other nonnegative members. A `free` member moves by `rate`.
        """
        cdef Sign sign = _sign(cost, size, self.dual_unit)
        cdef Action step = RAY
        if sign == NEGATIVE:
            step, self.outcome = PROVE_DUAL, DUAL_INFEASIBLE
        elif sign != ZERO:
            return False
        self.t.journal.write(step, free, NONE, rate, 0)
        self.t.journal.attach(j, 1)
        return True

    cdef int merge_columns(self, int j, int k, double ratio) except -1 nogil:
        """Column j is `ratio` times column k, so that eⱼ − ratio·eₖ is a direction."""
        cdef Column* first = &self.t.columns[j]
        cdef Column* second = &self.t.columns[k]
        cdef double cost = first.c - ratio * second.c
        cdef double size = first.c_size + fabs(ratio) * second.c_size
        if first.kind == FREE and second.kind == FREE:
            if _sign(-fabs(cost), size, self.dual_unit) == NEGATIVE:
                self.outcome = DUAL_INFEASIBLE
                self.t.journal.write(PROVE_DUAL, j, NONE, -1 / cost, 0)
                self.t.journal.write(PROVE_DUAL, k, NONE, ratio / cost, 0)
            elif _sign(-fabs(cost), size, self.dual_unit) == ZERO:
                self.t.drop_column(j)
        elif first.kind == FREE:
            self.merge_columns(k, j, 1 / ratio)
        elif second.kind == FREE:
            if self.start_ray(j, cost, size, k, -ratio) or cost > 0:
                self.t.drop_column(j)
        elif ratio < 0:
            if self.start_ray(j, cost, size, NONE, 0):
                self.t.journal.attach(k, -ratio)
                self.t.make_free(k)
                self.t.drop_column(j)
        elif self.implies(cost, size):
            self.t.drop_column(j)
        elif self.implies(-cost, size):
            self.t.drop_column(k)
        return 0


cdef inline double _inflation(Row* bound) noexcept nogil:
    """How much larger than itself are the terms from which an upper bound was computed."""
    return bound.b_size / fabs(bound.b)


cdef int _merge_columns(void* rules, int j, int k, double ratio) except -1 nogil:
    if (<Rules>rules).outcome == REDUCED:
        (<Rules>rules).merge_columns(j, k, ratio)
    return 0


cdef int _merge_rows(void* rules, int i, int k, double ratio) except -1 nogil:
    # What is left of row i is empty, or ties two slacks: the rules for short rows do the rest.
    if (<Rules>rules).outcome == REDUCED:
        (<Rules>rules).t.add_row(i, k, -ratio)
    return 0
