"""When each place queues: which of its queues recur, and at what peaks."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from nexica._utils.threads import split
from nexica._utils.types import Doubles, Flags, Positions
from nexica.discovery.queues import tuning
from nexica.discovery.queues.days import Days
from nexica.discovery.queues.heads import Queues

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_DAY = 24 * 60 // tuning.BIN_MINUTES
_WEEK = 7 * _DAY
_BINS_PER_BLOCK = 2**18
_CLOCK = np.array(
    [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 24 * 60, tuning.BIN_MINUTES)],
    object,
)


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
    places, row = np.unique(station, return_inverse=True)
    # One entry per place and bin in which it has a queue.
    first = _without_overlap(row, first, end)
    sizes = np.maximum(end - first, 1)
    bins = np.arange(sizes.sum()) + np.repeat(end - np.cumsum(sizes), sizes)
    time = np.repeat(row * _DAY, sizes) + bins % _DAY
    n_times = len(places) * _DAY
    counts = np.bincount(time, np.repeat(end > first, sizes), n_times).reshape(-1, _DAY)
    hills = _find_hills(counts.astype(np.intp))

    n_peaks, peak = len(hills.row), hills.peak_at.ravel()[time]
    in_core = (bins - hills.start[peak]) % _DAY < hills.size[peak] if n_peaks else peak >= 0
    in_core &= peak >= 0
    # A peak belongs to the day on which it starts. Day 0 here is the Monday before the record.
    day = (bins[in_core] - hills.start[peak[in_core]]) // _DAY + 7
    is_active = np.zeros((n_peaks, len(days.recorded) // 7 + 2, 7), np.bool_)
    is_active[peak[in_core], day // 7, day % 7] = True
    n_active = is_active.sum(axis=1)
    shares = np.minimum(n_active / np.where(days.n_by_weekday, days.n_by_weekday, np.nan), 1)
    table = {
        "station": places[hills.row],
        "start": _CLOCK[hills.start],
        "end": _CLOCK[(hills.start + hills.size) % _DAY],
        "delay": np.bincount(peak + 1, np.repeat(delay / sizes, sizes), n_peaks + 1)[1:],
        "n_days": n_active.sum(axis=1),
        **dict(zip(WEEKDAYS, shares.T, strict=True)),
    }
    peaks = pd.DataFrame(table).astype({"start": object, "end": object, "delay": np.float64})
    return peaks.iloc[np.lexsort((hills.start, hills.row))].reset_index(drop=True)


def describe_peaks(peaks: pd.DataFrame) -> dict[int, str]:
    """Return each place's peaks in words, as "weekdays 06:30 to 09:00; Fridays 15:00 to 18:15"."""
    shares = np.nan_to_num(peaks[list(WEEKDAYS)].to_numpy())
    usual = map(tuple, (shares >= 0.5).tolist())
    at_weekends = (shares[:, 5:].sum(axis=1) > shares[:, :5].sum(axis=1)).tolist()
    rows = peaks[["station", "start", "end"]].to_numpy().tolist()
    phrases: dict[int, list[str]] = {}
    for (station, start, end), days in zip(
        rows, map(_days_in_words, usual, at_weekends), strict=True
    ):
        hours = "all day" if start == end else f"{start} to {end}"
        phrases.setdefault(station, []).append(f"{days} {hours}")
    return {station: "; ".join(each) for station, each in phrases.items()}


@cache
def _days_in_words(is_usual: tuple[bool, ...], at_weekends: bool) -> str:
    usual = [day for day in range(7) if is_usual[day]]
    if not usual:
        return "some weekend days" if at_weekends else "some weekdays"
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


def _without_overlap(row: Positions, first: Positions, end: Positions) -> Positions:
    """Return each queue's first bin that the one before it in its row does not cover."""
    covered = np.append(0, np.where(row[1:] == row[:-1], end[:-1], 0))[: len(row)]
    return np.asarray(np.clip(covered, first, end))


def _count_weeks(row: Positions, first: Positions, end: Positions, n_rows: int) -> Positions:
    """Count, for each row and bin of the week, the weeks in which a queue covers it."""
    first = _without_overlap(row, first, end)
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


class _Hills(NamedTuple):
    """Peaks, each with a core of `size` bins from `start`, and which peak each bin belongs to."""

    row: Positions
    start: Positions
    size: Positions
    peak_at: Positions


def _find_hills(counts: Positions) -> _Hills:
    """Find the peaks of each row of counts by time of day, the highest first.

    A core is the bins over half of its top. The whole hill runs down to its valleys, over any bump
    that is too small to be a peak.
    """
    least = np.maximum(counts.max(axis=1, initial=0) * tuning.LEAST_PEAK, 2)
    peak_at, rows = np.full(counts.shape, -1, np.intp), np.arange(len(counts))
    found, n_peaks = [np.empty((3, 0), np.intp)], 0
    while len(rows := rows[(counts[rows] * (peak_at[rows] < 0)).max(axis=1) >= least[rows]]):
        free = np.where(peak_at[rows] < 0, counts[rows], -1)
        top, n_high = free.argmax(axis=1), []
        for direction in 1, -1:
            way = (top[:, None] + direction * np.arange(_DAY)) % _DAY
            heights = np.take_along_axis(free, way, axis=1)
            in_core = np.logical_and.accumulate(2 * heights >= heights[:, :1], axis=1)
            lowest = np.minimum.accumulate(np.where(in_core, heights[:, :1], heights), axis=1)
            goes_on = in_core | (heights >= 0) & (heights < lowest + least[rows, None])
            row, step = np.nonzero(np.logical_and.accumulate(goes_on, axis=1))
            peak_at[rows[row], way[row, step]] = n_peaks + row
            n_high.append(in_core.sum(axis=1))
        size = np.minimum(n_high[0] + n_high[1] - 1, _DAY)
        found.append(np.stack([rows, np.where(size < _DAY, top - n_high[1] + 1, 0) % _DAY, size]))
        n_peaks += len(rows)
    row, start, size = np.concatenate(found, axis=1)
    return _Hills(row, start, size, peak_at)
