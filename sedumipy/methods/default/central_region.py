"""The default method: centering-predictor-corrector steps in a wide central region.

This is Sturm's method (Primal-Dual Interior Point Approach to Semidefinite Programming, 1997,
chapter 7) on the self-dual embedding, with Nesterov-Todd scaling.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import nan

from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.methods.base import Candidate, Ending, Iterate, Method, Parameter, Progress, Run
from sedumipy.methods.default import correctors
from sedumipy.methods.default.active_set import active_set_solution
from sedumipy.methods.default.centring import centre
from sedumipy.methods.default.crawl import Crawl, Sizes
from sedumipy.methods.default.finish import finish, finish_at
from sedumipy.methods.default.line_search import Ray, RegionPoint, longest_step
from sedumipy.methods.default.polish import polish
from sedumipy.methods.default.recession import is_unsettled, may_recede
from sedumipy.methods.default.stall import StallWatch
from sedumipy.methods.default.start import starting_point
from sedumipy.methods.embedding.directions import directions_at, feasibility
from sedumipy.methods.embedding.estimates import Estimator
from sedumipy.methods.embedding.point import Point, Trial
from sedumipy.methods.patience import ENDGAME, NEARLY_THERE
from sedumipy.newton.model import Model
from sedumipy.newton.system import NewtonSystem
from sedumipy.newton.work import Need

PARAMETERS = {
    "alg": Parameter(2, "0, 1 or 2", lambda alg: alg in (0, 1, 2)),
    "theta": Parameter(0.25, "in (0, 1]", lambda theta: 0 < theta <= 1),
    "beta": Parameter(0.5, "in (0, 1)", lambda beta: 0 < beta < 1),
    "stepdif": Parameter(2, "0, 1 or 2", lambda stepdif: stepdif in (0, 1, 2)),
}

# The exact finish of an LP is tried once the predictor can go this far.
FINISH_STEP = 0.8

# With stepdif = 2, primal and dual steps differ while the feasibility indicator is above this.
APART_FEAS = 0.0

# The k-th centrality corrector saves a share of the iterations that falls like 1/k. So there is
# one for each so many directions that an iteration costs.
DIRECTIONS_PER_CORRECTOR = 2.5
MOST_CORRECTORS = 8

# A predictor that only guides a corrector may be this much less accurate.
PREDICTOR_SLACK = 100

# The first Newton system has digits to spare.
FIRST_FREE_WEIGHT = 3e4

# With curved cones of vectors the last iterate is centred, if A is so small that nobody waits, or
# the run so long that it hardly feels a few more of its usual steps.
CENTRED_NONZEROS, CENTRED_ITERATIONS = 5000, 24
# Only double-double can tell whether a solution recedes, and that is quick if A has so few places:
# with blocks, and in an LP.
RECEDING_PLACES, RECEDING_LP_PLACES = 200_000, 30_000


class CentralRegion:
    """The iteration on one problem.

    Parameters
    ----------
    sizes
        Those of the start, after a `Crawl` from the usual one.

    Attributes
    ----------
    feas
        The feasibility indicator of the last predictor.
    exact
        A sharper solution than the iterate's: an LP's or a QP's exact one, or a centred one.
    crawl
        What may end the run, if another can follow.
    last_accurate
        The iterate at which a Newton solve first failed.
    """

    def __init__(self, problem: Problem, settings: Settings, sizes: Sizes | None = None) -> None:
        self.settings, self.is_linear = settings, problem.Q is None
        self.is_lp = self.is_linear and problem.layout.size == problem.layout.linear
        self.alg, self.theta, self.beta, self.stepdif = _parameters(settings)
        model = Model(problem)
        if sizes:
            model.resize(sizes.primal / model.primal_scale, sizes.dual / model.dual_scale)
        self.system, model.free_weight = NewtonSystem(model), FIRST_FREE_WEIGHT
        start = Point.central(model, self.system.centre) if sizes else starting_point(self.system)
        self.start, self.estimator = RegionPoint(start, start.v, 0.0, nan), Estimator(start)
        most = RECEDING_LP_PLACES if self.is_lp else RECEDING_PLACES
        self.is_small = 0 < len(problem.b) * problem.layout.size <= most
        self.watch, self.feas = StallWatch(), nan
        self.exact: Candidate | None = None
        self.crawl: Crawl | None = None
        self.last_accurate: RegionPoint | None = None

    def run(self, now: RegionPoint | None) -> Run:
        """Yield the iterates from a point on, until they stall."""
        while now is not None:
            candidates = self.estimator.candidates(now.point)
            yield self.describe(now, candidates)
            if self.watch.is_stalled(now.point, candidates, self.system.has_failed):
                break
            if self.crawls(now.point, candidates):
                break
            ray, predictor = self.search_direction(now)
            if self.system.has_failed and self.refactor(now):
                ray, predictor = self.search_direction(now)
            if self.system.is_stable and self.is_futile and self.watch.least_error <= ENDGAME:
                break
            self.system.reweigh()
            now = longest_step(now.point, ray, predictor, self.theta, self.beta)
        return Ending(backtrack=self.backtrack, polish=self.polish)

    def crawls(self, point: Point, candidates: tuple[Candidate, ...]) -> bool:
        """Take the next point, and return whether a larger start would be quicker."""
        return self.crawl is not None and self.crawl.is_seen(point, candidates[0].estimate)

    def search_direction(self, now: RegionPoint) -> tuple[Ray, Trial]:
        """Centre, predict and correct, on one factorisation; return the ray and the predictor."""
        point, T = now.point, now.target
        tolerance = self.estimator.tolerance(point, self.settings.numtol, self.settings.eps)
        directions = directions_at(self.system, point, tolerance)
        centred = directions.centred(T, tolerance) if now.delta > 0 else point.origin()

        slack = PREDICTOR_SLACK if self.alg else 1
        predictor = directions.toward(point.diagonal(-T), tolerance.times(slack), self.alg > 0)
        self.feas = feasibility(predictor, T)
        apart = self.stepdif == 1 or (self.stepdif == 2 and self.feas > APART_FEAS)
        apart &= self.is_linear  # Q ties the dual residual to x.
        ray = Ray(point.scaling, centred, predictor, apart, tolerance)
        primal, dual = min(ray.primal, 1.0), min(ray.dual, 1.0)
        is_near_face = self.is_lp and min(primal, dual) > FINISH_STEP
        self.exact = finish(self.system, point, predictor) if is_near_face else None
        if self.alg == 0 or self.exact:
            return ray, predictor

        reach = (primal + dual) / 2
        sigma = correctors.centring(point, predictor, reach)
        P = correctors.second_order(int(self.alg), point, T, predictor, reach, sigma)
        ray = Ray(
            point.scaling, centred, directions.toward(P, tolerance, optional=True), apart, tolerance
        )
        if self.system.has_failed and not self.system.is_stable:
            return ray, predictor  # Each corrector would be refined as long, before a new factor.
        rounds = min(MOST_CORRECTORS, round(self.system.cost_ratio / DIRECTIONS_PER_CORRECTOR))
        return correctors.recentre(directions, ray, T, sigma, self.theta, rounds), predictor

    def describe(self, now: RegionPoint, candidates: tuple[Candidate, ...]) -> Iterate:
        """Return an iterate's progress and its candidates, the `exact` one first."""
        point = now.point
        if candidates[0].estimate <= self.settings.eps:
            self.exact = self.sharpened(point)
        cx, by = self.estimator.objectives(point)
        figures = cx, by, point.gap, now.delta, now.step, self.feas, point.v, point.size
        progress = Progress(*figures, may_recede=self.recession_test(point, candidates[0].estimate))
        return Iterate(progress, (self.exact, *candidates) if self.exact else candidates)

    def recession_test(self, point: Point, error: float) -> Callable[[], bool] | None:
        """Return the `Progress.may_recede` that suits the problem, if any does."""
        if self.is_small and self.is_linear and point.model.space.layout.cubes:
            return partial(may_recede, point)
        if self.is_small and self.is_lp and not self.exact:
            return partial(is_unsettled, self.feas, error)
        return None

    def sharpened(self, point: Point) -> Candidate | None:
        """Return a sharper solution than that of a point which may be the last."""
        layout, Q = point.model.space.layout, point.model.Q
        if self.is_lp:
            return self.exact or finish_at(self.system, point)
        if Q is not None and layout.size == layout.linear:
            return active_set_solution(self.system, point, Q)
        is_cheap = len(point.model.A.data) <= CENTRED_NONZEROS
        is_cheap |= self.watch.iterations >= CENTRED_ITERATIONS and not self.system.has_switched
        if not is_cheap or (layout.is_symmetric and not layout.lorentz):
            return None
        tolerance = self.estimator.tolerance(point, self.settings.numtol, self.settings.eps)
        centred = self.estimator.candidates(centre(self.system, point, tolerance))[0]
        # Centring moves the estimate a little. It is the check that decides in any case.
        return centred._replace(estimate=min(centred.estimate, self.settings.eps))

    @property
    def is_futile(self) -> bool:
        """Whether a solve has left a residual as large as the iterate's own."""
        return self.system.error * self.settings.numtol > 1

    def refactor(self, now: RegionPoint) -> bool:
        """After a failed Newton solve, turn to a stable one if worth it, or else note the point."""
        is_short = self.watch.least_error > NEARLY_THERE * self.settings.eps
        need = Need.LASTING if is_short or self.last_accurate else Need.SLIGHT
        if self.system.switch_to_stable(Need.PRESSING if is_short and self.is_futile else need):
            return True
        self.last_accurate = self.last_accurate or now
        return False

    def backtrack(self, urgent: bool) -> Run | None:
        """See `Ending.backtrack`."""
        need = Need.URGENT if self.watch.least_error > ENDGAME else Need.PRESSING
        need = need if urgent else Need.SLIGHT
        if self.last_accurate is None or not self.system.switch_to_stable(need):
            return None
        self.watch.reset()
        return self.run(self.last_accurate)

    def polish(self) -> Iterator[Candidate]:
        """See `Ending.polish`."""
        if self.exact:
            yield self.exact
        if self.watch.solution:
            yield polish(self.system, self.watch.solution)


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the default method."""
    return with_restart(problem, settings, lambda method: method.run(method.start))


def with_restart(problem: Problem, settings: Settings, run: Callable[[CentralRegion], Run]) -> Run:
    """Yield the iterates of a run, and if that crawls, those of another from a larger start."""
    method = CentralRegion(problem, settings)
    crawl = Crawl(method.start.point)
    method.crawl = None if settings.options else crawl  # Those can ask for short steps.
    ending, method.crawl = (yield from run(method)), None
    if crawl.better_start is None:
        return ending
    del method, ending  # Their factor need not live beside the next.
    second = run(CentralRegion(problem, settings, crawl.better_start))
    progress, candidates = next(second)
    yield Iterate(progress._replace(remark="Starting again from a larger point."), candidates)
    return (yield from second)


def _parameters(settings: Settings) -> list[float]:
    return [settings.options.get(name, own.default or 0) for name, own in PARAMETERS.items()]


def _describe(settings: Settings) -> str:
    alg, theta, beta, _ = _parameters(settings)
    corrector = ("no corrector", "v-corrector", "xz-corrector")[int(alg)]
    return f"Alg = {alg:.0f}: {corrector}, theta = {theta:.3f}, beta = {beta:.3f}"


METHOD = Method(iterate, _describe, PARAMETERS, maxiter=150, is_general=True, overrun=300)
