"""The runs of one solve, under one budget of time and iterations."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from math import inf, nan
from time import perf_counter

import numpy as np

from sedumipy import methods
from sedumipy.checking.examiner import Examiner
from sedumipy.checking.interior import InteriorSearch
from sedumipy.checking.judge import Judge
from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.result import Listener, Record, Stop
from sedumipy.core.settings import Settings
from sedumipy.methods.base import Candidate, Ending, Iterate, Run
from sedumipy.methods.patience import ENDGAME
from sedumipy.presolve import Level, Presolved, presolve
from sedumipy.presolve.base import Reduced, Reduction
from sedumipy.presolve.one_side import without_objective
from sedumipy.presolve.scaling.balanced import Balanced, balance
from sedumipy.runtime import costs
from sedumipy.runtime.memory import in_words
from sedumipy.runtime.watch import Watch, begin

# An iteration may end this many seconds after `maxtime`, rather than be lost.
GRACE = 0.3


class Attempts:
    """What a solve has tried so far.

    Attributes
    ----------
    balanced
        The problem in its data's units.
    units
        The problem in the units of the last run, as a form of that in its data's units.
    presolved
        The form that the last run was on.
    ending
        How that run ended.
    latest, closest
        Its last iterate's solution, however poor, and the one with the best estimate.
    """

    presolved: Presolved
    ending: Ending

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        listener: Listener | None,
        watch: Watch,
        balancer: Callable[[Problem], Balanced] | None = None,
    ) -> None:
        self.settings, self._listener, self.watch = settings, listener, watch
        self.method = methods.find(settings.method)
        self._maxiter: float = self.method.maxiter if settings.maxiter is None else settings.maxiter
        self.began, self.iterations, self.presolve_seconds = perf_counter(), 0, 0.0
        self._end = watch.began + _time_to_iterate(problem, settings.maxtime)
        watch.closing = watch.began + settings.maxtime
        given = (own for name, own in self.method.parameters.items() if name in settings.options)
        self.keeps_units = self.method.keeps_form or any(own.has_units for own in given)
        with self.presolving():
            begin("choosing units")
            balanced = balancer(problem) if balancer else balance(problem, settings.presolve)
            self.balanced, self.units = balanced, balanced.form(self.keeps_units)
        self.judge = Judge(problem, Examiner(problem, balanced, settings), settings)
        self._objective_unit = balanced.objective_unit
        self._told: tuple[Reduction, ...] = ()
        self._has_told_memory = self._may_overrun = False
        self.history: list[Record] = []
        self.latest: Candidate | None = None
        self.closest: Candidate | None = None

    @contextmanager
    def presolving(self) -> Iterator[None]:
        """Count the time inside as presolve's."""
        before = perf_counter()
        try:
            yield
        finally:
            self.presolve_seconds += perf_counter() - before

    def _in_time(self) -> AbstractContextManager[None]:
        return self.watch.until(self._end + GRACE)

    @contextmanager
    def overrunning(self) -> Iterator[None]:
        """Give a run inside that reaches the default limit its method's `overrun`, once."""
        self._may_overrun = True
        try:
            yield
        finally:
            self._may_overrun = False

    @contextmanager
    def detour(self, units: Reduced) -> Iterator[None]:
        """Have the runs inside in other units, and then go on as if they had not been."""
        before, ending = (self.units, self.presolved, self.latest), self.ending
        self.units = units
        try:
            yield
        finally:
            self.units, self.presolved, self.latest = before
            self.judge.begin(self.presolved)
            if self.has_room:
                self.ending = ending if self.judge.suffices else Ending()

    def run_out_of_time(self) -> None:
        """Make do with the iterates so far."""
        self.ending = Ending(Stop.TIME_LIMIT)
        self.judge.settle(in_a_hurry=True)

    def presolve(self, level: Level) -> Presolved:
        """Return a form of the problem that the method can take."""
        with self.presolving(), self._in_time():
            return presolve(self.units, level, self.method.keeps_form)

    def _tell(self, presolved: Presolved) -> None:
        for reduction in presolved.reductions:
            if reduction not in self._told:
                self.note(reduction.note)
        self._told = presolved.reductions

    @property
    def has_room(self) -> bool:
        """Whether no limit that the user has set ended the last run."""
        stop = self.ending.stop
        return not stop.is_limit or (stop is Stop.ITERATION_LIMIT and self.settings.maxiter is None)

    def switch(self, name: str, reason: str) -> None:
        """Use another method from now on, with its own limit of iterations unless one was set."""
        self.note(reason)
        self.method, self.watch.memory, self._has_told_memory = methods.find(name), 0.0, False
        self._allow(self.method.maxiter)

    def hand_over(self, judge: Judge, objective_unit: float, maxiter: int) -> None:
        """Follow runs on a problem in other units from now on, under another judge."""
        judge.seconds = self.judge.seconds
        self.judge, self._objective_unit = judge, objective_unit
        self._allow(maxiter)

    def _allow(self, iterations: int) -> None:
        own = self.settings.maxiter
        self._maxiter = self.iterations + iterations if own is None else own

    def start(
        self,
        presolved: Presolved,
        iterations: float = inf,
        guard: Callable[[Run], Run] | None = None,
    ) -> None:
        """Run the method on a form of the problem, for at most so many iterations.

        `guard` stands between the run and the judge, and may end it.
        """
        self._maxiter = min(self._maxiter, self.iterations + iterations)
        self._tell(presolved)
        self.presolved, problem = presolved, presolved.problem
        self.judge.begin(presolved)
        self._objective_unit = self.balanced.objective_unit * self.units.objective_unit
        self.latest = self.closest = None
        known = presolved.certificate
        if known is None and not problem.layout.size and not problem.b.any():
            known = _zeros(problem)
        if known is None:
            self.follow(guard(self._run(problem)) if guard else self._run(problem))
        else:
            self.ending = Ending()
            self.offer([Candidate.known(known)])

    def seek(self, presolved: Presolved) -> None:
        """Run the method on a problem that shares only its certificates with ours."""
        self.judge.begin(presolved)
        self.ending = Ending()
        if known := presolved.certificate:
            self.offer([Candidate.known(known)])
        elif presolved.problem.layout.size:
            self.follow(only_certificates(self._run(presolved.problem)))
        self.judge.begin(self.presolved)

    def finds_interior(self, is_dual: bool) -> bool:
        """Return whether the method finds an x, or a y, that is well inside its cone."""
        balanced = self.balanced.problem
        with self.presolving(), self._in_time():
            question = Reduced(balanced).then(without_objective(balanced, is_dual))
            form = presolve(question, Level.ALL)
        search, problem = InteriorSearch(question.problem, form, is_dual), form.problem
        if form.certificate or not problem.layout.size:
            return not form.certificate and search.is_interior(_zeros(problem))
        ending, self._objective_unit = self.ending, 0.0
        self.judge.begin(form)
        self._allow(self.method.maxiter)
        self.follow(search.follow(self._run(problem)))
        stop = self.ending.stop
        self.ending = ending if self.has_room else self.ending
        return stop is Stop.CONVERGED

    def _run(self, problem: Problem) -> Run:
        with self._in_time():
            return self.method.iterate(problem, self.settings)

    def guide(self, solution: Candidate | None) -> Answer | None:
        """Return a solution of the last run, or else that of presolve, in the present units."""
        last = self.presolved
        if solution is None and (last.certificate or last.problem.layout.size):
            return None
        # On a face, the multiples that bring it back into the cone would say nothing.
        form = Reduced(last.problem, last.reductions[len(self.units.reductions) :])
        return form.chain(solution.build() if solution else _zeros(last.problem))[0]

    def offer(self, candidates: Iterable[Candidate]) -> None:
        """Check answers to the last form that took no iteration."""
        if any(map(self.judge.take, candidates)):
            self.ending = Ending(Stop.CONVERGED)

    def follow(self, run: Run) -> None:
        """Take a run's iterates, until it ends, an answer passes or a limit is reached."""
        self.ending = self._follow(run)
        if self.ending.stop is not Stop.CONVERGED:
            self.judge.settle(in_a_hurry=self.ending.stop is Stop.TIME_LIMIT)

    def _follow(self, run: Run) -> Ending:
        last: Iterate | None = None
        while True:
            try:
                with self._in_time():
                    begin("finding a step")
                    iterate = next(run)
            except StopIteration as returned:
                ending: Ending = returned.value
                return ending
            self.iterations += last is not None
            interrupted = self._report(iterate, last.progress.gap if last else nan)
            solutions = (each for each in iterate.candidates if each.claim is Claim.OPTIMAL)
            self.latest, last = next(solutions, self.latest), iterate
            if self.latest and not (self.closest and self.closest.estimate < self.latest.estimate):
                self.closest = self.latest
            if stop := self.judge.consider(iterate) or self._limit(interrupted):
                return Ending(stop)

    def _limit(self, interrupted: bool) -> Stop | None:
        if interrupted:
            return Stop.CALLBACK
        if self.iterations >= self._maxiter and self._may_overrun:
            self._may_overrun = False
            self._allow(self.method.overrun)
        if self.iterations >= self._maxiter:
            return Stop.ITERATION_LIMIT
        return Stop.TIME_LIMIT if perf_counter() >= self._end else None

    def _report(self, iterate: Iterate, last_gap: float) -> bool:
        """Record an iterate, and return whether the listener asks to stop."""
        now, unit = iterate.progress, self._objective_unit
        record = Record(
            self.iterations,
            unit * now.primal,
            unit * now.dual,
            now.gap,
            now.delta,
            now.gap / last_gap if last_gap else nan,
            now.step,
            now.feas,
            min([candidate.estimate for candidate in iterate.candidates], default=inf),
            perf_counter() - self.began,
            None,
        )
        if not self._has_told_memory and self.watch.memory:
            self.note(f"Expected memory: {in_words(self.watch.memory)}.")
        self._has_told_memory = True
        self.note(now.remark)
        self.history.append(record)
        return self._listener is not None and self._listener.iteration(record._replace(v=now.v))

    def note(self, text: str) -> None:
        """Pass a remark on to the log."""
        if text and self._listener is not None:
            self._listener.note(text)


def _zeros(problem: Problem) -> Answer:
    """Return the solution of a problem that has no variables left."""
    return Answer(Claim.OPTIMAL, np.zeros(0), np.zeros(len(problem.b)))


def _time_to_iterate(problem: Problem, maxtime: float) -> float:
    """Return what is left of `maxtime` after a long check of the answer, but at least half."""
    layout = problem.layout
    check = (costs.CHECK_ENTRY * layout.size + costs.FLOP * layout.cubes / 3) / costs.SECOND
    return maxtime - min(max(check - GRACE, 0.0), maxtime / 2)


def only_certificates(run: Run) -> Run:
    """Yield the iterates of a run with only their certificates, until it nears a solution."""
    for progress, candidates in run:
        if any(own.claim is Claim.OPTIMAL and own.estimate <= ENDGAME for own in candidates):
            break
        yield Iterate(progress, tuple(own for own in candidates if own.claim is not Claim.OPTIMAL))
    return Ending()
