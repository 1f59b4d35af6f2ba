"""A problem in its data's units and in fewer kinds of cone, without a rounding error.

The new variable u has x = Eu, where each entry of E is a power of two, or minus one:

- A rotated cone is a Lorentz cone, with x₁ = (u₁ + u₂)/2 and x₂ = u₁ − u₂.
- A Hermitian block is a real one of twice the order, with X = (U₁₁ + U₂₂ + iU₂₁ − iU₁₂)/2.
- A block is its symmetric part, so that the data need not be symmetric.
"""

from collections.abc import Iterator

import numpy as np

from sedumipy.cones.layout import Layout
from sedumipy.core.extended import ExtendedProblem, vectors, whole
from sedumipy.core.problem import Answer, Problem
from sedumipy.linalg.arrays import Indices, Sparse, Vector
from sedumipy.linalg.extended.numbers import DD
from sedumipy.linalg.extended.sparse import SparseDD
from sedumipy.presolve.scaling.units import Rescaling


class Lifting:
    """The exact form of a problem, and the ways there and back.

    Attributes
    ----------
    given
        The user's problem.
    """

    def __init__(self, given: Problem, units: Rescaling) -> None:
        layout, self.given, self.units = given.layout, given, units
        orders = np.array([*layout.psd, *(2 * n for n in layout.hermitian)], np.intp)
        by_order, starts = np.argsort(orders, kind="stable"), np.empty_like(orders)
        starts[by_order] = layout.vector_size + (orders[by_order] ** 2).cumsum()
        starts -= orders**2
        psd = tuple(orders[by_order].tolist())
        lifted = Layout(layout.free, layout.nonneg, layout.lorentz + layout.rotated, psd=psd)
        parts = [np.broadcast_arrays(*each) for each in _entries(layout, starts.tolist())]
        rows, columns, values = (np.concatenate([p[k].ravel() for p in parts]) for k in range(3))
        self._factors = layout.groups.factors(units.groups)
        E: Sparse = Sparse(
            (values * self._factors[rows], (rows, columns)), shape=(layout.size, lifted.size)
        )
        self._E = SparseDD(rows, columns, DD(values * self._factors[rows]), E.shape)
        A = given.A.copy()
        A.data *= units.rows.repeat(np.diff(A.indptr))
        b, c = DD(given.b * units.rows / units.primal), self._E.T.dot(DD(given.c / units.dual))
        self.problem = ExtendedProblem(SparseDD.product(A, E), b, c, lifted)

    def restore(self, answer: Answer) -> Answer:
        """Return the user's form of an answer to `problem`."""
        (u, y), units = vectors(answer), self.units
        return whole(answer.claim, self._E.dot(u) * units.primal, y * (units.dual * units.rows))

    def lift(self, answer: Answer) -> Answer:
        """Return an answer to `problem` that restores to this one, but for rounding."""
        layout, units = self.given.layout, self.units
        x = answer.x / units.primal / self._factors**2
        x[layout.rotated_starts[:-1]] *= 2
        x[layout.rotated_starts[:-1] + 1] /= 2
        x[layout.hermitian_starts[0] :] *= 2
        return Answer(answer.claim, self._E.T.dot(DD(x)).high, answer.y / units.dual / units.rows)

    def slack(self, z: Vector) -> Vector:
        """Return the form in `problem` of a slack of the user's."""
        return self._E.T.dot(DD(z / self.units.dual)).high


def _entries(layout: Layout, starts: list[int]) -> Iterator[tuple[Indices, Indices, float]]:
    """Yield rows, columns and a value of E, given where each block starts in u."""
    heads = layout.rotated_starts[:-1]
    plain = np.setdiff1d(np.arange(layout.vector_size), np.append(heads, heads + 1))
    yield from ((plain, plain, 1.0), (heads, heads, 0.5), (heads, heads + 1, 0.5))
    yield from ((heads + 1, heads, 1.0), (heads + 1, heads + 1, -1.0))
    for n, old, new in zip(layout.psd, layout.psd_starts.tolist(), starts, strict=False):
        X = np.arange(n * n).reshape(n, n)
        yield from ((old + X, new + X, 0.5), (old + X, new + X.T, 0.5))
    news = starts[len(layout.psd) :]
    for n, old, new in zip(layout.hermitian, layout.hermitian_starts.tolist(), news, strict=False):
        real = old + 2 * np.arange(n * n).reshape(n, n)
        places = new + np.arange(4 * n * n).reshape(2 * n, 2 * n)
        for U in places, places.T:
            yield from ((real, U[:n, :n], 0.25), (real, U[n:, n:], 0.25))
            yield from ((real + 1, U[n:, :n], 0.25), (real + 1, U[:n, n:], -0.25))
