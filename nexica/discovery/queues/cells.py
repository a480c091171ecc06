"""List the slots in which each station is in a queue, and the delay in each."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import cells as kernel
from nexica._utils.threads import map_blocks
from nexica._utils.types import Doubles, Flags, Floats, Positions
from nexica.discovery.queues.road import Road
from nexica.discovery.queues.tuning import CRAWL_MPH, LULL_MINUTES, OUTAGE_MINUTES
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


class _StationCells(NamedTuple):
    slot: NDArray[np.int32]
    delay: Floats
    is_lull: NDArray[np.uint8]
    unqueued_delay: float


def list_cells(road: Road) -> Cells:
    """Find the slow slots, and the lulls and outages that lie between two of them."""
    reference = road.free_flow.astype(np.float64)
    if road.reference_speed is not None:
        reference[:] = road.reference_speed
    weight = _weights(road, reference)
    parts = map_blocks(
        lambda block: list(_list_block(road, block, reference, weight)),
        station_blocks(road.readings),
        road.n_threads,
    )
    slots, delays, lulls, unqueued = zip(*chain.from_iterable(parts), strict=True)
    return Cells(
        np.cumsum([0, *map(len, slots)], dtype=np.int64),
        np.concatenate(slots),
        np.concatenate(delays),
        np.concatenate(lulls).view(np.bool_),
        sum(unqueued),
        _observed_slots(road.speeds),
    )


def _weights(road: Road, reference: Doubles) -> Doubles:
    """Return what turns each station's ``1 / speed - 1 / reference`` into delay for a vehicle."""
    miles = road.volumes.miles
    if miles is None:
        return reference * road.grid.step_minutes
    if road.volumes.unit == VEHICLE_HOURS:
        return miles * one_mph(road.readings)
    return np.asarray(reference * road.grid.step_minutes * miles / (miles.mean() or 1))


def _list_block(
    road: Road, block: slice, reference: Doubles, weight: Doubles
) -> Iterator[_StationCells]:
    n_stations, mph = block.stop - block.start, one_mph(road.readings)
    flows = np.empty((n_stations, 0), np.float32)
    highest = np.ones(n_stations)
    if road.volumes.unit == VEHICLE_HOURS:
        flows = road.volumes.vehicles(block)
        highest = np.fmax(highest_counts(flows), 1)
    n_times = road.grid.n_times
    slot, delay = np.empty(n_times, np.int32), np.empty(n_times, np.float32)
    is_lull = np.empty(n_times, np.uint8)
    gaps = road.slots_in(LULL_MINUTES), road.slots_in(OUTAGE_MINUTES)
    for row, station in enumerate(range(block.start, block.stop)):
        n_cells, unqueued = kernel.list_cells(
            road.speeds[station],
            road.slow_limit[station],
            *gaps,
            flows[row],
            highest[row],
            SLOWEST_MPH * mph,
            CRAWL_MPH * mph,
            reference[station],
            weight[station],
            road.reference_speed is not None,
            slot,
            delay,
            is_lull,
        )
        yield _StationCells(
            slot[:n_cells].copy(), delay[:n_cells].copy(), is_lull[:n_cells].copy(), unqueued
        )


def _observed_slots(speeds: Floats) -> Flags:
    """Return whether each slot has any speed, looking only at slots that so far have none."""
    unseen = np.arange(speeds.shape[1])
    for row in speeds:
        unseen = unseen[np.isnan(row[unseen])]
        if not unseen.size:
            break
    return ~np.isin(np.arange(speeds.shape[1]), unseen)
