"""Double-double against SDPA-GMP, and `verify` against the solve. See README.md."""

import argparse
import subprocess
import tempfile
import time
from collections.abc import Sequence
from math import exp, log
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from sedumipy import eyeK, getproblem, sedumi, verify

MOST_ROWS, ACCURACY, CLOSE = 300, 1e-22, 1e-6
# The independent check works in whole numbers, of this many bits after the point.
BITS = 300
# SDPA-GMP is stopped after this many times sedumipy's time, but within these seconds.
PATIENCE, WAITS = 8, (12.0, 400.0)
# `verify` skips longer solves than this.
LONGEST = 3.0
# A problem has an interior if both sides have more of a margin than this.
THIN = 1e-9
QUICK = {"fid": 0, "maxtime": LONGEST, "precision": "double"}

# It gets the shortest mantissa at which it reaches the accuracy, and objective bounds out of reach.
PEER = """
import sys, numpy, scipy.sparse, sdpap
data, A = numpy.load(sys.argv[1]), scipy.sparse.csc_matrix(scipy.sparse.load_npz(sys.argv[2]))
K = sdpap.SymCone(l=int(data["l"]), s=tuple(data["s"].tolist()))
option = {"print": "no", "epsilonStar": 1e-22, "epsilonDash": 1e-22, "mpfPrecision": 128,
          "maxIteration": 200, "lowerBound": -1e10, "upperBound": 1e10}
b, c = (scipy.sparse.csc_matrix(data[name][:, None]) for name in "bc")
print("ready", flush=True)
*_, times, info = sdpap.solve(A, b, c, K, sdpap.SymCone(f=len(data["b"])), option)
print(info["phasevalue"], times["sdpa"])
"""


def fixed(high: np.ndarray, low: Any = 0.0) -> np.ndarray:
    """Return high + low as whole numbers."""
    whole = np.frompyfunc(int, 1, 1)
    return whole(np.ldexp(high, BITS)) + whole(np.ldexp(low, BITS))


def is_definite(M: np.ndarray) -> bool:
    """Eliminate in fixed point."""
    while len(M) and M[0, 0] > 0:
        M = M[1:, 1:] - (np.outer((M[1:, 0] << BITS) // M[0, 0], M[0, 1:]) >> BITS)
    return not len(M)


def is_accurate(problem: Any, x: np.ndarray, y: np.ndarray, info: Any) -> bool:
    """Return whether all six DIMACS measures of the whole answer are at most `ACCURACY`."""
    At, b, c, K = problem
    x, y, At, one = fixed(x, info.x_low), fixed(y, info.y_low), At.tocoo(), 2**BITS
    residual, z, values = -fixed(b), fixed(c), fixed(At.data)
    np.add.at(residual, At.col, values * x[At.row] >> BITS)
    np.subtract.at(z, At.row, values * y[At.col] >> BITS)
    cx, by, xz = fixed(c) @ x, fixed(b) @ y, x @ z
    units = 1 + np.abs(b).max(), 1 + np.abs(c).max()
    errors = [(residual @ residual / one**2) ** 0.5 / units[0]]
    errors += [abs(gap) / (one**2 + abs(cx) + abs(by)) for gap in (cx - by, xz)]
    for u, unit in zip((x, z), units, strict=True):
        shift, start = int(ACCURACY * unit * one), K["l"]
        errors.append(-min(u[:start], default=0) / one / unit)
        for n in K["s"]:
            U = u[start : (start := start + n * n)].reshape(n, n)
            if not is_definite((U + U.T >> 1) + shift * np.eye(n, dtype=object)):
                return False
    return max(errors) <= ACCURACY


def peer_seconds(python: str, problem: Any, limit: float) -> tuple[str, float]:
    """Return SDPA-GMP's outcome, and its time or the limit at which it was stopped."""
    At, b, c, K = problem
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{name}.npz" for name in ("data", "A")]
        np.savez(files[0], b=b, c=c, l=K["l"], s=K["s"])
        scipy.sparse.save_npz(files[1], At.T)
        with subprocess.Popen(
            [python, "-c", PEER, *files], stdout=subprocess.PIPE, text=True
        ) as run:
            run.stdout.readline()
            try:
                phase, seconds = run.communicate(timeout=limit)[0].split()[-2:]
            except subprocess.TimeoutExpired:
                run.kill()
                return "stopped", limit
    return phase, float(seconds)


def mean(ratios: Sequence[float]) -> float:
    return exp(sum(map(log, ratios)) / len(ratios))


def extended(paths: Sequence[Path], python: str | None) -> None:
    """Solve the small problems that `verify` shows to be feasible on both sides."""
    ratios, accurate, count = [], 0, 0
    for path in paths:
        problem = getproblem(path)
        if len(problem.b) > MOST_ROWS:
            continue
        bounds = verify(problem, *sedumi(problem, fid=0, precision="double")[:2])
        if not np.isfinite([bounds.lower, bounds.upper]).all():
            continue
        x, y, info = sedumi(problem, fid=0, precision="double-double")
        accurate, count = accurate + (passes := is_accurate(problem, x, y, info)), count + 1
        line = f"{path.name:20} error {info.r0:.0e}{'' if passes else '!'} {info.wallsec:7.2f} s"
        if python:
            phase, seconds = peer_seconds(python, problem, np.clip(PATIENCE * info.wallsec, *WAITS))
            ratios.append(info.wallsec / seconds)
            line += f"   SDPA-GMP {phase} {seconds:.2f} s, ratio {ratios[-1]:.2f}"
        print(line, flush=True)
    print(
        f"{accurate} of {count} to {ACCURACY:g}", f"; ratio ≤ {mean(ratios):.2f}" if ratios else ""
    )


def margin(A: Any, b: np.ndarray, e: np.ndarray, K: Any) -> float:
    """Return the largest t for which Ax = sb, x − te ∈ K and s ≥ t, with eᵀx + s about 1."""
    f, extra = K["f"], np.array([-b, A @ e - b]).T
    A = scipy.sparse.bmat([[A[:, :f], extra, A[:, f:]], [None, np.ones((1, 2)), e[None, f:]]])
    unit = np.eye(1, A.shape[0], len(b))[0]
    cost = -np.eye(1, A.shape[1], f + 1)[0]
    x, *_ = sedumi(A, unit, cost, {**K, "l": K["l"] + 2}, **QUICK)
    return float(x[f + 1].real)


def dual_margin(At: Any, c: np.ndarray, e: np.ndarray, K: Any) -> float:
    """Return the like for z = sc − Aᵀy, whose unknowns are y, s and t."""
    f, columns = K["f"], scipy.sparse.hstack((At, -c[:, None], e[:, None]), "csr")
    t, s = np.eye(2, columns.shape[1], At.shape[1])[::-1]
    rows = np.array([t - s, s + t - (columns.T @ e).real])
    At = scipy.sparse.vstack((columns[:f], rows, columns[f:]))
    cost = np.eye(1, At.shape[0], f + 1)[0]
    _, y, _ = sedumi(At, t, cost, {**K, "l": K["l"] + 2}, **QUICK)
    return float(y[-1].real)


def has_interior(problem: Any) -> bool:
    At, b, c, K = problem
    return margin(At.T.conj().tocsc(), b, e := eyeK(K), K) > THIN < dual_margin(At, c, e, K)


def proofs(folder: Path) -> None:
    """Count what `verify` proves, and time it."""
    rows: dict[str, list[tuple[bool, float]]] = {"interior": [], "none": [], "infeasible": []}
    for path in sorted(path for path in folder.iterdir() if path.suffix != ".csv"):
        problem = getproblem(path)
        x, y, info = sedumi(problem, fid=0, maxtime=LONGEST)
        if info.status == "time-limit":
            continue
        start, bounds = time.perf_counter(), verify(problem, x, y)
        ratio = (time.perf_counter() - start) / info.wallsec
        width = (bounds.upper - bounds.lower) / max(abs(bounds.lower), 1)
        is_proved = width <= CLOSE or bounds.pinf or bounds.dinf
        kind = "infeasible" if info.pinf or info.dinf else "none"
        kind = "interior" if kind == "none" and has_interior(problem) else kind
        rows[kind].append((is_proved, ratio))
        if kind == "interior" and not (is_proved and ratio <= 3):
            print(f"  {path.name:36} width {width:.0e}, time {ratio:.1f} {bounds.reason}")
    for kind, own in rows.items():
        if own:
            proved, quick = sum(p for p, _ in own), sum(p and r <= 3 for p, r in own)
            print(
                f"{folder.name}, {kind}: {proved} of {len(own)} proved, {quick} in at most 3 times "
                f"the solve; mean {mean([r for _, r in own]):.1f}",
                flush=True,
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figure", choices=("double-double", "verify"))
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--peer", metavar="PYTHON", help="an interpreter with sdpa-multiprecision")
    options = parser.parse_args()
    for folder in options.folders:
        if options.figure == "verify":
            proofs(folder)
        else:
            extended(sorted(folder.iterdir()), options.peer)


if __name__ == "__main__":
    main()
