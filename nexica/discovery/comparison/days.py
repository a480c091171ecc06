"""Choose the hours that both sides have, the days that have them, and which days are alike."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from nexica._utils.types import Flags, Positions
from nexica._utils.words import counted
from nexica.discovery.comparison import tuning
from nexica.discovery.comparison.sides import NAMES
from nexica.errors import InputError
from nexica.traffic.clock import to_times
from nexica.traffic.gridding.empty_slots import find_empty
from nexica.traffic.readings import Readings, series_of
from nexica.traffic.series import station_blocks


@dataclass(frozen=True, eq=False)
class Days:
    """The days and hours that are compared.

    Attributes
    ----------
    table : DataFrame
        One row per day, those before first: date, period ("before" or "after"), kind.
    hours : ndarray of shape (slots_per_day,)
        Which slots of a day are compared.
    day_of_slot : list of ndarray of shape (n_times,)
        For each side, each slot's row of `table`, or -1 if it is not compared.
    """

    table: pd.DataFrame
    hours: Flags
    day_of_slot: list[Positions]

    def hours_in_words(self) -> str:
        """Return "all day", or such as "06:00 to 10:00 and 15:00 to 19:00"."""
        if self.hours.all():
            return "all day"
        edges = np.flatnonzero(np.diff(self.hours, prepend=False, append=False))
        clocks = [f"{at // 60:02}:{at % 60:02}" for at in edges * 24 * 60 // self.hours.size]
        runs = [f"{start} to {end}" for start, end in zip(clocks[::2], clocks[1::2], strict=True)]
        return " and ".join(runs) if len(runs) <= 3 else f"parts of {clocks[0]} to {clocks[-1]}"


def match_days(sides: list[Readings], notes: list[str]) -> Days:
    """Return the days to compare, or refuse if there are too few."""
    calendars = [_Calendar(side) for side in sides]
    hours = calendars[0].usual_hours & calendars[1].usual_hours
    if not hours.any():
        raise InputError(
            "The two sides have no time of day in common. Give the same hours on both, in the "
            "same time zone."
        )
    whole = [calendar.whole_days(hours) for calendar in calendars]
    if n_partial := sum(len(calendar.dates_seen) for calendar in calendars) - sum(map(len, whole)):
        notes.append(f"Left out for gaps in the data: {counted(n_partial, 'day')}.")
    table = pd.concat(
        [
            pd.DataFrame({"date": dates, "period": name})
            for name, dates in zip(NAMES, whole, strict=True)
        ],
        ignore_index=True,
    )
    like = _like_days(table)
    _check_enough(table, like)
    if n_unlike := len(table) - len(like):
        notes.append(f"Left out for having too few like days: {counted(n_unlike, 'day')}.")
    rows = [
        calendar.day_of_slot(like["date"][like["period"] == name], hours)
        for name, calendar in zip(NAMES, calendars, strict=True)
    ]
    return Days(like, hours, rows)


def has_reported(side: Readings, block: slice) -> Flags:
    """Return where some stations gave a speed or saw an empty road, (n_chosen, n_times)."""
    reported: Flags = ~np.isnan(series_of(side)[block])
    if (flow := side.flow_of(block)) is not None:
        reported |= find_empty(flow.T, to_times(pd.DatetimeIndex(side.times)))
    return reported


class _Calendar:
    """Which slots of which days one side has on record."""

    def __init__(self, side: Readings) -> None:
        grid = side.grid
        slots = np.arange(grid.n_times) + grid.first_slot_of_week % grid.slots_per_day
        self._day, self._slot_of_day = np.divmod(slots, grid.slots_per_day)
        self._dates = pd.date_range(grid.start.normalize(), periods=self._day[-1] + 1)
        n_reporting = np.sum(
            [has_reported(side, block).sum(axis=0) for block in station_blocks(series_of(side))],
            axis=0,
        )
        usual = np.median(n_reporting[n_reporting > 0]) if n_reporting.any() else 1
        self._is_on_record = np.zeros((len(self._dates), grid.slots_per_day), bool)
        self._is_on_record[self._day, self._slot_of_day] = (
            n_reporting >= tuning.USUAL_STATIONS_SHARE * usual
        )
        self.dates_seen = self._dates[self._is_on_record.sum(axis=1) > 0]
        self.usual_hours: Flags = 2 * self._is_on_record.sum(axis=0) > len(self.dates_seen)

    def whole_days(self, hours: Flags) -> pd.DatetimeIndex:
        is_busy = np.isin(np.arange(hours.size) * 24 // hours.size, tuning.BUSY_HOURS)
        weights = hours * np.where(is_busy, 1, tuning.QUIET_WEIGHT)
        is_whole: Flags = self._is_on_record @ weights >= tuning.WHOLE_DAY_SHARE * weights.sum()
        return self._dates[is_whole]

    def day_of_slot(self, dates: "pd.Series[pd.Timestamp]", hours: Flags) -> Positions:
        row_of_day = np.full(len(self._dates), -1, np.intp)
        row_of_day[self._dates.get_indexer(pd.Index(dates))] = dates.index
        return np.where(hours[self._slot_of_day], row_of_day[self._day], -1)


def _like_days(table: pd.DataFrame) -> pd.DataFrame:
    """Name each day's kind, as finely as loses no more days, and keep those with enough alike."""
    choices = []
    for kinds, fewest in tuning.DAY_KINDS:
        named = table.assign(kind=np.array(kinds)[pd.DatetimeIndex(table["date"]).day_of_week])
        is_after = (named["period"] == NAMES[1]).groupby(named["kind"])
        n_after = is_after.transform("sum")
        n_fewer = np.minimum(n_after, is_after.transform("size") - n_after)
        choices.append(named[n_fewer >= fewest].reset_index(drop=True))
    return max(choices, key=len)


def _check_enough(whole: pd.DataFrame, like: pd.DataFrame) -> None:
    for table, what in ((whole, "whole"), (like, "like")):
        n_before, n_after = (int((table["period"] == name).sum()) for name in NAMES)
        if min(n_before, n_after) < tuning.FEWEST_DAYS:
            raise InputError(
                f"There are too few days to compare: {counted(n_before, f'{what} day')} before and "
                f"{n_after:,} after. Each side needs at least {tuning.FEWEST_DAYS}, and weekdays "
                "are compared only with weekdays. Three weeks on each side are better."
            )
