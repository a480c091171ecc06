"""Bottlenecks that are there day after day, which the median week takes to be normal.

A bottleneck is active by the rule of Caltrans PeMS: a station is under 40 mph and the next one
downstream, within 3 miles, is 20 mph faster, in 5 of 7 five-minute slots. The work is done one
station at a time, and after the first comparison only on the slots that passed it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.cluster import ONE_THREAD, Workers
from nexica.discovery.labels import label_sources
from nexica.discovery.queues import tuning
from nexica.traffic.grid import TimeGrid
from nexica.traffic.network.graph import RoadGraph, graph_from_stations
from nexica.traffic.readings import Readings, series_of
from nexica.traffic.series import gather
from nexica.traffic.volumes import SLOWEST_MPH, VEHICLE_HOURS, Volumes, one_mph

Slots = NDArray[np.intp]

_SLOW_MPH, _RECOVERY_MPH, _REFERENCE_MPH = 40.0, 20.0, 60.0
_WINDOW_MINUTES, _SHARE_OF_WINDOW = 35, 5 / 7
_SHARE_OF_WEEKDAYS = 5 / 7
_ROUNDING = 1e-4  # so that 59.9 - 39.9 is 20 in float32
_COLUMNS = {
    "station": np.intp,
    "days_active": np.int64,
    "share_of_days": np.float64,
    "typical_start": str,
    "duration_minutes": np.float64,
    "extent_km": np.float64,
    "delay": np.float64,
}


def find_recurring(
    readings: Readings, graph: RoadGraph | None = None, workers: Workers = ONE_THREAD
) -> pd.DataFrame:
    """List the bottlenecks that come back at the same time of day.

    `graph` should pass over the suspects. By default it is that of the stations table.

    Returns
    -------
    DataFrame
        One row per bottleneck, worst first, with the columns of `Discovery.recurring`.
        Empty if the distances between stations are not known.
    """
    rows: list[tuple[Any, ...]] = []
    if graph is None and readings.stations is not None:
        graph = graph_from_stations(readings.stations)
    if graph is not None:
        for found in workers.map(_bottlenecks_of, Volumes.of(readings, graph), _stretches(graph)):
            rows += found
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    table = table.sort_values(["delay", "station"], ascending=[False, True], ignore_index=True)
    return label_sources(table, readings)


@dataclass(frozen=True)
class _Traffic:
    """The readings, with the speeds of one stretch by station."""

    volumes: Volumes
    speeds: dict[int, NDArray[np.float32]]
    one_mph: float
    grid: TimeGrid

    @property
    def slow_limit(self) -> float:
        return _SLOW_MPH * self.one_mph - _ROUNDING

    def delay(self, queue: dict[int, Slots]) -> float:
        """Return the delay of a queue, given as the slots that each station spent in it."""
        sizes = [len(slots) for slots in queue.values()]
        miles = self.volumes.miles
        if self.volumes.unit != VEHICLE_HOURS or miles is None:
            return sum(sizes) * self.grid.step_minutes
        stations, slots = np.array(list(queue)), np.concatenate(list(queue.values()))
        place = np.repeat(np.arange(len(queue)), sizes)
        speeds = np.stack([self.speeds[station] for station in queue])
        mph = speeds[place, slots].astype(np.float64) / self.one_mph
        hours_a_mile = 1 / np.maximum(mph, SLOWEST_MPH) - 1 / _REFERENCE_MPH
        vehicles = self.volumes.vehicles(stations, speeds)[place, slots].astype(np.float64)
        return float((vehicles * hours_a_mile * miles[stations[place]]).sum())


@dataclass(frozen=True)
class _Stretch:
    """Stations of one carriageway in driving order, each within 3 miles of the next."""

    stations: list[int]
    km: NDArray[np.float64]


def _stretches(graph: RoadGraph) -> Iterator[_Stretch]:
    for chain in graph.chains:
        breaks = np.flatnonzero(~(chain.gaps_km <= tuning.REACH_KM)) + 1
        km = np.append(0, np.nancumsum(chain.gaps_km))
        for first, end in pairwise([0, *breaks.tolist(), len(km)]):
            if end - first > 1:
                yield _Stretch(chain.stations[first:end].tolist(), km[first:end])


def _bottlenecks_of(volumes: Volumes, stretch: _Stretch) -> list[tuple[Any, ...]]:
    readings = volumes.readings
    rows, row_of = gather(series_of(readings), lambda: np.array(stretch.stations))
    speeds = {station: rows[row_of[station]] for station in stretch.stations}
    traffic = _Traffic(volumes, speeds, one_mph(readings), readings.grid)
    return list(_bottlenecks_along(traffic, stretch))


def _bottlenecks_along(traffic: _Traffic, stretch: _Stretch) -> Iterator[tuple[Any, ...]]:
    grid = traffic.grid
    active: list[Slots] = []
    for station, ahead in zip(stretch.stations, stretch.stations[1:], strict=False):
        speeds, speeds_ahead = traffic.speeds[station], traffic.speeds[ahead]
        slots = _active_slots(traffic, speeds, speeds_ahead)
        active.append(slots)
        usual_slot = _usual_slot(grid, slots, speeds, speeds_ahead)
        if usual_slot is None:
            continue
        day = (slots + grid.first_slot_of_week) // grid.slots_per_day
        first_of_day = np.flatnonzero(np.diff(day, prepend=-1))
        extent_km, queue = _queue(traffic, stretch, active)
        yield (
            station,
            len(first_of_day),
            len(first_of_day) / _count_days(grid, ~np.isnan(speeds + speeds_ahead), day),
            _typical_start(grid, slots, usual_slot),
            np.median(np.diff(first_of_day, append=len(slots))) * grid.step_minutes,
            np.median(np.maximum.reduceat(extent_km, first_of_day)),
            traffic.delay(queue),
        )


def _active_slots(traffic: _Traffic, speeds: NDArray[Any], speeds_ahead: NDArray[Any]) -> Slots:
    """Return the slots from the first to the last hit of each window that has enough hits."""
    slow = np.flatnonzero(speeds < traffic.slow_limit)
    hits = slow[speeds_ahead[slow] - speeds[slow] >= _RECOVERY_MPH * traffic.one_mph - _ROUNDING]
    window = max(round(_WINDOW_MINUTES / traffic.grid.step_minutes), 1)
    needed = math.ceil(window * _SHARE_OF_WINDOW - _ROUNDING)
    last = hits[needed - 1 :]
    first = hits[: len(last)]
    enough = last - first < window
    first, last = first[enough], last[enough]
    first[1:] = np.maximum(first[1:], last[:-1] + 1)  # windows overlap
    lengths = last + 1 - first
    ends = np.cumsum(lengths)
    return np.asarray(np.arange(lengths.sum()) + np.repeat(last + 1 - ends, lengths))


def _usual_slot(
    grid: TimeGrid, slots: Slots, speeds: NDArray[Any], speeds_ahead: NDArray[Any]
) -> int | None:
    """Return a slot at the time of day when the bottleneck recurs, or None if it does not.

    It recurs if at one time of day, or of the week, it is active on so many days that incidents
    which gather at one place, and come at any hour, would not do the same.
    """
    for period, share, fewest in (
        (grid.slots_per_day, tuning.RECURRING_SHARE * _SHARE_OF_WEEKDAYS, tuning.RECURRING_DAYS),
        (grid.period, tuning.WEEKLY_SHARE, tuning.WEEKLY_DAYS),
    ):
        n_active = np.bincount(slots % period, minlength=1)
        slot = int(n_active.argmax())
        n_observed = np.count_nonzero(~np.isnan(speeds[slot::period] + speeds_ahead[slot::period]))
        if n_active[slot] - 1 >= max(fewest, share * (n_observed - 1)):
            return slot
    return None


def _queue(
    traffic: _Traffic, stretch: _Stretch, active: list[Slots]
) -> tuple[NDArray[np.float64], dict[int, Slots]]:
    """Return the last bottleneck's queue: its length in each active slot, and who is in it when.

    The queue runs upstream over slow stations, and past those that are not reporting. It ends
    where another bottleneck is active, so that no delay is counted for both.
    """
    head = len(active) - 1
    slots = active[head]
    extent_km, queue = np.zeros(len(slots)), {}
    going = np.arange(len(slots))
    for place in range(head, -1, -1):
        station = stretch.stations[place]
        if place < head:
            going = going[~np.isin(slots[going], active[place], kind="table")]
        speeds = traffic.speeds[station][slots[going]]
        queued = going[speeds < traffic.slow_limit]
        extent_km[queued] = stretch.km[head] - stretch.km[place]
        queue[station] = slots[queued]
        going = going[~(speeds >= traffic.slow_limit)]
        if not going.size:
            break
    return extent_km, queue


def _count_days(grid: TimeGrid, observed: NDArray[np.bool_], active_days: Slots) -> int:
    """Count the days on which the bottleneck could be seen."""
    days = np.arange(grid.first_slot_of_week // grid.slots_per_day, active_days[-1] + grid.n_times)
    starts = np.maximum(days * grid.slots_per_day - grid.first_slot_of_week, 0)
    seen = np.logical_or.reduceat(observed, starts[starts < grid.n_times])
    return len(np.union1d(days[: len(seen)][seen], active_days))


def _typical_start(grid: TimeGrid, slots: Slots, usual_slot: int) -> str:
    """Return the median start of the spells that cover the usual time of day."""
    spell_start = np.maximum.accumulate(np.where(np.diff(slots, prepend=-2) > 1, slots, 0))
    covers = (slots - usual_slot) % grid.slots_per_day == 0
    head_start = int(np.median((slots - spell_start)[covers]))
    return f"{grid.start + (usual_slot - head_start) * grid.step:%H:%M}"
