"""The infeasible method with full Nesterov-Todd steps of Bouali and Kabbaj (2012).

From X = Z = ζI, a *feasibility step* lowers μ and both residuals by the factor 1 − θ. *Centring
steps* then bring δ = ‖V⁻¹ − V‖/2, where V² is similar to XZ/μ, back within τ. Each step is an
iteration, and none is damped. If ζI dominates a solution, θ = 1/(8n) keeps δ within 1/√2, from
where centring converges quadratically. So θ is as large as keeps δ there, and where even 1/(8n)
does not, ζ was too small.
"""

from collections.abc import Generator
from math import inf, log10, nan, sqrt
from typing import NamedTuple

from sedumipy.cones import spectrum
from sedumipy.cones.product import Scaling
from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.linalg._operators import combine, norm
from sedumipy.linalg.arrays import Vector
from sedumipy.methods.base import Ending, Iterate, Method, Parameter, Run
from sedumipy.methods.directions.infeasible import generous_sizes, report
from sedumipy.methods.embedding.estimates import Estimator
from sedumipy.methods.embedding.feasible import PATIENCE, SMALLEST_GAP
from sedumipy.methods.embedding.point import Point, Trial
from sedumipy.methods.patience import Patience
from sedumipy.newton.model import Model
from sedumipy.newton.system import NewtonSystem

TAU = 1 / 16
QUADRATIC = sqrt(0.5)

# θ is never above this, grows by this factor after a step, and is halved until the step is good.
LARGEST_THETA = 0.9
THETA_GROWTH = 1.25

# ζ grows by this factor, at most this often: by then b and c vanish in the rounding of the start.
ZETA_GROWTH = 1e3
RESTARTS = 4


class Perturbed(NamedTuple):
    """A point, the ν of the perturbed problem that it is feasible for, and its δ at μ = ν."""

    point: Point
    nu: float
    delta: float


class FullSteps:
    """The iterates from one start, which is the identity of the model."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self._settings, self._system = settings, NewtonSystem(model)
        layout, options = model.problem.layout, settings.options
        self._p, self._tau = options.get("p", 1.0), options.get("tau", TAU)
        self._theta = self._largest_theta = options.get("theta", LARGEST_THETA)
        self._proven_theta = min(self._theta, 1 / (8 * max(layout.order, 1)))
        start = Point.central(model)
        self._now, self._estimator = Perturbed(start, 1.0, 0.0), Estimator(start)
        self._first_residual = model.b - start.Ax

    def iterates(self) -> Generator[Iterate, None, bool]:
        """Yield the iterates, and return whether they came near a solution."""
        patience = Patience(PATIENCE)
        while True:
            point, nu, delta = self._now
            yield (current := report(self._estimator, point, delta, nan))
            if nu < SMALLEST_GAP or patience.is_exhausted(current.candidates, -log10(nu)):
                return patience.is_solved
            step = self._step()
            if (step is None or self._system.has_failed) and self._system.switch_to_stable():
                step = self._step()
            if step is None:
                return patience.is_solved
            self._now = step

    def _step(self) -> Perturbed | None:
        point, nu, delta = self._now
        self._system.factor(point.scaling)
        if delta > self._tau:
            step = self._full_step(nu, 1.0)
            return step if step and step.delta < delta else None
        while True:
            step = self._full_step((1 - self._theta) * nu, self._p)
            if step and step.delta <= QUADRATIC:
                self._theta = min(THETA_GROWTH * self._theta, self._largest_theta)
                return step
            if self._theta <= self._proven_theta:
                return None
            self._theta = max(self._theta / 2, self._proven_theta)

    def _full_step(self, nu: float, p: float) -> Perturbed | None:
        """Return the step to the problem perturbed by ν, along the gradient of the kernel p."""
        point, theta = self._now.point, 1 - nu / self._now.nu
        model, scaling = point.model, point.scaling
        # The paper's (13), times √μ.
        P = scaling.diagonal(nu ** ((1 + p) / 2) / scaling.v**p - scaling.v)
        # The residuals are measured rather than assumed, so that rounding does not pile up.
        primal = model.b - point.Ax - nu * self._first_residual
        dual = combine(-1.0, point.minus_slack, -1.0, point.V)
        tolerance = self._estimator.tolerance(point, self._settings.numtol, self._settings.eps)
        dx, dy = self._system.project(combine(1.0, P, -theta, dual), primal, tolerance)
        w = point.w  # The embedding's τ stays 1, and its κ follows μ.
        trial = Trial(point.V + dx, point.V + (P - dx), point.y + dy, 1 / w, nu * w, nu)
        if (moved := scaling.moved(trial.x, trial.z)) is None:
            return None
        return Perturbed(point.moved(moved, trial), nu, proximity(moved.v / sqrt(nu)))


def proximity(v: Vector) -> float:
    """Return δ, given the eigenvalues of V."""
    return norm(1 / v - v) / 2


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the full-step method, through all its starts."""
    zeta = settings.options.get("zeta")
    for restart in range(1 if zeta else 1 + RESTARTS):
        model = Model(problem)
        sizes = _dominating_sizes(model, zeta) if zeta else generous_sizes(model)
        model.resize(*(size * ZETA_GROWTH**restart for size in sizes))
        if (yield from FullSteps(model, settings).iterates()):
            return Ending()
    return Ending(may_hide_infeasibility=True)


def _dominating_sizes(model: Model, zeta: float) -> tuple[float, float]:
    """Return the least multiples of the model's identity that dominate the problem's ζI."""
    identity, layout = Scaling.at_identity(model.space), model.problem.layout
    e = identity.unscale(identity.diagonal(identity.v), whole=True)
    scales = model.primal(e, identity)[spectrum.identity(layout) > 0] / model.primal_scale
    low, high = (scales.min(), scales.max()) if len(scales) else (1.0, 1.0)
    return zeta / (model.primal_scale * low), zeta * high / model.dual_scale


METHOD = Method(
    iterate,
    lambda settings: f"Infeasible full-NT-step method, p = {settings.options.get('p', 1):g}",
    {
        "p": Parameter(1, "in [0, 1]", lambda p: 0 <= p <= 1),
        "theta": Parameter(None, "in (0, 1)", lambda theta: 0 < theta < 1),
        "tau": Parameter(TAU, "in (0, 0.5]", lambda tau: 0 < tau <= 0.5),
        "zeta": Parameter(None, "positive, and finite", lambda z: 0 < z < inf, has_units=True),
    },
    maxiter=100_000,
)
