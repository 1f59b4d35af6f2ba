"""Time a call from Octave, solves that share a process, and how soon a solve stops."""

import signal
import subprocess
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from targets import best_time, main, report, solve

from sedumipy import feasreal, getproblem, sedumi
from sedumipy.clients.octave import toolbox


def octave(options: Namespace) -> None:
    """The median of many calls on a tiny SDP, with the log on."""
    count, times = 5 if options.quick else 100, []
    script = f"""for k = 1:{count}
        tic; sedumi([1, 0, 0, 1], 1, [2; 1; 1; 2], struct('s', 2)); times(k) = toc; end
        disp(median(times))"""
    command = ["octave-cli", "-qfH", "--path", str(toolbox()), "--eval", script]
    outer = float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])
    for _ in range(count):
        times.append(best_time(lambda: sedumi([1, 0, 0, 1], 1, [2, 1, 1, 2], {"s": 2}, fid=0), 0))
    detail = f"{1e3 * outer:.1f} ms against {1e3 * np.median(times):.1f} ms"
    report(
        "a call from Octave: ms more than in Python", 1e3 * (outer - np.median(times)), 20, detail
    )


def threads(options: Namespace) -> None:
    """Eight SDPs on four threads, after a solve in the main one."""
    order = 20 if options.quick else 200
    problems = [feasreal(order, {"s": order}, density=0.002, seed=seed) for seed in range(8)]
    solve(problems[0])
    serial = best_time(lambda: [*map(solve, problems)], 0)
    with ThreadPoolExecutor(4) as pool:
        together = best_time(lambda: [*pool.map(solve, problems)], 0)
    detail = f"{together:.2f} s and {serial:.2f} s"
    report("eight solves: time on four threads over serial", together / serial, 1, detail)


def stopping(options: Namespace) -> None:
    """The longest that a signal waits for its handler, and how far `maxtime` is passed."""
    names = ["hamming_8_3_4", "copo68", "nql180", "maxG32", "maxG55"]
    limit, seen = 0.1 if options.quick else 4, []
    signal.signal(signal.SIGALRM, lambda *_: seen.append(time.perf_counter()))
    for name in names[: 1 if options.quick else None]:
        problem = getproblem(options.problems / "large" / name)
        seen[:] = [time.perf_counter()]
        signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
        try:
            outcome = sedumi(problem, fid=0, maxtime=limit)[2].status
        except MemoryError:
            outcome = "refused"
        signal.setitimer(signal.ITIMER_REAL, 0)
        seen.append(time.perf_counter())
        report(f"{name}: longest wait of a signal, s", np.diff(seen).max(), 1, "")
        report(f"{name}: s beyond maxtime={limit}", seen[-1] - seen[0] - limit, 1, outcome)


if __name__ == "__main__":
    main(__doc__, {"octave": octave, "threads": threads, "stopping": stopping})
