"""List the slots in which each station is in a queue, and the delay in each."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._utils.threads import map_blocks
from nexica._utils.types import Doubles, Flags, Floats, Positions
from nexica.discovery.queues.road import Road
from nexica.discovery.queues.tuning import (
    CRAWL_MPH,
    JAM_MPH,
    LULL_MINUTES,
    OUTAGE_MINUTES,
    SLOW_SHARE,
)
from nexica.traffic.volumes import (
    SLOWEST_MPH,
    VEHICLE_HOURS,
    highest_counts,
    one_mph,
    station_blocks,
)


@dataclass(frozen=True, eq=False)
class Cells:
    """The queued slots of all stations, sorted by station and slot. Each is called a cell.

    Attributes
    ----------
    first : ndarray of shape (n_stations + 1,)
        The cells of a station are ``first[station]:first[station + 1]``.
    slot, delay : ndarray of shape (n_cells,)
    is_lull : ndarray of shape (n_cells,)
        Whether the station ran freely, between two waves.
    unqueued_delay : float
        The delay in all other slots, which only a high reference speed gives.
    is_observed : ndarray of shape (n_times,)
        Whether any station has a speed in each slot.
    """

    first: NDArray[np.int64]
    slot: NDArray[np.int32]
    delay: Floats
    is_lull: Flags
    unqueued_delay: float
    is_observed: Flags

    @property
    def total_delay(self) -> float:
        """All delay in the readings."""
        return float(self.delay.sum(dtype=np.float64)) + self.unqueued_delay

    def station_of(self, cells: NDArray[np.integer]) -> Positions:
        """Return the station of each of some cells."""
        return self.first.searchsorted(cells, "right") - 1


class _Block(NamedTuple):
    sizes: Positions
    slot: NDArray[np.int32]
    delay: Floats
    is_lull: Flags
    unqueued_delay: float


def list_cells(road: Road) -> Cells:
    """Find the slow slots, and the lulls and outages that lie between two of them."""
    road.volumes, road.free_flow  # noqa: B018 - so that the threads do not each work them out
    blocks = station_blocks(road.readings)
    parts = map_blocks(lambda block: _list_block(road, block), blocks, road.n_threads)
    sizes, slots, delays, lulls, unqueued = zip(*parts, strict=True)
    return Cells(
        np.append(0, np.cumsum(np.concatenate(sizes))).astype(np.int64),
        np.concatenate(slots),
        np.concatenate(delays),
        np.concatenate(lulls),
        sum(unqueued),
        _observed_slots(road.speeds),
    )


def _list_block(road: Road, block: slice) -> _Block:
    """List some stations' cells. Positions here count through the block's speeds, row by row."""
    speeds, n_times = road.speeds[block], road.grid.n_times
    delay_at = _DelayMeter(road, block)
    slow_limit = SLOW_SHARE * road.free_flow[block]
    slow = np.flatnonzero(speeds < slow_limit[:, None])
    queued = _bridge_gaps(road, speeds.ravel(), slow)
    delay = delay_at(queued)
    is_missing = np.isnan(delay)
    if is_missing.any():
        delay[is_missing] = np.interp(queued[is_missing], queued[~is_missing], delay[~is_missing])
    unqueued_delay = 0.0
    if road.reference_speed is not None:
        is_delayed = speeds.ravel() < road.reference_speed
        is_delayed[queued] = False
        unqueued_delay = float(delay_at(np.flatnonzero(is_delayed)).sum())
    sizes = np.diff(queued.searchsorted(np.arange(len(speeds) + 1) * n_times))
    slot = queued - np.repeat(np.arange(len(speeds)) * n_times, sizes)
    is_lull = speeds.ravel()[queued] >= np.repeat(slow_limit, sizes)
    return _Block(sizes, slot.astype(np.int32), delay.astype(np.float32), is_lull, unqueued_delay)


def _bridge_gaps(road: Road, speeds: Floats, slow: Positions) -> Positions:
    """Return the slow positions, with the short gaps between those of one station."""
    n_times, lull = road.grid.n_times, road.slots_in(LULL_MINUTES)
    sizes = np.diff(slow) - 1
    (gaps,) = np.nonzero((sizes > 0) & (sizes <= road.slots_in(OUTAGE_MINUTES)))
    gaps = gaps[slow[gaps] // n_times == slow[gaps + 1] // n_times]
    gap_of = np.repeat(np.arange(len(gaps)), sizes[gaps])
    inside = np.arange(len(gap_of)) + (slow[gaps + 1] - np.cumsum(sizes[gaps]))[gap_of]
    is_short = np.bincount(gap_of, ~np.isnan(speeds[inside]), len(gaps)) <= lull
    return np.insert(slow, gaps[gap_of[is_short[gap_of]]] + 1, inside[is_short[gap_of]])


class _DelayMeter:
    """Measures the delay at positions in a block of stations; NaN where the speed is missing."""

    def __init__(self, road: Road, block: slice) -> None:
        self._road, self._block, self._mph = road, block, one_mph(road.readings)
        if road.volumes.unit == VEHICLE_HOURS:
            self._vehicles = road.volumes.vehicles(block)
            self._stand_ins = road.volumes.stand_ins(self._vehicles)
            self._highest = np.fmax(highest_counts(self._vehicles), self._stand_ins).clip(1)

    def __call__(self, positions: Positions) -> Doubles:
        road, block, miles = self._road, self._block, self._road.volumes.miles
        row = positions // road.grid.n_times
        mph = road.speeds[block].ravel()[positions].astype(np.float64) / self._mph
        reference = road.reference_speed or road.free_flow[block][row].astype(np.float64)
        reference_mph = reference / self._mph
        if road.volumes.unit != VEHICLE_HOURS or miles is None:
            extra_time = np.maximum(reference_mph / np.maximum(mph, SLOWEST_MPH) - 1, 0)
            length = 1 if miles is None else miles[block][row] / (np.mean(miles) or 1)
            return np.asarray(extra_time * length * road.grid.step_minutes)
        vehicles = self._vehicles.ravel()[positions]
        vehicles = np.where(vehicles >= 0, vehicles, self._stand_ins[row])
        slowest = np.maximum(JAM_MPH * np.minimum(vehicles / self._highest[row], 1), CRAWL_MPH)
        extra_hours = np.maximum(1 / np.maximum(mph, slowest) - 1 / reference_mph, 0)
        return np.asarray(extra_hours * vehicles * miles[block][row])


def _observed_slots(speeds: Floats) -> Flags:
    """Return whether each slot has any speed, looking only at slots that so far have none."""
    unseen = np.arange(speeds.shape[1])
    for row in speeds:
        unseen = unseen[np.isnan(row[unseen])]
        if not unseen.size:
            break
    return ~np.isin(np.arange(speeds.shape[1]), unseen)
