"""Time CVXPY models against hand-written calls and SCS, and batches on two workers against one."""

import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse
from isolation import OutOfTime, deadline, isolated, peak_bytes
from models import Model, lovasz_theta, lyapunov, state_discrimination, unit_diagonal
from planted_models import PLANTED, Builder
from targets import best_time, main, report

from sedumipy import sedumi, sedumi_many
from sedumipy.cvxpy import SeDuMi

EPS = 1e-9
SIZES = [
    (unit_diagonal, 100),
    (unit_diagonal, 300),
    (unit_diagonal, 1000),
    (lovasz_theta, 150),
    (lyapunov, 40),
    (state_discrimination, 30),
]
QUICK_SIZES = [(unit_diagonal, 40), (lovasz_theta, 30), (lyapunov, 10), (state_discrimination, 6)]
# A model that is solved in less than this many seconds is solved again, and the best time kept.
SHORT = 1.0


def models(options: Namespace) -> None:
    """Each ``problem.solve``, in a process of its own and with CVXPY's compilation."""
    for build, n in QUICK_SIZES if options.quick else SIZES:
        name, budget = f"{build.__name__}({n})", 0 if options.quick else SHORT
        by_hand, optimum = isolated(partial(_by_hand, build, n, budget))
        seconds, compiling, error, peak = isolated(partial(_ours, build, n, budget, optimum))
        detail = f"{seconds:.3f} s; by hand {by_hand:.3f} s, compiling {compiling:.3f} s"
        report(
            f"{name}: time over by hand + compiling", seconds / (by_hand + compiling), 1.5, detail
        )
        report(f"{name}: error", error, 1e-7, "")
        try:
            # Twice our time shows that SCS is slower, without waiting for it.
            scs, error = isolated(partial(_scs, build, n, budget, optimum, 2 * seconds))
            detail = f"SCS {scs:.3f} s at its defaults, with an error of {error:.0e}"
        except OutOfTime:
            scs, detail = 2 * seconds, f"at most: SCS was stopped after {2 * seconds:.3f} s"
        report(f"{name}: time over SCS's", seconds / scs, 1, detail)
        if n == 1000:
            report(f"{name}: GB in all", peak / 1e9, 2, "")


def _by_hand(build: Callable[[int], Model], n: int, budget: float) -> tuple[float, float]:
    """Return the time of the hand-written call, and the model's optimal value."""
    sedumi(*build(5).by_hand, fid=0)
    problem, values = build(n).by_hand, []

    def call() -> None:
        x, _, info = sedumi(*problem, fid=0, eps=EPS)
        assert info.numerr == 0, info
        values.append(np.vdot(problem[2], x).real)

    return best_time(call, budget), -values[0]


def _ours(
    build: Callable[[int], Model], n: int, budget: float, optimum: float
) -> tuple[float, float, float, int]:
    seconds, problem = _solve_model(build, n, budget, 0, solver=SeDuMi(eps=EPS))
    peak = peak_bytes()
    return seconds, problem.compilation_time, _error(problem, optimum), peak


def _scs(
    build: Callable[[int], Model], n: int, budget: float, optimum: float, limit: float
) -> tuple[float, float]:
    warnings.simplefilter("ignore")
    seconds, problem = _solve_model(build, n, budget, limit, solver=cp.SCS)
    return seconds, _error(problem, optimum)


def _solve_model(
    build: Callable[[int], Model], n: int, budget: float, limit: float, solver: Any
) -> tuple[float, cp.Problem]:
    """Return the fastest solve of a newly built model. A limit of 0 is none."""
    build(5).problem.solve(solver=solver)
    runs: list[tuple[float, cp.Problem]] = []
    while not runs or sum(seconds for seconds, _ in runs) < budget:
        problem = build(n).problem
        with deadline(0 if runs else limit) as stopwatch:
            problem.solve(solver=solver)
        runs.append((stopwatch.seconds, problem))
    return min(runs, key=lambda run: run[0])


def _error(problem: cp.Problem, optimum: float) -> float:
    """Return the worst of the objective's relative error and the constraints' violations."""
    errors = [abs(problem.value - optimum) / (1 + abs(optimum))]
    matrices = [X.value for X in problem.variables() if X.is_psd()]
    for constraint in problem.constraints:
        if isinstance(constraint, cp.constraints.PSD):
            matrices.append(constraint.expr.value)
        else:
            errors.append(np.max(constraint.violation()))
    return float(max([*errors, *(-np.linalg.eigvalsh(X)[0] for X in matrices)]))


def planted(options: Namespace) -> None:
    """Models with a log det or a square in the objective, against SCS."""
    for name, (build, n) in PLANTED.items():
        solve = partial(_planted, build, 10 if options.quick else n)
        seconds, error, peak = isolated(partial(solve, SeDuMi()))
        scs, scs_error, _ = isolated(partial(solve, cp.SCS))
        detail = f"{seconds:.2f} s; SCS {scs:.2f} s, with an error of {scs_error:.0e}"
        report(f"{name}: time over SCS's", seconds / scs, 1, detail)
        report(f"{name}: error", error, 1e-7, "")
        report(f"{name}: GB in all", peak / 1e9, 1, "")


def _planted(build: Builder, n: int, solver: Any) -> tuple[float, float, int]:
    problem, optimum = build(n)
    seconds = best_time(lambda: problem.solve(solver=solver), 0)
    return seconds, _error(problem, optimum), peak_bytes()


def batches(options: Namespace) -> None:
    """The whole call of `sedumi_many`, with the start of its workers."""
    count, n = (20, 40) if options.quick else (200, 120)

    def sweep() -> Iterator[tuple[Any, ...]]:
        rng, k = np.random.default_rng(0), np.arange(n)
        At = scipy.sparse.csc_array((np.ones(n), (k * (n + 1), k)))
        return ((At, np.ones(n), rng.standard_normal(n * n), {"s": n}) for _ in range(count))

    times = []
    for jobs in (1, 2):
        start = time.perf_counter()
        results = sedumi_many(sweep(), jobs=jobs, progress=False)
        times.append(time.perf_counter() - start)
        assert all(info.numerr == 0 for _, _, info in results)
    label = f"{count} SDPs of order {n}: two workers' speed over one's"
    report(label, times[0] / times[1], 1.6, "{:.2f} s and {:.2f} s".format(*times), at_least=True)


if __name__ == "__main__":
    main(__doc__, {"models": models, "planted": planted, "batches": batches})
