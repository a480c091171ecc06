"""A few weeks' worth of days from the whole record, on which the detectors are judged."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nexica._utils.cluster import Workers
from nexica._utils.threads import split
from nexica._utils.types import Flags, Floats, Positions
from nexica.traffic.free_flow import free_flow_of, sample_slots
from nexica.traffic.grid import TimeGrid
from nexica.traffic.health import limits
from nexica.traffic.readings import Readings, series_of
from nexica.traffic.roads import KM_PER_MILE
from nexica.traffic.series import Series, station_blocks

BLOCK_STATIONS = 48  # whose sampled speeds stay in the processor's cache

_STATIONS_TO_FIND_DAYS = 16


@dataclass(frozen=True, eq=False)
class Calendar:
    """The record cut at midnights. Day 0 starts `offset` slots before the first row."""

    grid: TimeGrid

    @property
    def offset(self) -> int:
        """The slot of its day in which the record starts."""
        return self.grid.first_slot_of_week % self.grid.slots_per_day

    @property
    def n_days(self) -> int:
        """The number of days that the record touches."""
        return -(-(self.offset + self.grid.n_times) // self.grid.slots_per_day)

    def weekdays(self, days: Positions) -> Positions:
        """Return 0 for each Monday, up to 6 for each Sunday."""
        return (self.grid.start.day_of_week + days) % 7

    def take(self, series: Floats, days: Positions) -> Floats:
        """Return some days of (n_stations, n_times) values, as (n_stations, n_days, n_slots)."""
        n_slots = self.grid.slots_per_day
        taken = np.empty((len(series), days.size, n_slots), np.float32)
        for at, first in enumerate((days * n_slots - self.offset).tolist()):
            start, stop = max(first, 0), min(first + n_slots, self.grid.n_times)
            if stop - start < n_slots:
                taken[:, at] = np.nan
            taken[:, at, start - first : stop - first] = series[:, start:stop]
        return taken

    def sample(self, speeds: Series) -> Positions:
        """Return days that have speeds, spread over the record and over the days of the week."""
        some = speeds[:: max(len(speeds) // _STATIONS_TO_FIND_DAYS, 1)]
        seen = np.flatnonzero(np.isfinite(some).any(axis=0))
        days = np.unique((seen + self.offset) // self.grid.slots_per_day)
        if days.size <= limits.SAMPLED_DAYS:
            return days
        chosen, n_taken = [], Counter[int]()
        for stretch in np.array_split(days, limits.SAMPLED_DAYS):
            weekdays = self.weekdays(stretch).tolist()
            rarest = min(weekdays, key=n_taken.__getitem__)
            n_taken[rarest] += 1
            chosen.append(stretch[weekdays.index(rarest)])
        return np.array(chosen)


@dataclass(frozen=True, eq=False)
class Sample:
    """The speeds of the sampled days.

    Attributes
    ----------
    speeds : ndarray of shape (n_stations, n_days, n_slots)
    days : ndarray of shape (n_days,)
        Their numbers in the `Calendar`.
    """

    readings: Readings
    calendar: Calendar
    days: Positions
    speeds: Floats
    n_threads: int

    @classmethod
    def of(cls, readings: Readings, workers: Workers) -> "Sample":
        """Draw the sample."""
        calendar, series = Calendar(readings.grid), series_of(readings)
        days = calendar.sample(series)
        grid = calendar.grid
        most = max(int(limits.SHORTEST_STEP_MINUTES / grid.step_minutes), 1)
        n_merged = next(n for n in range(most, 0, -1) if grid.slots_per_day % n == 0)
        speeds = np.empty((len(series), days.size, grid.slots_per_day // n_merged), np.float32)
        blocks = station_blocks(series, workers.n_threads, scale=2)
        parts = workers.map(_sample_block, (series, calendar, days, speeds.shape[2]), blocks)
        for part, block in zip(parts, blocks, strict=True):
            speeds[block] = part
        return cls(readings, calendar, days, speeds, workers.n_threads)

    @property
    def blocks(self) -> list[slice]:
        """The stations, a few at a time."""
        return split(len(self.speeds), BLOCK_STATIONS)

    @property
    def step_minutes(self) -> float:
        """The length of a slot of the sample."""
        return 24 * 60 / int(self.speeds.shape[2])

    @cached_property
    def thinned(self) -> Floats:
        """About a thousand speeds of each station in order of time, (n_stations, n)."""
        return np.ascontiguousarray(sample_slots(self.speeds.reshape(len(self.speeds), -1)))

    @cached_property
    def free_flow(self) -> Floats:
        """Each station's free-flow speed; NaN if it has no speed above zero."""
        free_flow = free_flow_of(self.thinned)[:, 0]
        return np.where(free_flow > 0, free_flow, np.float32(np.nan))

    @cached_property
    def is_highway(self) -> Flags:
        """Which stations run freely at the speed of a road without signals."""
        in_kmh = 1 if self.readings.units == "km/h" else KM_PER_MILE
        return self.free_flow * in_kmh >= limits.SLOWEST_HIGHWAY_KMH

    def relative(self, stations: Positions) -> Floats:
        """Return some stations' speeds as shares of their free-flow speeds."""
        return self.speeds[stations] / self.free_flow[stations, None, None]

    def flow(self, stations: Positions) -> Floats | None:
        """Return some stations' flow on the sampled days, if there is flow."""
        flow = self.readings.flow_of(stations)
        if flow is None:
            return None
        return _coarsen(self.calendar.take(flow.T, self.days), self.speeds.shape[2])

    def label(self, station: int) -> str:
        """Return a station as the user knows it."""
        return str(self.readings.labels[station])

    def speed_text(self, speed: float, decimals: int = 0) -> str:
        """Return a speed with its unit."""
        return f"{speed:.{decimals}f} {self.readings.units}"

    def time_text(self, day: int, slot: int | None = None) -> str:
        """Return the date of a day of the sample, and the time of a slot in it."""
        date = self.calendar.grid.start.normalize() + np.timedelta64(self.days[day], "D")
        if slot is None:
            return f"{date:%Y-%m-%d}"
        hour, minute = divmod(round(slot * self.step_minutes), 60)
        return f"{date:%Y-%m-%d} {hour:02}:{minute:02}"


def quantile_of(values: Floats, share: float, axis: int = -1) -> Floats:
    """Return a quantile of the values that are not NaN, or NaN. It is one of the values."""
    ranks = (np.isfinite(values).sum(axis, keepdims=True) * share).astype(np.intp)
    return np.take_along_axis(np.sort(values, axis), ranks, axis).squeeze(axis)


def _sample_block(job: tuple[Series, Calendar, Positions, int], stations: slice) -> Floats:
    series, calendar, days, n_slots = job
    return _coarsen(calendar.take(series[stations], days), n_slots)


def _coarsen(days: Floats, n_slots: int) -> Floats:
    """Return the mean of what is known in each of `n_slots` parts of every day."""
    if days.shape[2] == n_slots:
        return days
    parts = days.reshape(*days.shape[:2], n_slots, days.shape[2] // n_slots)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(parts, 3) / np.isfinite(parts).sum(3), np.float32)
