"""Give each queued slot to one queue, and so to the station at that queue's head."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from nexica._kernels import queues as kernel
from nexica._utils.threads import run_blocks
from nexica._utils.types import Doubles, Floats, Positions
from nexica.discovery.queues import tuning
from nexica.discovery.queues.cells import Cells, list_cells
from nexica.discovery.queues.road import Road
from nexica.traffic.free_flow import sample_slots
from nexica.traffic.volumes import station_blocks


@dataclass(frozen=True, eq=False)
class Queues:
    """Every queue on a road.

    Attributes
    ----------
    head : ndarray of shape (n_cells,)
        The station that holds each cell up, or -1 for a suspect's cell that lies in no queue.
    table : DataFrame
        One row per queue, by station and start: station, start, stop, extent_km, delay.
    """

    road: Road
    cells: Cells
    head: NDArray[np.int32]
    table: pd.DataFrame

    def delay_by_day(self) -> sparse.csr_array:
        """Return the delay, head by day, with the days of `Road.day_of_slot`."""
        cells, day_of_slot = self.cells, self.road.day_of_slot
        total = np.zeros((self.road.n_stations, day_of_slot[-1] + 1))
        kernel.total_days(cells.slot, cells.delay, self.head, day_of_slot, total)
        return sparse.csr_array(total)


def find_queues(road: Road) -> Queues:
    """Trace every slow slot downstream, and total the queues."""
    cells = list_cells(road)
    parent, km = _find_parents(road, cells)
    origin, is_first_of_station = np.empty_like(parent), np.zeros(len(parent) + 1, np.uint8)
    is_first_of_station[cells.first] = 1
    kernel.follow_parents(cells.slot, is_first_of_station, parent, km, origin)

    # A spell is an unbroken time as the front of a queue. Its first cell is its cells' origin.
    (origins,) = np.nonzero(parent == kernel.BEGINS_SPELL)
    station = np.repeat(np.arange(road.n_stations), np.diff(origins.searchsorted(cells.first)))
    spell_at, head = parent, origin  # reused, as they are the largest arrays
    spell_at[origins] = np.arange(len(origins))
    stop, extent_km = np.zeros(len(origins), np.int32), np.zeros(len(origins), np.float32)
    delay = np.zeros(len(origins))
    by_spell = station.astype(np.int32), head, stop, extent_km, delay
    kernel.total_spells(cells.slot, cells.delay, km, origin, spell_at, *by_spell)
    if np.isnan(road.graph.km).all():
        extent_km[:] = np.nan

    start = cells.slot[origins]
    first = _first_spells(road, station, start, stop)
    table = {
        "station": station[first],
        "start": start[first],
        "stop": np.maximum.reduceat(stop, first),
        "extent_km": np.maximum.reduceat(extent_km, first).astype(np.float64),
        "delay": np.add.reduceat(delay, first),
    }
    return Queues(road, cells, head, pd.DataFrame(table, copy=False))


def _first_spells(
    road: Road, station: Positions, start: NDArray[np.int32], stop: NDArray[np.int32]
) -> Positions:
    """Return the spells that begin a queue: those at one head with only a lull between are one."""
    lull = road.slots_in(tuning.LULL_MINUTES)
    offset = station * 2 * (road.grid.n_times + lull)
    is_first = np.ones(len(station), np.bool_)
    is_first[1:] = (offset + start)[1:] - np.maximum.accumulate(offset + stop)[:-1] > lull
    return np.flatnonzero(is_first)


def spillback_km(road: Road) -> Doubles:
    """Return the length of each edge, or infinity where queues are not seen to spill back over it.

    On town streets most stations are slow much of the day, each for its own signals. Chance alone
    would join them into queues that cross the town.
    """
    edges, sample = road.edges, sample_slots(road.speeds)
    is_slow = sample < road.slow_limit[:, None]
    is_fast = ~is_slow & ~np.isnan(sample)
    is_often_slow = is_slow.sum(axis=1) > tuning.OFTEN_SLOW * (is_slow | is_fast).sum(axis=1)
    is_often_slow &= ~road.is_suspect
    (doubtful,) = np.nonzero(is_often_slow[edges.start] & is_often_slow[edges.end])
    both, only_behind, only_ahead, neither = (
        np.count_nonzero(behind[edges.start[doubtful]] & ahead[edges.end[doubtful]], axis=1)
        for behind in (is_slow, is_fast)
        for ahead in (is_slow, is_fast)
    )
    km = edges.km.copy()
    km[doubtful[both * neither < tuning.SPILLBACK_ODDS * only_behind * only_ahead]] = np.inf
    return km


def _find_parents(road: Road, cells: Cells) -> tuple[NDArray[np.int32], Floats]:
    """Return the cell that holds each cell up, and the km to it.

    A slow station is held up by the next one downstream if that is queued too, or was until a wave
    could have come from it. Suspects, and stations with no speed in that slot, are passed over.
    """
    edges, edge_km, n_cells = road.edges, spillback_km(road), len(cells.slot)
    parent, km = np.empty(n_cells, np.int32), np.empty(n_cells, np.float32)

    def find_parents(stations: slice) -> None:
        kernel.find_parents(
            cells.first,
            cells.slot,
            edges.first,
            edges.end,
            edge_km,
            road.is_suspect.view(np.uint8),
            road.speeds,
            road.free_flow,
            edges.reach_km,
            tuning.SLOWEST_WAVE_KMH * road.grid.step_minutes / 60,
            road.slots_in(tuning.LULL_MINUTES),
            tuning.MILD_SHARE,
            tuning.RECOVERY_SHARE,
            stations.start,
            stations.stop,
            parent,
            km,
        )

    run_blocks(find_parents, station_blocks(road.readings), road.n_threads)
    return parent, km
