"""Reductions, one a file: each returns a smaller problem and the way back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum

from sedumipy.core.problem import Answer, Problem
from sedumipy.presolve.base import Reduction
from sedumipy.presolve.scaling.rotated import rotate

Reducer = Callable[[Problem], Reduction | Answer | None]


class Level(IntEnum):
    """How much presolve may do."""

    NONE = 0
    """Only what every method needs: no rotated cones, and independent constraints."""
    EXACT = 1
    """The reductions that lose no accuracy."""
    ALL = 2


@dataclass(frozen=True, eq=False)
class Presolved:
    """What is left of a problem.

    Parameters
    ----------
    level
        The least that would have given these reductions.
    certificate
        An answer to `problem` that presolve found, not yet checked.
    """

    problem: Problem
    reductions: tuple[Reduction, ...]
    level: Level
    certificate: Answer | None = None

    def restore(self, answer: Answer) -> Answer:
        """Turn an answer to `problem` into one to the problem that was presolved."""
        for reduction in reversed(self.reductions):
            answer = reduction.restore(answer)
        return answer


def presolve(problem: Problem, level: Level, keep_form: bool = False) -> Presolved:
    """Apply each reduction in turn; with `keep_form`, only those that drop rows and scalars."""
    reductions, used = [], Level.NONE
    if rotation := rotate(problem):
        problem = rotation.problem
        reductions.append(rotation)
    settled: dict[Reducer, Problem] = {}  # What each has left, or found nothing to do in.
    for reducer in _reducers(problem, level, keep_form):
        if settled.get(reducer) is problem:
            continue
        outcome = reducer(problem)
        if isinstance(outcome, Answer):
            return Presolved(
                problem, tuple(reductions), min(level, max(used, Level.EXACT)), outcome
            )
        if outcome is not None and (level is Level.ALL or not outcome.lossy):
            problem, used = outcome.problem, max(used, Level.ALL if outcome.lossy else Level.EXACT)
            reductions.append(outcome)
        settled[reducer] = problem
    return Presolved(problem, tuple(reductions), min(level, used))


def _reducers(problem: Problem, level: Level, keep_form: bool) -> Iterator[Reducer]:
    """Yield the reductions in their order. Importing them all would slow `import sedumipy`."""
    from sedumipy.presolve.form.choice import choose_form
    from sedumipy.presolve.linear.dependent import drop_dependent_rows
    from sedumipy.presolve.linear.rules import reduce_linear

    if level is Level.NONE:
        yield drop_dependent_rows
        return
    if keep_form:
        yield from (reduce_linear, drop_dependent_rows)
        return
    if problem.layout.is_polyhedral:
        yield from (reduce_linear, choose_form, drop_dependent_rows)
        return

    from sedumipy.presolve.blocks.hermitian import fold_hermitian
    from sedumipy.presolve.blocks.repeated import drop_repeated_blocks
    from sedumipy.presolve.blocks.split import split_blocks
    from sedumipy.presolve.chordal.decomposition import decompose
    from sedumipy.presolve.facial.reduction import reduce_faces

    # These come first so that the forms are compared at their smallest.
    yield from (drop_repeated_blocks, fold_hermitian, reduce_linear)
    yield from (choose_form, split_blocks, reduce_faces, split_blocks, reduce_linear)
    yield from (drop_dependent_rows, decompose)
