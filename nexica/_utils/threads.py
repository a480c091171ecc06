"""Run blocks of work on threads.

Each call has its own short-lived pool, so nothing survives into a forked child, and the calling
thread only waits, so Ctrl-C gets through.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from nexica._utils.options import check_integer

Item = TypeVar("Item")
Result = TypeVar("Result")


def resolve_threads(n_threads: int | None) -> int:
    """Return the number of threads to use; None means every CPU that this process may use."""
    if n_threads is not None:
        return check_integer("n_threads", n_threads, minimum=1)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) >= 2 * n_threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def run_blocks(function: Callable[[Item], object], items: Iterable[Item], n_threads: int) -> None:
    """Call `function` on each item, for its effect on arrays that the caller owns."""
    deque(map_blocks(function, items, n_threads), maxlen=0)
