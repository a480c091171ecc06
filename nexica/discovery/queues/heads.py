"""Give each queued slot to one queue, and so to the station at that queue's head."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from nexica._kernels import queues as kernel
from nexica._utils.threads import run_blocks
from nexica._utils.types import Doubles, Floats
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
        is_placed, day_of_slot = self.head >= 0, self.road.day_of_slot
        where = self.head[is_placed], day_of_slot[self.cells.slot[is_placed]]
        delay = self.cells.delay[is_placed].astype(np.float64)
        return sparse.csr_array((delay, where), (self.road.n_stations, day_of_slot[-1] + 1))


def find_queues(road: Road) -> Queues:
    """Trace every slow slot downstream, and total the queues."""
    cells = list_cells(road)
    origin, km = trace_origins(road, cells)

    # Spells at one head with only a lull between them are one queue.
    (origins,) = np.nonzero(origin == np.arange(len(origin), dtype=np.int32))
    spell_at = np.full(len(origin) + 1, len(origins), np.int32)
    spell_at[origins] = np.arange(len(origins))
    spell = spell_at[origin]
    stop, extent_km = np.zeros(len(origins) + 1, np.int32), np.zeros(len(origins) + 1, np.float32)
    np.maximum.at(stop, spell, cells.slot + 1)
    np.maximum.at(extent_km, spell, km)
    delay = np.bincount(spell, cells.delay, len(origins) + 1)
    station, start = cells.station_of(origins), cells.slot[origins]
    offset = station * 2 * (road.grid.n_times + road.slots_in(tuning.LULL_MINUTES))
    latest_stop = np.maximum.accumulate(offset + stop[:-1])
    is_first = np.ones(len(origins), np.bool_)
    is_first[1:] = (offset + start)[1:] - latest_stop[:-1] > road.slots_in(tuning.LULL_MINUTES)
    (first,) = np.nonzero(is_first)
    if np.isnan(road.graph.km).all():
        extent_km[:] = np.nan
    table = {
        "station": station[first],
        "start": start[first],
        "stop": np.maximum.reduceat(stop[:-1], first),
        "extent_km": np.maximum.reduceat(extent_km[:-1], first).astype(np.float64),
        "delay": np.add.reduceat(delay[:-1], first).astype(np.float64),
    }
    head = np.append(station, -1).astype(np.int32)[spell]
    return Queues(road, cells, head, pd.DataFrame(table, copy=False))


def spillback_km(road: Road) -> Doubles:
    """Return the length of each edge, or infinity where queues are not seen to spill back over it.

    On town streets most stations are slow much of the day, each for its own signals. Chance alone
    would join them into queues that cross the town.
    """
    edges, sample = road.edges, sample_slots(road.speeds)
    is_slow = sample < tuning.SLOW_SHARE * road.free_flow[:, None]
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


def trace_origins(road: Road, cells: Cells) -> tuple[NDArray[np.int32], Floats]:
    """Return the cell at the head that began each cell's queue, or -1, and the km to it.

    A slow station is held up by the next one downstream if that is queued too, or was until a wave
    could have come from it. Suspects, and stations with no speed in that slot, are passed over.
    """
    edges, edge_km, n_cells = road.edges, spillback_km(road), len(cells.slot)
    parent, origin = np.empty(n_cells, np.int32), np.empty(n_cells, np.int32)
    km = np.empty(n_cells, np.float32)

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
    is_first_of_station = np.zeros(n_cells + 1, np.uint8)
    is_first_of_station[cells.first] = 1
    kernel.follow_parents(cells.slot, is_first_of_station, parent, km, origin)
    return origin, km
