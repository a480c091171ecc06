"""Speeds from the travel times of road segments and their lengths."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.types import Floats
from nexica.errors import InputError
from nexica.io.files.part import Place, ReaderState
from nexica.io.formats.table import Table
from nexica.io.layouts.layout import Layout
from nexica.io.parsing.units import UNITS, unit_in
from nexica.io.parsing.vocabulary import words_of
from nexica.traffic.gridding.chunks import Samples
from nexica.traffic.roads import KM_PER_MILE

# A network's median speed lies between these, which are less than sixtyfold apart.
_SLOWEST_MPH, _FASTEST_MPH = 3, 100


class TravelTimes:
    """Turns the travel times of one table into speeds: in mph, unless km/h is asked for."""

    def __init__(self, table: Table, layout: Layout, state: ReaderState) -> None:
        self._table, self._log = table, state.part.log
        self._heading = layout.header.names[layout.roles["travel_time"]]
        self._versions = state.metadata().lengths
        unit = unit_in(words_of(self._heading))
        self._unit = unit if unit and UNITS[unit][1] == "minutes" else None
        self._is_checked = False
        units = state.options.units or "mph"
        self._per_mph = KM_PER_MILE if units == "km/h" else 1
        state.part.units.add(units)

    def speeds(self, durations: Floats, samples: Samples, places: Sequence[Place]) -> Floats:
        """Return the speed of each row: 0 where its travel time is not above 0."""
        miles = self._miles(samples, places)
        per_unit = miles / np.where(durations <= 0, np.inf, durations.astype(np.float64))
        if not self._is_checked and (per_unit > 0).any():
            self._settle_unit(float(np.median(per_unit[per_unit > 0])))
        return np.asarray(per_unit * _per_hour(self._unit or "seconds") * self._per_mph, np.float32)

    def _settle_unit(self, usual: float) -> None:
        """Take the unit that makes the usual miles per unit a speed of traffic."""
        self._is_checked = True
        if self._unit is not None and usual * _per_hour(self._unit) <= _FASTEST_MPH:
            return
        for unit in () if self._unit else ("seconds", "minutes"):
            if _SLOWEST_MPH <= usual * _per_hour(unit) <= _FASTEST_MPH:
                self._unit = unit
                self._log.add("note", f"column {self._heading!r} is taken for {unit}", 1, "files")
                return
        raise InputError(
            f"{self._table.name}: the lengths over column {self._heading!r} give about "
            f"{usual * _per_hour(self._unit or 'seconds'):.3g} mph. State the units of both in "
            "their headings, as in length_m and travel_time_seconds."
        )

    def _miles(self, samples: Samples, places: Sequence[Place]) -> NDArray[np.float64]:
        """Return the length that each row's segment had at the time: they change over the years."""
        own = {place.station: place.length for place in places}
        miles = np.full(samples.times.size, np.nan)
        versions = self._versions[self._versions["station"].isin(samples.labels)]
        versions = versions.sort_values("since", kind="stable")
        for _, version in versions.groupby(versions.groupby("station").cumcount()):
            row = pd.Index(version["station"]).get_indexer(samples.labels)[samples.stations]
            has_begun = samples.times >= version["since"].to_numpy()[row]
            applies = (row >= 0) & (np.isnan(miles) | has_begun)
            miles[applies] = version["length"].to_numpy()[row[applies]]
        in_table = np.array([own[label] for label in samples.labels])[samples.stations]
        miles = np.where(np.isnan(miles), in_table, miles)
        if np.isnan(miles).any():
            assert samples.lines is not None
            row = np.isnan(miles).argmax()
            raise InputError(
                f"{self._table.at(samples.lines[row])} has a travel time but no speed, and the "
                f"length of {samples.labels[samples.stations[row]]} is not known. Give a table of "
                "station and length (in miles, or as length_km or length_m) with stations= "
                "(--stations), or put the export's TMC_Identification.csv beside it."
            )
        return miles


def _per_hour(unit: str) -> float:
    return 60 / UNITS[unit][2]
