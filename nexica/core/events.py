"""Sorted lists of events, one per series."""

import operator
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nexica._utils.memory import require_memory
from nexica._utils.options import check_integer
from nexica._utils.threads import resolve_threads
from nexica.core import bits, event_input
from nexica.core.checks import as_flags, as_observed
from nexica.core.event_input import Labels
from nexica.core.event_times import Clock, place_times
from nexica.errors import InputError

Scalar = TypeVar("Scalar", bound=np.generic)
Series = slice | Sequence[int] | NDArray[Any]


class Events:
    """The slots in which each series, such as a station, has an event. It cannot be changed.

    Get one from `detect_events` or one of the ``from_`` methods. ``len(events)`` is the number of
    series, and ``events[i]`` the sorted slot numbers of series i. A slice, a list of positions or a
    mask gives the `Events` of those series. Two are equal if their events, gaps, labels and time
    grids are.

    Examples
    --------
    >>> import nexica
    >>> events = nexica.Events.from_indices([[1, 4], [], [0]], n_times=5, labels=["a", "b", "c"])
    >>> events[0].tolist()
    [1, 4]
    >>> events[1:] == events.select(["b", "c"])
    True
    """

    _offsets: NDArray[np.int64]
    _indices: NDArray[np.int32]
    _n_times: int
    _observed: bits.Bits | None  # None when there are no gaps to tell of
    # Pickles from before these existed fall back on the class's values.
    _labels: Labels | None = None
    _clock: Clock | None = None

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("Make Events with detect_events, Events.from_times or Events.from_dense.")

    @staticmethod
    def from_times(
        times: ArrayLike,
        labels: Iterable[Hashable],
        step: object,
        *,
        start: object = None,
        end: object = None,
    ) -> "Events":
        """Make events from a log that has a time and a label for each.

        Parameters
        ----------
        times : array of shape (n_events,)
            Numbers, timestamps or durations, in any order. Timestamps with a zone become UTC.
        labels : array of shape (n_events,)
            The series that each event belongs to.
        step : number, timedelta or str
            The length of a slot. A number is in the unit of `times`, or in seconds if they are not
            numbers. With a timedelta, or text such as ``"5min"``, numbers are taken as seconds.
        start : number or timestamp, optional
            When slot 0 begins. By default, the last multiple of `step` up to the first event.
        end : number or timestamp, optional
            When the record ends. By default, with the slot of the last event.

        Returns
        -------
        Events
            One series per label, sorted. Several events of a series in one slot count as one.

        Examples
        --------
        >>> import nexica
        >>> events = nexica.Events.from_times([12.9, 10.2, 11.0], ["fan", "pump", "fan"], step=0.5)
        >>> events.labels.tolist(), events[0].tolist(), events.start
        (['fan', 'pump'], [2, 5], 10.0)
        """
        slots, n_times, clock = place_times(times, step, start, end)
        names, series = event_input.factorize(labels, len(slots))
        lists = event_input.list_by_series(slots, series, len(names))
        return trusted_events(*lists, n_times, labels=names, clock=clock)

    @staticmethod
    def from_dense(
        flags: ArrayLike,
        observed: ArrayLike | None = None,
        *,
        labels: Iterable[Hashable] | None = None,
        n_threads: int | None = None,
    ) -> "Events":
        """Make events from booleans.

        Parameters
        ----------
        flags : array of shape (n_times, n_series)
            True where there is an event.
        observed : array of shape (n_times, n_series), optional
            False in gaps, which `find_links` and ``count_pairs(..., skip_gaps=True)`` leave out.
        labels : array of shape (n_series,), optional
            By default the columns of a DataFrame, or else the positions.
        n_threads : int, optional
            By default, the CPUs that this process may use.

        Returns
        -------
        Events

        Examples
        --------
        >>> import nexica
        >>> nexica.Events.from_dense([[False, True], [True, True]])[1].tolist()
        [0, 1]
        """
        if hasattr(flags, "tocoo"):
            raise TypeError("flags is a sparse matrix. Use Events.from_sparse.")
        table, n_threads = as_flags("flags", flags), resolve_threads(n_threads)
        names = event_input.column_labels(flags) if labels is None else labels
        names = event_input.check_labels(names, table.shape[1])
        seen = None if observed is None else bits.pack(as_observed(observed, table), n_threads)
        marked = bits.pack(table, n_threads)
        if seen is not None and (in_gap := (marked & ~seen).any(axis=1)).any():
            raise InputError(
                f"Station {in_gap.argmax()} has an event in a slot that was not observed. "
                "Give flags & observed to drop such events."
            )
        return trusted_events(*bits.list_slots(marked, n_threads), len(table), seen, names)

    @staticmethod
    def from_sparse(matrix: Any, *, labels: Iterable[Hashable] | None = None) -> "Events":
        """Make events from a SciPy sparse matrix or array, without making it dense.

        Parameters
        ----------
        matrix : scipy.sparse matrix or array of shape (n_times, n_series)
            Booleans or counts. Any count over 0 is one event.
        labels : array of shape (n_series,), optional
            By default, the positions.

        Returns
        -------
        Events

        Examples
        --------
        >>> import nexica, scipy.sparse
        >>> nexica.Events.from_sparse(scipy.sparse.coo_array([[0, 1], [2, 1]]))[0].tolist()
        [1]
        """
        entries = event_input.sparse_entries(matrix)
        n_times, n_series = map(int, matrix.shape)
        names = event_input.check_labels(labels, n_series)
        lists = event_input.list_by_series(*entries, n_series)
        return trusted_events(*lists, n_times, labels=names)

    @staticmethod
    def from_indices(
        per_station: Iterable[ArrayLike], *, n_times: int, labels: Iterable[Hashable] | None = None
    ) -> "Events":
        """Make events from slot numbers.

        Parameters
        ----------
        per_station : iterable of integer arrays
            For each series, strictly rising slot numbers in ``0 .. n_times - 1``.
        n_times : int
            The length of the series.
        labels : array of shape (n_series,), optional
            By default, the positions.

        Returns
        -------
        Events

        Examples
        --------
        >>> import nexica
        >>> nexica.Events.from_indices([[1, 4], [2]], n_times=10)
        <Events: 3 events at 2 stations over 10 slots>
        """
        n_times = check_integer("n_times", n_times, minimum=0)
        lists = [event_input.check_slots(slots, i, n_times) for i, slots in enumerate(per_station)]
        offsets = np.cumsum([0, *map(len, lists)], dtype=np.int64)
        indices = np.concatenate([np.empty(0, np.int32), *lists])
        names = event_input.check_labels(labels, len(lists))
        return trusted_events(offsets, indices, n_times, labels=names)

    @property
    def n_times(self) -> int:
        """The length of the series."""
        return self._n_times

    @property
    def n_stations(self) -> int:
        """The number of series."""
        return len(self._offsets) - 1

    @property
    def offsets(self) -> NDArray[np.int64]:
        """Where each series' slots start in `indices`, and then the total; (n_stations + 1,)."""
        return read_only(self._offsets)

    @property
    def indices(self) -> NDArray[np.int32]:
        """The slot numbers of all series, end to end."""
        return read_only(self._indices)

    @property
    def labels(self) -> Labels:
        """The name of each series. Unless names were given, its first position."""
        return read_only(np.arange(len(self)) if self._labels is None else self._labels)

    @property
    def start(self) -> Any:
        """When slot 0 begins; None unless the events were made from times."""
        return None if self._clock is None else self._clock.start

    @property
    def step(self) -> Any:
        """The length of a slot; None unless the events were made from times."""
        return None if self._clock is None else self._clock.step

    def select(self, labels: Iterable[Hashable]) -> "Events":
        """Choose series by name.

        Parameters
        ----------
        labels : list

        Returns
        -------
        Events
            Those series, in the order given.
        """
        return self[event_input.find_labels(labels, self.labels)]

    def between(self, start: Any = None, end: Any = None) -> "Events":
        """Keep the slots that begin from `start` up to, but not at, `end`.

        Parameters
        ----------
        start, end : number or timestamp, optional
            Times if the events were made from times, and else slot numbers. By default, the ends
            of the record. A timestamp without a zone is UTC if the times had one.

        Returns
        -------
        Events
            With the slots numbered from 0 again.

        Examples
        --------
        >>> import nexica
        >>> nexica.Events.from_indices([[1, 4, 8]], n_times=10).between(3, 8)[0].tolist()
        [1]
        """
        first = 0 if start is None else self._first_slot_from("start", start)
        stop = self.n_times if end is None else self._first_slot_from("end", end)
        if start is not None and end is not None and stop < first:
            raise InputError(f"The end, {end}, is before the start, {start}.")
        first, stop = (min(max(slot, 0), self.n_times) for slot in (first, stop))
        (kept,) = np.nonzero((first <= self._indices) & (self._indices < stop))
        return trusted_events(
            kept.searchsorted(self._offsets).astype(np.int64),
            self._indices[kept] - np.int32(first),
            stop - first,
            None if self._observed is None else bits.cut(self._observed, first, stop),
            self._labels,
            self._clock and Clock(self.start + first * self.step, self.step),
        )

    def _first_slot_from(self, name: str, time: object) -> int:
        if self._clock is None:
            return check_integer(name, time, minimum=0, maximum=2**63)
        return self._clock.first_slot_from(name, time)

    def to_dense(self) -> NDArray[np.bool_]:
        """Return booleans of shape (n_times, n_series), True where there is an event."""
        require_memory(self.n_times * len(self), "The table of booleans", "Use events[i].")
        flags = np.zeros((self.n_stations, self.n_times), np.bool_)
        for row, slots in zip(flags, self, strict=True):
            row[slots] = True
        return flags.T

    def __len__(self) -> int:
        return self.n_stations

    @overload
    def __getitem__(self, station: int | np.integer[Any]) -> NDArray[np.int32]: ...
    @overload
    def __getitem__(self, station: Series) -> "Events": ...
    def __getitem__(self, station: Any) -> "NDArray[np.int32] | Events":
        if isinstance(station, str | tuple):
            raise TypeError(
                f"Events are indexed by position, not by {station!r}. "
                "For labels use events.select, and for times events.between."
            )
        if isinstance(station, slice):
            return select_stations(self, station)
        if np.ndim(station) == 1:
            return select_stations(self, np.asarray(station, None if len(station) else np.intp))
        position = operator.index(station)
        if not -len(self) <= position < len(self):
            raise IndexError(f"There is no station {position}: the events have {len(self)}.")
        position %= len(self)
        return self.indices[self._offsets[position] : self._offsets[position + 1]]

    def __iter__(self) -> Iterator[NDArray[np.int32]]:
        return (self[position] for position in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Events):
            return NotImplemented
        return (
            self.n_times == other.n_times
            and np.array_equal(self._offsets, other._offsets)
            and np.array_equal(self._indices, other._indices)
            and bits.are_same_slots(self._observed, other._observed, self.n_times)
            and self.labels.tolist() == other.labels.tolist()
            and (self._clock is None) == (other._clock is None)
            and _share_a_clock(self, other)
        )

    def __hash__(self) -> int:
        return hash((self.n_times, self._offsets.tobytes(), self._indices.tobytes()))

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
    labels: Labels | None = None,
    clock: Clock | None = None,
) -> Events:
    """Wrap arrays that are known to be sorted and in range."""
    events = Events.__new__(Events)
    events._offsets, events._indices = offsets, indices
    events._n_times, events._observed = n_times, observed
    events._labels, events._clock = labels, clock
    return events


def select_stations(events: Events, stations: slice | NDArray[np.integer[Any]]) -> Events:
    """Return the events of some stations, in the order given."""
    starts = events._offsets[:-1][stations]
    sizes = events._offsets[1:][stations] - starts
    offsets = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
    indices = events._indices[np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])]
    observed = None if events._observed is None else events._observed[stations].copy()
    labels = events.labels[stations]
    return trusted_events(offsets, indices, events.n_times, observed, labels, events._clock)


def stations_of(events: Events) -> NDArray[np.intp]:
    """Return the series of each of ``events.indices``."""
    return np.repeat(np.arange(len(events)), np.diff(events.offsets))


def check_sides(causes: object, effects: object) -> None:
    """Raise an error unless both are `Events` on one time grid."""
    if not isinstance(causes, Events) or not isinstance(effects, Events):
        other = effects if isinstance(causes, Events) else causes
        raise TypeError(
            f"causes and effects must be Events, not {type(other).__name__}. "
            "Make them with detect_events, Events.from_times or Events.from_dense."
        )
    if not _share_a_clock(causes, effects):
        difference = (
            f"causes start at {causes.start} in steps of {causes.step}, "
            f"and effects at {effects.start} in steps of {effects.step}"
        )
    elif causes.n_times != effects.n_times:
        difference = f"causes span {causes.n_times:,} slots and effects {effects.n_times:,}"
    else:
        return
    raise InputError(
        f"{difference}. Put both on one time grid: give from_times the same step, start and end, "
        "or make one Events and select from it."
    )


def _share_a_clock(first: Events, second: Events) -> bool:
    return first._clock is None or second._clock is None or first._clock.matches(second._clock)


def read_only(array: NDArray[Scalar]) -> NDArray[Scalar]:
    """Return a view that cannot be written to, since kernels rely on what the array holds."""
    view = array.view()
    view.flags.writeable = False
    return view
