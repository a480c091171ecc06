"""What the flows tell of each station's capacity, and of the traffic that leaves the road."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._utils.types import Doubles
from nexica.discovery.queues import tuning
from nexica.discovery.queues.heads import Queues
from nexica.discovery.queues.road import Edges
from nexica.traffic.series import station_blocks
from nexica.traffic.volumes import Volumes, highest_counts, mean_counts

LOW, CENTRAL, HIGH = range(3)

_MOST_UNCOUNTED_IN_A_ROW = 8


@dataclass(frozen=True, eq=False)
class Capacities:
    """The limits that vehicles meet in a replay.

    Attributes
    ----------
    vehicles : ndarray of shape (n_stations, 3)
        A low, central and high guess at the most that can pass in a slot; infinite if unknown.
    share : ndarray of shape (n_edges,)
        Of the vehicles at the start of each of `Road.edges`, the share that reaches its end.
    """

    vehicles: Doubles
    share: Doubles


class _Job(NamedTuple):
    volumes: Volumes
    first_cell: NDArray[np.int64]
    slot: NDArray[np.int32]
    head: NDArray[np.int32]
    day_of_slot: NDArray[np.int32]
    n_days: int
    fewest: int


def estimate_capacities(queues: Queues) -> Capacities:
    """Read each station's capacity from its flow while it heads a queue, if it ever does."""
    road, cells = queues.road, queues.cells
    job = _Job(
        road.volumes,
        cells.first,
        cells.slot,
        queues.head,
        road.day_of_slot,
        len(np.unique(road.day_of_slot[cells.is_observed])),
        max(road.slots_in(tuning.FEWEST_DISCHARGE_MINUTES), 1),
    )
    blocks = station_blocks(road.speeds, road.workers.n_threads)
    parts = road.workers.map(_measure_flows, job, blocks)
    mean, highest, discharge = np.concatenate(list(parts), axis=1)
    vehicles = np.where(
        np.isnan(discharge)[:, None],
        np.outer(highest, tuning.UNSEEN_CAPACITY),
        np.outer(discharge, tuning.SEEN_CAPACITY),
    )
    is_believed = ~road.is_suspect & (mean > 0)
    vehicles[~is_believed | ~(highest > 0)] = np.inf
    return Capacities(vehicles, _onward_shares(road.edges, np.where(is_believed, mean, np.nan)))


def _measure_flows(job: _Job, block: slice) -> Doubles:
    """Return some stations' mean flow, highest flow, and flow at capacity or NaN."""
    flows = job.volumes.counts(block)
    highest, discharge = highest_counts(flows), np.full(len(flows), np.nan)
    for row, station in enumerate(range(block.start, block.stop)):
        own = slice(job.first_cell[station], job.first_cell[station + 1])
        slots = job.slot[own].take(np.flatnonzero(job.head[own] == station))
        slots = slots[flows[row].take(slots) >= tuning.NEAR_HIGHEST * highest[row]]
        at_head = flows[row, slots]
        if len(at_head) < job.fewest:
            continue
        level = np.quantile(at_head, tuning.DISCHARGE_QUANTILE)
        n_passed, n_held = (np.count_nonzero(each >= level) for each in (flows[row], at_head))
        is_habit = len(np.unique(job.day_of_slot[slots])) >= tuning.BREAKDOWN_DAYS * job.n_days
        if is_habit or n_held >= tuning.BREAKDOWN_SHARE * n_passed:
            discharge[row] = level
    return np.stack([mean_counts(flows), highest, discharge])


def _onward_shares(edges: Edges, mean_flow: Doubles) -> Doubles:
    """Return the share that goes on along each edge. Counts show only the net loss to ramps."""
    n_stations = len(mean_flow)
    # A station without counts is taken to carry what comes to it.
    for _ in range(_MOST_UNCOUNTED_IN_A_ROW):
        arriving = np.bincount(edges.end, np.nan_to_num(mean_flow[edges.start]), n_stations)
        mean_flow = np.where(np.isnan(mean_flow) & (arriving > 0), arriving, mean_flow)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = mean_flow[edges.end] / arriving[edges.end]
    share = np.where(share < 1 - tuning.COUNT_ERROR, share, 1)
    return np.asarray(share / np.bincount(edges.start, share, n_stations).clip(1)[edges.start])
