"""Reductions, one a file: each returns a smaller problem and the way back."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import partial

from sedumipy.core.problem import Answer, Problem
from sedumipy.presolve.base import Reduced, Reduction
from sedumipy.presolve.powers import split_powers
from sedumipy.presolve.quadratic import Reducer, beside_quadratic
from sedumipy.presolve.scaling.rotated import rotate
from sedumipy.runtime.watch import begin

# A pass that has nothing new to look at costs nothing.
_FACIAL_PASSES = 3


class Level(IntEnum):
    """How much presolve may do."""

    NONE = 0
    """Only what every method needs: no rotated or large power cones, and independent rows."""
    EXACT = 1
    """The reductions that lose no accuracy."""
    ALL = 2


@dataclass(frozen=True, eq=False)
class Presolved(Reduced):
    """What presolve leaves of a problem.

    Parameters
    ----------
    level
        The least that would have given these reductions.
    certificate
        An answer to `problem` that presolve found, not yet checked.
    """

    level: Level = Level.NONE
    certificate: Answer | None = None


def presolve(start: Reduced, level: Level, keep_form: bool = False) -> Presolved:
    """Apply each reduction in turn; with `keep_form`, only those that drop rows and scalars."""
    problem, reductions, used = start.problem, list(start.reductions), Level.NONE
    for required in (rotate, split_powers):
        if step := required(problem):
            problem = step.problem
            reductions.append(step)
    settled: dict[Reducer, Problem] = {}  # What each has left, or found nothing to do in.
    for reducer in _reducers(problem, level, keep_form):
        if settled.get(reducer) is problem:
            continue
        begin("presolving")
        outcome = reducer(problem)
        if isinstance(outcome, Reduction) and (level is Level.ALL or not outcome.lossy):
            problem, used = outcome.problem, max(used, Level.ALL if outcome.lossy else Level.EXACT)
            reductions.append(outcome)
            outcome = outcome.certificate
        if isinstance(outcome, Answer):
            used = min(level, max(used, Level.EXACT))
            return Presolved(problem, tuple(reductions), used, outcome)
        settled[reducer] = problem
    return Presolved(problem, tuple(reductions), min(level, used))


def _reducers(problem: Problem, level: Level, keep_form: bool) -> Iterator[Reducer]:
    """Yield the reductions in their order. Importing them all would slow an LP's first solve."""
    from sedumipy.presolve.form.choice import choose_form
    from sedumipy.presolve.linear.dependent import drop_dependent_rows
    from sedumipy.presolve.linear.rules import reduce_linear

    if level is Level.NONE:
        yield drop_dependent_rows
        return
    if keep_form:
        yield from (reduce_linear, drop_dependent_rows)
        return
    independent = partial(drop_dependent_rows, may_separate=level is Level.ALL)
    if problem.layout.size == problem.layout.vector_size and problem.Q is not None:
        yield from (partial(beside_quadratic, reduce_linear), independent)
        return
    if problem.layout.is_polyhedral:
        yield from (reduce_linear, choose_form, independent)
        return

    from sedumipy.presolve.blocks.hermitian import fold_hermitian
    from sedumipy.presolve.blocks.repeated import drop_repeated_blocks
    from sedumipy.presolve.blocks.split import split_blocks
    from sedumipy.presolve.chordal.decomposition import decompose
    from sedumipy.presolve.facial.reduction import reduce_faces

    if problem.Q is not None:
        # The way back from a face would need Qx.
        before, after = (
            (drop_repeated_blocks, fold_hermitian, reduce_linear),
            (split_blocks, decompose),
        )
        yield from (partial(beside_quadratic, reducer) for reducer in before)
        yield from (choose_form, independent)
        yield from (partial(beside_quadratic, reducer) for reducer in after)
        return
    # These come first so that the forms are compared at their smallest.
    yield from (drop_repeated_blocks, fold_hermitian, reduce_linear)
    yield from (choose_form, split_blocks)
    # A face can free linear variables, whose removal can expose another face.
    yield from (reduce_faces, split_blocks, reduce_linear) * _FACIAL_PASSES
    yield from (independent, decompose)
