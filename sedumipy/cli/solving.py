"""The command ``solve``."""

import io
import json
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import asdict, dataclass, field, replace
from importlib import import_module
from math import inf, isfinite, nextafter
from typing import Any

import numpy as np

from sedumipy import Bounds, Info, sedumi, verify
from sedumipy.cli.messages import (
    ANSWERED,
    BAD_INPUT,
    FAILED,
    REFUSALS,
    check_output,
    collected_warnings,
    complain,
    explain,
    show_warnings,
)
from sedumipy.cli.options import limits_of, pars_of
from sedumipy.conversion import (
    Limits,
    LoadedConicProgram,
    LoadedLinearProgram,
    LoadedProblem,
    ProblemFileError,
    getproblem,
)
from sedumipy.conversion.errors import printable
from sedumipy.conversion.lookup import locate
from sedumipy.conversion.mat import save_variables
from sedumipy.conversion.mat_values import cell
from sedumipy.conversion.storage import extension
from sedumipy.matlab.data import Numbers
from sedumipy.matlab.pars import parse_pars

# How long to wait for a Dask scheduler to answer.
_CONNECT_SECONDS = 10


@dataclass
class Report:
    """What became of one file. Its JSON has all but `log` and `exit`, with `proof` unpacked."""

    file: str
    status: str = "bad-input"
    objective: float | None = None
    pinf: int | None = None
    dinf: int | None = None
    numerr: int | None = None
    iter: int | None = None
    error: float | None = None
    seconds: float | None = None
    message: str | None = None
    warnings: list[str] = field(default_factory=list)
    proof: dict[str, Any] = field(default_factory=dict)
    log: str = ""
    exit: int = BAD_INPUT

    def as_json(self) -> str:
        """Return one line of JSON, which has no NaN or infinity."""
        return json.dumps(
            {
                name: None if isinstance(value, float) and not isfinite(value) else value
                for name, value in (asdict(self) | self.proof).items()
                if name not in ("log", "exit", "proof")
            }
        )

    def as_text(self) -> str:
        """Return one line about a problem that reached the solver."""
        verdict = self.status
        if self.objective is not None:
            verdict += f", objective {self.objective:.10g}"
        iterations = f"{self.iter} iteration{'s' * (self.iter != 1)}"
        effort = f"error {self.error:.1e}, {iterations}, {self.seconds:.3g} s"
        line = f"{printable(self.file)}: {verdict} (numerr {self.numerr}, {effort})"
        if not (proof := self.proof):
            return line
        proved = [side for side in ("pinf", "dinf") if proof[f"proved_{side}"]]
        proved = proved or [f"{proof['lower']!r} <= optimum <= {proof['upper']!r}"]
        return f"{line}; proved: {' and '.join(proved)}" + f" ({proof['reason']})" * bool(
            proof["reason"]
        )


@dataclass(frozen=True)
class Task:
    """What to do with each file. In a worker, the log is `deferred` so that logs do not mingle."""

    pars: dict[str, Any]
    limits: Limits
    logged: bool
    out: str | None
    verified: bool
    deferred: bool = False

    def __call__(self, file: str) -> Report:
        report, log = Report(file), io.StringIO()
        fid = 0 if not self.logged else log if self.deferred else sys.stdout
        try:
            with collected_warnings(file) as report.warnings:
                self._fill(report, fid)
        except BrokenPipeError:
            raise
        except REFUSALS as error:
            report.message, report.exit = explain(error, file), BAD_INPUT
        report.log = log.getvalue()
        return report

    def _fill(self, report: Report, fid: object) -> None:
        problem = getproblem(report.file, limits=self.limits)
        x, y, info = sedumi(problem, self.pars, fid=fid)
        report.status, report.pinf, report.dinf = info.status, info.pinf, info.dinf
        report.numerr, report.iter, report.error = info.numerr, info.iter, info.r0
        is_answered = info.numerr < 2 or info.pinf or info.dinf
        report.seconds, report.exit = info.wallsec, ANSWERED if is_answered else FAILED
        if not (info.pinf or info.dinf):
            report.objective = problem.objective(x)
        if self.verified:
            report.proof = _proof(problem, verify(problem, x, y))
        if self.out:
            save_variables(self.out, _solution(problem, x, y, info))


def solve(options: Namespace) -> int:
    """Solve each file, and return the largest of their exit statuses."""
    task, status = _task(options), ANSWERED
    reports: Iterator[Report]
    with ExitStack() as stack:
        if options.scheduler or (options.jobs or 1) > 1:
            reports = stack.enter_context(closing(_in_workers(task, options)))
        else:
            reports = map(task, options.files)
        for report in reports:
            print(report.log, end="", flush=True)
            show_warnings(report.warnings)
            if options.json:
                print(report.as_json(), flush=True)
            elif report.numerr is not None:
                print(report.as_text(), flush=True)
            if report.message:
                complain(report.message)
            status = max(status, report.exit)
    return status


def _task(options: Namespace) -> Task:
    """Check the flags before the first solve, so that none is wasted."""
    pars = pars_of(options)
    with warnings.catch_warnings():
        # In a script a misspelt setting is ignored with a warning. Here it costs nothing to stop.
        warnings.simplefilter("error", UserWarning)
        try:
            parse_pars(pars)
        except UserWarning as warning:
            raise ValueError(str(warning).replace(", so it is ignored", "")) from None
    for flag, path in (("--out", options.out), ("--plot", options.plot)):
        if path is not None:
            if len(options.files) > 1:
                raise ValueError(f"{flag} names one file, so it takes one problem")
            check_output(path, locate(options.files[0]))
    if options.out is not None and extension(options.out) != ".mat":
        raise ProblemFileError("--out writes a MATLAB file, whose name ends in .mat", options.out)
    if options.plot is not None:
        pars["vplot"] = os.path.abspath(options.plot)
    out = options.out and os.path.abspath(options.out)
    return Task(pars, limits_of(options), not (options.quiet or options.json), out, options.verify)


def _in_workers(task: Task, options: Namespace) -> Generator[Report]:
    """Yield the reports in order. A worker has a folder and a search path of its own."""
    from sedumipy.batch.remote import Failure
    from sedumipy.batch.scheduling import run_each

    files, paths = options.files, []
    missing = {}
    for file in files:
        try:
            paths.append(os.path.abspath(locate(file)))
        except OSError as error:
            missing[file] = Report(file, message=explain(error, file))
    with ExitStack() as stack:
        client = stack.enter_context(_connect(options.scheduler)) if options.scheduler else None
        jobs = options.jobs and max(1, min(options.jobs, len(paths)))
        # The bar would be broken up by lines on the same terminal.
        progress = not sys.stdout.isatty()
        results = run_each(
            replace(task, deferred=True), paths, client, jobs=jobs, progress=progress
        )
        stack.enter_context(closing(results))
        for file in files:
            result = missing.get(file) or next(results)
            if isinstance(result, Failure):
                yield Report(file, "failed", message=f"{file}: {result.reason}", exit=FAILED)
            else:
                yield replace(result, file=file)


def _connect(address: str) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError as error:
        raise ImportError('--scheduler needs Dask: pip install "dask[distributed]"') from error
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"cannot use the Dask scheduler at {address}: {error}") from None


def _proof(problem: LoadedProblem, bounds: Bounds) -> dict[str, Any]:
    """Return the fields that ``--verify`` adds, with the file's sign and constant."""
    lower, upper = sorted(problem.sign * side for side in (bounds.lower, bounds.upper))
    if problem.constant:
        lower, upper = (
            nextafter(side + problem.constant, way) if isfinite(side) else side
            for side, way in ((lower, -inf), (upper, inf))
        )
    flags = {"proved_pinf": bounds.pinf, "proved_dinf": bounds.dinf}
    return {"lower": lower, "upper": upper, **flags, "reason": bounds.reason}


def _solution(problem: LoadedProblem, x: Numbers, y: Numbers, info: Info) -> dict[str, Any]:
    """Return the variables that ``--out`` saves."""
    fields = {name: value for name, value in info.items() if name != "history"}
    fields["chain"] = np.transpose(info.chain)
    variables: dict[str, Any] = {"x": x, "y": y, "info": fields}
    if info.pinf or info.dinf:
        return variables
    variables["objective"] = problem.objective(x)
    if isinstance(problem, LoadedLinearProgram):
        named = problem.solution(x, y)._asdict()
        variables |= {name: list(named[name].values()) for name in named if name != "objective"}
        variables |= {"columns": cell(problem.program.columns), "rows": cell(problem.program.rows)}
    elif isinstance(problem, LoadedConicProgram):
        own = problem.solution(x, y)._asdict()
        variables |= {name: cell(v) if isinstance(v, list) else v for name, v in own.items()}
    return variables
