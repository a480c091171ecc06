"""Which cell downstream holds up each cell."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nexica._kernels import parents as kernel
from nexica._utils.types import Doubles, Flags, Floats, Positions
from nexica.core.config import current_tier
from nexica.discovery.queues import tuning
from nexica.discovery.queues.cells import CellIndex, Cells
from nexica.discovery.queues.road import Edges, Road
from nexica.traffic.network.reach import within_reach
from nexica.traffic.series import Series, gather, road_blocks


class _Job(NamedTuple):
    speeds: Series
    first_cell: NDArray[np.int64]
    cell_index: CellIndex
    edges: Edges
    is_suspect: Flags
    free_flow: Floats
    wave_km_a_slot: float
    lull: int


def find_parents(road: Road, cells: Cells, index: CellIndex) -> tuple[NDArray[np.int32], Floats]:
    """Return the cell that holds each cell up, and the km to it.

    A slow station is held up by the next one downstream if that is queued too, or was until a wave
    could have come from it. Suspects, and stations with no speed in that slot, are passed over.
    """
    job = _Job(
        road.speeds,
        cells.first,
        index,
        replace(road.edges, km=spillback_km(road)),
        road.is_suspect,
        road.free_flow,
        tuning.SLOWEST_WAVE_KMH * road.grid.step_minutes / 60,
        road.slots_in(tuning.LULL_MINUTES),
    )
    blocks = road_blocks(road.speeds, road.graph.driving_order, road.workers.n_threads)
    parent, km = np.empty(len(cells.slot), np.int32), np.empty(len(cells.slot), np.float32)
    first = cells.first.tolist()
    for part, stations in zip(road.workers.map(_find_in_block, job, blocks), blocks, strict=True):
        done = 0
        for station in stations.tolist():
            start, stop = first[station], first[station + 1]
            found = slice(done, done + stop - start)
            parent[start:stop], km[start:stop] = part[0][found], part[1][found]
            done = found.stop
    return parent, km


def spillback_km(road: Road) -> Doubles:
    """Return the length of each edge, or infinity where queues are not seen to spill back over it.

    On town streets most stations are slow much of the day, each for its own signals. Chance alone
    would join them into queues that cross the town.
    """
    edges, sample = road.edges, road.overview.thinned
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


def _find_in_block(job: _Job, stations: Positions) -> tuple[NDArray[np.int32], Floats]:
    edges, n_cells = job.edges, (job.first_cell[stations + 1] - job.first_cell[stations]).sum()
    needed = partial(within_reach, stations, edges.first, edges.end, edges.km, edges.reach_km)
    parent, km = np.empty(n_cells, np.int32), np.empty(n_cells, np.float32)
    kernel.find_parents(
        current_tier(),
        job.first_cell,
        *job.cell_index,
        edges.first,
        edges.end,
        edges.km,
        job.is_suspect.view(np.uint8),
        *gather(job.speeds, needed),
        job.free_flow,
        edges.reach_km,
        job.wave_km_a_slot,
        job.lull,
        tuning.MILD_SHARE,
        tuning.RECOVERY_SHARE,
        stations,
        np.zeros((3, job.cell_index.queued.shape[1] + 2), np.uint64),
        parent,
        km,
    )
    return parent, km
