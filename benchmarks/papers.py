"""Make the tables of docs/comparisons.md. Times are processor seconds, on one BLAS thread."""

import argparse
import time
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import pairwise
from math import log, log10, sqrt
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import paper_problems as classes
from threadpoolctl import threadpool_limits

from sedumipy import feasreal, getproblem, sedumi

DIRECTIONS = ("aho", "xzzx", "hkm", "nt", "dual-hkm")
FEASIBLE = ("short-step", "predictor-corrector", "long-step", "potential")

# A class, n and m, then Sheng and Potra's digits and iterations for the first four directions.
CLASSES = (
    ("Random", classes.random_sdp, 100, 50,
     (8.76, 8.86, 7.41, 7.24), (13.4, 16.1, 15.4, 14.2)),
    ("Random", classes.random_sdp, 50, 100,
     (9.37, 9.41, 7.61, 7.60), (14.7, 17.5, 15.8, 14.9)),
    ("Random", classes.random_sdp, 100, 100,
     (8.50, 8.52, 7.49, 7.22), (14.2, 17.0, 16.4, 15.2)),
    ("Norm", classes.least_norm, 100, 30,
     (12.52, 12.56, 9.64, 9.19), (14.3, 17.8, 15.9, 15.7)),
    ("Chebyshev", classes.chebyshev, 100, 31,
     (14.25, 13.99, 11.17, 10.64), (15.6, 19.1, 16.5, 16.2)),
    ("Max-cut", classes.max_cut, 200, 200,
     (11.05, 10.50, 7.74, 7.43), (15.6, 17.7, 15.7, 15.7)),
    ("ETP", classes.testing, 110, 55,
     (9.16, 7.95, 7.37, 7.11), (20.9, 31.5, 24.9, 23.9)),
    ("Log-Cheb.", classes.logarithmic, 300, 50,
     (10.63, 10.78, 10.39, 10.43), (16.0, 18.1, 17.7, 17.6)),
)  # fmt: skip

# Below this error, an iteration that does not lower it is put down to rounding.
ENDGAME = 1e-7


def print_table(title: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table in Markdown."""
    print(f"\n{title}\n")
    for row in (heading, ["---"] * len(heading), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)


class Outcome(NamedTuple):
    """A run up to its first setback, and the checked digits and iterations of its best answer."""

    digits: float
    iterations: float
    seconds: float
    final_digits: float
    final_iterations: float


def run_out(problem: classes.Problem, method: str) -> Outcome:
    """Run a method for as long as it makes progress, but for at most the paper's 50 iterations."""
    began, clock = time.process_time(), []

    def note_time(_: object) -> None:
        clock.append(time.process_time() - began)

    pars = {"fid": 0, "eps": 0, "maxiter": 50, "presolve": 0, "callback": note_time}
    info = sedumi(*problem, pars, method=method)[2]
    best = min(info.history, key=lambda record: record.error)
    setbacks = (a for a, b in pairwise(info.history) if a.error < min(b.error, ENDGAME))
    last = next(setbacks, best)
    return Outcome(-log10(last.gap), last.iter, clock[last.iter], -log10(info.r0), best.iter)


def directions(problems: Path, quick: bool, instances: int) -> None:
    """Redo Sheng and Potra's Tables 5.1 and 5.2."""
    digits, iterations, seconds, final, reached = [], [], [], [], []
    for name, generate, n, m, their_digits, their_iterations in CLASSES:
        n, m = (2 * (n // 10), m // 5) if quick else (n, m)
        seeded = [generate(n, m, np.random.default_rng(seed)) for seed in range(instances)]
        means = [Outcome(*np.mean([run_out(p, way) for p in seeded], axis=0)) for way in DIRECTIONS]
        label = f"{name} {n}, {m}"
        digits += _beside(label, [mean.digits for mean in means], their_digits)
        iterations += _beside(label, [mean.iterations for mean in means], their_iterations)
        seconds.append([label, *(f"{mean.seconds:.2f}" for mean in means)])
        final.append([label, *(f"{mean.final_digits:.1f}" for mean in means)])
        reached.append([label, *(f"{mean.final_iterations:.0f}" for mean in means)])
    heading = ["Class n, m", *(f"`{method}`" for method in DIRECTIONS)]
    sourced = [heading[0], "Source", *heading[1:]]
    print_table(f"Digits at the first setback; means of {instances}", sourced, digits)
    print_table("Iterations to the first setback", sourced, iterations)
    print_table("Seconds to the first setback", heading, seconds)
    print_table("Checked digits of the best answer", heading, final)
    print_table("The iteration that gave them", heading, reached)


def _beside(label: str, ours: Sequence[float], theirs: Sequence[float]) -> list[list[str]]:
    return [
        [label, "here", *(f"{figure:.1f}" for figure in ours)],
        [label, "paper", *(f"{figure:.1f}" for figure in theirs), ""],
    ]


def print_runs(names: Sequence[str], runs: dict[str, list[Any]]) -> None:
    """Print the iterations, seconds and errors of each method's runs on the named problems."""
    figures = ("Iterations", "iter", "d"), ("Seconds", "cpusec", ".3f"), ("Error", "r0", ".0e")
    for title, field, form in figures:
        rows = [[f"`{way}`", *(format(info[field], form) for info in runs[way])] for way in runs]
        print_table(title, ["Method", *names], rows)


def last_digits(problems: Path, quick: bool) -> None:
    """Run the default and the two most accurate directions for as long as they make progress."""
    names = ("truss1", "truss4", "control1", "control2", "theta1", "mcp100", "arch0")
    ways, rows = ("sedumi", "xzzx", "aho"), []
    for name in names[:1] if quick else names:
        problem = getproblem(problems / "sdplib" / f"{name}.dat-s")
        errors = [sedumi(*problem, fid=0, eps=0, method=way)[2].r0 for way in ways]
        rows.append([name, *(f"{error:.0e}" for error in errors)])
    print_table("Error with eps=0", ["Problem", *(f"`{way}`" for way in ways)], rows)


def overview(problems: Path, quick: bool) -> None:
    """Solve a few small public problems by each primal-dual method, at its defaults."""
    names = ("truss1",) if quick else ("truss1", "theta1", "control1", "mcp100")
    loaded = [getproblem(problems / "sdplib" / f"{name}.dat-s") for name in names]
    runs = {}
    for method in ("sedumi", *DIRECTIONS, "full-nt", *FEASIBLE):
        sedumi(*loaded[0], fid=0, method=method, maxiter=1)  # Imports are not timed.
        runs[method] = [sedumi(*problem, fid=0, method=method)[2] for problem in loaded]
    print_runs(names, runs)


def _random_sdp(n: int, seed: int = 0) -> Any:
    return feasreal(n, {"s": [n]}, seed=seed)


def growth(problems: Path, quick: bool) -> None:
    """Count the iterations in which the feasible methods lower the gap by 1e-8."""
    rows = []
    for n in (3, 8) if quick else (3, 15, 63):
        histories = [
            sedumi(*_random_sdp(n), fid=0, method=method, presolve=0)[2].history
            for method in FEASIBLE
        ]
        counts = [next(r.iter for r in own if r.gap <= 1e-8 * own[0].gap) for own in histories]
        rho = 10 * sqrt(n + 1)
        potentials = [rho * log(record.gap) + record.delta for record in histories[-1]]
        rows.append([n + 1, *counts, f"{-np.diff(potentials).max():.1f}"])
    heading = ["N", *(f"`{method}`" for method in FEASIBLE), "Least fall of the potential"]
    print_table("Iterations that lower the gap by 1e-8", heading, rows)


def full_steps(problems: Path, quick: bool) -> None:
    """Set Bouali and Kabbaj's bounds beside runs with their θ and τ, and a valid ζ."""
    rows = []
    for n in (2,) if quick else (2, 5, 20):
        At, _, c, _ = problem = _random_sdp(n)
        x, y, _ = sedumi(*problem, fid=0)
        slack = (c - At @ y).reshape(n, n)
        zeta = np.linalg.norm(x.reshape(n, n) + (slack + slack.T) / 2, 2)
        for p in (0, 0.5, 1):
            pars = {"fid": 0, "presolve": 0, "method": "full-nt", "p": p}
            info = sedumi(*problem, pars, theta=1 / (8 * n), zeta=zeta)[2]
            deltas, gap = [record.delta for record in info.history], info.history[-1].gap
            bound = 24 * n * log(n * zeta**2 / gap)
            centring = sum(delta > 1 / 16 for delta in deltas)
            adaptive = sedumi(*problem, pars)[2].iter
            rows.append([n, p, f"{max(deltas):.4f}", centring, info.iter, f"{bound:.0f}", adaptive])
    heading = ["n", "`p`", "Largest δ", "Centring steps", "Iterations", "Bound", "With defaults"]
    print_table("full-nt with θ = 1/(8n) and τ = 1/16", heading, rows)


def main() -> None:
    """Print the tables that the command line names, or all but the slow ones."""
    import papers_one_sided

    parser = argparse.ArgumentParser(description=__doc__)
    usual = {"overview": overview, "directions": directions, "growth": growth}
    usual |= {"last-digits": last_digits, "full-nt": full_steps, **papers_one_sided.TABLES}
    tables = usual | papers_one_sided.SLOW_TABLES
    parser.add_argument("tables", nargs="*", help=f"any of: {', '.join(tables)}")
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the script")
    parser.add_argument("--instances", type=int, default=5, help="of each class; the paper has 10")
    parser.add_argument(
        "--problems",
        type=Path,
        default=Path(__file__).resolve().parents[2] / "shared" / "problems",
        help="the folder that holds sdplib/ and large/; default: ../shared/problems",
    )
    options = parser.parse_args()
    if unknown := set(options.tables) - set(tables):
        parser.error(f"no table is called {', '.join(sorted(unknown))}")
    if options.instances < 1:
        parser.error(f"--instances must be at least 1, but it is {options.instances}")
    tables["directions"] = partial(directions, instances=options.instances)
    with threadpool_limits(1):
        for name in options.tables or usual:
            tables[name](options.problems, options.quick)


if __name__ == "__main__":
    main()
