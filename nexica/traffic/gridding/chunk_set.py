"""Chunks laid side by side, and the rules for what is missing and for where they overlap."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nexica._utils.types import Floats, Positions
from nexica.errors import InputError
from nexica.traffic.clock import REPEATED_HOUR, Times, format_time, may_repeat
from nexica.traffic.gridding.chunks import Chunk
from nexica.traffic.gridding.empty_slots import HELD_BUT_OBSERVED, HELD_SPEED, find_held
from nexica.traffic.gridding.timeline import distinct_times
from nexica.traffic.quality import Action

# Above this, in mph or in km/h, a value is a code for an error or some other quantity.
MAX_SPEED = 200
NOT_POSITIVE = "speed of 0 or less"

_NO_LABELS = pd.Index([])


@dataclass(frozen=True)
class Rules:
    """What counts as a reading. Most fields are the options of `read` with the same names."""

    min_completeness: float = 0.9
    min_observed: float = 0.01
    zero_is_missing: bool = True
    max_speed: float = MAX_SPEED
    on_conflict: str = "error"
    resample: pd.Timedelta | None = None
    held_is_missing: bool = True

    def allows(self, speed: Floats) -> bool:
        """Return whether no speed is out of range, which two quick passes tell."""
        least, most = np.fmin.reduce(speed, None), np.fmax.reduce(speed, None)
        return not (least <= (0 if self.zero_is_missing else -np.inf) or most > self.max_speed)

    @property
    def unobserved(self) -> str:
        """The reason for masking a sample that the source filled in."""
        return f"under {self.min_observed:.0%} observed, so filled in by the source"

    @property
    def too_fast(self) -> str:
        """The reason for masking a speed that no vehicle reaches."""
        return f"speed above {self.max_speed:g}"


@dataclass
class Strip:
    """Some stations at all times of a chunk set: (n_stations, n_times) layers, and what changed."""

    layers: dict[str, Floats]
    changes: Counter[tuple[Action, str]] = field(default_factory=Counter)


class ChunkSet:
    """Hands out the stations of some chunks a strip at a time.

    Stations are numbered as they first appear. Where chunks disagree, their order decides which is
    the first.
    """

    def __init__(self, rules: Rules, chunks: Iterable[Chunk]) -> None:
        self.rules = rules
        self.chunks: list[Chunk] = []
        self._number_of: dict[Hashable, int] = {}
        self._stations_of_chunks: list[Positions] = []
        for chunk in chunks:
            self._add(chunk)

    def _add(self, chunk: Chunk) -> None:
        number_of = self._number_of
        stations = [number_of.setdefault(label, len(number_of)) for label in chunk.labels.tolist()]
        self._stations_of_chunks.append(np.array(stations, np.intp))
        # Thousands of files would otherwise each keep their own copy of the labels.
        self.chunks.append(replace(chunk, labels=_NO_LABELS))

    @cached_property
    def labels(self) -> pd.Index:
        """The label of each station."""
        return pd.Index(list(self._number_of), tupleize_cols=False)

    @cached_property
    def times(self) -> Times:
        """Every time that some chunk has, sorted."""
        return distinct_times(self.chunks)

    @cached_property
    def layer_names(self) -> set[str]:
        """The layers that some chunk has."""
        return {name for chunk in self.chunks for name in chunk.layers}

    def strip(self, stations: Positions, names: set[str]) -> Strip:
        """Return the layers `names` of some stations, masked and merged.

        In the strip, "observed" is 0 or NaN wherever a station has no reading to its credit.
        """
        strip = self._merged(stations, names)
        if "flow" in names and self.rules.held_is_missing:
            is_held = find_held(strip.layers["speed"], strip.layers["flow"])
            if n_held := int(np.count_nonzero(is_held)):
                if "observed" in names:  # the source tells what it filled in, and is believed
                    strip.changes["note", HELD_BUT_OBSERVED] += n_held
                else:
                    np.putmask(strip.layers["speed"], is_held, np.nan)
                    strip.changes["masked", HELD_SPEED] += n_held
        return strip

    def _merged(self, stations: Positions, names: set[str]) -> Strip:
        strip = Strip({})
        shape = (stations.size, self.times.size)
        for number, rows_in_chunk, rows in self._pieces(stations):
            chunk = self.chunks[number]
            piece = self._masked(chunk, rows_in_chunk, stations[rows], names, strip)
            if len(self.chunks) == 1:
                return Strip(piece, strip.changes)
            if not strip.layers:
                strip.layers = {name: np.full(shape, np.nan, np.float32) for name in names}
            columns = np.searchsorted(self.times, chunk.times)
            is_run = columns[-1] - columns[0] + 1 == columns.size
            where = (rows, slice(columns[0], columns[-1] + 1)) if is_run else np.ix_(rows, columns)
            for name, new in piece.items():
                self._merge(strip, name, where, new, number, stations[rows])
        return strip

    @cached_property
    def _rows_by_station(self) -> tuple[Positions, Positions, Positions]:
        """All chunks' rows by station, each station's start there, each chunk's first row."""
        stations = np.concatenate(self._stations_of_chunks)
        station_starts = np.cumsum(np.bincount(stations + 1))
        chunk_starts = np.cumsum([0, *map(len, self._stations_of_chunks)])
        return np.argsort(stations, kind="stable"), station_starts, chunk_starts

    def _pieces(self, stations: Positions) -> Iterator[tuple[int, Positions, Positions]]:
        """Yield each chunk with some of `stations`, and their rows in it and in the strip."""
        if len(self.chunks) == 1:
            yield 0, stations, np.arange(stations.size)
            return
        order, station_starts, chunk_starts = self._rows_by_station
        parts = [order[station_starts[number] : station_starts[number + 1]] for number in stations]
        entries = np.concatenate(parts)
        rows = np.repeat(np.arange(stations.size), [part.size for part in parts])
        by_chunk = np.argsort(entries)
        entries, rows = entries[by_chunk], rows[by_chunk]
        bounds = np.searchsorted(entries, chunk_starts)
        for number in np.flatnonzero(np.diff(bounds)).tolist():
            part = slice(bounds[number], bounds[number + 1])
            yield number, entries[part] - chunk_starts[number], rows[part]

    def _masked(
        self, chunk: Chunk, rows: Positions, stations: Positions, names: set[str], strip: Strip
    ) -> dict[str, Floats]:
        rules = self.rules
        piece = {name: layer[rows] for name, layer in chunk.layers.items() if name in names}
        speed = piece["speed"]

        def mask(layer: Floats, is_bad: Any, reason: str) -> None:
            if n_bad := np.count_nonzero(is_bad):
                np.putmask(layer, is_bad, np.nan)
                strip.changes["masked", reason] += int(n_bad)

        is_in_range = rules.allows(speed)
        if not is_in_range and np.isinf(speed).any():
            row, column = np.argwhere(np.isinf(speed))[0]
            raise InputError(
                f"{chunk.source} has an infinite speed for station {self.labels[stations[row]]} at "
                f"{format_time(chunk.times[column])}. Mark a missing speed as empty or NaN."
            )
        if "observed" in piece:
            np.putmask(piece["observed"], np.isnan(speed), 0)
            is_filled_in = piece["observed"] < np.float32(rules.min_observed)
            is_filled_in &= ~np.isnan(speed)
            mask(speed, is_filled_in, rules.unobserved)
            if "flow" in piece:
                np.putmask(piece["flow"], is_filled_in, np.nan)
        if not is_in_range:
            if rules.zero_is_missing:
                mask(speed, speed <= 0, NOT_POSITIVE)
            mask(speed, speed > rules.max_speed, rules.too_fast)
        if "flow" in piece:
            flow = piece["flow"]
            mask(flow, (flow < 0) | (flow == np.inf), "negative or infinite flow")
        if "observed" in names and "observed" not in piece:
            piece["observed"] = (~np.isnan(speed)).astype(np.float32)
        return piece

    def _merge(
        self, strip: Strip, name: str, where: Any, new: Floats, number: int, stations: Positions
    ) -> None:
        layer = strip.layers[name]
        old = layer[where]
        is_free = np.isnan(old)
        if is_free.all():
            layer[where] = new
            return
        if name == "observed":
            layer[where] = np.fmax(old, new)
            return
        overlaps = ~is_free & ~np.isnan(new)
        differs = overlaps & (old != new)
        conflicts = differs & ~may_repeat(self.chunks[number].times) if differs.any() else differs
        choice = self.rules.on_conflict
        if choice == "error" and conflicts.any():
            row, column = np.argwhere(conflicts)[0]
            values = (old[row, column], new[row, column])
            raise self._conflict(name, number, stations[row], column, values)
        layer[where] = np.where(is_free | conflicts if choice == "last" else is_free, new, old)
        settled = f"readings that disagree on the {name}; the {choice} is kept"
        strip.changes["dropped", settled] += int(conflicts.sum())
        if name == "speed":
            strip.changes["dropped", "the same reading twice"] += int((overlaps & ~differs).sum())
            strip.changes["dropped", REPEATED_HOUR] += int((differs & ~conflicts).sum())

    def _conflict(
        self, name: str, number: int, station: int, column: int, values: tuple[float, float]
    ) -> InputError:
        later = self.chunks[number]
        time = later.times[column]
        pieces = ((self.chunks[at], rows) for at, rows, _ in self._pieces(np.array([station])))
        earlier = next(
            chunk
            for chunk, rows in pieces
            if name in chunk.layers
            and values[0] in chunk.layers[name][rows][0, chunk.times == time]
        )
        who = f"{earlier.source} and {later.source} disagree"
        if earlier.source == later.source:
            who = f"{later.source} has conflicting duplicate timestamps, which disagree"
        return InputError(
            f"{who} on the {name} of station {self.labels[station]} at {format_time(time)}: "
            f"{values[0]:g} and {values[1]:g}. Remove one, or have read choose with "
            'on_conflict="first" or "last" (--on-conflict).'
        )
