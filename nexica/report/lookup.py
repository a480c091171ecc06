"""A result indexed by station position and slot, so that each figure reads only its own rows."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.discovery.incidents.sites import locate_incidents
from nexica.discovery.queues.account import value_of_time
from nexica.discovery.queues.lacks import Lack
from nexica.discovery.result import Discovery
from nexica.discovery.summary import why_no_savings
from nexica.report.station_index import StationIndex
from nexica.traffic.free_flow import network_free_flow
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.readings import series_of

Record: TypeAlias = Mapping[Hashable, Any]


class RowGroups:
    """The rows of a table that have each key, in table order."""

    def __init__(self, keys: Positions) -> None:
        # NumPy sorts 16-bit keys by radix, which for millions of rows is many times as fast.
        is_narrow = np.abs(keys).max(initial=0) <= np.iinfo(np.int16).max
        self._rows = np.argsort(keys.astype(np.int16) if is_narrow else keys, kind="stable")
        self._keys = keys[self._rows]

    def __getitem__(self, key: int) -> Positions:
        return self._rows[self._keys.searchsorted(key) : self._keys.searchsorted(key, "right")]


class Lookup(StationIndex):
    """Finds the rows of a result's tables. Each index is built when it is first needed."""

    def __init__(self, found: Discovery) -> None:
        super().__init__(found)
        self.grid = found.readings.grid
        self.speeds = series_of(found.readings)

    def slots(self, times: "pd.Series[Any]") -> Positions:
        """Return the rows of the speeds at these times."""
        elapsed = times.to_numpy("datetime64[us]") - self.grid.start.to_datetime64()
        return np.asarray(elapsed // self.grid.step.to_timedelta64(), np.intp)

    def time(self, slot: int) -> pd.Timestamp:
        """Return when a slot starts; it may lie outside the data."""
        return self.grid.start + int(slot) * self.grid.step

    def date(self, day: int) -> pd.Timestamp:
        """Return the midnight that begins a day. Days are numbered from the first of the data."""
        return self.grid.start.normalize() + pd.Timedelta(days=day)

    def weekday(self, day: int) -> int:
        """Return a day's place in the week, from 0 for Monday."""
        return (self.grid.start.day_of_week + day) % 7

    @cached_property
    def n_days(self) -> int:
        """The days from the first slot to the last, with or without speeds."""
        return (self.time(self.grid.n_times - 1) - self.date(0)).days + 1

    @cached_property
    def top_speed(self) -> int:
        """A round speed at which traffic flows freely, where every scale of speeds ends."""
        free_flow = float(np.nan_to_num(network_free_flow(self.speeds)))
        return max(5 * round(free_flow / 5), 5)

    @cached_property
    def places(self) -> Positions:
        """The station of each row of the priorities."""
        return self.positions(self.found.priorities["station"])

    @cached_property
    def has_savings(self) -> bool:
        """Whether places are ranked by what mending them saves, and not by their delay."""
        return bool(self.found.priorities["saving"].notna().any())

    @cached_property
    def lack(self) -> Lack | None:
        """What the readings lack for savings, if anything."""
        return why_no_savings(self.found)

    @cached_property
    def value_of_time(self) -> float:
        """What one vehicle-hour is worth."""
        return value_of_time(self.found.settings)

    @cached_property
    def heads(self) -> Positions:
        """The station at the head of each queue."""
        return self.positions(self.found.queues["station"])

    @cached_property
    def queues_at(self) -> RowGroups:
        """The queues that each station heads."""
        return RowGroups(self.heads)

    @cached_property
    def queue_days(self) -> Positions:
        """The day on which each queue began."""
        elapsed = self.found.queues["start"].to_numpy("M8[us]") - self.date(0).to_datetime64()
        return np.asarray(elapsed // np.timedelta64(1, "D"), np.intp)

    def peaks_of(self, station: int) -> list[Record]:
        """Return the times of day at which a station usually heads a queue."""
        return self._peaks.get(station, [])

    @cached_property
    def _peaks(self) -> dict[int, list[Record]]:
        table = self.found.peaks
        peaks: dict[int, list[Record]] = defaultdict(list)
        stations = self.positions(table["station"]).tolist()
        for station, peak in zip(stations, table.to_dict("records"), strict=True):
            peaks[station].append(peak)
        return dict(peaks)

    @cached_property
    def suspects(self) -> Positions:
        """The station of each row of the suspects."""
        return self.positions(self.found.suspects["station"])

    @cached_property
    def believed(self) -> RoadGraph:
        """The roads, passing over the suspects that the user did not vouch for."""
        doubted = self.suspects[~self.found.suspects["trusted"].to_numpy(bool)]
        return self.graph.without(np.isin(np.arange(len(self.labels)), doubted))

    @cached_property
    def closed(self) -> Positions:
        """The station of each closure."""
        return self.positions(self.found.closures["station"])

    @cached_property
    def incident_sites(self) -> Positions:
        """The station that each logged incident lies at, or -1."""
        log = self.found.incidents
        if log is None:
            return np.empty(0, np.intp)
        sites = np.full(len(log), -1, np.intp)
        nearest = locate_incidents(log, self.stations, self.graph).drop_duplicates("row")
        sites[nearest["row"].to_numpy(np.intp)] = nearest["station"]
        return sites

    @cached_property
    def sources(self) -> Positions:
        """The station of each row of the ranking."""
        return self.positions(self.found.sources["station"])

    @cached_property
    def bottlenecks(self) -> Positions:
        """The station of each recurring bottleneck."""
        return self.positions(self.found.recurring["station"])

    @cached_property
    def causes(self) -> Positions:
        """The cause of each link."""
        return self.positions(self.found.links["cause"])

    @cached_property
    def effects(self) -> Positions:
        """The effect of each link."""
        return self.positions(self.found.links["effect"])

    @cached_property
    def direct(self) -> NDArray[np.bool_]:
        """Whether each link is direct."""
        return self.found.links["direct"].to_numpy(bool)

    @cached_property
    def roots(self) -> Positions:
        """The station at which each cascade began."""
        return self.positions(self.found.cascades["root"])

    @cached_property
    def cascade_starts(self) -> Positions:
        """The slot in which each cascade began."""
        return self.slots(self.found.cascades["start"])

    @cached_property
    def cascade_minutes(self) -> NDArray[np.float64]:
        """How long each cascade lasted."""
        return self.found.cascades["duration_minutes"].to_numpy(np.float64)

    @cached_property
    def cascades_from(self) -> RowGroups:
        """The cascades that each station began, worst first."""
        return RowGroups(self.roots)

    @cached_property
    def slowed(self) -> Positions:
        """The station of each slowdown."""
        return self.positions(self.found.slowdowns["station"])

    @cached_property
    def onsets(self) -> Positions:
        """The slot in which each slowdown began."""
        return self.slots(self.found.slowdowns["start"])

    @cached_property
    def delays(self) -> NDArray[np.float64]:
        """The delay of each slowdown."""
        return self.found.slowdowns["delay"].to_numpy(np.float64)

    @cached_property
    def parents(self) -> Positions:
        """The slowdown that caused each slowdown, or -1."""
        return self.found.slowdowns["parent"].to_numpy(np.intp)

    @cached_property
    def slowdowns_at(self) -> RowGroups:
        """The slowdowns of each station."""
        return RowGroups(self.slowed)

    @cached_property
    def slowdowns_in(self) -> RowGroups:
        """The slowdowns of each cascade."""
        return RowGroups(self.found.slowdowns["cascade"].to_numpy(np.intp))

    @cached_property
    def slowdowns_from(self) -> RowGroups:
        """The slowdowns in the cascades that each station began."""
        # One that stands alone has cascade -1, and so takes the last entry.
        roots = np.append(self.roots, -1)
        return RowGroups(roots[self.found.slowdowns["cascade"].to_numpy(np.intp)])


def window(speeds: NDArray[np.float32], first: int, n_slots: int) -> NDArray[np.float32]:
    """Return `n_slots` of a series from slot `first`, NaN where they lie outside it."""
    result = np.full(n_slots, np.nan, np.float32)
    inside = speeds[max(first, 0) : max(first + n_slots, 0)]
    result[max(-first, 0) :][: len(inside)] = inside
    return result
