"""What a reduction is: a smaller problem and the way back."""

from collections.abc import Callable
from dataclasses import dataclass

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
    """

    problem: Problem
    restore: Callable[[Answer], Answer]
    note: str = ""
    lossy: bool = False
