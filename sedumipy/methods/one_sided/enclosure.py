"""Wide bounds around a problem, which give both of its sides known interior points.

    minimise cᵀx + U·Σ(u + l)    with    Ax + D(u − l) = b,    eᵀx + s = Γ,    x ∈ K,    u, l, s ≥ 0
    maximise bᵀy − Γr            with    c − Aᵀy + re ∈ K,    |Dy| ≤ U,    r ≥ 0

D holds the largest entry of each row of A. A method that keeps only x, or only y, can start here at
once, and the central path exists whatever the problem. If a solution lies within the bounds, u, l
and r tend to zero; if there is none, x or y runs into them along a certificate.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf

import numpy as np
from scipy.sparse import csr_array

from sedumipy.cones.product import Scaling
from sedumipy.cones.spectrum import identity, violation
from sedumipy.core.dimacs import Checker
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.linalg._operators import dot, largest, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.linalg.rows import row_maxima
from sedumipy.methods.base import Candidate, Ending, Iterate, Progress, Run
from sedumipy.methods.patience import ENDGAME
from sedumipy.newton.model import Model
from sedumipy.newton.system import NewtonSystem, Tolerance

# Γ and U, over the sizes that the data suggests for x and y. Where one side has no interior, the
# other grows to its bound and the Newton system loses digits. Narrow bounds then get their turn.
WIDE = 1e8, 1e7
NARROW = 1e4, 1e3

# The residual of Ax = b that a projection aims at, relative to b.
RESIDUAL = 1e-12

# y is worth testing as a certificate once it is within this factor of its bound, and bᵀy is this
# many times the size of c.
FAR = 100

# A start that is not central after this many steps has too small a ν for the way that it has to go,
# which may be all the way to the bounds. ν then grows by this factor, and so on, this many times.
START_STEPS = 10
START_GROWTH = 100
START_ROUNDS = 12

# A relative gap below this is rounding error.
LEAST_GAP = 1e-13


class Enclosure:
    """The enclosed problem, whose entries are u, l, s and then x, and whose last y is −r.

    Attributes
    ----------
    order
        N, the number of eigenvalues.
    e
        The identity, as a scaled vector.
    extra
        The number of entries before x.
    """

    def __init__(self, problem: Problem, bounds: tuple[float, float] = WIDE) -> None:
        self.problem, self.extra = problem, 2 * len(problem.b) + 1
        self._sizes = _row_sizes(problem)
        self.model = model = Model(_enclosed(problem, self._sizes, *bounds))
        self.system = NewtonSystem(model)
        self._factored: Scaling | None = None
        self.identity = Scaling.at_identity(model.space)
        self.order, self.e = len(self.identity.v), self.identity.diagonal(self.identity.v)
        self._unit = model.primal_scale * model.dual_scale
        self._allowed = RESIDUAL * problem.units.primal / model.primal_scale
        self._allowed *= float(model.row_scales[:-1].min(initial=1))

    def dual_start(self) -> Vector:
        """Return y = 0, with an r that makes the slack positive definite."""
        y = np.zeros(self.model.A.rows)
        y[-1] = -2 * (norm(self.problem.c) or 1.0)
        return y / self.model.dual(np.ones(len(y)))

    def primal_start(self) -> Scaling:
        """Return the scaling at a feasible x, a multiple of e, and at its inverse."""
        A, b, m = self.model.A, self.model.b, len(self.problem.b)
        x = self.identity.unscale(self.e, whole=True)
        x[: self.extra] = 0
        size = b[-1] / (A.apply(x)[-1] * (1 + 1 / (self.order - self.extra)))
        residual, slopes = b - size * A.apply(x), np.abs(A.data[A.indptr[:-1]])
        spread = np.abs(residual[:m]) + size * slopes[:m]
        values = np.full(self.order, size)
        values[:m] = (spread + residual[:m] / 2) / slopes[:m]
        values[m : 2 * m] = (spread - residual[:m] / 2) / np.abs(A.data[A.indptr[:m] + 1])
        values[2 * m] = residual[m] / slopes[m]
        start = self.identity.moved(*map(self.identity.diagonal, (values, 1 / values)))
        assert start is not None
        return start

    def factor(self, scaling: Scaling) -> None:
        """Factor the Newton system at a scaling, unless that is where it stands."""
        if scaling is not self._factored:
            self.system.factor(scaling)
            self._factored = scaling

    def tolerance(self, scale: float = 1.0) -> Tolerance:
        """Return the accuracy wanted of a projection that finds x/scale."""
        return Tolerance(self._allowed / scale, inf)

    def is_closed(self, gap: float, y: Vector) -> bool:
        """Return whether a gap is too small to be told from zero."""
        return not gap * self._unit > LEAST_GAP * (1 + abs(dot(self.model.b, y)) * self._unit)

    def iterate(
        self, y: Vector, gap: float, extra: Vector, primal: Callable[[Vector], Vector], delta: float
    ) -> Iterate:
        """Describe a feasible pair of the model.

        Parameters
        ----------
        extra
            The entries u, l and s.
        primal
            Returns the enclosed problem's x, changed as little as may be to suit a right side.
        """
        model, problem, m = self.model, self.problem, len(self.problem.b)
        own_y, r = model.dual(y)[:m], -float(model.dual(y)[m])
        by = dot(problem.b, own_y)
        cx = self._unit * (dot(model.b, y) + gap - dot(model.c[: self.extra], extra))
        extra = extra * model.scales[: self.extra] * model.primal_scale
        objectives = cx + problem.units.offset, by + problem.units.offset
        error = max(
            max(gap * self._unit, abs(cx - by)) / (1 + sum(map(abs, objectives))),
            norm(self._sizes * (extra[:m] - extra[m:-1])) / problem.units.primal,
            r / problem.units.dual,
        )

        def solution() -> Answer:
            return Answer(Claim.OPTIMAL, primal(model.b)[self.extra :], own_y)

        def dual_ray() -> Answer:
            return Answer(Claim.PRIMAL_INFEASIBLE, np.zeros(problem.layout.size), own_y)

        def primal_ray() -> Answer:
            x = primal(np.append(np.zeros(m), model.b[m]))
            return Answer(Claim.DUAL_INFEASIBLE, x[self.extra :], np.zeros(m))

        candidates = [Candidate(Claim.OPTIMAL, error, solution)]
        is_far = FAR * largest(self._sizes * own_y) > model.problem.c[0]
        if is_far and by > FAR * (largest(problem.c) + r):
            doubt = violation(-np.asarray(problem.A.T @ own_y), problem.layout) / by
            candidates.append(Candidate(Claim.PRIMAL_INFEASIBLE, doubt, dual_ray))
        if gap * self._unit < -cx:
            candidates.append(Candidate(Claim.DUAL_INFEASIBLE, norm(problem.b) / -cx, primal_ray))
        return Iterate(Progress(*objectives, gap * self._unit, delta), tuple(candidates))


def run_enclosed(problem: Problem, run: Callable[[Enclosure], Iterator[Iterate]]) -> Run:
    """Yield a method's iterates within wide bounds and, if it stalls early, within narrow ones."""
    if problem.layout.free or not problem.layout.size:
        return Ending(Stop.UNSUITABLE)
    best: list[Candidate] = []
    for current in run(Enclosure(problem, WIDE)):
        best = sorted([*best, *current.candidates[:1]], key=lambda found: found.estimate)[:1]
        yield current
    # The rounding that stalls a method can flatter its estimates too.
    if not best or Checker(problem).score(best[0].build()).error > ENDGAME:
        yield from run(Enclosure(problem, NARROW))
    return Ending()


def _row_sizes(problem: Problem) -> Vector:
    return row_maxima(problem.A, np.abs(problem.A.data), empty=1.0)


def _enclosed(problem: Problem, sizes: Vector, trace: float, box: float) -> Problem:
    A, layout, m = problem.A.tocoo(), problem.layout, len(sizes)
    e, extra = identity(layout), np.arange(2 * m + 1)
    diagonal = np.flatnonzero(e)
    rows = np.concatenate((extra[:m], extra[: m + 1], A.row, np.full(len(diagonal), m)))
    columns = np.concatenate((extra, len(extra) + A.col.astype(np.intp), len(extra) + diagonal))
    data = np.concatenate((sizes, -sizes, [1.0], A.data, e[diagonal]))
    cost = np.full(2 * m, box * (largest(problem.c) or 1.0))
    return Problem(
        csr_array((data, (rows.astype(np.intp), columns)), shape=(m + 1, len(extra) + layout.size)),
        np.append(problem.b, trace * (largest(problem.b / sizes) or 1.0)),
        np.concatenate((cost, [0.0], problem.c)),
        replace(layout, nonneg=layout.nonneg + len(extra)),
        problem.units,
    )
