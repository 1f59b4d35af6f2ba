"""What the scripts that measure single figures share."""

import argparse
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import sedumipy

Figure = Callable[[argparse.Namespace], None]


def best_time(function: Callable[[], object], budget: float = 1.0) -> float:
    """Return the least time of a call, repeating it until `budget` seconds are spent."""
    times: list[float] = []
    while not times or sum(times) < budget:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def solve(problem: Any, **pars: Any) -> Any:
    """Solve as in the race, and return ``info``. A figure is void if the solve failed."""
    info = sedumipy.sedumi(*problem, fid=0, eps=1e-8, **pars)[2]
    if info.numerr and "maxiter" not in pars:
        raise RuntimeError(f"not solved: {info.status}, with an error of {info.r0:.1e}")
    return info


def report(label: str, value: float, target: float, detail: str, at_least: bool = False) -> None:
    """Print a figure beside its target."""
    verdict = "ok" if (value >= target if at_least else value <= target) else "MISSED"
    goal = f"{'≥' if at_least else '≤'} {target:g}"
    print(f"{label:<56} {value:>8.3g}  {goal:<8} {verdict:<7} {detail}", flush=True)


def main(description: str | None, figures: Mapping[str, Figure]) -> None:
    """Measure the figures that the command line names, or all."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("figures", nargs="*", help=f"any of: {', '.join(figures)}; default: all")
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the script")
    parser.add_argument(
        "--problems",
        type=Path,
        default=Path(__file__).resolve().parents[2] / "shared" / "problems",
        help="the folder that holds sdplib/, netlib/ and large/; default: ../shared/problems",
    )
    options = parser.parse_args()
    if unknown := set(options.figures) - set(figures):
        parser.error(f"no figure is called {', '.join(sorted(unknown))}")
    for name in options.figures or figures:
        figures[name](options)
