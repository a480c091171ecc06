"""From the timestamps that chunks hold to one regular grid, or to the reason why there is none."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from nexica.errors import InputError
from nexica.traffic.clock import DAY, MINUTE, SECOND, Times, format_time
from nexica.traffic.grid import TimeGrid, format_step
from nexica.traffic.gridding.chunks import Chunk

MAX_YEARS = 30
MAX_SLOTS = 20_000_000

# The steps that traffic data comes in.
USUAL_STEPS = SECOND * np.array([10, 20, 30, 60, 120, 180, 300, 360, 600, 900, 1200, 1800, 3600])

_EARLIEST, _LATEST = np.array(["1900", "2200"], "datetime64[us]").view(np.int64)
# So few timestamps, so far from all the others, are a slip of the hand.
_STRAY_COUNT, _STRAY_GAP = 12, 90 * DAY
# So is any number of them, if the grid would be little but one gap of years.
_EMPTY_YEARS, _EMPTY_SHARE = 3 * 366 * DAY, 0.98
ENOUGH_TO_SHOW_A_STEP = 12
# Timestamps that jitter around a step may be this much further apart than it.
_JITTER = 1.1
_SAMPLED_CHUNKS, _SAMPLED_STATIONS = 4, 16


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


def nearest_step(gap: float) -> int:
    """Return the usual step that a gap is nearest to, or whole hours or seconds beyond those."""
    if gap > USUAL_STEPS[-1] or gap * _JITTER < USUAL_STEPS[0]:
        unit = int(USUAL_STEPS[-1]) if gap > USUAL_STEPS[-1] else SECOND
        return max(round(gap / unit), 1) * unit
    return int(USUAL_STEPS[np.abs(np.log(USUAL_STEPS / gap)).argmin()])


def fit_grid(chunks: Sequence[Chunk], times: Times, resample: pd.Timedelta | None) -> TimeGrid:
    """Return the grid that `times` lie on, or that of step `resample` which covers them."""
    if times.size < 2:
        raise InputError(
            f"{chunks[0].source} has speeds at one time only, {format_time(times[0])}. "
            "A time series needs at least two."
        )
    step = usual_step(times)
    steps = _steps_of_sources(chunks)
    _check_one_step(steps)
    if resample is None:
        _check_on_grid(chunks, times, step)
        start = int(times[0])
    else:
        wanted = resample // pd.Timedelta(microseconds=1)
        if (usual := max([step, *steps])) > _JITTER * wanted:
            raise InputError(
                f"The speeds come every {_in_words(usual)}, and cannot be resampled to the finer "
                f"step of {format_step(resample)}. Give {_resample_to(usual)}."
            )
        step, start = wanted, int(times[0]) // wanted * wanted
    n_times = (int(times[-1]) - start) // step + 1
    if not 2 <= n_times <= MAX_SLOTS:
        raise InputError(
            f"From {format_time(times[0])} to {format_time(times[-1])} in steps of "
            f"{_in_words(step)} is {n_times:,} slots, and a grid has 2 to {MAX_SLOTS:,}. "
            f"Choose another step with {_resample_to(_other_step(times, step))}."
        )
    return TimeGrid(pd.Timestamp(start, unit="us"), pd.Timedelta(microseconds=step), n_times)


def _other_step(times: Times, step: int) -> int:
    """Return a step that gives the times a grid of an allowed size."""
    span = int(times[-1] - times[0])
    return span // 2 if span < step else max(2 * span // MAX_SLOTS, 300 * SECOND)


def _check_on_grid(chunks: Sequence[Chunk], times: Times, step: int) -> None:
    """Refuse times off their grid, or on one so fine that no station could fill it."""
    phases, counts = np.unique(times % step, return_counts=True)
    is_on_grid = phases.size == 1
    if is_on_grid and DAY % step:
        raise InputError(
            f"The speeds come every {_in_words(step)}, which does not divide a day. Average onto a "
            f"step that does with read's {_resample_to(step)}."
        )
    if is_on_grid and step >= 5 * MINUTE:
        return
    gaps = _gaps_of_stations(chunks)
    usual = max(int(np.median(gaps)) if gaps.size else 0, step)
    if gaps.size >= ENOUGH_TO_SHOW_A_STEP and np.quantile(gaps, 0.1) >= 3 * step:
        raise InputError(
            f"{chunks[0].source} has a speed of each station about every "
            f"{_in_words(nearest_step(usual))}, but not of all at the same times. Average onto one "
            f"grid with read's {_resample_to(usual)}."
        )
    if is_on_grid:
        return
    time = times[times % step != phases[counts.argmax()]][0]
    raise InputError(
        f"{_locate(chunks, time)}: {format_time(time)} is off the grid of the other times, which "
        f"come about every {_in_words(nearest_step(usual))}. Correct it, or average onto a grid "
        f"with read's {_resample_to(usual)}."
    )


def _gaps_of_stations(chunks: Sequence[Chunk]) -> Times:
    """Return the times from one speed of a station to its next, in a sample."""
    gaps = [np.empty(0, np.int64)]
    for chunk in chunks[:: len(chunks) // _SAMPLED_CHUNKS + 1]:
        speeds = chunk.layers["speed"]
        for row in speeds[np.arange(min(len(speeds), _SAMPLED_STATIONS))]:
            gaps.append(np.diff(chunk.times[~np.isnan(row)]))
    return np.concatenate(gaps)


def _steps_of_sources(chunks: Sequence[Chunk]) -> dict[int, str]:
    """Return each step that some source keeps to, and the last of those sources."""
    by_source: dict[str, list[Times]] = {}
    for chunk in chunks:
        by_source.setdefault(chunk.source, []).append(chunk.times)
    steps = {}
    for source, parts in by_source.items():
        times = parts[0] if len(parts) == 1 else np.sort(pd.unique(np.concatenate(parts)))
        if times.size >= ENOUGH_TO_SHOW_A_STEP:
            step = usual_step(times)
            if step >= USUAL_STEPS[0] and np.mean(np.diff(times) % step == 0) > 0.9:  # no jitter
                steps[step] = source
    return steps


def _check_one_step(steps: dict[int, str]) -> None:
    """Refuse hourly data among five-minute data, which would pass for data with many gaps."""
    if steps and max(steps) > _JITTER * min(steps):
        fine, coarse = min(steps), max(steps)
        raise InputError(
            f"{steps[fine]} has speeds every {_in_words(fine)}, but {steps[coarse]} every "
            f"{_in_words(coarse)}. Leave one kind out, or first bring the finer files to the "
            f"coarser step with nexica convert and {_resample_to(coarse)}."
        )


def _resample_to(gap: int) -> str:
    """Return the option for the finest usual step that speeds `gap` apart would fill."""
    steps = [*USUAL_STEPS.tolist(), *(DAY // n for n in (12, 8, 6, 4, 3, 2, 1))]
    step = next((step for step in steps if gap <= _JITTER * step), DAY) // SECOND
    text = f"{step}s" if step % 60 else f"{step // 60}min"
    return f'resample="{text}" (--resample {text})'


def _stray(chunks: Sequence[Chunk], time: np.int64, cause: str) -> InputError:
    return InputError(
        f"{_locate(chunks, time)}: {format_time(time)} {cause}. If the year is mistyped, correct "
        "it. To leave it out, give read a range with since= and until= (--since, --until)."
    )


def _locate(chunks: Sequence[Chunk], time: np.int64) -> str:
    return next(chunk for chunk in chunks if time in chunk.times).locate(time)


def _in_words(step: int) -> str:
    return format_step(pd.Timedelta(microseconds=step))
