"""Run blocks of work on threads.

Each call has its own short-lived pool, so nothing survives into a forked child, and the calling
thread only waits, so Ctrl-C gets through.
"""

import math
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from functools import cache
from itertools import product
from pathlib import Path, PurePosixPath
from threading import Semaphore
from typing import Any, TypeVar

from nexica._utils.options import check_integer

Item = TypeVar("Item")
Result = TypeVar("Result")

# Where control groups keep a quota and its period: version 2, and version 1 under two names.
_QUOTA_FILES = {
    "sys/fs/cgroup": ("cpu.max",),
    "sys/fs/cgroup/cpu": ("cpu.cfs_quota_us", "cpu.cfs_period_us"),
    "sys/fs/cgroup/cpu,cpuacct": ("cpu.cfs_quota_us", "cpu.cfs_period_us"),
}


class _Crew:
    """Threads of which only so many may be at work at once."""

    def __init__(self, size: int) -> None:
        self._places = Semaphore(size)
        self.is_dismissed = False

    def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        with self._places:
            if self.is_dismissed:
                raise CancelledError
            return function(*arguments)

    @contextmanager
    def resting(self) -> Iterator[None]:
        self._places.release()
        try:
            yield
        finally:
            self._places.acquire()

    def wait_for(self, future: Future[Result]) -> Result:
        if not future.done():
            with self.resting():
                future.exception()
        return future.result()


_crew: ContextVar[_Crew | None] = ContextVar("crew", default=None)


def resolve_threads(n_threads: int | None) -> int:
    """Return the number of threads to use; None means every CPU that this process may use."""
    if n_threads is not None:
        return check_integer("n_threads", n_threads, minimum=1)
    n_cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(n_cpus or 1, cpu_quota() or sys.maxsize)


@cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """Return how many CPUs' worth of time Linux allows this process, rounded up, if it is capped.

    A container sees all of its host's CPUs, and threads beyond its quota only wait for each other.
    """
    groups = {PurePosixPath("/")}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                groups |= {PurePosixPath(group), *PurePosixPath(group).parents}
    quotas = []
    for own, (mount, names) in product(groups, _QUOTA_FILES.items()):
        with suppress(OSError, ValueError, ZeroDivisionError):  # no cap is spelt "max", or -1
            files = (root / mount / own.relative_to("/") / name for name in names)
            quota, period = " ".join(file.read_text(encoding="ascii") for file in files).split()
            quotas.append(math.ceil(int(quota) / int(period)))
    return min((quota for quota in quotas if quota > 0), default=None)


def split(n_items: int, block_size: int) -> list[slice]:
    """Cut ``range(n_items)`` into consecutive slices of at most `block_size`."""
    size = max(block_size, 1)
    return [slice(start, min(start + size, n_items)) for start in range(0, n_items, size)]


def map_blocks(
    function: Callable[[Item], Result], items: Iterable[Item], n_threads: int
) -> Iterator[Result]:
    """Yield ``function(item)`` in order, holding at most two results a thread at a time."""
    items = list(items)
    if n_threads == 1 or len(items) <= 1:
        yield from map(function, items)
        return
    pool = ThreadPoolExecutor(n_threads, thread_name_prefix="nexica")
    pending: deque[Future[Result]] = deque()
    crew = _crew.get() or _Crew(sys.maxsize)
    try:
        for item in items:
            pending.append(pool.submit(crew.run, function, item))
            if len(pending) >= 2 * n_threads:
                yield crew.wait_for(pending.popleft())
        while pending:
            yield crew.wait_for(pending.popleft())
    finally:
        with crew.resting():
            pool.shutdown(cancel_futures=True)


def run_blocks(function: Callable[[Item], object], items: Iterable[Item], n_threads: int) -> None:
    """Call `function` on each item, for its effect on arrays that the caller owns."""
    deque(map_blocks(function, items, n_threads), maxlen=0)


def run_both(
    first: Callable[[], Item], second: Callable[[], Result], n_threads: int
) -> tuple[Item, Result]:
    """Call `first` here and `second` beside it, so that each fills the other's serial parts.

    With their blocks, they have at most `n_threads` at work. If `first` fails or is interrupted,
    `second` stops at its next block.
    """
    if n_threads == 1:
        return first(), second()
    crew = _Crew(n_threads)

    def in_crew(function: Callable[[], Any]) -> Any:
        _crew.set(crew)
        return crew.run(function)

    with ThreadPoolExecutor(1, thread_name_prefix="nexica") as pool:
        try:
            beside = pool.submit(copy_context().run, in_crew, second)
            return copy_context().run(in_crew, first), beside.result()
        finally:
            crew.is_dismissed = True
