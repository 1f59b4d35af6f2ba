"""The tables of docs/comparisons.md for the methods that keep one side feasible; see papers.py."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from math import isnan
from pathlib import Path
from typing import Any

from papers import print_runs, print_table

from sedumipy import getproblem, sedumi

# The iterations of the two phases in the table of Benterki, Crouzeix and Merikhi.
PROJECTIVE = {
    "control1": (10, 106), "hinf1": (6, 27), "hinf2": (7, 43), "hinf3": (6, 109),
    "hinf4": (7, 39), "hinf5": (7, 42), "hinf7": (7, 38), "hinf9": (5, 28), "hinf10": (7, 57),
    "truss1": (15, 17), "truss4": (25, 21),
}  # fmt: skip

# The paper stops at the first step that gains less than this.
LEAST_GAIN = 1e-8

# No iteration begins after this many seconds.
LIMIT = 150

RACERS = ("sedumi", "dual-scaling", "bundle", "cholesky-nlp")


def _load(problems: Path, name: str) -> Any:
    small = problems / "sdplib" / f"{name}.dat-s"
    return getproblem(small if small.exists() else problems / "large" / small.name)


def _phases(problem: Any, **pars: float) -> tuple[int, list[float], Any]:
    """Return the steps of phase 1, the objectives of phase 2, and info."""
    info = sedumi(*problem, pars, method="projective", presolve=0, fid=0)[2]
    values = [record.cx for record in info.history if not isnan(record.cx)]
    return len(info.history) - len(values), values, info


def projective(problems: Path, quick: bool) -> None:
    """Run the projective method on its paper's problems, by the paper's rule and by default."""
    rows = []
    for name in ("truss1",) if quick else PROJECTIVE:
        problem = _load(problems, name)
        rows.append([name, "paper", *PROJECTIVE[name], "", ""])
        first, values, _ = _phases(problem, centring=0)
        small = (k for k, (old, new) in enumerate(pairwise(values), 1) if old - new < LEAST_GAIN)
        last = next(small, len(values) - 1)
        second = [last, f"{values[last]:.5g}"] if values else ["", "none"]
        rows.append([name, "`centring=0`", first, *second, ""])
        first, values, info = _phases(problem)
        rows.append(
            [name, "default", first, len(values) - 1, f"{values[-1]:.5g}", f"{info.r0:.0e}"]
        )
    heading = ["Problem", "Run", "Phase 1", "Phase 2", "cᵀx", "Error"]
    print_table("The projective method: iterations of each phase", heading, rows)
    outcomes = [(name, _phases(_load(problems, name))[2]) for name in ("infd1", "infd2")]
    rows = [[name, info.status, info.iter, f"{info.r0:.0e}"] for name, info in outcomes]
    print_table("Infeasible problems", ["Problem", "Status", "Iterations", "Error"], rows)


def one_sided(problems: Path, quick: bool) -> None:
    """Solve a few small public problems by each method that needs no special structure."""
    names = ("truss1",) if quick else ("truss1", "theta1", "control1", "mcp100")
    loaded, runs = [_load(problems, name) for name in names], {}
    for method in ("projective", "primal-barrier", "dual-barrier", "dual-scaling"):
        sedumi(*loaded[0], fid=0, method=method, maxiter=1)  # Imports are not timed.
        runs[method] = [sedumi(*problem, fid=0, method=method)[2] for problem in loaded]
    print_runs(names, runs)


def race(
    names: Sequence[str], problems: Path, quick: bool, methods: Sequence[str] = RACERS
) -> None:
    """Race the methods for large sparse problems against the default, on max-cut problems."""
    rows = []
    for method in methods:
        sedumi(*_load(problems, "mcp100"), fid=0, method=method, maxiter=1)
    for name in ("mcp100",) if quick else names:
        At, b, c, K = _load(problems, name)
        for method in methods:
            _, y, info = sedumi(At, b, c, K, fid=0, method=method, maxtime=LIMIT)
            seconds, limit = f"{info.cpusec:.2f}", "yes" if info.status == "time-limit" else "no"
            figures = f"{b @ y:.4f}", f"{info.err[3]:.0e}", f"{info.r0:.0e}"
            rows.append([name, f"`{method}`", info.iter, seconds, *figures, limit])
    heading = ["Problem", "Method", "Iterations", "Seconds", "bᵀy", "Dual violation", "Error"]
    print_table("Max-cut bounds", [*heading, "At the limit"], rows)


TABLES = {
    "projective": projective,
    "one-sided": one_sided,
    "max-cut": partial(race, ("mcp250-1", "maxG11", "maxG32")),
}
SLOW_TABLES = {"maxG55": partial(race, ("maxG55",), methods=RACERS[:3])}
