"""What a method is: a generator of iterates.

A method prints nothing and never decides that it has succeeded. It yields its starting point and
then each iterate, and returns an `Ending` when it can make no more progress. Whoever runs it
applies the limits, checks answers on the user's data, keeps the best and chooses what to try next.
"""

from collections.abc import Callable, Generator, Iterable, Mapping
from dataclasses import dataclass
from math import nan
from typing import NamedTuple, TypeAlias

from sedumipy.core.problem import Answer, Claim, Problem
from sedumipy.core.result import Stop
from sedumipy.core.settings import Settings
from sedumipy.linalg.arrays import Vector


class Progress(NamedTuple):
    """How a method describes an iterate; what it does not have is NaN, or None.

    Parameters
    ----------
    primal, dual
        cᵀx and bᵀy, including the offset in the problem's units.
    gap
        The method's own duality gap.
    delta
        The distance to the central region, or the method's own proximity measure.
    step
        The last step over the longest that stays in the cone.
    feas
        The feasibility indicator, which tends to +1 or to −1.
    v
        The v-values.
    size
        A norm of the solution that the iterate stands for, by which divergence is seen.
    work
        The nanoseconds that the run has taken, by its model of costs.
    remark
        A line for the log, before the iterate's own.
    may_recede
        Finds out whether, small as its error is, a far better solution could lie far from it.
    """

    primal: float
    dual: float
    gap: float
    delta: float = nan
    step: float = nan
    feas: float = nan
    v: Vector | None = None
    size: float = nan
    work: float = nan
    remark: str = ""
    may_recede: Callable[[], bool] | None = None


class Candidate(NamedTuple):
    """An answer that is built only if someone wants it.

    Parameters
    ----------
    estimate
        A cheap estimate of the answer's error, in the problem's units.
    build
        Forms the answer. It stays valid while the method goes on.
    """

    claim: Claim
    estimate: float
    build: Callable[[], Answer]

    @classmethod
    def known(cls, answer: Answer, estimate: float = 0.0) -> "Candidate":
        """Return the candidate for an answer that is already built."""
        return cls(answer.claim, estimate, lambda: answer)


class Iterate(NamedTuple):
    """One iterate, and the answers that can be read from it."""

    progress: Progress
    candidates: tuple[Candidate, ...]


class Ending(NamedTuple):
    """Why a run has ended, and what it offers to the policy of recovery.

    Parameters
    ----------
    backtrack
        Goes on with stable factorisations from the last iterate whose Newton solves were accurate,
        if there is one and the cost allows. It is told whether the need is urgent.
    polish
        Returns the answers that a last projection gives.
    may_hide_infeasibility
        Whether the method stalled far from a solution, as it also does where there is none.
    """

    stop: Stop = Stop.STALLED
    backtrack: Callable[[bool], "Run | None"] | None = None
    polish: Callable[[], Iterable[Candidate]] | None = None
    may_hide_infeasibility: bool = False


Run: TypeAlias = Generator[Iterate, None, Ending]


class Parameter(NamedTuple):
    """A method's own field of ``pars``.

    Parameters
    ----------
    default
        None where the method adapts the value unless the user fixes it.
    allowed
        The valid values in words, to follow "must be".
    has_units
        Whether a value is in the user's units, which the solve must then keep.
    """

    default: float | None
    allowed: str
    accepts: Callable[[float], bool]
    has_units: bool = False


@dataclass(frozen=True)
class Method:
    """An algorithm, as ``pars.method`` selects it.

    Parameters
    ----------
    describe
        One line for the head of the log.
    check
        Raises a ValueError, before presolve, for a problem that the method cannot take.
    keeps_form
        Whether the method relies on the structure of the blocks, so that presolve must not
        change their units, dualise the problem, decompose a block or move to a face.
    is_general
        Whether it takes nonsymmetric cones and a quadratic objective.
    overrun
        The iterations that are added to its `maxiter` if a solve's first run gets that far. That
        is for a method that gives up by itself once it gets nowhere.
    """

    iterate: Callable[[Problem, Settings], Run]
    describe: Callable[[Settings], str]
    parameters: Mapping[str, Parameter]
    maxiter: int
    check: Callable[[Problem], None] | None = None
    keeps_form: bool = False
    is_general: bool = False
    overrun: int = 0
