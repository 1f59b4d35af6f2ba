"""The projective method of Benterki, Crouzeix and Merikhi (RAIRO Operations Research 41, 2007).

A projective map takes a feasible x to (e, 1), the centre of a simplex, and cᵀx − z to a linear
function. That is minimised over a ball, and the result is mapped back. Phase 1 does the same to

    minimise λ    with    Ax + λ(b − Ae) = b,    x ∈ K,    λ ≥ 0,

from (e, 1). Its dual solution is a certificate if λ stays positive.

In the space scaled by x, let g and h be the projections of c and e on the null space of A. Every
level z gives a direction νh − g. The paper's level, cᵀx itself, gives a ν below zero, which drives
x into the boundary short of the optimum. So by default the level is lower, and ν is positive, but
small enough for the objective to fall at every step.
"""

from collections.abc import Generator, Iterator
from math import inf, nan, sqrt

import numpy as np

from sedumipy.cones.product import Scaling
from sedumipy.core.dimacs import Checker
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import combine, dot, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Candidate, Ending, Iterate, Method, Parameter, Progress, Run
from sedumipy.methods.one_sided.primal_line import PrimalLine, entries, project
from sedumipy.methods.restrictions import refuse_free
from sedumipy.newton.model import Model
from sedumipy.newton.system import NewtonSystem, Tolerance

RHO = 0.9
CENTRING = 0.5

# The residual that a projection aims at, relative to x.
RESIDUAL = 1e-14

# Where there is no interior, λ never reaches zero. Phase 1 then ends at this relative residual,
# which phase 2 keeps: less would leave it no room to move.
FEASIBLE = 1e-9
# Rounding may stop it sooner, and phase 2 is still worth running from this one.
NEARLY_FEASIBLE = 1e-6

# A step that gains less than this share of the objective is rounding error.
LEAST_GAIN = 1e-14


def step(g: Vector, h: Vector, e: Vector, rho: float, centring: float) -> tuple[Vector, float]:
    """Return the scaled change in x, and its ν."""
    order, u, slope = dot(e, e), e - h, dot(g, e)
    nu = -slope / (1 + dot(u, u))
    if centring:
        # −g/ν cancels what h does to the objective, and has a length of 1/centring to spare.
        nu = dot(g, g) / (abs(slope) + norm(g) / centring)
    # The projected gradient (V, v), within the simplex.
    change = combine(nu, h, -1.0, g)
    v = dot(change, e) / (order + 1)
    V = combine(v, e, -1.0, change)
    # Wolkowicz and Styan bound the largest eigenvalue by the mean and the deviation.
    mean = dot(V, e) / order
    beta = rho / max(v, mean + norm(combine(1.0, V, -mean, e)) * sqrt(1 - 1 / order))
    return change * (beta / (1 - beta * v)), nu


class Projective:
    """An interior x, as a scaling, and the two phases that move it."""

    def __init__(self, problem: Problem, rho: float, centring: float) -> None:
        self._model, self._rule = Model(problem), (rho, centring)
        self._system, self._checker = NewtonSystem(self._model), Checker(problem)
        self._b, self._zero = self._model.b, np.zeros(len(problem.b))
        start = Scaling.at_identity(self._model.space)
        self._e = start.diagonal(start.v)
        self._arrive(start)

    def _arrive(self, scaling: Scaling) -> None:
        self._scaling, self._x = scaling, entries(scaling)
        self._residual = self._b - self._model.A.apply(self._x)
        self._system.factor(scaling)

    def _move(self, d: Vector) -> bool:
        if (moved := PrimalLine(self._scaling, d).at(1.0)) is not None:
            self._arrive(moved)
        return moved is not None

    def _project(self, p: Vector | None, f: Vector, size: float = 1.0) -> tuple[Vector, Vector]:
        allowed = RESIDUAL * (size * norm(self._x) or 1.0)
        return project(self._system, p, f, Tolerance(allowed, inf))

    def _candidate(self, claim: Claim, x: Vector, y: Vector) -> Candidate:
        """Score an answer outright: the method has no slack of its own to estimate it by."""
        answer = Answer(claim, x, self._model.dual(y))
        return Candidate.known(answer, self._checker.score(answer).error)

    def phase_one(self) -> Generator[Iterate, None, bool]:
        """Look for a feasible x, and return whether there is one. The gap is the residual."""
        model, e, rho = self._model, self._e, self._rule[0]
        nothing, before = np.zeros(model.problem.layout.size), inf
        while (residual := self._relative_residual()) > FEASIBLE:
            if not residual < (1 - LEAST_GAIN) * before:
                break
            # w alone would bring λ to zero, and (−w, 1) is what λ adds to the null space.
            (w, y), before = self._project(None, self._residual), residual
            h, centre = self._project(e, self._zero)
            g = np.append(-w, 1.0) / (1 + dot(w, w))
            d, nu = step(g, np.append(h, 0.0) + (1 - dot(e, w)) * g, np.append(e, 1.0), *self._rule)
            ray = combine((1 - nu * (1 - dot(e, w))) * g[-1], y, nu, centre)
            certificate = self._candidate(Claim.PRIMAL_INFEASIBLE, nothing, ray)
            yield Iterate(Progress(nan, nan, residual), (certificate,))
            if self._scaling.max_step(e, w, 2 / rho) > 1 / rho and self._move(w):
                return True
            if not self._move(d[:-1]):
                break
        self._b, self._residual = model.b - self._residual, self._zero
        return residual <= NEARLY_FEASIBLE

    def _relative_residual(self) -> float:
        model = self._model
        size = model.primal_scale / model.problem.units.primal
        return size * norm(self._residual / model.row_scales)

    def phase_two(self) -> Iterator[Iterate]:
        """Lower the objective. The gap is cᵀx − bᵀy, whether or not y is feasible yet."""
        model, e, y, before = self._model, self._e, self._zero, inf
        unit, offset = model.primal_scale * model.dual_scale, model.problem.units.offset
        while before - (cx := dot(model.c, self._x)) > LEAST_GAIN * abs(cx):
            # The last slack stands in for c, which scaling would blow up.
            slack = self._scaling.scale(model.c - model.A.adjoint(y))
            g, dy = self._project(slack, self._zero, norm(slack))
            h, centre = self._project(e, self._residual)
            d, nu = step(g, h, e, *self._rule) if g.any() else (g, 0.0)
            y, before = y + combine(nu, centre, -1.0, dy), cx
            x, by = model.primal(self._x, self._scaling), dot(model.b, y)
            candidates = [self._candidate(Claim.OPTIMAL, x, y)]
            if cx < 0:
                candidates.append(self._candidate(Claim.DUAL_INFEASIBLE, x, self._zero))
            progress = Progress(unit * cx + offset, unit * by + offset, unit * (cx - by))
            yield Iterate(progress, tuple(candidates))
            if not self._move(d):
                return


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of both phases; those of phase 1 have no objective."""
    if problem.layout.free or not problem.layout.size:
        return Ending(Stop.UNSUITABLE)
    method = Projective(problem, *_parameters(settings))
    if (yield from method.phase_one()):
        yield from method.phase_two()
    return Ending()


def _parameters(settings: Settings) -> tuple[float, float]:
    return settings.options.get("rho", RHO), settings.options.get("centring", CENTRING)


METHOD = Method(
    iterate,
    lambda settings: "Projective method: rho = {:.3f}, centring = {:g}".format(
        *_parameters(settings)
    ),
    {
        "rho": Parameter(RHO, "in (0, 1)", lambda rho: 0 < rho < 1),
        "centring": Parameter(CENTRING, "at least 0, and finite", lambda weight: 0 <= weight < inf),
    },
    maxiter=3000,
    check=lambda problem: refuse_free("projective", problem.layout),
    keeps_form=True,
)
