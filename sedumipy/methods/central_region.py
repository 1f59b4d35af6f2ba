"""The default method: centering-predictor-corrector steps in a wide central region.

This is Sturm's method (Primal-Dual Interior Point Approach to Semidefinite Programming, 1997,
chapter 7) on the self-dual embedding, with Nesterov-Todd scaling.
"""

from collections.abc import Iterator
from math import nan

from sedumipy.methods.base import Candidate, Iterate, Method, Parameter, Progress
from sedumipy.methods.selfdual import correctors
from sedumipy.methods.selfdual.embedding import Directions, Point, Trial
from sedumipy.methods.selfdual.finish import finish
from sedumipy.methods.selfdual.line_search import Ray, Step, longest_step
from sedumipy.methods.selfdual.polish import polish
from sedumipy.methods.selfdual.reading import Reader
from sedumipy.methods.selfdual.stall import StallWatch
from sedumipy.methods.selfdual.start import starting_point
from sedumipy.newton.model import Model
from sedumipy.newton.system import NewtonSystem
from sedumipy.problem import Problem
from sedumipy.settings import Settings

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

# A stall within this many times eps is not worth a dear factorisation.
NEARLY_THERE = 30


class CentralRegion:
    """The iteration on one problem.

    Attributes
    ----------
    feas
        The feasibility indicator of the last predictor.
    exact
        The solution of an LP, where the last iteration found it.
    last_sound
        The iterate at which a Newton solve first failed.
    """

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.settings = settings
        self.alg, self.theta, self.beta, self.stepdif = _parameters(settings)
        self.system = NewtonSystem(Model(problem, spare=1))
        self.feas = nan
        self.exact: Candidate | None = None
        self.last_sound: Step | None = None

    def start(self) -> Step:
        """Return the starting point, which is on the central path."""
        point = starting_point(self.system)
        self.reader = Reader(point)
        return Step(point, point.scaling.v, 0.0, nan)

    def step(self, last: Step) -> Step | None:
        """Return the next iterate, or None if there is no way on."""
        ray, predictor = self.search_direction(last)
        if self.system.has_failed:
            if self.system.strengthen(urgent=False):
                ray, predictor = self.search_direction(last)
            elif self.last_sound is None:
                self.last_sound = last
        return longest_step(last.point, ray, predictor, self.theta, self.beta)

    def finish_at(self, point: Point) -> Candidate | None:
        """Try the exact finish of an LP at a point, with a factorisation of its own."""
        directions = Directions(self.system, point, None)
        return finish(self.system, point, directions.toward(-point.V, None))

    def search_direction(self, last: Step) -> tuple[Ray, Trial]:
        """Centre, predict and correct, on one factorisation; return the ray and the predictor."""
        point, scaling, T = last.point, last.point.scaling, last.target
        tolerance = self.reader.tolerance(point, self.settings.numtol, self.settings.eps)
        directions = Directions(self.system, point, tolerance)
        centred = directions.centred(T, tolerance) if last.delta > 0 else directions.origin()

        slack = PREDICTOR_SLACK if self.alg else 1
        predictor = directions.toward(scaling.diagonal(-T), tolerance.times(slack), self.alg > 0)
        self.feas = directions.feasibility(predictor, T)
        apart = self.stepdif == 1 or (self.stepdif == 2 and self.feas > APART_FEAS)
        ray = Ray(scaling, centred, predictor, apart, tolerance)
        primal, dual = min(ray.primal, 1.0), min(ray.dual, 1.0)
        is_ripe = point.model.space.layout.is_polyhedral and min(primal, dual) > FINISH_STEP
        self.exact = finish(self.system, point, predictor) if is_ripe else None
        if self.alg == 0:
            return ray, predictor

        reach = (primal + dual) / 2
        P = correctors.second_order(int(self.alg), scaling, T, predictor, reach)
        ray = Ray(scaling, centred, directions.toward(P, tolerance), apart, tolerance)
        rounds = min(MOST_CORRECTORS, round(self.system.cost_ratio / DIRECTIONS_PER_CORRECTOR))
        sigma = correctors.centring(reach)
        return correctors.recentre(directions, ray, T, sigma, self.theta, rounds), predictor


def iterate(problem: Problem, settings: Settings) -> Iterator[Iterate]:
    """Yield the iterates of the default method."""
    method = CentralRegion(problem, settings)
    step: Step | None = method.start()
    watch = StallWatch()
    while step is not None:
        point = step.point
        candidates = method.reader.candidates(point)
        if problem.layout.is_polyhedral and candidates[0].estimate <= settings.eps:
            method.exact = method.exact or method.finish_at(point)  # This is the last chance.
        progress = Progress(
            *method.reader.objectives(point),
            point.gap,
            step.delta,
            step.fraction,
            method.feas,
            point.scaling.v,
            point.size,
        )
        yield Iterate(progress, (method.exact, *candidates) if method.exact else candidates)

        stalled = watch.is_stalled(point, candidates, method.system.has_failed)
        step = None if stalled else method.step(step)
        if step is None and method.last_sound is not None:
            urgent = not (watch.solution and watch.solution.estimate <= NEARLY_THERE * settings.eps)
            if method.system.strengthen(urgent):
                step = method.step(method.last_sound)
                watch.forgive()
    last_resorts = (method.exact, watch.solution and polish(method.system, watch.solution))
    yield Iterate(progress._replace(step=nan), tuple(filter(None, last_resorts)))


def _parameters(settings: Settings) -> list[float]:
    return [settings.options.get(name, own.default or 0) for name, own in PARAMETERS.items()]


def _describe(settings: Settings) -> str:
    alg, theta, beta, _ = _parameters(settings)
    corrector = ("no corrector", "v-corrector", "xz-corrector")[int(alg)]
    return f"Alg = {alg:.0f}: {corrector}, theta = {theta:.3f}, beta = {beta:.3f}"


METHOD = Method(iterate, _describe, PARAMETERS, maxiter=150)
