"""A progress bar on standard error."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

_LAYOUT = "{desc}: {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"


def track(items: Iterable[Item], description: str, *, total: int, show: bool) -> Iterator[Item]:
    """Yield `items`, with a bar if `show` is set and the work takes long enough to need one."""
    if not show:
        return iter(items)
    bar: Iterable[Item] = tqdm(
        items, description, total, leave=False, delay=0.3, bar_format=_LAYOUT
    )
    return iter(bar)
