"""HKM iterations for as long as they make good progress, and then those of the default method.

An explicit X loses its small eigenvalues to rounding, which a scaling does not. So the last digits
of a hard problem are left to the default method, which goes on from the same point.
"""

from collections.abc import Generator
from math import nan

from sedumipy.core.problem import Problem
from sedumipy.core.settings import Settings
from sedumipy.methods.base import Ending, Iterate, Method, Progress, Run
from sedumipy.methods.default.central_region import PARAMETERS, CentralRegion, with_restart
from sedumipy.methods.default.line_search import in_region
from sedumipy.methods.default.stall import StallWatch
from sedumipy.methods.embedding.point import Point
from sedumipy.methods.large_blocks.choice import applies
from sedumipy.methods.large_blocks.point import Blocks, ExplicitPoint
from sedumipy.methods.large_blocks.step import Step, Taken
from sedumipy.methods.patience import ENDGAME

# A direction may miss Ax = b by this share of the residual, or of what this multiple of eps asks.
INEXACTNESS, EPS_SLACK = 0.05, 10
# In the endgame, a shorter step than this is a sign of rounding.
SHORT = 0.5


def iterate(problem: Problem, settings: Settings) -> Run:
    """Yield the iterates of the method."""
    return with_restart(problem, settings, _run)


def _run(default: CentralRegion) -> Run:
    problem, eps = default.system.model.problem, default.settings.eps
    last = (yield from _opening(default, eps)) if applies(problem) else None
    if default.crawl and default.crawl.better_start:
        return Ending()
    return (yield from default.run(in_region(last, default.theta) if last else default.start))


def _opening(default: CentralRegion, eps: float) -> Generator[Iterate, None, Point | None]:
    """Yield the HKM iterates, and return the last in the default method's terms."""
    estimator, watch = default.estimator, StallWatch()
    taken: Taken | None = Taken(point := ExplicitPoint.start(Blocks(default.system.model)))
    point.factor()
    while taken is not None:
        point, length, fraction, feas = taken
        candidates, objectives = estimator.candidates(point), estimator.objectives(point)
        progress = Progress(*objectives, point.gap, nan, fraction, feas, size=point.size)
        yield Iterate(progress, candidates)
        is_late = min(own.estimate for own in candidates) <= ENDGAME
        if watch.is_stalled(point, candidates, is_late) or (is_late and length < SHORT):
            break
        if default.crawls(point, candidates):
            return None
        allowed = estimator.tolerance(point, INEXACTNESS, EPS_SLACK * eps).primal
        taken = Step(point, default.system.usual).take(allowed)
    return point.scaled()


METHOD = Method(
    iterate,
    lambda _: "HKM steps with a sparse Z, and then the default method",
    PARAMETERS,
    maxiter=150,
    is_general=True,
    overrun=300,
)
