"""LDLᵀ factorisation of a dense positive semidefinite matrix, in place."""

import numpy as np

from sedumipy.linalg._arrays cimport doubles, ndarray, zero_doubles


cdef class DenseLDL(Cholesky):
    """A `Factor` of a dense matrix of order n, eliminated in its own order.

    Attributes
    ----------
    values
        The n² entries, by columns. Only the lower triangle is read, but `factor` overwrites
        both, and the solves use what it leaves there.
    """

    cdef readonly ndarray values

    def __cinit__(self, Py_ssize_t n):
        if n < 0:
            raise ValueError(f"a matrix cannot have order {n}")
        self.allocate(np.arange(n, dtype=np.intp))
        self.values = zero_doubles(n * n)
        self.panels, self.stored = doubles(self.values, n * n), n * n

    cdef void decompose(self) noexcept nogil:
        factor_panel(self.panels, self.n, self.n, self.n, self.rules, self.scales)

    cdef void sweep_down(self, double* x) noexcept nogil:
        forward_panel(self.panels, self.n, self.n, self.n, self.scales, x)

    cdef void sweep_up(self, double* x) noexcept nogil:
        backward_panel(self.panels, self.n, self.n, self.n, self.scales, x)

    cdef void sweep_rows(self, double* rows, Py_ssize_t count, double* scratch) noexcept nogil:
        divide_by_triangle(self.panels, self.n, self.n, self.scales, rows, count, count)
