"""When each place queues: which of its queues recur, and at what peaks."""

from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.threads import split
from nexica._utils.types import Doubles, Flags, Positions
from nexica.discovery.queues import tuning
from nexica.discovery.queues.days import Days
from nexica.discovery.queues.heads import Queues
from nexica.traffic.grid import TimeGrid

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_DAY = 24 * 60 // tuning.BIN_MINUTES
_WEEK = 7 * _DAY
_BINS_PER_BLOCK, _QUEUES_PER_BLOCK = 2**18, 2**15
_CLOCK = np.array(
    [f"{minute // 60:02}:{minute % 60:02}" for minute in range(0, 24 * 60, tuning.BIN_MINUTES)],
    object,
)


class _Spans(NamedTuple):
    """The queues of a run of stations, in bins from the first Monday; `end` is exclusive."""

    station: Positions
    first: Positions
    end: Positions
    delay: Doubles


def find_patterns(queues: Queues, days: Days) -> tuple[Flags, pd.DataFrame]:
    """Return which queues recur, and one row per place and time of day at which they do.

    A queue recurs if it comes at a time when its head has one on other days too. The columns are
    station, start, end, delay, n_days, and for each day of the week the share of such days that had
    a queue then.
    """
    road = queues.road
    columns = [queues.table[name].to_numpy() for name in ("station", "start", "stop", "delay")]
    n_blocks = max(
        len(queues.table) // _QUEUES_PER_BLOCK, road.n_stations * _WEEK // _BINS_PER_BLOCK, 1
    )
    blocks = split(road.n_stations, -(-road.n_stations // n_blocks))
    bounds = columns[0].searchsorted([0, *(block.stop for block in blocks)])
    parts = road.workers.map(_find_in_block, (road.grid, days, columns), pairwise(bounds.tolist()))
    flags, tables = zip(*parts, strict=True)
    peaks = pd.DataFrame(
        {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    )
    return np.concatenate(flags), peaks.astype(
        {"start": object, "end": object, "delay": np.float64}
    )


def _find_in_block(
    job: tuple[TimeGrid, Days, list[NDArray[Any]]], bounds: tuple[int, int]
) -> tuple[Flags, dict[str, NDArray[Any]]]:
    grid, days, columns = job
    station, start, stop, delay = (column[slice(*bounds)] for column in columns)
    start, stop = (
        (slot.astype(np.intp) + grid.first_slot_of_week) * _DAY for slot in (start, stop)
    )
    spans = _Spans(station, start // grid.slots_per_day, -(-stop // grid.slots_per_day), delay)
    is_recurring = _mark_recurring(spans, days)
    rows = np.flatnonzero(is_recurring)
    return is_recurring, _find_peaks(_Spans._make(column.take(rows) for column in spans), days)


def _mark_recurring(spans: _Spans, days: Days) -> Flags:
    (places, row), first, end = _number_rows(spans.station), spans.first, spans.end
    n_same, weekday = days.n_by_weekday, _divide(first // _DAY, 7)[1]
    n_alike = np.repeat([n_same[:5].sum(), n_same[5:].sum()], [5, 2])
    least_alike = np.maximum(tuning.RECURRING_SHARE * (n_alike - 1), tuning.RECURRING_DAYS)
    least_same = np.maximum(tuning.WEEKLY_SHARE * (n_same - 1), tuning.WEEKLY_DAYS)

    week = _count_weeks(row, first, end, len(places))
    by_day = week.reshape(len(week), 7, _DAY)
    alike = np.stack([by_day[:, :5].sum(axis=1), by_day[:, 5:].sum(axis=1)], axis=1)
    on_alike = _mean_over(alike.reshape(-1, _DAY), 2 * row + (weekday >= 5), first, end) - 1
    on_same = _mean_over(week, row, first, end) - 1
    return np.asarray(
        (on_alike >= least_alike.take(weekday)) | (on_same >= least_same.take(weekday))
    )


def _find_peaks(spans: _Spans, days: Days) -> dict[str, NDArray[Any]]:
    station, first, end, delay = spans
    places, row = _number_rows(station)
    # One entry per place and bin in which it has a queue.
    first = _without_overlap(row, first, end)
    sizes = np.maximum(end - first, 1)
    queue = np.repeat(np.arange(len(sizes)), sizes)
    day, time = _divide(np.arange(len(queue)) + (end - np.cumsum(sizes)).take(queue), _DAY)
    time += (row * _DAY).take(queue)
    counts = np.bincount(time, (end > first).astype(np.float64).take(queue), len(places) * _DAY)
    hills = _find_hills(counts.reshape(-1, _DAY).astype(np.intp))

    # A peak belongs to the day on which it starts. Bins outside any core go to a peak to spare.
    n_peaks, n_weeks = len(hills.row), len(days.recorded) // 7 + 2
    since_start = np.arange(_DAY) - np.append(hills.start, 0)[hills.peak_at]
    in_core = since_start % _DAY < np.append(hills.size, 0)[hills.peak_at]
    first_day = 7 * n_weeks * np.where(in_core, hills.peak_at, n_peaks) + 7 - (since_start < 0)
    is_active = np.zeros((n_peaks + 1, n_weeks, 7), np.bool_)
    is_active.ravel()[first_day.take(time) + day] = True
    n_active = is_active[:-1].sum(axis=1)
    shares = np.minimum(n_active / np.where(days.n_by_weekday, days.n_by_weekday, np.nan), 1)
    by_peak = np.bincount((hills.peak_at + 1).take(time), (delay / sizes).take(queue), n_peaks + 1)
    table = {
        "station": places[hills.row],
        "start": _CLOCK[hills.start],
        "end": _CLOCK[(hills.start + hills.size) % _DAY],
        "delay": by_peak[1:],
        "n_days": n_active.sum(axis=1),
        **dict(zip(WEEKDAYS, shares.T, strict=True)),
    }
    order = np.lexsort((hills.start, hills.row))
    return {name: column[order] for name, column in table.items()}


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


def _divide(numbers: Positions, divisor: int) -> tuple[Positions, Positions]:
    """Return ``np.divmod`` several times as fast: NumPy vectorises only the quotient."""
    quotients = numbers // divisor
    return quotients, numbers - quotients * divisor


def _number_rows(station: Positions) -> tuple[Positions, Positions]:
    """Return the distinct stations of a sorted list, and each entry's place among them."""
    (firsts,) = np.nonzero(np.diff(station, prepend=-1))
    return station[firsts], np.repeat(np.arange(len(firsts)), np.diff(firsts, append=len(station)))


def _without_overlap(row: Positions, first: Positions, end: Positions) -> Positions:
    """Return each queue's first bin that the one before it in its row does not cover."""
    covered = np.append(0, np.where(row[1:] == row[:-1], end[:-1], 0))[: len(row)]
    return np.asarray(np.minimum(np.maximum(covered, first), end))


def _count_weeks(row: Positions, first: Positions, end: Positions, n_rows: int) -> Positions:
    """Count, for each row and bin of the week, the weeks in which a queue covers it."""
    first_week, first = _divide(_without_overlap(row, first, end), _WEEK)
    end_week, end = _divide(end, _WEEK)
    steps = np.bincount(row * _WEEK + first, minlength=n_rows * _WEEK)
    steps -= np.bincount(row * _WEEK + end, minlength=n_rows * _WEEK)
    steps[::_WEEK] += np.bincount(row, end_week - first_week, n_rows).astype(np.intp)
    return steps.reshape(n_rows, _WEEK).cumsum(axis=1)


def _mean_over(cycles: Positions, row: Positions, first: Positions, end: Positions) -> Doubles:
    """Return the mean of a row, which repeats, over each range of bins."""
    period, sums = cycles.shape[1], np.zeros((len(cycles), cycles.shape[1] + 1), np.intp)
    cycles.cumsum(axis=1, out=sums[:, 1:])
    (first_cycle, low), (end_cycle, high) = _divide(first, period), _divide(end, period)
    whole_periods, start = (end_cycle - first_cycle) * sums[:, -1].take(row), row * (period + 1)
    total = whole_periods + sums.take(start + high) - sums.take(start + low)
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
