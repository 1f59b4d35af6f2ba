"""The method of Burer, Monteiro and Zhang (Todd, Semidefinite optimization, 2001, section 6.3).

Let the constraints fix diag X = d, with multipliers z, and let y be those of the others. For every
w > 0 there are just one z and one lower triangular L of diagonal w with

    C − Aᵀy − diag(z) = LLᵀ.

So the dual is to maximise dᵀz + bᵀy, a smooth function of w and y, and every point is strictly
feasible. The barrier ν·ln det LLᵀ = 2ν·Σ ln w is added, and a quasi-Newton method follows the
maximum as ν falls. The gradient comes from an X on the pattern of L, which is νL⁻ᵀL⁻¹ there.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dtrtri

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import combine, dot, largest, norm
from sedumipy.linalg.arrays import Matrix, Vector
from sedumipy.methods.base import Ending, Iterate, Method, Parameter, Run
from sedumipy.methods.first_order._kernels import complete, eliminate
from sedumipy.methods.first_order.fixed_diagonal import FixedDiagonal
from sedumipy.methods.first_order.one_matrix import OneMatrix
from sedumipy.methods.first_order.quasi_newton import Curvature
from sedumipy.methods.restrictions import require_real_blocks

TOL = 5e-4
THETA = 0.3

# A point counts as central when the eigenvalues of XZ/ν are this near to 1, in the mean square.
CENTRAL = 0.5
# Ill-conditioning may put that out of reach. ν also falls once an iteration gains only this share
# of the gap.
CRAWL = 0.01

# An iteration is at most this many quasi-Newton steps, each of which knows of the last few.
STEPS = 100
MEMORY = 10

# A step must gain this share of what its slope promises, and is halved so often at most.
ARMIJO = 1e-4
HALVINGS = 40


class Point(NamedTuple):
    """A value of the variables, which are ln w and then y, and what follows from it.

    Parameters
    ----------
    y, value
        The multipliers of all the constraints, and their objective.
    L
        The entries of the factor.
    """

    variables: Vector
    y: Vector
    value: float
    L: Vector


class CholeskyProgram:
    """The nonlinear program, in the factor's order of elimination, and a point of it.

    Attributes
    ----------
    products
        The eigenvalues of XZ, which are w∘diag(XL).
    """

    def __init__(self, data: OneMatrix) -> None:
        assert data.fixing is not None
        analysis, n = data.symmetric.analysis, data.n
        self._data, self._order, self._pattern = data, analysis.order, analysis.structure()
        self._fixing, self._d = data.fixing[self._order], data.diagonal[self._order]
        self._slopes = data.A.data[data.A.indptr[self._fixing]]
        self._others = np.setdiff1d(np.arange(len(data.b)), self._fixing)
        self._columns = np.arange(n).repeat(np.diff(self._pattern[0]))
        ends = np.argsort(self._order)[np.array((data.rows, data.columns))]
        keys = self._columns * n + self._pattern[1]
        self._places = np.searchsorted(keys, ends.min(axis=0) * n + ends.max(axis=0))
        self._curvature = Curvature(MEMORY)

        # Pivots that dominate their rows, in the scale of X, keep the elimination from growing.
        roots = np.sqrt(data.diagonal)
        sizes = (np.abs(data.c) * roots[data.rows] * roots[data.columns])[n:]
        sums = np.bincount(data.rows[n:], sizes, n) + np.bincount(data.columns[n:], sizes, n)
        self.nu = float(sums.mean()) or data.ceiling * float(self._d.mean())
        logs = np.log((sums[self._order] + self.nu) / self._d) / 2
        self._arrive(self._evaluate(np.append(logs, np.zeros(len(self._others)))))

    def _evaluate(self, variables: Vector) -> Point:
        data, y, L = self._data, np.zeros(len(self._data.b)), np.zeros(len(self._columns))
        y[self._others] = variables[data.n :]
        L[self._places] = data.slack(y)
        y[self._fixing] = eliminate(*self._pattern, L, np.exp(variables[: data.n])) / self._slopes
        return Point(variables, y, dot(data.b, y), L)

    def _arrive(self, point: Point) -> None:
        data, self.point = self._data, point
        X, diagonal = complete(*self._pattern, point.L, self._d)
        self.products = diagonal * point.L[self._pattern[0][:-1]]
        self.residual = (data.operator.apply(data.weights * X[self._places]) - data.b)[self._others]

    def _gradient(self) -> Vector:
        """Return the gradient of the barrier function, with the sign for a minimisation."""
        return np.concatenate((2 * (self.products - self.nu), self.residual))

    def climb(self) -> bool:
        """Take up to `STEPS` steps, and return whether the maximum for this ν is near enough."""
        start, n = self.point, self._data.n
        for _ in range(STEPS):
            if not self._step() or self.distance <= CENTRAL:
                return True
        barrier = 2 * self.nu * float((self.point.variables - start.variables)[:n].sum())
        return self.point.value - start.value + barrier <= CRAWL * self.nu * n

    def _step(self) -> bool:
        """Take a quasi-Newton step, and return whether there was one to take."""
        old, gradient, n = self.point, self._gradient(), self._data.n
        squares = old.L[self._pattern[0][:-1]] ** 2
        others = np.mean(squares / self._d) / self._data.row_norms[self._others] ** 2
        d = self._curvature.direction(gradient, np.append(0.25 / (self._d * squares), others))
        length, slope = 1 / max(1.0, largest(d[:n])), -dot(gradient, d)
        barrier = 2 * self.nu * float(d[:n].sum())
        for _ in range(HALVINGS if slope > 0 else 0):
            new = self._evaluate(combine(1.0, old.variables, length, d))
            if inf > new.value - old.value + length * barrier > ARMIJO * length * slope:
                self._arrive(new)
                self._curvature.learn(length * d, self._gradient() - gradient)
                return True
            length /= 2
        return self._curvature.forget()

    @property
    def distance(self) -> float:
        """How far the point is from the central path."""
        violation = dot(np.abs(self.residual), np.abs(self.point.y[self._others]))
        n = self._data.n
        return max(norm(self.products - self.nu) / (self.nu * sqrt(n)), violation / (self.nu * n))

    def factor(self) -> Matrix:
        """Return R with RRᵀ = L⁻ᵀ diag(products) L⁻¹, less its negative part."""
        n = self._data.n
        L = np.zeros((n, n), order="F")
        L[self._pattern[1], self._columns] = self.point.L
        R = np.empty((n, n))
        R[self._order] = dtrtri(L, lower=True, overwrite_c=True)[0].T
        R *= np.sqrt(np.maximum(self.products, 0))
        return R


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield a point each time that ν falls, and every `STEPS` steps in between."""
    if problem.layout.free or (data := (fixed := FixedDiagonal(problem)).data) is None:
        return Ending(Stop.UNSUITABLE)
    program, (tol, theta) = CholeskyProgram(data), _parameters(settings)

    def best() -> Answer:
        return Answer(
            Claim.OPTIMAL, data.primal(program.factor()), data.feasible(program.point.y, 0)
        )

    is_settled = False
    while True:
        gap = program.nu * data.n
        now = data.iterate(program.point.y, gap, program.distance, norm(program.residual), best)
        allowance = tol * (1 + abs(program.point.value + problem.units.offset))
        yield Iterate(now.progress, tuple(map(fixed.restore, now.candidates)))
        if is_settled and gap <= allowance:
            return Ending(Stop.TOLERANCE)
        if is_settled:
            program.nu *= max(theta, allowance / gap / 2)
        is_settled = program.climb()


def _parameters(settings: Settings) -> tuple[float, float]:
    return settings.options.get("tol", TOL), settings.options.get("theta", THETA)


def _check(problem: Problem) -> None:
    require_real_blocks("cholesky-nlp", problem.layout)
    if FixedDiagonal(problem).data is None:
        raise ValueError(
            "method 'cholesky-nlp' needs constraints that fix each diagonal entry of x at a "
            "positive value, and these do not; method 'sedumi' takes such a problem"
        )


METHOD = Method(
    iterate,
    lambda settings: "Cholesky program: tol = {:g}, theta = {:.3f}".format(*_parameters(settings)),
    {
        "tol": Parameter(TOL, "in (0, 1)", lambda tol: 0 < tol < 1),
        "theta": Parameter(THETA, "in (0, 1)", lambda theta: 0 < theta < 1),
    },
    maxiter=2000,
    check=_check,
    keeps_form=True,
)
