"""Race sedumipy against the installed peers on folders of problems. See README.md."""

import argparse
import ast
import csv
import os
import signal
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import partial
from itertools import groupby
from math import inf, isclose, nan
from pathlib import Path
from typing import Any

import general
import numpy as np
import scoring
from isolation import Crash, OutOfTime, deadline, isolated, peak_bytes
from programs import Csdp, Sdpa
from solvers import TOLERANCE, Answer, Clarabel, Ecos, Highs, Qics, Scs, Sedumipy, Solver
from standings import (
    BEATEN,
    CRASH,
    CUT,
    OURS,
    TIMEOUT,
    Run,
    draw_profile,
    read_runs,
    summary,
    time_ratio,
)

from sedumipy.conversion import getproblem

# Those that are usually fastest come first, so that the others can be stopped early.
PEERS: dict[str, type[Solver]] = {
    "highs": Highs,
    "sdpa": Sdpa,
    "csdp": Csdp,
    "qics": Qics,
    "clarabel": Clarabel,
    "ecos": Ecos,
    "scs": Scs,
}
EVERY_PEER = general.PEERS | PEERS
# A solve is repeated, up to REPEATS times in all, until SHORT seconds are spent. No solver is
# stopped sooner than that, since a repeat might be faster than its first run.
REPEATS = 5
SHORT = 0.15
# Seconds to compile QICS's kernels when they are not in its cache.
WARM_UP = 40
# The least that --patience waits, in seconds.
LEAST_PATIENCE = 1.0
# Two computations of one error differ by rounding, which matters only next to a threshold.
ROUNDING = 1.05
# A reference objective is trusted up to this error, and an accurate answer must be this near it.
TRUSTED, SAME_OBJECTIVE = 1e-7, 1e-4


@dataclass(frozen=True)
class Entry:
    """A problem in the race, with its row of reference.csv, which may be empty."""

    name: str
    problem: Any
    data: scoring.Data | general.Program
    reference: dict[str, str]

    def objective(self, x: scoring.Array) -> float:
        """Return what reference.csv lists: cᵀx, or the objective of a file that has its own."""
        if isinstance(self.data, general.Program):
            return self.data.objective(x)
        if self.problem.format in ("MPS", "CBF"):
            return float(self.problem.objective(x))
        return float(np.vdot(self.data.c, x).real)

    def error(self, answer: Answer, outcome: str) -> float:
        """Return the error of an answer, taken as this outcome."""
        if isinstance(self.data, general.Program):
            return self.data.error(answer.x, answer.y) if outcome == scoring.OPTIMAL else inf
        return scoring.error(self.data, answer.x, answer.y, outcome)


def race(entry: Entry, options: argparse.Namespace, earlier: Sequence[Run]) -> Iterator[Run]:
    """Run sedumipy, and then each peer for as long as it could matter."""
    patience = fastest = inf
    build, peers = partial(Sedumipy, entry.problem, options.pars), PEERS
    if isinstance(entry.data, general.Program):
        build, peers = partial(general.Ours, entry.data, options.pars), general.PEERS
    elif entry.data.exp:
        peers = {}
    if OURS in options.solvers:
        yield (ours := attempt(entry, OURS, build, options.limit, TIMEOUT, options))
        if ours.solved and options.patience:
            patience = max(options.patience * ours.seconds, LEAST_PATIENCE)
    expected = {run.solver: run.seconds for run in earlier if run.solved}
    for name in sorted(peers, key=lambda name: expected.get(name, inf)):
        if name in options.solvers and peers[name].takes(entry.data, options.memory * 1e9):
            limit, why = min((options.limit, TIMEOUT), (patience, CUT), (fastest, BEATEN))
            run = attempt(entry, name, partial(peers[name], entry.data), limit, why, options)
            if run.solved and not options.full:
                fastest = min(fastest, max(run.seconds, SHORT))
            yield run


def attempt(
    entry: Entry,
    name: str,
    build: Callable[[], Solver],
    limit: float,
    why: str,
    options: argparse.Namespace,
) -> Run:
    """Time and score one solver in a process of its own; after `limit`, its status is `why`."""

    def work() -> Run:
        tempfile.tempdir = folder
        if name != OURS:
            warnings.simplefilter("ignore")
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
        solver = build()
        with deadline(limit + WARM_UP):
            solver.warm_up()
        times: list[float] = []
        while len(times) < REPEATS and sum(times) < SHORT:
            with deadline(options.limit if times else limit) as stopwatch:
                solver.solve()
            solver.settle()
            times.append(stopwatch.seconds)
        megabytes = round(peak_bytes() / 1e6)
        run = score(entry, name, solver.answer(), options.pars)
        return run._replace(seconds=min(times), megabytes=megabytes)

    with tempfile.TemporaryDirectory() as folder:
        try:
            run = isolated(work, options.memory * 1e9)
        except OutOfTime:
            run = Run(entry.name, name, why, seconds=limit)
        except Crash as crash:
            if name == OURS:
                print(f"{entry.name}: {crash}", file=sys.stderr)
            run = Run(entry.name, name, CRASH)
    return run._replace(limit=options.limit)


def score(entry: Entry, name: str, answer: Answer, pars: dict[str, Any]) -> Run:
    """Score an answer as the outcome that is known to be right, or else as the one it claims."""
    outcome = entry.reference.get("outcome", answer.claim)
    with np.errstate(all="ignore"):
        error = entry.error(answer, outcome)
        objective = entry.objective(answer.x) if outcome == scoring.OPTIMAL else nan
    run = Run(entry.name, name, answer.claim, error, objective, answer.iterations)
    if name != OURS:
        return run
    return run._replace(fault=fault(entry, run, answer, pars), doubt=doubt(entry, run))


def fault(entry: Entry, run: Run, answer: Answer, pars: dict[str, Any]) -> str:
    """Say what is false in sedumipy's flags, if anything is."""
    outcome = entry.reference.get("outcome", answer.claim)
    error = run.error
    if answer.claim != outcome:
        if answer.claim != scoring.OPTIMAL or answer.numerr == 0:
            return f"claims {answer.claim}, but the reference is {outcome}"
        error = entry.error(answer, answer.claim)

    # numerr also rests on relerr, so it may be worse than this error asks for, but not better.
    allowed = (100 * pars["eps"] or 1e-7, pars.get("bigeps", 1e-3), inf)[answer.numerr]
    if error > ROUNDING * allowed:
        return f"numerr is {answer.numerr}, but the error is {error:.1e}"
    if answer.claim != scoring.OPTIMAL and answer.numerr == 2:
        return f"claims {answer.claim}, but the certificate's error is {error:.1e}"
    return ""


def doubt(entry: Entry, run: Run) -> str:
    """Say if a solved objective is not the reference's: a misread file, or an ill-posed problem."""
    known = entry.reference.get("objective")
    if not (known and run.solved and float(entry.reference["error_of_reference"] or 0) <= TRUSTED):
        return ""
    is_same = isclose(run.objective, float(known), rel_tol=SAME_OBJECTIVE, abs_tol=SAME_OBJECTIVE)
    return "" if is_same else f"{run.objective:.10g} against the reference's {known}"


def row(runs: Sequence[Run]) -> str:
    """Describe the runs on one problem: seconds, iterations and error, with ! if not solved."""

    def cell(run: Run) -> str:
        if run.status == CRASH:
            return f"{run.solver} {CRASH}"
        if run.status in (TIMEOUT, BEATEN, CUT):
            return f"{run.solver} >{run.seconds:.3g}"
        mark = "" if run.solved else "!"
        return f"{run.solver} {run.seconds:.3g} {run.iterations}it {run.error:.0e}{mark}"

    cells = " | ".join(f"{cell(run):<{28 if run.solver == OURS else 0}}" for run in runs)
    faults = "".join(f" | FALSE FLAG: {run.fault}" for run in runs if run.fault)
    return f"{runs[0].problem:<27} {time_ratio(runs) or '-'!s:>6}  {cells}{faults}".rstrip()


def race_folder(folder: Path, options: argparse.Namespace) -> Iterator[Run]:
    """Race on each problem in a folder, and print its row.

    Beside the folder, reference.csv gives the outcomes and peers*.csv the order to try peers in.
    """
    references = {}
    with suppress(FileNotFoundError), (folder.parent / "reference.csv").open(newline="") as file:
        references = {line["problem"]: line for line in csv.DictReader(file)}
    hints = [run for path in folder.parent.glob("peers*.csv") for run in read_runs(path)]
    kept = read_runs(options.against) if options.against else []
    kept = [run for run in kept if run.solver not in (OURS, *options.solvers)]
    for path in sorted(filter(Path.is_file, folder.iterdir())):
        stem = path.name.partition(".")[0]
        if options.only and not any(fnmatch(stem, pattern) for pattern in options.only):
            continue
        name = f"{folder.name}/{stem}"
        try:
            problem = getproblem(path)
            data = general.Program.of(problem) or scoring.Data.of(*problem)
        except (OSError, ValueError) as error:
            print(f"{name} is left out: {error}", file=sys.stderr)
            continue
        entry = Entry(name, problem, data, references.get(name, {}))
        runs = list(race(entry, options, [run for run in hints if run.problem == name]))
        if runs := runs + [run for run in kept if run.problem == name]:
            print(row(runs), flush=True)
        yield from runs


def setting(text: str) -> tuple[str, Any]:
    name, value = text.split("=", 1)
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("paths", nargs="+", type=Path, help="folders of problems, or CSV files of earlier races")
    add("--solvers", nargs="+", choices=[OURS, *EVERY_PEER], help="default: all installed but scs")
    add("--only", nargs="+", action="extend", metavar="PATTERN", help="names, such as 'truss*'")
    add("--set", action="append", type=setting, default=[], metavar="NAME=VALUE", help="in pars")
    add("--limit", type=float, default=30, metavar="SECONDS", help="for a solve; default 30")
    add("--memory", type=float, default=12, metavar="GB", help="for a solve; default 12")
    stopping = parser.add_mutually_exclusive_group().add_argument
    stopping("--full", action="store_true", help="let peers run on when another has been faster")
    stopping("--patience", type=float, metavar="K", help="stop peers at K times sedumipy's time")
    add("--against", type=Path, metavar="CSV", help="take the peers that are not run from here")
    add("--csv", type=Path, default=os.devnull, help="write each run to this file, as it ends")
    add("--plot", type=Path, metavar="PNG", help="draw the performance profile")
    options = parser.parse_args(arguments)
    inputs = [path.resolve() for path in (*options.paths, options.against) if path]
    for path in inputs:
        if not (path.is_dir() or (path.is_file() and path.suffix == ".csv")):
            parser.error(f"{path} is not a folder or a CSV file")
    if options.csv.resolve() in inputs:
        parser.error(f"--csv would overwrite {options.csv}, which is an input")
    options.pars = {"fid": 0, "eps": TOLERANCE, **dict(options.set)}
    wanted = options.solvers or [OURS, *(name for name in EVERY_PEER if name != "scs")]
    options.solvers = [name for name in wanted if EVERY_PEER.get(name, Sedumipy).load()]
    if missing := [name for name in wanted if name not in options.solvers]:
        print(f"Not installed: {', '.join(missing)}", file=sys.stderr)
    return options


def main(arguments: Sequence[str] | None = None) -> None:
    options = parse(arguments)
    runs = []
    with options.csv.open("w", newline="", buffering=1) as file:
        writer = csv.writer(file)
        writer.writerow(Run._fields)
        for path in options.paths:
            for run in race_folder(path.resolve(), options) if path.is_dir() else read_runs(path):
                writer.writerow(run)
                runs.append(run)
    if not runs:
        sys.exit("No problem was run.")
    runs.sort(key=lambda run: run.problem)
    sets = [list(group) for _, group in groupby(runs, lambda run: run.problem.partition("/")[0])]
    for group in sets:
        print(f"\n{summary(group[0].problem.partition('/')[0], group)}")
    if len(sets) > 1:
        print(f"\n{summary('together', runs)}")
    if options.against:
        print(f"\nSome peers' times are from {options.against}, not from this run.")
    if options.plot:
        draw_profile(runs, options.plot)


if __name__ == "__main__":
    # Leave by the clean-up code, which ends the solve that is running.
    signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    main()
