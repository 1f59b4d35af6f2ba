"""Measure the file readers: SDPA's throughput, MPS against HiGHS, and growth with a file's size."""

import tempfile
import time
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

import highspy
import numpy as np
from isolation import forget_peak, isolated, peak_bytes
from targets import best_time, main, report

from sedumipy.conversion import ProblemFileWarning, frommps, fromsdpa, getproblem

# Generated files grow by pieces of this many entries.
PIECE = 5000


def sdpa(options: Namespace) -> None:
    """Throughput on SDPLIB."""
    paths = sorted(options.problems.glob("sdplib/*.dat-s"))
    seconds = sum(_time(options, partial(fromsdpa, path)) for path in paths)
    size = sum(path.stat().st_size for path in paths) / 1e6
    detail = f"{len(paths)} files, {size:.1f} MB"
    report("sdplib: MB/s", size / seconds, 50, detail, at_least=True)


def mps(options: Namespace) -> None:
    """Time on Netlib against highspy's reader. Ours includes the conversion to standard form."""
    warnings.simplefilter("ignore", ProblemFileWarning)
    for folder in ("netlib", "infeas"):
        paths = sorted(options.problems.glob(f"{folder}/*.mps*"))
        ours, theirs = (
            np.array([_time(options, partial(read, path)) for path in paths])
            for read in (frommps, _read_with_highs)
        )
        slow = ours > 2 * theirs
        detail = f"{ours.sum():.3f} s against {theirs.sum():.3f} s; over twice on {slow.sum()} of "
        detail += f"{len(paths)} files, by at most {1e3 * max(ours - theirs):.1f} ms"
        report(f"{folder}: time over highspy's", ours.sum() / theirs.sum(), 2, detail)


def growth(options: Namespace) -> None:
    """Time and memory at ten times the size, up to 200 MB."""
    largest = 5 if options.quick else 200
    with tempfile.TemporaryDirectory() as folder:
        for name, text in (("p.dat-s", _sdpa_text), ("p.dat", _dense_text), ("p.mps", _mps_text)):
            path, sizes, times, peaks = Path(folder, name), [], [], []
            for target in (largest / 10, largest):
                with path.open("w") as file:
                    file.writelines(text(int(1e6 * target)))
                seconds, peak = isolated(partial(_measure, getproblem, path))
                sizes.append(path.stat().st_size / 1e6)
                times.append(seconds)
                peaks.append(peak / 1e6)
            label, scale = (
                "{}, {:.0f} to {:.0f} MB".format(path.suffix, *sizes),
                sizes[1] / sizes[0],
            )
            for what, (small, large), unit in (("time", times, "s"), ("memory", peaks, "MB")):
                detail = f"{small:.3g} to {large:.4g} {unit}"
                report(f"{label}: growth of {what} per byte", large / small / scale, 1.5, detail)
            if path.suffix == ".mps":
                theirs, _ = isolated(partial(_measure, _read_with_highs, path))
                report(f"{label}: time over highspy's", times[1] / theirs, 2, f"{theirs:.3g} s")
            else:
                report(f"{label}: MB/s", sizes[1] / times[1], 50, "", at_least=True)
            path.unlink()


def _time(options: Namespace, read: Callable[[], object]) -> float:
    return best_time(read, 0 if options.quick else 0.03)


def _measure(read: Callable[[Path], object], path: Path) -> tuple[float, int]:
    """Return the processor time of one reading, and the memory that it adds at its peak."""
    forget_peak()
    before, start = peak_bytes(), time.process_time()
    read(path)
    return time.process_time() - start, peak_bytes() - before


def _read_with_highs(path: Path) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise RuntimeError(f"highspy cannot read {path}")


def _numbers(size: int) -> Iterator[str]:
    """Yield short numbers, and as many with all 17 digits."""
    values = np.random.default_rng(0).standard_normal(size).tolist()
    return (f"{value:.3f}" if k % 2 else repr(value) for k, value in enumerate(values))


def _sdpa_text(size: int) -> Iterator[str]:
    n = 1000
    i, j = np.triu_indices(n)
    chosen = np.sort(np.random.default_rng(0).choice(i.size, PIECE, replace=False))
    piece = "".join(map("@ 1 {} {} {}\n".format, i[chosen] + 1, j[chosen] + 1, _numbers(PIECE)))
    m = size // (len(piece) + 2 * PIECE)
    yield f"{m}\n1\n{n}\n{'1 ' * m}\n"
    yield from (piece.replace("@", str(k)) for k in range(m + 1))


def _dense_text(size: int) -> Iterator[str]:
    n = 50
    words = np.array(list(_numbers(n * n))).reshape(n, n)
    rows = np.where(np.tri(n, dtype=bool), words, words.T)
    piece = "{" + ",\n".join("{" + ", ".join(row) + "}" for row in rows) + "}\n"
    m = size // len(piece)
    yield f"{m}\n1\n{n}\n{'1 ' * m}\n"
    yield from [piece] * (m + 1)


def _mps_text(size: int) -> Iterator[str]:
    """A staircase LP: each stage has 1000 columns and 500 rows, with five entries a column."""
    rows, columns = PIECE // 10, PIECE // 5
    entries = zip(count(), _numbers(PIECE))
    sections = {
        "ROWS\n N cost": "".join(f" L r@_{i}\n" for i in range(rows)),
        "COLUMNS": "".join(f" x@_{k // 5} r@_{37 * k % rows} {value}\n" for k, value in entries),
        "RHS": "".join(f" rhs r@_{i} 1\n" for i in range(rows)),
        "BOUNDS": "".join(f" UP bound x@_{j} 4\n" for j in range(0, columns, 2)),
    }
    stages = size // len("".join(sections.values()).replace("@", "100"))
    yield "NAME staircase\n"
    for heading, piece in sections.items():
        yield heading + "\n"
        yield from (piece.replace("@", str(k)) for k in range(stages))
    yield "ENDATA\n"


if __name__ == "__main__":
    main(__doc__, {"sdpa": sdpa, "mps": mps, "growth": growth})
