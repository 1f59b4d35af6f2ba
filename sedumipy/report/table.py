"""The log: a header, the iteration table and a summary, laid out as in SeDuMi's guide."""

from math import inf, isnan, log10
from typing import TextIO

from scipy.linalg.blas import ddot, dnrm2

from sedumipy.core.problem import Problem
from sedumipy.core.result import Record, Result, Status
from sedumipy.linalg.arrays import Vector
from sedumipy.report.pulse import Pulse

# Formula (4) of the guide adds this to |bᵀy|, so that an optimal value of 0 has digits too.
_SMALLEST_OBJECTIVE = 1e-10

_HEADING = " it :     cx       gap    delta  rate  t/maxt  feas"
_VERDICTS = {
    Status.OPTIMAL: "Optimal",
    Status.PRIMAL_INFEASIBLE: "Primal infeasible",
    Status.DUAL_INFEASIBLE: "Dual infeasible",
    Status.BOTH_INFEASIBLE: "Primal and dual infeasible",
    Status.ILL_POSED: "The problem looks ill-posed, as the solution's norm diverges",
    Status.STALL: "Stopped for lack of progress",
    Status.TOLERANCE: "Stopped at the method's own tolerance",
    Status.ITERATION_LIMIT: "Stopped at the iteration limit",
    Status.TIME_LIMIT: "Stopped at the time limit",
    Status.CALLBACK: "Stopped by the callback",
}
_ACCURACY = ("", ", less accurate than asked for", ", not to be trusted")


class Table:
    """Writes the log of one solve to a stream."""

    def __init__(self, stream: TextIO | Pulse, problem: Problem) -> None:
        self._stream = stream
        self._problem = problem
        self._needs_heading = True

    def header(self, method: str) -> None:
        """Write what is being solved, and by which method."""
        layout = self._problem.layout
        cones = sum(cone.count for cone, _ in layout.parts) - layout.nonneg
        # The guide counts the embedding's extra variable, and all scalars as one block.
        self._write(
            "sedumipy, after SeDuMi by Jos F. Sturm.",
            method,
            f"eqs m = {len(self._problem.b)}, order n = {layout.order + 1}, "
            f"dim = {layout.size + 1}, blocks = {1 + cones}",
        )

    def note(self, text: str) -> None:
        """Write a remark."""
        self._write(text)

    def row(self, record: Record) -> None:
        """Write one iteration. What the method does not have is left blank."""
        if self._needs_heading:
            self._write(_HEADING)
            self._needs_heading = False
        cells = [
            _cell(record.cx, 9, ".2E") if record.iter else " " * 9,
            _cell(record.gap, 8, ".2E"),
            _cell(record.delta, 5, ".3f"),
        ]
        if record.iter:
            cells += [_cell(record.rate, 6, ".4f"), _cell(record.step, 6, ".4f")]
            cells += [_cell(record.feas, 5, ".2f")]
        self._write(f"{record.iter:3d} : {' '.join(cells)}".rstrip())

    def summary(self, result: Result, seconds: float) -> None:
        """Write how the solve ended."""
        norms = f"|x|= {_norm(result.x):8.1e}, |y|= {_norm(result.y):8.1e}"
        cx, by = _dot(self._problem.c, result.x), _dot(self._problem.b, result.y)
        if result.pinf or result.dinf:
            self._write("iter seconds", f"{result.iterations:3d} {seconds:8.1f}")
            if result.pinf:
                self._write(f"y is a Farkas certificate with b*y = {by:.6g}, {norms}")
            if result.dinf:
                self._write(f"x is a Farkas certificate with c*x = {cx:.6g}, {norms}")
        else:
            residual = result.measures[0] * self._problem.units.primal
            if self._problem.Q is not None:
                half = _dot(self._problem.Qx(result.x), result.x) / 2
                cx, by = cx + half, by - half
            self._write(
                "iter seconds digits       c*x               b*y",
                f"{result.iterations:3d} {seconds:8.1f} {_digits(cx, by):5.1f} "
                f"{cx:17.10e} {by:17.10e}",
                f"|Ax-b| = {residual:8.1e}, {norms}",
            )
        remark = _ACCURACY[result.numerr]
        if result.chain:
            self._write(f"It is approximate; the proof is a chain of {len(result.chain)} vectors.")
            remark = " for that vector"
        self._write(
            f"{_VERDICTS[result.status]}: error {result.error:.1e}, relerr {result.relerr:.1e}, "
            f"numerr = {result.numerr}{remark}."
        )
        if result.low:
            self._write(
                "That is of x + x_low and y + y_low, in double-double; "
                f"x and y alone have the error {result.rounded_error:.1e}."
            )
        if result.cause:
            self._write(f"The likely cause: {result.cause}.")

    def _write(self, *lines: str) -> None:
        self._stream.write("".join(f"{line}\n" for line in lines))
        if hasattr(self._stream, "flush"):
            self._stream.flush()


def _cell(value: float, width: int, style: str) -> str:
    return " " * width if isnan(value) else f"{value:{width}{style}}"


def _digits(cx: float, by: float) -> float:
    relative_gap = (cx - by) / (abs(by) + _SMALLEST_OBJECTIVE)
    return inf if relative_gap <= 0 else -log10(relative_gap)


def _dot(u: Vector, v: Vector) -> float:
    return float(ddot(u, v)) if len(u) else 0.0


def _norm(u: Vector) -> float:
    return float(dnrm2(u)) if len(u) else 0.0
