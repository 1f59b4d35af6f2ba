"""Measure what a solve costs beside the race: overhead, complex blocks, memory and growth."""

import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from isolation import code_bytes, data_bytes, forget_peak, isolated, peak_bytes
from scoring import Data
from solvers import Clarabel, warm_up_sedumipy
from targets import best_time, main, report, solve

from sedumipy import eyeK, getproblem

IMPORT = """
import time, scipy.linalg, scipy.sparse
start = time.perf_counter()
from sedumipy import sedumi
print(time.perf_counter() - start)
"""


def small_calls(options: Namespace) -> None:
    """A whole call on a tiny problem, against Clarabel's set-up and solve."""
    for name in ("netlib/afiro.mps.gz", "sdplib/truss1.dat-s"):
        problem = tuple(getproblem(options.problems / name))
        budget = 0.1 if options.quick else 1
        ours = best_time(partial(solve, problem), budget)
        theirs = best_time(Clarabel(Data.of(*problem)).solve, budget)
        detail = f"{1e3 * ours:.2f} ms against {1e3 * theirs:.3f} ms"
        report(f"{name}: time over Clarabel's", ours / theirs, 10, detail)


def import_time(options: Namespace) -> None:
    """What the import adds to SciPy's, in a new interpreter."""
    repeats = 2 if options.quick else 7
    command = [sys.executable, "-P", "-c", IMPORT]
    seconds = min(float(subprocess.check_output(command)) for _ in range(repeats))
    report(
        "import: ms after scipy.sparse and scipy.linalg", 1e3 * seconds, 50, f"best of {repeats}"
    )


def hermitian(options: Namespace) -> None:
    """Minimise ⟨C, X⟩ over Hermitian X ⪰ 0 with a unit diagonal, and over its real embedding."""
    n = 40 if options.quick else 200

    def diagonal(order: int) -> scipy.sparse.csc_array:
        k = np.arange(order)
        return scipy.sparse.csc_array((np.full(order, n / order), (k * (order + 1), k % n)))

    # Over several objectives, as one iteration more or less is a tenth of a solve.
    native = embedded = 0.0
    for real, imaginary in np.random.default_rng(0).standard_normal((5, 2, n, n)):
        real, imaginary = real + real.T, imaginary - imaginary.T
        embedding = np.block([[real, -imaginary], [imaginary, real]]) / 2
        problems = [
            (diagonal(n), np.ones(n), real + 1j * imaginary, {"s": n}),
            (diagonal(2 * n), np.ones(n), embedding, {"s": 2 * n}),
        ]
        # Presolve would recognise the embedding, and the default would give it a low-rank factor.
        budget = 0.05 if options.quick else 1
        times = [
            best_time(partial(solve, p, presolve=0, method="sedumi"), budget) for p in problems
        ]
        native, embedded = native + times[0], embedded + times[1]
    detail = f"{native:.3f} s against {embedded:.3f} s"
    report(f"Hermitian block, n = {n}: time over its embedding's", native / embedded, 0.6, detail)


def memory(options: Namespace) -> None:
    """Peak memory against 1.5 times the factor, the data and 16 copies of each block."""
    names = ["theta2", "mcp250-3"] if options.quick else ["theta4", "control5", "ss30", "mcp500-3"]
    for name in names:
        _dense_memory(name, partial(getproblem, options.problems / f"sdplib/{name}.dat-s"))
    if not options.quick:
        # A whole solve takes minutes. The race's CSV file has its peak.
        load = partial(getproblem, options.problems / "large/hamming_8_3_4.mat.gz")
        peak = _dense_memory("hamming_8_3_4, 2 iterations", load, maxiter=2)
        report("hamming_8_3_4, 2 iterations: GB in all", peak / 1e9, 3, "")


def _dense_memory(name: str, load: Callable[[], Any], **pars: Any) -> int:
    """Report on a problem whose factor is a dense matrix of order m, and return its peak."""

    def bound() -> float:
        At, b, c, _ = load()
        data = At.data.nbytes + At.indices.nbytes + At.indptr.nbytes + b.nbytes + c.nbytes
        return float(1.5 * (8 * len(b) ** 2 + data + 16 * 8 * len(c)))

    _, interpreter, peak = _measure(load, 0, method="sedumi", **pars)
    used, allowed = peak - interpreter, isolated(bound)
    detail = f"{used / 1e6:.0f} MB of {allowed / 1e6:.0f} MB, beside {interpreter / 1e6:.0f} MB"
    report(f"{name}: peak memory over the bound", used / allowed, 1, detail)
    return peak


def growth(options: Namespace) -> None:
    """Time and memory at ten times the size, on problems whose factor is banded."""
    links = 300 if options.quick else 4000
    for name, cone in (("banded LP", "l"), ("Lorentz chain", "q"), ("PSD chain", "s")):
        times, sizes = [], []
        for count in (links, 10 * links):
            load = partial(chain, cone, count)
            seconds, interpreter, peak = _measure(load, 0 if options.quick else 1)
            times.append(seconds)
            sizes.append((peak - interpreter) / 1e6)
        label = f"{name}, {links} to {10 * links} links"
        report(f"{label}: time", times[1] / times[0], 15, "{:.3f} s to {:.3f} s".format(*times))
        report(f"{label}: memory", sizes[1] / sizes[0], 12, "{:.0f} MB to {:.0f} MB".format(*sizes))


def chain(cone: str, links: int) -> tuple[Any, ...]:
    """Return a strictly feasible problem on cones of size 4, with two constraints on each pair."""
    rng = np.random.default_rng(0)
    K = {"l": 4 * links} if cone == "l" else {cone: [4] * links}
    width, m = 16 if cone == "s" else 4, 2 * (links - 1)
    rows = (np.arange(m) // 2 * width)[:, None] + np.arange(2 * width)
    starts = np.arange(0, rows.size + 1, 2 * width)
    At = scipy.sparse.csc_array((rng.standard_normal(rows.size), rows.ravel(), starts))
    centre = eyeK(K)
    x, z = (centre * rng.uniform(0.5, 2, len(centre)) for _ in range(2))
    return At, At.T @ x, z + At @ rng.standard_normal(m), K


def _measure(load: Callable[[], Any], budget: float, **pars: Any) -> tuple[float, int, int]:
    """Return a solve's time, and the bytes of the interpreter alone and at the peak."""

    def work() -> tuple[float, int, int]:
        warm_up_sedumipy()
        before = data_bytes()
        problem = load()
        forget_peak()
        seconds = best_time(partial(solve, problem, **pars), 0)
        interpreter, peak = before + code_bytes(), peak_bytes()
        if seconds < budget:
            seconds = min(seconds, best_time(partial(solve, problem, **pars), budget))
        return seconds, interpreter, peak

    return isolated(work)


if __name__ == "__main__":
    main(
        __doc__,
        {
            "small": small_calls,
            "import": import_time,
            "memory": memory,
            "growth": growth,
            "hermitian": hermitian,
        },
    )
