"""The small rises and falls of each station's speed, as signs.

In free flow they ride along with the vehicles, and in a queue they run against them. They are far
more numerous than slowdowns, so they tell which stations are adjacent and which is downstream.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import ripples as kernel
from nexica._utils.progress import track
from nexica._utils.threads import map_blocks, split
from nexica._utils.types import Floats
from nexica.core.config import current_tier
from nexica.discovery.links import tuning
from nexica.discovery.links.sign_bits import Signs, empty_signs
from nexica.discovery.problem import Problem
from nexica.traffic.free_flow import free_flow_of
from nexica.traffic.grid import TimeGrid

BLOCK_SLOTS = 2**19
MOST_SLOTS = 2**15 - 1  # 113 days at five minutes; more would cost time and add little

_SLOTS_FOR_FREE_FLOW = 2**11
_CHECKS_PER_DAY = 6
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


def find_ripples(problem: Problem) -> Ripples:
    """Read the signs off the speeds."""
    grid, n_stations, n_threads = problem.grid, problem.n_stations, problem.workers.n_threads
    n_days, n_merged = grid.n_times // grid.slots_per_day, _slots_to_merge(grid)
    by_day = problem.speeds.T[:, : n_days * grid.slots_per_day]
    by_day = by_day.reshape(n_stations, n_days, grid.slots_per_day)
    day = grid.slots_per_day // n_merged
    days = _sample_days(by_day, max(MOST_SLOTS // day, 1), n_threads)
    n_slots = len(days) * day
    ripples = Ripples(empty_signs(n_stations, n_slots), empty_signs(n_stations, n_slots))
    if not n_slots:
        return ripples
    bump_slots = max(round(tuning.BUMP_MINUTES / (grid.step_minutes * n_merged)), 1)
    some_slots = np.sort(_spread(n_slots)[:_SLOTS_FOR_FREE_FLOW])

    def fill(stations: slice) -> None:
        speeds = _merge_slots(np.stack([row[days] for row in by_day[stations]]), n_merged)
        # Nothing may be compared across the joins, since the days are not consecutive.
        speeds[:, :, 0] = np.nan
        speeds = speeds.reshape(-1, n_slots)
        free_flow = free_flow_of(speeds.take(some_slots, axis=1))
        out = Ripples(ripples.free[stations], ripples.queued[stations])
        read_signs(speeds, free_flow.ravel(), bump_slots, out)

    blocks = split(n_stations, BLOCK_SLOTS // (n_slots * n_merged))
    done = map_blocks(fill, blocks, n_threads)
    for _ in track(done, "Reading ripples", total=len(blocks), show=problem.progress):
        pass
    return ripples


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


def _spread(n_items: int) -> NDArray[np.intp]:
    """Order a range so that any first few are spread over it, in step with no day or week."""
    return np.argsort(np.arange(n_items) * _GOLDEN_RATIO % 1)


def _sample_days(by_day: Floats, n_wanted: int, n_threads: int) -> NDArray[np.intp]:
    """Choose days from all over the record, and first those on which most stations report."""
    n_stations, n_days, day = by_day.shape
    if n_days <= n_wanted:
        return np.arange(n_days)

    def count(stations: slice) -> NDArray[np.int64]:
        checked = by_day[stations, :, :: -(-day // _CHECKS_PER_DAY)]
        return np.asarray(np.isfinite(checked).sum(axis=(0, 2)))

    blocks, days = split(n_stations, BLOCK_SLOTS // n_days), _spread(n_days)
    n_readings = sum(map_blocks(count, blocks, n_threads), np.zeros(n_days))[days]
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
