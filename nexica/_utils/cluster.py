"""Run blocks of work on local threads or on the caller's Dask cluster, with one result."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar, cast
from uuid import uuid4

from nexica._utils.memory import reuse_freed_memory
from nexica._utils.threads import map_blocks, resolve_threads, split

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

_MAX_RESENDS = 3
_TASKS_A_THREAD = 2  # each costs some milliseconds, and a second lets an idle worker help
_LEADING_THREADS = 2  # so that one stage's serial part need not wait for another's blocks


@dataclass(frozen=True)
class Workers:
    """Where blocks run: on `n_threads` threads, or on a ``distributed.Client`` if one is given."""

    n_threads: int
    client: Any = None
    called_off: Any = None  # a distributed.Event, which stops the work at its next stage

    @classmethod
    def resolve(cls, n_threads: int | None = None, client: object = None) -> "Workers":
        """Check the two options that every long call takes."""
        if client is not None and not (hasattr(client, "submit") and hasattr(client, "scatter")):
            raise TypeError(
                f"client must be a distributed.Client, not {client!r}. "
                "For a scheduler's address, give distributed.Client(address)."
            )
        return cls(resolve_threads(n_threads), client)

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (1,)  # a task on a cluster has one thread

    @property
    def local(self) -> "Workers":
        """These threads, without the cluster."""
        return Workers(self.n_threads)

    def map(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        """Yield ``function(shared, item)`` in order.

        `function` must be a pure, module-level function. A cluster is sent `shared` once, and the
        items pass through its scheduler, so keep those small. Each worker is offered one run of the
        items, and so meets the same stations in every stage.
        """
        if self.client is None:
            return map_blocks(partial(function, shared), items, self.n_threads)
        items = list(items)
        homes = [name for name, n in sorted(self.client.nthreads().items()) for _ in range(n)]
        runs = split(len(items), -(-len(items) // (_TASKS_A_THREAD * max(len(homes), 1))))
        tasks = [
            _Task(items[run], homes[run.start * len(homes) // len(items)] if homes else None)
            for run in runs
        ]
        return self._run(function, shared, tasks, len(tasks))

    def stream(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[Result]:
        """Do as `map`, with few results in flight, for those too large to hold together."""
        if self.client is None:
            return self.map(function, shared, items)
        n_in_flight = _TASKS_A_THREAD * max(sum(self.client.nthreads().values()), 1)
        return self._run(function, shared, (_Task([item]) for item in items), n_in_flight)

    def lead(self, function: Callable[[Shared, "Workers"], Result], argument: Shared) -> Result:
        """Return ``function(argument, workers)``, which with a cluster runs on one of its workers.

        What it and its blocks pass to each other then stays within the cluster.
        """
        if self.client is None:
            return function(argument, self)
        import dask
        from distributed import Event

        called_off = Event(f"nexica-{uuid4()}", self.client)
        # Dask would advise scattering the argument, but then it could not rerun a lead that died.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            future = self.client.submit(
                _lead, function, _Parcel(argument), called_off.name, pure=False
            )
        try:
            return cast("Result", future.result().value)
        except KeyboardInterrupt:
            called_off.set()  # Dask cannot stop a task that has begun
            future.cancel()
            raise

    def _run(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        tasks: Iterable["_Task"],
        n_in_flight: int,
    ) -> Iterator[Result]:
        if self.called_off is not None and self.called_off.is_set():
            raise CancelledError
        client, remaining = self.client, iter(tasks)
        pending: deque[tuple[_Task, Any]] = deque()
        remote = client.scatter(_Parcel(shared), hash=False)
        n_resends = 0

        def submit(batch: Iterable[_Task]) -> None:
            for task in batch:
                where = {"workers": [task.home], "allow_other_workers": True} if task.home else {}
                key = f"{function.__name__.strip('_')}-{uuid4().hex}"
                future = client.submit(_call, function, remote, task, key=key, **where)
                pending.append((task, future))

        try:
            submit(islice(remaining, n_in_flight))
            while pending:
                try:
                    results = pending[0][1].result().value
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
                yield from results
        finally:
            if pending:
                client.cancel([future for _, future in pending])


ONE_THREAD = Workers(1)


@dataclass(frozen=True)
class _Task:
    """Some items, and the worker that should best take them."""

    items: list[Any]
    home: str | None = None


@dataclass(frozen=True)
class _Parcel:
    """Hides a value from Dask, which would take a list, tuple or dict apart."""

    value: Any


def _call(function: Callable[[Any, Any], Any], shared: _Parcel, task: _Task) -> _Parcel:
    reuse_freed_memory()
    return _Parcel([function(shared.value, item) for item in task.items])


def _lead(function: Callable[[Any, Workers], Any], argument: _Parcel, event: str) -> _Parcel:
    from distributed import Event, worker_client

    reuse_freed_memory()
    # This frees the worker's thread for blocks, without which one worker would wait for itself.
    with worker_client() as client:
        workers = Workers(_LEADING_THREADS, client, Event(event, client))
        return _Parcel(function(argument.value, workers))
