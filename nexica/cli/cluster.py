"""The ``--scheduler`` option: work on a Dask cluster that the user has started."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from nexica._utils.optional import import_optional
from nexica.errors import InputError

_CONNECT_SECONDS = 10


def add_scheduler_option(parser: argparse.ArgumentParser) -> None:
    """Add ``--scheduler``."""
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="spread the work over a Dask cluster, such as tcp://127.0.0.1:8786",
    )


@contextmanager
def connect(args: argparse.Namespace) -> Iterator[Any]:
    """Yield a client of the scheduler that was asked for, or None if none was."""
    if args.scheduler is None:
        yield None
        return
    if not args.scheduler.strip():
        # Dask would start a cluster of its own.
        raise InputError("--scheduler is empty. Give the address that `dask scheduler` prints.")
    distributed = import_optional("distributed", extra="dask", purpose="--scheduler")
    try:
        _knock(distributed, args.scheduler)
        client = distributed.Client(args.scheduler, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {args.scheduler} ({str(error) or 'timed out'}). "
            "Give the address that `dask scheduler` prints, or leave out --scheduler."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {args.scheduler} has no workers. "
                f"Start some with `dask worker {args.scheduler}`."
            ) from None
        yield client


def _knock(distributed: ModuleType, address: str) -> None:
    """Raise unless a scheduler answers in time. Dask waits for ever on a port that is silent."""
    import asyncio

    async def greet() -> None:
        client = distributed.Client(address, asynchronous=True, set_as_default=False)
        try:
            await asyncio.wait_for(client, _CONNECT_SECONDS)
        finally:
            await client.close()

    asyncio.run(greet())
