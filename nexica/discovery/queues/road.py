"""The readings and the road that queues are found on. Stations are positions, times are slots."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from nexica._utils.cluster import ONE_THREAD, Workers
from nexica._utils.types import Doubles, Flags, Floats
from nexica.discovery.queues.tuning import REACH_KM, REACH_SPACINGS, SLOW_SHARE, USUAL_SPACING_KM
from nexica.traffic.grid import TimeGrid
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.overview import Overview
from nexica.traffic.readings import Readings, series_of
from nexica.traffic.series import Series
from nexica.traffic.volumes import STATION_MINUTES, Volumes


@dataclass(frozen=True, eq=False)
class Edges:
    """The road graph by station, with each station's main line first and no unknown distance.

    Attributes
    ----------
    first : ndarray of shape (n_stations + 1,)
        The edges that leave a station are ``first[station]:first[station + 1]``.
    start, end, km : ndarray of shape (n_edges,)
    reach_km : float
        The longest gap between two stations that a queue is taken to cross.
    """

    first: NDArray[np.int64]
    start: NDArray[np.int64]
    end: NDArray[np.int64]
    km: Doubles
    reach_km: float

    @classmethod
    def of(cls, graph: RoadGraph) -> "Edges":
        """Sort a graph's edges, and give those of unknown length the usual one."""
        order = np.lexsort((~graph.is_main, graph.upstream))
        start, end = (side[order].astype(np.int64) for side in (graph.upstream, graph.downstream))
        known = graph.km[graph.km > 0]
        spacing = float(np.median(known)) if known.size else USUAL_SPACING_KM
        first = start.searchsorted(np.arange(graph.n_stations + 1)).astype(np.int64)
        km = np.nan_to_num(graph.km[order], nan=spacing)
        return cls(first, start, end, km, max(REACH_KM, REACH_SPACINGS * spacing))


@dataclass(frozen=True, kw_only=True, eq=False)
class Road:
    """What the accounting of delay starts from.

    Attributes
    ----------
    is_suspect : ndarray of shape (n_stations,)
        The detectors that neither head nor cut a queue.
    reference_speed : float or None
        Delay is the time lost against this speed. None means each station's free flow.
    delay_unit : str or None
        That of the rest of the result. None means the best that the readings allow.
    workers : Workers
        Who reads the speeds and the flow.
    given_overview : Overview or None
        That of the readings, if it is already known. What is slow, and where queues spill back,
        are read from it.
    """

    readings: Readings
    graph: RoadGraph
    is_suspect: Flags
    reference_speed: float | None = None
    delay_unit: str | None = None
    workers: Workers = ONE_THREAD
    given_overview: Overview | None = None

    @cached_property
    def speeds(self) -> Series:
        """The speeds, (n_stations, n_times), and not a copy."""
        return series_of(self.readings)

    @cached_property
    def overview(self) -> Overview:
        """The speeds in brief."""
        return self.given_overview or Overview.of(self.speeds, self.workers)

    @cached_property
    def grid(self) -> TimeGrid:
        """The time grid of the speeds."""
        return self.readings.grid

    @property
    def n_stations(self) -> int:
        """The number of stations."""
        return self.graph.n_stations

    @cached_property
    def edges(self) -> Edges:
        """The graph, as the kernels take it."""
        return Edges.of(self.graph)

    @cached_property
    def volumes(self) -> Volumes:
        """The vehicles and lengths that are known."""
        volumes = Volumes.of(self.readings, self.graph)
        if self.delay_unit == STATION_MINUTES:
            return replace(volumes, is_counted=False, aadt=None)
        return volumes

    @property
    def free_flow(self) -> Floats:
        """Each station's free-flow speed, or NaN if it has no speed."""
        return self.overview.free_flow

    @cached_property
    def slow_limit(self) -> Floats:
        """The speed under which each station is slow. A reference shows one that always is."""
        return np.asarray(
            SLOW_SHARE * np.maximum(self.free_flow, self.reference_speed or 0), np.float32
        )

    @cached_property
    def day_of_slot(self) -> NDArray[np.int32]:
        """The day of each slot, counted from the Monday of the first week."""
        slots = np.arange(self.grid.n_times) + self.grid.first_slot_of_week
        return (slots // self.grid.slots_per_day).astype(np.int32)

    def slots_in(self, minutes: float) -> int:
        """Return the number of whole slots in so many minutes."""
        return int(minutes / self.grid.step_minutes)
