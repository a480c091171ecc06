"""The stations of a result by position: their names, where they lie, and the roads between them."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from nexica._utils.types import Doubles, Positions
from nexica.discovery.result import Discovery
from nexica.errors import InputError
from nexica.report.formats import clip, label_beside, text
from nexica.traffic.network.graph import Chain, RoadGraph
from nexica.traffic.roads import KM_PER_MILE, carriageway_name, station_names, station_places
from nexica.traffic.stations import COLUMNS

_LONGEST_NAME, _LONGEST_ROAD = 80, 24


class StationIndex:
    """Finds and names stations.

    A station that was analysed is its column of the speeds. Those that were dropped are numbered
    on from there, so that a figure can name and place both kinds alike.
    """

    def __init__(self, found: Discovery) -> None:
        if not isinstance(found, Discovery):
            raise TypeError(f"Expected the result of discover or load, not {type(found).__name__}.")
        self.found = found
        self.labels = found.readings.labels.to_flat_index()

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
        """Return the columns of the stations that a table names, and -1 where it names none."""
        if isinstance(labels.dtype, pd.StringDtype):  # or each of millions would become an object
            codes, distinct = labels.factorize(use_na_sentinel=False)
            return np.asarray(self.labels.get_indexer(pd.Index(distinct))[codes], np.intp)
        return np.asarray(self.labels.get_indexer(pd.Index(labels, tupleize_cols=False)), np.intp)

    @cached_property
    def stations(self) -> pd.DataFrame:
        """The stations that were analysed; only their labels if no table was given."""
        given = self.found.readings.stations
        if given is None:
            given = pd.DataFrame(np.nan, range(len(self.labels)), list(COLUMNS))
        return given.reset_index(drop=True).assign(station=self.labels)

    @cached_property
    def all_stations(self) -> pd.DataFrame:
        """The stations that were analysed, and then those that were dropped."""
        dropped = self.found.readings.dropped
        if dropped is None or dropped.empty:
            return self.stations
        return pd.concat([self.stations, dropped], ignore_index=True)

    @cached_property
    def dropped(self) -> Positions:
        """The stations that were dropped, as far as the readings describe them."""
        return np.arange(len(self.labels), len(self.all_stations))

    @cached_property
    def degrees(self) -> Doubles:
        """Each station's longitude and latitude, both NaN unless both are known."""
        degrees = self.all_stations[["longitude", "latitude"]].to_numpy(float, na_value=np.nan)
        # Metadata files write 0, 0 for "unknown".
        known = np.isfinite(degrees).all(axis=1) & degrees.any(axis=1)
        return np.where(known[:, None], degrees, np.nan)

    @cached_property
    def lengths_km(self) -> Doubles:
        """The road that each station is said to measure; 0 if unknown."""
        miles = self.all_stations.reindex(columns=["length"])["length"]
        return np.asarray(miles.to_numpy(float, na_value=0) * KM_PER_MILE)

    @cached_property
    def names(self) -> list[str]:
        """Each station's name, or else its label."""
        return [clip(text(name), _LONGEST_NAME) for name in station_names(self.all_stations)]

    @cached_property
    def routes(self) -> list[str]:
        """Each station's road, as "405"; empty if unknown."""
        return [clip(text(road), _LONGEST_ROAD) for road in self.all_stations["road"]]

    @cached_property
    def roads(self) -> list[str]:
        """Each station's carriageway, as "405 N"; empty if unknown."""
        pairs = zip(self.routes, self.all_stations["direction"], strict=True)
        return [carriageway_name(route, direction) for route, direction in pairs]

    @cached_property
    def postmiles(self) -> list[str]:
        """Each station's postmile for an axis, as "PM 12.3"; empty if unknown."""
        return ["" if pd.isna(mile) else f"PM {mile:.1f}" for mile in self.all_stations["postmile"]]

    @cached_property
    def locations(self) -> list[str]:
        """Each station's carriageway and postmile, as "405 N, postmile 12.3"; or empty."""
        return station_places(self.all_stations.assign(road=self.routes))

    @cached_property
    def areas(self) -> list[str]:
        """Each station's county or town; empty if unknown."""
        areas = self.all_stations.get("area", [None] * len(self.all_stations))
        return [clip(text(area), _LONGEST_NAME) for area in areas]

    def label_note(self, station: int) -> str:
        """Return a station's label to set beside its name, or nothing if the name shows it."""
        return label_beside(self.names[station], self.all_stations["station"].iloc[station])

    def title(self, station: int) -> str:
        """Return a station's name with its location."""
        location = self.locations[station]
        return f"{self.names[station]} ({location})" if location else self.names[station]

    @cached_property
    def graph(self) -> RoadGraph:
        """The roads that the analysis used."""
        return RoadGraph.from_table(self.found.roads, self.labels)

    @cached_property
    def chain_of(self) -> dict[int, Chain]:
        """The main line of each station that has a neighbour on one."""
        lines = (chain for chain in self.graph.chains if len(chain.stations) > 1)
        return {station: chain for chain in lines for station in chain.stations.tolist()}
