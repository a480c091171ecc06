"""A speed contour: the speeds of a corridor by time of day, with what happened on it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from nexica._utils.types import Doubles, Floats, Positions
from nexica._utils.words import counted
from nexica.core.baseline import median_week
from nexica.discovery.queues import patterns
from nexica.report.figures.corridors import GAP, Corridor
from nexica.report.formats import clock, dated, number
from nexica.report.incident_codes import in_plain_words
from nexica.report.lookup import Lookup, window

# A typical day, or one day by its number from the first of the data.
Day: TypeAlias = Literal["weekday", "weekend"] | int

TYPICAL_DAYS: dict[Day, range] = {"weekday": range(5), "weekend": range(5, 7)}

_DAY_MINUTES = 24 * 60
_MOST_HEADS = 40
# Queues with less than this share of the worst one's delay would only clutter the picture.
_LEAST_SHARE = 0.02
# The contour is a median, so a rarer peak than this leaves no trace to mark.
_LEAST_SHARE_OF_DAYS = 0.4


class Mark(NamedTuple):
    """Something at a row of a corridor, from `start` to `end` in minutes since midnight."""

    row: int
    start: float
    end: float
    text: str


@dataclass(frozen=True)
class Contour:
    """Speeds of shape (n_rows, n_slots) from `first_minute`; hours with none are cut off."""

    title: str
    first_minute: float
    speeds: Floats
    heads: list[Mark]
    incidents: list[Mark]
    closures: list[Mark]


class Contours:
    """The contours of one corridor."""

    def __init__(self, lookup: Lookup, corridor: Corridor) -> None:
        self.lookup, self.corridor = lookup, corridor
        self._row_of = {station: row for row, station in enumerate(corridor.rows.tolist())}
        self._row_of.pop(GAP, None)
        self._lead_in = lookup.grid.first_slot_of_week % lookup.grid.slots_per_day

    def of(self, day: Day) -> Contour | None:
        """Return the contour of a day, or None if the corridor has no speed then."""
        if isinstance(day, int):
            title, speeds = dated(self.lookup.date(day)), self._speeds([day])[:, 0]
            marks = self._queues(day), self._incidents(day), self._closures(day)
        else:
            days = [one for one in self.days if self.lookup.weekday(one) in TYPICAL_DAYS[day]]
            if not days:
                return None
            name = "weekday" if day == "weekday" else "weekend day"
            title = f"Typical {name} (median of {counted(len(days), 'day')})"
            speeds, marks = self._median(days), (self._peaks(day), [], [])
        seen = np.flatnonzero(np.isfinite(speeds).any(axis=0))
        if not seen.size:
            return None
        first_minute = seen[0] * self.lookup.grid.step_minutes
        return Contour(title, first_minute, speeds[:, seen[0] : seen[-1] + 1], *marks)

    @cached_property
    def days(self) -> list[int]:
        """The days on which the corridor has any speed."""
        is_missing = np.ones(self.lookup.grid.n_times, np.bool_)
        for station in self._row_of:
            is_missing &= np.isnan(self.lookup.speeds[station])
            if not is_missing.any():
                break
        slots = np.flatnonzero(~is_missing) + self._lead_in
        return list(np.flatnonzero(np.bincount(slots // self.lookup.grid.slots_per_day)).tolist())

    @cached_property
    def delay_by_day(self) -> Doubles:
        """The delay of the queues that began on the corridor on each day."""
        days, rows = self.lookup.queue_days, self._queue_rows
        delays = self.lookup.found.queues["delay"].to_numpy(float)
        return np.bincount(days[rows], delays[rows], self.lookup.n_days).astype(np.float64)

    def _speeds(self, days: list[int]) -> Floats:
        """Return (n_rows, n_days, slots per day)."""
        per_day, n_days = self.lookup.grid.slots_per_day, days[-1] + 1 - days[0]
        speeds = np.full((len(self.corridor.rows), len(days), per_day), np.nan, np.float32)
        first, chosen = days[0] * per_day - self._lead_in, np.subtract(days, days[0])
        for station, row in self._row_of.items():
            series = window(self.lookup.speeds[station], first, n_days * per_day)
            speeds[row] = series.reshape(n_days, per_day)[chosen]
        return speeds

    def _median(self, days: list[int]) -> Floats:
        speeds = self._speeds(days)
        series = speeds.reshape(len(speeds), -1).T
        return median_week(series, period=speeds.shape[2], n_threads=1).T.astype(np.float32)

    @cached_property
    def _queue_rows(self) -> Positions:
        return np.concatenate([self.lookup.queues_at[station] for station in self._row_of])

    def _peaks(self, day: Day) -> list[Mark]:
        columns, marks = [patterns.WEEKDAYS[weekday] for weekday in TYPICAL_DAYS[day]], []
        for station, row in self._row_of.items():
            for peak in self.lookup.peaks_of(station):
                shares = [peak[name] for name in columns if pd.notna(peak[name])]
                if shares and np.mean(shares) >= _LEAST_SHARE_OF_DAYS:
                    start, end = (_minutes(peak[name]) for name in ("start", "end"))
                    text = f"Usual queue, {peak['start']} to {peak['end']}"
                    spans = [(start, end)] if start < end else [(start, _DAY_MINUTES), (0, end)]
                    marks += [Mark(row, *span, text) for span in spans if span[0] < span[1]]
        return marks

    def _queues(self, day: int) -> list[Mark]:
        found, rows = self.lookup.found, self._queue_rows
        starts = self._since(day, found.queues["start"], rows)
        ends = starts + found.queues["duration_minutes"].to_numpy(float)[rows]
        delays = found.queues["delay"].to_numpy(float)[rows]
        today = np.flatnonzero((starts < _DAY_MINUTES) & (ends > 0))
        today = today[np.argsort(-delays[today], kind="stable")][:_MOST_HEADS]
        return [
            self._mark(
                self.lookup.heads[rows[at]],
                starts[at],
                ends[at],
                f"Queue from {clock(starts[at] % _DAY_MINUTES)}: "
                f"{number(delays[at])} {found.delay_unit}",
            )
            for at in today
            if delays[at] >= _LEAST_SHARE * delays[today[0]]
        ]

    def _incidents(self, day: int) -> list[Mark]:
        log, sites = self.lookup.found.incidents, self.lookup.incident_sites
        if log is None:
            return []
        rows = np.flatnonzero(np.isin(sites, self.corridor.stations))
        starts, kinds = self._since(day, log["start"], rows), log.get("description")
        marks = []
        for row, start in zip(rows, starts, strict=True):
            if 0 <= start < _DAY_MINUTES:
                kind = in_plain_words(None if kinds is None else kinds.iloc[row])
                marks.append(self._mark(sites[row], start, start, f"{clock(start)}: {kind}"))
        return marks

    def _closures(self, day: int) -> list[Mark]:
        closures, closed = self.lookup.found.closures, self.lookup.closed
        rows = np.flatnonzero(np.isin(closed, self.corridor.stations))
        starts, ends = (self._since(day, closures[name], rows) for name in ("start", "end"))
        return [
            self._mark(station, start, end, "Road closed")
            for station, start, end in zip(closed[rows], starts, ends, strict=True)
            if start < _DAY_MINUTES and end > 0
        ]

    def _since(self, day: int, times: "pd.Series[pd.Timestamp]", rows: Positions) -> Doubles:
        """Return the minutes from a day's midnight to some of `times`."""
        elapsed = times.to_numpy()[rows].astype("M8[us]") - self.lookup.date(day).to_datetime64()
        return np.asarray(elapsed / np.timedelta64(1, "m"), np.float64)

    def _mark(self, station: int, start: float, end: float, text: str) -> Mark:
        inside = max(float(start), 0), min(float(end), _DAY_MINUTES)
        return Mark(self._row_of[int(station)], *inside, text)


def _minutes(time_of_day: str) -> int:
    hours, minutes = time_of_day.split(":")
    return 60 * int(hours) + int(minutes)
