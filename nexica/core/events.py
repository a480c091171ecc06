"""Sorted lists of events, one a station."""

import operator
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexica._utils.memory import require_memory
from nexica._utils.options import check_integer
from nexica._utils.threads import resolve_threads
from nexica.core import bits
from nexica.core.checks import as_flags, as_numbers, as_observed
from nexica.errors import InputError

Scalar = TypeVar("Scalar", bound=np.generic)


class Events:
    """The slots in which each station has an event. It cannot be changed.

    Get one from `detect_events`, `Events.from_dense` or `Events.from_indices`. ``events[i]`` is the
    sorted slot numbers of station i, and ``len(events)`` the number of stations.
    """

    _offsets: NDArray[np.int64]
    _indices: NDArray[np.int32]
    _n_times: int
    _observed: bits.Bits | None  # None when there are no gaps to tell of

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("Make Events with detect_events, Events.from_dense or Events.from_indices.")

    @staticmethod
    def from_dense(
        flags: ArrayLike, observed: ArrayLike | None = None, *, n_threads: int | None = None
    ) -> "Events":
        """Make events from booleans.

        Parameters
        ----------
        flags : array of shape (n_times, n_stations)
            True where there is an event.
        observed : array of shape (n_times, n_stations), optional
            False in the gaps that ``count_pairs(..., skip_gaps=True)`` should leave out.
        n_threads : int, optional
            By default, the CPUs that this process may use.
        """
        table, n_threads = as_flags("flags", flags), resolve_threads(n_threads)
        seen = None if observed is None else bits.pack(as_observed(observed, table), n_threads)
        marked = bits.pack(table, n_threads)
        if seen is not None and (in_gap := (marked & ~seen).any(axis=1)).any():
            raise InputError(
                f"Station {in_gap.argmax()} has an event in a slot that was not observed. "
                "Give flags & observed to drop such events."
            )
        return trusted_events(*bits.list_slots(marked, n_threads), len(table), seen)

    @staticmethod
    def from_indices(per_station: Iterable[ArrayLike], *, n_times: int) -> "Events":
        """Make events from slot numbers.

        Parameters
        ----------
        per_station : iterable of integer arrays
            For each station, strictly rising slot numbers in ``0 .. n_times - 1``.
        n_times : int
            The length of the series.
        """
        n_times = check_integer("n_times", n_times, minimum=0)
        lists = [_check_slots(slots, i, n_times) for i, slots in enumerate(per_station)]
        offsets = np.cumsum([0, *map(len, lists)], dtype=np.int64)
        return trusted_events(offsets, np.concatenate([np.empty(0, np.int32), *lists]), n_times)

    @property
    def n_times(self) -> int:
        """The length of the series."""
        return self._n_times

    @property
    def n_stations(self) -> int:
        """The number of stations."""
        return len(self._offsets) - 1

    @property
    def offsets(self) -> NDArray[np.int64]:
        """Where each station's slots start in `indices`, and then the total; (n_stations + 1,)."""
        return read_only(self._offsets)

    @property
    def indices(self) -> NDArray[np.int32]:
        """The slot numbers of all stations, end to end."""
        return read_only(self._indices)

    def to_dense(self) -> NDArray[np.bool_]:
        """Return booleans of shape (n_times, n_stations)."""
        require_memory(self.n_times * len(self), "The table of booleans", "Use events[i].")
        flags = np.zeros((self.n_stations, self.n_times), np.bool_)
        for row, slots in zip(flags, self, strict=True):
            row[slots] = True
        return flags.T

    def __len__(self) -> int:
        return self.n_stations

    def __getitem__(self, station: int) -> NDArray[np.int32]:
        position = operator.index(station)
        if not -len(self) <= position < len(self):
            raise IndexError(f"There is no station {position}: the events have {len(self)}.")
        position %= len(self)
        return self.indices[self._offsets[position] : self._offsets[position + 1]]

    def __iter__(self) -> Iterator[NDArray[np.int32]]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return (
            f"<Events: {len(self._indices):,} events at {self.n_stations:,} stations "
            f"over {self.n_times:,} slots>"
        )


def trusted_events(
    offsets: NDArray[np.int64],
    indices: NDArray[np.int32],
    n_times: int,
    observed: bits.Bits | None = None,
) -> Events:
    """Wrap arrays that are known to be sorted and in range."""
    events = Events.__new__(Events)
    events._offsets, events._indices = offsets, indices
    events._n_times, events._observed = n_times, observed
    return events


def select_stations(events: Events, stations: slice | NDArray[np.integer[Any]]) -> Events:
    """Return the events of some stations, in the order given."""
    starts, sizes = events._offsets[:-1][stations], np.diff(events._offsets)[stations]
    offsets = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
    indices = events._indices[np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])]
    observed = None if events._observed is None else events._observed[stations].copy()
    return trusted_events(offsets, indices, events.n_times, observed)


def read_only(array: NDArray[Scalar]) -> NDArray[Scalar]:
    """Return a view that cannot be written to, since kernels rely on what the array holds."""
    view = array.view()
    view.flags.writeable = False
    return view


def _check_slots(values: ArrayLike, station: int, n_times: int) -> NDArray[np.int32]:
    name = f"per_station[{station}]"
    slots: NDArray[Any] = as_numbers(name, values)
    if slots.ndim != 1:
        raise InputError(f"{name} must be a list of slot numbers, not of shape {slots.shape}.")
    if slots.size and slots.dtype.kind == "f":
        raise TypeError(f"{name} must hold integers, not {slots.dtype}. Round times to slots.")
    (falls,) = np.nonzero(slots[1:] <= slots[:-1])
    if falls.size:
        raise InputError(
            f"{name} must be sorted, without repeats, but {slots[falls[0] + 1]} follows "
            f"{slots[falls[0]]}. Pass it through numpy.unique."
        )
    if slots.size and (slots[0] < 0 or int(slots[-1]) >= n_times):
        outside = slots[0] if slots[0] < 0 else slots[-1]
        raise InputError(
            f"{name} has slot {outside}, out of the range 0..{n_times - 1}. Check n_times."
        )
    return slots.astype(np.int32)
