"""Are the verdicts right in any units? See README.md."""

import argparse
import sys
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from math import isinf
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from sedumipy import getproblem, sedumi

RIGHT, UNDECIDED, FALSE = "right", "undecided", "false"

# An objective is right within this, relative. It is ten times what numerr 0 promises.
SAME = 1e-6
# Public problems that take longer are left out.
LONGEST = 1.0

# The largest exponent of 2 on b, on c, on the rows and on the cone.
CHANGES = ((40, 0, 0, 0), (0, 40, 0, 0), (0, 0, 30, 0), (0, 0, 0, 30), (40, 40, 30, 30))

Outcome = tuple[str, str, str]


def model_outcomes(seed: int, only: Sequence[str]) -> Iterator[Outcome]:
    """Yield the family, the grade and a description of each model with a known answer."""
    import cvxpy as cp
    from known_models import FAMILIES

    from sedumipy.cvxpy import SeDuMi

    for family in FAMILIES:
        if only and family.__name__ not in only:
            continue
        for name, problem, value in family(np.random.default_rng(seed)):
            try:
                found, status = problem.solve(solver=SeDuMi()), problem.status
            except cp.SolverError:
                found, status = np.nan, "error"
            if isinf(found):
                grade = RIGHT if found == value else FALSE
            elif status == cp.OPTIMAL:
                grade = RIGHT if abs(found - value) <= SAME * abs(value) < np.inf else FALSE
            else:
                grade = UNDECIDED
            yield family.__name__, grade, f"{name}: {status}, {found:.9g} for {value:.9g}"


def changed(problem: Any, rng: np.random.Generator, change: Sequence[int]) -> tuple[Any, float]:
    """Return a problem in other units, and the factor on its objective."""
    At, b, c, K = problem

    def factors(most: float, count: int) -> np.ndarray:
        return 2.0 ** rng.integers(-most, most + 1, count)

    beta, gamma = (2.0 ** (most * rng.choice([-1, 1])) for most in change[:2])
    rows, most = factors(change[2], len(b)), change[3]
    entries = [factors(most, K["f"] + K["l"]), *(factors(most, 1).repeat(n) for n in K["q"])]
    for n in K["r"]:
        first, second = factors(most // 2, 2)
        entries.append(np.r_[first**2, second**2, np.full(n - 2, first * second)])
    entries += [np.outer(*(factors(most // 2, n),) * 2).ravel() for n in K["s"]]
    columns = np.concatenate(entries)
    At = scipy.sparse.diags_array(columns) @ At @ scipy.sparse.diags_array(rows)
    return (At, beta * rows * b, gamma * columns * c, K), beta * gamma


def public_outcomes(seed: int, folders: Sequence[Path]) -> Iterator[Outcome]:
    """Yield the same for public problems in other units, against the answer in their own."""
    for path in (path for folder in folders for path in sorted(folder.iterdir())):
        if path.suffix == ".csv":
            continue
        problem, rng = tuple(getproblem(path)), np.random.default_rng(seed)
        x, _, own = sedumi(*problem, fid=0, maxtime=LONGEST)
        if own.wallsec >= LONGEST or own.numerr or np.iscomplexobj(x):
            continue
        value = problem[2] @ x
        for change in CHANGES:
            other, factor = changed(problem, rng, change)
            x, _, info = sedumi(*other, fid=0)
            found = other[2] @ x / factor
            if info.pinf or info.dinf:
                grade = RIGHT if (info.pinf, info.dinf) == (own.pinf, own.dinf) else FALSE
            elif info.numerr:
                grade = UNDECIDED
            else:
                is_same = abs(found - value) <= SAME * max(abs(value), 1e-3)
                grade = RIGHT if is_same and not (own.pinf or own.dinf) else FALSE
            text = f"{info.status}, relerr {info.relerr:.0e}, {found:.9g} for {value:.9g}"
            yield path.parent.name, grade, f"{path.name} {change}: {text}"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, help="of public problems; else the models")
    parser.add_argument("--only", nargs="+", default=[], metavar="FAMILY")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    warnings.simplefilter("ignore")
    if options.folders:
        outcomes = public_outcomes(options.seed, options.folders)
    else:
        outcomes = model_outcomes(options.seed, options.only)
    counts: dict[str, Counter[str]] = {}
    for family, grade, text in outcomes:
        counts.setdefault(family, Counter())[grade] += 1
        if grade != RIGHT:
            print(f"{grade:9} {family} {text}", flush=True)
    counts["together"] = total = sum(counts.values(), Counter())
    for family, count in counts.items():
        cells = ", ".join(f"{count[grade]} {grade}" for grade in (RIGHT, UNDECIDED, FALSE))
        print(f"{family:18} {count[RIGHT] / count.total():6.1%}  {cells}")
    if total[FALSE]:
        sys.exit(1)


if __name__ == "__main__":
    main()
