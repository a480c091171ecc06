"""Refuse an allocation that cannot fit before the system kills for it, and keep others quick."""

import ctypes
import os
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path

_ALWAYS_FITS = 2**27
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _LARGEST_REUSED = -1, -3, 2**25
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> int | None:
    """Return the bytes of memory of this machine or container, or None if it does not tell."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text(encoding="ascii")))
    return min((limit for limit in limits if limit > 0), default=None)


def require_memory(n_bytes: int, what: str, way_out: str) -> None:
    """Raise a MemoryError that names `what` and the `way_out`, if `n_bytes` cannot fit."""
    if n_bytes <= _ALWAYS_FITS:
        return
    limit = memory_limit()
    if limit is not None and n_bytes > limit:
        raise MemoryError(
            f"{what} would take {n_bytes / 1e9:,.1f} GB, and this machine has "
            f"{limit / 1e9:,.1f} GB. {way_out}"
        )


@cache
def reuse_freed_memory() -> None:
    """Give glibc's allocator the limits that it would come to by itself in any other process.

    Dask starts its workers with a setting that hands every freed array of over 128 KiB back to the
    system. The page faults of taking it again double the time of a block.
    """
    if "MALLOC_TRIM_THRESHOLD_" in os.environ and platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
        library.mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_REUSED)
