"""Refusing an allocation that cannot succeed, before it is tried."""

import os
from contextlib import suppress
from pathlib import Path

# Finding the limit reads files, which is not worth it for what any machine can spare.
_ALWAYS_FITS = 2**26

_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def capacity() -> float:
    """Return the most bytes that this process may use, as far as the system says."""
    limits = [float("inf")]
    with suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for name in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text(encoding="ascii")))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min(limit for limit in limits if limit > 0)


def fits(nbytes: float) -> bool:
    """Return whether that many bytes can be allocated."""
    return nbytes <= _ALWAYS_FITS or nbytes <= capacity()


def require(nbytes: float, what: str) -> None:
    """Raise a MemoryError that says what `what` needs, unless that many bytes fit."""
    if not fits(nbytes):
        raise MemoryError(
            f"{what} needs {nbytes / 1e9:,.1f} GB of memory, "
            f"but this process may use {capacity() / 1e9:,.1f} GB"
        )
