"""The `Factor` protocol in terms of a Cholesky factor C = L √D, whatever its storage."""

from libc.string cimport memcpy

from sedumipy.linalg._arrays cimport (
    as_doubles, doubles, indices, ndarray, new_doubles, reserve, size_of, zero_doubles,
    zero_indices,
)
from sedumipy.runtime._workers cimport halted


cdef class Cholesky:
    """Checks, permutes and scales; a subclass stores C and supplies the four C methods."""

    cdef int allocate(self, ndarray order) except -1:
        self.n = len(order)
        self.order, self._order = order, indices(order, self.n)
        self.pivots, self.replaced = zero_doubles(self.n), zero_indices(0)
        self.arrays = []
        self.rules = <Pivot*>reserve(self.arrays, self.n * sizeof(Pivot))
        self.scales = <double*>reserve(self.arrays, self.n * sizeof(double))
        return 0

    cdef void decompose(self) noexcept nogil:
        """Compute C and `scales`, under `rules`."""

    cdef void sweep_down(self, double* x) noexcept nogil:
        """x = C⁻¹ x."""

    cdef void sweep_up(self, double* x) noexcept nogil:
        """x = C⁻ᵀ x."""

    cdef void sweep_rows(self, double* rows, Py_ssize_t count, double* scratch) noexcept nogil:
        """rows = C⁻¹ rows, for n rows of `count` entries each."""

    cdef int require_factor(self) except -1:
        if not self.factored:
            raise RuntimeError("the matrix has not been factored yet")
        return 0

    cdef ndarray vector(self, given, str name):
        cdef ndarray array = as_doubles(given)
        if array.ndim != 1 or size_of(array) != self.n:
            raise ValueError(f"{name} has shape {array.shape}, not ({self.n},)")
        return array

    def factor(self, floor, replacement):
        """Factor the matrix in `values`, and return the number of pivots replaced."""
        floor, replacement = self.vector(floor, "floor"), self.vector(replacement, "replacement")
        cdef double* floors = doubles(floor, self.n)
        cdef double* replacements = doubles(replacement, self.n)
        cdef double* pivots = doubles(self.pivots, self.n)
        cdef Py_ssize_t k, count = 0
        with nogil:
            for k in range(self.n):
                self.rules[k].floor = max(floors[self._order[k]], 0.0)
                self.rules[k].replacement = replacements[self._order[k]]
            self.decompose()
            for k in range(0 if halted(0) else self.n):
                pivots[k] = self.rules[k].value
                count += self.rules[k].replaced
        self.factored = True
        self.replaced = zero_indices(count)
        cdef Py_ssize_t* replaced = indices(self.replaced, count)
        for k in range(self.n if count else 0):
            if self.rules[k].replaced:
                replaced[0] = self._order[k]
                replaced += 1
        return count

    def load(self, ndarray panels, ndarray diagonal):
        """Take a C that was found elsewhere: its panels, each by columns, and its diagonal."""
        memcpy(self.panels, doubles(panels, self.stored), self.stored * sizeof(double))
        cdef ndarray reciprocals = 1 / diagonal
        memcpy(self.scales, doubles(reciprocals, self.n), self.n * sizeof(double))
        self.pivots[:], self.factored = diagonal * diagonal, True

    cdef ndarray substitute(self, ndarray b, bint down, bint up):
        """Apply L⁻¹ P, or Pᵀ L⁻ᵀ, or both with D⁻¹ between them."""
        self.require_factor()
        cdef ndarray result = new_doubles(self.n), work = new_doubles(self.n + self.scratch)
        cdef double* given = doubles(b, self.n)
        cdef double* out = doubles(result, self.n)
        cdef double* x = doubles(work, self.n)
        cdef Py_ssize_t k
        with nogil:
            if down:
                for k in range(self.n):
                    x[k] = given[self._order[k]]
                self.sweep_down(x)
            else:
                for k in range(self.n):
                    x[k] = given[k] / self.scales[k]
            if up:
                self.sweep_up(x)
                for k in range(self.n):
                    out[self._order[k]] = x[k]
            else:
                for k in range(self.n):
                    out[k] = x[k] / self.scales[k]
        return result

    def solve(self, b):
        """Return M⁻¹ b."""
        return self.substitute(self.vector(b, "b"), True, True)

    def forward(self, b):
        """Return L⁻¹ P b."""
        return self.substitute(self.vector(b, "b"), True, False)

    def backward(self, w):
        """Return Pᵀ L⁻ᵀ w."""
        return self.substitute(self.vector(w, "w"), False, True)

    def forward_many(self, ndarray B):
        """Overwrite the C-contiguous matrix B with L⁻¹ P B."""
        self.require_factor()
        if B.ndim != 2 or len(B) != self.n:
            raise ValueError(f"B has shape {B.shape}, not ({self.n}, k)")
        if not B.flags.carray:
            raise ValueError("B must be C-contiguous and writeable")
        cdef Py_ssize_t i, k, count = B.shape[1]
        cdef ndarray work = new_doubles((self.n + self.scratch) * count)
        cdef double* rows = doubles(B, self.n * count)
        cdef double* x = doubles(work, self.n * count)
        cdef double root
        if count == 0:
            return
        with nogil:
            for k in range(self.n):
                memcpy(x + k * count, rows + self._order[k] * count, count * sizeof(double))
            if count == 1:
                self.sweep_down(x)
            else:
                self.sweep_rows(x, count, x + self.n * count)
            for k in range(self.n):
                root = 1 / self.scales[k]
                for i in range(k * count, (k + 1) * count):
                    rows[i] = x[i] * root
