"""What a solve reports: as it goes, and at the end."""

from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import NamedTuple, Protocol

from sedumipy.core.problem import Answer
from sedumipy.linalg.arrays import Vector


class Stop(Enum):
    """Why one run of a method stopped."""

    CONVERGED = auto()
    """An answer has passed its check."""
    STALLED = auto()
    """Further iterations would give no better answer."""
    SLOW = auto()
    """A first-order method gains too little for its work, and would do so again."""
    UNSUITABLE = auto()
    """Presolve has left a problem that the method cannot take."""
    TOLERANCE = auto()
    """The method has met a tolerance of its own, looser than eps."""
    ITERATION_LIMIT = auto()
    TIME_LIMIT = auto()
    CALLBACK = auto()

    @property
    def is_limit(self) -> bool:
        """Whether the user's own limit or word has ended the run, and so the solve."""
        return self in (Stop.ITERATION_LIMIT, Stop.TIME_LIMIT, Stop.CALLBACK)


class Status(StrEnum):
    """How a solve ended."""

    OPTIMAL = "optimal"
    PRIMAL_INFEASIBLE = "primal-infeasible"
    DUAL_INFEASIBLE = "dual-infeasible"
    BOTH_INFEASIBLE = "both-infeasible"
    ILL_POSED = "ill-posed"
    STALL = "stall"
    TOLERANCE = "tolerance"
    ITERATION_LIMIT = "iteration-limit"
    TIME_LIMIT = "time-limit"
    CALLBACK = "callback"


class Record(NamedTuple):
    """One row of the iteration table. What a method does not have is NaN, or None.

    Attributes
    ----------
    iter
        The iteration; 0 is the starting point.
    cx, by
        The primal and the dual objective.
    gap, rate
        The method's duality gap, and that over the previous one.
    delta
        The distance to the central region.
    step
        The step over the longest that stays in the cone.
    feas
        The feasibility indicator.
    error
        An estimate of the error of the best answer that this iterate gives.
    seconds
        The time since the solve began.
    v
        The v-values.
    """

    iter: int
    cx: float
    by: float
    gap: float
    delta: float
    rate: float
    step: float
    feas: float
    error: float
    seconds: float
    v: Vector | None


class Listener(Protocol):
    """Whoever follows a solve."""

    def note(self, text: str) -> None:
        """Take a remark: what presolve did, or that the solve starts again in another form."""

    def iteration(self, record: Record) -> bool:
        """Take an iteration's record, and return whether to stop."""


@dataclass(frozen=True, eq=False)
class Result:
    """A checked answer to a `Problem`, with the fields of ``info`` that describe it.

    Parameters
    ----------
    low, rounded_error
        In double-double, the low words of x and y; and `error` for x and y without them.
    error
        The largest of `measures`, or a certificate's error.
    relerr
        The error that does not depend on units.
    chain
        The rays that prove infeasibility, where no single certificate does.
    cause
        The likely reason for an inaccurate solution, in words; empty if there is none to give.
    ignored
        The number of rows and columns that were taken for rounding errors.
    measures
        The six DIMACS measures. For a certificate, its residuals in the first four and zeros.
    history
        Every record, without its v-values.
    timing
        Seconds in presolve, the method and postsolve.
    """

    x: Vector
    y: Vector
    low: tuple[Vector, Vector] | None
    rounded_error: float
    status: Status
    pinf: bool
    dinf: bool
    numerr: int
    error: float
    relerr: float
    chain: tuple[Answer, ...]
    cause: str
    ignored: int
    measures: tuple[float, ...]
    iterations: int
    feasratio: float
    history: tuple[Record, ...]
    timing: tuple[float, float, float]
