"""The default method: centering-predictor-corrector steps in a wide central region.

This is Sturm's method (Primal-Dual Interior Point Approach to Semidefinite Programming, 1997,
chapter 7) on the self-dual embedding, with Nesterov-Todd scaling.
"""

from collections.abc import Iterator
from math import inf, nan, sqrt

import numpy as np

from sedumipy.arrays import Vector
from sedumipy.linalg._operators import accumulate, combine, dot, largest
from sedumipy.methods import _region
from sedumipy.methods.base import Candidate, Iterate, Method, Parameter, Progress
from sedumipy.methods.embedding import Directions, Point, Trial
from sedumipy.methods.finish import finish
from sedumipy.methods.reading import Reader
from sedumipy.methods.start import starting_point
from sedumipy.newton.model import Model
from sedumipy.newton.system import NewtonSystem, Tolerance
from sedumipy.problem import Problem
from sedumipy.settings import Settings

PARAMETERS = {
    "alg": Parameter(2, "0, 1 or 2", lambda alg: alg in (0, 1, 2)),
    "theta": Parameter(0.25, "in (0, 1]", lambda theta: 0 < theta <= 1),
    "beta": Parameter(0.5, "in (0, 1)", lambda beta: 0 < beta < 1),
    "stepdif": Parameter(2, "0, 1 or 2", lambda stepdif: stepdif in (0, 1, 2)),
}
DEBUG = 0
MARGIN = 0.15
BACK = 2.0
FOLD = 0
SPLIT = 0
GONDZIO = 0
GLOW, GHIGH, GSTRETCH, GGAIN = 0.1, 10.0, 0.2, 1.01
REPEAT = 0
POWER = 3
FINISH = 0.9
ESCALATE = 10
COUNT = {"trials": 0, "dirs": 0}


class Stepper:
    def __init__(self, problem: Problem, settings: Settings) -> None:
        options = {name: own.default for name, own in PARAMETERS.items()} | dict(settings.options)
        self.alg, self.theta, self.beta = options["alg"], options["theta"], options["beta"]
        self.settings = settings
        self.system = NewtonSystem(Model(problem, spare=1))
        self.point = starting_point(self.system)
        self.reader = Reader(self.point)
        self.target, self.delta = self.point.scaling.v, 0.0
        self.fraction = self.feas = nan
        self.polyhedral = problem.layout.is_polyhedral
        self.careful = False
        self.exact = None

    def step(self):
        point, scaling, target = self.point, self.point.scaling, self.target
        tolerance = self.reader.tolerance(point, self.settings.numtol, self.settings.eps)
        check = tolerance if self.careful or scaling.free is not None else None
        directions = Directions(self.system, point, check)
        centred = directions.origin()
        if self.delta > 0 and not FOLD:
            centring = directions.toward(scaling.diagonal(2 * (target - scaling.v)), check)
            centred = centred.plus(centring)
            COUNT["dirs"] += 1
        if FOLD:
            target = scaling.v
        loose = check and Tolerance(100 * check.primal, 100 * check.dual)
        predictor = directions.toward(scaling.diagonal(-target), loose if self.alg else tolerance)
        at = point.model.space.layout.linear - 1
        self.feas = float((predictor.x[at] - predictor.z[at]) / scaling.orthant.v[-1])
        ap = scaling.max_step(centred.x, predictor.x, 1.0)
        ad = scaling.max_step(centred.z, predictor.z, 1.0)
        reach = min(ap, ad)
        self.exact = None
        if self.polyhedral and reach > FINISH:
            self.exact = finish(self.system, point, predictor)
        direction = predictor
        mu = dot(target, target) / len(target)
        split = SPLIT and self.feas > SPLIT - 1.0
        if self.alg:
            q = combine(1.0, predictor.x, -1.0, predictor.z)
            q[: point.model.space.layout.free] = 0
            a = reach
            if split: a = (ap + ad) / 2
            if self.alg == 1:
                w = (1 - a) * ((1 - a) * target + a * target.mean())
                P = combine(1.0, scaling.diagonal(2 * (w - target)), a * a, scaling.product(scaling.divide(q, target), q))
            else:
                # Dx∘Dz = (T∘T − q∘q)/4
                sigma = (1 - a) ** POWER
                P = scaling.diagonal(sigma * mu / target - 1.25 * target)
                accumulate(P, 0.25, scaling.divide(scaling.product(q, q), target))
            direction = directions.toward(P, tolerance)
        COUNT["dirs"] += 3
        ap = scaling.max_step(centred.x, direction.x, 2.0)
        ad = scaling.max_step(centred.z, direction.z, 2.0)
        for _ in range(REPEAT if self.alg == 2 else 0):
            if min(ap, ad) > 0.95: break
            a = min(1, min(ap, ad) + GSTRETCH)
            P2 = scaling.diagonal(sigma * mu / target - target)
            accumulate(P2, -a, scaling.divide(scaling.product(direction.x, direction.z), target))
            other = directions.toward(P2, tolerance)
            COUNT["dirs"] += 1
            bp = scaling.max_step(centred.x, other.x, 2.0)
            bd = scaling.max_step(centred.z, other.z, 2.0)
            if min(bp, bd) < GGAIN * min(ap, ad): break
            direction, ap, ad, P = other, bp, bd, P2
        for _ in range(GONDZIO if self.alg == 2 else 0):
            if min(ap, ad) > 0.9: break
            tp, td = (ap, ad) if split else (min(ap, ad),) * 2
            tp, td = min(1, tp + GSTRETCH), min(1, td + GSTRETCH)
            a = min(tp, td)
            level = mu * (1 - a + a * sigma) if GLOW > 0 else mu * sigma
            change = scaling.excess(combine(1.0, centred.x, tp, direction.x), combine(1.0, centred.z, td, direction.z), abs(GLOW) * level, GHIGH * level)
            P2 = combine(1.0, P, 1 / a, scaling.divide(change, target))
            other = directions.toward(P2, tolerance)
            COUNT["dirs"] += 1
            bp = scaling.max_step(centred.x, other.x, 2.0)
            bd = scaling.max_step(centred.z, other.z, 2.0)
            if min(bp, bd) < GGAIN * min(ap, ad): break
            direction, ap, ad, P = other, bp, bd, P2
        if DEBUG:
            print(f"      reach {reach:.3f} ap {ap:.3f} ad {ad:.3f} err {self.system.first_error:.1e} {self.system.error:.1e} tol {tolerance.primal:.1e} tau {point.tau:.1e} kappa {point.kappa:.1e} repl {len(self.system.normal._factor.replaced)} {type(self.system._projector).__name__[0]} rp {largest(point.Ax - point.tau * point.model.b):.1e} x {largest(point.x):.1e} y {largest(point.y):.1e}")
        if self.system.first_error > 0.1 and not self.careful:
            self.careful = True
            if self.system.first_error > 10:
                return self.step()
        if self.system.error > ESCALATE and self.system.strengthen():
            return self.step()
        if not split:
            ap = ad = min(ap, ad)
        f = point.model.space.layout.free
        eta = -(dot(point.V, direction.x) + dot(point.V, direction.z)) / point.gap
        rate = max(1 - min(ap, ad, 1) * eta, 1e-5)
        margin = MARGIN * min(rate, 1)
        for _ in range(30):
            sp, sd = min(ap, 1 / max(eta, .1)) * (1 - margin), min(ad, 1 / max(eta, .1)) * (1 - margin)
            if FOLD: sp, sd = min(sp, 1), min(sd, 1)
            v = float(scaling.orthant.v[-1])
            if sd > sp and centred.x[at] + sd * direction.x[at] < 0.5 * (centred.x[at] + sp * direction.x[at]):
                sd = sp
            trial = centred.plus(direction, sp, sd)
            if sp != sd:
                ratio = trial.x[at] / (centred.x[at] + sd * direction.x[at])
                trial.z *= ratio
                trial.y *= ratio
                trial.drift *= ratio
            moved = scaling.moved(trial.x, trial.z)
            COUNT["trials"] += 1
            if moved is not None:
                new_target, delta = _region.project(moved.v, self.theta)
                if delta <= self.beta:
                    self.point, self.target, self.delta = point.moved(moved, trial), new_target, delta
                    self.fraction = 1 - margin
                    return sp > 1e-6
            margin = min(margin * BACK if margin > 0.01 else margin * BACK**2, (1 + margin) / 2)
            if margin > 0.3: ap = ad = min(ap, ad)
        return False


def iterate(problem: Problem, settings: Settings) -> Iterator[Iterate]:
    """Yield the iterates of the default method."""
    s = Stepper(problem, settings)
    best, since = {}, 0
    while True:
        point = s.point
        candidates = s.reader.candidates(point)
        if s.exact is not None:
            candidates = (s.exact, *candidates)
        yield Iterate(
            Progress(*s.reader.objectives(point), point.gap, s.delta, s.fraction, s.feas, point.scaling.v),
            candidates,
        )
        since += 1
        for c in candidates:
            if c.estimate < 0.8 * best.get(c.claim, inf):
                best[c.claim], since = c.estimate, 0
        if since >= (4 if s.system.error > 1 or point.gap < 1e-14 else 30) or point.gap < 1e-60:
            return
        if not s.step():
            return


METHOD = Method(iterate, lambda settings: "alg", PARAMETERS, 150)
