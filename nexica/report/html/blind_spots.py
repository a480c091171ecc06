"""What the page says that it cannot see: in short on the first screen, and in full as tables."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from nexica._utils.types import Positions
from nexica._utils.words import counted
from nexica.report.figures.blind_spots import Stretch, dropped_areas, unwatched_stretches
from nexica.report.formats import clip, dated, distance, duration, listed, moment, text
from nexica.report.html.table import (
    MAX_ROWS,
    Column,
    Table,
    number_column,
    station_column,
    station_table,
)
from nexica.report.lookup import Lookup

_MAX_DROPPED = 1000
_N_NAMED, _LONGEST_NAME = 2, 45


@dataclass(frozen=True)
class Caution:
    """One kind of blind spot: the id of its table, a few words, and a sentence."""

    kind: str
    headline: str
    detail: str


class BlindSpots:
    """Dropped stations, unwatched stretches, suspect detectors and closures."""

    def __init__(self, lookup: Lookup) -> None:
        self.lookup = lookup
        self.stretches = unwatched_stretches(lookup)
        self._distance = partial(distance, speed_unit=lookup.found.readings.units)

    def cautions(self) -> Iterator[Caution]:
        """Yield each kind that the result has."""
        lookup = self.lookup
        if n_dropped := len(self._why_dropped):
            count = f"{n_dropped:,} of {n_dropped + len(lookup.labels):,} stations"
            yield Caution("dropped", f"{count} had too little data", self._about_dropped())
        if self.stretches:
            longest, total = self.stretches[0], sum(stretch.km for stretch in self.stretches)
            lead = f"The longest is {self._distance(longest.km)}: " * (len(self.stretches) > 1)
            detail = f"{lead}{self._name(longest)}."
            yield Caution("unwatched", f"{self._distance(total)} of road is unwatched", detail)
        if lookup.suspects.size:
            count = counted(len(np.unique(lookup.suspects)), "detector")
            detail = f"Have {self._names(lookup.suspects)} checked."
            yield Caution("suspects", f"{count} may be faulty", detail)
        if lookup.closed.size:
            closures = lookup.found.closures
            longest_closure = int((closures["end"] - closures["start"]).argmax())
            yield Caution(
                "closures",
                f"The road was closed at {counted(len(np.unique(lookup.closed)), 'station')}",
                f"For longest at {self._names(lookup.closed[[longest_closure]])}, on "
                f"{dated(closures['start'].iloc[longest_closure])}. Detours are not counted.",
            )

    def dropped(self) -> Table | None:
        """List the dropped stations that the readings describe, the worst-hit area first."""
        lookup = self.lookup
        if not lookup.dropped.size:
            return None
        rank_of = {area.name: rank for rank, area in enumerate(dropped_areas(lookup))}
        ranks = [rank_of.get(lookup.areas[station], len(rank_of)) for station in lookup.dropped]
        dropped = lookup.dropped[np.argsort(ranks, kind="stable")]
        values, stations = lookup.all_stations.iloc[dropped], dropped[:_MAX_DROPPED]
        why = [self._why_dropped.get(label, ("", "")) for label in values["station"]]
        reasons, details = (list(part) for part in zip(*why, strict=True))
        columns = [station_column(lookup, stations, "Station")]
        if any(lookup.areas):
            columns.append(Column("Area", [lookup.areas[station] for station in stations]))
        columns.append(Column("Why", reasons[:_MAX_DROPPED], notes=details[:_MAX_DROPPED]))
        values = values.assign(reason=reasons, detail=details)
        return station_table(lookup, stations, columns, values)

    def unwatched(self) -> Table | None:
        """List the unwatched stretches."""
        if not self.stretches:
            return None
        lookup, shown = self.lookup, self.stretches[:MAX_ROWS]
        firsts, lasts = (np.array([one.stations[end] for one in shown]) for end in (0, -1))
        labels = lookup.all_stations["station"].to_numpy()
        values = pd.DataFrame(
            {
                "from_station": labels[firsts],
                "to_station": labels[lasts],
                "stretch": [self._name(stretch) for stretch in shown],
                "km": [stretch.km for stretch in shown],
                "n_dropped": [stretch.n_dropped for stretch in shown],
            }
        )
        columns = [
            station_column(lookup, firsts, "From"),
            station_column(lookup, lasts, "To"),
            number_column("Length", values["km"], self._distance),
        ]
        if lookup.dropped.size:
            columns.append(number_column("Stations dropped", values["n_dropped"], str, minor=True))
        roads = [lookup.roads[station] for station in firsts]
        return Table(list(range(len(shown))), roads, columns, values, len(self.stretches))

    def suspects(self) -> Table | None:
        """List the detectors that may be faulty."""
        lookup, stations = self.lookup, self.lookup.suspects[:MAX_ROWS]
        if not stations.size:
            return None
        values = lookup.found.suspects
        details = [text(detail) for detail in values["detail"][:MAX_ROWS]]
        columns = [
            station_column(lookup, stations, "Detector"),
            Column("What is wrong", self._suspicions[:MAX_ROWS], notes=details),
        ]
        return station_table(lookup, stations, columns, values)

    def closures(self) -> Table | None:
        """List the closures, longest first."""
        lookup, closures = self.lookup, self.lookup.found.closures
        if not lookup.closed.size:
            return None
        minutes = (closures["end"] - closures["start"]).dt.total_seconds() / 60
        order = np.argsort(-minutes.to_numpy(), kind="stable")
        rows = order[:MAX_ROWS]
        starts = closures["start"].iloc[rows]
        times = list(map(moment, starts))
        columns = [
            station_column(lookup, lookup.closed[rows], "Station"),
            Column("Closed from", times, lookup.slots(starts).tolist()),
            number_column("For", minutes.iloc[rows], duration),
        ]
        return station_table(lookup, lookup.closed[rows], columns, closures.iloc[order])

    def for_map(self) -> dict[str, Any]:
        """Return the stretches, and a note for each station of each kind."""
        lookup = self.lookup
        closed, counts = np.unique(lookup.closed, return_counts=True)
        notes = {
            "dropped": dict.fromkeys(lookup.dropped.tolist(), "Dropped"),
            "suspect": {
                int(station): f"Suspect: {why}"
                for station, why in zip(lookup.suspects, self._suspicions, strict=True)
            },
            "closed": {
                int(station): f"Closed {counted(count, 'time')}"
                for station, count in zip(closed, counts, strict=True)
            },
        }
        stretches = [
            {
                "stations": stretch.stations.tolist(),
                "label": f"{self._distance(stretch.km)} unwatched",
                "name": self._name(stretch),
            }
            for stretch in self.stretches
        ]
        return {"stations": notes, "stretches": stretches}

    @cached_property
    def _why_dropped(self) -> dict[Any, tuple[str, str]]:
        quality = self.lookup.found.quality
        rows = quality[(quality["action"] == "dropped") & quality["station"].notna()]
        rows = rows[rows["unit"] == "stations"]
        return {
            station: (text(reason), text(detail))
            for station, reason, detail in rows[["station", "reason", "detail"]].to_numpy()
        }

    @cached_property
    def _suspicions(self) -> list[str]:
        return [
            text(suspect["reason"]) + " (trusted all the same)" * suspect["trusted"]
            for suspect in self.lookup.found.suspects.to_dict("records")
        ]

    def _about_dropped(self) -> str:
        lookup = self.lookup
        if 0 < lookup.dropped.size <= _N_NAMED:
            return f"Left out: {listed([lookup.title(station) for station in lookup.dropped])}."
        areas = [
            f"{area.n_dropped:,} of {area.n_stations:,} {'in' if any(lookup.areas) else 'on'} "
            f"{clip(area.name, _LONGEST_NAME)}"
            for area in dropped_areas(lookup)
            if area.n_stations < len(lookup.all_stations)
        ]
        where = f"{listed(areas, _N_NAMED)}. " if areas else ""
        return f"{where}Delay there is missing from this report, and may be large."

    def _name(self, stretch: Stretch) -> str:
        lookup, ends = self.lookup, stretch.stations[[0, -1]]
        first, last = (clip(lookup.names[end], _LONGEST_NAME) for end in ends)
        areas = " and ".join(filter(None, dict.fromkeys(lookup.areas[end] for end in ends)))
        where = ", ".join(filter(None, [lookup.roads[ends[0]], areas]))
        return f"{first} to {last}" + (f" ({where})" if where else "")

    def _names(self, stations: Positions) -> str:
        names = [clip(self.lookup.names[one], _LONGEST_NAME) for one in pd.unique(stations)]
        return listed(names, _N_NAMED)
