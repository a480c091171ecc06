"""Chunks: the dense pieces of readings that every source of speeds is cut into."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Floats, Positions
from nexica.errors import InputError
from nexica.traffic.clock import REPEATED_HOUR, Times, format_time, may_repeat
from nexica.traffic.quality import QualityLog, some_of

_MAX_REPEATS = 50
_MAX_CELLS_A_ROW = 4
_SMALL_CHUNK = 2**14


class Layer(Protocol):
    """One quantity of a chunk, (n_stations, n_times), in memory or on disk."""

    def __getitem__(self, rows: Positions, /) -> Floats:
        """Return a copy of some stations' rows."""

    def __len__(self) -> int:
        """Return the number of stations."""


@dataclass(frozen=True)
class Chunk:
    """Some stations at some times. Chunks may overlap each other, but none repeats itself.

    Attributes
    ----------
    source : str
        What to call the chunk's origin in a message.
    times : ndarray of shape (n_times,)
        Rising, and not necessarily evenly spaced.
    labels : Index of shape (n_stations,)
    layers : mapping of str to (n_stations, n_times)
        "speed", and "flow" and "observed" (a share) if the source has them. NaN is absent.
    lines : ndarray of shape (n_times,), optional
        The line of the source on which each time first stands.
    """

    source: str
    times: Times
    labels: pd.Index
    layers: Mapping[str, Layer]
    lines: NDArray[np.int64] | None = None

    def locate(self, time: int | np.integer) -> str:
        """Return the source, and the line if known, of one of the chunk's times."""
        if self.lines is None:
            return self.source
        return f"{self.source}, line {self.lines[np.searchsorted(self.times, time)]}"


def check_one_column_each(source: str, labels: pd.Index) -> None:
    """Refuse a wide table that has a station twice."""
    if not labels.is_unique:
        raise InputError(
            f"{source} has more than one column for station "
            f"{some_of(labels[labels.duplicated()].unique())}. Keep one column a station."
        )


def chunks_from_wide(
    source: str,
    times: Times,
    labels: pd.Index,
    layers: Mapping[str, Floats],
    log: QualityLog,
    lines: NDArray[np.int64] | None = None,
) -> Iterator[Chunk]:
    """Cut (n_stations, n_times) layers into chunks, with no copy if the times already rise."""
    check_one_column_each(source, labels)
    if not times.size:
        return
    if (times[1:] > times[:-1]).all():
        yield Chunk(source, times, labels, layers, lines)
        return
    for rows in _without_repeats(source, times, times, log):
        rows = rows[np.argsort(times[rows])]
        taken = {name: layer.take(rows, axis=1) for name, layer in layers.items()}
        yield Chunk(source, times[rows], labels, taken, None if lines is None else lines[rows])


@dataclass(frozen=True)
class Samples:
    """Readings in long form: one row per reading, and `stations` indexes `labels`."""

    times: Times
    stations: Positions
    labels: pd.Index
    values: Mapping[str, Floats]
    lines: NDArray[np.int64] | None = None

    def take(self, rows: Positions) -> "Samples":
        """Return some of the rows."""
        values = {name: column[rows] for name, column in self.values.items()}
        lines = None if self.lines is None else self.lines[rows]
        return Samples(self.times[rows], self.stations[rows], self.labels, values, lines)


def chunks_from_long(source: str, samples: Samples, log: QualityLog) -> Iterator[Chunk]:
    """Pivot long rows, in any order, into chunks of at most a few cells a row."""
    n_rows = samples.times.size
    if not n_rows:
        return
    column, times = pd.factorize(samples.times, sort=True)
    is_used = np.bincount(samples.stations, minlength=len(samples.labels)) > 0
    row = (np.cumsum(is_used) - 1)[samples.stations]
    shape = (int(is_used.sum()), times.size)
    if shape[0] * shape[1] > max(_MAX_CELLS_A_ROW * n_rows, _SMALL_CHUNK):
        is_early = row < shape[0] // 2
        for half in (is_early, ~is_early):
            yield from chunks_from_long(source, samples.take(np.flatnonzero(half)), log)
        return

    cell = row * shape[1] + column
    is_filled = np.zeros(shape[0] * shape[1], bool)
    is_filled[cell] = True
    if np.count_nonzero(is_filled) < n_rows:
        for rows in _without_repeats(source, cell, samples.times, log):
            yield from chunks_from_long(source, samples.take(rows), log)
        return

    layers = {name: np.full(shape, np.nan, np.float32) for name in samples.values}
    for name, layer in layers.items():
        layer.reshape(-1)[cell] = samples.values[name]
    lines = None
    if samples.lines is not None:
        lines = np.full(times.size, samples.lines.max())
        np.minimum.at(lines, column, samples.lines)
    yield Chunk(source, times, samples.labels[is_used], layers, lines)


def _without_repeats(
    source: str, keys: NDArray[np.int64], times: Times, log: QualityLog
) -> Iterator[Positions]:
    """Yield the rows where each key stands first, then those where it stands second, and so on."""
    occurrence = pd.Series(keys).groupby(keys).cumcount().to_numpy(copy=True)
    if occurrence.max() >= _MAX_REPEATS:
        raise InputError(
            f"{source} has {occurrence.max() + 1:,} readings of one station at "
            f"{format_time(times[occurrence.argmax()])}. Check that its timestamps include the "
            "time of day, and that the right column names the stations."
        )
    repeats = np.flatnonzero(occurrence)
    second_pass = repeats[may_repeat(times[repeats])]
    log.add("dropped", REPEATED_HOUR, second_pass.size, "rows")
    occurrence[second_pass] = -1
    for count in range(occurrence.max() + 1):
        yield np.flatnonzero(occurrence == count)
