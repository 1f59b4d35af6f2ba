"""The record of a race: its CSV file, each set's summary, and the performance profile."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import inf, nan
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

OURS = "sedumipy"
SOLVED = 1e-6
NEARLY_SOLVED = 1e-4
# Added to every time, so that problems which take no time do not decide a ratio.
SHIFT = 0.01

# Why a run has no answer: it reached the time limit, fell behind a peer that had solved the
# problem, outlasted --patience, or died.
TIMEOUT, BEATEN, CUT, CRASH = "timeout", "beaten", "cut", "crash"


class Run(NamedTuple):
    """One solver on one problem.

    `megabytes` is the peak of the process, with the interpreter and the data; it leaves out a
    program that the process starts. `fault` says what is false in sedumipy's flags, and `doubt`
    that its objective is not the reference's.
    """

    problem: str
    solver: str
    status: str
    error: float = inf
    objective: float = nan
    iterations: int = 0
    seconds: float = nan
    limit: float = nan
    megabytes: float = nan
    fault: str = ""
    doubt: str = ""

    @property
    def solved(self) -> bool:
        return self.error <= SOLVED


class Ratio(NamedTuple):
    """sedumipy's time over the best peer's, on one problem.

    It is only a bound if a peer that was cut off might have been the best. It is not certain to
    count if, besides, no peer solved the problem.
    """

    value: float
    problem: str
    is_bound: bool
    counts: bool

    def __str__(self) -> str:
        return f"{'≤' if self.is_bound else ''}{self.value:.2f}"


def read_runs(path: Path) -> list[Run]:
    """Read a race's CSV file, or another with some of its columns."""
    kinds = Run.__annotations__
    with path.open(newline="") as file:
        rows = list(csv.DictReader(file))
    return [Run(**{key: kinds[key](text) for key, text in row.items() if text}) for row in rows]


def time_ratio(runs: Sequence[Run]) -> Ratio | None:
    """Return the ratio on one problem, if sedumipy ran and some peer did or might solve it."""
    ours = next((run for run in runs if run.solver == OURS), None)
    rivals = [run for run in runs if run is not ours and (run.solved or run.status == CUT)]
    if ours is None or not rivals:
        return None
    best = min(rivals, key=lambda run: run.seconds)
    value = ((ours.seconds if ours.solved else ours.limit) + SHIFT) / (best.seconds + SHIFT)
    return Ratio(value, ours.problem, not best.solved, any(run.solved for run in rivals))


def mean_ratio(ratios: Sequence[Ratio]) -> float:
    """Return the geometric mean: the highest possible, if some problems may not count."""
    values = [ratio.value for ratio in ratios if ratio.counts]
    for value in sorted((ratio.value for ratio in ratios if not ratio.counts), reverse=True):
        if not values or value > geometric_mean(values):
            values.append(value)
    return geometric_mean(values)


def summary(name: str, runs: Sequence[Run]) -> str:
    """Describe one set of problems."""
    problems = _by_problem(runs)
    ours = [run for run in runs if run.solver == OURS]
    lines = [f"{name}: {len(problems)} problems"]
    if ours:
        missed = [run.problem.rpartition("/")[2] for run in ours if not run.solved]
        faults = [f"{run.problem}: {run.fault}" for run in ours if run.fault]
        lines += [
            f"  solved       {len(ours) - len(missed)}"
            + f" (not {', '.join(missed)})" * any(missed),
            f"  within 1e-4  {sum(run.error <= NEARLY_SOLVED for run in ours)}",
            "\n    ".join([f"  false flags  {len(faults)}", *faults]),
        ]
        lines += [f"  objective of {run.problem}: {run.doubt}" for run in ours if run.doubt]
    if ratios := [ratio for group in problems if (ratio := time_ratio(group))]:
        bound = "≤" if any(ratio.is_bound for ratio in ratios) else ""
        worst = sorted(ratios, reverse=True)[:3]
        lines += [
            f"  time ratio   {bound}{mean_ratio(ratios):.2f} over {len(ratios)} problems",
            f"  worst ratio  {', '.join(f'{ratio} {ratio.problem}' for ratio in worst)}",
        ]
    for peer in sorted({run.solver for run in runs} - {OURS}):
        own = [run for run in runs if run.solver == peer]
        stopped = sum(run.status in (BEATEN, CUT) for run in own)
        count = f"  {peer:<12} solved {sum(run.solved for run in own)} of {len(own)}"
        lines.append(count + f", stopped early on {stopped}" * bool(stopped))
    return "\n".join(lines)


def draw_profile(runs: Sequence[Run], path: Path) -> None:
    """Draw the share of problems that each solver solves within a factor of the fastest.

    Only a peer that ran to its end on every problem gets a curve of its own. The best peer's
    curve takes a run that was cut off as solved at that moment, which can only flatter it.
    Problems that no peer was given are left out.
    """
    from matplotlib.figure import Figure

    problems = [group for group in _by_problem(runs) if len(group) > 1] or _by_problem(runs)
    ended = [{run.solver for run in group if run.status not in (BEATEN, CUT)} for group in problems]
    whole = sorted(set.intersection(*ended) - {OURS})
    best_peer = "best peer on each problem"
    factors: dict[str, list[float]] = {name: [] for name in (OURS, best_peer, *whole)}
    for group in problems:
        times = {run.solver: run.seconds for run in group if run.solved or run.status == CUT}
        times[best_peer] = min((t for name, t in times.items() if name != OURS), default=inf)
        for name in factors:
            if times.get(name, inf) < inf:
                factors[name].append((times[name] + SHIFT) / (min(times.values()) + SHIFT))

    figure = Figure(figsize=(7, 4.2), layout="constrained")
    axes = figure.subplots()
    end = 1.5 * max(max(values, default=2) for values in factors.values())
    for name, values in factors.items():
        shares = [100 * k / len(problems) for k in (*range(len(values) + 1), len(values))]
        width = 1 if name in whole else 2.2
        axes.step([1, *sorted(values), end], shares, where="post", label=name, linewidth=width)
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlim=(1, end), ylim=(0, 101), ylabel=f"% of {len(problems)} problems solved")
    axes.set_xlabel("time over the fastest solver's, both shifted by 10 ms")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=130)


def _by_problem(runs: Iterable[Run]) -> list[list[Run]]:
    groups = defaultdict(list)
    for run in runs:
        groups[run.problem].append(run)
    return list(groups.values())
