"""Refusing an allocation that cannot succeed, before it is tried."""

import ctypes
import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path, PurePosixPath

import numpy as np

# Finding the limit reads files, which is not worth it for what any machine can spare.
_ALWAYS_FITS = 2**26
# OpenBLAS maps a buffer for each thread that is in it at once, and tries for ever if it cannot.
_BLAS_BUFFER = 2**25 + 2**22
# Where addresses are limited, a solve takes a thread for each so many bytes that are left.
_ROOM_FOR_A_THREAD = 2**30

_PROCESS, _GROUPS = Path("/proc/self"), Path("/sys/fs/cgroup")


def capacity() -> float:
    """Return how many more bytes this process may use, as far as the system says."""
    resident = _in_use()[1]
    return max(0, min(_addresses_left(), *(n - resident for n in (_installed(), *_group_limits()))))


def fits(nbytes: float) -> bool:
    """Return whether that many bytes can be allocated."""
    return nbytes <= _ALWAYS_FITS or nbytes <= capacity()


def require(nbytes: float, what: str, advice: str = "") -> None:
    """Raise a MemoryError that says what `what` needs, unless that many bytes fit."""
    if not fits(nbytes):
        raise _refusal(nbytes, what, advice)


def in_words(nbytes: float) -> str:
    """Return a size for people to read."""
    return f"{nbytes / 1e9:,.1f} GB" if nbytes >= 1e9 else f"{max(nbytes / 1e6, 1):.0f} MB"


def prepare_threads(wanted: int) -> int:
    """Return for how many threads there are addresses, having had the BLAS map its buffer."""
    if (left := _addresses_left()) == inf:
        return wanted
    if left < _BLAS_BUFFER:
        raise _refusal(_BLAS_BUFFER, "the BLAS", "raise the limit on addresses (ulimit -v)")
    if left < _ROOM_FOR_A_THREAD:
        from scipy.linalg.lapack import dpotrf

        dpotrf(np.eye(2))
    return max(1, min(wanted, int(left / _ROOM_FOR_A_THREAD)))


def _refusal(nbytes: float, what: str, advice: str) -> MemoryError:
    cause = f"{what} needs {in_words(nbytes)} of memory, but this process may use"
    return MemoryError(f"{cause} {in_words(capacity())} more" + f"; {advice}" * bool(advice))


def _in_use() -> tuple[int, int, int]:
    """Return the bytes that are mapped, those that are resident, and those of data; or zeros."""
    with suppress(OSError, ValueError):
        pages = [int(word) * mmap.PAGESIZE for word in (_PROCESS / "statm").read_bytes().split()]
        return pages[0], pages[1], pages[5]
    return 0, 0, 0


def _addresses_left() -> float:
    if sys.platform == "win32":
        return inf
    import resource

    limits = resource.getrlimit(resource.RLIMIT_AS)[0], resource.getrlimit(resource.RLIMIT_DATA)[0]
    if set(limits) == {resource.RLIM_INFINITY}:
        return inf
    pairs = zip(limits, _in_use()[::2], strict=True)
    return min(limit - used for limit, used in pairs if limit != resource.RLIM_INFINITY)


def _installed() -> float:
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its length and a load, then the memory that is installed, and so on.
        status = (ctypes.c_uint64 * 8)(64)
        return status[1] if ctypes.windll.kernel32.GlobalMemoryStatusEx(status) else inf
    with suppress(OSError, ValueError):
        return mmap.PAGESIZE * max(os.sysconf("SC_PHYS_PAGES"), 0) or inf
    return inf


def _group_limits() -> Iterator[int]:
    """Yield the limits of this process's control groups, and of all groups around them."""
    memberships = ["0::/", "0:memory:/"]
    with suppress(OSError):
        memberships += os.fsdecode((_PROCESS / "cgroup").read_bytes()).splitlines()
    for line in memberships:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        own, name = PurePosixPath(path.lstrip("/")), "limit_in_bytes" if controllers else "max"
        for group in own, *own.parents:
            with suppress(OSError, ValueError):
                yield int((_GROUPS / controllers / group / f"memory.{name}").read_bytes())
