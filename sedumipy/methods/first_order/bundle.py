"""The spectral bundle method of Helmberg and Rendl (Todd, Semidefinite optimization, 2001, 6.3).

Where every feasible X has the trace a, the dual is to maximise, over all y, the concave function

    f(y) = bᵀy + a·λmin(C − Aᵀy) = the least of bᵀy + ⟨C − Aᵀy, X⟩ over X ⪰ 0 with tr X = a.

A model of f takes the least over a small set of X only. The next trial maximises the model less
(u/2)‖y − centre‖², and becomes the centre if it gains a fair share of what the model promised.
Either way its Lanczos vectors join the model.
"""

from math import inf, nan, sqrt

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import dgemm, dgemv
from scipy.sparse import csr_array

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import Operator, dot, norm
from sedumipy.linalg.arrays import Matrix, Vector
from sedumipy.methods.base import Ending, Iterate, Method, Parameter, Run
from sedumipy.methods.first_order.cutting_model import CuttingModel
from sedumipy.methods.first_order.lanczos import Lanczos
from sedumipy.methods.first_order.one_matrix import OneMatrix
from sedumipy.methods.restrictions import require_real_blocks

TOL = 5e-4
KEEP = 16
ADD = 8

# The shares of its promise that make a trial the centre, and that call for longer steps.
FAIR = 0.1
GOOD = 0.5

# The first step would change the slack by its own size over this, if the model's X were zero.
FIRST_WEIGHT = 10.0

# u changes only after this many trials in a row have gone the same way (Kiwiel, 1990).
STREAK = 3
# Trials that fail only narrowly get longer to improve the model.
LONG_STREAK = 6

# Where the gap cannot be proved, ‖AX − b‖/‖b‖ must end below this many times the tolerance.
SLOPE = 10

# The subproblem and the eigenvalue are found to this share of the promise.
ACCURACY = 0.03

# A warm start has a random part of this length, lest it miss an eigenvector altogether.
RANDOM_SHARE = 0.1

# A trace this small, beside the terms of bᵀŷ, is zero.
ZERO_TRACE = 1e-12


class Oracle:
    """Evaluates f from above, by Lanczos' method on the sparse slack."""

    def __init__(self, data: OneMatrix, trace: float, count: int) -> None:
        self._data, self._trace, self._count, n = data, trace, count, data.n
        rows, columns = (
            np.append(data.rows, data.columns[n:]),
            np.append(data.columns, data.rows[n:]),
        )
        order = np.lexsort((columns, rows))
        self._source = np.append(np.arange(len(data.c)), np.arange(n, len(data.c)))[order]
        self._pattern = np.searchsorted(rows[order], np.arange(n + 1)), columns[order]
        self._lanczos, self._random = Lanczos(n), np.random.default_rng(0)

    def __call__(
        self, y: Vector, P: Matrix | None, accuracy: float, enough: float = -inf
    ) -> tuple[float, Matrix]:
        """Return f(y), or some value between it and `enough`, and the vectors that show it."""
        n, (indptr, columns), by = self._data.n, self._pattern, dot(self._data.b, y)
        z = self._data.slack(y)[self._source]
        start = self._random.standard_normal(n) * (RANDOM_SHARE / sqrt(n))
        if P is not None:
            inner = dgemm(1.0, P, csr_array((z, columns, indptr), shape=(n, n)) @ P, trans_a=True)
            start += dgemv(1.0, P, eigh(inner, check_finite=False)[1][:, 0])
        limits = accuracy / self._trace, (enough - by) / self._trace
        least, vectors = self._lanczos.least(
            Operator(indptr, columns, z, n), start, self._count, *limits
        )
        return by + self._trace * least, vectors


class Bundle:
    """The centre, the value of f there, and the model.

    Attributes
    ----------
    promise
        What the model promised for the last trial, which estimates the gap.
    """

    def __init__(self, data: OneMatrix, shift: Vector, tol: float, keep: int, add: int) -> None:
        self._data, self._shift, self._tol, self._keep = data, shift, tol, keep
        self._trace = dot(data.b, shift)
        self._oracle = Oracle(data, self._trace, add)
        self._centre = data.nearest(data.c)
        spread = norm(data.slack(self._centre) * np.sqrt(data.weights / data.n))
        self.promise = self._trace * max(spread, tol * data.ceiling)
        self._value, vectors = self._oracle(self._centre, None, ACCURACY * self.promise)
        self._model = CuttingModel(data, self._trace, vectors)
        self._size = norm(data.b / data.row_norms)
        self._u = FIRST_WEIGHT * self._size**2 / self.promise
        self._streak, self._ratio, self._residual, self._slope = 0, nan, norm(data.b), 1.0

    @property
    def _allowance(self) -> float:
        return self._tol * (1 + abs(self._value + self._data.problem.units.offset))

    def step(self) -> None:
        """Make one trial."""
        proposal = self._model.propose(self._centre, self._u, ACCURACY * self.promise)
        self._value = min(self._value, proposal.at_centre)
        self.promise = max(proposal.value - self._value, ACCURACY * self._allowance)
        self._residual = norm(proposal.residual * self._data.row_norms)
        self._slope = norm(proposal.residual) / self._size
        fair = self._value + FAIR * self.promise
        value, vectors = self._oracle(
            proposal.trial, self._model.vectors, ACCURACY * self.promise, fair
        )
        self._model.update(vectors, self._keep)
        self._ratio = (value - self._value) / self.promise
        if value >= fair:
            self._centre, self._value = proposal.trial, value
        self._reweigh(self._ratio)

    def _reweigh(self, ratio: float) -> None:
        if ratio >= FAIR:
            if ratio >= GOOD and self._streak > 0:
                self._u *= max(2 * (1 - ratio), 0.1)  # The top of the parabola through the values.
            elif self._streak > STREAK:
                self._u /= 2
            self._streak = max(self._streak, 0) + 1
        elif self._streak <= -(STREAK if ratio < -1 else LONG_STREAK):
            self._u, self._streak = 2 * self._u, 0
        else:
            self._streak = min(self._streak, 0) - 1

    def is_done(self) -> bool:
        """Return whether the gap is within the tolerance, from a value that has been proved."""
        if self.promise > self._allowance:
            return False
        if (upper := self._data.upper_bound(self._model.factor())) is None:
            # A large u makes for a small promise, but not for a small slope.
            upper = self._value + self.promise if self._slope <= SLOPE * self._tol else inf
        if upper - self._value > self._allowance:
            if self.promise < FAIR * self._allowance:
                self._u /= 2
            return False
        self._value = dot(self._data.b, self._feasible())
        return upper - self._value <= self._allowance

    def _shifted(self) -> Vector:
        least = (self._value - dot(self._data.b, self._centre)) / self._trace
        return self._centre + least * self._shift

    def _feasible(self) -> Vector:
        return self._data.feasible(self._shifted(), FAIR * self._allowance / self._trace)

    def read(self) -> Iterate:
        """Describe the centre; `delta` is the share of its promise that the last trial gained."""
        data = self._data

        def best() -> Answer:
            return Answer(Claim.OPTIMAL, data.primal(self._model.factor()), self._feasible())

        return data.iterate(self._shifted(), self.promise, self._ratio, self._residual, best)


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the centre after each trial."""
    if problem.layout.free or not problem.layout.size:
        return Ending(Stop.UNSUITABLE)
    if (shift := (data := OneMatrix(problem)).shift) is None:
        return Ending(Stop.UNSUITABLE)
    if dot(data.b, shift) <= ZERO_TRACE * dot(np.abs(data.b), np.abs(shift)):
        # X = 0 is the only point that may be feasible, and y shows it if it is not.
        y = data.feasible(data.b, data.ceiling)
        answer = Answer(Claim.OPTIMAL, np.zeros(problem.layout.size), y)
        yield data.iterate(y, 0.0, nan, norm(data.b), lambda: answer)
        return Ending()
    tol, keep, add = _parameters(settings)
    bundle = Bundle(data, shift, tol, int(keep), int(add))
    yield bundle.read()
    while True:
        bundle.step()
        is_done = bundle.is_done()
        yield bundle.read()
        if is_done:
            return Ending(Stop.TOLERANCE)


def _parameters(settings: Settings) -> tuple[float, float, float]:
    options = settings.options
    return options.get("tol", TOL), options.get("keep", KEEP), options.get("add", ADD)


def _check(problem: Problem) -> None:
    require_real_blocks("bundle", problem.layout)
    if OneMatrix(problem).shift is None:
        raise ValueError(
            "method 'bundle' needs constraints that fix the trace of x, but no combination of "
            "these is the identity; method 'sedumi' takes such a problem"
        )


# The subproblem's matrix has about (keep + add)⁴/4 entries.
_COUNT = "a whole number from 1 to 50", lambda count: count in range(1, 51)

METHOD = Method(
    iterate,
    lambda settings: "Spectral bundle: tol = {:g}, keep = {}, add = {}".format(
        *_parameters(settings)
    ),
    {
        "tol": Parameter(TOL, "in (0, 1)", lambda tol: 0 < tol < 1),
        "keep": Parameter(KEEP, *_COUNT),
        "add": Parameter(ADD, *_COUNT),
    },
    maxiter=2000,
    check=_check,
    keeps_form=True,
)
