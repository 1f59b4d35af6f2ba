"""Time and memory of the default call against size, for some kinds of problem."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from costs import chain
from isolation import isolated, peak_bytes
from targets import solve


def _edges(n: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    chosen = np.random.default_rng(0).choice(n * (n - 1) // 2, count, replace=False)
    i, j = np.triu_indices(n, 1)
    return i[chosen], j[chosen]


def _rows(rows: np.ndarray, places: np.ndarray, n: int) -> scipy.sparse.csr_array:
    return scipy.sparse.csr_array((np.ones(len(rows)), (rows, places)), (rows.max() + 1, n * n))


def max_cut(n: int) -> tuple[Any, ...]:
    """A fixed diagonal, on a random graph of mean degree 6."""
    (i, j), c = _edges(n, 3 * n), np.zeros(n * n)
    c[i * n + j] = 1
    return _rows(np.arange(n), np.arange(n) * (n + 1), n), np.ones(n), c, {"s": n}


def theta(n: int, m: int) -> tuple[Any, ...]:
    """The Lovász number of a random graph with m edges."""
    i, j = _edges(n, m)
    rows = np.append(np.zeros(n, int), 1 + np.arange(m))
    A = _rows(rows, np.append(np.arange(n) * (n + 1), i * n + j), n)
    return A, np.eye(1, m + 1)[0], -np.ones(n * n), {"s": n}


# What grows, its sizes, and the problem and settings at a size.
KINDS: dict[str, tuple[tuple[int, ...], Callable[[int], Any], dict[str, str]]] = {
    "a block's order, interior point": ((125, 250, 500, 1000), max_cut, {"method": "sedumi"}),
    "a block's order, diagonal constraints": ((250, 1000, 2000, 4000), max_cut, {}),
    "constraints, interior point": ((500, 1500, 4500), partial(theta, 300), {"method": "sedumi"}),
    "constraints, Lovász number": ((500, 1500, 4500, 13_500, 30_000), partial(theta, 300), {}),
    "constraints, banded LP": ((3_000, 30_000, 300_000), partial(chain, "l"), {}),
}


def measure(build: Callable[[int], Any], size: int, pars: dict[str, str]) -> tuple[float, float]:
    """Return the seconds of a solve, and the most GB that its process held."""
    solve(build(125), **pars)
    return solve(build(size), **pars).wallsec, peak_bytes() / 1e9


def draw(results: dict[str, np.ndarray], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 4), layout="constrained")
    for column, (axes, label) in enumerate(
        zip(figure.subplots(1, 2), ("seconds", "GB"), strict=True)
    ):
        for name, rows in results.items():
            axes.loglog(rows[:, 0], rows[:, 1 + column], "o-", label=name)
        axes.set(xlabel="order, or number of constraints", ylabel=label)
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the smallest sizes")
    parser.add_argument("--plot", metavar="FILE")
    options, results = parser.parse_args(), {}
    for name, (sizes, build, pars) in KINDS.items():
        sizes = sizes[: 1 if options.quick else None]
        rows = [(size, *isolated(partial(measure, build, size, pars))) for size in sizes]
        print(f"{name}:", "; ".join("{:,} in {:.2g} s, {:.2g} GB".format(*row) for row in rows))
        results[name] = np.array(rows)
    if options.plot:
        draw(results, options.plot)


if __name__ == "__main__":
    main()
