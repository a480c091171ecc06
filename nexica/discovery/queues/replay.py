"""Replay the record with places mended, so that the traffic let go meets the next bottleneck.

Each station is a point queue that holds the vehicles which the record shows to be waiting there.
docs/priorities.md gives the rules.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from nexica._kernels import replay as kernel
from nexica._utils.sorting import largest_first
from nexica._utils.threads import split
from nexica._utils.types import Doubles, Flags, Floats, Positions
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
        mean_share = (shares * self.n_draws[is_drawn, None]).sum(axis=0) / tuning.SAMPLED_DAYS
        saving = self.delay[:, None] * mean_share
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
    """The record, ready to be replayed. It holds only what a replay needs, so it travels light."""

    def __init__(self, queues: Queues) -> None:
        road = queues.road
        self._cells, self._head, self._workers = queues.cells, queues.head, road.workers
        self._volumes, self._edges, self._day_of_slot = road.volumes, road.edges, road.day_of_slot
        self._grid, self._order = road.grid, road.graph.driving_order
        self.capacities = estimate_capacities(queues)
        self._finder = StretchFinder(road.edges)
        self._held_by = _stations_held(queues)
        # A missing count would let a whole queue through, so the most alike stands in for it.
        grid = road.grid
        shifts = np.outer([1, 2, grid.period, 2 * grid.period, grid.slots_per_day], [-1, 1])
        self.stand_in_shifts = np.append(0, shifts).astype(np.int64)
        mph = np.nanmedian(road.free_flow) / one_mph(road.readings)
        self._km_a_slot = mph * KM_PER_MILE * grid.step_minutes / 60

    def mend(self, places: Sequence[int]) -> Outcome:
        """Mend some places together."""
        return self._run_batch([_Job(places, self.stretch_of(places))])[0]

    def mend_each(self, places: Positions, delay_by_day: Doubles) -> list[Outcome]:
        """Mend each place alone. Those with little of the delay are replayed on some days only."""
        is_lesser = np.ones(len(places), np.bool_)
        is_lesser[largest_first(delay_by_day.sum(axis=1))[: tuning.PLACES_IN_FULL]] = False
        # Places that follow each other on the road share the flows that they load.
        rows = np.argsort(np.argsort(self._order)[places])
        size = min(_FLOWS_PER_BATCH // self._grid.n_times, -(-len(rows) // self._workers.n_threads))
        blocks = sorted((rows[block] for block in split(len(rows), size)), key=np.min)
        shared = self, places, delay_by_day, is_lesser
        found = chain.from_iterable(self._workers.map(_mend_rows, shared, blocks))
        outcomes = dict(zip(np.concatenate(blocks).tolist(), found, strict=True))
        return [outcomes[row] for row in range(len(places))]

    def stretch_of(self, places: Sequence[int]) -> Stretch:
        """Return the road that the queues of some places cover, and the road past it."""
        return self._finder.around({*places}.union(*(self._held_by[place] for place in places)))

    def capacities_with(self, mended: Sequence[int], stations: Positions) -> Doubles:
        """Return some stations' capacities after mending, which also widens the road just ahead."""
        edges, capacities = self._edges, self.capacities.vehicles[stations]
        for place in mended:
            own = slice(edges.first[place], edges.first[place + 1])
            for widened in place, *edges.end[own][edges.km[own] <= tuning.WORKS_KM]:
                capacities[stations == widened] = np.inf
        return capacities

    def lags_of(self, stretch: Stretch) -> Positions:
        """Return the slots that free flow takes from the start of a stretch to each station."""
        return np.asarray(np.rint((stretch.km - stretch.km.min()) / self._km_a_slot), np.int64)

    def _batches(self, jobs: Iterable[_Job]) -> Iterator[list[_Job]]:
        batch: list[_Job] = []
        needed: set[int] = set()
        for job in jobs:
            batch.append(job)
            needed.update(job.stretch.stations.tolist())
            most = max(2 * _FLOWS_PER_BATCH // self._grid.n_times, 3 * len(job.stretch.stations))
            if len(needed) > most:
                yield batch
                batch, needed = [], set()
        if batch:
            yield batch

    def _run_batch(self, batch: list[_Job]) -> list[Outcome]:
        needed = np.unique(np.concatenate([job.stretch.stations for job in batch]))
        flow_row = np.zeros(len(self._order), np.int64)
        flow_row[needed] = np.arange(len(needed))
        flow = self._volumes.counts(needed)
        return [self._run(job, flow, flow_row) for job in batch]

    def _moments(self, job: _Job, lag: Positions, rank_of: Positions) -> Positions:
        """Return the moments at which one of the places holds anyone up, on the days replayed."""
        cells, is_replayed = self._cells, np.ones(self._day_of_slot[-1] + 1, np.uint8)
        if job.sample is not None:
            is_replayed[:] = job.sample.n_draws > 0
        held = np.fromiter({at for place in job.places for at in self._held_by[place]}, np.int64)
        is_mended = np.zeros(len(self._order) + 1, np.uint8)
        is_mended[list(job.places)] = 1
        moments = np.empty((cells.first[held + 1] - cells.first[held]).sum() + 1, np.int64)
        n_moments = kernel.list_moments(
            cells.first,
            cells.slot,
            self._head,
            held,
            lag[rank_of[held]],
            is_mended,
            self._day_of_slot,
            is_replayed,
            moments,
        )
        return np.sort(moments[:n_moments])

    def _run(self, job: _Job, flow: Floats, flow_row: Positions) -> Outcome:
        (places, stretch, sample), cells, step_minutes = job, self._cells, self._grid.step_minutes
        stations = stretch.stations
        rank_of = np.full(len(self._order), -1, np.int64)
        rank_of[stations] = np.arange(len(stations))
        lag, is_mended = self.lags_of(stretch), np.zeros(len(stations), np.uint8)
        is_mended[rank_of[list(places)]] = 1
        lead, extra, added = np.zeros((3, len(stations), kernel.GUESSES))
        saving = np.zeros((self._day_of_slot[-1] + 1, kernel.GUESSES))
        kernel.replay(
            cells.first,
            cells.slot,
            cells.delay,
            cells.is_lull.view(np.uint8),
            self._head,
            step_minutes / 60,
            np.exp(-step_minutes / tuning.LEAD_MEMORY_MINUTES),
            tuning.LULL_CAPACITY,
            stations,
            rank_of,
            lag,
            is_mended,
            self.capacities_with(places, stations),
            stretch.first_edge,
            stretch.edge_end,
            self.capacities.share[stretch.edge],
            flow,
            flow_row,
            self.stand_in_shifts,
            self._moments(job, lag, rank_of),
            self._day_of_slot,
            np.empty(len(stations), np.int64),
            lead,
            extra,
            saving,
            added,
        )
        outcome = Outcome(saving, stations, added[:, CENTRAL])
        return outcome if sample is None else sample.extend(outcome)


def _mend_rows(shared: tuple[Replay, Positions, Doubles, Flags], rows: Positions) -> list[Outcome]:
    replay, places, delay_by_day, is_lesser = shared
    jobs = (
        _Job(
            [place],
            replay.stretch_of([place]),
            _DaySample.of(delay_by_day[row]) if is_lesser[row] else None,
        )
        for row, place in zip(rows, places[rows].tolist(), strict=True)
    )
    return [outcome for batch in replay._batches(jobs) for outcome in replay._run_batch(batch)]


def _stations_held(queues: Queues) -> list[list[int]]:
    """Return for each station those at which it ever heads the queue."""
    first = queues.cells.first.tolist()
    held: list[list[int]] = [[] for _ in first]  # the last is for cells with no head
    for station, own in enumerate(pairwise(first)):
        for head in pd.unique(queues.head[slice(*own)]).tolist():
            held[head].append(station)
    return held[:-1]
