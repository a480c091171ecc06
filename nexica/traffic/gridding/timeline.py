"""From the timestamps that chunks hold to one regular grid, or to the reason why there is none."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nexica.errors import InputError
from nexica.traffic.clock import DAY, Times, format_time
from nexica.traffic.grid import TimeGrid, format_step
from nexica.traffic.gridding.chunks import Chunk

MAX_YEARS = 30
MAX_SLOTS = 20_000_000

_EARLIEST, _LATEST = np.array(["1900", "2200"], "datetime64[us]").view(np.int64)
# So few timestamps, so far from all the others, are a slip of the hand.
_STRAY_COUNT, _STRAY_GAP = 12, 90 * DAY
# So is any number of them, if the grid would be little but one gap of years.
_EMPTY_YEARS, _EMPTY_SHARE = 3 * 366 * DAY, 0.98
_ENOUGH_TO_SHOW_A_STEP = 12
_RESAMPLE = 'resample="5min" (--resample 5min)'


def distinct_times(chunks: Sequence[Chunk]) -> Times:
    """Return every time of the chunks, sorted, once it is clear that no date is mistyped."""
    times = np.sort(pd.unique(np.concatenate([chunk.times for chunk in chunks])))
    for time in (times[0], times[-1]):
        if not _EARLIEST <= time < _LATEST:
            raise _stray(chunks, time, "is not between the years 1900 and 2200")
    gaps = np.diff(times)
    if not gaps.size:
        return times
    n_before = int(gaps.argmax()) + 1
    n_fewer, n_more = sorted((n_before, times.size - n_before))
    is_stray = gaps.max() > _STRAY_GAP and n_fewer < _STRAY_COUNT and n_more > 2 * n_fewer
    span = times[-1] - times[0]
    is_stray |= gaps.max() > max(_EMPTY_YEARS, _EMPTY_SHARE * span)
    if is_stray or span > MAX_YEARS * 366 * DAY:
        time = times[n_before] if n_before == n_more else times[n_before - 1]
        cause = f"lies {gaps.max() // DAY:,} days from the rest"
        if not is_stray:
            cause += f", and the times span more than the limit of {MAX_YEARS} years"
        raise _stray(chunks, time, cause)
    return times


def usual_step(times: Times) -> int:
    """Return the most frequent distance between at least two sorted times, in microseconds."""
    gaps, counts = np.unique(np.diff(times), return_counts=True)
    return int(gaps[counts.argmax()])


def fit_grid(chunks: Sequence[Chunk], times: Times, resample: pd.Timedelta | None) -> TimeGrid:
    """Return the grid that `times` lie on, or that of step `resample` which covers them."""
    if times.size < 2:
        raise InputError(
            f"{chunks[0].source} has speeds at one time only, {format_time(times[0])}. "
            "A time series needs at least two."
        )
    step = usual_step(times)
    _check_one_step(chunks)
    if resample is None:
        _check_on_grid(chunks, times, step)
        start = int(times[0])
    else:
        wanted = resample // pd.Timedelta(microseconds=1)
        # Timestamps that jitter around the wanted step may be a little further apart than it.
        if step > 1.1 * wanted:
            raise InputError(
                f"The speeds come every {_in_words(step)}, and cannot be resampled to the finer "
                f"step of {format_step(resample)}."
            )
        step, start = wanted, int(times[0]) // wanted * wanted
    n_times = (int(times[-1]) - start) // step + 1
    if not 2 <= n_times <= MAX_SLOTS:
        raise InputError(
            f"From {format_time(times[0])} to {format_time(times[-1])} in steps of "
            f"{_in_words(step)} is {n_times:,} slots, and a grid has 2 to {MAX_SLOTS:,}. "
            f"Choose another step with {_RESAMPLE}."
        )
    return TimeGrid(pd.Timestamp(start, unit="us"), pd.Timedelta(microseconds=step), n_times)


def _check_on_grid(chunks: Sequence[Chunk], times: Times, step: int) -> None:
    phases, counts = np.unique(times % step, return_counts=True)
    if phases.size > 1:
        time = times[times % step != phases[counts.argmax()]][0]
        raise InputError(
            f"{_locate(chunks, time)}: {format_time(time)} is off the grid of the other times, "
            f"which come every {_in_words(step)}. Correct it, or average onto a grid with "
            f"read's {_RESAMPLE}."
        )


def _check_one_step(chunks: Sequence[Chunk]) -> None:
    """Refuse hourly data among five-minute data, which would pass for data with many gaps."""
    by_source: dict[str, list[Times]] = {}
    for chunk in chunks:
        by_source.setdefault(chunk.source, []).append(chunk.times)
    steps = {}
    for source, parts in by_source.items():
        times = np.sort(pd.unique(np.concatenate(parts)))
        if times.size >= _ENOUGH_TO_SHOW_A_STEP:
            steps[usual_step(times)] = source
    if steps and max(steps) > 1.1 * min(steps):
        fine, coarse = min(steps), max(steps)
        raise InputError(
            f"{steps[fine]} has speeds every {_in_words(fine)}, but {steps[coarse]} every "
            f"{_in_words(coarse)}. Leave one kind out, or first bring the finer files to the "
            "coarser step with nexica convert --resample."
        )


def _stray(chunks: Sequence[Chunk], time: np.int64, cause: str) -> InputError:
    return InputError(
        f"{_locate(chunks, time)}: {format_time(time)} {cause}. If the year is mistyped, correct "
        "it. To leave it out, give read a range with since= and until= (--since, --until)."
    )


def _locate(chunks: Sequence[Chunk], time: np.int64) -> str:
    return next(chunk for chunk in chunks if time in chunk.times).locate(time)


def _in_words(step: int) -> str:
    return format_step(pd.Timedelta(microseconds=step))
