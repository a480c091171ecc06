"""Replay the record with places mended, so that the traffic let go meets the next bottleneck.

Each station is a point queue that holds the vehicles which the record shows to be waiting there.
docs/priorities.md gives the rules.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nexica._kernels import replay as kernel
from nexica._utils.threads import map_blocks
from nexica._utils.types import Doubles, Floats, Positions
from nexica.discovery.queues.capacity import CENTRAL, estimate_capacities
from nexica.discovery.queues.heads import Queues, find_queues
from nexica.discovery.queues.road import Road
from nexica.discovery.queues.stretch import Stretch, StretchFinder
from nexica.discovery.queues.tuning import LEAD_MEMORY_MINUTES, LULL_CAPACITY, WORKS_KM
from nexica.traffic.roads import KM_PER_MILE
from nexica.traffic.volumes import VEHICLE_HOURS, one_mph

_FLOWS_PER_BATCH = 2**24


class Outcome(NamedTuple):
    """What one replay gave.

    Attributes
    ----------
    saving : ndarray of shape (n_days, 3)
        Vehicle-hours on each of `Road.day_of_slot`, with low, central and high capacities.
    stations, added : ndarray
        The stations of the replay, and the change in the delay at each.
    """

    saving: Doubles
    stations: Positions
    added: Doubles


def can_replay(road: Road) -> bool:
    """Return whether the readings have the full counts and the lengths that a replay needs."""
    volumes = road.volumes
    return volumes.is_counted and volumes.unit == VEHICLE_HOURS and not volumes.is_sample


def joint_saving(road: Road, places: Sequence[int]) -> float:
    """Return the vehicle-hours saved by mending some places together, or NaN if it is unknown."""
    if not can_replay(road):
        return np.nan
    if not places:
        return 0.0
    return float(Replay(find_queues(road)).mend(places).saving[:, CENTRAL].sum())


class Replay:
    """The record, ready to be replayed."""

    def __init__(self, queues: Queues) -> None:
        self._queues, self._road = queues, queues.road
        self.capacities = estimate_capacities(queues)
        self._finder = StretchFinder(self._road.edges)
        # One row per head, with its cells as the columns.
        head, n_cells = queues.head, len(queues.head)
        is_placed = head >= 0
        offsets = np.append(0, np.cumsum(is_placed))
        shape = n_cells, self._road.n_stations
        by_cell = sparse.csr_array((is_placed[is_placed], head[is_placed], offsets), shape)
        self._cells_by_head = by_cell.tocsc()
        # A missing count would let a whole queue through, so the most alike stands in for it.
        grid = self._road.grid
        shifts = np.outer([1, 2, grid.period, 2 * grid.period, grid.slots_per_day], [-1, 1])
        self.stand_in_shifts = np.append(0, shifts).astype(np.int64)
        mph = np.nanmedian(self._road.free_flow) / one_mph(self._road.readings)
        self._km_a_slot = mph * KM_PER_MILE * self._road.grid.step_minutes / 60

    def mend(self, places: Sequence[int]) -> Outcome:
        """Mend some places together."""
        return self._run_batch([(places, self.stretch_of(places))])[0]

    def mend_each(self, places: Positions) -> list[Outcome]:
        """Mend each place alone."""
        # Places that follow each other on the road share the flows that they load.
        chains = [chain.stations for chain in self._road.graph.chains]
        order = np.concatenate([*chains, places])
        order = order[np.sort(np.unique(order, return_index=True)[1])]
        order = order[np.isin(order, places)].tolist()
        batches = map_blocks(self._run_batch, self._batches(order), self._road.n_threads)
        outcomes = dict(zip(order, (each for batch in batches for each in batch), strict=True))
        return [outcomes[place] for place in places.tolist()]

    def stretch_of(self, places: Sequence[int]) -> Stretch:
        """Return the road that the queues of some places cover, and the road past it."""
        cells = self._queues.cells
        queued = {*places}
        for place in places:
            held = self._cells_of(place)
            queued.update(np.flatnonzero(np.diff(held.searchsorted(cells.first))).tolist())
        return self._finder.around(queued)

    def capacities_with(self, mended: Sequence[int]) -> Doubles:
        """Return the capacities after mending, which also widens the road just past each place."""
        edges, capacities = self._road.edges, self.capacities.vehicles.copy()
        capacities[list(mended)] = np.inf
        capacities[edges.end[np.isin(edges.start, mended) & (edges.km <= WORKS_KM)]] = np.inf
        return capacities

    def lags_of(self, stretch: Stretch) -> Positions:
        """Return the slots that free flow takes from the start of a stretch to each station."""
        return np.asarray(np.rint((stretch.km - stretch.km.min()) / self._km_a_slot), np.int64)

    def _cells_of(self, place: int) -> Positions:
        table = self._cells_by_head
        return np.asarray(table.indices[table.indptr[place] : table.indptr[place + 1]], np.int64)

    def _batches(self, places: list[int]) -> Iterator[list[tuple[Sequence[int], Stretch]]]:
        batch: list[tuple[Sequence[int], Stretch]] = []
        needed: set[int] = set()
        for place in places:
            stretch = self.stretch_of([place])
            batch.append(([place], stretch))
            needed.update(stretch.stations.tolist())
            most = max(_FLOWS_PER_BATCH // self._road.grid.n_times, 2 * len(stretch.stations))
            if len(needed) > most:
                yield batch
                batch, needed = [], set()
        if batch:
            yield batch

    def _run_batch(self, batch: list[tuple[Sequence[int], Stretch]]) -> list[Outcome]:
        needed = np.unique(np.concatenate([stretch.stations for _, stretch in batch]))
        flow_row = np.zeros(self._road.n_stations, np.int64)
        flow_row[needed] = np.arange(len(needed))
        flow = self._road.volumes.vehicles(needed)
        return [self._run(places, stretch, flow, flow_row) for places, stretch in batch]

    def _run(
        self, places: Sequence[int], stretch: Stretch, flow: Floats, flow_row: Positions
    ) -> Outcome:
        road, cells, stations = self._road, self._queues.cells, stretch.stations
        rank_of = np.full(road.n_stations, -1, np.int64)
        rank_of[stations] = np.arange(len(stations))
        lag = self.lags_of(stretch)
        held = np.concatenate([self._cells_of(place) for place in places])
        moments = np.unique(cells.slot[held] - lag[rank_of[cells.station_of(held)]])
        lead, extra, added = np.zeros((3, len(stations), kernel.GUESSES))
        saving = np.zeros((road.day_of_slot[-1] + 1, kernel.GUESSES))
        kernel.replay(
            cells.first,
            cells.slot,
            cells.delay,
            cells.is_lull.view(np.uint8),
            self._queues.head,
            road.grid.step_minutes / 60,
            np.exp(-road.grid.step_minutes / LEAD_MEMORY_MINUTES),
            LULL_CAPACITY,
            stations,
            rank_of,
            lag,
            np.isin(stations, places).view(np.uint8),
            self.capacities_with(places)[stations],
            stretch.first_edge,
            stretch.edge_end,
            self.capacities.share[stretch.edge],
            flow,
            flow_row,
            self.stand_in_shifts,
            moments,
            road.day_of_slot,
            np.empty(len(stations), np.int64),
            lead,
            extra,
            saving,
            added,
        )
        return Outcome(saving, stations, added[:, CENTRAL])
