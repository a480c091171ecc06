"""Times when a road carried next to no traffic, though it usually carries plenty.

A dead detector counts nothing too. But a closed road has a trickle of work vehicles, or traffic
queues before it, or the stations on either side lose traffic as well.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from nexica._utils.cluster import ONE_THREAD, Workers
from nexica._utils.types import Floats, Positions
from nexica.traffic.free_flow import free_flow_of, sample_slots
from nexica.traffic.health import limits
from nexica.traffic.health.neighbours import steps
from nexica.traffic.health.sample import Calendar, quantile_of
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.readings import Readings, series_of
from nexica.traffic.series import station_blocks

_SATURDAY = 5


class _Lull(NamedTuple):
    """Slots in which a station counted next to nothing, for whatever reason."""

    station: int
    start: int
    end: int
    has_trickle: bool


def find_closures(
    readings: Readings, graph: RoadGraph, workers: Workers = ONE_THREAD
) -> pd.DataFrame:
    """Return one row per closure of a station: station (a position), start and end (slots).

    The end is exclusive. Without flow there are none.
    """
    closures = []
    if readings.has_flow:
        counts = _Counts(readings, graph)
        parts = workers.map(_closures_in, counts, station_blocks(counts.speeds, workers.n_threads))
        closures = [closure for part in parts for closure in part]
    rows = np.array(closures, np.intp).reshape(-1, 3)
    return pd.DataFrame(rows, columns=["station", "start", "end"])


def _closures_in(counts: "_Counts", block: slice) -> list[tuple[int, int, int]]:
    of_station = lru_cache(4 * limits.MOST_PASSED_OVER)(counts.of_station)
    return [lull[:3] for lull in counts.lulls(block) if counts.is_closure(lull, of_station)]


class _Counts:
    """The flow, beside what is usual for the station, the time of day and the kind of day."""

    def __init__(self, readings: Readings, graph: RoadGraph) -> None:
        self.readings, self.grid = readings, readings.grid
        self.speeds = series_of(readings)
        self.calendar = Calendar(self.grid)
        self.days = self.calendar.sample(self.speeds)
        self.sides = steps(graph, upstream=True), steps(graph, upstream=False)
        self.plenty = limits.PLENTY_AN_HOUR * self.grid.step_minutes / 60
        self.least_slots = np.ceil(limits.SHORTEST_CLOSURE_MINUTES / self.grid.step_minutes)

    def lulls(self, block: slice) -> list[_Lull]:
        """Return some stations' lulls, looking closely only where a quick bound allows one."""
        if self.days.size < limits.LEAST_DAYS:
            return []
        flow = self._flow(block)
        sampled = self.calendar.take(flow, self.days)
        most = np.fmax.reduce(sampled, axis=1)
        bound = np.where(most >= self.plenty, limits.EMPTY * most, -1)
        bound = np.roll(bound, -self.calendar.offset, axis=1)
        n_whole = self.grid.n_times - self.grid.n_times % self.grid.slots_per_day
        lulls: list[_Lull] = []
        for row, counted in enumerate(flow):
            is_low = counted[:n_whole].reshape(-1, bound.shape[1]) <= bound[row]
            rest = counted[n_whole:]
            slots = np.append(
                np.flatnonzero(is_low), n_whole + np.flatnonzero(rest <= bound[row, : rest.size])
            )
            if slots.size >= self.least_slots:
                usual = self._usual(sampled[row])
                lulls.extend(self._lulls_among(block.start + row, counted, usual, slots))
        return lulls

    def is_closure(self, lull: _Lull, of_station: Callable[[int], tuple[Floats, Floats]]) -> bool:
        """Return whether the road was closed, and not merely the detector dead."""
        slots = np.arange(lull.start, lull.end)
        is_noticed = False
        for side, (step, step_km) in enumerate(self.sides):
            station, km = lull.station, 0.0
            for _ in range(limits.MOST_PASSED_OVER):
                station, km = int(step[station]), km + step_km[station]
                if station < 0 or km > limits.FURTHEST_DIVERSION_KM:
                    break
                share = self._share_of_usual(*of_station(station), slots)
                if not share > limits.EMPTY:  # closed or dead along with it
                    continue
                if share >= limits.DIVERTED and km <= limits.NO_RAMPS_KM:
                    return False
                is_noticed |= share < limits.DIVERTED
                is_noticed |= side == 0 and self._is_queued(station, slots)
                break
        return is_noticed or lull.has_trickle

    def _lulls_among(
        self, station: int, flow: Floats, usual: Floats, slots: Positions
    ) -> Iterator[_Lull]:
        expected = self._at(usual, slots)
        slots = slots[(expected >= self.plenty) & (flow[slots] <= limits.EMPTY * expected)]
        if slots.size < self.least_slots:
            return
        # Empty slots are one lull unless the road was seen open between them.
        longest = limits.LONGEST_SILENCE_HOURS * 60 / self.grid.step_minutes
        breaks = []
        for at in np.flatnonzero(np.diff(slots) > 1).tolist():
            between = np.arange(slots[at] + 1, slots[at + 1])
            if between.size > longest or _is_open(flow[between], self._at(usual, between)):
                breaks.append(at + 1)
        for empty in np.split(slots, breaks):
            if empty.size < self.least_slots:
                continue
            counted, missed = flow[empty], self._at(usual, empty).sum()
            if missed >= limits.LEAST_MISSING_VEHICLES and counted.sum() <= limits.CLOSED * missed:
                # A detector that dies or revives within a slot counts a little in it.
                has_trickle = np.count_nonzero(counted[1:-1]) >= limits.TRICKLE * empty.size
                yield _Lull(station, int(empty[0]), int(empty[-1]) + 1, bool(has_trickle))

    def _share_of_usual(self, flow: Floats, usual: Floats, slots: Positions) -> float:
        counted, expected = flow[slots], self._at(usual, slots)
        is_known = np.isfinite(counted + expected)
        total = expected[is_known].sum()
        if total < limits.LEAST_MISSING_VEHICLES / 2:
            return np.nan
        return float(counted[is_known].sum() / total)

    def _is_queued(self, station: int, slots: Positions) -> bool:
        """Return whether a station is slow in many of some slots, and not as on other days."""
        speeds = self.speeds[station : station + 1]
        limit = limits.SLOW * free_flow_of(sample_slots(speeds))[0, 0]
        usual = quantile_of(self.calendar.take(speeds, self.days)[0], 0.25, axis=0)
        is_usual = usual[(slots + self.calendar.offset) % usual.size] < limit
        return bool(np.mean((speeds[0, slots] < limit) & ~is_usual) >= limits.QUEUED_SHARE)

    def of_station(self, station: int) -> tuple[Floats, Floats]:
        """Return a station's flow, and what is usual for it."""
        flow = self._flow(slice(station, station + 1))
        return flow[0], self._usual(self.calendar.take(flow, self.days)[0])

    def _flow(self, block: slice) -> Floats:
        flow = self.readings.flow_of(block)
        assert flow is not None
        return flow.T

    def _usual(self, sampled: Floats) -> Floats:
        """Return the median flow by time of day on weekdays and at weekends, (2, n_slots)."""
        is_weekend = self.calendar.weekdays(self.days) >= _SATURDAY
        weekday = quantile_of(sampled if is_weekend.all() else sampled[~is_weekend], 0.5, axis=0)
        if is_weekend.sum() < limits.LEAST_DAYS:
            return np.stack([weekday, limits.WEEKEND_FLOW * weekday])
        return np.stack([weekday, quantile_of(sampled[is_weekend], 0.5, axis=0)])

    def _at(self, usual: Floats, slots: Positions) -> Floats:
        days, slots_of_day = np.divmod(slots + self.calendar.offset, self.grid.slots_per_day)
        return usual[(self.calendar.weekdays(days) >= _SATURDAY).astype(np.intp), slots_of_day]


def _is_open(flow: Floats, usual: Floats) -> bool:
    """Return whether a road carried a fair part of its traffic, in more than a stray slot."""
    return bool(np.count_nonzero(flow > np.maximum(limits.OPEN * usual, 1)) > 1)
