"""Join the arrays of blocks as they arrive, so that they are never held twice."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Room that is never written to takes no memory, so it costs nothing to guess high.
_SPARE_ROOM = 1.5


def join_fields(parts: Iterable[Sequence[NDArray[Any]]], n_parts: int) -> list[NDArray[Any]]:
    """Return ``np.concatenate`` of the parts' first arrays, of their second arrays, and so on."""
    joined: list[NDArray[Any]] = []
    sizes: list[int] = []
    for n_done, part in enumerate(parts, 1):
        if not joined:
            joined, sizes = [values[:0].copy() for values in part], [0] * len(part)
        for field, values in enumerate(part):
            start, stop = sizes[field], sizes[field] + len(values)
            if stop > len(joined[field]):
                room = stop + int(_SPARE_ROOM * stop * (n_parts - n_done) / n_done)
                larger = np.empty((room, *values.shape[1:]), values.dtype)
                larger[:start] = joined[field][:start]
                joined[field] = larger
            joined[field][start:stop], sizes[field] = values, stop
    return [values[:size] for values, size in zip(joined, sizes, strict=True)]
