"""When each place queues: which of its queues recur, and at what peaks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.threads import split
from nexica._utils.types import Doubles, Flags, Positions
from nexica.discovery.queues import tuning
from nexica.discovery.queues.days import Days
from nexica.discovery.queues.heads import Queues

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_DAY = 24 * 60 // tuning.BIN_MINUTES
_WEEK = 7 * _DAY
_BINS_PER_BLOCK = 2**18
_PEAK_COLUMNS = {
    "station": np.intp,
    "start": object,
    "end": object,
    "delay": np.float64,
    "n_days": np.int64,
    **dict.fromkeys(WEEKDAYS, np.float64),
}


def find_recurring_queues(queues: Queues, days: Days) -> Flags:
    """Mark the queues that come at a time when their head has one on other days too."""
    station, (first, end) = queues.table["station"].to_numpy(), _bins_of(queues)
    n_same = days.n_by_weekday[first // _DAY % 7]
    is_weekend = first // _DAY % 7 >= 5
    n_alike = np.where(is_weekend, days.n_by_weekday[5:].sum(), days.n_by_weekday[:5].sum())
    on_same, on_alike = np.empty((2, len(station)))
    for block in split(queues.road.n_stations, _BINS_PER_BLOCK // _WEEK):
        rows = slice(*station.searchsorted([block.start, block.stop]))
        row = station[rows] - block.start
        week = _count_weeks(row, first[rows], end[rows], block.stop - block.start)
        by_day = week.reshape(len(week), 7, _DAY)
        alike = np.stack([by_day[:, :5].sum(axis=1), by_day[:, 5:].sum(axis=1)], axis=1)
        on_same[rows] = _mean_over(week, row, first[rows], end[rows]) - 1
        row = 2 * row + is_weekend[rows]
        on_alike[rows] = _mean_over(alike.reshape(-1, _DAY), row, first[rows], end[rows]) - 1
    is_daily = on_alike >= np.maximum(tuning.RECURRING_SHARE * (n_alike - 1), tuning.RECURRING_DAYS)
    is_weekly = on_same >= np.maximum(tuning.WEEKLY_SHARE * (n_same - 1), tuning.WEEKLY_DAYS)
    return np.asarray(is_daily | is_weekly)


def find_peaks(queues: Queues, days: Days, is_recurring: Flags) -> pd.DataFrame:
    """Return one row per place and time of day at which its queues recur.

    The columns are station, start, end, delay, n_days, and for each day of the week the share of
    such days that had a queue then.
    """
    first, end = (side[is_recurring] for side in _bins_of(queues))
    station, delay = (queues.table[name].to_numpy()[is_recurring] for name in ("station", "delay"))
    n_by_weekday = np.where(days.n_by_weekday, days.n_by_weekday, np.nan)
    places, starts = np.unique(station, return_index=True)
    rows = []
    for place, own in zip(places, np.split(np.arange(len(station)), starts[1:]), strict=False):
        sizes = end[own] - first[own]
        bins = np.arange(sizes.sum()) + np.repeat(end[own] - np.cumsum(sizes), sizes)
        delay_by_time = np.bincount(bins % _DAY, np.repeat(delay[own] / sizes, sizes), _DAY)
        bins = np.unique(bins)
        for core, whole in sorted(_hills(np.bincount(bins % _DAY, minlength=_DAY)), key=_start):
            into_peak = (bins - core.start) % _DAY
            active_days = np.unique((bins - into_peak)[into_peak < len(core)] // _DAY)
            shares = np.minimum(np.bincount(active_days % 7, minlength=7) / n_by_weekday, 1)
            times = _clock(core.start), _clock(core.stop)
            rows.append((place, *times, delay_by_time[whole].sum(), len(active_days), *shares))
    return pd.DataFrame(rows, columns=list(_PEAK_COLUMNS)).astype(_PEAK_COLUMNS)


def describe_peaks(peaks: pd.DataFrame) -> dict[int, str]:
    """Return each place's peaks in words, as "weekdays 06:30 to 09:00; Fridays 15:00 to 18:15"."""
    phrases: dict[int, list[str]] = {}
    for station, start, end, _, _, *shares in peaks.itertuples(index=False):
        hours = "all day" if start == end else f"{start} to {end}"
        phrases.setdefault(station, []).append(f"{_days_in_words(np.array(shares))} {hours}")
    return {station: "; ".join(each) for station, each in phrases.items()}


def _days_in_words(shares: Doubles) -> str:
    usual = np.flatnonzero(shares >= 0.5).tolist()
    if not usual:
        return "some weekend days" if shares[5:].sum() > np.nansum(shares[:5]) else "some weekdays"
    names = [f"{WEEKDAYS[day].title()}s" for day in usual]
    if len(usual) == 7:
        return "every day"
    if usual[:5] == [0, 1, 2, 3, 4]:
        names[:5] = ["weekdays"]
    elif len(usual) > 2 and usual[-1] - usual[0] == len(usual) - 1:
        return f"{names[0]} to {names[-1]}"
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _bins_of(queues: Queues) -> tuple[Positions, Positions]:
    """Return each queue's first bin and the one after its last, from the first Monday."""
    grid = queues.road.grid
    start, stop = (
        (queues.table[name].to_numpy(np.intp) + grid.first_slot_of_week) * _DAY
        for name in ("start", "stop")
    )
    return start // grid.slots_per_day, -(-stop // grid.slots_per_day)


def _count_weeks(row: Positions, first: Positions, end: Positions, n_rows: int) -> Positions:
    """Count, for each row and bin of the week, the weeks in which a queue covers it."""
    first = first.copy()
    follows = np.flatnonzero(row[1:] == row[:-1])
    first[follows + 1] = np.minimum(np.maximum(first[follows + 1], end[follows]), end[follows + 1])
    steps = np.bincount(row * _WEEK + first % _WEEK, minlength=n_rows * _WEEK)
    steps -= np.bincount(row * _WEEK + end % _WEEK, minlength=n_rows * _WEEK)
    steps[::_WEEK] += np.bincount(row, end // _WEEK - first // _WEEK, n_rows).astype(np.intp)
    return steps.reshape(n_rows, _WEEK).cumsum(axis=1)


def _mean_over(cycles: Positions, row: Positions, first: Positions, end: Positions) -> Doubles:
    """Return the mean of a row, which repeats, over each range of bins."""
    period, sums = cycles.shape[1], np.pad(cycles.cumsum(axis=1), ((0, 0), (1, 0)))
    whole_periods = (end // period - first // period) * sums[row, period]
    total = whole_periods + sums[row, end % period] - sums[row, first % period]
    return np.asarray(total / (end - first))


def _hills(counts: NDArray[np.intp]) -> Iterator[tuple[range, Flags]]:
    """Yield the peaks of a day's counts: the bins over half of each top, and all of its bins."""
    is_free, least = np.ones(_DAY, np.bool_), max(counts.max() * tuning.LEAST_PEAK, 2)
    while True:
        top = int(np.argmax(counts * is_free))
        if not is_free[top] or counts[top] < least:
            return
        ahead, behind = (top + np.arange(_DAY)) % _DAY, (top - np.arange(_DAY)) % _DAY
        is_high = is_free & (2 * counts >= counts[top])
        n_ahead, n_behind = (int(np.cumprod(is_high[way]).sum()) for way in (ahead, behind))
        core = range(top - n_behind + 1, top + n_ahead) if n_ahead < _DAY else range(_DAY)
        whole = np.zeros(_DAY, np.bool_)
        for way, n_high in (ahead, n_ahead), (behind, n_behind):
            # A hill runs down to its valley, over any bump that is too small to be a peak.
            slope = counts[way[n_high:]]
            goes_on = is_free[way[n_high:]] & (slope < np.minimum.accumulate(slope) + least)
            whole[way[: n_high + int(np.cumprod(goes_on).sum())]] = True
        is_free &= ~whole
        yield core, whole


def _start(hill: tuple[range, Flags]) -> int:
    return hill[0].start % _DAY


def _clock(bin_of_day: int) -> str:
    hour, minute = divmod(bin_of_day % _DAY * tuning.BIN_MINUTES, 60)
    return f"{hour:02}:{minute:02}"
