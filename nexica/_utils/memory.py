"""Refuse an allocation that cannot fit, before the operating system kills the process for it."""

import os
from contextlib import suppress
from pathlib import Path

_ALWAYS_FITS = 2**27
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
