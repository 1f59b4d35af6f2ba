"""What a reduction is: a smaller problem and the way back."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from math import prod

from sedumipy.core.problem import Answer, Problem


@dataclass(frozen=True, eq=False)
class Reduction:
    """A problem that stands for another.

    A reduction is a function from a `Problem` to one of these, to None where it has nothing to
    do, or to an `Answer` where it finds a certificate of infeasibility.

    Parameters
    ----------
    restore
        Turns any answer to `problem`, of each of the three claims, into one to its parent.
    note
        What was done, for the log; empty if it is not worth a line.
    lossy
        Whether an accurate answer may come back less accurate, as when the parent's optimum is
        not attained. If it does, the solve starts again without such reductions.
    extend_chain
        For a restriction to a face: takes rays back as they are, with no attempt to bring them
        into the parent's cone, and puts those that expose the face before them.
    certificate
        One that the reduction went on to find for `problem`.
    objective_unit
        The parent's objective over that of `problem`.
    sharpness
        The number of changes of coordinates, after which errors show that cancellation had hidden.
    """

    problem: Problem
    restore: Callable[[Answer], Answer]
    note: str = ""
    lossy: bool = False
    extend_chain: Callable[[list[Answer]], list[Answer]] | None = None
    certificate: Answer | None = None
    objective_unit: float = 1.0
    sharpness: int = 0


@dataclass(frozen=True, eq=False)
class Reduced:
    """What is left of a problem after some reductions, in their order."""

    problem: Problem
    reductions: tuple[Reduction, ...] = ()

    def then(self, step: Reduction) -> "Reduced":
        """Return the result of one more."""
        return Reduced(step.problem, (*self.reductions, step))

    def after(self, reducers: Iterable[Callable[[Problem], Reduction | None]]) -> "Reduced":
        """Return the result of those that have something to do, in turn."""
        form = self
        for reducer in reducers:
            form = form.then(step) if (step := reducer(form.problem)) else form
        return form

    def as_one(self) -> Reduction:
        """Return all the reductions as one. None may be to a face."""
        note = " and ".join(step.note for step in self.reductions if step.note)
        lossy = any(step.lossy for step in self.reductions)
        whole = Reduction(self.problem, self.restore, note, lossy)
        return replace(whole, objective_unit=self.objective_unit, sharpness=self.sharpness)

    def restore(self, answer: Answer) -> Answer:
        """Turn an answer to `problem` into one to the problem before them all."""
        for step in reversed(self.reductions):
            answer = step.restore(answer)
        return answer

    def chain(self, ray: Answer) -> list[Answer]:
        """Take a certificate back as it is, after the rays that expose each face on the way."""
        rays = [ray]
        for step in reversed(self.reductions):
            rays = step.extend_chain(rays) if step.extend_chain else list(map(step.restore, rays))
        return [each for each in rays if each.claim is rays[-1].claim]

    @property
    def objective_unit(self) -> float:
        """The first problem's objective over that of `problem`."""
        return prod(step.objective_unit for step in self.reductions)

    @property
    def sharpness(self) -> int:
        """The sum of that of the reductions."""
        return sum(step.sharpness for step in self.reductions)

    @property
    def is_on_face(self) -> bool:
        """Whether `problem` is on a face from which an answer may come back only in a limit."""
        return any(step.lossy and step.extend_chain for step in self.reductions)
