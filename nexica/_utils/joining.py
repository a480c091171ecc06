"""Join the arrays of blocks as they arrive, so that they are never held twice."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Room that is never written to takes no memory, so it costs nothing to guess high.
_SPARE_ROOM = 1.5


class Joiner:
    """Concatenates the first arrays of `n_parts` parts, their second arrays, and so on."""

    def __init__(self, n_parts: int) -> None:
        self._n_parts, self._n_done = n_parts, 0
        self._joined: list[NDArray[Any]] = []
        self._sizes: list[int] = []

    def add(self, part: Sequence[NDArray[Any]]) -> None:
        """Append the next part."""
        if not self._joined:
            self._joined, self._sizes = [values[:0].copy() for values in part], [0] * len(part)
        self._n_done += 1
        for field, values in enumerate(part):
            start, stop = self._sizes[field], self._sizes[field] + len(values)
            if stop > len(self._joined[field]):
                to_come = stop * (self._n_parts - self._n_done) / self._n_done
                larger = np.empty(
                    (stop + int(_SPARE_ROOM * to_come), *values.shape[1:]), values.dtype
                )
                larger[:start] = self._joined[field][:start]
                self._joined[field] = larger
            self._joined[field][start:stop], self._sizes[field] = values, stop

    @property
    def fields(self) -> list[NDArray[Any]]:
        """The joined arrays."""
        return [values[:size] for values, size in zip(self._joined, self._sizes, strict=True)]


def join_fields(parts: Iterable[Sequence[NDArray[Any]]], n_parts: int) -> list[NDArray[Any]]:
    """Return the `Joiner.fields` of some parts."""
    joiner = Joiner(n_parts)
    for part in parts:
        joiner.add(part)
    return joiner.fields


def offsets_of(sizes: NDArray[np.integer]) -> NDArray[np.int64]:
    """Return where each of some lists starts when they are laid end to end, and then the total."""
    return np.append(0, np.cumsum(sizes, dtype=np.int64))
