"""How many vehicles drive how far past each station: what turns slow speeds into vehicle-hours."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from nexica._utils.types import Doubles, Floats, Positions
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.readings import Readings, series_of
from nexica.traffic.roads import KM_PER_MILE, segment_miles, straight_km
from nexica.traffic.series import station_blocks

VEHICLE_HOURS, STATION_MINUTES = "vehicle-hours", "station-minutes"
SLOWEST_MPH = 3.0  # the delay of a slot grows without bound as its speed nears 0

_HIGHEST_QUANTILE, _SLOTS_FOR_HIGHEST = 0.997, 2**13
# A road whose mean hour has fewer vehicles than this has no queues for want of capacity.
_FEWEST_AN_HOUR = 100
# Ten lanes carry under the first in their mean hour. A count over the second is an error code.
_BUSIEST_MEAN_HOUR, _MOST_AN_HOUR = 12_000, 40_000
_SAMPLED_STATIONS = 32
# Roads bend, but a section that is this many times the straight line is in another unit.
_LONGEST_RATIO = 3
_LONGEST_MILES = 5.0  # of road that a station is taken to stand for, if nothing gives its length
# Each hour's traffic over the mean hour's, from midnight, for spreading an AADT over the week.
# Measured on I-5 north in southern California in October 2025 (Caltrans PeMS).
_WEEKDAY_HOURS = """
    0.28 0.19 0.17 0.21 0.41 0.81 1.22 1.55 1.49 1.42 1.39 1.39
    1.41 1.44 1.46 1.43 1.40 1.38 1.26 1.12 0.95 0.82 0.65 0.45"""
_WEEKEND_HOURS = """
    0.45 0.29 0.23 0.19 0.22 0.35 0.57 0.84 1.09 1.33 1.44 1.44
    1.43 1.46 1.45 1.47 1.45 1.40 1.32 1.23 1.11 0.99 0.82 0.60"""


@dataclass(frozen=True, eq=False)
class Volumes:
    """The vehicles and lengths that are known of some readings.

    Attributes
    ----------
    miles : ndarray of shape (n_stations,), or None
        The road that each station stands for. None if most lengths are unknown.
    is_counted : bool
        Whether the readings have flow.
    aadt : ndarray of shape (n_stations,), or None
        Vehicles a day, if they stand in for the flow.
    """

    readings: Readings
    miles: Doubles | None
    is_counted: bool
    aadt: Doubles | None

    @classmethod
    def of(cls, readings: Readings, graph: RoadGraph | None = None) -> "Volumes":
        """Gather what the readings tell. The graph gives the lengths that the stations lack."""
        stations = readings.stations
        miles = np.full(len(readings.labels), np.nan)
        if stations is not None:
            miles = segment_miles(stations)
        if graph is not None:
            miles = np.where(np.isnan(miles), _miles_between(graph), miles)
        flows = (readings.flow_of(block) for block in station_blocks(series_of(readings)))
        is_counted = any(flow is not None and (flow > 0).any() for flow in flows)
        aadt = None
        if not is_counted and stations is not None and "aadt" in stations.columns:
            aadt = _fill_if_mostly_known(stations["aadt"].to_numpy(np.float64))
        return cls(readings, _fill_if_mostly_known(miles), is_counted, aadt)

    @property
    def unit(self) -> str:
        """The unit in which delay can be given."""
        return VEHICLE_HOURS if self.has_vehicles and self.miles is not None else STATION_MINUTES

    @property
    def has_vehicles(self) -> bool:
        """Whether `vehicles` has anything to go by."""
        return self.is_counted or self.aadt is not None

    def counts(self, stations: slice | Positions) -> Floats:
        """Return the counted vehicles, (n_chosen, n_times); NaN where missing or not credible."""
        counts = np.ascontiguousarray(np.asarray(self.readings.flow_of(stations)).T)
        most = _MOST_AN_HOUR * self.readings.grid.step_minutes / 60
        highest = np.fmax.reduce(counts, axis=1, keepdims=True)
        # A counter that never counts is dead, whatever speeds come with it.
        if (highest > most).any() or (highest <= 0).any():
            counts = np.where((counts > most) | (highest <= 0), np.float32(np.nan), counts)
        return counts

    def vehicles(self, stations: slice | Positions, speeds: Floats) -> Floats:
        """Return the vehicles of some stations wherever they have `speeds`, (n_chosen, n_times).

        A missing count gets the station's mean at that time of day, or else other stations'. A
        mean over the whole day would shrink the delay, since queues come at the peaks.
        """
        if self.aadt is not None:
            return np.outer(self.aadt[stations], self._share_of_day).astype(np.float32)
        vehicles = counts = self.counts(stations)
        for row, own_speeds in enumerate(speeds):
            missing = np.flatnonzero(~(counts[row] >= 0))
            if len(missing := missing[~np.isnan(own_speeds.take(missing))]):
                vehicles = counts.copy() if vehicles is counts else vehicles
                day = self._mean_day(counts[row])
                day = np.where(np.isnan(day), self._usual_day, day) if np.isnan(day).any() else day
                vehicles[row, missing] = day[missing % len(day)]
        return vehicles

    @cached_property
    def is_sample(self) -> bool:
        """Whether the counts are so low that they must be of some vehicles only, such as probes."""
        return bool(self._usual_hour < _FEWEST_AN_HOUR)

    def doubts(self, graph: RoadGraph) -> Iterator[str]:
        """Yield the signs that the flow or the lengths are in another unit than was assumed."""
        if self.unit != VEHICLE_HOURS or self.miles is None:
            return
        if self.is_counted and self._usual_hour > _BUSIEST_MEAN_HOUR:
            yield (
                f"The flow averages {self._usual_hour:,.0f} vehicles an hour or more, which no "
                "road carries, so the delay is not to be trusted. If it is an hourly rate, divide "
                "it by the slots in an hour."
            )
        miles, apart = float(np.median(self.miles)), np.empty(0)
        if self.readings.stations is not None:
            apart = straight_km(self.readings.stations, graph.upstream, graph.downstream)
        apart = apart[apart > 0] / KM_PER_MILE
        if miles > (_LONGEST_RATIO * np.median(apart) if len(apart) else _LONGEST_MILES - 0.01):
            seen = f", and they lie {np.median(apart):.2g} miles apart" if len(apart) else ""
            yield (
                f"Each station stands for about {miles:,.2f} miles of road{seen}, so the delay may "
                "be too high. Lengths and postmiles must be in miles, and roads= in km."
            )

    def _mean_day(self, counts: Floats) -> Doubles:
        """Return the mean count in each slot of the day, from that of the first row."""
        (known,) = np.nonzero(counts >= 0)
        n_slots = self.readings.grid.slots_per_day
        n_known = np.bincount(known % n_slots, minlength=n_slots)
        totals = np.bincount(known % n_slots, counts[known], n_slots)
        return np.asarray(totals / np.where(n_known, n_known, np.nan))

    @cached_property
    def _some_counts(self) -> Floats:
        """The counts of a few stations that have any, from all over the network."""
        n_stations, found = len(self.readings.labels), []
        step = -(-n_stations // _SAMPLED_STATIONS)
        for first in range(step):
            found = [
                row for row in self.counts(np.arange(first, n_stations, step)) if (row > 0).any()
            ]
            if found:
                break
        return np.array(found, np.float32).reshape(-1, self.readings.grid.n_times)

    @cached_property
    def _usual_hour(self) -> float:
        """The vehicles in the mean hour of the median station."""
        means = mean_counts(self._some_counts) * 60 / self.readings.grid.step_minutes
        return float(np.median(means)) if len(means) else _MOST_AN_HOUR

    @cached_property
    def _usual_day(self) -> Doubles:
        """The median station's count in each slot of the day, as `_mean_day` orders them."""
        days = pd.DataFrame(
            map(self._mean_day, self._some_counts), columns=range(self.readings.grid.slots_per_day)
        )
        usual = self._usual_hour * self.readings.grid.step_minutes / 60
        return np.asarray(days.astype(np.float64).median().fillna(usual))

    @cached_property
    def _share_of_day(self) -> Doubles:
        grid = self.readings.grid
        hours = np.array((5 * _WEEKDAY_HOURS + 2 * _WEEKEND_HOURS).split(), np.float64)
        slot_of_week = (np.arange(grid.n_times) + grid.first_slot_of_week) % grid.period
        return np.asarray(hours[slot_of_week * 24 // grid.slots_per_day] / grid.slots_per_day)


def mean_counts(vehicles: Floats) -> Doubles:
    """Return the mean of each row's known counts, or NaN if it has none."""
    n_known = np.array([np.count_nonzero(row >= 0) for row in vehicles], np.intp)
    totals = np.array([np.fmax(row, 0).sum() for row in vehicles], np.float64)
    return np.asarray(totals / np.where(n_known, n_known, np.nan))


def highest_counts(vehicles: Floats) -> Doubles:
    """Return each row's highest count but for miscounts, or NaN if it has none."""
    sample = np.sort(vehicles[:, :: vehicles.shape[1] // _SLOTS_FOR_HIGHEST | 1], axis=1)
    ranks = (np.count_nonzero(~np.isnan(sample), axis=1) * _HIGHEST_QUANTILE).astype(np.intp)
    return np.asarray(sample[np.arange(len(sample)), ranks], np.float64)


def one_mph(readings: Readings) -> float:
    """Return one mile an hour in the units of the speeds."""
    return KM_PER_MILE if readings.units == "km/h" else 1.0


def _miles_between(graph: RoadGraph) -> Doubles:
    """Return the mean distance from each station to its neighbours, or NaN."""
    is_known = ~np.isnan(graph.km)
    ends = np.concatenate([graph.upstream[is_known], graph.downstream[is_known]])
    miles = np.tile(np.minimum(graph.km[is_known] / KM_PER_MILE, _LONGEST_MILES), 2)
    n_edges = np.bincount(ends, minlength=graph.n_stations)
    return np.bincount(ends, miles, graph.n_stations) / np.where(n_edges, n_edges, np.nan)


def _fill_if_mostly_known(values: Doubles) -> Doubles | None:
    is_known = values > 0
    if is_known.mean() < 0.5:
        return None
    return np.where(is_known, values, np.median(values[is_known]))
