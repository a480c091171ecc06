"""What one file adds to the readings, and the state that its reader works with."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica.errors import InputError
from nexica.io.options import Options, check_timezone
from nexica.io.parsing.timestamps import NAIVE, DateOrder, Locator, Stamps, parse_stamps
from nexica.traffic.clock import REPEATED_HOUR, Times, to_wall_clock
from nexica.traffic.gridding.chunks import Chunk
from nexica.traffic.quality import QualityLog

IN_UTC = "times are in UTC, and the local zone is not known"

_UTC = re.compile(r"(?<![a-z])(utc|gmt)|(utc|gmt)$", re.I)


class Place(NamedTuple):
    """What a file of speeds says of a station, and the reason if it is `left_out`."""

    station: str
    road: str | None = None
    direction: str | None = None
    postmile: float = np.nan
    length: float = np.nan
    name: str | None = None
    left_out: str | None = None
    latitude: float = np.nan
    longitude: float = np.nan
    start_latitude: float = np.nan
    start_longitude: float = np.nan
    end_latitude: float = np.nan
    end_longitude: float = np.nan


class NeedsStations(Exception):
    """A file cannot be read until the stations' metadata have been."""


@dataclass
class Part:
    """The content of one file. Labels are text, and `originals` holds those that were not.

    `doubts` become warnings. `stray` says why the file is passed over, and `error` why it is bad.
    """

    source: str
    log: QualityLog = field(default_factory=QualityLog)
    chunks: list[Chunk] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    originals: dict[str, Hashable] = field(default_factory=dict)
    stations: list[pd.DataFrame] = field(default_factory=list)
    units: set[str] = field(default_factory=set)
    order: DateOrder = field(default_factory=DateOrder)
    is_from_pems: bool = False
    is_converted: bool = False
    has_column_order: bool = False
    is_in_utc: bool = False
    may_be_flow: bool = False
    is_plain_table: bool = False  # so that it can be read in a bundle
    has_station_from_path: bool = False
    doubts: list[str] = field(default_factory=list)
    stray: str | None = None
    error: str | None = None


@dataclass(frozen=True)
class Known:
    """What the stations' metadata tell a reader: the local zone, and the segments' lengths."""

    timezone: str | None
    lengths: pd.DataFrame


@dataclass
class ReaderState:
    """One file while it is read. `keep` may move a chunk to disk, or stop the work."""

    options: Options
    part: Part
    known: Known | None
    keep: Callable[[Chunk], Chunk]

    def add(self, chunks: Iterable[Chunk]) -> None:
        """Add chunks to the part."""
        self.part.chunks.extend(map(self.keep, chunks))

    def metadata(self) -> Known:
        """Return what the metadata tell, or put the file off until they are read."""
        if self.known is None:
            raise NeedsStations
        return self.known

    def note_original(self, text: str, label: Hashable) -> None:
        """Remember a label that was given as something other than `text`."""
        if label != text:
            self.part.originals[text] = label

    def wanted_times(
        self, times: Times, is_second_pass: NDArray[np.bool_], codes: NDArray[np.integer]
    ) -> tuple[Times, NDArray[np.bool_] | None]:
        """Return the time of each row, given its code, and which rows are wanted unless all are."""
        since, until = self.options.since, self.options.until
        is_outside = np.zeros(times.size, bool)
        if since is not None:
            is_outside |= times < since
        if until is not None:
            is_outside |= times > until
        if not is_outside.any() and not is_second_pass.any():
            return times[codes], None
        n_rows = np.bincount(codes, minlength=times.size)
        log = self.part.log
        log.add("dropped", "outside the chosen dates", n_rows[is_outside].sum(), "rows")
        log.add("dropped", REPEATED_HOUR, n_rows[is_second_pass & ~is_outside].sum(), "rows")
        return times[codes], ~(is_outside | is_second_pass)[codes]

    def _zone_of_stations(self) -> tzinfo | None:
        name = self.metadata().timezone
        try:
            return check_timezone(name)
        except InputError:
            raise InputError(
                f"{self.part.source} has times in UTC, and the stations' timezone_name, {name!r}, "
                'is no known zone. Give one, such as timezone="America/New_York" (--timezone).'
            ) from None

    def local_times(
        self, values: pd.Index, locate: Locator, *, is_utc: bool = False
    ) -> tuple[Times, NDArray[np.bool_]]:
        """Return wall-clock times, and which are the second pass of a repeated hour."""
        times, offsets = parse_stamps(values, self.part.order, locate)
        if is_utc:
            offsets = np.where(offsets == NAIVE, 0, offsets)
        return self.to_local(Stamps(times, offsets), getattr(values, "tz", None))

    def to_local(self, stamps: Stamps, own_zone: tzinfo | None) -> tuple[Times, NDArray[np.bool_]]:
        """Return the same of stamps that are read. A typed column may have its `own_zone`."""
        times, offsets = stamps
        is_second_pass = np.zeros(times.size, bool)
        zoned = np.flatnonzero(offsets != NAIVE)
        if not zoned.size:
            return times, is_second_pass
        own_zone = own_zone if offsets[zoned].any() else None
        zone = self.options.timezone or own_zone or self._zone_of_stations()
        utc, times = times[zoned] - offsets[zoned], times.copy()
        if zone is not None:
            times[zoned], is_second_pass[zoned] = to_wall_clock(utc, zone)
        else:
            self.part.is_in_utc |= not offsets[zoned].any()
            is_second_pass[zoned] = utc > pd.Series(utc).groupby(times[zoned]).transform("min")
        return times, is_second_pass


def named_for_other(name: str, quantity: str) -> str:
    """Return why a table among others is not read as speeds."""
    return (
        f"{name} is named for {quantity}, not for speed. If it holds speeds, give the file itself, "
        "not its folder."
    )


def says_utc(heading: str) -> bool:
    """Return whether a heading says that its times are in UTC."""
    return bool(_UTC.search(heading))


def join_date_and_clock(dates: Iterable[object], clocks: Iterable[object]) -> pd.Index:
    """Return dates and times of day as one text each. A spreadsheet's date may end in midnight."""
    joined = [
        f"{str(date).removesuffix(' 00:00:00')} {clock}:00"
        if str(clock).isdecimal()
        else f"{str(date).removesuffix(' 00:00:00')} {str(clock).removeprefix('1899-12-31 ')}"
        for date, clock in zip(dates, clocks, strict=True)
    ]
    return pd.Index(joined, dtype=object)
