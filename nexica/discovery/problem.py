"""What the stages of `discover` hand to each other. Stations are positions, times are slots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from nexica._utils.cluster import ONE_THREAD, Workers
from nexica.discovery.pair_scope import PairScope
from nexica.traffic.grid import TimeGrid
from nexica.traffic.network.graph import RoadGraph
from nexica.traffic.overview import Overview
from nexica.traffic.readings import Readings, series_of
from nexica.traffic.series import Series, workers_for


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """Checked readings and options; `discover` explains the options.

    Attributes
    ----------
    baseline : ndarray of shape (period or n_times, n_stations), or None
        The user's predicted speeds. None means the median week.
    incidents : DataFrame or None
        An incident log, as `read_incidents` returns it.
    roads : RoadGraph or None
        The user's road graph.
    trusted : tuple of int
        The stations to believe even if they are suspect.
    given_overview : Overview or None
        That of the readings, if it is already known.
    """

    readings: Readings
    baseline: NDArray[np.float32] | None = None
    incidents: pd.DataFrame | None = None
    roads: RoadGraph | None = None
    trusted: tuple[int, ...] = ()
    alpha: float = 0.25
    max_lag: int = 8
    tau: int = 1
    fdr: float = 0.05
    min_p_c: float = 0.1
    max_km: float | None = None
    seed: int = 0
    progress: bool = False
    workers: Workers = ONE_THREAD
    given_overview: Overview | None = None

    @cached_property
    def speeds(self) -> Series:
        """The speeds, (n_stations, n_times), and not a copy."""
        return series_of(self.readings)

    @property
    def station_workers(self) -> Workers:
        """Who runs the stages that read the speeds."""
        return workers_for(self.speeds, self.workers)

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
        return len(self.readings.labels)

    @cached_property
    def pair_scope(self) -> PairScope:
        """The pairs to test: all, or those within `max_km`."""
        if self.max_km is None:
            return PairScope.everywhere(self.n_stations)
        return PairScope.within(self.max_km, self.readings.stations)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a method found.

    Attributes
    ----------
    scores : ndarray of shape (n_stations, n_stations)
        Cause by effect. NaN on the diagonal and for pairs that were not tested.
    links : DataFrame
        One row per link, strongest first: cause, effect, lag, p_c, score, q_value, observed,
        expected, probability, probability_low, probability_high, direction_known. A method may
        add more.
    observed_by_lag, expected_by_lag : ndarray of shape (n_links, max_lag)
        Onsets of the effect at each lag after an onset of the cause, and those due by chance.
    """

    scores: NDArray[np.float32]
    links: pd.DataFrame
    observed_by_lag: NDArray[np.int32]
    expected_by_lag: NDArray[np.float32]
