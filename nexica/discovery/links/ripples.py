"""The small rises and falls of each station's speed, as signs.

In free flow they ride along with the vehicles, and in a queue they run against them. They are far
more numerous than slowdowns, so they tell which stations are adjacent and which is downstream.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import ripples as kernel
from nexica._utils.progress import track
from nexica._utils.types import Floats, Positions
from nexica.core.config import current_tier
from nexica.discovery.links import tuning
from nexica.discovery.links.sign_bits import Signs, empty_signs
from nexica.discovery.problem import Problem
from nexica.traffic.free_flow import free_flow_of
from nexica.traffic.grid import TimeGrid
from nexica.traffic.series import Series, station_blocks

MOST_SLOTS = 2**15 - 1  # 113 days at five minutes; more would cost time and add little

_SLOTS_FOR_FREE_FLOW = 2**11
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Ripples:
    """Signs over a sample of days.

    Attributes
    ----------
    free : Signs
        In free flow, whether the speed bumps up or down for ten minutes.
    queued : Signs
        In a queue, whether the speed rises or falls.
    """

    free: Signs
    queued: Signs


@dataclass(frozen=True)
class _Job:
    speeds: Series
    grid: TimeGrid
    days: Positions
    slots_for_free_flow: Positions


def find_ripples(problem: Problem) -> Ripples:
    """Read the signs off the speeds."""
    grid, n_stations = problem.grid, problem.n_stations
    day = grid.slots_per_day // _slots_to_merge(grid)
    days = _sample_days(problem.overview.n_observed, grid, max(MOST_SLOTS // day, 1))
    n_slots = len(days) * day
    ripples = Ripples(empty_signs(n_stations, n_slots), empty_signs(n_stations, n_slots))
    if not n_slots:
        return ripples
    job = _Job(problem.speeds, grid, days, np.sort(spread(n_slots)[:_SLOTS_FOR_FREE_FLOW]))
    blocks = station_blocks(problem.speeds, problem.workers.n_threads)
    parts = problem.station_workers.map(_read_block, job, blocks)
    parts = track(parts, "Reading ripples", total=len(blocks), show=problem.progress)
    for part, stations in zip(parts, blocks, strict=True):
        ripples.free[stations], ripples.queued[stations] = part.free, part.queued
    return ripples


def _read_block(job: _Job, stations: slice) -> Ripples:
    grid, n_merged, series = job.grid, _slots_to_merge(job.grid), job.speeds[stations]
    by_day = np.empty((len(series), len(job.days), grid.slots_per_day), np.float32)
    for row, out in zip(series, by_day, strict=True):
        _by_day(row, grid).take(job.days, axis=0, out=out, mode="clip")  # which needs no buffer
    speeds = _merge_slots(by_day, n_merged)
    # Nothing may be compared across the joins, since the days are not consecutive.
    speeds[:, :, 0] = np.nan
    speeds = speeds.reshape(len(series), -1)
    free_flow = free_flow_of(speeds.take(job.slots_for_free_flow, axis=1))
    bump_slots = max(round(tuning.BUMP_MINUTES / (grid.step_minutes * n_merged)), 1)
    ripples = Ripples(empty_signs(*speeds.shape), empty_signs(*speeds.shape))
    read_signs(speeds, free_flow.ravel(), bump_slots, ripples)
    return ripples


def _by_day(values: NDArray[Any], grid: TimeGrid) -> NDArray[Any]:
    """Cut a series into days that start with its first slot, and drop what is left over."""
    n_days = grid.n_times // grid.slots_per_day
    return values[: n_days * grid.slots_per_day].reshape(n_days, grid.slots_per_day)


def _slots_to_merge(grid: TimeGrid) -> int:
    """Return the most slots that last at most five minutes and divide a day."""
    most = max(int(tuning.RIPPLE_MINUTES / grid.step_minutes), 1)
    return max(n for n in range(1, most + 1) if grid.slots_per_day % n == 0)


def _merge_slots(by_day: Floats, n_merged: int) -> Floats:
    """Return the mean of the observed speeds in each run of `n_merged` slots."""
    if n_merged == 1:
        return by_day
    runs = by_day.reshape(*by_day.shape[:2], -1, n_merged)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(runs, axis=3) / np.isfinite(runs).sum(axis=3), np.float32)


def spread(n_items: int) -> Positions:
    """Order a range so that any first few are spread over it, in step with no day or week."""
    return np.argsort(np.arange(n_items) * _GOLDEN_RATIO % 1)


def _sample_days(n_observed: Positions, grid: TimeGrid, n_wanted: int) -> Positions:
    """Choose days from all over the record, and first those on which most stations report."""
    by_day = _by_day(n_observed, grid)
    if len(by_day) <= n_wanted:
        return np.arange(len(by_day))
    days = spread(len(by_day))
    n_readings = by_day.sum(axis=1)[days]
    order = np.lexsort((n_readings < n_readings.max() / 2, n_readings == 0))
    return np.sort(days[order[:n_wanted]])


def read_signs(speeds: Floats, free_flow: Floats, width: int, out: Ripples) -> None:
    """Fill `out` with the signs of (n_stations, n_slots) speeds.

    A bump is a rise less the rise `width` slots later, so a trend such as a rush hour has none.
    """
    kernel.read_signs(
        current_tier(),
        speeds,
        tuning.QUEUE_SHARE * free_flow,
        tuning.LEAST_BUMP_SHARE * free_flow,
        width,
        tuning.LEAST_BUMP,
        tuning.LEAST_QUEUE_RATIO,
        np.full((2, 64 * out.free.shape[2] + width + 1), np.nan, np.float32),
        out.free,
        out.queued,
    )
