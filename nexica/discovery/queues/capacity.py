"""What the flows tell of each station's capacity, and of the traffic that leaves the road."""

from dataclasses import dataclass

import numpy as np

from nexica._utils.threads import map_blocks
from nexica._utils.types import Doubles
from nexica.discovery.queues import tuning
from nexica.discovery.queues.heads import Queues
from nexica.discovery.queues.road import Edges
from nexica.traffic.volumes import highest_counts, mean_counts, station_blocks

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


def estimate_capacities(queues: Queues) -> Capacities:
    """Read each station's capacity from its flow while it heads a queue, if it ever does."""
    road = queues.road
    blocks = station_blocks(road.readings)
    parts = map_blocks(lambda block: _measure_flows(queues, block), blocks, road.n_threads)
    mean, highest, discharge = np.concatenate(list(parts), axis=1)
    vehicles = np.where(
        np.isnan(discharge)[:, None],
        np.outer(highest, tuning.UNSEEN_CAPACITY),
        np.outer(discharge, tuning.SEEN_CAPACITY),
    )
    is_believed = ~road.is_suspect & (mean > 0)
    vehicles[~is_believed | ~(highest > 0)] = np.inf
    return Capacities(vehicles, _onward_shares(road.edges, np.where(is_believed, mean, np.nan)))


def _measure_flows(queues: Queues, block: slice) -> Doubles:
    """Return some stations' mean flow, highest flow, and flow at capacity or NaN."""
    road, cells = queues.road, queues.cells
    flows = road.volumes.counts(block)
    fewest = max(road.slots_in(tuning.FEWEST_DISCHARGE_MINUTES), 1)
    n_days = len(np.unique(road.day_of_slot[cells.is_observed]))
    highest, discharge = highest_counts(flows), np.full(len(flows), np.nan)
    for row, station in enumerate(range(block.start, block.stop)):
        own = slice(cells.first[station], cells.first[station + 1])
        slots = cells.slot[own][queues.head[own] == station]
        slots = slots[flows[row, slots] >= tuning.NEAR_HIGHEST * highest[row]]
        at_head = flows[row, slots]
        if len(at_head) < fewest:
            continue
        level = np.quantile(at_head, tuning.DISCHARGE_QUANTILE)
        n_passed, n_held = (np.count_nonzero(each >= level) for each in (flows[row], at_head))
        is_habit = len(np.unique(road.day_of_slot[slots])) >= tuning.BREAKDOWN_DAYS * n_days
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
