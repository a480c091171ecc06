"""A result indexed by station position and slot, so that each figure reads only its own rows."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Positions
from nexica.discovery.result import Discovery
from nexica.errors import InputError
from nexica.report.formats import clip, text
from nexica.traffic.roads import carriageways
from nexica.traffic.stations import COLUMNS

_LONGEST_NAME, _LONGEST_ROAD = 80, 24


class RowGroups:
    """The rows of a table that have each key, in table order."""

    def __init__(self, keys: Positions) -> None:
        self._rows = np.argsort(keys, kind="stable")
        self._keys = keys[self._rows]

    def __getitem__(self, key: int) -> Positions:
        return self._rows[self._keys.searchsorted(key) : self._keys.searchsorted(key, "right")]


class Lookup:
    """Finds things in a `Discovery`. Each index is built when it is first needed."""

    def __init__(self, found: Discovery) -> None:
        if not isinstance(found, Discovery):
            raise TypeError(f"Expected the result of discover or load, not {type(found).__name__}.")
        self.found = found
        self.grid = found.readings.grid
        self.labels = found.readings.speeds.columns.to_flat_index()
        self.speeds: NDArray[np.float32] = found.readings.speeds.to_numpy()

    def position(self, label: Hashable) -> int:
        """Return the column of the station that a user asked for."""
        if label in self.labels:
            return int(self.labels.get_indexer(pd.Index([label], tupleize_cols=False))[0])
        examples = ", ".join(map(repr, self.labels[:3].tolist()))
        raise InputError(
            f"There is no station {label!r} in this result. Its labels look like {examples}; "
            "found.quality lists the stations that were dropped."
        )

    def positions(self, labels: "pd.Series[Any]") -> Positions:
        """Return the columns of the stations that a table names."""
        return np.asarray(self.labels.get_indexer(pd.Index(labels, tupleize_cols=False)), np.intp)

    def slots(self, times: "pd.Series[Any]") -> Positions:
        """Return the rows of the speeds at these times."""
        elapsed = times.to_numpy("datetime64[us]") - self.grid.start.to_datetime64()
        return np.asarray(elapsed // self.grid.step.to_timedelta64(), np.intp)

    def time(self, slot: int) -> pd.Timestamp:
        """Return when a slot starts; it may lie outside the data."""
        return self.grid.start + int(slot) * self.grid.step

    @cached_property
    def stations(self) -> pd.DataFrame:
        """The stations table, all missing if none was given."""
        given = self.found.readings.stations
        if given is None:
            return pd.DataFrame(np.nan, range(len(self.labels)), list(COLUMNS))
        return given.reset_index(drop=True)

    @cached_property
    def degrees(self) -> NDArray[np.float64]:
        """Each station's longitude and latitude, both NaN unless both are known."""
        degrees = self.stations[["longitude", "latitude"]].to_numpy(float, na_value=np.nan)
        # Metadata files write 0, 0 for "unknown".
        known = np.isfinite(degrees).all(axis=1) & degrees.any(axis=1)
        return np.where(known[:, None], degrees, np.nan)

    @cached_property
    def names(self) -> list[str]:
        """Each station's name, or else its label."""
        return [
            clip(text(name) or f"Station {text(label)}", _LONGEST_NAME)
            for name, label in zip(self.stations["name"], self.labels, strict=True)
        ]

    @cached_property
    def routes(self) -> list[str]:
        """Each station's road, as "405"; empty if unknown."""
        return [clip(text(road), _LONGEST_ROAD) for road in self.stations["road"]]

    @cached_property
    def roads(self) -> list[str]:
        """Each station's carriageway, as "405 N"; empty if unknown."""
        pairs = zip(self.routes, self.stations["direction"], strict=True)
        return [f"{route} {text(direction)}".strip() for route, direction in pairs]

    @cached_property
    def places(self) -> list[str]:
        """Each station's carriageway and postmile, as "405 N, PM 12.3"; empty if unknown."""
        postmiles = (
            "" if pd.isna(mile) else f"PM {mile:.1f}" for mile in self.stations["postmile"]
        )
        return [", ".join(filter(None, parts)) for parts in zip(self.roads, postmiles, strict=True)]

    def title(self, station: int) -> str:
        """Return a station's name with its place."""
        place = self.places[station]
        return f"{self.names[station]} ({place})" if place else self.names[station]

    @cached_property
    def carriageways(self) -> list[Positions]:
        """The stations of each road and direction, in driving order."""
        if self.found.readings.stations is None:
            return []
        return [np.asarray(way, np.intp) for way in carriageways(self.stations).values()]

    @cached_property
    def carriageway_of(self) -> dict[int, Positions]:
        """The carriageway of each station that has one."""
        return {station: way for way in self.carriageways for station in way.tolist()}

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
