"""The small rises and falls of each station's speed, as signs.

In free flow they ride along with the vehicles, and in a queue they run against them. They are far
more numerous than slowdowns, so they tell which stations are adjacent and which is downstream.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nexica._threads import map_blocks, run_blocks, split
from nexica.core.agreement import Signs, empty_signs, pack_signs
from nexica.discovery.problem import Problem

BLOCK_SLOTS = 2**17
MOST_SLOTS = 2**15  # 113 days at five minutes; more would cost time and add little

_FREE_FLOW_QUANTILE = 0.85
_FREE_SHARE, _QUEUED_SHARE = 0.8, 0.7  # of the free-flow speed
_LEAST_BUMP = 0.5  # of the station's mean bump
_LEAST_BUMP_SHARE = 0.003  # of the free-flow speed; rounding and smooth trends stay under it
_LEAST_QUEUE_RATIO = 1.05
_SLOTS_FOR_FREE_FLOW = 2**12
_GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Ripples:
    """Signs over a sample of days.

    Attributes
    ----------
    free : Signs
        In free flow, whether a speed is over or under the mean of those before and after it.
    queued : Signs
        In a queue, whether a speed is over or under the one before it.
    """

    free: Signs
    queued: Signs


def find_ripples(problem: Problem) -> Ripples:
    """Read the signs off the speeds."""
    n_stations, n_threads = problem.n_stations, problem.workers.n_threads
    by_day = _by_day(problem)
    days = _sample_days(by_day, n_threads)
    n_slots = len(days) * by_day.shape[2]
    ripples = Ripples(empty_signs(n_stations, n_slots), empty_signs(n_stations, n_slots))

    def fill(stations: slice) -> None:
        speeds = np.ascontiguousarray(by_day[stations, days])
        # Nothing may be compared across the joins, since the days are not consecutive.
        speeds[:, :, 0] = np.nan
        speeds = speeds.reshape(-1, n_slots)
        free_flow = _free_flow(speeds)
        pack_signs(*_bumps(speeds, free_flow), ripples.free[stations])
        pack_signs(*_queue_steps(speeds, free_flow), ripples.queued[stations])

    if n_slots:
        run_blocks(fill, split(n_stations, BLOCK_SLOTS // n_slots), n_threads)
    return ripples


def _by_day(problem: Problem) -> NDArray[np.float32]:
    """Return a view of the speeds in whole days, (n_stations, n_days, slots_per_day)."""
    day = problem.grid.slots_per_day
    n_days = problem.grid.n_times // day
    return problem.speeds.T[:, : n_days * day].reshape(problem.n_stations, n_days, day)


def _sample_days(by_day: NDArray[np.float32], n_threads: int) -> NDArray[np.intp]:
    """Choose days with readings, spread over the record and over the days of the week."""
    n_stations, n_days, day = by_day.shape
    n_wanted = max(MOST_SLOTS // day, 1)
    if n_days <= n_wanted:
        return np.arange(n_days)

    def count(stations: slice) -> NDArray[np.int64]:
        return np.asarray(np.isfinite(by_day[stations, :, :: -(-day // 6)]).sum(axis=(0, 2)))

    n_readings = sum(map_blocks(count, split(n_stations, 256), n_threads), np.zeros(n_days))
    is_thin = n_readings < n_readings.max() / 2
    order = np.lexsort((np.arange(n_days) * _GOLDEN_RATIO % 1, is_thin, n_readings == 0))
    return np.sort(order[:n_wanted])


def _free_flow(speeds: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return a high quantile of each row, (n_rows, 1), or NaN where it has no speed."""
    n_slots = speeds.shape[1]
    # Golden-ratio steps cannot fall into step with the time of day, as a fixed stride could.
    spread = np.arange(min(_SLOTS_FOR_FREE_FLOW, n_slots)) * _GOLDEN_RATIO
    slots = ((spread - np.floor(spread)) * n_slots).astype(np.intp)
    ordered = np.sort(speeds.take(slots, axis=1), axis=1)
    n_seen = np.isfinite(ordered).sum(axis=1, keepdims=True)
    return np.take_along_axis(ordered, (n_seen * _FREE_FLOW_QUANTILE).astype(np.intp), axis=1)


def _bumps(
    speeds: NDArray[np.float32], free_flow: NDArray[np.float32]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return where a free-flowing speed stands out from those beside it, and where upward."""
    is_free = speeds > _FREE_SHARE * free_flow
    is_free = is_free[:, :-2] & is_free[:, 1:-1] & is_free[:, 2:]
    bumps = speeds[:, 1:-1] - 0.5 * (speeds[:, :-2] + speeds[:, 2:])
    sizes = np.where(is_free, np.abs(bumps), np.float32(0))
    n_free = np.array([[max(np.count_nonzero(row), 1)] for row in is_free], np.float32)
    mean = sizes.sum(axis=1, keepdims=True) / n_free
    return sizes > np.maximum(_LEAST_BUMP * mean, _LEAST_BUMP_SHARE * free_flow), bumps > 0


def _queue_steps(
    speeds: NDArray[np.float32], free_flow: NDArray[np.float32]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return where the speed changes within a queue, and where it rises."""
    is_queued, raised = speeds < _QUEUED_SHARE * free_flow, speeds * _LEAST_QUEUE_RATIO
    rises, falls = speeds[:, 1:] > raised[:, :-1], speeds[:, :-1] > raised[:, 1:]
    return is_queued[:, 1:] & is_queued[:, :-1] & (rises | falls), rises
