"""The struct info."""

from collections.abc import Callable
from dataclasses import dataclass, field
from math import nan

import numpy as np

from sedumipy.core.problem import Claim
from sedumipy.core.result import Record, Result
from sedumipy.linalg.arrays import Vector
from sedumipy.matlab.data import Numbers
from sedumipy.matlab.structs import Struct


@dataclass(frozen=True, eq=False, repr=False)
class Info(Struct):
    """How a solve ended. Read a field as ``info.pinf`` or as ``info["pinf"]``.

    The flags describe the x and y that came with it, on the data as it was given.

    Attributes
    ----------
    status : str
        Why the solve stopped: ``"optimal"``, ``"primal-infeasible"``, ``"dual-infeasible"``,
        ``"both-infeasible"``, ``"ill-posed"``, ``"stall"``, ``"tolerance"``, ``"iteration-limit"``,
        ``"time-limit"`` or ``"callback"``.
    iter : int
        The number of iterations.
    pinf : int
        1 if the primal is proved infeasible. Then bᵀy = 1 and −At·y is in the dual cone.
    dinf : int
        1 if the dual is proved infeasible. Then cᵀx = −1, Ax = 0 and x is in the cone.
    numerr : int
        0 if the error is at most 100·eps (1e-7 at eps = 0), 1 if it is at most bigeps, otherwise 2.
        That error is the largest of `relerr` and of the entries of `err` that rounding lets reach
        eps.
    feasratio : float
        1 with an accurate solution, and −1 with a certificate. Otherwise the last feasibility
        indicator, kept between 0 and 1.
    r0 : float
        The largest of `err`.
    err : ndarray
        The six DIMACS measures: of Ax = b, of x in its cone, of z = 0 on free entries, of z in
        its cone, of cᵀx = bᵀy and of xᵀz = 0. For a certificate, its residuals and two zeros.
    cpusec, wallsec : float
        Seconds of processor time, in all threads of the process, and on the clock.
    timing : ndarray
        Seconds in presolve, in the method and in postsolve.
    history : tuple of Record
        The rows of the iteration table.
    relerr : float
        The error in terms that do not depend on units: of each constraint against its own size,
        and of the objective against its value. For a certificate, its backward error.
    chain : tuple of ndarray
        Empty, unless infeasibility is proved by a sequence of vectors. The certificate that comes
        back is then only approximate, and `numerr` describes it.
    precision : str
        ``"double"`` or ``"double-double"``: that which gave the answer.
    x_low, y_low : ndarray or None
        In double-double, the low words. The whole answer is x + x_low and y + y_low, and it is
        what `numerr`, `err`, `r0` and `relerr` describe.
    r0_rounded : float
        What `r0` is for x and y alone, without their low words.
    """

    status: str
    iter: int
    pinf: int
    dinf: int
    numerr: int
    feasratio: float
    r0: float
    err: Vector
    cpusec: float
    wallsec: float
    timing: Vector
    history: tuple[Record, ...]
    # An info that was pickled without these fields finds their defaults on the class.
    relerr: float = field(default=nan, kw_only=True)
    chain: tuple[Numbers, ...] = field(default=(), kw_only=True)
    precision: str = field(default="double", kw_only=True)
    x_low: Numbers | None = field(default=None, kw_only=True)
    y_low: Numbers | None = field(default=None, kw_only=True)
    r0_rounded: float = field(default=nan, kw_only=True)

    def __repr__(self) -> str:
        return "\n".join(f"{name:>10}: {_show(name, value)}" for name, value in self.items())


def describe(
    result: Result,
    recover: Callable[[Vector, Vector], tuple[Numbers, Numbers]],
    cpusec: float,
    wallsec: float,
) -> Info:
    """Describe the solver's result in SeDuMi's terms, and its vectors as `recover` gives them."""
    chain = (recover(ray.x, ray.y)[ray.claim is Claim.PRIMAL_INFEASIBLE] for ray in result.chain)
    x_low, y_low = recover(*result.low) if result.low else (None, None)
    return Info(
        status=result.status.value,
        iter=int(result.iterations),
        pinf=int(result.pinf),
        dinf=int(result.dinf),
        numerr=int(result.numerr),
        feasratio=float(result.feasratio),
        r0=float(result.error),
        err=np.abs(np.array(result.measures, np.float64)),
        cpusec=cpusec,
        wallsec=wallsec,
        timing=np.array(result.timing, np.float64),
        history=result.history,
        relerr=float(result.relerr),
        chain=tuple(own.ravel() for own in chain),
        precision="double-double" if result.low else "double",
        x_low=x_low,
        y_low=y_low,
        r0_rounded=float(result.rounded_error),
    )


def _show(name: str, value: object) -> str:
    if isinstance(value, tuple):
        return f"{len(value)} {'vector' if name == 'chain' else 'record'}{'s' * (len(value) != 1)}"
    if isinstance(value, np.ndarray) and (len(value) > 6 or name.endswith("_low")):
        return f"{len(value)} entries"
    if isinstance(value, np.ndarray):
        return f"[{' '.join(f'{entry:.2g}' for entry in value)}]"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
