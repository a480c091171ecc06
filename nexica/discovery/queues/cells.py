"""List the slots in which each station is in a queue, and the delay in each."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import cells as kernel
from nexica._utils.joining import join_fields, offsets_of
from nexica._utils.types import Doubles, Flags, Floats, Positions
from nexica.core import bits
from nexica.core.config import current_tier
from nexica.discovery.queues.road import Road
from nexica.discovery.queues.tuning import CRAWL_MPH, LULL_MINUTES, OUTAGE_MINUTES
from nexica.traffic.series import Series, station_blocks
from nexica.traffic.volumes import (
    SLOWEST_MPH,
    VEHICLE_HOURS,
    Volumes,
    highest_counts,
    one_mph,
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


class CellIndex(NamedTuple):
    """Finds the cell of a station and slot at once. Each array has a row a station.

    `n_before` counts the station's cells before each word of `queued`.
    """

    queued: bits.Bits
    missing: bits.Bits
    n_before: NDArray[np.int32]


class _Job(NamedTuple):
    speeds: Series
    volumes: Volumes
    slow_limit: Floats
    reference: Doubles
    weight: Doubles
    lull: int
    outage: int
    has_unqueued: bool


def list_cells(road: Road) -> tuple[Cells, CellIndex]:
    """Find the slow slots, and the lulls and outages that lie between two of them."""
    reference = road.free_flow.astype(np.float64)
    if road.reference_speed is not None:
        reference[:] = road.reference_speed
    job = _Job(
        road.speeds,
        road.volumes,
        road.slow_limit,
        reference,
        _weights(road, reference),
        road.slots_in(LULL_MINUTES),
        road.slots_in(OUTAGE_MINUTES),
        road.reference_speed is not None,
    )
    blocks = station_blocks(road.speeds, road.workers.n_threads)
    parts = road.workers.map(_list_block, job, blocks)
    sizes, slot, delay, is_lull, unqueued, *index = join_fields(parts, len(blocks))
    is_observed = road.overview.n_observed > 0
    cells = Cells(offsets_of(sizes), slot, delay, is_lull, sum(unqueued.tolist()), is_observed)
    return cells, CellIndex(*index)


def _weights(road: Road, reference: Doubles) -> Doubles:
    """Return what turns each station's ``1 / speed - 1 / reference`` into delay for a vehicle."""
    miles = road.volumes.miles
    if miles is None:
        return reference * road.grid.step_minutes
    if road.volumes.unit == VEHICLE_HOURS:
        return miles * one_mph(road.readings)
    return np.asarray(reference * road.grid.step_minutes * miles / (miles.mean() or 1))


def _list_block(job: _Job, stations: slice) -> tuple[NDArray[Any], ...]:
    """Return each station's number of cells, their three arrays, its other delay, and the index."""
    speeds, mph = job.speeds[stations], one_mph(job.volumes.readings)
    flow, highest = None, np.ones(len(speeds))
    if job.volumes.unit == VEHICLE_HOURS:
        flow = job.volumes.vehicles(stations, speeds)
        highest = np.fmax(highest_counts(flow), 1)
    queued, missing = (bits.empty_bits(*speeds.shape[::-1]) for _ in range(2))
    index = CellIndex(queued, missing, np.empty(queued.shape, np.int32))
    sizes, unqueued = np.empty(len(speeds), np.int64), np.zeros(len(speeds))
    slot, delay = np.empty(speeds.size, np.int32), np.empty(speeds.size, np.float32)
    is_lull = np.empty(speeds.size, np.bool_)
    kernel.list_cells(
        current_tier(),
        speeds,
        job.slow_limit[stations],
        job.lull,
        job.outage,
        flow,
        highest,
        SLOWEST_MPH * mph,
        CRAWL_MPH * mph,
        job.reference[stations],
        job.weight[stations],
        np.zeros((3, queued.shape[1] + bits.count_words(job.outage) + 2), np.uint64),
        *index,
        sizes,
        slot,
        delay,
        is_lull.view(np.uint8),
        unqueued if job.has_unqueued else None,
    )
    return sizes, *(each[: sizes.sum()].copy() for each in (slot, delay, is_lull)), unqueued, *index
