"""The choice of method for `method="auto"`, by the model of costs.

An interior-point method's time can be foreseen, and a first-order method's cannot: only that of
its steps. So one whose steps are cheap enough gets a trial, which ends as soon as its rate of
convergence says that the other would finish first.
"""

from dataclasses import replace

from sedumipy.core.problem import Problem
from sedumipy.core.result import Stop
from sedumipy.driver.attempts import Attempts
from sedumipy.methods.base import Ending, Run
from sedumipy.methods.patience import ENDGAME, Pace
from sedumipy.presolve import Level, Presolved
from sedumipy.runtime import costs

# The iterations of a usual solve by the interior-point method.
ITERATIONS = 12
# A trial may always take this share of their time, and never more than all of it.
TRIAL_SHARE = 0.1
# ADMM gets one if that share pays for this many steps, in which an easy problem shows itself.
TRIAL_STEPS = 20
# From this order on, a block may be worth a low-rank factor, or steps without eigenvectors.
LARGE_ORDER = 80
# A first-order answer in the endgame stands, if the other method would take longer than this.
LONG_WAIT = 300 * costs.SECOND
# Unless it would, a trial leaves it this many of the iterations that the user allows.
SPARED_ITERATIONS = 30

_GIVING_WAY = "That converges too slowly: starting afresh with the interior-point method."


class Rival:
    """The time of the interior-point method, found only as exactly as a comparison needs."""

    def __init__(self, problem: Problem) -> None:
        from sedumipy.presolve.form.effort import Effort

        self._effort = Effort(problem)

    def outlasts(self, nanoseconds: float) -> bool:
        """Return whether it is likely to take longer than this."""
        each = nanoseconds / ITERATIONS
        return each < self._effort.least or each < self._effort.careful

    def is_due(self, attempts: Attempts) -> bool:
        """Return whether it needs all that is left of `maxiter`."""
        most = attempts.settings.maxiter
        is_short = most is not None and most - attempts.iterations <= SPARED_ITERATIONS
        return is_short and not self.outlasts(LONG_WAIT)


def first_runs(attempts: Attempts, level: Level) -> None:
    """Run the method that was asked for, or the likely fastest that fits."""
    if attempts.settings.method != "auto":
        return attempts.start(attempts.presolve(level))
    if _try_low_rank(attempts, Presolved(attempts.units.problem, attempts.units.reductions)):
        return None
    presolved = attempts.presolve(level)
    # A modelling tool's form shows its constraints only once it has been turned.
    if not attempts.history and _try_low_rank(attempts, presolved):
        return None
    trial = _try_admm(attempts, presolved)
    if trial is None or attempts.ending.stop is Stop.UNSUITABLE:
        _interior_point(attempts, presolved, trial)
    return None


def _try_low_rank(attempts: Attempts, form: Presolved) -> bool:
    """Return whether a low-rank factor has brought the solve to its end."""
    problem, layout = form.problem, form.problem.layout
    is_large = max(layout.psd + layout.hermitian, default=0) >= LARGE_ORDER
    if not is_large or form.certificate or problem.A.nnz != layout.groups.count:
        return False
    from sedumipy.methods.first_order.spheres import has_spheres
    from sedumipy.presolve.blocks.hermitian import unfold_hermitian

    if layout.hermitian:
        real = unfold_hermitian(problem)
        form = replace(form, problem=real.problem, reductions=(*form.reductions, real))
    if not has_spheres(form.problem) or (rival := Rival(problem)).is_due(attempts):
        return False
    attempts.switch("low-rank", "The constraints are on the diagonal: using method 'low-rank'.")
    attempts.start(form, guard=lambda run: _while_promising(run, rival, attempts))
    if attempts.judge.suffices or not attempts.has_room:
        return True
    attempts.switch("sedumi", _GIVING_WAY)
    return False


def _try_admm(attempts: Attempts, presolved: Presolved) -> Run | None:
    """Give ADMM its trial, if it deserves one, and return the run, which can be resumed."""
    problem, layout = presolved.problem, presolved.problem.layout
    # Without blocks the Newton matrix is no fuller than AAᵀ.
    most = ITERATIONS * costs.FLOP * len(problem.b) ** 3 / 3
    least = TRIAL_STEPS / TRIAL_SHARE * costs.PROJECTION_ENTRY * layout.size
    if presolved.certificate or layout.size == layout.vector_size or most < least:
        return None
    from sedumipy.methods.splitting.admm import obstacle, step_nanoseconds

    if obstacle(problem):
        return None
    rival = Rival(problem)
    is_worth_it = rival.outlasts(TRIAL_STEPS / TRIAL_SHARE * step_nanoseconds(problem))
    if not is_worth_it or rival.is_due(attempts):
        return None
    attempts.switch("admm", "The Newton matrix is large: using method 'admm'.")
    runs: list[Run] = []

    def guard(run: Run) -> Run:
        runs.append(run)
        return _while_promising(run, rival, attempts)

    attempts.start(presolved, guard=guard)
    if attempts.ending.stop in (Stop.SLOW, Stop.UNSUITABLE):
        judge = attempts.judge
        stands = judge.suffices or (judge.error <= ENDGAME and rival.outlasts(LONG_WAIT))
        attempts.ending = Ending(Stop.SLOW if stands else Stop.UNSUITABLE)
    return runs[0]


def _try_hkm(attempts: Attempts, presolved: Presolved) -> bool:
    """Return whether steps without eigenvectors have given a run that is worth keeping."""
    problem = presolved.problem
    is_large = max(problem.layout.psd, default=0) >= LARGE_ORDER
    if not is_large or attempts.settings.options or presolved.certificate:
        return False
    from sedumipy.methods.large_blocks.choice import applies, is_quicker
    from sedumipy.presolve.form.effort import Effort

    effort = Effort(problem) if applies(problem) else None
    if not (effort and is_quicker(problem, effort.rough - effort.in_blocks)):
        return False
    attempts.switch("sparse-hkm", "The blocks are large: using method 'sparse-hkm'.")
    attempts.start(presolved)
    is_lost = attempts.ending.stop is Stop.STALLED and attempts.judge.numerr == 2
    attempts.switch("sedumi", "Starting again with the default method." * is_lost)
    return not is_lost


def _interior_point(attempts: Attempts, presolved: Presolved, trial: Run | None) -> None:
    """Run the default method, or else, if that does not fit in memory, ADMM to its end."""
    if trial is not None:
        attempts.switch("sedumi", _GIVING_WAY)
    try:
        if not _try_hkm(attempts, presolved):
            attempts.start(presolved)
    except MemoryError as refusal:
        from sedumipy.methods.splitting.admm import obstacle

        layout = presolved.problem.layout
        if layout.size == layout.vector_size or obstacle(presolved.problem):
            raise
        attempts.switch("admm", f"Using method 'admm', as {str(refusal).partition(';')[0]}.")
        try:
            attempts.follow(trial) if trial else attempts.start(presolved)
        except MemoryError:
            raise refusal from None


def _while_promising(run: Run, rival: Rival, attempts: Attempts) -> Run:
    """Yield a run's iterates for as long as it may end before its rival."""
    pace, aim = Pace(), attempts.settings.eps or ENDGAME
    while True:
        try:
            yield (iterate := next(run))
        except StopIteration as returned:
            ending: Ending = returned.value
            return ending
        pace.add(iterate.candidates, work := iterate.progress.work)
        needed = max(work, min(work / TRIAL_SHARE, pace.work_to(aim)))
        if rival.is_due(attempts) or not rival.outlasts(needed):
            return Ending(Stop.SLOW)
