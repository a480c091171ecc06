"""Run blocks of work on local threads or on the caller's Dask cluster, with one result."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from nexica._utils.threads import map_blocks, resolve_threads

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

_MAX_RESENDS = 3


@dataclass(frozen=True)
class Workers:
    """Where blocks run: on `n_threads` threads, or on a ``distributed.Client`` if one is given."""

    n_threads: int
    client: Any = None

    @classmethod
    def resolve(cls, n_threads: int | None = None, client: object = None) -> "Workers":
        """Check the two options that every long call takes."""
        if client is not None and not (hasattr(client, "submit") and hasattr(client, "scatter")):
            raise TypeError(
                f"client must be a distributed.Client, not {client!r}. "
                "For a scheduler's address, give distributed.Client(address)."
            )
        return cls(resolve_threads(n_threads), client)

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        """Yield ``function(shared, item)`` in order, with few results in flight.

        `function` must be a pure, module-level function. A cluster is sent `shared` once and each
        item on its own, so put what every block needs in the one and the rest in the other.
        """
        if self.client is None:
            return map_blocks(partial(function, shared), items, self.n_threads)
        return _map_on_cluster(self.client, function, shared, items)


@dataclass(frozen=True)
class _Parcel:
    """Hides a value from Dask, which would take a list, tuple or dict apart."""

    value: Any


def _call(function: Callable[[Any, Any], Result], shared: _Parcel, item: _Parcel) -> Result:
    return function(shared.value, item.value)


def _map_on_cluster(
    client: Any, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
) -> Iterator[Result]:
    n_in_flight = 2 * max(sum(client.nthreads().values()), 1)
    remaining = iter(items)
    pending: deque[tuple[Item, Any]] = deque()
    remote = client.scatter(_Parcel(shared), hash=False)
    n_resends = 0

    def submit(batch: Iterable[Item]) -> None:
        for item in batch:
            future = client.submit(_call, function, remote, _Parcel(item), pure=False)
            pending.append((item, future))

    try:
        submit(islice(remaining, n_in_flight))
        while pending:
            try:
                result = pending[0][1].result()
            except CancelledError:
                # Dask reruns a dead worker's tasks, but cannot remake data that was sent to it.
                n_resends += 1
                if n_resends > _MAX_RESENDS:
                    raise
                remote = client.scatter(_Parcel(shared), hash=False)
                submit([pending.popleft()[0] for _ in range(len(pending))])
                continue
            pending.popleft()
            submit(islice(remaining, 1))
            yield result
    finally:
        if pending:
            client.cancel([future for _, future in pending])
