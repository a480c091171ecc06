"""Replay the record with places mended, so that the traffic let go meets the next bottleneck.

Each station is a point queue that holds the vehicles which the record shows to be waiting there.
docs/priorities.md gives the rules.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nexica._kernels import replay as kernel
from nexica._utils.threads import map_blocks
from nexica._utils.types import Doubles, Floats, Positions
from nexica.discovery.queues import tuning
from nexica.discovery.queues.capacity import CENTRAL, estimate_capacities
from nexica.discovery.queues.heads import Queues, find_queues
from nexica.discovery.queues.road import Road
from nexica.discovery.queues.stretch import Stretch, StretchFinder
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


class _DaySample(NamedTuple):
    """Some of a place's days, drawn at even steps through its delay, which misses no bad day."""

    delay: Doubles
    n_draws: Positions

    @classmethod
    def of(cls, delay: Doubles) -> "_DaySample | None":
        if np.count_nonzero(delay) <= tuning.SAMPLED_DAYS:
            return None
        steps = (np.arange(tuning.SAMPLED_DAYS) + 0.5) / tuning.SAMPLED_DAYS * delay.sum()
        return cls(delay, np.bincount(delay.cumsum().searchsorted(steps), minlength=len(delay)))

    def extend(self, outcome: Outcome) -> Outcome:
        """Let the other days save the same share of their delay."""
        is_drawn = self.n_draws > 0
        shares = outcome.saving[is_drawn] / self.delay[is_drawn, None]
        saving = np.outer(self.delay, np.average(shares, axis=0, weights=self.n_draws[is_drawn]))
        saving[is_drawn] = outcome.saving[is_drawn]
        added = outcome.added * self.delay.sum() / self.delay[is_drawn].sum()
        return Outcome(saving, outcome.stations, added)


class _Job(NamedTuple):
    places: Sequence[int]
    stretch: Stretch
    sample: _DaySample | None = None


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
        return self._run_batch([_Job(places, self.stretch_of(places))])[0]

    def mend_each(self, places: Positions, delay_by_day: Doubles) -> list[Outcome]:
        """Mend each place alone. Those with little of the delay are replayed on some days only."""
        lesser = np.argsort(-delay_by_day.sum(axis=1), kind="stable")[tuning.PLACES_IN_FULL :]
        samples = {int(places[row]): _DaySample.of(delay_by_day[row]) for row in lesser}
        # Places that follow each other on the road share the flows that they load.
        chains = [chain.stations for chain in self._road.graph.chains]
        order = np.concatenate([*chains, places])
        order = order[np.sort(np.unique(order, return_index=True)[1])]
        order = order[np.isin(order, places)].tolist()
        jobs = (_Job([place], self.stretch_of([place]), samples.get(place)) for place in order)
        batches = map_blocks(self._run_batch, self._batches(jobs), self._road.n_threads)
        outcomes = dict(zip(order, (each for batch in batches for each in batch), strict=True))
        return [outcomes[place] for place in places.tolist()]

    def stretch_of(self, places: Sequence[int]) -> Stretch:
        """Return the road that the queues of some places cover, and the road past it."""
        queued = {*places}
        for place in places:
            held, first = self._cells_of(place), self._queues.cells.first
            if len(held):
                low, high = self._queues.cells.station_of(held[[0, -1]])
                has_some = np.diff(held.searchsorted(first[low : high + 2]))
                queued.update((low + np.flatnonzero(has_some)).tolist())
        return self._finder.around(queued)

    def capacities_with(self, mended: Sequence[int]) -> Doubles:
        """Return the capacities after mending, which also widens the road just past each place."""
        edges, capacities = self._road.edges, self.capacities.vehicles.copy()
        capacities[list(mended)] = np.inf
        capacities[edges.end[np.isin(edges.start, mended) & (edges.km <= tuning.WORKS_KM)]] = np.inf
        return capacities

    def lags_of(self, stretch: Stretch) -> Positions:
        """Return the slots that free flow takes from the start of a stretch to each station."""
        return np.asarray(np.rint((stretch.km - stretch.km.min()) / self._km_a_slot), np.int64)

    def _cells_of(self, place: int) -> Positions:
        table = self._cells_by_head
        return np.asarray(table.indices[table.indptr[place] : table.indptr[place + 1]], np.int64)

    def _batches(self, jobs: Iterable[_Job]) -> Iterator[list[_Job]]:
        batch: list[_Job] = []
        needed: set[int] = set()
        for job in jobs:
            batch.append(job)
            needed.update(job.stretch.stations.tolist())
            most = max(_FLOWS_PER_BATCH // self._road.grid.n_times, 3 * len(job.stretch.stations))
            if len(needed) > most:
                yield batch
                batch, needed = [], set()
        if batch:
            yield batch

    def _run_batch(self, batch: list[_Job]) -> list[Outcome]:
        needed = np.unique(np.concatenate([job.stretch.stations for job in batch]))
        flow_row = np.zeros(self._road.n_stations, np.int64)
        flow_row[needed] = np.arange(len(needed))
        flow = self._road.volumes.counts(needed)
        return [self._run(job, flow, flow_row) for job in batch]

    def _run(self, job: _Job, flow: Floats, flow_row: Positions) -> Outcome:
        (places, stretch, sample), road, cells = job, self._road, self._queues.cells
        stations = stretch.stations
        rank_of = np.full(road.n_stations, -1, np.int64)
        rank_of[stations] = np.arange(len(stations))
        lag = self.lags_of(stretch)
        held = np.concatenate([self._cells_of(place) for place in places])
        if sample is not None:
            held = held[sample.n_draws[road.day_of_slot[cells.slot[held]]] > 0]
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
            np.exp(-road.grid.step_minutes / tuning.LEAD_MEMORY_MINUTES),
            tuning.LULL_CAPACITY,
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
        outcome = Outcome(saving, stations, added[:, CENTRAL])
        return outcome if sample is None else sample.extend(outcome)
